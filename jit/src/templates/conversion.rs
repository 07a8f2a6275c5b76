//! Conversions among integers, singles and doubles, and rounding.

use lockstep_bytecode::Opcode::{self, *};
use lockstep_lower::Operand::{self, Imm};

use super::Compiler;
use super::float::{float_target, is_single, sse};
use crate::abi::{RAX, XMM_A, XMM_B};

impl Compiler<'_> {
    pub(super) fn convert(&mut self, opcode: Opcode, dst: Operand, a: Operand) {
        let target = float_target(dst);
        match opcode {
            IToF | IToS | UToF | UToS => {
                self.integer_to_float(opcode, target, a);
                return self.give_float(is_single(opcode), dst, target);
            }
            FToI | FToI32 => return self.truncate(opcode == FToI, dst, a),
            FToU => return self.truncate_unsigned(dst, a),
            _ => self.load_float(target, a),
        }
        match opcode {
            SToF => x64!(self.asm ; cvtss2sd Rx(target), Rx(target)),
            FToS => x64!(self.asm ; cvtsd2ss Rx(target), Rx(target)),
            _ if !self.features.rounding => self.round_plainly(opcode, target),
            FNearest => x64!(self.asm ; roundsd Rx(target), Rx(target), 8),
            FFloor => x64!(self.asm ; roundsd Rx(target), Rx(target), 9),
            FCeil => x64!(self.asm ; roundsd Rx(target), Rx(target), 10),
            FTrunc => x64!(self.asm ; roundsd Rx(target), Rx(target), 11),
            _ => unreachable!("{opcode:?} has no template"),
        }
        self.give_canonical(opcode == FToS, dst, target);
    }

    fn integer_to_float(&mut self, opcode: Opcode, target: u8, a: Operand) {
        let (single, integer) = (is_single(opcode), self.in_register(a, RAX));
        let convert = |compiler: &mut Self, integer: u8| match single {
            true => x64!(compiler.asm ; cvtsi2ss Rx(target), Rq(integer)),
            false => x64!(compiler.asm ; cvtsi2sd Rx(target), Rq(integer)),
        };
        // The conversion keeps part of its target, and would wait for whatever wrote that last.
        x64!(self.asm ; xorps Rx(target), Rx(target));
        convert(self, integer);
        if let UToF | UToS = opcode {
            // One with its top bit set is halved, with its lowest bit kept for the rounding, and then doubled.
            x64!(self.asm
                ; test Rq(integer), Rq(integer) ; jns BYTE >done
                ; mov ecx, Rd(integer) ; and ecx, 1 ; mov rax, Rq(integer) ; shr rax, 1 ; or rax, rcx
            );
            convert(self, RAX);
            sse!(self, single, addss addsd target, Operand::Float(target));
            x64!(self.asm ; done:);
        }
    }

    /// The hardware gives MIN for whatever does not fit. That is right only for large negative numbers.
    fn truncate(&mut self, wide: bool, dst: Operand, a: Operand) {
        let (source, [unusual, done]) =
            (self.in_float(a, XMM_A), [(); 2].map(|()| self.asm.new_dynamic_label()));
        sized!(self.asm, wide, $r ; cvttsd2si $r(RAX), Rx(source) ; cmp $r(RAX), 1 ; jo =>unusual ; =>done);
        self.out_of_line(move |asm| {
            sized!(asm, wide, $r
                ; =>unusual ; xorps Rx(XMM_B), Rx(XMM_B) ; ucomisd Rx(source), Rx(XMM_B)
                ; jp BYTE >nan ; jb =>done ; not $r(RAX) ; jmp =>done
                ; nan: ; xor eax, eax ; jmp =>done
            )
        });
        self.give(wide, dst, RAX);
    }

    /// A number from 2^63 up is converted less that much.
    fn truncate_unsigned(&mut self, dst: Operand, a: Operand) {
        let half = self.constant((-(i64::MIN as f64)).to_bits());
        self.load_float(XMM_A, a);
        x64!(self.asm
            ; xor ecx, ecx ; ucomisd Rx(XMM_A), QWORD [=>half] ; jae BYTE >large
            ; cvttsd2si rax, Rx(XMM_A) ; test rax, rax ; cmovs rax, rcx ; jmp BYTE >done
            ; large: ; subsd Rx(XMM_A), QWORD [=>half] ; cvttsd2si rax, Rx(XMM_A)
            ; not rcx ; btc rax, 63 ; cmovc rax, rcx
            ; done:
        );
        self.store(dst, RAX);
    }

    /// Rounds by way of an integer. What does not fit one is whole already, or a NaN. A result has its operand's sign.
    fn round_plainly(&mut self, opcode: Opcode, xmm: u8) {
        match opcode {
            FNearest => x64!(self.asm ; cvtsd2si rax, Rx(xmm)),
            _ => x64!(self.asm ; cvttsd2si rax, Rx(xmm)),
        }
        x64!(self.asm ; cmp rax, 1 ; jo >done ; cvtsi2sd Rx(XMM_B), rax);
        match opcode {
            FFloor => x64!(self.asm ; ucomisd Rx(xmm), Rx(XMM_B) ; sbb rax, 0 ; cvtsi2sd Rx(XMM_B), rax),
            FCeil => x64!(self.asm ; ucomisd Rx(XMM_B), Rx(xmm) ; adc rax, 0 ; cvtsi2sd Rx(XMM_B), rax),
            _ => {}
        }
        self.load(RAX, Imm(1 << 63));
        x64!(self.asm ; movq rcx, Rx(xmm) ; and rcx, rax ; movq Rx(xmm), rcx ; orps Rx(xmm), Rx(XMM_B) ; done:);
    }
}
