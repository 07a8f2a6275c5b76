//! `lockstep disasm`

use std::io;

use lockstep::Form;
use lockstep_bytecode::{Program, disassemble};
use lockstep_guest::{Guest, Script, Variant, lowering};
use lockstep_runtime::{Machine, Stop};

use crate::failure::{Failure, Result, warn};
use crate::needs::Needs;
use crate::options::{Input, form_parser};
use crate::output::print;

/// List a program's bytecode, lowered code or machine code
///
/// A Forth file is run first, with no input and its output dropped, since that is what compiles it.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep disasm fib.mon
  lockstep disasm --lowered --form stack primes.asm
  lockstep disasm --source old.bc > old.asm")]
pub struct Disasm {
    #[command(flatten)]
    input: Input,
    /// Print assembly that assembles to the same code
    #[arg(long, group = "view")]
    source: bool,
    /// Show what the fast engines run, under the source and bytecode that it came from
    #[arg(long, group = "view")]
    lowered: bool,
    /// Show the JIT's machine code as well
    #[arg(long, group = "view")]
    native: bool,
    /// The lowered form to show
    #[arg(long, value_parser = form_parser(), default_value_t)]
    form: Form,
    /// Stop a Forth file after this many bytecode instructions, and list what it has compiled by then
    #[arg(long, value_name = "N", default_value_t = 1_000_000_000)]
    fuel: u64,
    #[command(flatten)]
    needs: Needs,
}

impl Disasm {
    pub fn execute(self) -> Result {
        match self.input.load(&self.needs.include)? {
            Script::Bytecode(program) => print(self.listing(&program, None)?),
            forth => {
                let mut guest = forth.start_with(&self.needs.setup(&self.input.file, &forth)?)?;
                guest.machine_mut().world.io.write_to(Box::new(io::sink()), false);
                guest.machine_mut().fuel = Some(self.fuel);
                let mut outcome = guest.finish(&mut *Variant::default().instantiate());
                if let Guest::Forth(forth) = &mut outcome.guest {
                    forth.compile_all_words();
                }
                outcome.guest.machine_mut().fuel = None;
                print(self.listing(outcome.guest.program(), Some(outcome.guest.machine()))?)?;
                if outcome.stop == Stop::OutOfFuel {
                    warn(format_args!(
                        "the file had not ended after {} instructions, so later words are missing; --fuel allows more",
                        self.fuel
                    ));
                }
                Ok(outcome.result().map(drop)?)
            }
        }
    }

    fn listing(&self, program: &Program, machine: Option<&Machine>) -> Result<String> {
        if self.native {
            cfg_select! {
                jit => lockstep_jit::listing(program, machine, lowering(self.form)).map_err(Failure::usage),
                _ => Err(Failure::usage("this build has no JIT, so there is no machine code to show")),
            }
        } else if self.lowered {
            lockstep_lower::listing(program, machine, lowering(self.form)).map_err(Failure::usage)
        } else if self.source {
            Ok(disassemble::source(program))
        } else {
            Ok(disassemble::listing(program))
        }
    }
}
