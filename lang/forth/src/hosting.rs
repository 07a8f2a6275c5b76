//! What an application that embeds a system needs: words of its own, calls back from those, and copies.

use std::collections::VecDeque;
use std::mem;

use lockstep_bytecode::{Import, LimitError};
use lockstep_runtime::World;

use crate::data::layout::{FLOAT_TOP, FLOATS, HERE, LOCALS_TOP, TO_IN};
use crate::dictionary::names::ListId;
use crate::dictionary::word::{Action, Word};
use crate::system::state::{Floor, Forth, Job, Options, Source};

/// Work that waits for a host word.
pub struct Suspension {
    floor: Floor,
    jobs: VecDeque<Job>,
}

/// Whether memory has grown to hold all that has been allotted, as it has whenever a run stops for the host.
#[inline]
pub fn holds_its_data(world: &World) -> bool {
    world.globals[HERE as usize] <= world.memory.bytes().len() as u64
}

impl Forth {
    /// Defines a word at which [`run`](Self::run) gives `Stop::Host` with the number returned here.
    /// The host then works on the machine's stack, and calls `run` again.
    pub fn define_host_word(&mut self, name: &str, pops: u8, pushes: u8) -> u32 {
        let import = self.program.add_import(Import { name: name.into(), pops, pushes });
        let word = self.dictionary.add(Word::new(name, Action::Host(import)));
        self.imports.push(None);
        self.shortcuts.clear();
        self.dictionary.reveal(word, name.as_bytes(), ListId::FORTH, self.global(HERE));
        import
    }

    /// The number and the name of each such word.
    pub fn host_words(&self) -> impl Iterator<Item = (u32, &str)> {
        let imports = (0..).zip(self.program.imports()).zip(&self.imports);
        imports.filter(|(_, recipe)| recipe.is_none()).map(|((number, import), _)| (number, &*import.name))
    }

    /// Where the host may call a word itself, with [`Machine::call`](lockstep_runtime::Machine::call) and an engine, while
    /// no work is queued. If that run does not [return whole](Self::has_returned_whole), the system must [take over](Self::take_over).
    #[inline]
    pub fn shortcut(&mut self, name: &str) -> Option<u32> {
        self.set_variable(TO_IN, 0);
        self.shortcuts.get(name).copied().or_else(|| self.find_shortcut(name))
    }

    #[cold]
    fn find_shortcut(&mut self, name: &str) -> Option<u32> {
        let is_idle =
            self.error.is_none() && self.jobs.is_empty() && self.inputs.is_empty() && !self.said_bye;
        let word = self.find(name.as_bytes()).filter(|_| is_idle)?;
        // The interpreter runs other kinds of word without their code, and so for no fuel.
        let is_colon = matches!(self.dictionary[word], Word { code: Some(_), action: Action::Colon(_), .. });
        let entry = is_colon.then(|| self.entry(word).ok())??;
        self.shortcuts.insert(name.into(), entry);
        Some(entry)
    }

    /// Whether a word that has returned kept no float that it had only borrowed.
    #[inline]
    pub fn has_returned_whole(&self) -> bool {
        self.global(FLOAT_TOP) >= FLOATS.start
    }

    /// Makes the next [`run`](Self::run) go on with such a call.
    pub fn take_over(&mut self) {
        let position = self.variable(TO_IN);
        let input = self.begin_input(Source::Host).expect("there is no other input");
        (input.returns, input.outer_position) = (0, 0);
        self.set_variable(TO_IN, position);
        self.running = true;
    }

    /// Sets aside the run that has stopped for the host, so that a word can be [called](Self::call) in the meantime.
    pub fn suspend(&mut self) -> Suspension {
        let (returns, side) = (self.machine.returns.len(), self.machine.side.height());
        let floor = Floor { inputs: self.inputs.len(), returns, side, locals_top: self.global(LOCALS_TOP) };
        self.running = false;
        Suspension { floor: mem::replace(&mut self.floor, floor), jobs: mem::take(&mut self.jobs) }
    }

    /// Gives up whatever is left of that call. The host puts `pc` and the data stack back.
    pub fn resume(&mut self, Suspension { floor, jobs }: Suspension) {
        if self.inputs.len() > self.floor.inputs {
            self.abandon_work();
        }
        (self.floor, self.jobs, self.running) = (floor, jobs, true);
        (self.error, self.said_bye, self.exit_status) = (None, false, None);
    }

    /// A system in the same state, which has other files and no input or output.
    pub fn fork(&self, options: Options) -> Result<Forth, LimitError> {
        Ok(Forth {
            options,
            program: self.program.clone(),
            machine: self.machine.try_clone()?,
            dictionary: self.dictionary.clone(),
            heap: self.heap.clone(),
            imports: self.imports.clone(),
            tokens: self.tokens.clone(),
            entries: self.entries.clone(),
            inlined: self.inlined.clone(),
            catches: self.catches.clone(),
            open: self.open.clone(),
            next_name: self.next_name.clone(),
            jobs: self.jobs.clone(),
            inputs: self.inputs.clone(),
            caught: self.caught.clone(),
            error: self.error.clone(),
            sources: self.sources.clone(),
            included: self.included.clone(),
            shortcuts: Default::default(),
            kept: self.kept.iter().map(|state| (**state).duplicate()).collect(),
            ..*self
        })
    }
}
