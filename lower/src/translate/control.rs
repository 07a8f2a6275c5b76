//! The ends of nodes: branches, calls, returns and the ways out of a unit.

use lockstep_bytecode::{Instruction, Opcode, TOKEN_BASE, tag};

use super::state::{Cell, STACKS, State};
use super::{Arrival, Translator};
use crate::graph::{CallTarget, NodeId, Tail};
use crate::ssa::BlockId;
use crate::summary::{Summary, trusted_effect};
use crate::switch::switch_table;
use crate::translate::fold::Condition;
use crate::unit::Entry;
use crate::{Callee, Edge, Form, Home, Op, Operand, Signature, StackId, Test};

impl Translator<'_, '_> {
    pub(super) fn translate_tail(&mut self) {
        let node = &self.graph.nodes[self.node];
        match node.tail {
            Tail::Next => self.go(node.successors[0]),
            Tail::Branch => self.branch(node.successors[0], node.successors[1]),
            Tail::Switch => self.switch(&node.successors),
            Tail::Select(guess) => self.select(guess, node.successors[0], node.successors[1]),
            Tail::Inlined(guess) => {
                let instruction = self.begin_instruction();
                self.confirm_callee(instruction, guess);
                self.end_instruction(instruction);
                self.go(node.successors[0]);
            }
            Tail::Call(target) => self.call(target, node.successors[0]),
            Tail::Continue => {
                let (callee, effect) =
                    (Callee::Unit(self.lowering.link(node.start)), self.lowering.summary(node.start));
                self.emit_call(callee, effect, 0, node.frames.len(), false);
                self.resume(effect, node.successors[0]);
            }
            Tail::Return | Tail::Unwind => {
                let (instruction, top) = (self.begin_instruction(), self.top());
                // An older checkpoint might need registers, which a return does not keep.
                self.checkpoint = None;
                self.settle(0);
                self.emit_fallible(if node.tail == Tail::Return {
                    Op::Return { top }
                } else {
                    Op::Unwind { top }
                });
                self.end_instruction(instruction);
            }
            Tail::Goto => {
                self.settle(0);
                let unit = self.lowering.link(node.start);
                self.emit_fallible(Op::Goto { unit, top: self.top() });
            }
            Tail::Defer => self.defer(node.successors.first().copied().filter(|_| node.frames.is_empty())),
        }
    }

    /// Takes the present path to a node.
    pub(super) fn go(&mut self, target: NodeId) {
        // A merge moves the pointers of other paths to suit this one's top, so that must not have drifted.
        (self.node, self.pc) = (target, self.graph.nodes[target].start);
        self.stay_small();
        if self.shapes.contains_key(&target) {
            self.jump_back(target);
        } else {
            self.arrivals[target].push(Arrival { block: self.block, state: std::mem::take(&mut self.state) });
        }
    }

    pub(super) fn end_with_jump(&mut self, target: BlockId, arguments: Vec<Operand>, shift: i32) {
        self.emit(Op::Jump(Edge::default()));
        let block = &mut self.function.blocks[self.block];
        (block.successors, block.arguments, block.shift) = (vec![target], arguments, shift);
    }

    /// The top cell, for an instruction that ends a node.
    fn top_operand(&mut self) -> Operand {
        match self.lowering.options.form {
            Form::Stack => Operand::Slot(self.top() - 1),
            Form::Register | Form::Tiered => self.peek(0),
        }
    }

    /// Pops a flag, and gives the condition on which `JZ` or `JNZ` jumps.
    fn pop_condition(&mut self, opcode: Opcode) -> Condition {
        let flag = self.top_operand();
        self.discard(1);
        let nonzero = self.condition(flag);
        if opcode == Opcode::Jnz { nonzero } else { !nonzero }
    }

    /// A conditional jump to a bad target. If it is taken, the reference raises the trap.
    pub(super) fn refuse_jump(&mut self, opcode: Opcode) {
        let jumps = self.pop_condition(opcode);
        self.guard(!jumps);
    }

    fn branch(&mut self, taken: NodeId, other: NodeId) {
        let instruction = self.begin_instruction();
        let condition = self.pop_condition(instruction.opcode);
        self.function.blocks[self.block].weight += 1;
        self.fork(condition, [taken, other], |_| {});
    }

