//! What the registers hold at one point, and the moves that lead from one such state to another.

use crate::moves::sequence;
use crate::procedure::body::{Body, VariableId};
use crate::{Op, Operand, Step};

/// The position of the first float register. The integer registers come before it.
pub(super) const FLOATS: u8 = 16;
const NOTHING: VariableId = VariableId::MAX;

/// The registers as a cache of the variables' homes. A variable is in one register at most.
#[derive(Clone, Copy)]
pub(crate) struct Cache {
    holds: [VariableId; 32],
    /// A bit for each register that holds a variable.
    pub(super) used: u32,
    /// A bit for each whose variable's home is out of date.
    pub(super) dirty: u32,
}

/// The operand for a register's position.
pub(super) fn operand(register: u8) -> Operand {
    if register < FLOATS { Operand::Reg(register) } else { Operand::Float(register - FLOATS) }
}

/// The other way round.
pub(crate) fn position(place: Operand) -> Option<u8> {
    match place {
        Operand::Reg(number) => Some(number),
        Operand::Float(number) => Some(FLOATS + number),
        _ => None,
    }
}

/// The positions of the bits of a set.
pub(super) fn members(mut set: u32) -> impl Iterator<Item = u8> {
    std::iter::from_fn(move || {
        let lowest = (set != 0).then(|| set.trailing_zeros() as u8);
        set &= set.wrapping_sub(1);
        lowest
    })
}

impl Cache {
    pub(crate) const EMPTY: Cache = Cache { holds: [NOTHING; 32], used: 0, dirty: 0 };

    #[inline]
    pub(super) fn find(&self, variable: VariableId) -> Option<u8> {
        members(self.used).find(|&register| self.holds[usize::from(register)] == variable)
    }

    #[inline]
    pub(super) fn variable(&self, register: u8) -> VariableId {
        self.holds[usize::from(register)]
    }

    pub(super) fn is_dirty(&self, register: u8) -> bool {
        self.dirty >> register & 1 == 1
    }

    /// Each register in use: its place, its variable, and whether that is dirty.
    pub(crate) fn contents(&self) -> impl Iterator<Item = (Operand, VariableId, bool)> {
        members(self.used)
            .map(|register| (operand(register), self.variable(register), self.is_dirty(register)))
    }

    pub(super) fn hold(&mut self, register: u8, variable: VariableId, is_dirty: bool) {
        self.holds[usize::from(register)] = variable;
        self.used |= 1 << register;
        self.dirty = self.dirty & !(1 << register) | u32::from(is_dirty) << register;
    }

    pub(super) fn release(&mut self, register: u8) {
        self.used &= !(1 << register);
        self.dirty &= !(1 << register);
    }

    /// Adds the steps that make this state `target`, given which variables are live there.
    /// It gives how many of them are stores, which come first.
    pub(crate) fn conform(
        &self,
        target: &Cache,
        body: &Body,
        is_live: impl Fn(VariableId) -> bool,
        pc: u32,
        steps: &mut Vec<Step>,
    ) -> usize {
        let (home, before) = (|variable: VariableId| body.variables[variable as usize].home, steps.len());
        for register in members(self.dirty) {
            let variable = self.variable(register);
            if is_live(variable) && target.find(variable).is_none_or(|there| !target.is_dirty(there)) {
                steps.push(Step::new(
                    Op::Move { dst: Operand::Slot(home(variable)), src: operand(register) },
                    None,
                    pc,
                ));
            }
        }
        let stores = steps.len() - before;
        let moves = members(target.used).filter_map(|register| {
            let variable = target.variable(register);
            let src = self.find(variable).map_or(Operand::Slot(home(variable)), operand);
            Some((operand(register), src, !body.variables[variable as usize].is_wide))
                .filter(|&(dst, ..)| dst != src)
        });
        move_at_once(&moves.collect::<Vec<_>>(), body.cells as i32, pc, steps);
        stores
    }
}

/// Adds steps with the effect of these moves, each a destination, a source and whether it is narrow.
pub(super) fn move_at_once(moves: &[(Operand, Operand, bool)], spare: i32, pc: u32, steps: &mut Vec<Step>) {
    for op in sequence(moves.iter().map(|&(dst, src, _)| (dst, src)).collect(), spare) {
        let narrow = moves.iter().any(|&(dst, _, narrow)| narrow && op.results().next() == Some(dst));
        steps.push(Step { narrow, ..Step::new(op, None, pc) });
    }
}
