//! What lies where in linear memory.
//!
//! Programs see all of it up to [`DATA_END`] from the start, but the machine holds only as much as has
//! been touched. An access past that traps, memory grows, and the instruction runs again. So neither
//! `allot` nor `@` pays for the growth, and a small program stays small.

use std::ops::Range;

use lockstep_bytecode::{Limits, Opcode};
use lockstep_runtime::{TrapKind, Width};

use crate::Forth;
use crate::exception::{Result, Throw, code};

/// Nothing lives below this, so a store through a null pointer harms nothing.
pub const BASE: u64 = 0x1000;
pub const STATE: u64 = BASE + 8;
pub const TO_IN: u64 = BASE + 16;
/// The first free block of each of the 16 small sizes.
pub const FREE_LISTS: u64 = 0x1080;
/// The counted string that `word` gives.
pub const WORD_BUFFER: u64 = 0x1100;
/// `.` and its kin write digits downward from here, so they leave a pictured string alone.
pub const DIGITS_END: u64 = 0x1400;
/// Pictured numeric output.
pub const HOLD: Range<u64> = DIGITS_END..0x2000;
/// Where the heap starts out. It goes on at [`DATA_END`] once this is full.
pub const SMALL_HEAP: Range<u64> = HOLD.end..DATA_START;
pub const DATA_START: u64 = 0x1_0000;
pub const DATA_END: u64 = 24 << 20;
pub const INITIAL_MEMORY: u32 = 1 << 17;

/// The global cell that holds the data-space pointer.
pub const HERE: u32 = 0;
/// The global cell that holds the start of the pictured string.
pub const HELD: u32 = 1;
pub const SYSTEM_GLOBALS: u32 = 2;

/// A run of bytes in linear memory.
#[derive(Clone, Copy, Debug, Default)]
pub struct Span {
    pub address: u64,
    pub length: u64,
}

impl Span {
    pub fn cells(self) -> [u64; 2] {
        [self.address, self.length]
    }
}

impl Forth {
    pub(crate) fn lay_out_memory(&mut self) {
        self.set_variable(BASE, 10);
        self.set_here(DATA_START);
        self.machine.globals[HELD as usize] = HOLD.end;
        self.heap.extend(SMALL_HEAP);
    }

    /// Reads one of the system's own variables.
    pub(crate) fn variable(&self, address: u64) -> u64 {
        self.machine.world.memory.load(Width::Cell, address).expect("it lies in the initial memory")
    }

    pub(crate) fn set_variable(&mut self, address: u64, cell: u64) {
        self.machine.world.memory.store(Width::Cell, address, cell).expect("it lies in the initial memory");
    }

    pub(crate) fn here(&self) -> u64 {
        self.machine.globals[HERE as usize]
    }

    pub(crate) fn set_here(&mut self, address: u64) {
        self.machine.globals[HERE as usize] = address;
    }

    /// Reserves data space that starts on a cell boundary, and gives its address.
    pub(crate) fn reserve(&mut self, length: u64) -> Result<u64> {
        let start = self.here().next_multiple_of(8);
        let end = start.checked_add(length).filter(|&end| end <= DATA_END);
        self.set_here(end.ok_or_else(|| Throw::standard(code::DICTIONARY_OVERFLOW))?);
        Ok(start)
    }

    /// Copies bytes to whole cells of data space.
    pub(crate) fn lay_down(&mut self, bytes: &[u8]) -> Result<Span> {
        let address = self.reserve(bytes.len().next_multiple_of(8) as u64)?;
        self.write(address, bytes)
    }

    /// Grows memory if the span lies in data space that it does not hold yet, and says whether it did.
    pub(crate) fn reach(&mut self, Span { address, length }: Span) -> bool {
        let (memory, end) = (&mut self.machine.world.memory, address.saturating_add(length));
        let missing = length > 0 && end > memory.bytes().len() as u64 && end <= DATA_END;
        missing && memory.grow((2 * end).next_power_of_two().min(DATA_END)).is_ok()
    }

    /// Grows memory for the instruction that has just gone out of bounds, and says whether that may help.
    pub(crate) fn reach_for_instruction(&mut self) -> bool {
        use Opcode::*;
        let Some(instruction) = self.program.instruction(self.machine.pc) else { return false };
        let spans = match (instruction.opcode, self.machine.stack.cells()) {
            (opcode @ (Peek8 | Peek32 | Peek64 | Poke8 | Poke32 | Poke64), &[.., address]) => {
                [(address, Width::of(opcode).size().into()); 2]
            }
            (Fill, &[.., address, length, _]) | (Type, &[.., address, length]) => [(address, length); 2],
            (Copy, &[.., from, to, length]) => [(from, length), (to, length)],
            (Compare, &[.., a, n, b, m]) => [(a, n), (b, m)],
            _ => return false,
        };
        spans.into_iter().any(|(address, length)| self.reach(Span { address, length }))
    }

    /// The bytes of a span that a program has named.
    pub(crate) fn bytes(&mut self, span: Span) -> Result<&mut [u8]> {
        self.reach(span);
        Ok(self.machine.world.memory.slice_mut(span.address, span.length)?)
    }

    pub(crate) fn write(&mut self, address: u64, bytes: &[u8]) -> Result<Span> {
        let span = Span { address, length: bytes.len() as u64 };
        self.bytes(span)?.copy_from_slice(bytes);
        Ok(span)
    }

    pub(crate) fn pop_span(&mut self) -> Result<Span> {
        self.pop().map(|[address, length]| Span { address, length })
    }

    pub(crate) fn pop_string(&mut self) -> Result<Vec<u8>> {
        let span = self.pop_span()?;
        Ok(self.bytes(span)?.to_vec())
    }

    /// Takes a block from the heap, growing memory if it must.
    pub(crate) fn allocate(&mut self, length: u64) -> Result<u64> {
        // The host's limit is for the program. The interpreter needs room for its lines whatever that is.
        let limit = (self.machine.world.heap.limit() as u64).max(SMALL_HEAP.end - SMALL_HEAP.start);
        if length > limit.saturating_sub(self.heap.in_use) {
            return Err(TrapKind::OutOfMemory.into());
        }
        if let Some(address) = self.heap.allocate(length) {
            return Ok(address);
        }
        let (memory, most) = (&mut self.machine.world.memory, u64::from(Limits::MAX.memory));
        let start = DATA_END.max(memory.bytes().len() as u64);
        if length >= most - start {
            return Err(TrapKind::OutOfMemory.into());
        }
        let end = (start + length + 1).next_power_of_two().min(most);
        memory.grow(end)?;
        self.heap.extend(start..end);
        Ok(self.heap.allocate(length).ok_or(TrapKind::OutOfMemory)?)
    }

    pub(crate) fn print(&mut self, bytes: &[u8]) -> Result {
        Ok(self.machine.world.io.write(bytes)?)
    }
}
