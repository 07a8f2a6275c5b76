//! Getting operands to where an instruction wants them, and results to where they belong.

use lockstep_lower::{Home, Operand};

use super::Compiler;
use crate::abi::{GLOBALS, RAX, RCX, SIDE, SP, field};

/// The most slots that are cleared without a loop.
const MAX_UNROLLED: i32 = 16;

/// What can be the second operand of most integer instructions.
#[derive(Clone, Copy)]
pub(super) enum Source {
    Register(u8),
    /// At this many bytes from the stack pointer.
    Memory(i32),
    Immediate(i32),
}

impl Source {
    /// The source, with its offset or constant as a byte if that will hold it.
    pub fn shortened(self) -> (Source, Option<i8>) {
        match self {
            Source::Register(_) => (self, None),
            Source::Memory(n) | Source::Immediate(n) => (self, i8::try_from(n).ok()),
        }
    }
}

/// Assembles `mnemonic register, source`, in 64 bits if `wide` and otherwise in 32.
macro_rules! alu {
    ($asm:expr, $wide:expr, $mnemonic:ident $register:expr, $source:expr) => {
        match ($wide, $source.shortened()) {
            (true, (Source::Register(source), _)) => x64!($asm ; $mnemonic Rq($register), Rq(source)),
            (true, (Source::Memory(_), Some(offset))) => x64!($asm ; $mnemonic Rq($register), [BYTE rbx + offset]),
            (true, (Source::Memory(offset), _)) => x64!($asm ; $mnemonic Rq($register), [rbx + offset]),
            (true, (Source::Immediate(_), Some(n))) => x64!($asm ; $mnemonic Rq($register), BYTE n.into()),
            (true, (Source::Immediate(n), _)) => x64!($asm ; $mnemonic Rq($register), DWORD n),
            (false, (Source::Register(source), _)) => x64!($asm ; $mnemonic Rd($register), Rd(source)),
            (false, (Source::Memory(_), Some(offset))) => x64!($asm ; $mnemonic Rd($register), [BYTE rbx + offset]),
            (false, (Source::Memory(offset), _)) => x64!($asm ; $mnemonic Rd($register), [rbx + offset]),
            (false, (Source::Immediate(_), Some(n))) => x64!($asm ; $mnemonic Rd($register), BYTE n.into()),
            (false, (Source::Immediate(n), _)) => x64!($asm ; $mnemonic Rd($register), DWORD n),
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

    /// The same if `wide`. Otherwise it puts the low half there, with zeros above it.
    pub(super) fn load_sized(&mut self, wide: bool, register: u8, operand: Operand) {
        match operand {
            _ if wide => self.load(register, operand),
            Operand::Imm(cell) => x64!(self.asm ; mov Rd(register), cell as i32),
            Operand::Slot(slot @ -16..16) => x64!(self.asm ; mov Rd(register), [BYTE rbx + 8 * slot as i8]),
            Operand::Slot(slot) => x64!(self.asm ; mov Rd(register), [rbx + 8 * slot]),
            Operand::Float(xmm) => x64!(self.asm ; movd Rd(register), Rx(xmm)),
            _ => self
                .register(operand)
                .into_iter()
                .for_each(|source| x64!(self.asm ; mov Rd(register), Rd(source))),
        }
    }

    /// A register with the low half of the step's index, and zeros above it: the index's own, or else `rax`.
    pub(super) fn low_half(&mut self, index: Operand) -> u8 {
        self.register(index).filter(|_| self.step.natural).unwrap_or_else(|| {
            self.load_sized(false, RAX, index);
            RAX
        })
    }

    pub(super) fn move_register(&mut self, to: u8, from: u8) {
        if to != from {
            x64!(self.asm ; mov Rq(to), Rq(from));
        }
    }

    pub(super) fn add_constant(&mut self, to: u8, from: u8, n: i32) {
        self.add_sized(true, to, from, n);
    }

    /// `to = from + n`, in the shortest encoding. A tight loop is faster for fitting one cache line.
    pub(super) fn add_sized(&mut self, wide: bool, to: u8, from: u8, n: i32) {
        match (to == from, i8::try_from(n)) {
            (_, Ok(0)) if wide => self.move_register(to, from),
            (true, _) => alu!(self.asm, wide, add to, Source::Immediate(n)),
            (false, Ok(n)) => sized!(self.asm, wide, $r ; lea $r(to), [BYTE Rq(from) + n]),
            (false, Err(_)) => sized!(self.asm, wide, $r ; lea $r(to), [Rq(from) + n]),
        }
    }

    /// `to = base + index * scale`. For registers that it learns only at run time the assembler adds a displacement of zero,
    /// with which a `lea` takes twice as long or more.
    pub(super) fn add_scaled(&mut self, wide: bool, to: u8, base: u8, index: u8, scale: u8) {
        let needs_displacement = |base: u8| base & 7 == 5;
        let (base, index) =
            if scale == 1 && needs_displacement(base) { (index, base) } else { (base, index) };
        let rex = 0x40 | u8::from(wide) << 3 | to >> 3 << 2 | index >> 3 << 1 | base >> 3;
        let mode = u8::from(needs_displacement(base)) << 6 | (to & 7) << 3 | 4;
        self.asm.extend([rex, 0x8D, mode, (scale.ilog2() as u8) << 6 | (index & 7) << 3 | base & 7]);
        self.asm.extend(needs_displacement(base).then_some(0));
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
        let wide = !self.step.narrow || dst.constant().is_some();
        match (dst, i8::try_from(offset)) {
            (Operand::Float(xmm), _) => x64!(self.asm ; movsd Rx(xmm), [Rq(base) + offset]),
            (_, Ok(offset)) if base == SP => {
                sized!(self.asm, wide, $r ; mov $r(register), [BYTE rbx + offset])
            }
            (_, Ok(offset)) => sized!(self.asm, wide, $r ; mov $r(register), [BYTE Rq(base) + offset]),
            (_, Err(_)) => sized!(self.asm, wide, $r ; mov $r(register), [Rq(base) + offset]),
        }
        if let Operand::Slot(_) = dst {
            self.store(dst, register);
        }
    }

    /// Writes a cell of memory, through `rcx` if it has to be.
    pub(super) fn write(&mut self, base: u8, offset: i32, src: Operand) {
        match (src, immediate(src)) {
            (_, Some(n)) if let (SP, Ok(offset)) = (base, i8::try_from(offset)) => {
                x64!(self.asm ; mov QWORD [BYTE rbx + offset], n)
            }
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
            Ok(offset) if base == SP => x64!(self.asm ; mov [BYTE rbx + offset], Rq(register)),
            Ok(offset) => x64!(self.asm ; mov [BYTE Rq(base) + offset], Rq(register)),
            Err(_) => x64!(self.asm ; mov [Rq(base) + offset], Rq(register)),
        }
    }

    pub(super) fn copy(&mut self, dst: Operand, src: Operand) {
        match dst {
            Operand::Slot(slot) => self.write(SP, 8 * slot, src),
            Operand::Float(xmm) => self.load_float(xmm, src),
            _ => self.load_sized(!self.step.narrow, self.target(dst), src),
        }
    }

    pub(super) fn clear(&mut self, slot: i32, count: i32) {
        x64!(self.asm ; xor eax, eax);
        if count <= MAX_UNROLLED {
            (slot..slot + count).for_each(|slot| self.write_register(SP, 8 * slot, RAX));
        } else {
            x64!(self.asm ; mov ecx, count ; next: ; mov [rbx + rcx * 8 + 8 * (slot - 1)], rax ; sub ecx, 1 ; jnz BYTE <next);
        }
    }

    pub(super) fn get(&mut self, dst: Operand, home: Home) {
        let (base, offset) = self.locate(home);
        self.read(dst, RAX, base, offset);
    }

    pub(super) fn set(&mut self, home: Home, src: Operand) {
        let (base, offset) = self.locate(home);
        self.write(base, offset, src);
    }

    /// The register that a home is reached through, which may be `rax`, and its offset.
    fn locate(&mut self, home: Home) -> (u8, i32) {
        match home {
            Home::Slot(slot) => (SP, 8 * slot),
            Home::Side(slot) => (SIDE, 8 * slot),
            Home::Global(index) if self.layout.uses_globals => (GLOBALS, 8 * index as i32),
            Home::Global(index) => {
                x64!(self.asm ; mov rax, [r15 + field!(globals)]);
                (RAX, 8 * index as i32)
            }
        }
    }
}
