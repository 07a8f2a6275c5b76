//! Arithmetic on doubles and singles. A single is in the low 32 bits of wherever it is.

use dynasmrt::DynamicLabel;
use lockstep_bytecode::Family;
use lockstep_bytecode::Opcode::{self, *};
use lockstep_lower::Operand;
use lockstep_runtime::arithmetic::{CANONICAL_NAN, CANONICAL_SINGLE_NAN};

use super::Compiler;
use crate::abi::{XMM_A, XMM_B};

/// Assembles `mnemonic xmm, operand`, with the first mnemonic if `single` and otherwise with the second.
macro_rules! sse {
    ($compiler:expr, $single:expr, $ss:ident $sd:ident $xmm:expr, $operand:expr) => {
        if $single { sse!($compiler, $ss $xmm, DWORD $operand) } else { sse!($compiler, $sd $xmm, QWORD $operand) }
    };
    ($compiler:expr, $mnemonic:ident $xmm:expr, $size:ident $operand:expr) => {
        match $operand {
            Operand::Slot(slot) => x64!($compiler.asm ; $mnemonic Rx($xmm), $size [rbx + 8 * slot]),
            Operand::Imm(bits) => {
                let constant = $compiler.constant(bits);
                x64!($compiler.asm ; $mnemonic Rx($xmm), $size [=>constant])
            }
            operand => {
                let source = $compiler.in_float(operand, XMM_B);
                x64!($compiler.asm ; $mnemonic Rx($xmm), Rx(source))
            }
        }
    };
}
pub(super) use sse;

pub(super) fn is_single(opcode: Opcode) -> bool {
    opcode.family() == Family::Single
}

pub(super) fn float_target(dst: Operand) -> u8 {
    if let Operand::Float(xmm) = dst { xmm } else { XMM_A }
}

impl Compiler<'_> {
    /// A constant in the pool after the unit.
    pub(super) fn constant(&mut self, bits: u64) -> DynamicLabel {
        *self.constants.entry(bits).or_insert_with(|| self.asm.new_dynamic_label())
    }

    pub(super) fn load_float(&mut self, xmm: u8, operand: Operand) {
        match operand {
            Operand::Float(source) if source == xmm => {}
            Operand::Float(source) => x64!(self.asm ; movaps Rx(xmm), Rx(source)),
            Operand::Imm(0) => x64!(self.asm ; xorps Rx(xmm), Rx(xmm)),
            _ if let Some(register) = self.register(operand) => x64!(self.asm ; movq Rx(xmm), Rq(register)),
            _ => sse!(self, movsd xmm, QWORD operand),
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
        let (single, target) =
            (is_single(opcode), if dst == b && a != b { XMM_A } else { float_target(dst) });
        self.load_float(target, a);
        match opcode {
            FAdd | SAdd => sse!(self, single, addss addsd target, b),
            FSub | SSub => sse!(self, single, subss subsd target, b),
            FMul | SMul => sse!(self, single, mulss mulsd target, b),
            FDiv | SDiv => sse!(self, single, divss divsd target, b),
            FMin | FMax => self.extreme(opcode, target, b),
            _ => unreachable!("{opcode:?} has no template"),
        }
        self.give_canonical(single, dst, target);
    }

    /// `minsd` and `maxsd` are right only for unequal numbers. Equal ones may be the two zeros, and a sum keeps a NaN.
    fn extreme(&mut self, opcode: Opcode, target: u8, b: Operand) {
        let b = self.in_float(b, XMM_B);
        x64!(self.asm ; ucomisd Rx(target), Rx(b) ; jne BYTE >unequal ; jp BYTE >nan);
        match opcode {
            FMin => {
                x64!(self.asm ; orps Rx(target), Rx(b) ; jmp BYTE >done ; unequal: ; minsd Rx(target), Rx(b))
            }
            _ => {
                x64!(self.asm ; andps Rx(target), Rx(b) ; jmp BYTE >done ; unequal: ; maxsd Rx(target), Rx(b))
            }
        }
        x64!(self.asm ; jmp BYTE >done ; nan: ; addsd Rx(target), Rx(b) ; done:);
    }

    pub(super) fn float_unary(&mut self, opcode: Opcode, dst: Operand, a: Operand) {
        let (single, target) = (is_single(opcode), float_target(dst));
        let sign: u64 = if single { 1 << 31 } else { 1 << 63 };
        match opcode {
            FSqrt | SSqrt => {
                self.load_float(target, a);
                sse!(self, single, sqrtss sqrtsd target, Operand::Float(target));
                self.give_canonical(single, dst, target);
            }
            FNeg | SNeg | FAbs | SAbs => {
                self.load_float(target, a);
                if let FNeg | SNeg = opcode {
                    self.load_float(XMM_B, Operand::Imm(sign));
                    x64!(self.asm ; xorps Rx(target), Rx(XMM_B));
                } else {
                    self.load_float(XMM_B, Operand::Imm(!sign));
                    x64!(self.asm ; andps Rx(target), Rx(XMM_B));
                }
                self.give_float(single, dst, target);
            }
            _ => self.convert(opcode, dst, a),
        }
    }

    pub(super) fn give_canonical(&mut self, single: bool, dst: Operand, xmm: u8) {
        if !self.step.loose {
            let nan = self.constant(if single { CANONICAL_SINGLE_NAN.into() } else { CANONICAL_NAN });
            let (stub, back) = (self.asm.new_dynamic_label(), self.asm.new_dynamic_label());
            sse!(self, single, ucomiss ucomisd xmm, Operand::Float(xmm));
            x64!(self.asm ; jp =>stub ; =>back);
            self.out_of_line(move |asm| x64!(asm ; =>stub ; movsd Rx(xmm), QWORD [=>nan] ; jmp =>back));
        }
        self.give_float(single, dst, xmm);
    }

    /// Stores a result. A single has its bits extended, if anything could tell.
    pub(super) fn give_float(&mut self, single: bool, dst: Operand, xmm: u8) {
        if single && !self.step.narrow {
            let target = self.target(dst);
            x64!(self.asm ; movd Rd(target), Rx(xmm) ; movsxd Rq(target), Rd(target));
            self.store(dst, target);
        } else {
            self.copy(dst, Operand::Float(xmm));
        }
    }
}