    fn switch(&mut self, targets: &[NodeId]) {
        let last = self.begin_instruction().operand();
        let ways = switch_table(self.lowering.program, self.pc).expect("the graph holds valid tables").ways;
        let index = self.top_operand();
        self.discard(1);
        self.function.blocks[self.block].weight += 1;
        let index = self.materialise(index);
        self.emit(Op::Switch { index, last });
        self.function.blocks[self.block].table = Some(ways);
        let states = vec![std::mem::take(&mut self.state); targets.len()];
        self.split(targets, states, &[]);
    }

    fn select(&mut self, guess: u64, chosen: NodeId, other: NodeId) {
        self.cover(StackId::Data, 1, 1);
        let key = self.peek(0);
        let equal = self.binary(Opcode::Eq64, key, Operand::Imm(guess));
        let condition = self.condition(equal);
        self.fork(condition, [chosen, other], |state| state.refine(key, guess));
    }

    /// Goes to the first target if a condition holds, with whatever `learn` adds to the state, and otherwise to the second.
    fn fork(&mut self, condition: Condition, targets: [NodeId; 2], learn: impl FnOnce(&mut State)) {
        let test = match self.decided(condition) {
            Condition::Test(test) => test,
            Condition::Known(_) if self.surveying && self.flow.depth[self.node] > 0 => {
                self.must_repeat = true;
                Test { opcode: Opcode::Ne64, a: Operand::Slot(0), b: Operand::Imm(0), when: true }
            }
            Condition::Known(holds) => return self.go(targets[usize::from(!holds)]),
        };
        targets.into_iter().for_each(|target| self.store_for_loop(target));
        self.emit(Op::Branch(test, Edge::default()));

        let mut states = [self.state.clone(), std::mem::take(&mut self.state)];
        learn(&mut states[0]);
        self.split(&targets, states, &[test, !test]);
    }

    /// Goes on to each target with its state, and with any test that has passed. Each edge has a block of its own, for
    /// the moves that its target may want. Empty ones vanish later.
    fn split(&mut self, targets: &[NodeId], states: impl IntoIterator<Item = State>, passed: &[Test]) {
        let source = self.block;
        let edges: Vec<_> = targets.iter().map(|_| self.new_block(Some(source))).collect();
        self.function.blocks[source].successors = edges.clone();
        let mut passed = passed.iter();
        for ((edge, &target), state) in edges.into_iter().zip(targets).zip(states) {
            let depth = &mut self.function.blocks[edge].depth;
            *depth = self.flow.depth[target].min(*depth);
            (self.state, self.node, self.pc) = (state, target, self.graph.nodes[target].start);
            self.open(edge);
            if let Some(&test) = passed.next() {
                self.remember(Op::Guard(test), Operand::Imm(0));
            }
            self.go(target);
        }
    }

    /// Puts the whole state in memory, but for the top `spared` cells, and takes a checkpoint.
    fn settle(&mut self, spared: i32) {
        let tops = [self.top() - spared, self.state.tops[1]];
        self.store(|cell| cell.home.is_under(tops));
        self.move_side_top(0);
        self.mark();
    }

    /// Checks that an indirect call has the callee that was guessed, and pops its token.
    fn confirm_callee(&mut self, instruction: Instruction, guess: Option<u64>) {
        if let Some(guess) = guess {
            self.expect(0, guess);
            self.discard(i32::from(instruction.opcode == Opcode::CallToken));
        }
    }

