//! The tests of the whole product. They are one binary, since each binary costs a link.

mod assembly;
mod bench;
mod cases;
mod command;
mod embedding;
mod forth;
mod fuzzing;
mod harness;
mod lowering;
mod monkey;
mod native_stack;
mod opcodes;
mod operating;
mod passes;
mod repl;
mod saved;
mod standalone;
mod stepping;
mod support;
mod tiers;
mod tour;
mod untrusted;
mod wasm;
mod workloads;
