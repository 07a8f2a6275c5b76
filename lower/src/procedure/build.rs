//! Reads a procedure's instructions in order, and writes its blocks.

use lockstep_bytecode::{Instruction, Opcode, Procedure, Signature, Structure, TOKEN_BASE};
use lockstep_runtime::reference::check_operands;

use super::body::{Block, BlockId, Body, Input, Item, Variable};
use super::convention::Convention;
use crate::Operand::{self, Imm, Slot, Value};
use crate::lowering::Lowering;
use crate::{Callee, Edge, Op, Step, Test};

/// The cells above the top of the frame that a shuffle may use.
const SPARE_CELLS: u32 = 2;
const NO_BLOCK: u32 = u32::MAX;

pub(super) struct Builder<'a, 'b> {
    pub lowering: &'a mut Lowering<'b>,
    pub body: Body,
    structure: &'a Structure,
    convention: Convention,
    /// The procedure's own. The root has none.
    signature: Option<&'a Signature>,
    /// For each offset from the procedure's start, the block that starts there.
    block_at: Vec<u32>,
    start: u32,

    /// How many entries at the bottom of the frame are known to be in their cells, and the others.
    pub settled: i32,
    pub unsettled: Vec<Operand>,
    block: BlockId,
    pub first_item: usize,
    /// The instruction that is being read: its offset, the height before it, and the fuel paid from it on.
    pc: u32,
    before: i32,
    ahead: i32,
}

pub(super) fn build(lowering: &mut Lowering<'_>, structure: &Structure, procedure: Procedure) -> Body {
    let (program, Procedure { start, end, height }) = (lowering.program, procedure);
    let signature = program.signature_at(start).map(|index| &program.signatures[index as usize]);
    let cells = height + SPARE_CELLS;
    let mut builder = Builder {
        body: Body {
            variables: (0..cells as i32).map(|home| Variable { home, ..Variable::default() }).collect(),
            items: Vec::with_capacity((end - start) as usize / 8 + 8),
            height: height as i32,
            cells,
            // What the root leaves on the stack is the program's result.
            is_exact: lowering.layout.metered || signature.is_none(),
            ..Body::default()
        },
        convention: Convention { uses_registers: lowering.registers.integer > 0 && !lowering.layout.metered },
        lowering,
        structure,
        signature,
        block_at: vec![NO_BLOCK; (end - start) as usize],
        start,
        unsettled: Vec::new(),
        settled: 0,
        block: 0,
        first_item: 0,
        pc: start,
        before: 0,
        ahead: 0,
    };
    let lines = builder.survey(end);
    builder.enter(lines[0].ahead);
    let mut lines = &lines[usize::from(signature.is_some())..];
    while let Some((line, rest)) = lines.split_first() {
        lines = builder.read(line, rest);
    }
    builder.close_block();
    builder.body
}

/// An instruction, with its offset and the number of instructions from it up to the next unconditional transfer.
struct Line {
    instruction: Instruction,
    pc: u32,
    ahead: i32,
}

impl Builder<'_, '_> {
    /// Decodes the instructions, and finds where blocks start.
    fn survey(&mut self, end: u32) -> Vec<Line> {
        use Opcode::*;
        let (mut lines, mut pc) = (Vec::with_capacity(self.block_at.len() / 4), self.start);
        let mut mark = |offset: u32| self.block_at[(offset - self.start) as usize] = 0;
        mark(self.start + if self.signature.is_some() { Proc.size() } else { 0 });
        while pc < end {
            let instruction =
                self.lowering.program.instruction(pc).expect("a procedure has only valid opcodes");
            lines.push(Line { instruction, pc, ahead: 0 });
            pc += instruction.opcode.size();
            match instruction.opcode {
                Jmp => mark(instruction.operand()),
                Jz | Jnz => [instruction.operand(), pc].into_iter().for_each(&mut mark),
                _ => {}
            }
        }
        let mut ahead = 0;
        for line in lines.iter_mut().rev() {
            let opcode = line.instruction.opcode;
            let leaves = matches!(opcode, Call | CallRef | Host) && self.answered(line.instruction).is_none();
            ahead = if opcode.falls_through() && !leaves { ahead + 1 } else { 1 };
            line.ahead = ahead;
        }
        self.body.blocks.push(Block { pc: self.start, ahead, ..Block::default() });
        for &Line { pc, ahead, .. } in &lines {
            if let block @ 0 = &mut self.block_at[(pc - self.start) as usize] {
                *block = self.body.blocks.len() as u32;
                self.body.blocks.push(Block { pc, ahead, ..Block::default() });
            }
        }
        lines
    }

