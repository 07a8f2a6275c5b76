//! `lockstep compile`

use std::path::PathBuf;

use lockstep_bytecode::file::{self, Version};
use lockstep_guest::Script;

use crate::destination::{Destination, sources};
use crate::failure::{Failure, Result};
use crate::options::Input;

/// Compile assembly, Monkey or WebAssembly to a .bc file
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep compile fib.mon -o fib.bc
  lockstep compile sum.asm -o sum.bc --format v1")]
pub struct Compile {
    #[command(flatten)]
    input: Input,
    /// The file to write
    #[arg(short, long, value_name = "OUT.bc")]
    output: PathBuf,
    /// The version of the file format [default: v2, or v3 for a program that needs it]
    #[arg(long, value_enum)]
    format: Option<Format>,
    /// Look in this folder too for included source
    #[arg(long, value_name = "DIR", value_hint = clap::ValueHint::DirPath)]
    include: Vec<PathBuf>,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    /// Code alone, as the "Lab 4" stack machine reads it
    V1,
    /// With constants, data, limits, symbols, lines and a checksum
    V2,
    /// Also with procedures, tables and all the instructions that WebAssembly needs
    V3,
}

impl Compile {
    pub fn execute(self) -> Result {
        let name = self.input.file.display();
        let Script::Bytecode(program) = self.input.load(&self.include)? else {
            return Err(Failure::usage(format!(
                "{name} is Forth, which runs as it is compiled and so has no bytecode to save; \
                 `lockstep build` makes an executable of it"
            )));
        };
        let version = match self.format {
            Some(Format::V1) => Version::V1,
            Some(Format::V2) => Version::V2,
            Some(Format::V3) => Version::V3,
            None => Version::for_program(&program),
        };
        let bytes = file::write(&program, version)
            .map_err(|error| Failure::usage(format!("cannot compile {name}: {error}")))?;
        Destination::new(&self.output, sources(&self.input.file, &program))?.write(&bytes)
    }
}
