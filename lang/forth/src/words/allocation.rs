//! The Memory-Allocation word set.

use crate::data::layout::SMALL_CLASSES;
use crate::data::throw::code;
use crate::system::state::{Forth, TRUE, WordSet, word};

pub const SET: WordSet = WordSet {
    source: include_str!("allocation.fs"),
    natives: &[
        word("(restock)", 1, 1, |f| {
            let [class] = f.pop()?;
            let ior = f.restock(class % SMALL_CLASSES).map_or(code::ALLOCATE, |()| 0);
            f.push([ior as u64])
        }),
        word("(allocate)", 1, 2, |f| {
            let [length] = f.pop()?;
            let cells = f.allocate(length).map_or([0, code::ALLOCATE as u64], |address| [address, 0]);
            f.push(cells)
        }),
        word("(free)", 1, 1, |f| {
            let [address] = f.pop()?;
            let freed = address == 0 || f.heap.release(address);
            f.push([if freed { 0 } else { code::FREE as u64 }])
        }),
        word("(resize)", 2, 2, |f| {
            let [address, length] = f.pop()?;
            let cells = resize(f, address, length).map_or([address, code::RESIZE as u64], |moved| [moved, 0]);
            f.push(cells)
        }),
    ],
    answers: &[("memory-alloc", TRUE), ("memory-alloc-ext", TRUE)],
};

fn resize(forth: &mut Forth, address: u64, length: u64) -> Option<u64> {
    if address == 0 {
        return forth.allocate(length).ok();
    }
    let size = forth.heap.size(address)?;
    if (size / 2..=size).contains(&length) {
        return Some(address);
    }
    // Room to spare keeps the cost linear for a block that grows a little at a time.
    let generous = if length > size { length.max(size + size / 2) } else { length };
    let moved = forth.allocate(generous).or_else(|_| forth.allocate(length)).ok()?;
    forth.machine.world.memory.copy(address, moved, size.min(length)).ok()?;
    forth.heap.release(address);
    Some(moved)
}
