//! `lockstep repl`

mod dialect;

use std::io::{self, IsTerminal};
use std::sync::atomic::{AtomicBool, Ordering};

use lockstep::Form;
use lockstep_guest::{Guest, Outcome, instantiate};
use lockstep_runtime::{Io, Stop};

use crate::console::{Console, Typed};
use crate::failure::{Failure, Result};
use crate::needs::Needs;
use crate::options::EngineChoice;
use crate::output::print;
use crate::signals::{catch_ctrl_c, yield_to_ctrl_c};
use crate::size::parse_heap_size;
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
    #[command(flatten)]
    needs: Needs,
}

impl Repl {
    pub fn execute(self) -> Result {
        let mut dialect = Dialect::new(self.lang == "forth", &self.needs)?;
        let (choice, interrupt) = (self.choice.engine()?, catch_ctrl_c()?);
        let mut engine = instantiate(choice, Form::default());
        let machine = dialect.guest.machine_mut();
        machine.interrupt = Some(interrupt.clone());
        machine.world.heap.set_limit(self.max_heap);

        let console = Console::open(&self.lang, interrupt.clone(), machine)?;
        let is_terminal = io::stdin().is_terminal();
        if is_terminal {
            let (version, language) = (env!("CARGO_PKG_VERSION"), &self.lang);
            anstream::eprintln!("Lockstep {version}: {language} on the {choice} engine. Ctrl-D leaves.");
        }
        // The history keeps all the lines of an input as one entry.
        let mut entry = String::new();
        loop {
            if !dialect.is_unfinished() {
                entry.clear();
            }
            let typed = match is_terminal {
                true => console.read(if dialect.is_unfinished() { ".. " } else { ">> " })?,
                false => read_pipe(&mut dialect.guest.machine_mut().world.io, &interrupt)?,
            };
            let text = match typed {
                Typed::Text(text) => text,
                Typed::Cancel => {
                    dialect.cancel();
                    continue;
                }
                Typed::End => {
                    dialect.complain_if_unfinished();
                    return Ok(());
                }
            };
            entry.extend([&text, "\n"]);
            if dialect.take(&text) {
                let outcome = dialect.guest.finish(&mut *engine);
                let succeeded = show(&outcome, is_terminal)?;
                interrupt.fetch_and(succeeded, Ordering::Relaxed);
                if outcome.guest.exit().is_some()
                    || matches!(&outcome.guest, Guest::Forth(forth) if forth.said_bye())
                {
                    return crate::ending::exit(&outcome);
                }
                dialect.guest = outcome.guest;
                dialect.tidy(succeeded);
            }
            if !dialect.is_unfinished() {
                console.remember(&entry);
            }
        }
    }
}

/// A pipe is read through the program's own input, so that what the program leaves of a line is code.
/// Nothing has been typed there for Ctrl-C to drop, so it ends the session unless it has stopped a run.
fn read_pipe(input: &mut Io, interrupt: &AtomicBool) -> Result<Typed> {
    let line = input.peek_line();
    if interrupt.load(Ordering::Relaxed) {
        return Err(yield_to_ctrl_c());
    }
    let line = line.map_err(|fault| Failure::usage(fault.at(0).message))?;
    let (length, typed) = (line.len(), Typed::of(line));
    input.consume(length);
    Ok(typed)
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
