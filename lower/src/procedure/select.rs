//! Chooses the operations for instructions that do not bear on control. It looks back one step, to join an operation
//! with the one that has just computed its operand.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_bytecode::{Instruction, Kind};
use lockstep_runtime::{Width, arithmetic};

use super::build::Builder;
use crate::Operand::{self, Imm, Value};
use crate::passes::fuse;
use crate::translate::fold;
use crate::translate::pushed_constants;
use crate::{Address, Home, Op, Pass, Test};

impl Builder<'_, '_> {
    pub fn plain(&mut self, instruction: Instruction) {
        let (opcode, n) = (instruction.opcode, instruction.operand());
        match opcode {
            Nop | Break => {}
            Push => self.push(Imm(n as i32 as u64)),
            Constant | Token => match pushed_constants(self.lowering.program, instruction) {
                Some((cell, _)) => self.push(Imm(cell)),
                None => self.refuse(instruction),
            },
            Pop => _ = self.pop(),
            Drop => self.truncate(self.height() - n as i32),
            Dup => self.pick(0),
            Over => self.pick(1),
            Pick => self.pick(n),
            Pick2 => (0..2).for_each(|_| self.pick(n + 1)),
            Put => self.put(n),
            Put2 => (0..2).for_each(|_| self.put(n + 1)),
            Tee => {
                let constant = self.entry(self.height() - 1).constant();
                self.put(n);
                self.push(constant.map_or(self.entry(self.height() - 1 - n as i32), Imm));
            }
            Swap => self.rotate(1),
            Rot => self.rotate(2),
            Slide => self.slide(n, instruction.operands[1]),
            Zeros => {
                self.settle();
                let cells = self.height() as u32..self.height() as u32 + n;
                cells.clone().for_each(|cell| self.emit(Op::Move { dst: Value(cell), src: Imm(0) }));
                self.reset(cells.end as i32);
            }
            Select => self.select(),

            Load => self.compute(|dst| Op::Get { dst, home: Home::Global(n) }),
            Store => {
                let src = self.pop();
                self.emit(Op::Set { home: Home::Global(n), src });
            }
            Read8 | Read8S | Read16 | Read16S | Read32 | Read64 | Peek8 | Peek32 | Peek64 => {
                let index = self.pop();
                let address = self.address(instruction, index, self.height());
                self.compute(|dst| Op::Load { width: Width::of(opcode), dst, address });
            }
            Write8 | Write16 | Write32 | Write64 => {
                let (src, index) = (self.pop(), self.pop());
                let address = self.address(instruction, index, self.height());
                self.emit(Op::Store { width: Width::of(opcode), address, src });
            }
            Poke8 | Poke32 | Poke64 => {
                let (index, src) = (self.pop(), self.pop());
                let address = self.address(instruction, index, self.height() + 1);
                self.emit(Op::Store { width: Width::of(opcode), address, src });
            }
            TabGet => {
                let index = self.pop();
                let index = self.materialise(index, self.height());
                self.compute(|dst| Op::Lookup { dst, table: n, index });
            }

            IsZero => {
                self.push(Imm(0));
                self.binary(Eq);
            }
            _ => match opcode.kind() {
                Kind::Unary => match self.pop() {
                    Imm(a) => self.push(Imm(arithmetic::unary(opcode, a))),
                    a => self.compute(|dst| Op::Unary { opcode, dst, a }),
                },
                Kind::Binary | Kind::Division | Kind::Compare => self.binary(opcode),
                Kind::Service => self.service(instruction),
                Kind::Special => unreachable!("no procedure has {opcode:?}"),
            },
        }
    }

    /// Brings the entry at this depth to the top.
    fn rotate(&mut self, depth: u32) {
        self.pick(depth);
        for cell in (0..depth).rev() {
            self.pick(cell + 1);
            self.put(cell + 2);
        }
        self.put(0);
    }

