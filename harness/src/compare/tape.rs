//! Input that several runs can each read from its start.

use std::io::{self, Read};
use std::sync::{Arc, Mutex, PoisonError};

/// A reader that records its source. It reads on demand, so a program that wants no input never waits for any.
pub struct Tape {
    recording: Arc<Mutex<Recording>>,
    position: usize,
}

struct Recording {
    /// Gone once it has ended, since a terminal would give a later run more.
    source: Option<Box<dyn Read + Send>>,
    bytes: Vec<u8>,
}

impl Tape {
    /// A tape at the start of `source`.
    pub fn new(source: impl Read + Send + 'static) -> Tape {
        let recording = Recording { source: Some(Box::new(source)), bytes: Vec::new() };
        Tape { recording: Arc::new(Mutex::new(recording)), position: 0 }
    }

    /// All that has been read from the source so far.
    pub fn recorded(&self) -> Vec<u8> {
        self.recording.lock().unwrap_or_else(PoisonError::into_inner).bytes.clone()
    }

    /// Another reader of the same bytes, at their start.
    pub fn rewound(&self) -> Tape {
        Tape { recording: self.recording.clone(), position: 0 }
    }
}

impl Read for Tape {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Recording { source, bytes } = &mut *self.recording.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some(reader) = source.as_mut().filter(|_| self.position == bytes.len() && !buffer.is_empty()) {
            match reader.read(buffer)? {
                0 => *source = None,
                count => bytes.extend_from_slice(&buffer[..count]),
            }
        }
        let count = (&bytes[self.position..]).read(buffer)?;
        self.position += count;
        Ok(count)
    }
}
