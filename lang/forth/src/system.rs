//! The state of a Forth system, and what a host can do with it.

use std::collections::VecDeque;
use std::path::PathBuf;

use lockstep_bytecode::{Import, Language, Limits, Program};
use lockstep_runtime::{Machine, TrapKind, Width};
use lockstep_source::{Files, NoFiles, SourceFile};

use crate::compiler::{Inlined, Open};
use crate::dictionary::{Action, Dictionary, Word, WordId};
use crate::exception::{Catch, Result, Throw, code};
use crate::heap::Heap;
use crate::input::Input;
use crate::space::Span;
use crate::{Error, Map, includes, space};

/// How many cells each stack holds, and how deep calls nest.
pub(crate) const STACK_CELLS: u32 = 1 << 16;

/// How to set up a [`Forth`].
pub struct Options {
    /// Whether short words are copied into their callers. If not, every word that runs is a call.
    pub inline: bool,
    /// Where `include` finds files.
    pub files: Box<dyn Files>,
}

impl Default for Options {
    /// Inlining, and no files.
    fn default() -> Self {
        Options { inline: true, files: Box::new(NoFiles) }
    }
}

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

/// Work that the host has asked for.
pub(crate) enum Job {
    File(u32),
    Typed(u32),
    Call(WordId),
}

/// A Forth system: a dictionary, the program that it has compiled to, and the machine that runs it.
pub struct Forth {
    pub(crate) options: Options,
    pub(crate) program: Program,
    pub(crate) machine: Machine,
    pub(crate) dictionary: Dictionary,
    pub(crate) heap: Heap,
    /// How many global cells are in use.
    pub(crate) globals: u32,
    /// The word behind each import.
    pub(crate) imports: Vec<WordId>,
    /// The word behind each execution token.
    pub(crate) tokens: Vec<WordId>,
    /// Where each word's code starts, in ascending order.
    pub(crate) entries: Vec<(u32, WordId)>,
    /// The copies of words inside other words, by ascending end.
    pub(crate) inlined: Vec<Inlined>,
    pub(crate) open: Option<Open>,

    pub(crate) jobs: VecDeque<Job>,
    /// The sources being interpreted, outermost first.
    pub(crate) inputs: Vec<Input>,
    /// How many sources there have been.
    pub(crate) inputs_begun: u64,
    /// Whether bytecode has control, and not the text interpreter.
    pub(crate) running: bool,
    /// How many `[then]`s the text still owes to a false `[if]`.
    pub(crate) skipping: u64,
    pub(crate) catches: Vec<Catch>,
    /// The latest exception to be caught, whose message serves again if its code is thrown on.
    pub(crate) caught: Option<Throw>,
    /// What the host has thrown from one of its words.
    pub(crate) failure: Option<Throw>,
    pub(crate) error: Option<Error>,
    pub(crate) said_bye: bool,

    /// The latest text of each file, as an index into the program's files.
    pub(crate) sources: Map<String, u32>,
    /// The files that `require` passes over, each with the number of words there were before it.
    pub(crate) included: Map<PathBuf, usize>,
    /// The texts that `replaces` has named.
    pub(crate) substitutions: Map<Vec<u8>, Vec<u8>>,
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
            memory: space::INITIAL_MEMORY,
        };
        let machine = Machine::new(&program).expect("these limits are below the maximum");
        let mut forth = Forth {
            options,
            program,
            machine,
            dictionary: Dictionary::default(),
            heap: Heap::default(),
            globals: space::SYSTEM_GLOBALS,
            imports: Vec::new(),
            tokens: Vec::new(),
            entries: Vec::new(),
            inlined: Vec::new(),
            open: None,
            jobs: VecDeque::new(),
            inputs: Vec::new(),
            inputs_begun: 0,
            running: false,
            skipping: 0,
            catches: Vec::new(),
            caught: None,
            failure: None,
            error: None,
            said_bye: false,
            sources: Map::default(),
            included: Map::default(),
            substitutions: Map::default(),
        };
        forth.lay_out_memory();
        forth
    }

    /// Queues a file for [`run`](Self::run). It is an error for the file to end inside a definition.
    pub fn load(&mut self, source: SourceFile) {
        self.included.entry(includes::identity(source.name.as_ref())).or_insert(0);
        let file = self.add_source(source);
        self.queue(Job::File(file));
    }

    /// Queues what was typed at a prompt. A definition or an `[if]` may go on in the next such text.
    pub fn load_typed(&mut self, source: SourceFile) {
        let file = self.add_source(source);
        self.queue(Job::Typed(file));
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
        self.said_bye = false;
        self.jobs.push_back(job);
    }

    /// Defines a word at which [`run`](Self::run) gives `Stop::Host` with the number returned here.
    /// The host then works on the machine's stack, and calls `run` again.
    pub fn define_host_word(&mut self, name: &str, pops: u8, pushes: u8) -> u32 {
        let import = self.program.add_import(Import { name: name.into(), pops, pushes });
        let word = self.dictionary.add(Word::new(name, Action::Host(import)));
        self.imports.push(word);
        self.dictionary.reveal(word, name.as_bytes());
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
        (self.error, self.failure, self.caught) = (None, None, None);
    }

    /// Drops all that is in progress or waiting, but for the data stack.
    pub(crate) fn abandon_work(&mut self) {
        self.drop_inputs(0);
        self.abandon_definition();
        self.jobs.clear();
        self.catches.clear();
        self.machine.returns.clear();
        self.machine.side.resize(0);
        (self.running, self.skipping) = (false, 0);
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
            offset: word.code.as_ref().map(|code| code.start),
            compiled: word.compiled,
        })
    }

    /// Makes a text known to the line table. A file that is read again and again is kept once.
    pub(crate) fn add_source(&mut self, source: SourceFile) -> u32 {
        let files = &mut self.program.debug.files;
        match self.sources.get(&source.name) {
            Some(&file) if files[file as usize] == source => file,
            _ => {
                self.sources.insert(source.name.clone(), files.len() as u32);
                files.push(source);
                files.len() as u32 - 1
            }
        }
    }

    pub(crate) fn push<const N: usize>(&mut self, cells: [u64; N]) -> Result {
        Ok(cells.into_iter().try_for_each(|cell| self.machine.stack.push(cell))?)
    }

    /// The top cells, deepest first. If there are too few, none is taken.
    pub(crate) fn pop<const N: usize>(&mut self) -> Result<[u64; N]> {
        let stack = &mut self.machine.stack;
        let cells = *stack.cells().last_chunk().ok_or(TrapKind::StackUnderflow)?;
        stack.set_height(stack.height() - N);
        Ok(cells)
    }

    /// Sets aside global cells, and gives the index of the first.
    pub(crate) fn new_globals(&mut self, cells: &[u64]) -> Result<u32> {
        let (first, end) = (self.globals, self.globals + cells.len() as u32);
        if end > Limits::MAX.globals {
            return Err(Throw::new(code::DICTIONARY_OVERFLOW, "too many values and deferred words"));
        }
        self.program.limits.globals = self.program.limits.globals.max(end.next_power_of_two());
        self.machine.follow(&self.program);
        self.machine.globals[first as usize..end as usize].copy_from_slice(cells);
        self.globals = end;
        Ok(first)
    }
}

/// A well-formed flag.
pub(crate) fn flag(condition: bool) -> u64 {
    u64::from(condition).wrapping_neg()
}
