//! Where machine code is kept. None may be running while it is changed, and after an error none may be run.

use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};

use crate::mapping::{Access, Mapping, PAGE};

/// Units share mappings, each twice as large as the last from the first size up to the second.
const CHUNKS: [usize; 2] = [1 << 16, 1 << 22];
/// Each unit starts a cache line, so that templates can align loops.
const ALIGNMENT: usize = 64;
/// Chunks of the first size are cut from one mapping this many at a time, and used again. The system allows a process
/// only so many mappings, and a host may have more engines than that.
const BATCH: usize = 64;

fn idle_chunks() -> MutexGuard<'static, Vec<Mapping>> {
    static IDLE: Mutex<Vec<Mapping>> = Mutex::new(Vec::new());
    IDLE.lock().unwrap_or_else(PoisonError::into_inner)
}

fn new_chunk(size: usize) -> io::Result<Mapping> {
    if size > CHUNKS[0] {
        return Mapping::new(size, Access::Execute);
    }
    let mut idle = idle_chunks();
    idle.pop().map(Ok).unwrap_or_else(|| {
        let mut batch = Mapping::new(BATCH * size, Access::Execute)?;
        idle.extend((1..BATCH).map(|_| batch.split_off(size)));
        Ok(batch)
    })
}

#[derive(Default)]
pub(crate) struct Pages {
    chunks: Vec<Mapping>,
    /// The bytes used of the last chunk.
    used: usize,
}

impl Pages {
    /// Copies code to executable memory, once `locate` has told it where that is, and gives its address.
    pub fn install(&mut self, code: &mut [u8], locate: impl FnOnce(&mut [u8], usize)) -> io::Result<usize> {
        let room = self.chunks.last().map_or(0, |last| last.addresses().len());
        if self.used + code.len() > room {
            self.chunks.push(new_chunk((2 * room).clamp(CHUNKS[0], CHUNKS[1]).max(code.len()))?);
            self.used = 0;
        }
        let (chunk, at) = (self.chunks.last_mut().expect("there is one now"), self.used);
        let address = chunk.addresses().start + at;
        locate(code, address);
        chunk.edit_code(at - at % PAGE..at + code.len(), |pages| pages[at % PAGE..].copy_from_slice(code))?;
        self.used += code.len().next_multiple_of(ALIGNMENT);
        Ok(address)
    }

    /// Points the calls that return to these addresses at `target`, where that is near enough.
    pub fn redirect(&mut self, calls: &[usize], target: usize) -> io::Result<()> {
        for chunk in &mut self.chunks {
            let addresses = chunk.addresses();
            let within =
                calls.iter().filter(|call| addresses.contains(call)).map(|call| call - addresses.start);
            if let Some((lowest, highest)) = within.clone().min().zip(within.clone().max()) {
                let first = (lowest - 4) / PAGE * PAGE;
                chunk.edit_code(first..highest, |code| {
                    within.for_each(|call| aim(code, addresses.start + first, call - first, target))
                })?;
            }
        }
        Ok(())
    }
}

impl Drop for Pages {
    fn drop(&mut self) {
        for mut chunk in self.chunks.drain(..).filter(|chunk| chunk.addresses().len() == CHUNKS[0]) {
            chunk.discard();
            idle_chunks().push(chunk);
        }
    }
}

/// Points the call that ends at an offset in some code at `target`, if that is near enough to the code's `address`.
pub(crate) fn aim(code: &mut [u8], address: usize, end: usize, target: usize) {
    if let Ok(distance) = i32::try_from(target.wrapping_sub(address + end) as isize) {
        code[end - 4..end].copy_from_slice(&distance.to_le_bytes());
    }
}
