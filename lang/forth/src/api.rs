//! What a host can do with a Forth system, besides running it.

use std::collections::VecDeque;

use lockstep_bytecode::{Language, LimitError, Limits, Program};
use lockstep_runtime::{Machine, Plan, Width};
use lockstep_source::SourceFile;

use crate::data::heap::Heap;
use crate::data::layout::*;
use crate::data::uncaught::Error;
use crate::data::{Map, paths};
use crate::dictionary::names::Dictionary;
use crate::dictionary::word::{Action, Holds};
use crate::system::state::{Floor, Forth, Job, Options};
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
    pub fn new(options: Options) -> Result<Self, LimitError> {
        let mut program = Program::default();
        program.language = Language::Forth;
        program.limits = Limits {
            stack: STACK_CELLS,
            returns: STACK_CELLS,
            side: STACK_CELLS,
            globals: 64,
            memory: INITIAL_MEMORY,
        };
        let machine = machine_for(&program, &options)?;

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
            floor: Floor { inputs: 0, returns: 0, side: 0, locals_top: LOCALS.end },
            inputs: Vec::new(),
            inputs_begun: 0,
            running: false,
            skipping: 0,
            caught: None,
            error: None,
            said_bye: false,
            exit_status: None,
            sources: Map::default(),
            included: Map::default(),
            shortcuts: Map::default(),
            kept: Vec::new(),
        };
        let arguments = forth.options.grants.arguments.len() as u64;
        for (address, cell) in
            [(BASE, 10), (PRECISION, 15), (ARGC, arguments), (ASSERT_LEVEL, 1), (SP0, STACK_BOTTOM)]
        {
            forth.set_variable(address, cell);
        }
        for (global, cell) in
            [(HERE, DATA_START), (HELD, HOLD.end), (FLOAT_TOP, FLOATS.start), (LOCALS_TOP, LOCALS.end)]
        {
            forth.set_global(global, cell);
        }
        forth.heap.extend(SMALL_HEAP);
        Ok(forth)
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

    /// Empties the stacks, and drops the error, all waiting input and any unfinished definition.
    pub fn reset(&mut self) {
        self.abandon_work();
        self.machine.stack.resize(0);
        self.set_global(FLOAT_TOP, FLOATS.start);
        (self.error, self.caught) = (None, None);
    }

    /// All the code compiled so far.
    pub fn program(&self) -> &Program {
        &self.program
    }

    /// The stacks, memory and output.
    #[inline]
    pub fn machine(&self) -> &Machine {
        &self.machine
    }

    /// For setting fuel, input and output, and for host words.
    #[inline]
    pub fn machine_mut(&mut self) -> &mut Machine {
        &mut self.machine
    }

    /// Both at once.
    #[inline]
    pub fn parts(&mut self) -> (&Program, &mut Machine) {
        (&self.program, &mut self.machine)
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
                Some(self.machine.world.globals[globals.start as usize])
            }
            &Action::Created { address, .. } | &Action::Stored { address, holds: Holds::Cell, .. } => {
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

/// Under a limit that the usual stacks would break, they get half of what memory leaves.
fn machine_for(program: &Program, options: &Options) -> Result<Machine, LimitError> {
    const FEWEST_CELLS: u64 = 256;
    /// The bytes for one more cell on each of the three stacks.
    const LEVEL: u64 = 3 * 8;
    let fixed = u64::from(program.limits.memory + 8 * program.limits.globals);
    let left = options.max_memory.unwrap_or(u64::MAX).saturating_sub(fixed);
    let cells = if left / LEVEL >= STACK_CELLS.into() {
        STACK_CELLS
    } else {
        (left / 2 / LEVEL).max(FEWEST_CELLS) as u32
    };
    let limits = Limits { stack: cells, returns: cells, side: cells, ..program.limits };
    let mut machine = Machine::with(program, Plan { limits, frugal: options.frugal, guarded: false })?;
    machine.world.room = left.saturating_sub(LEVEL * u64::from(cells));
    Ok(machine)
}
