//! Goes through one block, and gives each operand a place. When a register is wanted and none is free, the variable that
//! will be read last gives up its own, as in Belady's rule for caches.

use super::cache::{Cache, FLOATS, members, move_at_once, operand, position};
use super::outlook::{Outlook, round_up};
use super::{Placed, Placements};
use crate::procedure::body::{BlockId, Body, Item, Variable, VariableId};
use crate::procedure::liveness::Liveness;
use crate::{Op, Operand, Step};

/// When a variable is next read: at the position of an item, or else as one of these says.
type Next = u32;
/// In a later block. To this is added how far from urgent that is.
const BEYOND: Next = 1 << 30;
/// Only after a call, so a register is no use to it.
const FAR: Next = 1 << 31;
const NEVER: Next = Next::MAX;

pub(super) struct Allocator<'a> {
    pub body: &'a Body,
    pub liveness: &'a Liveness,
    pub outlook: &'a Outlook,
    pub variables: Vec<Variable>,
    /// A bit for each register that the backend has.
    pub offered: u32,
    pub cache: Cache,
    pub out: Placements,
    /// For each variable, as of the present item.
    next: Vec<Next>,
    /// What `next` becomes at each read and write still to come in the block, the first last.
    trail: Vec<Next>,
    urgency: Vec<f32>,
    pc: u32,
}

impl<'a> Allocator<'a> {
    pub fn new(body: &'a Body, liveness: &'a Liveness, outlook: &'a Outlook, offered: u32) -> Self {
        Allocator {
            body,
            liveness,
            outlook,
            variables: body.variables.clone(),
            offered,
            cache: Cache::EMPTY,
            out: Placements::with_room_for(body),
            next: vec![NEVER; body.variables.len()],
            trail: Vec::new(),
            urgency: vec![0.0; liveness.tracked.len()],
            pc: 0,
        }
    }

    pub fn walk(&mut self, block: BlockId) {
        self.look_ahead(block);
        for at in self.body.blocks[block].items.clone() {
            let item = &self.body.items[at];
            self.pc = item.step.pc;
            let step = if item.is_call() { self.call(item) } else { self.operation(item.step) };
            self.out.push(step, at);
        }
    }

    /// Goes backward through a block, and leaves a trail of when each variable is next read.
    fn look_ahead(&mut self, block: BlockId) {
        let (body, tracked) = (self.body, &self.liveness.tracked);
        let live = self.liveness.live_out(body, block);
        self.outlook.after(body, block, &mut self.urgency);
        for (bit, (&cell, &urgency)) in tracked.iter().zip(&self.urgency).enumerate() {
            self.next[cell as usize] = match round_up(urgency) {
                _ if live >> bit & 1 == 0 => NEVER,
                0 => FAR,
                urgency => BEYOND + Next::from(u8::MAX - urgency),
            };
        }
        let mut next_call = NEVER;
        let beyond_call = |next: Next, next_call: Next| if next > next_call { next.max(FAR) } else { next };
        for at in body.blocks[block].items.clone().rev() {
            let item = &body.items[at];
            if let Some(result) = item.result() {
                let next = std::mem::replace(&mut self.next[result as usize], NEVER);
                self.trail.push(beyond_call(next, next_call));
            }
            if item.is_call() {
                next_call = at as Next;
                for &cell in tracked.iter().take_while(|&&cell| (cell as i32) < item.keeps) {
                    self.next[cell as usize] = self.next[cell as usize].min(FAR);
                }
            }
            // The reads come off the trail in the order in which they are visited, and each gives the state after all.
            let first = self.trail.len();
            body.visit_reads(item, |variable| {
                self.trail.push(beyond_call(self.next[variable as usize], next_call))
            });
            self.trail[first..].reverse();
            body.visit_reads(item, |variable| self.next[variable as usize] = at as Next);
            for input in body.inputs(item) {
                if let Some(temporary) =
                    input.source.value().filter(|&variable| variable >= body.cells as usize)
                {
                    self.variables[temporary].hint = position(input.place);
                }
            }
        }
        for register in members(self.cache.used) {
            match beyond_call(self.next[self.cache.variable(register) as usize], next_call) {
                NEVER => self.cache.release(register),
                next => self.next[self.cache.variable(register) as usize] = next,
            }
        }
    }

    /// Takes note that a variable is being read or written.
    fn advance(&mut self, variable: VariableId) {
        self.next[variable as usize] = self.trail.pop().expect("looking ahead saw the same operands");
    }

    fn home(&self, variable: VariableId) -> Operand {
        Operand::Slot(self.variables[variable as usize].home)
    }

    fn place(&self, source: Operand) -> Operand {
        let Operand::Value(variable) = source else { return source };
        self.cache.find(variable).map_or(self.home(variable), operand)
    }

    fn emit_move(&mut self, dst: Operand, src: Operand, narrow: bool) {
        self.out.steps.push(Placed {
            step: Step { narrow, ..Step::new(Op::Move { dst, src }, None, self.pc) },
            item: None,
        });
    }

    fn store(&mut self, register: u8) {
        if self.cache.is_dirty(register) {
            self.emit_move(self.home(self.cache.variable(register)), operand(register), false);
        }
    }

