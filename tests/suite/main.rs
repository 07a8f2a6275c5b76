//! The tests of the whole product. They are one binary, since each binary costs a link.

mod assembly;
mod bench;
mod cases;
mod command;
mod embedding;
mod forth;
mod fuzzing;
mod harness;
mod monkey;
mod opcodes;
mod repl;
mod standalone;
mod native_stack;
mod stepping;
mod support;
mod workloads;
