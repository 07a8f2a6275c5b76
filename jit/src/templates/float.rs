//! Floats, in SSE2.

use dynasmrt::DynamicLabel;
use lockstep_bytecode::Opcode::{self, *};
use lockstep_lower::Operand;
use lockstep_runtime::arithmetic::CANONICAL_NAN;

use super::Compiler;
use crate::abi::{RAX, XMM_A, XMM_B};

/// Assembles `mnemonic xmm, operand`.
macro_rules! sse {
    ($compiler:expr, $mnemonic:ident $xmm:expr, $operand:expr) => {
        match $operand {
            Operand::Slot(slot) => x64!($compiler.asm ; $mnemonic Rx($xmm), QWORD [rbx + 8 * slot]),
            Operand::Imm(bits) => {
                let constant = $compiler.constant(bits);
                x64!($compiler.asm ; $mnemonic Rx($xmm), QWORD [=>constant])
            }
            operand => {
                let source = $compiler.in_float(operand, XMM_B);
                x64!($compiler.asm ; $mnemonic Rx($xmm), Rx(source))
            }
        }
    };
}
pub(super) use sse;

impl Compiler<'_> {
    /// A constant in the pool after the unit.
    pub(super) fn constant(&mut self, bits: u64) -> DynamicLabel {
        *self.constants.entry(bits).or_insert_with(|| self.asm.new_dynamic_label())
    }

    pub(super) fn load_float(&mut self, xmm: u8, operand: Operand) {
        match operand {
            Operand::Float(source) if source == xmm => {}
            Operand::Float(source) => x64!(self.asm ; movaps Rx(xmm), Rx(source)),
            _ if let Some(register) = self.register(operand) => x64!(self.asm ; movq Rx(xmm), Rq(register)),
            _ => sse!(self, movsd xmm, operand),
        }
    }

    /// The float register that holds an operand: its own, or else `scratch`.
    pub(super) fn in_float(&mut self, operand: Operand, scratch: u8) -> u8 {
        let xmm = if let Operand::Float(own) = operand { own } else { scratch };
        self.load_float(xmm, operand);
        xmm
    }

    pub(super) fn float_binary(&mut self, opcode: Opcode, dst: Operand, a: Operand, b: Operand) {
        let (a, b) = if opcode.commutes() && dst == b { (b, a) } else { (a, b) };
        let target = if dst == b && a != b { XMM_A } else { float_target(dst) };
        self.load_float(target, a);
        match opcode {
            FAdd => sse!(self, addsd target, b),
            FSub => sse!(self, subsd target, b),
            FMul => sse!(self, mulsd target, b),
            FDiv => sse!(self, divsd target, b),
            _ => unreachable!("{opcode:?} has no template"),
        }
        self.give_canonical(dst, target);
    }

    pub(super) fn float_unary(&mut self, opcode: Opcode, dst: Operand, a: Operand) {
        let target = float_target(dst);
        match opcode {
            FSqrt => {
                self.load_float(target, a);
                x64!(self.asm ; sqrtsd Rx(target), Rx(target));
                return self.give_canonical(dst, target);
            }
            FNeg => {
                self.load_float(target, a);
                self.load_float(XMM_B, Operand::Imm(1 << 63));
                x64!(self.asm ; xorps Rx(target), Rx(XMM_B));
            }
            IToF => {
                // The conversion keeps half of its target, and would wait for whatever wrote that last.
                let integer = self.in_register(a, RAX);
                x64!(self.asm ; xorps Rx(target), Rx(target) ; cvtsi2sd Rx(target), Rq(integer));
            }
            FToI => return self.truncate(dst, a),
            _ => unreachable!("{opcode:?} has no template"),
        }
        self.copy(dst, Operand::Float(target));
    }

    /// The hardware gives MIN for whatever does not fit. That is right only for large negative numbers.
    fn truncate(&mut self, dst: Operand, a: Operand) {
        let source = self.in_float(a, XMM_A);
        x64!(self.asm
            ; cvttsd2si rax, Rx(source)
            ; cmp rax, 1 ; jno >done
            ; xorps Rx(XMM_B), Rx(XMM_B) ; ucomisd Rx(source), Rx(XMM_B)
            ; jp >nan ; jb >done
            ; not rax ; jmp >done
            ; nan: ; xor eax, eax
            ; done:
        );
        self.store(dst, RAX);
    }

    fn give_canonical(&mut self, dst: Operand, xmm: u8) {
        if !self.step.loose {
            let (stub, back, nan) =
                (self.asm.new_dynamic_label(), self.asm.new_dynamic_label(), self.constant(CANONICAL_NAN));
            x64!(self.asm ; ucomisd Rx(xmm), Rx(xmm) ; jp =>stub ; =>back);
            self.out_of_line(move |asm| x64!(asm ; =>stub ; movsd Rx(xmm), QWORD [=>nan] ; jmp =>back));
        }
        self.copy(dst, Operand::Float(xmm));
    }
}

fn float_target(dst: Operand) -> u8 {
    if let Operand::Float(xmm) = dst { xmm } else { XMM_A }
}
