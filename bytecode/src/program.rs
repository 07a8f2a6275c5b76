//! A program: code and the tables that its operands index.
//!
//! Any bytes are a program. What is wrong with them traps when it is executed, not before.
//! Code and tables only grow, so whatever an engine has compiled stays right as a program is extended.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::{DebugInfo, Instruction, Opcode};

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

/// A size beyond [`Limits::MAX`].
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the program asks for {asked} {what}, and the limit is {most}")]
pub struct LimitError {
    what: &'static str,
    asked: u32,
    most: u32,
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
            Some((what, asked, most)) => Err(LimitError { what, asked, most }),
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
    /// Whether an instruction starts at each offset. It runs past the code if the last one is cut short.
    starts: Vec<bool>,
    /// A bit for each opcode in the code.
    opcodes: [u64; 4],
    constants: Vec<Constant>,
    functions: Vec<Function>,
    imports: Vec<Import>,
    revision: Revision,
    /// What memory starts out with.
    pub data: Vec<Segment>,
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

    /// A program with this code and the default limits.
    pub fn from_code(code: &[u8]) -> Self {
        let mut program = Self::default();
        program.extend_code(code);
        program
    }

    /// Adds bytes at the end of the code.
    pub fn extend_code(&mut self, bytes: &[u8]) {
        self.code.extend_from_slice(bytes);
        while let Some(&byte) = self.code.get(self.starts.len()) {
            let end = self.starts.len() + Opcode::from_byte(byte).map_or(1, Opcode::size) as usize;
            self.opcodes[usize::from(byte / 64)] |= 1 << (byte % 64);
            self.starts.push(true);
            self.starts.resize(end, false);
        }
    }

    /// The encoded instructions.
    pub fn code(&self) -> &[u8] {
        &self.code
    }

    /// Whether any instruction has this opcode.
    #[inline]
    pub fn uses(&self, opcode: Opcode) -> bool {
        self.opcodes[opcode as usize / 64] >> (opcode as u8 % 64) & 1 == 1
    }

    /// The offset just past the code. Reaching it ends the program.
    pub fn end(&self) -> u32 {
        self.code.len() as u32
    }

    /// Whether control may go to `offset`: the start of an instruction, or the end.
    #[inline]
    pub fn is_target(&self, offset: u32) -> bool {
        offset == self.end() || self.starts.get(offset as usize) == Some(&true)
    }

    /// The instruction at `offset`, if a whole and known one is there.
    #[inline]
    pub fn instruction(&self, offset: u32) -> Option<Instruction> {
        Instruction::decode(self.code.get(offset as usize..)?)
    }

    /// Each offset at which an instruction starts, with the instruction if it is valid.
    pub fn instructions(&self) -> impl Iterator<Item = (u32, Option<Instruction>)> {
        (0..self.end())
            .filter(|&offset| self.is_target(offset))
            .map(|offset| (offset, self.instruction(offset)))
    }

    /// The constant pool.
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
        append(&mut self.constants, constant)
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
    pub fn revision(&self) -> u64 {
        self.revision.0
    }
}

fn append<T>(table: &mut Vec<T>, entry: T) -> u32 {
    table.push(entry);
    table.len() as u32 - 1
}
