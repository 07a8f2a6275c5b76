//! The text interpreter, and the loop that passes control between it and an engine.

use lockstep_bytecode::Opcode;
use lockstep_runtime::{Engine, Reference, Stop, Trap, TrapKind};

use super::unwind::about_return_address;
use crate::code::body::{Op, WordId};
use crate::data::layout::{BASE, DPL, HERE, KEYBOARD, Span};
use crate::data::throw::{Result, Throw, code};
use crate::data::{flag, number};
use crate::dictionary::word::Action;
use crate::system::state::{Forth, Input, Job, Recipe, Source};

impl Forth {
    /// Works through all that is queued, running bytecode on `engine`.
    ///
    /// It gives `Halted` at the end or at `bye`, and `Trapped` for an uncaught [`error`](Self::error).
    /// After `OutOfFuel`, `Interrupted` or `Host` it can be called again, with any engine, and goes on exactly.
    pub fn run(&mut self, engine: &mut dyn Engine) -> Stop {
        self.shortcuts.clear();
        let stop = loop {
            if let Some(error) = &self.error {
                break Stop::Trapped(error.trap());
            }
            let mut trapped_at = None;
            let outcome = if self.running {
                self.run_code(engine, &mut trapped_at)
            } else {
                self.step(&mut trapped_at)
            };
            match outcome {
                Ok(None) => {}
                Ok(Some(stop)) => break stop,
                Err(throw) => {
                    // Unless it trapped, bytecode has just passed the `HOST` of the word that failed.
                    let host = self.running.then(|| self.machine.pc.saturating_sub(Opcode::Host.size()));
                    if let Err(throw) = self.unwind(throw, trapped_at) {
                        self.error = Some(self.describe(throw, trapped_at.or(host)));
                    }
                }
            }
        };
        if let Stop::Host(_) = stop {
            // The host reads memory directly, so all that was allotted must be there.
            self.reach(Span { address: 0, length: self.global(HERE) });
        }
        stop
    }

    /// Lets the engine run until it needs the system.
    fn run_code(&mut self, engine: &mut dyn Engine, trapped_at: &mut Option<u32>) -> Result<Option<Stop>> {
        match engine.run(&self.program, &mut self.machine) {
            Stop::Returned => {
                self.running = false;
                if !self.has_returned_whole() {
                    return Err(Throw::standard(code::FLOAT_UNDERFLOW));
                }
            }
            Stop::Host(import) => match self.imports[import as usize] {
                Some(recipe) => self.perform(recipe)?,
                None => return Ok(Some(Stop::Host(import))),
            },
            Stop::Trapped(Trap { kind: TrapKind::MemoryOutOfBounds, .. }) if self.reach_for_instruction() => {
            }
            Stop::Trapped(Trap { kind: TrapKind::MemoryOutOfBounds, offset, .. })
                if let Some(outcome) = self.access_remote() =>
            {
                outcome.inspect_err(|_| *trapped_at = Some(offset))?;
            }
            Stop::Trapped(Trap { kind, mut message, offset }) => {
                message += match (kind, self.machine.stack.cells().last()) {
                    (TrapKind::InvalidToken, Some(0)) => {
                        ": it is 0, as that of a deferred word is until `is` sets it"
                    }
                    (TrapKind::InvalidToken | TrapKind::MemoryOutOfBounds, Some(&top)) => {
                        about_return_address(top).unwrap_or_default()
                    }
                    _ => "",
                };
                *trapped_at = Some(offset);
                return Err(Throw::trap(kind, message));
            }
            stop => return Ok(Some(stop)),
        }
        Ok(None)
    }

    /// Interprets one name, or moves on to the next line, source or job.
    fn step(&mut self, trapped_at: &mut Option<u32>) -> Result<Option<Stop>> {
        if self.inputs.len() == self.floor.inputs {
            let Some(job) = self.jobs.pop_front() else { return Ok(Some(Stop::Halted)) };
            return self.start(job).map(|()| None);
        }
        if self.machine.take_interrupt() {
            return Ok(Some(Stop::Interrupted));
        }
        let name = self.parse_word(b' ');
        if name.length > 0 {
            self.mark(name);
            // Starting an engine takes longer than such a word, and text that is evaluated may be in a loop.
            if self.interpret(name)?.is_some_and(|word| self.is_brief_in_a_string(word)) {
                return self.run_code(&mut Reference, trapped_at);
            }
        } else if !self.next_line()? {
            self.end_input()?;
        }
        Ok(None)
    }

