//! The cells behind constants, values and deferred words.
//!
//! Those are literals and global cells, which have no address. Such a word moves to memory when a program asks for its
//! data field. That is refused once code has been compiled that would not follow it there.

use lockstep_bytecode::Opcode::{Load, Peek64, Poke64, Store};

use crate::code::body::{Op, WordId, op, with};
use crate::data::layout::Span;
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::word::{Action, Holds, Word};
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

    /// The address of a word's data field, which it is given now if need be.
    pub(crate) fn data_field(&mut self, word: WordId) -> Result<u64> {
        let Word { name, action, bound, location, .. } = &self.dictionary[word];
        let refuse = |reason| Err(Throw::new(code::NOT_CREATED, format!("`{name}` {reason}")));
        let (holds, contents, constant) = match (action, self.cells_of(word)) {
            (&Action::Created { address, .. } | &Action::Stored { address, .. }, _) => return Ok(address),
            (_, Some((holds, cells))) => {
                (holds, cells.into_iter().map(|cell| self.cell(cell)).collect(), false)
            }
            (&Action::Constant(cell), _) if location.line > 0 => (Holds::Cell, vec![cell], true),
            (&Action::TwoConstant([under, top]), _) => (Holds::Pair, vec![top, under], true),
            (Action::Inline("constant", body), _) if let [(Op::Push(bits), _), _] = *body.ops => {
                (Holds::Float, vec![bits], true)
            }
            _ => return refuse("was not made by `create`"),
        };
        if *bound {
            return refuse("has been compiled without a data field: use `>body` on it before its first use");
        }
        // Data space may be in the middle of a table, so the field is on the heap.
        let bytes: Vec<_> = contents.into_iter().flat_map(u64::to_le_bytes).collect();
        let Span { address, .. } = self.keep(&bytes)?;
        let moved = &mut self.dictionary[word];
        (moved.action, moved.code) = (Action::Stored { address, holds, constant }, None);
        self.follow_with_token(word).map(|()| address)
    }
}
