//! WebAssembly as a front end: a module becomes a [structured](lockstep_bytecode::Structure) program.
//!
//! | in the module | in the program |
//! |---|---|
//! | function `f` | a procedure, entry `f` of the function table; an imported one only calls the host |
//! | parameters and locals | the cells at the bottom of the procedure's frame |
//! | global `g` | global cell `g` |
//! | table `t`, then the element segments | table `t`, then further tables |
//! | data segments | blobs |
//! | instantiation, up to the start function | the root, at offset 0 |
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]

mod control;
mod function;
#[cfg(any(test, feature = "generate"))]
pub mod generate;
mod instantiation;
mod module;
mod names;
mod operators;
#[cfg(test)]
mod oracle;
mod writer;

use lockstep_bytecode::{BuildError, Language, Limits, Location, Program};

use module::Module;
use writer::Writer;

/// The sizes of the stacks. Pages of them that are never reached cost nothing.
const STACK: u32 = 1 << 22;
const RETURNS: u32 = 1 << 17;

/// Why a module is refused.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// It is malformed or invalid, or needs a proposal that is not supported.
    #[error("{}, at offset {:#x}", .0.message().split_whitespace().collect::<Vec<_>>().join(" "), .0.offset())]
    Invalid(#[from] wasmparser::Error),
    /// It is not a module.
    #[error("this is a WebAssembly component, and only core modules are supported")]
    Component,
    /// Its bytecode would be too large.
    #[error(transparent)]
    TooLarge(#[from] BuildError),
}

/// Whether `bytes` begin as a module or a component in the binary format does.
pub fn has_magic(bytes: &[u8]) -> bool {
    bytes.starts_with(b"\0asm")
}

/// Validates and translates a module in the binary format, in time and memory in proportion to its size.
pub fn compile(bytes: &[u8]) -> Result<Program, Error> {
    translate(bytes, None)
}

/// Says where in some text a function's body is, by its number among the bodies, or one of its operators.
pub type Locate<'a> = dyn FnMut(usize, Option<usize>) -> Location + 'a;

/// The same for a module that was made from text, with a line table. A fault in a body lies where `locate` was last asked.
pub fn compile_text(bytes: &[u8], locate: &mut Locate<'_>) -> Result<Program, Error> {
    translate(bytes, Some(locate))
}

fn translate(bytes: &[u8], mut locate: Option<&mut Locate<'_>>) -> Result<Program, Error> {
    let mut program = Program::default();
    program.language = Language::WebAssembly;
    program.limits = Limits { stack: STACK, returns: RETURNS, side: 0, globals: 0, memory: 0 };
    let (module, bodies) = Module::read(bytes, &mut program)?;

    let mut writer = Writer::new(&module, program);
    writer.instantiation()?;
    let mut names = names::of_functions(&module, &writer.program.interface).into_iter();
    for (import, name) in (0..module.imported_functions).zip(&mut names) {
        writer.import(import, name);
    }
    let mut allocations = Default::default();
    for ((function, body), name) in bodies.into_iter().zip(names) {
        let mut validator = function.into_validator(allocations);
        writer.function(&mut validator, &body, name, locate.as_deref_mut())?;
        allocations = validator.into_allocations();
    }
    writer.finish()
}
