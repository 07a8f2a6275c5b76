//! What follows from an opcode's row in the table.

use crate::{Edition, Family, Kind, Opcode};

impl Opcode {
    /// The opcode with this mnemonic, in any letter case.
    pub fn from_mnemonic(name: &str) -> Option<Opcode> {
        Self::ALL.iter().copied().find(|opcode| opcode.mnemonic().eq_ignore_ascii_case(name))
    }

    /// The first edition that has it.
    #[inline]
    pub const fn edition(self) -> Edition {
        match self as u8 {
            0x01..=0x1E | 0x20..=0x22 | 0x28..=0x2C | 0x2F..=0x3A | 0x40 | 0x41 | 0x43..=0x46 => {
                Edition::First
            }
            0x48..=0x4D | 0x50..=0x54 | 0x56 | 0x60..=0x92 | 0xB0..=0xBA | 0xBC..=0xCB | 0xFF => {
                Edition::First
            }
            _ => Edition::Second,
        }
    }

    /// Whether the next instruction can run after it, if only when a call has returned.
    #[inline]
    pub const fn falls_through(self) -> bool {
        use Opcode::*;
        !matches!(self, Jmp | Switch | Ret | Trap | Halt | Undefined)
    }

    /// Whether its operands are doubles.
    #[inline(always)]
    pub const fn reads_floats(self) -> bool {
        use Opcode::*;
        matches!(self.family(), Family::Float) && !matches!(self, IToF | UToF) || matches!(self, FToS)
    }

    /// Whether its result is a double.
    #[inline(always)]
    pub const fn gives_float(self) -> bool {
        use Opcode::*;
        let gives_integer = matches!(self.kind(), Kind::Compare) || matches!(self, FToI | FToU | FToI32);
        matches!(self.family(), Family::Float) && !gives_integer || matches!(self, SToF)
    }

    /// Whether its operands are singles.
    #[inline]
    pub const fn reads_singles(self) -> bool {
        use Opcode::*;
        matches!(self.family(), Family::Single) && !matches!(self, FToS | IToS | UToS)
    }

    /// Whether its result is a single.
    #[inline]
    pub const fn gives_single(self) -> bool {
        matches!(self.family(), Family::Single)
            && !matches!(self.kind(), Kind::Compare)
            && !matches!(self, Opcode::SToF)
    }

    /// Whether it reads only the low 32 bits of its operands.
    #[inline]
    pub const fn reads_low_halves(self) -> bool {
        matches!(self.family(), Family::Int32) || self.reads_singles() || matches!(self, Opcode::UWrap)
    }

    /// Whether it changes only the sign of a float, and so passes the bits of a NaN on.
    #[inline]
    pub const fn keeps_nan(self) -> bool {
        matches!(self, Opcode::FNeg | Opcode::FAbs | Opcode::SNeg | Opcode::SAbs)
    }

    /// Whether its two operands can change places.
    #[inline]
    pub const fn commutes(self) -> bool {
        use Opcode::*;
        matches!(self, Add | Mul | And | Or | Xor | Eq | Ne | FAdd | FMul | FEq | FNe)
            || matches!(self, Add64 | Mul64 | And64 | Or64 | Xor64 | Eq64 | Ne64 | Test64)
            || matches!(self, Min64 | Max64 | MulHigh | UMulHigh)
            || matches!(self, Test | FMin | FMax | SAdd | SMul | SEq)
    }
}
