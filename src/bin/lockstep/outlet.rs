//! A buffer for output that does not lose it when a signal ends the process.
//!
//! An engine may be deep in a loop that polls nothing, so another thread must be able to empty the buffer. Its bytes are
//! therefore atomic: the writer appends with plain stores, and takes a lock only to start again from the front.

use std::io::{self, Write};
use std::sync::atomic::{AtomicU8, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use crate::signals;
use crate::streams::Stream;

const CAPACITY: usize = 1 << 14;
/// This many writes go straight through, which costs less than starting the threads.
const UNBUFFERED: u32 = 64;
/// Output waits no longer than this, since some signals cannot be caught.
const PATIENCE: Duration = Duration::from_millis(50);

pub struct Outlet {
    stream: Stream,
    writes: u32,
    buffer: Option<Arc<Buffer>>,
}

struct Buffer {
    bytes: Box<[AtomicU8]>,
    /// Only the writer changes this.
    filled: AtomicUsize,
    drain: Mutex<Drain>,
}

struct Drain {
    stream: Stream,
    /// How many of the bytes have been passed on.
    sent: usize,
    /// Waits for the writer to find it.
    failure: Option<io::Error>,
}

impl Outlet {
    pub fn new(stream: Stream) -> Outlet {
        Outlet { stream, writes: 0, buffer: None }
    }
}

impl Write for Outlet {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let Some(buffer) = &self.buffer else {
            self.writes = self.writes.saturating_add(1);
            if self.writes == UNBUFFERED {
                self.buffer = Buffer::watched(self.stream);
            }
            return self.stream.write(bytes);
        };
        let filled = buffer.filled.load(Ordering::Relaxed);
        let Some(room) = buffer.bytes.get(filled..filled + bytes.len()) else {
            self.flush()?;
            return if bytes.len() > CAPACITY { self.stream.write(bytes) } else { self.write(bytes) };
        };
        room.iter().zip(bytes).for_each(|(place, &byte)| place.store(byte, Ordering::Relaxed));
        buffer.filled.store(filled + bytes.len(), Ordering::Release);
        Ok(bytes.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        let Some(buffer) = self.buffer.as_ref().filter(|buffer| buffer.filled.load(Ordering::Relaxed) > 0)
        else {
            return Ok(());
        };
        let mut drain = buffer.pass_on();
        drain.sent = 0;
        buffer.filled.store(0, Ordering::Relaxed);
        drain.failure.take().map_or(Ok(()), Err)
    }
}

impl Drop for Outlet {
    fn drop(&mut self) {
        // Whoever wants to hear of a failure flushes first.
        let _ = self.flush();
    }
}

impl Buffer {
    /// There is none if the system gives no threads to watch it.
    fn watched(stream: Stream) -> Option<Arc<Buffer>> {
        let buffer = Arc::new(Buffer {
            bytes: (0..CAPACITY).map(|_| AtomicU8::new(0)).collect(),
            filled: AtomicUsize::new(0),
            drain: Mutex::new(Drain { stream, sent: 0, failure: None }),
        });
        let (at_the_end, now_and_then) = (buffer.clone(), buffer.clone());
        signals::before_ending(move || drop(at_the_end.pass_on()));
        let watch = move || {
            loop {
                thread::sleep(PATIENCE);
                drop(now_and_then.pass_on());
            }
        };
        thread::Builder::new().spawn(watch).ok().map(|_| buffer)
    }

    fn pass_on(&self) -> MutexGuard<'_, Drain> {
        let mut drain = self.drain.lock().unwrap_or_else(PoisonError::into_inner);
        let waiting = &self.bytes[drain.sent..self.filled.load(Ordering::Acquire)];
        drain.sent += waiting.len();
        if drain.failure.is_none() {
            let bytes: Vec<u8> = waiting.iter().map(|byte| byte.load(Ordering::Relaxed)).collect();
            drain.failure = drain.stream.write_all(&bytes).err();
        }
        drain
    }
}
