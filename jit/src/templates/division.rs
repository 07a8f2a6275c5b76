//! Division. A constant divisor becomes a shift or a multiplication, by the method of Granlund and Montgomery.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_lower::Operand;

use super::Compiler;
use super::integer::is_wide;
use crate::abi::{RAX, RCX, RDX};

/// For a divisor of at least 2 and dividends of `bits` bits: `x / divisor` is `x * factor >> (bits + shift)`.
fn reciprocal(divisor: u64, bits: u32) -> (u64, i8) {
    let shift = (divisor - 1).ilog2() + 1;
    (((1_u128 << (bits + shift)) / u128::from(divisor) + 1) as u64, shift as i8)
}

impl Compiler<'_> {
    pub(super) fn divide(&mut self, opcode: Opcode, dst: Operand, a: Operand, b: Operand) {
        if let UDiv | UMod | UDiv64 | UMod64 = opcode {
            return self.divide_unsigned(opcode, dst, a, b);
        }
        let (wide, floored) = (is_wide(opcode), matches!(opcode, FloorDiv64 | FloorMod64));
        let wants_remainder = matches!(opcode, Mod | Mod64 | FloorMod64);
        let constant = b.constant().map(|cell| if wide { cell as i64 } else { i64::from(cell as i32) });
        let Some(divisor) = constant.filter(|&divisor| divisor > 0 || !floored) else {
            self.divide_in_hardware(opcode, a, b);
            return self.give(wide, dst, if wants_remainder { RDX } else { RAX });
        };

        // From here on all is in 64 bits, so the result has its sign extended already.
        let mut dividend = self.in_register(a, RCX);
        if !wide {
            x64!(self.asm ; movsxd rcx, Rd(dividend));
            dividend = RCX;
        }
        match i32::try_from(divisor) {
            _ if self.step.natural => self.quotient_of_natural(wide, dividend, divisor as u64),
            _ if floored => self.quotient_rounded_down(dividend, divisor as u64),
            Ok(small @ 1..) if small & (small - 1) == 0 => x64!(self.asm
                ; lea rdx, [Rq(dividend) + small - 1]
                ; test Rq(dividend), Rq(dividend)
                ; cmovns rdx, Rq(dividend)
                ; sar rdx, small.trailing_zeros() as i8
            ),
            _ => self.quotient_toward_zero(wide, dividend, divisor),
        }
        if !wants_remainder {
            return self.give_whole(dst, RDX);
        }
        self.load(RAX, Operand::Imm(divisor.wrapping_neg() as u64));
        let target = self.target(dst);
        x64!(self.asm ; imul rdx, rax);
        self.add_scaled(true, target, RDX, dividend, 1);
        self.give_whole(dst, target);
    }

    fn divide_unsigned(&mut self, opcode: Opcode, dst: Operand, a: Operand, b: Operand) {
        let (wide, wants_remainder) = (is_wide(opcode), matches!(opcode, UMod | UMod64));
        let Some(divisor) = b.constant().map(|cell| if wide { cell } else { (cell as u32).into() }) else {
            let (divisor, exit) = (self.in_register(b, RCX), self.exit());
            self.load(RAX, a);
            sized!(self.asm, wide, $r ; test $r(divisor), $r(divisor) ; jz =>exit ; xor edx, edx ; div $r(divisor));
            return self.give(wide, dst, if wants_remainder { RDX } else { RAX });
        };
        self.load_sized(wide, RCX, a);
        if wide {
            // The factor has 65 bits, and the addition stands for its top one.
            let shift = (divisor - 1).ilog2() + 1;
            let factor = (((1_u128 << shift) - u128::from(divisor)) << 64) / u128::from(divisor) + 1;
            x64!(self.asm
                ; mov rax, QWORD factor as i64 ; mul rcx
                ; mov rax, rcx ; sub rax, rdx ; shr rax, 1 ; add rdx, rax ; shr rdx, shift as i8 - 1
            );
        } else {
            x64!(self.asm ; mov rax, QWORD (u64::MAX / divisor + 1) as i64 ; mul rcx);
        }
        if wants_remainder {
            self.load(RAX, Operand::Imm(divisor));
            sized!(self.asm, wide, $r ; imul $r(RDX), $r(RAX) ; sub $r(RCX), $r(RDX));
        }
        self.give(wide, dst, if wants_remainder { RCX } else { RDX });
    }

    /// Leaves the quotient in `rdx`, for a dividend that is not negative.
    fn quotient_of_natural(&mut self, wide: bool, dividend: u8, divisor: u64) {
        let (factor, shift) = reciprocal(divisor, if wide { 63 } else { 31 });
        if wide {
            x64!(self.asm ; mov rax, QWORD factor as i64 ; mul Rq(dividend) ; shr rdx, shift - 1);
        } else {
            x64!(self.asm ; mov edx, factor as i32 ; imul rdx, Rq(dividend) ; shr rdx, 31 + shift);
        }
    }

    /// Leaves the quotient in `rdx`.
    fn quotient_toward_zero(&mut self, wide: bool, dividend: u8, divisor: i64) {
        let (factor, shift) = reciprocal(divisor.unsigned_abs(), if wide { 63 } else { 31 });
        if wide {
            // The factor has its top bit set, so `imul` takes it for 2^64 less, and the addition makes up for that.
            x64!(self.asm ; mov rax, QWORD factor as i64 ; imul Rq(dividend) ; add rdx, Rq(dividend) ; sar rdx, shift - 1);
        } else {
            x64!(self.asm ; mov edx, factor as i32 ; imul rdx, Rq(dividend) ; sar rdx, 31 + shift);
        }
        x64!(self.asm ; mov rax, Rq(dividend) ; shr rax, 63 ; add rdx, rax);
        if divisor < 0 {
            x64!(self.asm ; neg rdx);
        }
    }

    /// Leaves the quotient in `rdx`. For a negative dividend it is the complement of the complement's quotient.
    fn quotient_rounded_down(&mut self, dividend: u8, divisor: u64) {
        let (factor, shift) = reciprocal(divisor, 63);
        x64!(self.asm
            ; mov rdx, Rq(dividend) ; sar rdx, 63 ; xor rdx, Rq(dividend)
            ; mov rax, QWORD factor as i64 ; mul rdx ; shr rdx, shift - 1
            ; mov rax, Rq(dividend) ; sar rax, 63 ; xor rdx, rax
        );
    }

    /// Leaves the quotient in `rax` and the remainder in `rdx`.
    fn divide_in_hardware(&mut self, opcode: Opcode, a: Operand, b: Operand) {
        let (wide, floored) = (is_wide(opcode), matches!(opcode, FloorDiv64 | FloorMod64));
        let (divisor, done) = (self.in_register(b, RCX), self.asm.new_dynamic_label());
        self.load(RAX, a);
        if b.constant().is_none() {
            // One test finds both 0 and -1. The hardware would fault on MIN / -1.
            let (exit, special) = (self.exit(), self.asm.new_dynamic_label());
            x64!(self.asm ; lea rdx, [Rq(divisor) + 1]);
            sized!(self.asm, wide, $r ; cmp $r(RDX), 1 ; jbe =>special);
            self.out_of_line(move |asm| {
                sized!(asm, wide, $r ; =>special ; je =>exit ; xor edx, edx ; neg $r(RAX));
                if let Quot | Quot64 = opcode {
                    x64!(asm ; jo =>exit);
                }
                x64!(asm ; jmp =>done);
            });
        }
        if wide {
            x64!(self.asm ; cqo ; idiv Rq(divisor))
        } else {
            x64!(self.asm ; cdq ; idiv Rd(divisor))
        }
        if floored {
            // A remainder whose sign is not the divisor's belongs to a quotient that was rounded up.
            let rounded_up = self.asm.new_dynamic_label();
            x64!(self.asm ; xor rdx, Rq(divisor) ; js =>rounded_up ; xor rdx, Rq(divisor));
            self.out_of_line(move |asm| {
                x64!(asm ; =>rounded_up ; xor rdx, Rq(divisor) ; jz =>done ; add rdx, Rq(divisor) ; dec rax ; jmp =>done);
            });
        }
        x64!(self.asm ; =>done);
    }
}
