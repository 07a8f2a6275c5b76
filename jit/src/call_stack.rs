//! The stack that guest calls use, so that their depth costs the thread's own stack nothing.
//!
//! It is empty between two stays in machine code. So it belongs to no engine, and each thread keeps one to lend out.

use std::cell::Cell;

use crate::mapping::{Access, Mapping, PAGE};

/// The bytes below the deepest guest call, where a signal handler of the host's may have to run.
const SIGNAL_ROOM: usize = 256 << 10;

thread_local! {
    static IDLE: Cell<Option<Mapping>> = const { Cell::new(None) };
}

/// Calls `work` with the address just past a stack that has a word for each of `frames` return addresses, and one more.
/// It does not if the system refuses the memory.
#[inline(always)]
pub(crate) fn lend<T>(frames: usize, work: impl FnOnce(usize) -> T) -> Option<T> {
    let size = PAGE + SIGNAL_ROOM + 8 * (frames + 1);
    let idle = IDLE.try_with(Cell::take).ok().flatten().filter(|stack| stack.addresses().len() >= size);
    let stack = idle.or_else(|| guarded(size.next_power_of_two()))?;
    let outcome = work(stack.addresses().end);
    let _ = IDLE.try_with(|idle| idle.set(Some(stack)));
    Some(outcome)
}

/// Touching its lowest page is a fault.
#[cold]
fn guarded(size: usize) -> Option<Mapping> {
    let mut stack = Mapping::new(size, Access::Write).ok()?;
    stack.protect(0..PAGE, Access::Nothing).ok().map(|()| stack)
}
