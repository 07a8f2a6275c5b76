//! The cells behind constants, values and deferred words.
//!
//! Those are literals and global cells, which have no address. Such a word moves to memory when a program asks for its
//! data field. Code that has been compiled already would not follow it there, so a word in use gets a *remote* field:
//! an address beyond memory, at which an access traps and the host does the work.

use lockstep_bytecode::Opcode::{Load, Peek64, Poke64, Store};

use crate::code::body::{Op, WordId, op, with};
use crate::data::layout::{DATA_END, DATA_START, DP, HERE, REMOTE_FIELDS, Span};
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::word::{Action, Holds};
use crate::system::state::Forth;

/// A cell that `to` or `is` can change.
#[derive(Clone, Copy)]
pub enum Cell {
    Global(u32),
    Memory(u64),
}

impl Cell {
    pub fn fetch(self) -> Vec<Op> {
        match self {
            Cell::Global(global) => vec![with(Load, global)],
            Cell::Memory(address) => vec![Op::Push(address), op(Peek64)],
        }
    }

    pub fn store(self) -> Vec<Op> {
        match self {
            Cell::Global(global) => vec![with(Store, global)],
            Cell::Memory(address) => vec![Op::Push(address), op(Poke64)],
        }
    }
}

impl Forth {
    /// What a value or a deferred word holds, and in which cells, the one for the top of the stack first.
    pub(crate) fn cells_of(&self, word: WordId) -> Option<(Holds, Vec<Cell>)> {
        Some(match self.dictionary[word].action {
            Action::Value(ref globals) => {
                let holds = if globals.len() == 1 { Holds::Cell } else { Holds::Pair };
                (holds, globals.clone().rev().map(Cell::Global).collect())
            }
            Action::FloatValue(global) => (Holds::Float, vec![Cell::Global(global)]),
            Action::Deferred(global) => (Holds::Token, vec![Cell::Global(global)]),
            Action::Stored { address, holds, constant: false } => {
                let count = 1 + u64::from(holds == Holds::Pair);
                (holds, (0..count).map(|index| Cell::Memory(address + 8 * index)).collect())
            }
            _ => return None,
        })
    }

    pub(crate) fn cell(&self, cell: Cell) -> u64 {
        match cell {
            Cell::Global(global) => self.global(global),
            Cell::Memory(address) => self.variable(address),
        }
    }

    pub(crate) fn set_cell(&mut self, cell: Cell, contents: u64) {
        match cell {
            Cell::Global(global) => self.set_global(global, contents),
            Cell::Memory(address) => self.set_variable(address, contents),
        }
    }

    /// What belongs in the data field of a constant, a value or a deferred word.
    fn contents(&self, word: WordId) -> Option<(Holds, Vec<u64>)> {
        if let Some((holds, cells)) = self.cells_of(word) {
            return Some((holds, cells.into_iter().map(|cell| self.cell(cell)).collect()));
        }
        match &self.dictionary[word].action {
            &Action::Constant(cell) if self.dictionary[word].location.line > 0 => {
                Some((Holds::Cell, vec![cell]))
            }
            &Action::TwoConstant([under, top]) => Some((Holds::Pair, vec![top, under])),
            Action::Inline("constant", body) if let [(Op::Push(bits), _), _] = *body.ops => {
                Some((Holds::Float, vec![bits]))
            }
            _ => None,
        }
    }

    /// The address of a word's data field, if it has been given one.
    pub(crate) fn field_of(&self, word: WordId) -> Option<u64> {
        match self.dictionary[word].action {
            Action::Created { address, .. } | Action::Stored { address, .. } => Some(address),
            _ if self.dictionary[word].bound => {
                self.contents(word).map(|_| REMOTE_FIELDS + 16 * u64::from(word.0))
            }
            _ => None,
        }
    }

    /// The address of a word's data field, which it is given now if need be.
    pub(crate) fn data_field(&mut self, word: WordId) -> Result<u64> {
        if let Some(address) = self.field_of(word) {
            return Ok(address);
        }
        let (holds, contents) = self.contents(word).ok_or_else(|| self.not_created(word))?;
        // Data space may be in the middle of a table, so the field is on the heap.
        let bytes: Vec<_> = contents.into_iter().flat_map(u64::to_le_bytes).collect();
        let (Span { address, .. }, constant) = (self.keep(&bytes)?, self.cells_of(word).is_none());
        let moved = &mut self.dictionary[word];
        (moved.action, moved.code) = (Action::Stored { address, holds, constant }, None);
        self.follow_with_token(word).map(|()| address)
    }

    pub(crate) fn not_created(&self, word: WordId) -> Throw {
        Throw::new(code::NOT_CREATED, format!("`{}` was not made by `create`", self.dictionary[word].name))
    }

    /// Does the work of the instruction that has just gone out of bounds, if it fetches or stores a remote cell.
    pub(crate) fn access_remote(&mut self) -> Option<Result> {
        let opcode = self.program.instruction(self.machine.pc)?.opcode;
        let &address = self.machine.stack.cells().last().filter(|address| address.is_multiple_of(8))?;
        let (word, index) = match address {
            DP => (None, 0),
            _ => (
                Some(self.dictionary.numbered(address.checked_sub(REMOTE_FIELDS)? / 16)?),
                address as usize / 8 % 2,
            ),
        };
        let contents = match word {
            Some(word) => *self.contents(word)?.1.get(index)?,
            None => self.global(HERE),
        };
        let outcome = match opcode {
            Peek64 => self.pop::<1>().and_then(|_| self.push([contents])),
            Poke64 => self.pop().and_then(|[contents, _]| self.store_remote(word, index, contents)),
            _ => return None,
        };
        Some(outcome.map(|()| self.machine.pc += opcode.size()))
    }

    /// Changes a cell of a word, or with no word the data-space pointer.
    fn store_remote(&mut self, word: Option<WordId>, index: usize, contents: u64) -> Result {
        let cell = match word {
            Some(word) if let Some((_, cells)) = self.cells_of(word) => cells[index],
            Some(word) => {
                let name = &self.dictionary[word].name;
                let message = format!("`{name}` has been compiled as a literal, so it cannot change");
                return Err(Throw::new(code::UNSUPPORTED, message));
            }
            None if (DATA_START..=DATA_END).contains(&contents) => Cell::Global(HERE),
            None => return Err(Throw::standard(code::DICTIONARY_OVERFLOW)),
        };
        self.set_cell(cell, contents);
        Ok(())
    }
}
