//! Programs as users hold them, and the way from there to something that can run.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use lockstep_bytecode::{Import, SourceFile};
use lockstep_source::{Files, MAX_FILE, decode};

use crate::Error;
use crate::error::Cause;
use crate::script::Script;
use crate::setup::files;

/// What a [`Source`] is written in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Language {
    /// `.asm`: the bytecode's own mnemonics, with labels and macros.
    Assembly,
    /// `.mon` or `.monkey`: a dynamic language with closures.
    Monkey,
    /// `.fs`, `.fth`, `.4th`, `.fr` or `.f`: Forth 2012.
    Forth,
    /// `.bc`: a compiled file.
    Bytecode,
    /// `.wasm` or `.wat`: a module, in the binary or the text format. Loading one needs the `wasm` feature.
    WebAssembly,
}

impl Language {
    fn of(path: &Path) -> Option<Language> {
        match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
            "asm" => Some(Language::Assembly),
            "mon" | "monkey" => Some(Language::Monkey),
            "fs" | "fth" | "4th" | "fr" | "f" => Some(Language::Forth),
            "wasm" | "wat" => Some(Language::WebAssembly),
            "bc" => Some(Language::Bytecode),
            _ => None,
        }
    }
}

/// A program that has not been compiled or loaded yet.
#[derive(Clone, Debug)]
pub struct Source {
    language: Language,
    name: String,
    bytes: Vec<u8>,
    includes: bool,
}

impl Source {
    /// A program in memory, of at most 64 MiB. Text may be UTF-8, UTF-16 with a byte-order mark, or Windows-1252.
    pub fn new(language: Language, contents: impl Into<Vec<u8>>) -> Source {
        Source { language, name: "<source>".into(), bytes: contents.into(), includes: false }
    }

    /// Reads a file of at most 64 MiB, whose extension gives its language. A binary file needs none.
    pub fn open(path: impl AsRef<Path>) -> Result<Source, Error> {
        read_source(path.as_ref(), None)
    }

    /// Sets the name that messages show. Included files are looked for beside it.
    pub fn named(self, name: impl Into<String>) -> Source {
        Source { name: name.into(), ..self }
    }

    /// Lets `.include` and Forth's `include` read any file that the process can. Otherwise they fail.
    pub fn allow_includes(self) -> Source {
        Source { includes: true, ..self }
    }

    #[doc(hidden)]
    pub fn name(&self) -> &str {
        &self.name
    }

    fn text(&self) -> SourceFile {
        SourceFile { name: self.name.clone(), text: decode(&self.bytes) }
    }
}

/// Whether the extension is that of assembly, Monkey, Forth or WebAssembly.
pub fn is_source_name(path: &Path) -> bool {
    Language::of(path).is_some_and(|language| language != Language::Bytecode)
}

/// The language that contents give away. Only a binary file does.
pub fn recognise(bytes: &[u8]) -> Option<Language> {
    if bytes.starts_with(b"\0asm") {
        return Some(Language::WebAssembly);
    }
    lockstep_bytecode::file::has_magic(bytes).then_some(Language::Bytecode)
}

/// Reads a file in the given language, or else in the one that its extension or its magic number names.
pub fn read_source(path: &Path, language: Option<Language>) -> Result<Source, Error> {
    let name = path.display().to_string();
    let bytes = lockstep_source::read(path).map_err(|error| Cause::Read { name: name.clone(), error })?;
    let Some(language) = language.or_else(|| Language::of(path)).or_else(|| recognise(&bytes)) else {
        let reason = "its extension names no language (.asm, .mon, .fs, .wasm, .wat or .bc)".into();
        return Err(Cause::Load { name, reason }.into());
    };
    Ok(Source::new(language, bytes).named(name))
}

/// Compiles or loads all that can be before a run. A Monkey program can call `imports` by name.
pub fn compile(source: &Source, imports: &[Import]) -> Result<Script, Error> {
    compile_with(source, imports, &[])
}

/// The same, with more folders to look in for what assembly includes.
pub fn compile_with(source: &Source, imports: &[Import], folders: &[PathBuf]) -> Result<Script, Error> {
    let refuse = |reason: String| Cause::Load { name: source.name.clone(), reason };
    if source.bytes.len() as u64 > MAX_FILE {
        return Err(refuse(format!("it is larger than the limit of {} MiB", MAX_FILE >> 20)).into());
    }
    let program = match source.language {
        Language::Forth => {
            return Ok(Script::Forth { source: source.text(), includes: source.includes, inline: true });
        }
        Language::Assembly => {
            let mut files = Searching { files: files(source.includes), folders };
            lockstep_asm::assemble(source.text(), &mut files).map_err(Cause::Compile)?
        }
        Language::Monkey => lockstep_monkey::compile(source.text(), imports).map_err(Cause::Compile)?,
        #[cfg(feature = "wasm")]
        Language::WebAssembly => crate::module::text::compile(&source.name, &source.bytes)?,
        #[cfg(not(feature = "wasm"))]
        Language::WebAssembly => return Err(refuse(crate::module::LEFT_OUT.into()).into()),
        Language::Bytecode => {
            lockstep_bytecode::file::read(&source.bytes).map_err(|error| refuse(error.to_string()))?
        }
    };
    program.check_limits().map_err(|error| refuse(error.to_string()))?;
    Ok(Script::Bytecode(Arc::new(program)))
}

/// Looks in some folders for a file that is not beside the one that includes it.
struct Searching<'a> {
    files: Box<dyn Files>,
    folders: &'a [PathBuf],
}

impl Files for Searching<'_> {
    fn read(&mut self, path: &Path) -> io::Result<Vec<u8>> {
        self.files.read(path)
    }

    fn locate(&self, folder: &Path, name: &str) -> PathBuf {
        let beside = folder.join(name);
        let mut others = self.folders.iter().map(|other| other.join(name));
        others.find(|other| !beside.exists() && other.exists()).unwrap_or(beside)
    }
}
