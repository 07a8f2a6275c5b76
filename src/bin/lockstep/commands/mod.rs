//! The commands, a module each.

mod compile;
mod diff;
mod disasm;
mod engines;
mod run;

use crate::failure::Result;

#[derive(clap::Subcommand)]
pub enum Command {
    Run(run::Run),
    Diff(diff::Diff),
    Compile(compile::Compile),
    Disasm(disasm::Disasm),
    Engines(engines::Engines),
}

impl Command {
    pub fn execute(self) -> Result {
        match self {
            Command::Run(command) => command.execute(),
            Command::Diff(command) => command.execute(),
            Command::Compile(command) => command.execute(),
            Command::Disasm(command) => command.execute(),
            Command::Engines(command) => command.execute(),
        }
    }
}