    fn call(&mut self, target: CallTarget, after: NodeId) {
        let instruction = self.begin_instruction();
        let (program, profile) = (self.lowering.program, self.lowering.profile);
        let token =
            i32::from(matches!(instruction.opcode, Opcode::CallToken | Opcode::Try | Opcode::CallRef));
        let (callee, effect) = match target {
            CallTarget::Builtin(builtin) => {
                self.call_builtin_value(builtin, instruction.operand());
                self.end_instruction(instruction);
                return self.go(after);
            }
            CallTarget::Known { offset, guess } => {
                guess.into_iter().for_each(|guess| self.expect(0, guess));
                let promised = trusted_effect(program, profile, self.pc, instruction);
                let effect = if instruction.opcode == Opcode::CallValue {
                    promised
                } else {
                    self.lowering.summary(offset)
                };
                (Callee::Unit(self.lowering.link(offset)), effect)
            }
            CallTarget::Indirect => {
                self.observe(instruction);
                let effect = trusted_effect(program, profile, self.pc, instruction);
                let (first, signature) = match effect {
                    _ if instruction.opcode == Opcode::CallRef => {
                        (TOKEN_BASE, Signature::Declared(instruction.operand() as i32))
                    }
                    _ if token == 0 => (tag::FUNCTIONS, Signature::Arity(instruction.operand() as i32)),
                    Some(summary) => (TOKEN_BASE, Signature::Net(summary.net as i32)),
                    None => (TOKEN_BASE, Signature::Any),
                };
                let key = self.top_operand();
                (Callee::Function { key: self.materialise(key), first: first as u32, signature }, effect)
            }
        };
        let frames = self.graph.nodes[self.node].frames.len() + 1;
        self.emit_call(callee, effect, token, frames, instruction.opcode == Opcode::Try);
        self.end_instruction(instruction);
        self.resume(effect, after);
    }

    /// Emits a call that pops `token` cells first, and stands for this many return addresses.
    fn emit_call(
        &mut self,
        callee: Callee,
        effect: Option<Summary>,
        token: i32,
        frames: usize,
        catches: bool,
    ) {
        // A checkpoint from before a guess was confirmed would do, but this one holds fewer values.
        self.checkpoint = None;
        self.settle(token);
        self.discard(token);
        let (top, frames) = (self.top(), frames as u32);
        let resume = top + effect.map_or(0, |summary| summary.net as i32);
        self.emit_fallible(Op::Call { callee, top, frames, resume, cost: 0, returned: 0, catches });
    }

    /// Leaves the instruction at `pc` to the reference.
    fn defer(&mut self, after: Option<NodeId>) {
        let Some(after) = after else {
            self.checkpoint = None;
            self.mark();
            return self.emit_fallible(Op::Exit);
        };
        self.stay_small();
        self.checkpoint = None;
        self.settle(0);
        self.emit_fallible(Op::Exit);
        let instruction =
            self.lowering.program.instruction(self.pc).filter(|found| found.opcode == Opcode::Host);
        let effect = instruction
            .and_then(|host| trusted_effect(self.lowering.program, self.lowering.profile, self.pc, host));
        self.resume(effect, after);
    }

    /// Goes on after something else has run, with this effect if it is known.
    fn resume(&mut self, effect: Option<Summary>, after: NodeId) {
        let (caller, block) = (self.block, self.new_block(Some(self.block)));
        self.function.blocks[caller].successors = vec![block];

        // Constants that the callee cannot reach are all that is still known.
        let safe = effect.map(|summary| i64::from(self.top()) - summary.need);
        let survives = |cell: &Cell| match (cell.home, safe) {
            (Home::Slot(slot), Some(safe)) => i64::from(slot) < safe,
            (Home::Side(_), Some(_)) => true,
            _ => false,
        };
        self.state.cells = self
            .state
            .live_cells()
            .filter(|cell| cell.value.constant().is_some() && survives(cell))
            .collect();
        self.state.grow(StackId::Data, effect.map_or(0, |summary| summary.net as i32));
        self.state.era = self.stamp();
        self.cover(StackId::Data, 0, 0);

        (self.node, self.pc) = (after, self.graph.nodes[after].start);
        self.open(block);
        self.function.blocks[block].resumes = Some(self.mark());
        if self.graph.nodes[after].frames.is_empty() {
            self.mark_entry(effect.is_some());
        }
        if effect.is_none() {
            STACKS.into_iter().for_each(|stack| self.recheck(stack));
        }
        self.go(after);
    }

    /// Lets the driver enter at this block. If it `inherits` checks from before, the driver must repeat them.
    pub(super) fn mark_entry(&mut self, inherits: bool) {
        let facts =
            self.state.live_cells().filter_map(|cell| Some((cell.home, cell.value.constant()?))).collect();
        self.function.blocks[self.block].entry =
            Some(Entry { pc: self.pc, top: self.top(), facts, ..Entry::default() });
        if inherits {
            self.entries.push((self.block, self.state.covers));
        }
    }
}
