//! The parts of RESULTS.md. Each measures what it needs, and rewrites its own regions.

mod forms;
mod instructions;
mod machine;
mod overheads;
mod passes;
mod peers;
mod preparing;
mod real;

use anyhow::Result;

use crate::lab::Lab;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Section {
    /// The hardware, the versions and the commit
    Machine,
    /// Real programs, beside the WebAssembly runtimes
    Real,
    /// Lockstep beside other systems on benches/workloads
    Peers,
    /// The same on benches/more
    More,
    /// Each engine in each form
    Forms,
    /// Preparing time, and when it is repaid
    Preparing,
    /// What each optimisation is worth
    Passes,
    /// Machine instructions for each bytecode instruction
    Instructions,
    /// Start-up, memory, large programs and fuel
    Overheads,
}

impl Section {
    pub fn regenerate(self, lab: &Lab) -> Result<()> {
        match self {
            Section::Machine => machine::regenerate(lab),
            Section::Real => lab.publish_chart("real", &real::regenerate(lab)?),
            Section::Peers => lab.publish_chart("headline", &peers::regenerate(lab, "workloads", "peers")?),
            Section::More => lab.publish_chart("more", &peers::regenerate(lab, "more", "more")?),
            Section::Forms => forms::regenerate(lab),
            Section::Preparing => preparing::regenerate(lab),
            Section::Passes => passes::regenerate(lab),
            Section::Instructions => instructions::regenerate(lab),
            Section::Overheads => overheads::regenerate(lab),
        }
    }
}
