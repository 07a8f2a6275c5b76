//! `lockstep debug`

mod breakpoint;
mod inspect;
mod session;

use std::io::{self, IsTerminal};
use std::sync::Arc;
use std::sync::atomic::Ordering;

use lockstep_guest::Guest;
use lockstep_runtime::{Stop, TrapKind};

use self::session::Session;
use crate::console::Console;
use crate::ending::conclude;
use crate::failure::{Failure, Result};
use crate::options::{Input, Limits};
use crate::signals::catch_ctrl_c;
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
At a terminal, lines can be edited, Ctrl-C stops the running program, and an empty line repeats the last command that ran it.";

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
        let mut guest = self
            .limits
            .start(&self.input.file, &self.input.load(&self.limits.needs.include)?.without_inlining())?;
        // With commands from a pipe there is nobody to hand control to, so Ctrl-C ends the process as usual.
        let interrupt = if io::stdin().is_terminal() { catch_ctrl_c()? } else { Arc::default() };
        let console = Console::open("debug", interrupt.clone(), guest.machine_mut())?;
        let mut session = Session::new(console, interrupt.clone());
        let mut outcome = loop {
            let outcome = step_through(guest, |guest| session.observe(guest))?;
            // A wait for input that Ctrl-C has ended has had no effect, and can be tried again. Forth has thrown by now.
            let was_waiting = matches!(&outcome.stop, Stop::Trapped(trap) if matches!(trap.kind, TrapKind::BadInput | TrapKind::Host));
            if !was_waiting || !interrupt.load(Ordering::Relaxed) || matches!(outcome.guest, Guest::Forth(_))
            {
                break outcome;
            }
            guest = outcome.guest;
        };
        let ending = conclude(&outcome);
        session.end(&mut outcome, ending)
    }
}
