//! Getting operands to where an instruction wants them, and results to where they belong.

use lockstep_lower::{Home, Operand};

use super::Compiler;
use crate::abi::{GLOBALS, RAX, RCX, SIDE, SP};

/// What can be the second operand of most integer instructions.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Register(u8),
    /// At this many bytes from the stack pointer.
    Memory(i32),
    Immediate(i32),
}

/// Assembles `mnemonic register, source`, in 64 bits if `wide` and otherwise in 32.
macro_rules! alu {
    ($asm:expr, $wide:expr, $mnemonic:ident $register:expr, $source:expr) => {
        match ($wide, $source) {
            (true, Source::Register(source)) => x64!($asm ; $mnemonic Rq($register), Rq(source)),
            (true, Source::Memory(offset)) => x64!($asm ; $mnemonic Rq($register), [rbx + offset]),
            (true, Source::Immediate(n)) => x64!($asm ; $mnemonic Rq($register), DWORD n),
            (false, Source::Register(source)) => x64!($asm ; $mnemonic Rd($register), Rd(source)),
            (false, Source::Memory(offset)) => x64!($asm ; $mnemonic Rd($register), [rbx + offset]),
            (false, Source::Immediate(n)) => x64!($asm ; $mnemonic Rd($register), DWORD n),
        }
    };
}
pub(super) use alu;

/// A constant that an instruction can hold, to be sign-extended.
pub(super) fn immediate(operand: Operand) -> Option<i32> {
    i32::try_from(operand.constant()? as i64).ok()
}

impl Compiler<'_> {
    /// The machine register that an operand is, if it is an integer one.
    pub(super) fn register(&self, operand: Operand) -> Option<u8> {
        if let Operand::Reg(number) = operand { Some(self.registers[usize::from(number)]) } else { None }
    }

    /// The register to compute a result in.
    pub(super) fn target(&self, dst: Operand) -> u8 {
        self.register(dst).unwrap_or(RAX)
    }

    /// Puts an operand in a register. Like every move here, it leaves the flags alone.
    pub(super) fn load(&mut self, register: u8, operand: Operand) {
        match operand {
            Operand::Imm(cell) if cell <= u32::MAX.into() => x64!(self.asm ; mov Rd(register), cell as i32),
            _ if let Some(n) = immediate(operand) => x64!(self.asm ; mov Rq(register), DWORD n),
            Operand::Imm(cell) => x64!(self.asm ; mov Rq(register), QWORD cell as i64),
            Operand::Slot(slot) => self.read(Operand::Imm(0), register, SP, 8 * slot),
            Operand::Float(xmm) => x64!(self.asm ; movq Rq(register), Rx(xmm)),
            _ => self.register(operand).into_iter().for_each(|source| self.move_register(register, source)),
        }
    }

    pub(super) fn move_register(&mut self, to: u8, from: u8) {
        if to != from {
            x64!(self.asm ; mov Rq(to), Rq(from));
        }
    }

    /// `to = from + n`, in the shortest encoding. A tight loop is faster for fitting one cache line.
    pub(super) fn add_constant(&mut self, to: u8, from: u8, n: i32) {
        match (to == from, i8::try_from(n)) {
            (_, Ok(0)) => self.move_register(to, from),
            (true, Ok(n)) => x64!(self.asm ; add Rq(to), BYTE n),
            (true, Err(_)) => x64!(self.asm ; add Rq(to), n),
            (false, Ok(n)) => x64!(self.asm ; lea Rq(to), [BYTE Rq(from) + n]),
            (false, Err(_)) => x64!(self.asm ; lea Rq(to), [Rq(from) + n]),
        }
    }

    /// The register that holds an operand: its own, or else `scratch`.
    pub(super) fn in_register(&mut self, operand: Operand, scratch: u8) -> u8 {
        let register = self.register(operand).unwrap_or(scratch);
        self.load(register, operand);
        register
    }

    /// An operand as the source of an instruction of this width, through `scratch` if it has to be.
    pub(super) fn source(&mut self, wide: bool, operand: Operand, scratch: u8) -> Source {
        match operand {
            Operand::Slot(slot) => Source::Memory(8 * slot),
            Operand::Imm(cell) if !wide || immediate(operand).is_some() => Source::Immediate(cell as i32),
            _ => Source::Register(self.in_register(operand, scratch)),
        }
    }

    /// Puts what a register holds in `dst`.
    pub(super) fn store(&mut self, dst: Operand, register: u8) {
        match dst {
            Operand::Slot(slot) => self.write_register(SP, 8 * slot, register),
            Operand::Float(xmm) => x64!(self.asm ; movq Rx(xmm), Rq(register)),
            _ => self.move_register(self.target(dst), register),
        }
    }

    /// Reads a cell of memory into `dst`, or only into `scratch` if `dst` is a constant.
    pub(super) fn read(&mut self, dst: Operand, scratch: u8, base: u8, offset: i32) {
        let register = self.register(dst).unwrap_or(scratch);
        match (dst, i8::try_from(offset)) {
            (Operand::Float(xmm), _) => x64!(self.asm ; movsd Rx(xmm), [Rq(base) + offset]),
            (_, Ok(offset)) => x64!(self.asm ; mov Rq(register), [BYTE Rq(base) + offset]),
            (_, Err(_)) => x64!(self.asm ; mov Rq(register), [Rq(base) + offset]),
        }
        if let Operand::Slot(_) = dst {
            self.store(dst, register);
        }
    }

    /// Writes a cell of memory, through `rcx` if it has to be.
    pub(super) fn write(&mut self, base: u8, offset: i32, src: Operand) {
        match (src, immediate(src)) {
            (_, Some(n)) => x64!(self.asm ; mov QWORD [Rq(base) + offset], n),
            (Operand::Float(xmm), _) => x64!(self.asm ; movsd [Rq(base) + offset], Rx(xmm)),
            _ => {
                let register = self.in_register(src, RCX);
                self.write_register(base, offset, register);
            }
        }
    }

    fn write_register(&mut self, base: u8, offset: i32, register: u8) {
        match i8::try_from(offset) {
            Ok(offset) => x64!(self.asm ; mov [BYTE Rq(base) + offset], Rq(register)),
            Err(_) => x64!(self.asm ; mov [Rq(base) + offset], Rq(register)),
        }
    }

    pub(super) fn copy(&mut self, dst: Operand, src: Operand) {
        match dst {
            Operand::Slot(slot) => self.write(SP, 8 * slot, src),
            Operand::Float(xmm) => self.load_float(xmm, src),
            _ => self.load(self.target(dst), src),
        }
    }

    pub(super) fn get(&mut self, dst: Operand, home: Home) {
        let (base, offset) = locate(home);
        self.read(dst, RAX, base, offset);
    }

    pub(super) fn set(&mut self, home: Home, src: Operand) {
        let (base, offset) = locate(home);
        self.write(base, offset, src);
    }
}

/// The register that a home is reached through, and its offset.
fn locate(home: Home) -> (u8, i32) {
    match home {
        Home::Slot(slot) => (SP, 8 * slot),
        Home::Side(slot) => (SIDE, 8 * slot),
        Home::Global(index) => (GLOBALS, 8 * index as i32),
    }
}
