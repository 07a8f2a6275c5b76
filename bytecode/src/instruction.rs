//! One instruction: its encoding and its stack effect.

use std::fmt;

use crate::{Effect, Opcode, Operand};

/// An opcode with its operands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Instruction {
    /// What it does.
    pub opcode: Opcode,
    /// As many as the opcode has, then zeros.
    pub operands: [u32; 2],
}

impl Instruction {
    /// An instruction with one operand.
    pub const fn new(opcode: Opcode, operand: u32) -> Self {
        Self { opcode, operands: [operand, 0] }
    }

    /// Reads the instruction that `bytes` start with, unless its opcode is unknown or it is cut short.
    #[inline(always)]
    pub fn decode(bytes: &[u8]) -> Option<Self> {
        let (&first, rest) = bytes.split_first()?;
        let opcode = Opcode::from_byte(first)?;
        let size = opcode.size() - 1;
        // Reading both operands and masking them takes no jump that depends on the opcode.
        let both = match rest.first_chunk() {
            Some(&both) => u64::from_le_bytes(both),
            None => {
                rest.get(..size as usize)?.iter().rev().fold(0, |both, &byte| both << 8 | u64::from(byte))
            }
        };
        let both = both & !u64::MAX.unbounded_shl(8 * size);
        Some(Instruction { opcode, operands: [both as u32, (both >> 32) as u32] })
    }

    /// Appends its bytes to `code`.
    #[inline]
    pub fn encode(self, code: &mut Vec<u8>) {
        let (end, [[a, b, c, d], [e, f, g, h]]) =
            (code.len() + self.opcode.size() as usize, self.operands.map(u32::to_le_bytes));
        code.extend_from_slice(&[self.opcode as u8, a, b, c, d, e, f, g, h]);
        code.truncate(end);
    }

    /// The first operand.
    #[inline]
    pub const fn operand(self) -> u32 {
        self.operands[0]
    }

    /// The offset that it jumps to or calls, if it names one.
    pub fn target(self) -> Option<u32> {
        (self.opcode.operands() == [Operand::Target]).then_some(self.operand())
    }

    /// What it does to the heights of the stacks.
    #[inline(always)]
    pub const fn effect(self) -> Effect {
        self.opcode.effect_with(self.operands)
    }
}

impl From<Opcode> for Instruction {
    fn from(opcode: Opcode) -> Self {
        Self::new(opcode, 0)
    }
}

impl fmt::Display for Instruction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.opcode.mnemonic())?;
        for (kind, operand) in self.opcode.operands().iter().zip(self.operands) {
            match kind {
                Operand::Integer => write!(f, " {}", operand as i32)?,
                _ => write!(f, " {operand}")?,
            }
        }
        Ok(())
    }
}

/// What `TRAP` reports. Saved files hold positions in this list.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs, reason = "each is the trap of its name")]
pub enum Complaint {
    Unreachable,
    IntegerOverflow,
    InvalidConversion,
    OutOfMemory,
}

impl Complaint {
    /// All of them, in the order of their numbers.
    pub const ALL: &[Complaint] =
        &[Self::Unreachable, Self::IntegerOverflow, Self::InvalidConversion, Self::OutOfMemory];
}

macro_rules! math_functions {
    ($($name:ident $method:ident,)*) => {
        /// What `FMATH` computes. Saved files hold positions in this list.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum MathFunction { $(#[doc = concat!("[`f64::", stringify!($method), "`]")] $name,)* }

        impl MathFunction {
            /// All of them, in the order of their numbers.
            pub const ALL: &[MathFunction] = &[$(MathFunction::$name,)*];

            /// Its value at `x`.
            pub fn at(self, x: f64) -> f64 {
                match self { $(MathFunction::$name => x.$method(),)* }
            }
        }
    };
}

math_functions! {
    Exp exp, ExpM1 exp_m1, Ln ln, Ln1P ln_1p, Log10 log10, Asin asin, Acos acos, Atan atan,
    Sinh sinh, Cosh cosh, Tanh tanh, Asinh asinh, Acosh acosh, Atanh atanh,
}
