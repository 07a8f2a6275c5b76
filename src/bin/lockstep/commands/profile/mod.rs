//! `lockstep profile`

mod counts;
mod report;

use std::io;
use std::path::PathBuf;

use lockstep_guest::Variant;
use lockstep_harness::Harness;

use self::counts::Counts;
use crate::destination::{Destination, sources};
use crate::ending::conclude;
use crate::failure::Result;
use crate::options::{Input, Limits};
use crate::output::{connect_output, print};
use crate::stepping::step_through;
use crate::streams::{Stdin, Stream};

/// Run a program, and count its instructions by function, line and opcode
///
/// The counts are exact, and the same for every engine. The report follows the program's own output.
/// It ends with the share that the default, tiered form runs in each tier. Forth is compiled without inlining, so that every word is seen.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep profile fib.mon
  lockstep profile sieve.fs --fuel 10000000 --top 5
  lockstep profile fib.mon --folded fib.folded && inferno-flamegraph fib.folded > fib.svg")]
pub struct Profile {
    #[command(flatten)]
    input: Input,
    /// Also write folded stacks, which flame graph tools read
    #[arg(long, value_name = "OUT")]
    folded: Option<PathBuf>,
    /// How many rows each table shows
    #[arg(long, value_name = "N", default_value_t = 20)]
    top: usize,
    #[command(flatten)]
    limits: Limits,
}

impl Profile {
    pub fn execute(self) -> Result {
        let script = self.input.load(&self.limits.needs.include)?.without_inlining();
        let setup = self.limits.needs.setup(&self.input.file, &script)?;
        let harness = self.limits.harness(script, setup).input(Stdin::default());
        let mut guest = harness.start()?;
        // A bad path is refused before the run. Forth's includes are known only after it.
        self.destination(guest.program())?;
        guest.machine_mut().world.io.write_errors_to(Box::new(Stream::Error));
        connect_output(guest.machine_mut());
        let mut counts = Counts::new(guest.machine_mut());
        let outcome = step_through(guest, |guest| {
            counts.observe(guest.program(), guest.machine());
            Ok(())
        })?;
        counts.finish(outcome.guest.machine());
        let ending = conclude(&outcome);
        // Each way to tell of the counts is tried, though the other has failed.
        let printed = print(report::tables(&counts, &outcome.guest, self.top))
            .and_then(|()| print(tiers(&harness, counts.instructions)?));
        if let Some(file) = self.destination(outcome.guest.program())? {
            file.write(report::folded(&counts).as_bytes())?;
        }
        printed.and(ending)
    }

    fn destination(&self, program: &lockstep_bytecode::Program) -> Result<Option<Destination>> {
        self.folded
            .as_ref()
            .map(|path| Destination::new(path, sources(&self.input.file, program)))
            .transpose()
    }
}

/// What share of so many instructions each tier runs. That takes a second run, which is replayed the first's input.
fn tiers(harness: &Harness, instructions: u64) -> Result<String> {
    let (mut guest, mut engine) = (harness.start()?, Variant::default().instantiate());
    let machine = guest.machine_mut();
    machine.fuel = Some(instructions);
    machine.world.io.write_to(Box::new(io::sink()), true);
    machine.world.io.write_errors_to(Box::new(io::sink()));
    guest.finish(&mut *engine);
    let cold =
        100.0 * engine.statistics().reference_steps.min(instructions) as f64 / instructions.max(1) as f64;
    Ok(format!("\nin the tiered form, {cold:.1}% run on the reference and {:.1}% compiled\n", 100.0 - cold))
}
