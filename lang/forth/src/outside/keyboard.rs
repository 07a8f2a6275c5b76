//! Keys from a terminal, as they are pressed and with no echo.
//!
//! The terminal is changed only while a key is awaited, so it is as it was whenever the program ends.

use std::io;

#[derive(Default)]
pub struct Keyboard {
    /// A key that has been seen and not taken.
    waiting: Option<u8>,
}

impl Keyboard {
    /// Waits for a key. There is none once the terminal has gone.
    pub fn take(&mut self) -> io::Result<Option<u8>> {
        self.waiting.take().map_or_else(|| read(true), |key| Ok(Some(key)))
    }

    pub fn is_ready(&mut self) -> io::Result<bool> {
        if self.waiting.is_none() {
            self.waiting = read(false)?;
        }
        Ok(self.waiting.is_some())
    }
}

#[cfg(unix)]
fn read(wait: bool) -> io::Result<Option<u8>> {
    use rustix::process::{Signal, getpid, kill_process};
    use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, tcgetattr, tcsetattr};

    let (terminal, mut key) = (io::stdin(), [0]);
    let usual = tcgetattr(&terminal)?;
    let mut raw = usual.clone();
    raw.local_modes -= LocalModes::ICANON | LocalModes::ECHO | LocalModes::ISIG;
    (raw.special_codes[SpecialCodeIndex::VMIN], raw.special_codes[SpecialCodeIndex::VTIME]) =
        (wait.into(), 0);
    tcsetattr(&terminal, OptionalActions::Now, &raw)?;
    let count = rustix::io::read(&terminal, &mut key);
    tcsetattr(&terminal, OptionalActions::Now, &usual)?;
    let key = (count? == 1).then_some(key[0]);
    // The signal has been held back until the terminal was restored.
    if key == Some(usual.special_codes[SpecialCodeIndex::VINTR]) {
        kill_process(getpid(), Signal::INT)?;
    }
    Ok(key)
}

#[cfg(not(unix))]
fn read(_: bool) -> io::Result<Option<u8>> {
    Err(io::ErrorKind::Unsupported.into())
}
