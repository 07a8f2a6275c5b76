//! `lockstep repl`

mod console;
mod dialect;

use std::sync::atomic::Ordering;

use lockstep::Form;
use lockstep::internal::{Guest, Outcome, instantiate};
use lockstep_runtime::Stop;

use crate::failure::{Failure, Result};
use crate::options::{EngineChoice, parse_heap_size};
use crate::output::{catch_ctrl_c, connect_input, connect_output, print};
use console::{Console, Typed};
use dialect::Dialect;

/// Type Monkey or Forth, and run it as you go
#[derive(clap::Args)]
#[command(after_help = "Ctrl-C stops what is running, or drops what has been typed. Ctrl-D leaves.

Examples:
  lockstep repl
  lockstep repl --lang forth --engine threaded
  echo 'let x = 6; x * 7' | lockstep repl")]
pub struct Repl {
    /// The language
    #[arg(long, value_parser = ["monkey", "forth"], default_value = "monkey")]
    lang: String,
    #[command(flatten)]
    choice: EngineChoice,
    /// The most that the heap may hold: bytes, or a number with K, M or G
    #[arg(long, value_name = "SIZE", value_parser = parse_heap_size, default_value = "1G")]
    max_heap: u64,
}

impl Repl {
    pub fn execute(self) -> Result {
        let mut dialect = if self.lang == "forth" { Dialect::forth() } else { Dialect::monkey()? };
        let mut engine = instantiate(self.choice.engine, Form::default());
        let interrupt = catch_ctrl_c()?;
        let machine = dialect.guest.machine_mut();
        machine.interrupt = Some(interrupt.clone());
        machine.world.heap.set_limit(self.max_heap);
        connect_input(machine);
        connect_output(machine);

        let mut console = Console::open(&self.lang, self.choice.engine)?;
        loop {
            let prompt = if dialect.is_unfinished() { ".. " } else { ">> " };
            let line = match console.read(prompt, &mut dialect.guest.machine_mut().world.io)? {
                Typed::Line(line) => line,
                Typed::Cancel => {
                    dialect.cancel();
                    continue;
                }
                Typed::End => {
                    dialect.complain_if_unfinished();
                    return Ok(());
                }
            };
            if dialect.take(&line) {
                interrupt.store(false, Ordering::Relaxed);
                let outcome = dialect.guest.finish(&mut *engine);
                let succeeded = show(&outcome, console.is_terminal())?;
                dialect.guest = outcome.guest;
                if matches!(&dialect.guest, Guest::Forth(forth) if forth.said_bye()) {
                    return dialect
                        .guest
                        .exit()
                        .filter(|&status| status != 0)
                        .map_or(Ok(()), |status| Err(Failure::exit(status)));
                }
                dialect.tidy(succeeded);
            }
            if !dialect.is_unfinished() {
                console.remember();
            }
        }
    }
}

/// Shows what became of an input, and says whether it ran to its end. Only a closed output ends the session.
fn show(outcome: &Outcome, is_terminal: bool) -> Result<bool> {
    if let Some(error) = outcome.guest.machine().world.io.failure() {
        return Err(Failure::output(error));
    }
    let is_forth = matches!(outcome.guest, Guest::Forth(_));
    let failure = match outcome.result() {
        Err(error) => Failure::from(error),
        Ok(_) if outcome.stop == Stop::Interrupted => {
            let (place, backtrace) = outcome.guest.context();
            Failure::stopped("interrupted", place.as_ref(), &backtrace)
        }
        Ok(Some(value)) => return print(value + "\n").map(|()| true),
        Ok(None) => return print(if is_forth && is_terminal { " ok\n" } else { "" }).map(|()| true),
    };
    // The cursor is after the terminal's `^C`, or after whatever Forth has printed.
    if is_terminal && (is_forth || outcome.stop == Stop::Interrupted) {
        print("\n")?;
    }
    failure.report();
    Ok(false)
}
