//! `lockstep debug`

mod breakpoint;
mod inspect;
mod session;

use std::io::{self, BufReader, IsTerminal};
use std::sync::Arc;

use self::session::Session;
use super::run::conclude;
use crate::failure::{Failure, Result};
use crate::options::{Input, Limits};
use crate::output::{catch_ctrl_c, connect_input, connect_output};
use crate::stepping::step_through;

const COMMANDS: &str = "\
Commands (all but `stack` and `backtrace` can be cut to their first letter):
  break LINE | FILE:LINE | FUNCTION | @OFFSET    stop there; alone, list the breakpoints
  delete [N]      remove breakpoint N, or all
  step            run to the next source line, into a call too
  next            run to the next source line of this function
  instruction     run one bytecode instruction
  finish          run until this function returns
  continue        run to a breakpoint or a BREAK instruction
  print [WHAT]    a Monkey variable, or all; a Forth variable, value or constant; global cell N; *ADDRESS
  stack           the data stack and the side stack
  backtrace, bt   the calls in progress
  help, quit
At a terminal, Ctrl-C stops the running program, and an empty line repeats the last command that ran it.";

/// Step through a program, with breakpoints
///
/// Commands come from standard input, which may be a pipe. A program that reads input takes the next line there.
#[derive(clap::Args)]
#[command(after_help = format!("{COMMANDS}

Examples:
  lockstep debug fib.mon
  printf 'break fib\\ncontinue\\nprint n\\nbacktrace\\n' | lockstep debug fib.mon"))]
pub struct Debug {
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    limits: Limits,
}

impl Debug {
    pub fn execute(self) -> Result {
        if self.input.file == *"-" {
            return Err(Failure::usage(
                "the debugger reads its commands from standard input, so the program must be a file",
            ));
        }
        let mut guest = self.limits.start(&self.input.file, &self.input.load()?.without_inlining())?;
        connect_input(guest.machine_mut());
        connect_output(guest.machine_mut());
        // Reading ahead would take the debugger's commands from it.
        guest.machine_mut().world.io.read_from(Box::new(BufReader::with_capacity(1, io::stdin())));
        // With commands from a pipe there is nobody to hand control to, so Ctrl-C ends the process as usual.
        let mut session =
            Session::new(if io::stdin().is_terminal() { catch_ctrl_c()? } else { Arc::default() });
        let mut outcome = step_through(guest, |guest| session.observe(guest))?;
        let ending = conclude(&outcome);
        session.end(&mut outcome, ending)
    }
}
