//! Integer arithmetic, but for division. An operation of 32 bits uses instructions of 32, which leave zeros above their result.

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
        if wide || self.step.loose || self.step.narrow {
            return self.store(dst, register);
        }
        let target = self.target(dst);
        x64!(self.asm ; movsxd Rq(target), Rd(register));
        self.store(dst, target);
    }

    /// Stores a result that has its sign extended already, and first clears its upper half if that is wanted.
    pub(super) fn give_whole(&mut self, dst: Operand, register: u8) {
        match self.register(dst).filter(|_| self.step.narrow) {
            Some(target) => x64!(self.asm ; mov Rd(target), Rd(register)),
            None => self.store(dst, register),
        }
    }

    /// Puts an operand in a register, at least its low half unless `wide`, for an instruction of that width to overwrite.
    pub(super) fn start_with(&mut self, wide: bool, target: u8, a: Operand) {
        if self.register(a) != Some(target) {
            self.load_sized(wide, target, a);
        }
    }

    pub(super) fn integer_unary(&mut self, opcode: Opcode, dst: Operand, a: Operand) {
        let (target, wide) = (self.target(dst), is_wide(opcode));
        match opcode {
            Neg | Neg64 | Not | Not64 | Abs64 => {
                self.start_with(wide, target, a);
                match opcode {
                    Abs64 => x64!(self.asm ; mov rcx, Rq(target) ; neg rcx ; cmovns Rq(target), rcx),
                    Neg | Neg64 => sized!(self.asm, wide, $r ; neg $r(target)),
                    _ => sized!(self.asm, wide, $r ; not $r(target)),
                }
                return self.give(wide, dst, target);
            }
            Wrap => {
                let a = self.in_register(a, target);
                return self.give(false, dst, a);
            }
            UWrap => self.load_sized(false, target, a),
            Wrap8 | Wrap16 => match (opcode, self.in_register(a, target)) {
                (Wrap8, a) => sized!(self.asm, !self.step.narrow, $r ; movsx $r(target), Rb(a)),
                (_, a) => sized!(self.asm, !self.step.narrow, $r ; movsx $r(target), Rw(a)),
            },
            IsZero => return self.flag(Eq, dst, a, Operand::Imm(0)),
            _ => self.count_bits(opcode, target, a),
        }
        self.store(dst, target);
    }

    pub(super) fn integer_binary(&mut self, opcode: Opcode, dst: Operand, a: Operand, b: Operand) {
        let (a, b) = if opcode.commutes() && (dst == b || a.constant().is_some()) { (b, a) } else { (a, b) };
        let wide = is_wide(opcode);
        if let Shl | Shr | Sar | Rol | Ror | Shl64 | Shr64 | Sar64 | Rol64 | Ror64 = opcode {
            self.shift(opcode, self.target(dst), a, b);
            return self.give(wide || self.step.natural, dst, self.target(dst));
        }
        // x86 overwrites its first operand, so the result cannot start out where the second is.
        let target = if dst == b && a != b { RAX } else { self.target(dst) };
        match opcode {
            MulHigh | UMulHigh => return self.multiply_high(opcode, dst, a, b),
            Min64 | Max64 => self.choose(opcode, target, a, b),
            _ => {
                let source = self.source(wide, b, RCX);
                self.combine(opcode, target, a, source);
            }
        }
        // The zeros above a 32-bit result are right for one that is not negative.
        self.give(wide || self.step.natural, dst, target);
    }

    fn combine(&mut self, opcode: Opcode, target: u8, a: Operand, b: Source) {
        let wide = is_wide(opcode);
        // `lea`, `movzx` and `imul` by a constant can write a third register, which saves a move.
        match (opcode, self.register(a), b) {
            (Add | Add64, _, Source::Immediate(n)) => {
                let a = self.in_register(a, target);
                return self.add_sized(wide, target, a, n);
            }
            (Mul | Mul64, _, Source::Immediate(n)) => {
                let a = self.in_register(a, target);
                return self.multiply(wide, target, a, n);
            }
            (Add | Add64, Some(a), Source::Register(b)) if a != target => {
                return self.add_scaled(wide, target, a, b, 1);
            }
            (And | And64, Some(a), Source::Immediate(0xFF)) => {
                return x64!(self.asm ; movzx Rd(target), Rb(a));
            }
            (And | And64, Some(a), Source::Immediate(0xFFFF)) => {
                return x64!(self.asm ; movzx Rd(target), Rw(a));
            }
            _ => self.start_with(wide, target, a),
        }
        match (opcode, b) {
            (Add | Add64, _) => alu!(self.asm, wide, add target, b),
            (Sub | Sub64, _) => alu!(self.asm, wide, sub target, b),
            (And | And64, _) => alu!(self.asm, wide, and target, b),
            (Or | Or64, _) => alu!(self.asm, wide, or target, b),
            (Xor | Xor64, _) => alu!(self.asm, wide, xor target, b),
            (Mul | Mul64, Source::Register(b)) => sized!(self.asm, wide, $r ; imul $r(target), $r(b)),
            (Mul | Mul64, Source::Memory(offset)) => {
                sized!(self.asm, wide, $r ; imul $r(target), [rbx + offset])
            }
            _ => unreachable!("{opcode:?} has no template"),
        }
    }

    fn multiply(&mut self, wide: bool, target: u8, a: u8, factor: i32) {
        match factor {
            2 | 3 | 5 | 9 => self.add_scaled(wide, target, a, a, factor as u8 - 1),
            4.. if factor & (factor - 1) == 0 => {
                self.move_register(target, a);
                sized!(self.asm, wide, $r ; shl $r(target), factor.trailing_zeros() as i8);
            }
            _ => sized!(self.asm, wide, $r ; imul $r(target), $r(a), factor),
        }
    }

    pub(super) fn multiply_add(&mut self, wide: bool, dst: Operand, a: Operand, factor: i32, b: Operand) {
        let (target, a) = (self.target(dst), self.in_register(a, RAX));
        match (factor, if wide { immediate(b) } else { b.constant().map(|cell| cell as i32) }) {
            (2 | 4 | 8, None) => {
                let b = self.in_register(b, RCX);
                self.add_scaled(wide, target, b, a, factor as u8);
            }
            (4, Some(n)) => sized!(self.asm, wide, $r ; lea $r(target), [Rq(a) * 4 + n]),
            (8, Some(n)) => sized!(self.asm, wide, $r ; lea $r(target), [Rq(a) * 8 + n]),
            (_, Some(n)) => {
                self.multiply(wide, target, a, factor);
                self.add_sized(wide, target, target, n);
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
                sized!(self.asm, wide, $r ; shl $r(target), power.ilog2() as i8 ; add $r(target), $r(RCX));
            }
            (_, None) => {
                self.multiply(wide, RAX, a, factor);
                let b = self.in_register(b, RCX);
                self.add_scaled(wide, target, RAX, b, 1);
            }
        }
        self.give(wide, dst, target);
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
