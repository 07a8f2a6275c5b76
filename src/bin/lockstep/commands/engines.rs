//! `lockstep engines`

use lockstep::Engine;

use crate::failure::Result;
use crate::output::print;

/// List the engines in this build, one name a line
#[derive(clap::Args)]
pub struct Engines;

impl Engines {
    pub fn execute(self) -> Result {
        print(Engine::ALL.iter().map(|engine| format!("{engine}\n")).collect::<String>())
    }
}
