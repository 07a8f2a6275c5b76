//! A program: code and the tables that its operands index.
//!
//! Any bytes are a program. What is wrong with them traps when it is executed, not before.
//! Code and tables only grow, so whatever an engine has compiled stays right as a program is extended.

use std::collections::HashMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

use crate::{DebugInfo, Edition, Instruction, Interface, Opcode, Signature, Structure};

/// The bytes that memory grows by at a time.
pub const PAGE: u64 = 1 << 16;

/// The execution token of function `f` is `TOKEN_BASE + f`, which no small number or address is.
pub const TOKEN_BASE: u64 = 0x7000_0000;

/// An entry of the constant pool.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Constant {
    /// A 64-bit integer.
    Int(i64),
    /// The bits of a double.
    Float(u64),
    /// A string, or the name of a variable.
    String(Box<str>),
}

impl Constant {
    /// What `CONSTANT` pushes. A string has no single cell.
    pub fn cell(&self) -> Option<u64> {
        match *self {
            Constant::Int(n) => Some(n as u64),
            Constant::Float(bits) => Some(bits),
            Constant::String(_) => None,
        }
    }
}

/// Code that can be called through a token or a function value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Function {
    /// Where it starts.
    pub offset: u32,
    /// How many arguments `CALLVALUE` must bring. `CALLTOKEN` ignores it.
    pub arity: u32,
}

/// A function that the host provides.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Import {
    /// The name that the host knows it by.
    pub name: String,
    /// Cells that it pops. Engines take both counts as a forecast, and stay right if the host differs.
    pub pops: u8,
    /// Cells that it pushes.
    pub pushes: u8,
}

/// Bytes that linear memory starts out with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Segment {
    /// The address of the first.
    pub address: u32,
    /// The contents.
    pub bytes: Vec<u8>,
}

/// A table of cells, as it starts out.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Table {
    /// How many cells it has.
    pub size: u32,
    /// How many it may grow to.
    pub most: u32,
    /// Its first cells. The others are zero.
    pub cells: Vec<u64>,
}

impl Table {
    /// The most cells that a table can have.
    pub const MAX: u32 = 10_000_000;
}

/// The language that a program was written in, which decides what its result is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Language {
    /// The result is the top cell.
    #[default]
    Assembly,
    /// The result is the top value.
    Monkey,
    /// There is no result.
    Forth,
    /// The code at offset 0 only sets the program up. Its work is done by calls of what its [`Interface`] exports.
    WebAssembly,
}

/// The sizes that a program asks for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Limits {
    /// Cells on the data stack.
    pub stack: u32,
    /// Return addresses.
    pub returns: u32,
    /// Cells on the side stack.
    pub side: u32,
    /// Global cells.
    pub globals: u32,
    /// Bytes of linear memory.
    pub memory: u32,
}