    fn start(&mut self, job: Job) -> Result {
        self.set_variable(KEYBOARD, flag(cfg!(unix) && self.machine.world.io.terminals()[0]));
        match job {
            Job::File(file) => self.begin_text(file, false),
            Job::Typed(file) => self.begin_text(file, true).and_then(|()| self.skip_conditional()),
            Job::Call(word) => {
                self.begin_input(Source::Host)?;
                self.execute(word)
            }
        }
    }

    fn end_input(&mut self) -> Result {
        let Input { source, open: open_before, .. } = *self.input();
        if let (Source::Text { typed: false, .. }, 1, Some(open)) = (source, self.inputs.len(), &self.open)
            && Some(open.word) != open_before
        {
            let word = &self.dictionary[open.word];
            let (location, message) =
                (word.location, format!("the definition of `{}` has no `;`", word.name));
            let input = self.input();
            (input.location, input.word) = (location, Span::default());
            return Err(Throw::new(code::END_OF_FILE, message));
        }
        self.drop_inputs(self.inputs.len() - 1);
        Ok(())
    }

    /// Gives the word that it has executed, if it did.
    fn interpret(&mut self, span: Span) -> Result<Option<WordId>> {
        // The name must be copied out of memory, and nearly every one is short enough to need no allocation.
        let mut short = [0; 32];
        let name: &[u8] = match short.get_mut(..span.length as usize) {
            Some(name) => {
                name.copy_from_slice(self.text(span));
                name
            }
            None => &Vec::from(self.text(span)),
        };
        let compiling = self.is_compiling();
        if let Some(local) = self.local(name) {
            return self.emit(local.fetch()).map(|()| None);
        }
        match self.find(name) {
            Some(word) if compiling && !self.dictionary[word].immediate => self.compile(word).map(|()| None),
            Some(word) => self.execute(word).map(|()| Some(word)),
            None => self.interpret_number(name).map(|_| None),
        }
    }

    /// Compiles a number or pushes it, as `state` says. Gives the name of the word that compiles its kind of number.
    pub(crate) fn interpret_number(&mut self, text: &[u8]) -> Result<&'static str> {
        if let Some(number) = number::parse(text, self.variable(BASE)) {
            self.set_variable(DPL, number::places(text));
            match self.is_compiling() {
                true => self.compile_literals(number.cells())?,
                false => number.cells().iter().try_for_each(|&cell| self.push([cell]))?,
            }
            return Ok(if number.cells().len() == 2 { "2literal" } else { "literal" });
        }
        let float = number::parse_float_literal(text).ok_or_else(|| Throw::undefined(text))?;
        match self.is_compiling() {
            true => self.emit([Op::Push(float.to_bits()), Op::ToFloat])?,
            false => self.push_float(float)?,
        }
        Ok("fliteral")
    }

    fn is_brief_in_a_string(&self, word: WordId) -> bool {
        let in_string = matches!(self.inputs.last(), Some(Input { source: Source::String, .. }));
        let is_brief = self.dictionary[word].code.as_ref().is_some_and(|code| code.brief);
        self.running && self.options.inline && in_string && is_brief
    }

    /// Runs a word, or starts its code. A word that only pushes cells needs no code for that.
    fn execute(&mut self, word: WordId) -> Result {
        match self.dictionary[word].action {
            Action::Exit => Err(Throw::compile_only()),
            _ if !self.options.inline => self.enter(word),
            Action::Host(import) if let Some(recipe) = self.imports[import as usize] => self.perform(recipe),
            Action::Constant(cell) => self.push([cell]),
            Action::TwoConstant(cells) => self.push(cells),
            Action::Value(ref globals) => {
                globals.clone().try_for_each(|global| self.push([self.global(global)]))
            }
            Action::Created { address, does } => {
                self.push([address])?;
                does.map_or(Ok(()), |does| self.enter(does))
            }
            _ => self.enter(word),
        }
    }

    /// Runs the Rust behind an import.
    fn perform(&mut self, recipe: Recipe) -> Result {
        match recipe {
            Recipe::Native(native) => (native.run)(self),
            Recipe::Control(structure) => self.compile_structure(structure),
            Recipe::Source(_) => unreachable!("bytecode has no import"),
        }
    }

    fn enter(&mut self, word: WordId) -> Result {
        let entry = self.entry(word)?;
        self.machine.call(entry)?;
        self.running = true;
        Ok(())
    }
}
