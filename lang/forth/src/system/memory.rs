//! The stacks and linear memory, as words written in Rust see them.
//!
//! Programs see all memory up to [`DATA_END`] from the start, but the machine holds only as much as has
//! been touched. An access past that traps, memory grows, and the instruction runs again. So neither
//! `allot` nor `@` pays for the growth, and a small program stays small.

use lockstep_bytecode::{Limits, Opcode};
use lockstep_runtime::{TrapKind, Width, try_copy};

use super::state::Forth;
use crate::data::flag;
use crate::data::layout::*;
use crate::data::throw::{Result, Throw, code};

impl Forth {
    pub(crate) fn push<const N: usize>(&mut self, cells: [u64; N]) -> Result {
        Ok(cells.into_iter().try_for_each(|cell| self.machine.stack.push(cell))?)
    }

    /// The top cells, deepest first. If there are too few, none is taken.
    pub(crate) fn pop<const N: usize>(&mut self) -> Result<[u64; N]> {
        let stack = &mut self.machine.stack;
        let cells = *stack.cells().last_chunk().ok_or(TrapKind::StackUnderflow)?;
        stack.set_height(stack.height() - N);
        Ok(cells)
    }

    /// Pushes an I/O result. If that is then thrown, its message says why.
    pub(crate) fn push_result(&mut self, outcome: Result) -> Result {
        let Err(throw) = outcome else { return self.push([0]) };
        let code = self.caught.insert(throw).code;
        self.push([code as u64])
    }

    pub(crate) fn push_float(&mut self, float: f64) -> Result {
        let top = self.global(FLOAT_TOP);
        if top >= FLOATS.end {
            return Err(Throw::standard(code::FLOAT_OVERFLOW));
        }
        self.set_variable(top, float.to_bits());
        self.set_global(FLOAT_TOP, top + 8);
        Ok(())
    }

    pub(crate) fn pop_float(&mut self) -> Result<f64> {
        let top = self.global(FLOAT_TOP);
        if top <= FLOATS.start {
            return Err(Throw::standard(code::FLOAT_UNDERFLOW));
        }
        self.set_global(FLOAT_TOP, top - 8);
        Ok(f64::from_bits(self.variable(top - 8)))
    }

    #[inline]
    pub(crate) fn global(&self, index: u32) -> u64 {
        self.machine.world.globals[index as usize]
    }

    pub(crate) fn set_global(&mut self, index: u32, cell: u64) {
        self.machine.world.globals[index as usize] = cell;
    }

    /// Sets aside global cells, and gives the index of the first.
    pub(crate) fn new_globals(&mut self, cells: &[u64]) -> Result<u32> {
        let (first, end) = (self.globals, self.globals + cells.len() as u32);
        if end > Limits::MAX.globals {
            return Err(Throw::new(code::DICTIONARY_OVERFLOW, "too many values and deferred words"));
        }
        let world = &mut self.machine.world;
        let more = (end.next_power_of_two() as usize).saturating_sub(world.globals.len());
        let room =
            world.room.checked_sub(8 * more as u64).filter(|_| world.globals.try_reserve(more).is_ok());
        world.room = room.ok_or(TrapKind::OutOfMemory)?;
        self.program.limits.globals += more as u32;
        self.machine.follow(&self.program);
        self.machine.world.globals[first as usize..end as usize].copy_from_slice(cells);
        self.globals = end;
        Ok(first)
    }

    /// Reads one of the system's own variables, or a cell that it has put on the heap.
    pub(crate) fn variable(&self, address: u64) -> u64 {
        self.machine.world.memory.load(Width::Cell, address).expect("memory holds it")
    }

    #[inline]
    pub(crate) fn set_variable(&mut self, address: u64, cell: u64) {
        self.machine.world.memory.store(Width::Cell, address, cell).expect("memory holds it");
    }

    pub(crate) fn is_compiling(&self) -> bool {
        self.variable(STATE) != 0
    }

    pub(crate) fn set_compiling(&mut self, compiling: bool) {
        self.set_variable(STATE, flag(compiling));
    }

    /// Aligns the data-space pointer, as laying down a header would, and gives what it was.
    pub(crate) fn align(&mut self) -> u64 {
        let here = self.global(HERE);
        self.set_global(HERE, here.next_multiple_of(8));
        here
    }

    /// Reserves data space that starts on a cell boundary, and gives its address.
    pub(crate) fn reserve(&mut self, length: u64) -> Result<u64> {
        let start = self.global(HERE).next_multiple_of(8);
        let end = start.checked_add(length).filter(|&end| end <= DATA_END);
        self.set_global(HERE, end.ok_or_else(|| Throw::standard(code::DICTIONARY_OVERFLOW))?);
        Ok(start)
    }

    /// Copies bytes to whole cells of data space.
    pub(crate) fn lay_down(&mut self, bytes: &[u8]) -> Result<Span> {
        let address = self.reserve(bytes.len().next_multiple_of(8) as u64)?;
        self.write(address, bytes)
    }

    /// Grows memory if the span lies in data space that it does not hold yet, and says whether it did.
    pub(crate) fn reach(&mut self, Span { address, length }: Span) -> bool {
        let end = address.saturating_add(length);
        let missing = length > 0 && end > self.machine.world.memory.bytes().len() as u64 && end <= DATA_END;
        missing && self.grow(end, (2 * end).next_power_of_two().min(DATA_END)).is_ok()
    }

    /// Grows memory to the size that is `wanted`, or as near as the host allows, and gives the new size.
    pub(crate) fn grow(&mut self, needed: u64, wanted: u64) -> Result<u64> {
        let world = &mut self.machine.world;
        let before = world.memory.bytes().len() as u64;
        let size = wanted.min(before.saturating_add(world.room) & !0xFFF);
        if size < needed {
            return Err(TrapKind::OutOfMemory.into());
        }
        world.memory.grow(size)?;
        world.room -= size - before;
        Ok(size)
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
        Ok(try_copy(self.bytes(span)?).ok_or(TrapKind::OutOfMemory)?)
    }

    pub(crate) fn print(&mut self, bytes: &[u8]) -> Result {
        Ok(self.machine.world.io.write(bytes)?)
    }
}
