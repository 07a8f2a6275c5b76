//! A program with all that it takes to repeat a run of it, in memory, on a pipe and in a file.

use std::io::{self, BufRead, Cursor, Write};

use lockstep_bytecode::{Language, Program, SourceFile, disassemble, file};
use lockstep_guest::{Form, Script, Setup, Variant, instantiate_with, lowering};
use lockstep_lower::{Options, Pass, Passes};
use serde::{Deserialize, Serialize};

use super::mixer::Mixer;
use crate::{Contender, Harness, Hopping};

/// Starts the comment in which a saved case keeps its conditions.
const MARK: &str = "lockstep-replay ";

/// What a run depends on, besides its program.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default)]
pub struct Conditions {
    /// The most instructions to run.
    pub fuel: Option<u64>,
    /// The engines and forms to compare with the reference. None means all.
    pub engines: Vec<String>,
    /// Changes between the engines after at most this many instructions, again and again.
    pub hop: Option<u64>,
    /// The limit on the heap, in bytes.
    pub max_heap: Option<u64>,
    /// Whether every allocation collects.
    pub eager: bool,
    /// Whether memory lies among pages that fault, so that an engine need not check addresses.
    pub guarded: bool,
    /// Whether the stacks start small.
    pub frugal: bool,
    /// Whether a host answers imports in the middle of compiled code.
    pub hosted: bool,
    /// Whether engines compile again as soon as they have learnt something, and so speculate in a short run.
    pub impatient: bool,
    /// About how often the tiered form runs code before it compiles it, if not as often as usual.
    pub warmup: Option<u32>,
    /// After how many instructions at most the tiered form looks for compiled code, if not as many as usual.
    pub stride: Option<u32>,
    /// Whether the JIT does without the instructions that some processors lack.
    pub portable: bool,
    /// The passes that do not run.
    pub without: Vec<String>,
    /// Whether to note which opcodes and lowered operations run, which takes more runs.
    pub census: bool,
    /// Standard input.
    pub input: String,
}

impl Conditions {
    /// Those that the first line of a saved case holds.
    pub fn saved_in(script: &Script) -> Option<Conditions> {
        let text = match script {
            Script::Bytecode(program) => &program.debug.files.first()?.text,
            Script::Forth { source, .. } => &source.text,
        };
        serde_json::from_str(
            text.lines().next()?.trim_start_matches([';', '\\', '/', ' ']).strip_prefix(MARK)?,
        )
        .ok()
    }

    pub(super) fn options(&self, form: Form) -> Options {
        let usual = lowering(form);
        let off = Pass::ALL.iter().filter(|pass| self.without.iter().any(|name| name == pass.name()));
        Options {
            passes: off.copied().fold(usual.passes, Passes::without),
            patience: if self.impatient { 0 } else { usual.patience },
            warmup: self.warmup.unwrap_or(usual.warmup),
            stride: self.stride.unwrap_or(usual.stride),
            portable: self.portable,
            ..usual
        }
    }

    /// The engines and forms of this build that it names.
    pub(super) fn variants(&self) -> Vec<Variant> {
        let named = |name: &String| Variant::fast().find(|variant| variant.to_string() == *name);
        let named: Vec<_> = self.engines.iter().filter_map(named).collect();
        if named.is_empty() { Variant::fast().collect() } else { named }
    }
}

/// A program and its conditions.
#[derive(Clone, Debug)]
pub struct Case {
    /// What runs.
    pub script: Script,
    /// How it runs.
    pub conditions: Conditions,
}

/// On a pipe, a case is a line of JSON with its conditions and this, and then any bytecode.
#[derive(Serialize, Deserialize)]
enum Payload {
    Bytecode { size: usize },
    Forth { name: String, text: String, includes: bool, inline: bool },
}

