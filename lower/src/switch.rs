//! The table of a `SWITCH`.

use std::rc::Rc;

use lockstep_bytecode::{Opcode, Program};

use crate::Map;

/// A longer table is left to the reference.
const MAX_ENTRIES: u32 = 4096;

/// Where a `SWITCH` can go.
pub(crate) struct Table {
    /// Each target once.
    pub targets: Vec<u32>,
    /// For each entry, its position among the targets.
    pub ways: Rc<[u32]>,
}

/// The table of the `SWITCH` at `pc`, unless it is too long or some entry would trap.
pub(crate) fn switch_table(program: &Program, pc: u32) -> Option<Table> {
    let last = program.instruction(pc).map(|switch| switch.operand()).filter(|&last| last < MAX_ENTRIES)?;
    let (mut targets, mut positions) = (Vec::new(), Map::default());
    let way = |entry: u32| {
        let offset = pc + Opcode::Switch.size() + entry * Opcode::Jmp.size();
        let target = program.table_entry(offset.into()).filter(|&target| program.is_target(target))?;
        Some(*positions.entry(target).or_insert_with(|| {
            targets.push(target);
            targets.len() as u32 - 1
        }))
    };
    let ways = (0..=last).map(way).collect::<Option<_>>()?;
    Some(Table { targets, ways })
}
