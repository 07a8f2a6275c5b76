//! A program of any language, ready to start.

use std::sync::Arc;

use lockstep_bytecode::{Language, Program, SourceFile};
use lockstep_forth::Forth;

use crate::Error;
use crate::guest::Guest;
use crate::setup::{Setup, files};

/// A program that can be started any number of times.
#[derive(Clone, Debug)]
pub enum Script {
    /// Compiled ahead of the run.
    Bytecode(Arc<Program>),
    /// Forth, which is compiled as it runs.
    Forth {
        /// The text to interpret.
        source: SourceFile,
        /// Whether it may read other files.
        includes: bool,
        /// Whether short words are copied into their callers.
        inline: bool,
    },
}

impl From<Program> for Script {
    fn from(program: Program) -> Self {
        Script::Bytecode(Arc::new(program))
    }
}

impl Script {
    /// A guest at its first instruction, with no input and with its output captured.
    pub fn start(&self) -> Result<Guest, Error> {
        self.start_with(&Setup::default())
    }

    /// The same, with what `setup` gives it.
    pub fn start_with(&self, setup: &Setup) -> Result<Guest, Error> {
        let guest = match self {
            Script::Bytecode(program) => Guest::of(program.clone(), setup),
            Script::Forth { source, .. } => self.options(setup).and_then(|options| {
                let mut forth = Forth::new(options).map_err(|error| error.to_string())?;
                forth.load(source.clone());
                Ok(Guest::Forth(Box::new(forth)))
            }),
        };
        guest.map_err(|reason| setup.refuse(reason))
    }

    /// A guest in the state of one that this has started, but with what `setup` gives it, and no input or output.
    pub fn fork(&self, guest: &Guest, setup: &Setup) -> Result<Guest, String> {
        let copy = || guest.machine().try_clone().map_err(|error| error.to_string());
        Ok(match guest {
            Guest::Bytecode { program, .. } => Guest::of_bytecode(program.clone(), copy()?, setup)?,
            Guest::Forth(forth) => {
                Guest::Forth(forth.fork(self.options(setup)?).map_err(|error| error.to_string())?.into())
            }
            Guest::Module(instance) => Guest::Module(instance.fork(copy()?, setup)?.into()),
        })
    }

    /// How to set up Forth for it.
    fn options(&self, setup: &Setup) -> Result<lockstep_forth::Options, String> {
        let includes = matches!(self, Script::Forth { includes: true, .. });
        Ok(lockstep_forth::Options {
            inline: matches!(self, Script::Forth { inline: true, .. }),
            files: setup.files.as_ref().filter(|_| includes).map_or_else(|| files(includes), |make| make()),
            include: setup.include.clone(),
            grants: setup.grants.clone(),
            outside: setup.outside()?,
            max_memory: setup.max_memory,
            frugal: setup.frugal,
        })
    }

    /// Whether it is a WebAssembly module, or the `.bc` file of one.
    pub fn is_module(&self) -> bool {
        matches!(self, Script::Bytecode(program) if program.language == Language::WebAssembly)
    }

    /// Keeps every call of a Forth word a call, so that it can be traced, counted and stopped at.
    pub fn without_inlining(mut self) -> Script {
        if let Script::Forth { inline, .. } = &mut self {
            *inline = false;
        }
        self
    }
}
