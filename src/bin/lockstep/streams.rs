//! The standard streams, with no buffer.
//!
//! Whoever started the process may have left one non-blocking. These wait all the same, so a pipe that is full or
//! empty for a moment loses nothing.

use std::io::{self, Read, Write};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

#[derive(Clone, Copy)]
pub enum Stream {
    Output,
    Error,
}

/// Standard input.
#[derive(Default)]
pub struct Stdin {
    /// Ends a wait with an error, and stays set.
    pub interrupt: Option<Arc<AtomicBool>>,
}

/// The error for a wait that Ctrl-C ended. Its kind is not `Interrupted`, on which readers try again.
pub fn interrupted() -> io::Error {
    io::Error::other("interrupted")
}

#[cfg(unix)]
mod system {
    use rustix::event::{PollFd, PollFlags, Timespec, poll};
    use rustix::io::Errno;
    use std::os::fd::AsFd;

    use super::*;

    /// The signal may go to another thread, and so not end a wait.
    const GLANCE: Timespec = Timespec { tv_sec: 0, tv_nsec: 100_000_000 };

    impl Write for Stream {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            let (output, error) = (io::stdout(), io::stderr());
            let stream = if matches!(self, Stream::Output) { output.as_fd() } else { error.as_fd() };
            loop {
                match rustix::io::write(stream, bytes) {
                    Err(Errno::AGAIN) => _ = is_ready(stream, PollFlags::OUT),
                    written => return Ok(written?),
                }
            }
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    impl Read for Stdin {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            loop {
                match &self.interrupt {
                    Some(flag) if flag.load(Ordering::Relaxed) => return Err(interrupted()),
                    Some(_) if !is_ready(io::stdin(), PollFlags::IN) => continue,
                    _ => {}
                }
                match rustix::io::read(io::stdin(), &mut *buffer) {
                    Err(Errno::AGAIN) => _ = is_ready(io::stdin(), PollFlags::IN),
                    read => return Ok(read?),
                }
            }
        }
    }

    /// Waits a short while. A stream that has failed is ready, so that using it tells why.
    fn is_ready(stream: impl AsFd, event: PollFlags) -> bool {
        !matches!(poll(&mut [PollFd::new(&stream, event)], Some(&GLANCE)), Ok(0) | Err(Errno::INTR))
    }
}

#[cfg(not(unix))]
mod system {
    use super::*;

    impl Write for Stream {
        fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
            match self {
                Stream::Output => io::stdout().write_all(bytes).and_then(|()| io::stdout().flush())?,
                Stream::Error => io::stderr().write_all(bytes)?,
            }
            Ok(bytes.len())
        }

        fn flush(&mut self) -> io::Result<()> {
            Ok(())
        }
    }

    impl Read for Stdin {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            let count = io::stdin().read(buffer)?;
            let is_interrupted = self.interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
            if is_interrupted { Err(interrupted()) } else { Ok(count) }
        }
    }
}
