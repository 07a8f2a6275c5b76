//! `lockstep build`

use std::path::{Path, PathBuf};

use lockstep_forth::{identity, literal_includes};
use lockstep_guest::{Callee, Script, Setup};
use lockstep_source::{MAX_FILE, SourceFile, decode};

use crate::destination::{Destination, sources};
use crate::failure::{Failure, Result, warn};
use crate::needs::Needs;
use crate::options::{EngineChoice, Input};
use crate::standalone::{self, Embedded};

/// Make one executable file that runs a program, and needs nothing beside it
///
/// The options are saved in it, and it passes all of its own arguments on to the program. A relative folder is found
/// from where it is started.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep build fib.mon -o fib
  lockstep build sieve.fs -o sieve --engine threaded
  lockstep build app.wasm -o app --dir . --env LANG=C")]
pub struct Build {
    #[command(flatten)]
    input: Input,
    /// The file to write
    #[arg(short, long, value_name = "EXE")]
    output: PathBuf,
    #[command(flatten)]
    choice: EngineChoice,
    #[command(flatten)]
    needs: Needs,
}

impl Build {
    pub fn execute(self) -> Result {
        let (file, script) = (self.input.file.as_path(), self.input.load(&self.needs.include)?);
        self.check(&script)?;
        let mut includes = Embedded::default();
        let mut inputs: Vec<&Path> = match &script {
            Script::Bytecode(program) => sources(file, program).collect(),
            Script::Forth { source, .. } => {
                includes = gather_includes(source, &self.needs.include)?;
                includes.0.keys().map(PathBuf::as_path).chain([file]).collect()
            }
        };
        let lockstep = std::env::current_exe().ok();
        inputs.extend(lockstep.as_deref());
        let destination = Destination::new(&self.output, inputs)?.executable();
        destination.write(&standalone::create(&script, &includes, &self.choice, &self.needs)?)
    }

    /// Refuses a program that could never start. Its folders and its arguments need not be there yet.
    fn check(&self, script: &Script) -> Result {
        let setup = self.needs.setup(&self.input.file, script)?;
        let guest =
            script.start_with(&Setup { grants: Default::default(), invoke: None, ..setup.clone() })?;
        let Some((export, _)) = &setup.invoke else { return Ok(()) };
        Callee::exported(guest.program(), export).map(drop).map_err(|reason| setup.refuse(reason).into())
    }
}

/// Reads the files that a Forth source includes by a literal name, and those that they include.
fn gather_includes(source: &SourceFile, folders: &[PathBuf]) -> Result<Embedded> {
    let (mut found, mut size) = (Embedded::default(), 0);
    let mut wanted = literal_includes(source, folders);
    while let Some(places) = wanted.pop() {
        let path = places.iter().find(|path| path.exists()).unwrap_or(&places[0]);
        if found.0.contains_key(&identity(path)) {
            continue;
        }
        let name = path.display().to_string();
        match lockstep_source::read(path) {
            Ok(bytes) => {
                size += bytes.len() as u64;
                if size > MAX_FILE {
                    return Err(Failure::usage("the included files come to more than the limit of 64 MiB"));
                }
                wanted.extend(literal_includes(&SourceFile { name, text: decode(&bytes) }, folders));
                found.0.insert(identity(path), bytes);
            }
            // It may stand under a false `[if]`, or be meant to lie beside the executable.
            Err(error) => warn(format_args!("{name} will be looked for at run time: {error}")),
        }
    }
    Ok(found)
}
