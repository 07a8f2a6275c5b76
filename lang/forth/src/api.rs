//! What a host can do with a Forth system, besides running it.

use std::collections::VecDeque;

use lockstep_bytecode::{Import, Language, Limits, Program};
use lockstep_runtime::{Machine, TrapKind, Width};
use lockstep_source::SourceFile;

use crate::data::heap::Heap;
use crate::data::layout::*;
use crate::data::throw::Throw;
use crate::data::uncaught::Error;
use crate::data::{Map, paths};
use crate::dictionary::names::{Dictionary, ListId};
use crate::dictionary::word::{Action, Word};
use crate::system::state::{Forth, Job, Options};
use crate::words::RECIPES;

/// How much a word has been used in definitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Usage<'a> {
    /// As it was spelt when it was defined.
    pub name: &'a str,
    /// Where its code starts, if it has any. With inlining off, each run of the word passes here once.
    pub offset: Option<u32>,
    /// How often it was compiled into a definition.
    pub compiled: u64,
}

impl Forth {
    /// A system with the standard words, no input, and its output captured.
    pub fn new(options: Options) -> Self {
        let mut program = Program::default();
        program.language = Language::Forth;
        program.limits = Limits {
            stack: STACK_CELLS,
            returns: STACK_CELLS,
            side: STACK_CELLS,
            globals: 64,
            memory: INITIAL_MEMORY,
        };
        let machine = Machine::new(&program).expect("these limits are below the maximum");

        let mut forth = Forth {
            options,
            recipes: &RECIPES,
            program,
            machine,
            dictionary: Dictionary::default(),
            heap: Heap::default(),
            globals: SYSTEM_GLOBALS,
            imports: Vec::new(),
            tokens: Vec::new(),
            entries: Vec::new(),
            inlined: Vec::new(),
            catches: Vec::new(),
            open: None,
            next_name: None,
            jobs: VecDeque::new(),
            inputs: Vec::new(),
            inputs_begun: 0,
            running: false,
            skipping: 0,
            caught: None,
            failure: None,
            error: None,
            said_bye: false,
            exit_status: None,
            sources: Map::default(),
            included: Map::default(),
            kept: Vec::new(),
        };
        let arguments = forth.options.grants.arguments.len() as u64;
        for (address, cell) in [(BASE, 10), (PRECISION, 15), (ARGC, arguments)] {
            forth.set_variable(address, cell);
        }
        for (global, cell) in
            [(HERE, DATA_START), (HELD, HOLD.end), (FLOAT_TOP, FLOATS.start), (LOCALS_TOP, LOCALS.end)]
        {
            forth.set_global(global, cell);
        }
        forth.heap.extend(SMALL_HEAP);
        forth
    }

    /// Queues a file for [`run`](Self::run). It is an error for the file to end inside a definition.
    pub fn load(&mut self, source: SourceFile) {
        self.included.entry(paths::identity(source.name.as_ref())).or_insert(0);
        let file = self.add_source(source);
        self.queue(Job::File(file));
    }

    /// Queues what was typed at a prompt. A definition or an `[if]` may go on in the next such text.
    pub fn load_typed(&mut self, source: SourceFile) {
        let file = self.add_source(source);
        self.queue(Job::Typed(file));
    }

    /// Whether a word has this name now.
    pub fn knows(&mut self, name: &str) -> bool {
        self.find(name.as_bytes()).is_some()
    }

    /// Queues a run of the word that has this name now, and says whether there is one.
    #[must_use]
    pub fn call(&mut self, name: &str) -> bool {
        self.find(name.as_bytes()).map(|word| self.queue(Job::Call(word))).is_some()
    }

    fn queue(&mut self, job: Job) {
        if self.error.is_some() {
            self.reset();
        }
        (self.said_bye, self.exit_status) = (false, None);
        self.jobs.push_back(job);
    }

    /// Defines a word at which [`run`](Self::run) gives `Stop::Host` with the number returned here.
    /// The host then works on the machine's stack, and calls `run` again.
    pub fn define_host_word(&mut self, name: &str, pops: u8, pushes: u8) -> u32 {
        let import = self.program.add_import(Import { name: name.into(), pops, pushes });
        let word = self.dictionary.add(Word::new(name, Action::Host(import)));
        self.imports.push(None);
        self.dictionary.reveal(word, name.as_bytes(), ListId::FORTH, self.global(HERE));
        import
    }

    /// Makes the host word that stopped the run throw, as soon as the run goes on.
    pub fn fail(&mut self, kind: TrapKind, message: String) {
        self.failure = Some(Throw::trap(kind, message));
    }

    /// Empties the stacks, and drops the error, all waiting input and any unfinished definition.
    pub fn reset(&mut self) {
        self.abandon_work();
        self.machine.stack.resize(0);
        self.set_global(FLOAT_TOP, FLOATS.start);
        (self.error, self.failure, self.caught) = (None, None, None);
    }

    /// All the code compiled so far.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The stacks, memory and output.
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// For setting fuel, input and output, and for host words.
    pub fn machine_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }

    /// The error that nothing caught, until a [`reset`](Self::reset) or new work clears it.
    pub fn error(&self) -> Option<&Error> {
        self.error.as_ref()
    }

    /// Whether the run halted at `bye`, and not at the end of its text.
    pub fn said_bye(&self) -> bool {
        self.said_bye
    }

    /// The status that the program has asked to end with, by `(bye)`.
    pub fn exit_status(&self) -> Option<i32> {
        self.exit_status
    }

    /// Whether a definition or a skipped `[if]` waits for more text.
    pub fn is_defining(&self) -> bool {
        self.open.is_some() || self.skipping > 0
    }

    /// The name of the word whose code starts at `offset`. With inlining off, control is there exactly
    /// when that word begins to run.
    pub fn word_at(&self, offset: u32) -> Option<&str> {
        let index = self.entries.binary_search_by_key(&offset, |&(start, _)| start).ok()?;
        let word = &self.dictionary[self.entries[index].1];
        (!word.internal).then_some(&word.name)
    }

    /// What the constant, value or variable with this name holds now.
    pub fn value_of(&mut self, name: &str) -> Option<u64> {
        let word = self.find(name.as_bytes())?;
        match &self.dictionary[word].action {
            &Action::Constant(cell) => Some(cell),
            Action::Value(globals) if globals.len() == 1 => {
                Some(self.machine.globals[globals.start as usize])
            }
            &Action::Created { address, .. } => {
                Width::Cell.read(self.bytes(Span { address, length: 8 }).ok()?)
            }
            _ => None,
        }
    }

    /// Every word that has been defined or used, oldest first.
    pub fn usage(&self) -> impl Iterator<Item = Usage<'_>> {
        self.dictionary.all().filter(|word| !word.internal).map(|word| Usage {
            name: &word.name,
            offset: word.code.as_ref().map(|code| code.range.start),
            compiled: word.compiled,
        })
    }

    /// Gives every word that the program has named its code and a place in the function table, which is
    /// where listings look for what to show.
    pub fn compile_all_words(&mut self) {
        for word in self.dictionary.namings().iter().map(|naming| naming.word).collect::<Vec<_>>() {
            // A listing can do without the words for which there is no room.
            _ = self.token(word);
        }
    }
}
