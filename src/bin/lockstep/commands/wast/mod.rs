//! `lockstep wast`

mod expectation;
mod linking;
mod module;
mod runner;

use std::path::PathBuf;

use lockstep::{Error, Form};
use lockstep_guest::{Cause, Variant, text};
use lockstep_source::{Lines, SourceFile};
use wast::parser;

use self::runner::{Runner, Verdict};
use crate::failure::{Failure, Result, Status, printable, warn};
use crate::options::{EngineChoice, form_parser};
use crate::output::print;
use crate::streams::Stdin;

/// Run the test scripts of WebAssembly's specification
///
/// Each failure is named by file and line. An assertion is skipped if it fails where two modules share a table.
#[derive(clap::Args)]
#[command(after_help = "Examples:
  lockstep wast i32.wast memory.wast
  lockstep wast testsuite/*.wast --engine threaded --form stack")]
pub struct Wast {
    /// .wast files, or - for standard input
    #[arg(required = true, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    files: Vec<PathBuf>,
    #[command(flatten)]
    choice: EngineChoice,
    /// What bytecode is lowered to first; the reference ignores it
    #[arg(long, value_parser = form_parser(), default_value_t)]
    form: Form,
}

#[derive(Default)]
struct Tally {
    passed: u64,
    failed: u64,
    skipped: u64,
}

impl Wast {
    pub fn execute(self) -> Result {
        let sources = self.files.iter().map(read).collect::<Result<Vec<_>>>()?;
        let variant = Variant { engine: self.choice.engine()?, form: self.form };
        let mut tally = Tally::default();
        for source in &sources {
            run(source, variant, &mut tally)?;
        }
        let Tally { passed, failed, skipped } = tally;
        print(format!("{passed} passed, {failed} failed, {skipped} skipped\n"))?;
        if failed == 0 { Ok(()) } else { Err(Failure::silent(Status::Trapped)) }
    }
}

fn read(file: &PathBuf) -> Result<SourceFile> {
    let name = file.display().to_string();
    match if file == "-" {
        lockstep_source::read_stream(Stdin::default())
    } else {
        lockstep_source::read(file)
    } {
        Ok(bytes) => Ok(SourceFile { name, text: text::read(&bytes) }),
        Err(error) => Err(Error::from(Cause::Read { name, error }).into()),
    }
}

fn run(source: &SourceFile, variant: Variant, tally: &mut Tally) -> Result {
    let malformed = |error| Error::from(Cause::Compile(vec![text::diagnostic(source, &error)]));
    let tokens = text::tokens(&source.text).map_err(malformed)?;
    let script: wast::Wast = parser::parse(&tokens).map_err(malformed)?;
    let (lines, mut runner) = (Lines::new(source), Runner::new(variant).map_err(Failure::usage)?);
    for directive in script.directives {
        let at = lines.location(0, directive.span().offset());
        let place = || format!("{}:{}:{}", source.name, at.line, at.column);
        match runner.obey(directive) {
            Verdict::Done => {}
            Verdict::Passed => tally.passed += 1,
            Verdict::Skipped => {
                tally.skipped += 1;
                warn(format_args!("{}: skipped, since it needs two modules to share a table", place()));
            }
            Verdict::Failed(reason) => {
                tally.failed += 1;
                print(printable(&format!("{}: {reason}\n", place())))?;
            }
        }
    }
    Ok(())
}
