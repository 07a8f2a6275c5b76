//! `.bc` files. All versions start with three little-endian words: the magic number, the version and
//! the size of the code. docs/assembly.md gives the layouts.

mod modules;
mod sections;
mod wire;

use crate::{Builtin, Edition, Instruction, Interface, Language, LimitError, Limits, Opcode, Program};

const MAGIC: u32 = 0xCAFE_BABE;
/// A report on the "Lab 4" machine misprints the magic number, and files have been written from it.
const MISPRINTED_MAGIC: u32 = 0xCAFE_BAFE;
/// Later versions have this in place of the code's size, so that damage to the version word cannot make them version 1.
const IMPOSSIBLE_SIZE: u32 = u32::MAX;
/// The most bytes that a file may have.
const MAX_SIZE: usize = 64 << 20;

/// A layout of `.bc` files.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Version {
    /// That of the "Lab 4" machine, which holds only code.
    V1 = 1,
    /// Holds a whole [`Program`] of the first [`Edition`], under a checksum.
    V2 = 2,
    /// The same for any program.
    V3 = 3,
}

impl Version {
    /// The version to save a program in, unless one is asked for: the one that the most releases read it whole from.
    pub fn for_program(program: &Program) -> Version {
        if beyond_version_2(program).is_empty() { Version::V2 } else { Version::V3 }
    }
}

/// Why a file cannot be read or written.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum FileError {
    /// The magic number is wrong.
    #[error("this is not a bytecode file: it does not start with the magic number 0xCAFEBABE")]
    NotBytecode,
    /// Java has the same magic number, in the other byte order.
    #[error("this is a Java class file, not Lockstep bytecode")]
    JavaClass,
    /// It is shorter than its header says.
    #[error("the file is truncated: it has {found} bytes, and needs {needed}")]
    Truncated {
        /// The bytes that are there.
        found: u64,
        /// The bytes that should be.
        needed: u64,
    },
    /// Its bytes contradict each other.
    #[error("the file is damaged: {0}")]
    Damaged(String),
    /// A later release wrote it.
    #[error("the file has version {0}, which is newer than this release reads (1 to 3)")]
    NewerVersion(u32),
    /// A later release wrote it, with a section that cannot be skipped.
    #[error("the file needs a newer release, for its section `{0}`")]
    NewerSection(String),
    /// It asks for too large a machine.
    #[error(transparent)]
    Limit(#[from] LimitError),
    /// The program has parts that the version has no place for.
    #[error("version {} cannot hold {}", *.0 as u32, .1.join(", "))]
    Beyond(Version, Vec<String>),
    /// No release would read a file of this size.
    #[error("the bytecode file is larger than the limit of 64 MiB")]
    TooLarge,
}

/// Whether `bytes` begin as a bytecode file does.
pub fn has_magic(bytes: &[u8]) -> bool {
    [MAGIC, MISPRINTED_MAGIC].iter().any(|magic| bytes.starts_with(&magic.to_le_bytes()))
}

/// Loads a file of any version. What it allocates is in proportion to `bytes`, whatever they claim.
pub fn read(bytes: &[u8]) -> Result<Program, FileError> {
    if bytes.len() > MAX_SIZE {
        return Err(FileError::TooLarge);
    }
    if bytes.starts_with(&MAGIC.to_be_bytes()) {
        return Err(FileError::JavaClass);
    }
    let start = &bytes[..bytes.len().min(4)];
    if ![MAGIC, MISPRINTED_MAGIC].iter().any(|magic| magic.to_le_bytes().starts_with(start)) {
        return Err(FileError::NotBytecode);
    }
    match words(bytes)? {
        [_, 1, size] if size != IMPOSSIBLE_SIZE => {
            let mut program = Program::of_edition(Edition::First);
            program.extend_code(&prefix(bytes, 12 + u64::from(size))?[12..]);
            Ok(program)
        }
        [_, 2, IMPOSSIBLE_SIZE] => read_sections(bytes, Edition::First),
        [_, 3, IMPOSSIBLE_SIZE] => read_sections(bytes, Edition::Second),
        [_, version @ 4..=u32::MAX, _] => Err(FileError::NewerVersion(version)),
        [_, version, _] => Err(FileError::Damaged(format!("its header is not that of version {version}"))),
    }
}