    /// A register for a variable that is worth one, taken if need be from another that is not `pinned`.
    fn acquire(&mut self, variable: VariableId, preferred: Option<u8>, pinned: u32) -> Option<u8> {
        let (Variable { is_float, stays_home, hint, .. }, next) =
            (self.variables[variable as usize], self.next[variable as usize]);
        let class = self.offered & (0xFFFF << if is_float { FLOATS } else { 0 });
        let free = class & !self.cache.used;
        if stays_home {
            return None;
        }
        // Others take the highest, since arguments go in the lowest.
        let choice = [hint, preferred].into_iter().flatten().find(|register| free >> register & 1 == 1);
        if let Some(register) = choice.or_else(|| free.checked_ilog2().map(|highest| highest as u8)) {
            return Some(register);
        }
        // Of two that are equally far off, one that is clean costs no store.
        let distance = |&register: &u8| {
            (self.next[self.cache.variable(register) as usize], !self.cache.is_dirty(register))
        };
        let victim =
            members(class & !pinned).max_by_key(distance).filter(|victim| distance(victim).0 > next)?;
        self.store(victim);
        self.cache.release(victim);
        Some(victim)
    }

    fn operation(&mut self, mut step: Step) -> Step {
        let (mut reads, mut count, mut pinned) = ([0; 4], 0, 0);
        step.op.visit_sources(|source| {
            if let Operand::Value(variable) = *source {
                (reads[count], count) = (variable, count + 1);
                self.advance(variable);
                pinned |= self.cache.find(variable).map_or(0, |register| 1 << register);
            }
        });
        // An operand that is not wanted again soon is read straight from its home.
        for &variable in &reads[..count] {
            if self.next[variable as usize] < FAR
                && self.cache.find(variable).is_none()
                && let Some(register) = self.acquire(variable, None, pinned)
            {
                self.emit_move(
                    operand(register),
                    self.home(variable),
                    !self.variables[variable as usize].is_wide,
                );
                self.cache.hold(register, variable, false);
                pinned |= 1 << register;
            }
        }
        let is_narrow =
            |source: Operand| source.value().is_some_and(|variable| !self.variables[variable].is_wide);
        let (mut first, mut preferred) = (None, None);
        step.op.visit_sources(|source| _ = first.get_or_insert(*source));
        step.natural = match step.op {
            Op::Load { .. } | Op::Store { .. } | Op::Switch { .. } | Op::Lookup { .. } | Op::Move { .. } => {
                first.is_some_and(is_narrow)
            }
            _ => false,
        };
        step.op.visit_sources(|source| *source = self.place(*source));
        for &variable in &reads[..count] {
            if let Some(register) =
                self.cache.find(variable).filter(|_| self.next[variable as usize] == NEVER)
            {
                self.cache.release(register);
                preferred.get_or_insert(register);
            }
        }
        if let Some(result) = step.op.results().next().and_then(Operand::value) {
            let dst = self.define(result as VariableId, &step.op, preferred);
            step.op.results_mut().for_each(|result| *result = dst);
        }
        step
    }

    /// The place for a result. It may be that of an operand, since a step reads before it writes.
    fn define(&mut self, variable: VariableId, op: &Op, mut preferred: Option<u8>) -> Operand {
        if let Some(old) = self.cache.find(variable) {
            self.cache.release(old);
            preferred = Some(old);
        }
        self.advance(variable);
        let (home, next) = (self.home(variable), self.next[variable as usize]);
        let register = match *op {
            Op::Move { src, .. } if src == home => None,
            Op::Move { .. } if next >= FAR => None,
            // A copy that can stay where its source was costs nothing.
            Op::Move { src, .. }
                if let Some(at) = position(src).filter(|at| self.cache.used >> at & 1 == 0) =>
            {
                let is_pinned = self.variables[variable as usize].hint.is_some() && next >= BEYOND;
                let hint = if is_pinned { self.variables[variable as usize].hint } else { Some(at) };
                let old = std::mem::replace(&mut self.variables[variable as usize].hint, hint);
                let register = self.acquire(variable, Some(at), 0);
                self.variables[variable as usize].hint = old;
                register
            }
            _ => self.acquire(variable, preferred, 0),
        };
        let Some(register) = register else { return home };
        if next != NEVER {
            self.cache.hold(register, variable, true);
            self.variables[variable as usize].hint.get_or_insert(register);
        }
        operand(register)
    }

    /// Puts the live variables in their homes, and a call's inputs in their places.
    fn call(&mut self, item: &Item) -> Step {
        let body = self.body;
        body.visit_reads(item, |variable| self.advance(variable));
        for register in members(self.cache.dirty) {
            if self.next[self.cache.variable(register) as usize] != NEVER {
                self.store(register);
            }
        }
        let (mut moves, mut steps) = (Vec::new(), Vec::new());
        for input in body.inputs(item) {
            let src = self.place(input.source);
            match input.place {
                Operand::Slot(_) if src == input.place => {}
                Operand::Slot(_) => self.emit_move(input.place, src, false),
                dst => moves.push((dst, src, input.narrow)),
            }
        }
        move_at_once(&moves, body.cells as i32, self.pc, &mut steps);
        self.out.steps.extend(steps.into_iter().map(|step| Placed { step, item: None }));
        // A wide variable that was in the right register all along still needs its upper half cleared.
        for input in
            body.inputs(item).iter().filter(|input| input.narrow && matches!(input.place, Operand::Reg(_)))
        {
            if input.source.value().is_some_and(|variable| self.variables[variable].is_wide)
                && self.place(input.source) == input.place
            {
                self.emit_move(input.place, input.place, true);
            }
        }
        self.cache = Cache::EMPTY;
        item.step
    }
}
