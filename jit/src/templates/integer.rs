//! Integer arithmetic, but for division.

use lockstep_bytecode::Family;
use lockstep_bytecode::Opcode::{self, *};
use lockstep_lower::Operand;

use super::Compiler;
use super::operands::{Source, alu, immediate};
use crate::abi::{RAX, RCX, RDX};

pub(super) fn is_wide(opcode: Opcode) -> bool {
    opcode.family() != Family::Int32
}

impl Compiler<'_> {
    /// Stores a result, and first extends the sign of a 32-bit one if anything could tell.
    pub(super) fn give(&mut self, wide: bool, dst: Operand, register: u8) {
        if wide || self.step.loose {
            return self.store(dst, register);
        }
        let target = self.target(dst);
        x64!(self.asm ; movsxd Rq(target), Rd(register));
        self.store(dst, target);
    }

    pub(super) fn integer_unary(&mut self, opcode: Opcode, dst: Operand, a: Operand) {
        let target = self.target(dst);
        self.load(target, a);
        match opcode {
            Neg | Neg64 => x64!(self.asm ; neg Rq(target)),
            Not | Not64 => x64!(self.asm ; not Rq(target)),
            Abs64 => x64!(self.asm ; mov rcx, Rq(target) ; neg rcx ; cmovns Rq(target), rcx),
            Wrap => {}
            _ => unreachable!("{opcode:?} has no template"),
        }
        self.give(is_wide(opcode), dst, target);
    }

    pub(super) fn integer_binary(&mut self, opcode: Opcode, dst: Operand, a: Operand, b: Operand) {
        let (a, b) = if opcode.commutes() && (dst == b || a.constant().is_some()) { (b, a) } else { (a, b) };
        let wide = is_wide(opcode);
        // x86 overwrites its first operand, so the result cannot start out where the second is.
        let target = if dst == b && a != b { RAX } else { self.target(dst) };
        match opcode {
            MulHigh | UMulHigh => return self.multiply_high(opcode, dst, a, b),
            Shl | Shr | Sar | Shl64 | Shr64 | Sar64 => self.shift(opcode, target, a, b),
            Min64 | Max64 => self.choose(opcode, target, a, b),
            _ => {
                let source = self.source(wide, b, RCX);
                self.combine(opcode, target, a, source);
            }
        }
        // A 32-bit instruction clears the upper half, which is right for a result that is not negative.
        self.give(wide || self.step.natural, dst, target);
    }

    fn combine(&mut self, opcode: Opcode, target: u8, a: Operand, b: Source) {
        // With a constant, `lea` and `imul` can write a third register, which saves a move.
        match (opcode, b) {
            (Add | Add64, Source::Immediate(n)) => {
                let a = self.in_register(a, target);
                return self.add_constant(target, a, n);
            }
            (Mul | Mul64, Source::Immediate(n)) => {
                let a = self.in_register(a, target);
                return self.multiply(target, a, n);
            }
            _ => self.load(target, a),
        }
        let wide = is_wide(opcode);
        match (opcode, b) {
            (Add | Add64, _) => alu!(self.asm, wide, add target, b),
            (Sub | Sub64, _) => alu!(self.asm, wide, sub target, b),
            (And | And64, _) => alu!(self.asm, wide, and target, b),
            (Or | Or64, _) => alu!(self.asm, wide, or target, b),
            (Xor | Xor64, _) => alu!(self.asm, wide, xor target, b),
            (Mul | Mul64, Source::Register(b)) => x64!(self.asm ; imul Rq(target), Rq(b)),
            (Mul | Mul64, Source::Memory(offset)) => x64!(self.asm ; imul Rq(target), [rbx + offset]),
            _ => unreachable!("{opcode:?} has no template"),
        }
    }

    fn multiply(&mut self, target: u8, a: u8, factor: i32) {
        match factor {
            2 => x64!(self.asm ; lea Rq(target), [Rq(a) + Rq(a)]),
            3 => x64!(self.asm ; lea Rq(target), [Rq(a) + Rq(a) * 2]),
            5 => x64!(self.asm ; lea Rq(target), [Rq(a) + Rq(a) * 4]),
            9 => x64!(self.asm ; lea Rq(target), [Rq(a) + Rq(a) * 8]),
            _ if factor > 0 && factor & (factor - 1) == 0 => {
                self.move_register(target, a);
                x64!(self.asm ; shl Rq(target), factor.trailing_zeros() as i8);
            }
            _ => x64!(self.asm ; imul Rq(target), Rq(a), factor),
        }
    }

    pub(super) fn multiply_add(&mut self, wide: bool, dst: Operand, a: Operand, factor: i32, b: Operand) {
        let (target, a) = (self.target(dst), self.in_register(a, RAX));
        match (factor, immediate(b)) {
            (2 | 4 | 8, None) => match (factor, self.in_register(b, RCX)) {
                (2, b) => x64!(self.asm ; lea Rq(target), [Rq(b) + Rq(a) * 2]),
                (4, b) => x64!(self.asm ; lea Rq(target), [Rq(b) + Rq(a) * 4]),
                (_, b) => x64!(self.asm ; lea Rq(target), [Rq(b) + Rq(a) * 8]),
            },
            (8, Some(n)) => x64!(self.asm ; lea Rq(target), [Rq(a) * 8 + n]),
            (_, Some(n)) => {
                self.multiply(target, a, factor);
                self.add_constant(target, target, n);
            }
            // Beside a power of two, a shift and an addition can run side by side. That halves the wait in `h * 31 + c`.
            (3.., None)
                if let Some(power) =
                    [factor as u32 - 1, factor as u32 + 1].into_iter().find(|n| n.is_power_of_two()) =>
            {
                self.load(RCX, b);
                if power < factor as u32 {
                    x64!(self.asm ; add rcx, Rq(a))
                } else {
                    x64!(self.asm ; sub rcx, Rq(a))
                }
                self.move_register(target, a);
                x64!(self.asm ; shl Rq(target), power.ilog2() as i8 ; add Rq(target), rcx);
            }
            (_, None) => {
                self.multiply(RAX, a, factor);
                let b = self.in_register(b, RCX);
                x64!(self.asm ; lea Rq(target), [rax + Rq(b)]);
            }
        }
        self.give(wide, dst, target);
    }

    /// The hardware takes a count modulo the width, as the opcodes do.
    fn shift(&mut self, opcode: Opcode, target: u8, a: Operand, count: Operand) {
        if count.constant().is_none() {
            self.load(RCX, count);
        }
        self.load(target, a);
        macro_rules! shift {
            ($mnemonic:ident) => {
                match (is_wide(opcode), count.constant()) {
                    (true, Some(n)) => x64!(self.asm ; $mnemonic Rq(target), (n % 64) as i8),
                    (true, None) => x64!(self.asm ; $mnemonic Rq(target), cl),
                    (false, Some(n)) => x64!(self.asm ; $mnemonic Rd(target), (n % 32) as i8),
                    (false, None) => x64!(self.asm ; $mnemonic Rd(target), cl),
                }
            };
        }
        match opcode {
            Shl | Shl64 => shift!(shl),
            Shr | Shr64 => shift!(shr),
            _ => shift!(sar),
        }
    }

    fn choose(&mut self, opcode: Opcode, target: u8, a: Operand, b: Operand) {
        let b = self.in_register(b, RCX);
        self.load(target, a);
        x64!(self.asm ; cmp Rq(target), Rq(b));
        if opcode == Min64 {
            x64!(self.asm ; cmovg Rq(target), Rq(b))
        } else {
            x64!(self.asm ; cmovl Rq(target), Rq(b))
        }
    }

    fn multiply_high(&mut self, opcode: Opcode, dst: Operand, a: Operand, b: Operand) {
        let b = self.in_register(b, RCX);
        self.load(RAX, a);
        if opcode == MulHigh {
            x64!(self.asm ; imul Rq(b))
        } else {
            x64!(self.asm ; mul Rq(b))
        }
        self.store(dst, RDX);
    }
}
