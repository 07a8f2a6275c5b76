//! The parts of RESULTS.md. Each measures what it needs, and rewrites its own regions, charts and tables.

mod calls;
mod checks;
mod engines;
mod lessons;
mod machine;
pub mod passes;
mod peers;
mod starting;
mod tiers;

use anyhow::Result;

use crate::lab::Lab;

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
pub enum Section {
    /// The hardware, the versions and the commit
    Machine,
    /// Each engine in each form on the real programs, beside other runtimes, and what that teaches
    Engines,
    /// The time to a first answer
    Starting,
    /// How long a run must be before each tier pays
    Tiers,
    /// What fuel and bounds checks cost
    Checks,
    /// Assembly, Forth and Monkey beside other systems
    Peers,
    /// Calls between a host and its guest
    Calls,
    /// What each pass and each family of superinstructions is worth
    Passes,
}

impl Section {
    pub fn regenerate(self, lab: &Lab, only: &[String]) -> Result<()> {
        match self {
            Section::Machine => machine::regenerate(lab),
            Section::Engines => lessons::regenerate(lab, &engines::regenerate(lab)?),
            Section::Starting => starting::regenerate(lab),
            Section::Tiers => tiers::regenerate(lab),
            Section::Checks => checks::regenerate(lab),
            Section::Peers => peers::regenerate(lab),
            Section::Calls => calls::regenerate(lab),
            Section::Passes => passes::regenerate(lab, only),
        }
    }
}
