//! The register form of the instructions that do not end a node. Most only rearrange the model.

use lockstep_bytecode::{Instruction, Kind, Opcode, Program, TOKEN_BASE, tag};
use lockstep_runtime::{Width, dynamic};

use super::Translator;
use crate::region::Regions;
use crate::{Address, Home, Op, Operand, StackId};

/// The deepest constant `NTH` or `ROLL` that becomes a shuffle.
const MAX_SHUFFLE: u64 = 16;

/// The constants that an instruction pushes, if that is all that it does.
pub(crate) fn pushed_constants(program: &Program, instruction: Instruction) -> Option<(u64, Option<u64>)> {
    let operand = instruction.operand();
    Some(match instruction.opcode {
        Opcode::Push => (operand as i32 as u64, None),
        Opcode::Constant => (program.constants()[operand as usize].cell()?, None),
        Opcode::Token => (TOKEN_BASE + u64::from(operand), None),
        Opcode::Int | Opcode::Literal | Opcode::Null => {
            let value = dynamic::literal(program, instruction);
            (value.payload, Some(value.tag))
        }
        _ => return None,
    })
}

/// The depths of the cells that a `PROC` wraps.
pub(super) fn narrow_parameters(program: &Program, signature: u32) -> impl Iterator<Item = i32> {
    let parameters = program.signatures[signature as usize].parameters.iter().rev();
    (0..).zip(parameters).filter(|(_, kind)| kind.is_narrow()).map(|(depth, _)| depth)
}

impl Translator<'_, '_> {
    pub(super) fn in_register_form(&mut self, instruction: Instruction) {
        use Opcode::*;
        if let Some((cell, tag)) = pushed_constants(self.lowering.program, instruction) {
            return [cell].into_iter().chain(tag).for_each(|cell| self.push(Operand::Imm(cell)));
        }
        let (opcode, n) = (instruction.opcode, instruction.operand() as i32);
        let side = |depth: i32| Home::Side(self.state.tops[1] - 1 - depth);
        let (local, side_top) =
            (side(if matches!(opcode, GetLocal | SetLocal) { n } else { 0 }), self.state.tops[1]);
        match opcode {
            // The graph has dealt with these two.
            Jmp | Ret => {}
            Nop | Break => {}
            Jz | Jnz => self.refuse_jump(opcode),
            Host => self.call_host(instruction),

            Pop => self.discard(1),
            Drop => self.discard(n),
            Dup => self.pick(0),
            Over => self.pick(1),
            Pick => self.pick(n),
            Pick2 => (0..2).for_each(|_| self.pick(n + 1)),
            Put => self.put(n),
            Put2 => (0..2).for_each(|_| self.put(n + 1)),
            Tee => {
                self.pick(0);
                self.put(n + 1);
            }
            Zeros => (0..n).for_each(|_| self.push(Operand::Imm(0))),
            Slide => {
                let kept: Vec<_> = (0..n).map(|_| self.pop()).collect();
                self.discard(instruction.operands[1] as i32);
                kept.into_iter().rev().for_each(|value| self.push(value));
            }
            Select => {
                let (flag, b, a) = (self.pop(), self.pop(), self.pop());
                let chosen = self.choose(flag, a, b);
                self.push(chosen);
            }
            Proc => {
                for depth in narrow_parameters(self.lowering.program, n as u32) {
                    let value = self.peek(depth);
                    let wrapped = self.unary(Wrap, value);
                    self.state.assign(Home::Slot(self.top() - 1 - depth), wrapped);
                }
            }
            Swap => self.roll(1),
            Rot => self.roll(2),
            Nth | Roll if let Some(depth) = self.peek_constant(0).filter(|&depth| depth <= MAX_SHUFFLE) => {
                self.discard(1);
                self.cover(StackId::Data, depth as i32 + 1, 0);
                if opcode == Nth { self.pick(depth as i32) } else { self.roll(depth as i32) }
            }
            Bool => self.push(Operand::Imm(tag::BOOL)),

            Load | GetLocal | FromSide => {
                let value = self.read(if opcode == Load { Home::Global(n as u32) } else { local });
                self.push(value);
                self.state.grow(StackId::Side, -i32::from(opcode == FromSide));
            }
            Store | SetLocal => {
                let value = self.pop();
                self.overwrite(if opcode == Store { Home::Global(n as u32) } else { local }, value);
            }
            ToSide => {
                let value = self.pop();
                self.push_on(StackId::Side, value);
            }
            Enter => (side_top..side_top + n).for_each(|_| self.push_on(StackId::Side, Operand::Imm(0))),
            Leave => self.state.grow(StackId::Side, -n),

            Peek8 | Peek32 | Peek64 | Read8 | Read8S | Read16 | Read16S | Read32 | Read64 => {
                let (width, address) = (Width::of(opcode), self.pop_address(instruction));
                let value =
                    self.compute(Op::Load { width, dst: Operand::Imm(0), address }, address.index.is_some());
                self.push(value);
            }
            Poke8 | Poke32 | Poke64 => {
                let (address, src) = (self.pop_address(instruction), self.pop());
                self.write_memory(Width::of(opcode), address, src);
            }
            Write8 | Write16 | Write32 | Write64 => {
                let (src, address) = (self.pop(), self.pop_address(instruction));
                self.write_memory(Width::of(opcode), address, src);
            }
            TabGet => {
                let index = self.pop();
                let index = self.materialise(index);
                let cell = self.define(Op::Lookup { dst: index, table: n as u32, index }, true);
                self.push(cell);
            }

            _ => match opcode.kind() {
                Kind::Unary => {
                    let a = self.pop();
                    let result = self.unary(opcode, a);
                    self.push(result);
                }
                Kind::Binary | Kind::Division | Kind::Compare => {
                    let (b, a) = (self.pop(), self.pop());
                    let result = self.binary(opcode, a, b);
                    self.push(result);
                }
                Kind::Service => self.dynamic_or_service(instruction),
                Kind::Special => unreachable!("{opcode:?} has no register form"),
            },
        }
    }

    fn pick(&mut self, depth: i32) {
        let value = self.peek(depth);
        self.push(value);
    }

    fn put(&mut self, depth: i32) {
        let value = self.pop();
        self.overwrite(Home::Slot(self.top() - 1 - depth), value);
    }

    fn roll(&mut self, depth: i32) {
        let mut values: Vec<_> = (0..=depth).map(|_| self.pop()).collect();
        values.rotate_right(1);
        values.into_iter().rev().for_each(|value| self.push(value));
    }

    fn write_memory(&mut self, width: Width, address: Address, src: Operand) {
        let store = Op::Store { width, address, src };
        if address.index.is_some() {
            self.emit_fallible(store)
        } else {
            self.emit(store)
        }
        self.wrote(Regions::MEMORY);
        if width == Width::Cell {
            self.remember(Op::Load { width, dst: Operand::Imm(0), address }, src);
        }
    }

    fn pop_address(&mut self, access: Instruction) -> Address {
        let index = self.pop();
        Address::of(access, index, self.lowering.layout.memory, |index| self.materialise(index))
    }

    /// The operand as a value, for an operation that takes no constant there.
    pub(crate) fn materialise(&mut self, operand: Operand) -> Operand {
        match operand {
            Operand::Imm(_) => self.define(Op::Move { dst: operand, src: operand }, false),
            _ => operand,
        }
    }
}
