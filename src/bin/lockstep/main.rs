//! The `lockstep` command.

#![forbid(unsafe_code)]

mod commands;
mod console;
mod destination;
mod ending;
mod failure;
mod finding;
mod needs;
mod options;
mod outlet;
mod output;
mod signals;
mod size;
mod standalone;
mod stepping;
mod streams;
mod supervisor;
mod table;
mod trace;
mod worker;

use std::env;
use std::ffi::OsString;
use std::path::Path;
use std::process::ExitCode;

use clap::Parser;
use clap::error::ErrorKind;

use commands::Command;

const EXAMPLES: &str = "\
Examples:
  lockstep run primes.asm                  run a program on the fastest engine
  lockstep run --engine closure fib.mon    choose the engine
  lockstep run app.wasm --dir . -- -v      give a program a folder and arguments
  lockstep diff sieve.fs                   check that all engines do the same
  echo '6 7 * .' | lockstep run --lang forth -

Exit status: 0 success; 1 a trap, or out of fuel; 2 bad usage or a bad file; 3 engines disagree.";

/// Runs assembly, Monkey, Forth and WebAssembly on six interchangeable engines, and compares them.
#[derive(Parser)]
#[command(name = "lockstep", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

/// What follows `--` is the program's arguments, unless no file has been named by then.
fn parse() -> Arguments {
    let mut words: Vec<OsString> = env::args_os().collect();
    Arguments::try_parse_from(&words).unwrap_or_else(|error| {
        let dashes = words.iter().position(|word| word == "--");
        let Some(dashes) = dashes.filter(|_| error.kind() == ErrorKind::MissingRequiredArgument) else {
            error.exit()
        };
        let end = if words[1] == "run" { words.len().min(dashes + 2) } else { words.len() };
        for file in &mut words[dashes + 1..end] {
            if file.len() > 1 && file.as_encoded_bytes().starts_with(b"-") {
                *file = Path::new(".").join(&file).into();
            }
        }
        words[dashes..end].rotate_left(1);
        Arguments::try_parse_from(words).unwrap_or_else(|_| error.exit())
    })
}

fn main() -> ExitCode {
    match standalone::run().unwrap_or_else(|| parse().command.execute()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
