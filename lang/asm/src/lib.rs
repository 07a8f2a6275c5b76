//! The assembler. docs/assembly.md describes its language.
//!
//! It reads the source once. [`input`] hands out tokens, with macros and includes expanded; [`parser`], [`directives`]
//! and [`declarations`] turn them into a [`draft`], with a hole for each operand that uses a name; and [`link`]
//! fills the holes once all [`names`] are known. Nothing recurses, so no nesting can overflow the stack.
//!
//! This crate is internal to `lockstep-vm` and may change in any release.

#![forbid(unsafe_code)]
#![allow(rustdoc::private_intra_doc_links, reason = "the crate's readers are those who work on it")]

mod declarations;
mod directives;
mod draft;
mod errors;
mod expression;
mod input;
mod lexer;
mod link;
mod name;
mod names;
mod parser;
#[cfg(test)]
mod tests;
mod value;

use lockstep_bytecode::Program;
use lockstep_source::{Diagnostic, Files, SourceFile};

/// Assembles a file, or reports all its errors. `.include` reads from `files`.
pub fn assemble(source: SourceFile, files: &mut dyn Files) -> Result<Program, Vec<Diagnostic>> {
    let mut assembler = Assembler {
        input: input::Input::new(source, files),
        names: names::Names::default(),
        draft: draft::Draft::default(),
        errors: errors::Errors::default(),
    };
    assembler.parse();
    assembler.link()
}

struct Assembler<'a> {
    input: input::Input<'a>,
    names: names::Names,
    draft: draft::Draft,
    errors: errors::Errors,
}
