//! `lockstep run`

use std::ffi::OsString;

use lockstep::Form;
use lockstep_guest::{Outcome, instantiate};
use lockstep_runtime::{Engine, Stop};
use serde_json::json;

use crate::ending::{conclude, exit};
use crate::failure::{Failure, Result, Status};
use crate::options::{EngineChoice, Input, Limits, form_parser};
use crate::output::{connect_input, connect_output, print};
use crate::trace::trace;

/// Run a program
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep run primes.asm
  lockstep run --engine threaded --form stack fib.mon
  lockstep run --fuel 1000 --json sieve.fs
  lockstep run app.wasm --dir data::/ --env LANG=C input.txt -- --verbose
  lockstep run lib.wat --invoke add 2 -3")]
pub struct Run {
    #[command(flatten)]
    input: Input,
    /// The program's arguments; any that look like options must follow --
    #[arg(value_name = "ARG", allow_negative_numbers = true)]
    words: Vec<OsString>,
    #[command(flatten)]
    choice: EngineChoice,
    /// What bytecode is lowered to first; the reference ignores it
    #[arg(long, value_parser = form_parser(), default_value_t)]
    form: Form,
    #[command(flatten)]
    limits: Limits,
    /// Print one JSON object with the status, output, stack and any trap
    #[arg(long)]
    json: bool,
    /// Show each instruction or Forth word on standard error; this runs on the reference engine
    #[arg(long, conflicts_with = "perf_map")]
    trace: bool,
    /// Write /tmp/perf-PID.map, so that perf can name the JIT's functions
    #[arg(long)]
    perf_map: bool,
}

impl Run {
    pub fn execute(mut self) -> Result {
        self.limits.needs.arguments.splice(..0, self.words.drain(..));
        let mut engine = self.engine()?;
        let script = self.input.load(&self.limits.needs.include)?;
        let script = if self.trace { script.without_inlining() } else { script };
        let mut guest = self.limits.start(&self.input.file, &script)?;
        connect_input(guest.machine_mut());
        if !self.json {
            connect_output(guest.machine_mut());
        }
        let outcome = match self.trace {
            true => trace(guest)?,
            false => guest.finish(&mut *engine),
        };
        if self.json { print_json(&outcome) } else { conclude(&outcome) }
    }

    fn engine(&self) -> Result<Box<dyn Engine>> {
        match self.choice.engine()? {
            engine if !self.perf_map => Ok(instantiate(engine, self.form)),
            #[cfg(jit)]
            lockstep::Engine::Jit => {
                // Anyone can write to this folder, so a link that waits under the name must not be followed.
                let path = format!("/tmp/perf-{}.map", std::process::id());
                let _ = std::fs::remove_file(&path);
                let map = std::fs::File::create_new(&path)
                    .map_err(|error| Failure::usage(format!("cannot write {path}: {error}")))?;
                Ok(Box::new(lockstep_jit::jit_with_perf_map(
                    lockstep_guest::lowering(self.form),
                    Box::new(map),
                )))
            }
            _ => Err(Failure::usage("--perf-map needs the jit engine")),
        }
    }
}

fn print_json(outcome: &Outcome) -> Result {
    let status = match outcome.stop {
        Stop::Trapped(_) => "trapped",
        Stop::OutOfFuel => "out-of-fuel",
        _ => "halted",
    };
    let mut object = json!({ "status": status, "output": String::from_utf8_lossy(outcome.output()) });
    if !matches!(outcome.stop, Stop::Trapped(_)) {
        object["stack"] = outcome.guest.machine().stack.cells().iter().map(|&cell| cell as i64).collect();
    }
    if let Some(instructions) = outcome.instructions {
        object["instructions"] = instructions.into();
    }
    if let Some(status) = outcome.guest.exit() {
        object["exit"] = status.into();
    }
    if let Stop::Trapped(trap) = &outcome.stop {
        let trap = outcome.guest.explain(trap);
        object["trap"] = json!({ "kind": trap.kind(), "message": trap.message(), "offset": trap.offset(), "line": trap.line() });
    }
    print(format!("{object}\n"))?;
    if outcome.stop == Stop::Halted { exit(outcome) } else { Err(Failure::silent(Status::Trapped)) }
}