/// A size that a program cannot have.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[allow(missing_docs, reason = "the messages explain the fields")]
pub enum LimitError {
    /// It is beyond [`Limits::MAX`], or a limit like it.
    #[error("the program asks for {asked} {what}, and the limit is {most}")]
    Beyond { what: &'static str, asked: u64, most: u64 },
    /// The system would not give it.
    #[error("the program asks for {asked} {what}, and the system refuses that much memory")]
    Refused { what: &'static str, asked: u64 },
}

impl Limits {
    /// The most that a program can have.
    pub const MAX: Limits =
        Limits { stack: 1 << 26, returns: 1 << 22, side: 1 << 24, globals: 1 << 24, memory: 0x6000_0000 };

    /// Refuses sizes beyond [`MAX`](Self::MAX).
    pub fn check(self) -> Result<(), LimitError> {
        let sizes = [
            ("stack cells", self.stack, Self::MAX.stack),
            ("return addresses", self.returns, Self::MAX.returns),
            ("side stack cells", self.side, Self::MAX.side),
            ("global cells", self.globals, Self::MAX.globals),
            ("bytes of memory", self.memory, Self::MAX.memory),
        ];
        match sizes.into_iter().find(|(_, asked, most)| asked > most) {
            Some((what, asked, most)) => {
                Err(LimitError::Beyond { what, asked: asked.into(), most: most.into() })
            }
            None => Ok(()),
        }
    }
}

impl Default for Limits {
    /// The sizes of the "Lab 4" machine, with a side stack and a little memory.
    fn default() -> Self {
        Limits { stack: 1024, returns: 256, side: 1024, globals: 256, memory: 1 << 16 }
    }
}

/// A number that no other program has, a clone included.
#[derive(Debug)]
struct Revision(u64);

impl Default for Revision {
    fn default() -> Self {
        static NEXT: AtomicU64 = AtomicU64::new(1);
        Revision(NEXT.fetch_add(1, Ordering::Relaxed))
    }
}

impl Clone for Revision {
    fn clone(&self) -> Self {
        Self::default()
    }
}

/// Bytecode with its tables. It starts at offset 0.
#[derive(Clone, Debug, Default)]
pub struct Program {
    code: Vec<u8>,
    edition: Edition,
    /// A bit for each offset at which an instruction starts.
    starts: Vec<u64>,
    /// Where the next instruction will start. That is past the end if the last one is cut short.
    next_start: usize,
    /// A bit for each opcode in the code.
    opcodes: [u64; 4],
    constants: Vec<Constant>,
    /// For each constant the index of the first that equals it, and the way to find that for a string.
    originals: Vec<u32>,
    texts: HashMap<Box<str>, u32>,
    functions: Vec<Function>,
    imports: Vec<Import>,
    revision: Revision,
    pub(crate) structure: OnceLock<Option<Structure>>,
    /// What memory starts out with.
    pub data: Vec<Segment>,
    /// The most pages that `MEMGROW` makes of memory, if that is fewer than [`MAX_PAGES`](Self::MAX_PAGES).
    pub most_pages: Option<u32>,
    /// Bytes that `MEMINIT` can copy to memory.
    pub blobs: Vec<Arc<[u8]>>,
    /// What the tables start out as.
    pub tables: Vec<Table>,
    /// What `PROC` and `CALLREF` name. Two are the same only if they have the same index.
    pub signatures: Vec<Signature>,
    /// What it asks of its host and offers it.
    pub interface: Interface,
    /// The sizes of the machine that it needs.
    pub limits: Limits,
    /// What its source was.
    pub language: Language,
    /// Lines and names.
    pub debug: DebugInfo,
}

impl Program {
    /// The most bytes of code that a program can have.
    pub const MAX_CODE: usize = 1 << 30;
    /// The most pages that memory can grow to: all that a 32-bit address reaches.
    pub const MAX_PAGES: u32 = 1 << 16;

    /// A program with no code yet, to which the opcodes of later editions are invalid instructions.
    pub fn of_edition(edition: Edition) -> Self {
        Program { edition, ..Self::default() }
    }

    /// The same for a program that has its tables already.
    pub fn set_edition(&mut self, edition: Edition) {
        assert!(self.code.is_empty(), "the edition decides where instructions start");
        self.edition = edition;
    }

    /// Refuses sizes beyond [`Limits::MAX`] and [`Table::MAX`].
    pub fn check_limits(&self) -> Result<(), LimitError> {
        match self.tables.iter().map(|table| table.size).find(|&size| size > Table::MAX) {
            Some(size) => Err(LimitError::Beyond {
                what: "cells in a table",
                asked: size.into(),
                most: Table::MAX.into(),
            }),
            None => self.limits.check(),
        }
    }

    /// Adds bytes at the end of the code.
    pub fn extend_code(&mut self, bytes: &[u8]) {
        self.append_code(bytes.to_vec());
    }

    /// The same, with no copy if they are the first.
    pub(crate) fn append_code(&mut self, mut bytes: Vec<u8>) {
        if self.code.is_empty() {
            self.code = bytes
        } else {
            self.code.append(&mut bytes)
        }
        self.starts.resize(self.code.len().div_ceil(64), 0);
        self.structure.take();
        let (mut start, mut seen) = (self.next_start, [false; 256]);
        while let Some(&byte) = self.code.get(start) {
            self.starts[start / 64] |= 1 << (start % 64);
            seen[usize::from(byte)] = true;
            start += self.opcode(byte).map_or(1, Opcode::size) as usize;
        }
        self.next_start = start;
        for byte in (0..=u8::MAX).filter(|&byte| seen[usize::from(byte)]) {
            self.opcodes[usize::from(byte / 64)] |= u64::from(self.opcode(byte).is_some()) << (byte % 64);
        }
    }

    #[inline]
    fn opcode(&self, byte: u8) -> Option<Opcode> {
        Opcode::from_byte(byte).filter(|&opcode| self.knows(opcode))
    }

    /// The set of opcodes that it may use.
    pub fn edition(&self) -> Edition {
        self.edition
    }

    /// Whether its edition has this opcode.
    #[inline]
    pub fn knows(&self, opcode: Opcode) -> bool {
        opcode.is_in(self.edition)
    }

    /// The signature of the procedure that starts at `offset`, if one does.
    #[inline]
    pub fn signature_at(&self, offset: u32) -> Option<u32> {
        let first = self.instruction(offset).filter(|first| first.opcode == Opcode::Proc);
        first.filter(|_| self.is_target(offset)).map(Instruction::operand)
    }

    /// The encoded instructions.
    #[inline]
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    /// Whether any instruction has this opcode.
    #[inline]
    pub fn uses(&self, opcode: Opcode) -> bool {
        self.opcodes[opcode as usize / 64] >> (opcode as u8 % 64) & 1 == 1
    }

    /// The offset just past the code. Reaching it ends the program.
    #[inline]
    pub fn end(&self) -> u32 {
        self.code.len() as u32
    }

    /// Whether control may go to `offset`: the start of an instruction, or the end.
    #[inline]
    pub fn is_target(&self, offset: u32) -> bool {
        offset == self.end()
            || self.starts.get(offset as usize / 64).is_some_and(|bits| bits >> (offset % 64) & 1 == 1)
    }

    /// The instruction at `offset`, if a whole and known one is there.
    #[inline(always)]
    pub fn instruction(&self, offset: u32) -> Option<Instruction> {
        Instruction::decode(self.code.get(offset as usize..)?).filter(|found| self.knows(found.opcode))
    }

    /// Where the `JMP` at `offset` goes, if that is where one of a `SWITCH`'s is.
    #[inline]
    pub fn table_entry(&self, offset: u64) -> Option<u32> {
        let offset = u32::try_from(offset).ok().filter(|&offset| self.is_target(offset))?;
        self.instruction(offset).filter(|entry| entry.opcode == Opcode::Jmp).map(Instruction::operand)
    }

    /// Each offset at which an instruction starts, with the instruction if it is valid.
    pub fn instructions(&self) -> impl Iterator<Item = (u32, Option<Instruction>)> {
        (0..self.end())
            .filter(|&offset| self.is_target(offset))
            .map(|offset| (offset, self.instruction(offset)))
    }

    /// The constant pool.
    #[inline]
    pub fn constants(&self) -> &[Constant] {
        &self.constants
    }

    /// The function table.
    pub fn functions(&self) -> &[Function] {
        &self.functions
    }

    /// The function with this index, which a program may have computed.
    #[inline]
    pub fn function(&self, index: u64) -> Option<Function> {
        self.functions.get(usize::try_from(index).ok()?).copied()
    }

    /// The host functions that `HOST` can name.
    pub fn imports(&self) -> &[Import] {
        &self.imports
    }

    /// Adds to the pool, and gives the index.
    pub fn add_constant(&mut self, constant: Constant) -> u32 {
        let index = self.constants.len() as u32;
        self.originals.push(match &constant {
            Constant::String(text) => *self.texts.entry(text.clone()).or_insert(index),
            _ => index,
        });
        append(&mut self.constants, constant)
    }

    /// The index of the first string in the pool that has the same text as this one.
    #[inline]
    pub fn original(&self, index: u32) -> u32 {
        self.originals[index as usize]
    }

    /// Adds to the function table, and gives the index.
    pub fn add_function(&mut self, function: Function) -> u32 {
        append(&mut self.functions, function)
    }

    /// Adds to the imports, and gives the index.
    pub fn add_import(&mut self, import: Import) -> u32 {
        append(&mut self.imports, import)
    }

    /// Points a function at other code. Engines then compile everything anew, so this should be rare.
    pub fn retarget(&mut self, function: u32, offset: u32) {
        self.functions[function as usize].offset = offset;
        self.revision = Revision::default();
    }

    /// Stays the same for as long as this program only grows. Engines key their compiled code on it.
    #[inline]
    pub fn revision(&self) -> u64 {
        self.revision.0
    }
}

fn append<T>(table: &mut Vec<T>, entry: T) -> u32 {
    table.push(entry);
    table.len() as u32 - 1
}
