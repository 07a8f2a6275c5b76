//! The arguments that several commands share.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use lockstep::{Engine, Form, Language, Source};
use lockstep_guest::{Guest, Script, Setup, compile_with, read_source, recognise, usable};
use lockstep_harness::Harness;

use crate::failure::{Failure, Result};
use crate::needs::Needs;
use crate::size::parse_heap_size;
use crate::streams::Stdin;

/// What `--lang` takes.
#[derive(Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub enum Lang {
    Asm,
    Monkey,
    Forth,
    Wasm,
}

/// One program.
#[derive(clap::Args)]
pub struct Input {
    /// A .asm, .mon, .fs, .wasm, .wat or .bc file, or - for standard input
    #[arg(value_hint = clap::ValueHint::FilePath)]
    pub file: PathBuf,
    /// The language, where the extension does not give it
    #[arg(long, value_enum)]
    pub lang: Option<Lang>,
}

impl Input {
    /// Included source is looked for in `include` too.
    pub fn load(&self, include: &[PathBuf]) -> Result<Script> {
        load(&self.file, self.lang, include)
    }
}

/// Several programs.
#[derive(clap::Args)]
pub struct Inputs {
    /// .asm, .mon, .fs, .wasm, .wat or .bc files, or - for standard input
    #[arg(required = true, value_name = "FILE", value_hint = clap::ValueHint::FilePath)]
    pub files: Vec<PathBuf>,
    /// The language, where the extension does not give it
    #[arg(long, value_enum)]
    pub lang: Option<Lang>,
}

impl Inputs {
    /// Each with its name. All are compiled before any is run, so that a bad one is refused at once.
    pub fn load(&self, needs: &Needs) -> Result<Vec<(String, Script, Setup)>> {
        let prepare = |file: &PathBuf| {
            let script = load(file, self.lang, &needs.include)?;
            let setup = needs.setup(file, &script)?;
            script.start_with(&setup)?;
            Ok((file.display().to_string(), script, setup))
        };
        self.files.iter().map(prepare).collect()
    }
}

fn load(file: &Path, lang: Option<Lang>, include: &[PathBuf]) -> Result<Script> {
    let language = lang.map(|lang| match lang {
        Lang::Asm => Language::Assembly,
        Lang::Monkey => Language::Monkey,
        Lang::Forth => Language::Forth,
        Lang::Wasm => Language::WebAssembly,
    });
    let source = if file == "-" { read_stdin(language)? } else { read_source(file, language)? };
    Ok(compile_with(&source.allow_includes(), &[], include)?)
}

fn read_stdin(language: Option<Language>) -> Result<Source> {
    let unknown = || Failure::usage("source on standard input needs --lang asm, monkey, forth or wasm");
    // Nobody types a compiled file, so there is no reason to wait for one.
    if language.is_none() && io::stdin().is_terminal() {
        return Err(unknown());
    }
    let bytes = lockstep_source::read_stream(Stdin::default())
        .map_err(|error| Failure::usage(format!("cannot read standard input: {error}")))?;
    let language = language.or_else(|| recognise(&bytes)).ok_or_else(unknown)?;
    Ok(Source::new(language, bytes).named("<stdin>"))
}

#[derive(clap::Args, serde::Serialize, serde::Deserialize)]
pub struct EngineChoice {
    /// The engine to run on
    #[cfg_attr(jit, doc = "[default: jit], or threaded where the system forbids executable memory")]
    #[cfg_attr(not(jit), doc = "[default: threaded]")]
    #[arg(long, value_parser = engine_names())]
    engine: Option<String>,
}

impl EngineChoice {
    /// Refuses one that this system does not allow.
    pub fn engine(&self) -> Result<Engine> {
        Ok(self.engine.as_deref().map_or_else(|| Ok(Engine::default()), |name| usable(name.parse()?))?)
    }
}

fn engine_names() -> PossibleValuesParser {
    PossibleValuesParser::new(Engine::ALL.iter().map(|engine| engine.name()))
}

pub fn engine_parser() -> impl TypedValueParser<Value = Engine> {
    engine_names().try_map(|name| usable(name.parse()?))
}

pub fn form_parser() -> impl TypedValueParser<Value = Form> {
    PossibleValuesParser::new(Form::ALL.iter().map(|form| form.name())).try_map(|name| name.parse())
}

/// The conditions of a run.
#[derive(clap::Args)]
pub struct Limits {
    /// Stop after this many bytecode instructions
    #[arg(long, value_name = "N")]
    pub fuel: Option<u64>,
    /// The most that the heap may hold: bytes, or a number with K, M or G
    #[arg(long, value_name = "SIZE", value_parser = parse_heap_size, default_value = "1G")]
    pub max_heap: u64,
    #[command(flatten)]
    pub needs: Needs,
}

impl Limits {
    /// Starts the program that is in `file`.
    pub fn start(&self, file: &Path, script: &Script) -> Result<Guest> {
        let mut guest = script.start_with(&self.needs.setup(file, script)?)?;
        guest.machine_mut().fuel = self.fuel;
        guest.machine_mut().world.heap.set_limit(self.max_heap);
        Ok(guest)
    }

    pub fn harness(&self, script: Script, setup: Setup) -> Harness {
        Harness::new(script).setup(setup).fuel(self.fuel).max_heap(self.max_heap)
    }
}
