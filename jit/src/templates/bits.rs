//! Shifts, rotations and counts of bits.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_lower::Operand;

use super::Compiler;
use super::integer::is_wide;
use crate::abi::{RAX, RCX, RDX};

impl Compiler<'_> {
    /// The hardware takes a count modulo the width, as the opcodes do.
    pub(super) fn shift(&mut self, opcode: Opcode, target: u8, a: Operand, count: Operand) {
        let (wide, rotates) = (is_wide(opcode), matches!(opcode, Rol | Ror | Rol64 | Ror64));
        let constant = count.constant().map(|n| (n % if wide { 64 } else { 32 }) as i8);
        match constant {
            Some(0) => return self.load_sized(wide, target, a),
            Some(1..=3) if let (Shl, Some(a)) = (opcode, self.register(a).filter(|&a| a != target)) => {
                return match constant {
                    Some(1) => x64!(self.asm ; lea Rd(target), [Rq(a) + Rq(a)]),
                    Some(2) => x64!(self.asm ; lea Rd(target), [Rq(a) * 4]),
                    _ => x64!(self.asm ; lea Rd(target), [Rq(a) * 8]),
                };
            }
            None if self.features.bits && !rotates => {
                let (a, count) = (self.in_register(a, RAX), self.in_register(count, RCX));
                return match opcode {
                    Shl | Shl64 => sized!(self.asm, wide, $r ; shlx $r(target), $r(a), $r(count)),
                    Shr | Shr64 => sized!(self.asm, wide, $r ; shrx $r(target), $r(a), $r(count)),
                    _ => sized!(self.asm, wide, $r ; sarx $r(target), $r(a), $r(count)),
                };
            }
            None => self.load(RCX, count),
            Some(_) => {}
        }
        self.start_with(wide, target, a);
        macro_rules! shift {
            ($mnemonic:ident) => {
                match (wide, constant) {
                    (true, Some(n)) => x64!(self.asm ; $mnemonic Rq(target), n),
                    (true, None) => x64!(self.asm ; $mnemonic Rq(target), cl),
                    (false, Some(n)) => x64!(self.asm ; $mnemonic Rd(target), n),
                    (false, None) => x64!(self.asm ; $mnemonic Rd(target), cl),
                }
            };
        }
        match opcode {
            Shl | Shl64 => shift!(shl),
            Shr | Shr64 => shift!(shr),
            Rol | Rol64 => shift!(rol),
            Ror | Ror64 => shift!(ror),
            _ => shift!(sar),
        }
    }

    pub(super) fn count_bits(&mut self, opcode: Opcode, target: u8, a: Operand) {
        let (wide, source) = (is_wide(opcode), self.in_register(a, RAX));
        let bits = if wide { 64 } else { 32 };
        match (opcode, self.features.bits) {
            (Clz | Clz64, true) => sized!(self.asm, wide, $r ; lzcnt $r(target), $r(source)),
            (Ctz | Ctz64, true) => sized!(self.asm, wide, $r ; tzcnt $r(target), $r(source)),
            (Popcnt | Popcnt64, true) => sized!(self.asm, wide, $r ; popcnt $r(target), $r(source)),
            // A scan gives nothing for zero, so the answer for that is moved in.
            (Clz | Clz64, false) => sized!(self.asm, wide, $r
                ; mov ecx, 2 * bits - 1 ; bsr $r(target), $r(source) ; cmovz Rd(target), ecx ; xor Rd(target), bits - 1
            ),
            (Ctz | Ctz64, false) => {
                sized!(self.asm, wide, $r ; mov ecx, bits ; bsf $r(target), $r(source) ; cmovz Rd(target), ecx)
            }
            // Each round clears the lowest set bit.
            (Popcnt | Popcnt64, false) => sized!(self.asm, wide, $r
                ; mov $r(RCX), $r(source) ; xor Rd(target), Rd(target) ; jrcxz BYTE >done
                ; next: ; add Rd(target), 1 ; lea rdx, [rcx - 1] ; and $r(RCX), $r(RDX) ; jnz BYTE <next
                ; done:
            ),
            _ => unreachable!("{opcode:?} has no template"),
        }
    }
}
