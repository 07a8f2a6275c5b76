//! Executable memory. A page is writable or executable, and never both.

use std::io;

use memmap2::{Mmap, MmapMut};

/// Small units share a mapping. A larger one would make each change of protection slower.
const CHUNK: usize = 1 << 16;
/// Each unit starts a cache line, so that templates can align loops.
const ALIGNMENT: usize = 64;

#[derive(Default)]
pub(crate) struct Pages {
    chunks: Vec<Mmap>,
    /// The bytes used of the last chunk.
    used: usize,
}

impl Pages {
    /// Copies code to executable memory, and gives its address. No code may be running meanwhile.
    pub fn install(&mut self, code: &[u8]) -> io::Result<usize> {
        let mut chunk = match self.chunks.pop_if(|last| self.used + code.len() <= last.len()) {
            Some(last) => last.make_mut()?,
            None => {
                self.used = 0;
                MmapMut::map_anon(code.len().next_multiple_of(CHUNK))?
            }
        };
        chunk[self.used..][..code.len()].copy_from_slice(code);
        let chunk = chunk.make_exec()?;
        let address = chunk.as_ptr().expose_provenance() + self.used;
        self.used += code.len().next_multiple_of(ALIGNMENT);
        self.chunks.push(chunk);
        Ok(address)
    }
}
