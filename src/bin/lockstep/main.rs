//! The `lockstep` command.

#![forbid(unsafe_code)]

mod commands;
mod failure;
mod finding;
mod options;
mod output;
mod standalone;
mod stepping;
mod table;
mod trace;
mod worker;

use std::process::ExitCode;

use clap::Parser;

use commands::Command;

const EXAMPLES: &str = "\
Examples:
  lockstep run primes.asm                  run a program on the fastest engine
  lockstep run --engine closure fib.mon    choose the engine
  lockstep diff sieve.fs                   check that all engines do the same
  echo '6 7 * .' | lockstep run --lang forth -

Exit status: 0 success; 1 a trap, or out of fuel; 2 bad usage or a bad file; 3 engines disagree.";

/// Runs assembly, Monkey and Forth on six interchangeable engines, and compares them.
#[derive(Parser)]
#[command(name = "lockstep", version, after_help = EXAMPLES)]
struct Arguments {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    match standalone::run().unwrap_or_else(|| Arguments::parse().command.execute()) {
        Ok(()) => ExitCode::SUCCESS,
        Err(failure) => failure.report(),
    }
}
