//! The commands, a module each.

mod bench;
mod build;
mod compile;
mod completions;
mod debug;
mod diff;
mod disasm;
mod engines;
mod fuzz;
mod profile;
mod repl;
mod run;
#[cfg(feature = "wasm")]
mod wast;

use crate::failure::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    Run(run::Run),
    Diff(diff::Diff),
    Bench(bench::Bench),
    Fuzz(fuzz::Fuzz),
    Compile(compile::Compile),
    Build(build::Build),
    Disasm(disasm::Disasm),
    Profile(profile::Profile),
    Debug(debug::Debug),
    Repl(repl::Repl),
    #[cfg(feature = "wasm")]
    Wast(wast::Wast),
    Engines(engines::Engines),
    Completions(completions::Completions),
}

impl Command {
    pub fn execute(self) -> Result {
        match self {
            Command::Run(command) => command.execute(),
            Command::Diff(command) => command.execute(),
            Command::Bench(command) => command.execute(),
            Command::Fuzz(command) => command.execute(),
            Command::Compile(command) => command.execute(),
            Command::Build(command) => command.execute(),
            Command::Disasm(command) => command.execute(),
            Command::Profile(command) => command.execute(),
            Command::Debug(command) => command.execute(),
            Command::Repl(command) => command.execute(),
            #[cfg(feature = "wasm")]
            Command::Wast(command) => command.execute(),
            Command::Engines(command) => command.execute(),
            Command::Completions(command) => command.execute(),
        }
    }
}