impl Case {
    /// A harness that runs it.
    pub fn harness(&self) -> Harness {
        let Conditions { fuel, hop, max_heap, eager, input, .. } = self.conditions.clone();
        let variants = self.conditions.variants();
        let engine = |variant: Variant| (variant.engine, self.conditions.options(variant.form));
        let contenders = match hop {
            None => {
                let contender = |&variant: &Variant| {
                    let (engine, options) = engine(variant);
                    Contender::new(variant.to_string(), move || instantiate_with(engine, options))
                };
                variants.iter().map(contender).collect()
            }
            Some(longest) => {
                let names: Vec<_> = variants.iter().map(Variant::to_string).collect();
                let engines: Vec<_> = variants.into_iter().chain([Variant::REFERENCE]).map(engine).collect();
                vec![Contender::new(format!("hopping among {}", names.join(", ")), move || {
                    let engines = engines.iter().map(|&(engine, options)| instantiate_with(engine, options));
                    Box::new(Hopping::new(engines.collect(), longest.max(1)))
                })]
            }
        };
        let setup = Setup { wasi: true, frugal: self.conditions.frugal, ..Setup::default() };
        let mut harness = Harness::new(self.script.clone())
            .setup(setup)
            .guarded(self.conditions.guarded)
            .only(contenders)
            .fuel(fuel)
            .input(Cursor::new(input));
        if let Some(bytes) = max_heap {
            harness = harness.max_heap(bytes);
        }
        if self.conditions.hosted {
            harness = harness.hosted(|guest, engine| {
                guest.machine_mut().world.host = Some(Box::new(Mixer::for_imports_of(guest.program())));
                Ok(guest.run(engine))
            });
        }
        if eager { harness.collecting_eagerly() } else { harness }
    }

    /// The extension and the text of a file that `lockstep diff` replays.
    pub fn file(&self) -> (&'static str, String) {
        let conditions = serde_json::to_string(&self.conditions).expect("conditions are plain data");
        match &self.script {
            script if let Some(source) = module_source(script) => {
                let lines: Vec<_> = source.text.lines().filter(|line| !line.trim().is_empty()).collect();
                ("wat", format!(";; {MARK}{conditions}\n{}\n", lines.join("\n")))
            }
            Script::Bytecode(program) if let Some(source) = monkey_source(program) => {
                ("mon", format!("// {MARK}{conditions}\n{}\n", source.text.trim_end()))
            }
            Script::Bytecode(program) => {
                ("asm", format!("; {MARK}{conditions}\n{}", disassemble::source(program)))
            }
            Script::Forth { source, .. } => {
                ("fs", format!("\\ {MARK}{conditions}\n{}\n", source.text.trim_end()))
            }
        }
    }

    /// Sends it to another process.
    pub fn write_to(&self, pipe: &mut impl Write) -> io::Result<()> {
        let (payload, bytes) = match self.script.clone() {
            Script::Bytecode(program) => {
                let bytes =
                    file::write(&program, file::Version::for_program(&program)).map_err(io::Error::other)?;
                (Payload::Bytecode { size: bytes.len() }, bytes)
            }
            Script::Forth { source: SourceFile { name, text }, includes, inline } => {
                (Payload::Forth { name, text, includes, inline }, Vec::new())
            }
        };
        let header = serde_json::to_vec(&(&self.conditions, payload))?;
        pipe.write_all(&[&header[..], b"\n", &bytes].concat())
    }

    /// Receives what [`write_to`](Self::write_to) sent.
    pub fn read_from(pipe: &mut impl BufRead) -> io::Result<Case> {
        let mut header = String::new();
        pipe.read_line(&mut header)?;
        let (conditions, payload) = serde_json::from_str(&header)?;
        let script = match payload {
            Payload::Bytecode { size } => {
                let mut bytes = vec![0; size];
                pipe.read_exact(&mut bytes)?;
                file::read(&bytes).map_err(io::Error::other)?.into()
            }
            Payload::Forth { name, text, includes, inline } => {
                Script::Forth { source: SourceFile { name, text }, includes, inline }
            }
        };
        Ok(Case { script, conditions })
    }
}

/// The source of a program that the Monkey compiler made, which alone records the heights of frames.
pub(super) fn monkey_source(program: &Program) -> Option<&SourceFile> {
    program
        .debug
        .files
        .first()
        .filter(|_| program.language == Language::Monkey && !program.debug.heights.is_empty())
}

/// The text of a module, unless it came as a binary file or as assembly, which has lines but no origins.
pub(super) fn module_source(script: &Script) -> Option<&SourceFile> {
    let Script::Bytecode(program) = script else { return None };
    program.debug.files.first().filter(|_| {
        script.is_module() && (program.debug.lines.is_empty() || !program.debug.origins.is_empty())
    })
}
