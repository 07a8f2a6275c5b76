//! Locals, and where their cells are.
//!
//! They lie on the side stack, under the word's other cells there, so that an engine can keep them in registers. That
//! needs the number of those cells to be known. If it is not, or if a local has an address, they lie in memory.

use lockstep_bytecode::Opcode::{
    Add64, And64, Enter, GetLocal, Leave, Load, Peek64, Poke64, SetLocal, Store,
};

use super::body::{Body, Op, Routine, op, with};
use crate::data::layout::LOCALS_TOP;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Type {
    #[default]
    Cell,
    Char,
    Double,
    Float,
}

#[derive(Clone)]
pub struct Local {
    pub name: Vec<u8>,
    pub holds: Type,
    /// Whether its name gives its address, and not its value.
    pub addressed: bool,
    /// The number of its first cell.
    pub cell: u32,
}

impl Local {
    /// The number of the cell after it.
    pub fn end(&self) -> u32 {
        self.cell + 1 + u32::from(self.holds == Type::Double)
    }

    /// What its name compiles to.
    pub fn fetch(&self) -> Vec<Op> {
        match self.holds {
            _ if self.addressed => vec![Op::Address(self.cell)],
            Type::Cell | Type::Char => vec![Op::Get(self.cell)],
            Type::Double => vec![Op::Get(self.cell + 1), Op::Get(self.cell)],
            Type::Float => vec![Op::Get(self.cell), Op::ToFloat],
        }
    }

    pub fn store(&self) -> Vec<Op> {
        match self.holds {
            Type::Cell => vec![Op::Set(self.cell)],
            Type::Char => vec![Op::Push(0xFF), op(And64), Op::Set(self.cell)],
            Type::Double => vec![Op::Set(self.cell), Op::Set(self.cell + 1)],
            Type::Float => vec![Op::FromFloat, Op::Set(self.cell)],
        }
    }

    pub fn clear(&self) -> impl Iterator<Item = Op> + use<> {
        (self.cell..self.end()).flat_map(|cell| [Op::Push(0), Op::Set(cell)])
    }
}

/// Gives the locals of a body their places. `depths` says how many other cells it has on the side stack at each operation.
pub fn place(body: &mut Body, depths: Option<&[u32]>) {
    let named = body.ops.iter().filter_map(|&(op, _)| match op {
        Op::Get(cell) | Op::Set(cell) | Op::Address(cell) => Some(cell + 1),
        _ => None,
    });
    let Some(cells) = named.max() else { return };
    match depths.filter(|_| !body.has(|op| matches!(op, Op::Address(_)))) {
        Some(depths) => on_side_stack(body, cells, depths),
        None => in_memory(body, cells),
    }
}

fn on_side_stack(body: &mut Body, cells: u32, depths: &[u32]) {
    for ((op, _), depth) in body.ops.iter_mut().zip(depths) {
        match *op {
            Op::Get(cell) => *op = with(GetLocal, depth + cell),
            Op::Set(cell) => *op = with(SetLocal, depth + cell),
            _ => {}
        }
    }
    body.surround(&[with(Enter, cells)], &[with(Leave, cells)]);
}

fn in_memory(body: &mut Body, cells: u32) {
    let address = |cell: u32| vec![with(Load, LOCALS_TOP), Op::Push(8 * u64::from(cell)), op(Add64)];
    let then = |mut ops: Vec<Op>, last| {
        ops.push(last);
        ops
    };
    for (next, location) in std::mem::take(&mut body.ops) {
        let ops = match next {
            Op::Get(cell) => then(address(cell), op(Peek64)),
            Op::Set(cell) => then(address(cell), op(Poke64)),
            Op::Address(cell) => address(cell),
            other => vec![other],
        };
        body.ops.extend(ops.into_iter().map(|op| (op, location)));
    }
    let reserve = [Op::Push(8 * u64::from(cells)), Op::Routine(Routine::ReserveLocals)];
    body.surround(&reserve, &then(address(cells), with(Store, LOCALS_TOP)));
}
