//! The translator's model of the machine: where the tops of the stacks are, and which cells it holds as values.

use crate::region::Versions;
use crate::ssa::BlockId;
use crate::{Home, Operand, StackId};

pub(super) const STACKS: [StackId; 2] = [StackId::Data, StackId::Side];

/// The check that covers a stack. It is widened as the instructions after it turn out to need more.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Cover {
    /// The check's block and its position there.
    pub step: (BlockId, usize),
    /// The present top, as an offset from where the pointer was at the check.
    pub top: i32,
}

/// A cell whose contents are known.
#[derive(Clone, Copy, Debug)]
pub(super) struct Cell {
    pub home: Home,
    pub value: Operand,
    /// What its home in memory is known to hold.
    pub stored: Option<Operand>,
}

impl Cell {
    pub fn is_dirty(&self) -> bool {
        self.stored != Some(self.value)
    }
}

/// The model at one point of a unit. A cell that is not listed is in its home, and unknown.
#[derive(Clone, Debug, Default)]
pub(super) struct State {
    /// The top of each stack, as an offset from its pointer.
    pub tops: [i32; 2],
    pub covers: [Cover; 2],
    /// Oldest first. Popped cells stay for a while, since a push may find its home already right.
    pub cells: Vec<Cell>,
    /// Changes at each call and each move of the stack pointer. No value outlives its era.
    pub era: u32,
    pub versions: Versions,
}

impl Home {
    pub(super) fn on(stack: StackId, offset: i32) -> Home {
        if stack == StackId::Data { Home::Slot(offset) } else { Home::Side(offset) }
    }

    /// The stack that it is on, and its offset there.
    pub(super) fn position(self) -> Option<(StackId, i32)> {
        match self {
            Home::Slot(offset) => Some((StackId::Data, offset)),
            Home::Side(offset) => Some((StackId::Side, offset)),
            Home::Global(_) => None,
        }
    }

    /// The home that lies this far up its stack.
    pub(super) fn moved(self, by: [i32; 2]) -> Home {
        self.position().map_or(self, |(stack, offset)| Home::on(stack, offset + by[stack as usize]))
    }

    /// Whether it exists while the stacks have these tops.
    pub(super) fn is_under(self, tops: [i32; 2]) -> bool {
        self.position().is_none_or(|(stack, offset)| offset < tops[stack as usize])
    }
}

impl State {
    pub fn cell(&self, home: Home) -> Option<Cell> {
        self.cells.iter().find(|cell| cell.home == home).copied()
    }

    /// The known cells that have not been popped.
    pub fn live_cells(&self) -> impl Iterator<Item = Cell> {
        self.cells.iter().copied().filter(|cell| cell.home.is_under(self.tops))
    }

    /// A home counted from the top of its stack, which is how paths with different pointers compare cells.
    pub fn to_depth(&self, home: Home) -> Home {
        home.moved(self.tops.map(|top| -top))
    }

    pub fn at_depth(&self, depth: Home) -> Home {
        depth.moved(self.tops)
    }

    /// Gives a cell new contents, without writing its home.
    pub fn assign(&mut self, home: Home, value: Operand) {
        match self.cells.iter_mut().find(|cell| cell.home == home) {
            Some(cell) => cell.value = value,
            None => self.cells.push(Cell { home, value, stored: None }),
        }
    }

    /// Records what an unlisted cell's home holds.
    pub fn learn(&mut self, home: Home, value: Operand) {
        self.cells.push(Cell { home, value, stored: Some(value) });
    }

    /// Records that a value has turned out to be a constant.
    pub fn refine(&mut self, value: Operand, constant: u64) {
        let operands = self.cells.iter_mut().flat_map(|cell| cell.stored.iter_mut().chain([&mut cell.value]));
        operands.filter(|operand| **operand == value).for_each(|operand| *operand = Operand::Imm(constant));
    }

    /// Forgets the data cells from `slot` up, which something else has written.
    pub fn forget_from(&mut self, slot: i64) {
        self.cells.retain(|cell| !matches!(cell.home, Home::Slot(offset) if i64::from(offset) >= slot));
    }

    pub fn grow(&mut self, stack: StackId, by: i32) {
        self.tops[stack as usize] += by;
        self.covers[stack as usize].top += by;
    }

    /// Renames the cells of a stack whose pointer has moved.
    pub fn follow_pointer(&mut self, stack: StackId, by: i32) {
        let mut back = [0; 2];
        back[stack as usize] = -by;
        self.tops[stack as usize] -= by;
        self.cells.iter_mut().for_each(|cell| cell.home = cell.home.moved(back));
    }
}