fn read_sections(bytes: &[u8], edition: Edition) -> Result<Program, FileError> {
    let [_, _, _, length] = words(bytes)?;
    let extra = bytes.len() - prefix(bytes, length.into())?.len();
    if extra > 0 {
        return Err(FileError::Damaged(format!("it is longer than the {length} bytes that its header says")));
    }
    match bytes.split_last_chunk() {
        Some((body, &sum)) if body.len() >= 16 && crc32fast::hash(body) == u32::from_le_bytes(sum) => {
            let program = sections::read(&body[16..], edition)?;
            program.check_limits()?;
            Ok(program)
        }
        _ => Err(FileError::Damaged("its checksum is wrong".into())),
    }
}

fn prefix(bytes: &[u8], needed: u64) -> Result<&[u8], FileError> {
    let found = bytes.len() as u64;
    if needed <= found { Ok(&bytes[..needed as usize]) } else { Err(FileError::Truncated { found, needed }) }
}

fn words<const N: usize>(bytes: &[u8]) -> Result<[u32; N], FileError> {
    let (words, _) = prefix(bytes, 4 * N as u64)?.as_chunks();
    Ok(std::array::from_fn(|i| u32::from_le_bytes(words[i])))
}

/// The bytes of a file that holds `program`. Version 1 leaves out the lines and names.
pub fn write(program: &Program, version: Version) -> Result<Vec<u8>, FileError> {
    let beyond = match version {
        Version::V1 => [beyond_version_1(program), beyond_version_2(program)].concat(),
        Version::V2 => beyond_version_2(program),
        Version::V3 => beyond_version_3(program),
    };
    if !beyond.is_empty() {
        return Err(FileError::Beyond(version, beyond));
    }
    let fits = |bytes: &Vec<u8>| bytes.len() <= MAX_SIZE;
    let file = match version {
        Version::V1 => {
            let header = [MAGIC, 1, program.end()].map(u32::to_le_bytes);
            Some([header.as_flattened(), program.code()].concat()).filter(fits)
        }
        // A program that is too large with its source is still worth saving without.
        _ => [true, false].into_iter().map(|debug| write_sections(program, version, debug)).find(fits),
    };
    file.ok_or(FileError::TooLarge)
}

fn beyond_version_1(program: &Program) -> Vec<String> {
    present([
        ("a program in Monkey", program.language == Language::Monkey),
        ("a program in Forth", program.language == Language::Forth),
        ("constants", !program.constants().is_empty()),
        ("a function table", !program.functions().is_empty()),
        ("host imports", !program.imports().is_empty()),
        ("data in memory", !program.data.is_empty()),
        ("limits other than the defaults", program.limits != Limits::default()),
    ])
}

fn beyond_version_2(program: &Program) -> Vec<String> {
    if program.language == Language::WebAssembly {
        return vec!["a program in WebAssembly".into()];
    }
    let newer = Opcode::ALL.iter().find(|&&opcode| opcode.edition() > Edition::First && program.uses(opcode));
    let mut parts = present([
        ("signatures", !program.signatures.is_empty()),
        ("tables", !program.tables.is_empty()),
        ("blobs", !program.blobs.is_empty()),
        ("a limit on pages", program.most_pages.is_some()),
        ("typed imports and exports", program.interface != Interface::default()),
    ]);
    parts.extend(newer.map(|opcode| format!("the instruction {}", opcode.mnemonic())));
    let builtin = |(_, instruction): (u32, Option<Instruction>)| {
        let call = instruction
            .filter(|call| call.opcode == Opcode::Builtin && program.edition() > Edition::First)?;
        Builtin::from_number(call.operand()).filter(|&builtin| builtin as u32 >= Builtin::Delete as u32)
    };
    parts.extend(
        program.instructions().find_map(builtin).map(|builtin| format!("the built-in `{}`", builtin.name())),
    );
    parts
}

/// A byte that is invalid to a program of the first edition would become an instruction.
fn beyond_version_3(program: &Program) -> Vec<String> {
    let revived = program.instructions().find_map(|(offset, _)| {
        let opcode =
            Opcode::from_byte(program.code()[offset as usize]).filter(|&opcode| !program.knows(opcode))?;
        Some(format!("the invalid byte at offset {offset}, which it would read as {}", opcode.mnemonic()))
    });
    revived.into_iter().collect()
}

fn present<const N: usize>(parts: [(&str, bool); N]) -> Vec<String> {
    parts.into_iter().filter(|&(_, present)| present).map(|(what, _)| what.into()).collect()
}

fn write_sections(program: &Program, version: Version, debug: bool) -> Vec<u8> {
    let body = sections::write(program, debug);
    let header = [MAGIC, version as u32, IMPOSSIBLE_SIZE, (16 + body.len() + 4) as u32].map(u32::to_le_bytes);
    let mut bytes = [header.as_flattened(), &body].concat();
    bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
    bytes
}
