//! `lockstep completions`

use clap::CommandFactory;
use clap_complete::Shell;

use crate::Arguments;
use crate::failure::Result;
use crate::output::print;

/// Print a script that completes this command in a shell
#[derive(clap::Args)]
#[command(after_help = "Examples:
  source <(lockstep completions bash)
  lockstep completions zsh > ~/.zfunc/_lockstep
  lockstep completions fish > ~/.config/fish/completions/lockstep.fish")]
pub struct Completions {
    /// The shell
    shell: Shell,
}

impl Completions {
    pub fn execute(self) -> Result {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Arguments::command(), "lockstep", &mut script);
        print(script)
    }
}
