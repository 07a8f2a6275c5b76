//! The stack form: each instruction becomes one operation, which reads and writes the stack in memory.

use lockstep_bytecode::{Instruction, Kind, Opcode, tag};
use lockstep_runtime::Width;

use super::Translator;
use super::register_form::{narrow_parameters, pushed_constants};
use crate::Operand::{Imm, Slot};
use crate::{Address, Home, Indexing, Op, StackId, Test};

impl Translator<'_, '_> {
    pub(super) fn in_stack_form(&mut self, instruction: Instruction) {
        use Opcode::*;
        let (opcode, effect) = (instruction.opcode, instruction.effect());
        // The cells that the instruction needs start at `base`, and so do those that it leaves.
        let (top, base) = (self.top(), self.top() - effect.pops as i32);
        let side_base = self.state.tops[1] - effect.side_pops as i32;
        let (first, second) = (Slot(base), Slot(base + 1));
        let address = |slot| Address { index: Some(slot), mode: Indexing::Bytes, offset: 0 };

        let op = match opcode {
            _ if let Some(constants) = pushed_constants(self.lowering.program, instruction) => {
                match constants {
                    (cell, None) => Op::Move { dst: first, src: Imm(cell) },
                    (payload, Some(tag)) => {
                        Op::Move2 { dst: [base, base + 1], src: [Imm(payload), Imm(tag)] }
                    }
                }
            }
            Jmp => return,
            Jz | Jnz => return self.refuse_jump(opcode),
            Host => return self.call_host(instruction),
            Nop | Break | Pop | Drop | Leave => Op::Nop,
            Dup | Over | Pick => Op::Move { dst: Slot(top), src: first },
            Put | Tee => Op::Move { dst: first, src: Slot(top - 1) },
            Pick2 => Op::Move2 { dst: [top, top + 1], src: [first, second] },
            Put2 => Op::Move2 { dst: [base, base + 1], src: [Slot(top - 2), Slot(top - 1)] },
            Swap => Op::Move2 { dst: [base, base + 1], src: [second, first] },
            Rot => Op::Rotate { slot: base },
            Zeros => Op::Clear { slot: base, count: effect.pushes as i32 },
            Slide => {
                let kept = (base..).zip(top - effect.pushes as i32..top);
                self.emit_several(kept.map(|(to, from)| Op::Move { dst: Slot(to), src: Slot(from) }))
            }
            Proc => {
                let slots = narrow_parameters(self.lowering.program, instruction.operand())
                    .map(|depth| Slot(top - 1 - depth));
                self.emit_several(slots.map(|slot| Op::Unary { opcode: Wrap, dst: slot, a: slot }))
            }
            Select => {
                let test = self::Test { opcode: Ne64, a: Slot(top - 1), b: Imm(0), when: true };
                Op::Select { dst: first, test, a: first, b: second }
            }
            Bool => Op::Move { dst: second, src: Imm(tag::BOOL) },

            Load => Op::Get { dst: first, home: Home::Global(instruction.operand()) },
            Store => Op::Set { home: Home::Global(instruction.operand()), src: first },
            FromSide | GetLocal => Op::Get { dst: first, home: Home::Side(side_base) },
            ToSide | SetLocal => Op::Set { home: Home::Side(side_base), src: first },
            Enter => {
                let locals = side_base..side_base + effect.side_pushes as i32;
                locals.for_each(|local| self.emit(Op::Set { home: Home::Side(local), src: Imm(0) }));
                Op::Nop
            }
            Peek8 | Peek32 | Peek64 => {
                Op::Load { width: Width::of(opcode), dst: first, address: address(first) }
            }
            Poke8 | Poke32 | Poke64 => {
                Op::Store { width: Width::of(opcode), address: address(second), src: first }
            }
            Read8 | Read8S | Read16 | Read16S | Read32 | Read64 => Op::Load {
                width: Width::of(opcode),
                dst: first,
                address: Address::low(first, instruction.operand()),
            },
            Write8 | Write16 | Write32 | Write64 => Op::Store {
                width: Width::of(opcode),
                address: Address::low(first, instruction.operand()),
                src: second,
            },
            TabGet => Op::Lookup { dst: first, table: instruction.operand(), index: first },

            _ => match opcode.kind() {
                Kind::Unary => Op::Unary { opcode, dst: first, a: first },
                Kind::Binary | Kind::Division | Kind::Compare => {
                    Op::Binary { opcode, dst: first, a: first, b: second }
                }
                Kind::Service => return self.call_service(instruction),
                Kind::Special => unreachable!("{opcode:?} has no stack form"),
            },
        };

        if matches!(op, Op::Load { .. } | Op::Store { .. } | Op::Lookup { .. })
            || opcode.kind() == Kind::Division
        {
            self.emit_fallible(op);
        } else {
            self.emit(op);
        }
        self.state.grow(StackId::Data, effect.pushes as i32 - effect.pops as i32);
        self.state.grow(StackId::Side, effect.side_pushes as i32 - effect.side_pops as i32);
        self.checkpoint = None;
    }

    /// Emits all but the last of the operations for an instruction that works on any number of cells, and gives that one.
    fn emit_several(&mut self, ops: impl Iterator<Item = Op>) -> Op {
        let mut ops: Vec<_> = ops.collect();
        let last = ops.pop().unwrap_or(Op::Nop);
        ops.into_iter().for_each(|op| self.emit(op));
        last
    }
}
