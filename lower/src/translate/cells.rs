//! Reading and writing cells. A cell is loaded when it is first read, and stored only when something needs it in memory.

use lockstep_bytecode::{Instruction, Opcode};

use super::Translator;
use super::state::Cell;
use crate::region::Regions;
use crate::{Home, Op, Operand, StackId};

/// The most cells that are tracked, which bounds the size of a snapshot.
const MAX_CELLS: usize = 64;
/// How far a top may be from its pointer, which bounds how far temporaries lie past the stack's room.
pub(crate) const MAX_DRIFT: i32 = 512;
/// How far a top may be from its check, which keeps a check's bounds from overflowing.
const MAX_COVER: i32 = 1 << 24;

impl Translator<'_, '_> {
    /// The slot just above the top of the data stack.
    pub(crate) fn top(&self) -> i32 {
        self.state.tops[0]
    }

    pub(super) fn read(&mut self, home: Home) -> Operand {
        if let Some(cell) = self.state.cell(home) {
            return cell.value;
        }
        let dst = Operand::Imm(0);
        let load = match home {
            Home::Slot(slot) => Op::Move { dst, src: Operand::Slot(slot) },
            _ => Op::Get { dst, home },
        };
        let value = self.define(load, false);
        self.state.learn(home, value);
        value
    }

    /// Assigns to a variable. An older checkpoint would keep its old value alive, so this ends the checkpoint.
    pub(super) fn overwrite(&mut self, home: Home, value: Operand) {
        self.state.assign(home, value);
        self.checkpoint = None;
    }

    pub(crate) fn peek(&mut self, depth: i32) -> Operand {
        self.read(Home::Slot(self.top() - 1 - depth))
    }

    /// The constant at this depth, without loading the cell to see.
    pub(crate) fn peek_constant(&self, depth: i32) -> Option<u64> {
        self.state.cell(Home::Slot(self.top() - 1 - depth))?.value.constant()
    }

    pub(crate) fn pop(&mut self) -> Operand {
        let value = self.peek(0);
        self.discard(1);
        value
    }

    pub(crate) fn discard(&mut self, cells: i32) {
        self.state.grow(StackId::Data, -cells);
    }

    pub(crate) fn push(&mut self, value: Operand) {
        self.push_on(StackId::Data, value);
    }

    pub(super) fn push_on(&mut self, stack: StackId, value: Operand) {
        self.state.assign(Home::on(stack, self.state.tops[stack as usize]), value);
        self.state.grow(stack, 1);
    }

    /// Records what the top cell, which is in memory, must be.
    pub(crate) fn learn_top(&mut self, constant: u64) {
        self.state.learn(Home::Slot(self.top() - 1), Operand::Imm(constant));
    }

    pub(crate) fn refine(&mut self, value: Operand, constant: u64) {
        self.state.refine(value, constant);
    }

    /// Brings the chosen cells up to date in memory.
    pub(super) fn store(&mut self, chosen: impl Fn(&Cell) -> bool) {
        let mut dirty: Vec<_> =
            self.state.live_cells().filter(|cell| cell.is_dirty() && chosen(cell)).collect();
        // A cell that came from another's home goes first, so that it needs no copy in between.
        crate::sort_by(&mut dirty, |cell| {
            let is_loaded = matches!(self.function.definition(cell.value), Op::Move { .. });
            i64::from(!is_loaded) << 40
                | cell.home.position().map_or(0, |(_, offset)| i64::from(offset) + (1 << 32))
        });
        for Cell { home, value, .. } in dirty {
            self.emit(match home {
                Home::Slot(slot) => Op::Move { dst: Operand::Slot(slot), src: value },
                _ => Op::Set { home, src: value },
            });
            self.state
                .cells
                .iter_mut()
                .filter(|cell| cell.home == home)
                .for_each(|cell| cell.stored = Some(value));
            // The checkpoint may rely on what the home held.
            self.checkpoint = None;
        }
    }

    /// Moves the side stack's pointer so that its top is at this offset.
    pub(super) fn move_side_top(&mut self, top: i32) {
        let by = self.state.tops[1] - top;
        if by != 0 {
            self.emit(Op::Shift { stack: StackId::Side, by });
            self.state.follow_pointer(StackId::Side, by);
            self.checkpoint = None;
        }
    }

    /// Stores the cells from slot `base` up, for the runtime to read, and takes a checkpoint after that.
    pub(crate) fn expose(&mut self, base: i32) {
        self.store(|cell| matches!(cell.home, Home::Slot(slot) if slot >= base));
        self.mark();
    }

    /// Has the runtime do an instruction in place.
    pub(crate) fn call_service(&mut self, instruction: Instruction) {
        let effect = instruction.effect();
        let (pops, pushes) = (effect.pops as i32, effect.pushes as i32);
        let base = self.top() - pops;
        let deepest = if matches!(instruction.opcode, Opcode::Nth | Opcode::Roll) { i32::MIN } else { base };
        self.expose(deepest);
        self.emit_fallible(Op::Service { instruction, end: base + pops.max(pushes) });
        self.state.forget_from(if instruction.opcode == Opcode::Roll { deepest } else { base }.into());
        self.state.grow(StackId::Data, pushes - pops);
        self.wrote(Regions::written_by(instruction));
    }

    /// Has the host answer in place. It may read and write any global.
    pub(super) fn call_host(&mut self, instruction: Instruction) {
        let [pops, pushes] = self.lowering.answered(instruction).expect("any other `HOST` is deferred");
        let (base, cells, is_global) =
            (self.top() - pops, pops.max(pushes), |cell: &Cell| matches!(cell.home, Home::Global(_)));
        self.cover(StackId::Data, pops, pushes);
        self.store(is_global);
        // The function may have run by the time that this exits, so nothing may come between that and the stop.
        self.checkpoint = None;
        self.expose(base);
        let instruction = Instruction { operands: [instruction.operand(), cells as u32], ..instruction };
        self.emit_fallible(Op::Service { instruction, end: base + cells });
        self.state.forget_from(base.into());
        self.state.cells.retain(|cell| !is_global(cell));
        self.state.grow(StackId::Data, pushes - pops);
        self.wrote(Regions::ALL);
    }

    /// Keeps the model within its bounds. It runs between instructions, and on leaving a node.
    pub(super) fn stay_small(&mut self) {
        if self.state.cells.len() > MAX_CELLS {
            self.state.cells = self.state.live_cells().collect();
            let excess = self.state.cells.len().saturating_sub(MAX_CELLS * 3 / 4);
            let oldest: Vec<_> = self.state.cells[..excess].iter().map(|cell| cell.home).collect();
            self.store(|cell| oldest.contains(&cell.home));
            self.state.cells.drain(..excess);
        }
        if self.top().abs() > MAX_DRIFT {
            self.store(|_| true);
            self.state.cells.clear();
            let (by, next) = (self.top(), self.new_block(Some(self.block)));
            self.end_with_jump(next, Vec::new(), by);
            self.state.follow_pointer(StackId::Data, by);
            self.state.era = self.stamp();
            self.open(next);
        }
        if self.state.tops[1].abs() > MAX_DRIFT {
            self.move_side_top(0);
        }
        for stack in super::STACKS {
            if self.state.covers[stack as usize].top.abs() > MAX_COVER {
                self.recheck(stack);
            }
        }
    }
}