    fn address(&mut self, access: Instruction, index: Operand, slot: i32) -> Address {
        Address::of(access, index, self.lowering.layout.memory, |index| self.materialise(index, slot))
    }

    fn binary(&mut self, mut opcode: Opcode) {
        let (mut b, mut a) = (self.pop(), self.pop());
        match (a, b) {
            (Imm(a), Imm(b)) if arithmetic::trap(opcode, a, b).is_none() => {
                return self.push(Imm(arithmetic::binary(opcode, a, b)));
            }
            (Imm(_), _) if opcode.commutes() => (a, b) = (b, a),
            _ => {}
        }
        if let Some((cheaper, cell)) = b.constant().and_then(|cell| fold::cheaper(opcode, cell)) {
            (opcode, b) = (cheaper, Imm(cell));
        }
        if b.constant().is_some_and(|cell| fold::needs_care(opcode, cell)) {
            b = self.materialise(b, self.height() + 1);
        }
        if b.constant().is_some() {
            a = self.materialise(a, self.height());
        }
        let dst = self.temporary(self.height());
        let mut terms = [(a, b), (b, a)].into_iter().filter(|_| matches!(opcode, Add | Add64) && a != b);
        let fused = terms.find_map(|(term, other)| fuse::add(opcode, dst, self.fusible(term)?, other));
        if fused.is_some() {
            self.body.items.pop();
        }
        self.emit(fused.unwrap_or(Op::Binary { opcode, dst, a, b }));
        self.push(dst);
    }

    /// The last operation, if it computed this operand and may become part of the next.
    fn fusible(&mut self, operand: Operand) -> Option<Op> {
        let fuses = self.lowering.options.runs(Pass::Fuse);
        self.producer(operand).filter(|_| fuses).map(|item| item.step.op)
    }

    fn select(&mut self) {
        let has_registers = self.lowering.registers.integer > 0;
        let Some(test) = self.pop_test(has_registers) else {
            let is_set = self.pop() != Imm(0);
            return if is_set { _ = self.pop() } else { self.slide(1, 1) };
        };
        let (mut b, mut a) = (self.pop(), self.pop());
        for (arm, slot) in [&mut a, &mut b].into_iter().zip(self.height()..) {
            if !has_registers && arm.constant().is_some_and(|cell| i32::try_from(cell as i64).is_err()) {
                *arm = self.materialise(*arm, slot);
            }
        }
        self.compute(|dst| Op::Select { dst, test, a, b });
    }

    /// Pops a flag, unless it is a constant, and gives the test that it is not zero. That takes in the steps that have
    /// just made the flag: all that it can if `compares`, and otherwise those that leave it a test against zero.
    pub fn pop_test(&mut self, compares: bool) -> Option<Test> {
        self.entry(self.height() - 1).value()?;
        let mut test = Test { opcode: Ne64, a: self.pop(), b: Imm(0), when: true };
        while let Some(op) =
            self.fusible(test.a).filter(|_| matches!(test.opcode, Ne | Ne64) && test.b == Imm(0))
        {
            let when = test.when;
            test = match op {
                Op::Unary { opcode: Wrap, a, .. } => Test { opcode: Ne, a, ..test },
                Op::Binary { opcode: opcode @ (Eq | Ne), a, b: Imm(0), .. } => {
                    Test { opcode: Ne, a, when: when == (opcode == Ne), ..test }
                }
                Op::Binary { opcode: And, a, b, .. } if compares => Test { opcode: Opcode::Test, a, b, when },
                Op::Binary { opcode, a, b, .. } if compares && opcode.kind() == Kind::Compare => {
                    Test { opcode, a, b, when }
                }
                // These extend a sign, so their upper half says nothing more.
                Op::Load { width, .. } if width != Width::Cell => return Some(Test { opcode: Ne, ..test }),
                _ if op.opcode().is_some_and(fold::gives_narrow) => return Some(Test { opcode: Ne, ..test }),
                _ => break,
            };
            self.body.items.pop();
        }
        Some(test)
    }
}