    /// Writes the first block, which takes the parameters from wherever they arrive.
    fn enter(&mut self, cost: i32) {
        let parameters = self.signature.map_or(0, |signature| signature.parameters.len() as i32);
        (self.before, self.ahead, self.body.blocks[0].height) = (parameters, cost, parameters);
        self.emit(Op::Enter { cost, low: 0, high: self.body.height });
        let convention = self.convention;
        let places = self.signature.into_iter().flat_map(|signature| convention.arguments(signature, 0));
        for (slot, (place, kind)) in (0..).zip(places) {
            let (dst, a) = (Value(slot as u32), self.temporary(slot));
            if place != Slot(slot) {
                self.body.parameters.push(Input { place, source: a, slot, narrow: kind.is_narrow() });
            }
            self.emit(if kind.is_narrow() {
                Op::Unary { opcode: Opcode::Wrap, dst, a }
            } else {
                Op::Move { dst, src: a }
            });
        }
        self.reset(parameters);
        self.body.blocks[0].falls = true;
    }

    /// Reads one instruction, and gives the lines that are left.
    fn read<'l>(&mut self, line: &Line, rest: &'l [Line]) -> &'l [Line] {
        use Opcode::*;
        let block = self.block_at[(line.pc - self.start) as usize];
        if block != NO_BLOCK {
            self.open_block(block as BlockId);
        }
        self.limit_unsettled();
        let instruction = line.instruction;
        (self.pc, self.before, self.ahead) = (line.pc, self.height(), line.ahead);
        self.body.blocks[self.block].falls = instruction.opcode.falls_through();
        match instruction.opcode {
            Jmp => {
                self.settle();
                self.jump(instruction.operand());
            }
            Jz | Jnz => self.branch(instruction),
            Switch => {
                let (table, rest) = rest.split_at(instruction.operand() as usize + 1);
                let index = self.pop();
                let index = self.materialise(index, self.height());
                self.settle();
                self.emit(Op::Switch { index: self.after_settling(index), last: instruction.operand() });
                table.iter().for_each(|entry| self.jump(entry.instruction.operand()));
                return rest;
            }
            Call | CallRef | Host => self.call(instruction, rest[0].ahead),
            Ret => {
                let register = self.signature.and_then(|signature| self.convention.result(signature));
                let places = (0..self.height()).map(|slot| (register.unwrap_or(Slot(slot)), false));
                self.transfer(Op::Return { top: 0 }, 0, places);
            }
            Halt => self.transfer(Op::Exit, self.height(), std::iter::empty()),
            Trap => self.emit(Op::Exit),
            _ if check_operands(self.lowering.program, self.lowering.layout.globals, instruction)
                .is_err() =>
            {
                self.refuse(instruction)
            }
            _ => self.plain(instruction),
        }
        rest
    }

    pub fn emit(&mut self, op: Op) {
        let step = Step::new(op, None, self.pc);
        self.body.items.push(Item { step, height: self.before, ahead: self.ahead, inputs: 0..0, keeps: 0 });
    }

    /// Leaves an invalid instruction to the reference, which will trap whatever the frame holds.
    pub fn refuse(&mut self, instruction: Instruction) {
        let effect = instruction.effect();
        self.emit(Op::Exit);
        self.truncate(self.height() - effect.pops as i32);
        (0..effect.pushes).for_each(|_| self.push(Imm(0)));
    }

    fn open_block(&mut self, block: BlockId) {
        if self.body.blocks[self.block].falls {
            self.settle();
            self.lead_to(block);
        }
        self.close_block();
        (self.block, self.first_item) = (block, self.body.items.len());
        self.reset(self.body.blocks[block].height);
    }

    fn close_block(&mut self) {
        let first = self.block.checked_sub(1).map_or(0, |previous| self.body.blocks[previous].successors.end);
        let mut successors = self.body.successors.split_off(first);
        successors.sort_unstable();
        successors.dedup();
        self.body.successors.append(&mut successors);
        let block = &mut self.body.blocks[self.block];
        (block.items, block.successors) =
            (self.first_item..self.body.items.len(), first..self.body.successors.len());
    }

    /// Notes that control can go to a block with the frame as it is.
    fn lead_to(&mut self, target: BlockId) {
        self.body.successors.push(target);
        self.body.blocks[target].height = self.height();
        if target <= self.block {
            self.body.blocks[target].latch = Some(self.block);
        }
    }

    /// The edge to an offset, from a place where `paid` instructions have been paid for and will not run.
    fn edge(&mut self, offset: u32, paid: i32) -> Edge {
        let target = self.block_at[(offset - self.start) as usize];
        self.lead_to(target as BlockId);
        Edge { target, cost: self.body.blocks[target as usize].ahead - paid }
    }

    fn jump(&mut self, offset: u32) {
        let edge = self.edge(offset, 0);
        self.emit(Op::Jump(edge));
    }

    fn branch(&mut self, instruction: Instruction) {
        let flag = self.pop();
        let flag = self.materialise(flag, self.height());
        self.push(flag);
        let test = self.pop_test(true).expect("the flag is no constant");
        self.settle();
        let test = Test { a: self.after_settling(test.a), b: self.after_settling(test.b), ..test };
        let edge = self.edge(instruction.operand(), self.ahead - 1);
        self.emit(Op::Branch(if instruction.opcode == Opcode::Jnz { test } else { !test }, edge));
    }

    /// Writes a call of a procedure or of the host. `cost` is what its return pays.
    fn call(&mut self, instruction: Instruction, cost: i32) {
        let signature = self
            .structure
            .callee(self.lowering.program, instruction)
            .expect("a procedure calls only procedures");
        let is_indirect = instruction.opcode == Opcode::CallRef;
        let base = self.height() - i32::from(is_indirect) - signature.parameters.len() as i32;
        let call = |callee| Op::Call {
            callee,
            top: base,
            frames: 1,
            resume: base,
            cost,
            returned: 0,
            catches: false,
        };
        let (mut convention, key) = (self.convention, self.convention.token(self.height() - 1));
        let op = match instruction.opcode {
            Opcode::Call => call(Callee::Unit(self.lowering.link(instruction.operand()))),
            Opcode::CallRef => {
                let signature = crate::Signature::Declared(instruction.operand() as i32);
                call(Callee::Function { key, first: TOKEN_BASE as u32, signature })
            }
            _ => {
                convention.uses_registers = false;
                self.answered(instruction)
                    .map_or(Op::Exit, |cells| Op::Service { instruction, end: base + cells })
            }
        };
        // A `PROC` wraps its 32-bit parameters, but the host is given them as they are.
        let wraps = instruction.opcode != Opcode::Host && !self.lowering.layout.metered;
        let arguments =
            convention.arguments(signature, base).map(|(place, kind)| (place, wraps && kind.is_narrow()));
        self.transfer(op, base, arguments.chain(is_indirect.then_some((key, false))));

        // This marks where the call returns to, for the driver to enter at.
        (self.pc, self.ahead) = (self.pc + instruction.opcode.size(), cost);
        self.before = base + signature.results.len() as i32;
        self.emit(Op::Nop);
        match convention.result(signature) {
            Some(src) => self.compute(|dst| Op::Move { dst, src }),
            None => self.push_from_homes(signature.results.len() as u64),
        }
    }

    /// How many cells an instruction works on, if it is a `HOST` that needs no stop.
    fn answered(&self, instruction: Instruction) -> Option<i32> {
        let [pops, pushes] = self.lowering.answered(instruction)?;
        let Signature { parameters, results } = self.structure.callee(self.lowering.program, instruction)?;
        ([pops, pushes] == [parameters.len() as i32, results.len() as i32]).then_some(pops.max(pushes))
    }

    pub fn service(&mut self, instruction: Instruction) {
        let effect = instruction.effect();
        let base = self.height() - effect.pops as i32;
        let narrow = instruction.opcode.family() == lockstep_bytecode::Family::Paged && !self.body.is_exact;
        let end = base + effect.pops.max(effect.pushes) as i32;
        self.transfer(
            Op::Service { instruction, end },
            base,
            (base..self.height()).map(|slot| (Slot(slot), narrow)),
        );
        self.push_from_homes(effect.pushes);
    }

    /// Writes a step that leaves the procedure's code, with the entries from `base` up in the given places and the others
    /// in their homes. It pops the former.
    fn transfer(&mut self, op: Op, base: i32, places: impl Iterator<Item = (Operand, bool)>) {
        if self.body.is_exact {
            self.settle();
        } else {
            self.separate(base);
        }
        let first = self.body.inputs.len() as u32;
        for (slot, (place, narrow)) in (base..).zip(places) {
            self.body.inputs.push(Input { place, source: self.entry(slot), slot, narrow });
        }
        self.truncate(base);
        let (inputs, keeps) =
            (first..self.body.inputs.len() as u32, if self.body.is_exact { base } else { 0 });
        let step = Step::new(op, None, self.pc);
        self.body.items.push(Item { step, height: self.before, ahead: self.ahead, inputs, keeps });
    }

    /// Pushes results that other code has left in their slots.
    fn push_from_homes(&mut self, count: u64) {
        for _ in 0..count {
            let result = self.temporary(self.height());
            self.push(result);
        }
    }
}
