//! The text interpreter, and the loop that passes control between it and an engine.

use lockstep_bytecode::Opcode;
use lockstep_runtime::{Engine, Stop, Trap, TrapKind};

use crate::dictionary::{Action, WordId};
use crate::exception::{Result, Throw, code};
use crate::input::{Input, Source};
use crate::space::{self, Span};
use crate::system::Job;
use crate::{Forth, number};

impl Forth {
    /// Works through all that is queued, running bytecode on `engine`.
    ///
    /// It gives `Halted` at the end or at `bye`, and `Trapped` for an uncaught [`error`](Self::error).
    /// After `OutOfFuel`, `Interrupted` or `Host` it can be called again, with any engine, and goes on exactly.
    pub fn run(&mut self, engine: &mut dyn Engine) -> Stop {
        let stop = loop {
            if let Some(error) = &self.error {
                break Stop::Trapped(error.trap());
            }
            let mut trapped_at = None;
            let outcome = match self.failure.take() {
                Some(throw) => Err(throw),
                None if self.running => self.run_code(engine, &mut trapped_at),
                None => self.step(),
            };
            match outcome {
                Ok(None) => {}
                Ok(Some(stop)) => break stop,
                Err(throw) => {
                    // Unless it trapped, bytecode has just passed the `HOST` of the word that failed.
                    let host = self.running.then(|| self.machine.pc.saturating_sub(Opcode::Host.size()));
                    if let Err(throw) = self.unwind(throw) {
                        self.error = Some(self.describe(throw, trapped_at.or(host)));
                    }
                }
            }
        };
        if let Stop::Host(_) = stop {
            // The host reads memory directly, so all that was allotted must be there.
            self.reach(Span { address: 0, length: self.here() });
        }
        stop
    }

    /// Lets the engine run until it needs the system.
    fn run_code(&mut self, engine: &mut dyn Engine, trapped_at: &mut Option<u32>) -> Result<Option<Stop>> {
        match engine.run(&self.program, &mut self.machine) {
            Stop::Returned => self.running = false,
            Stop::Host(import) => match self.dictionary[self.imports[import as usize]].action {
                Action::Native(_, native) => (native.run)(self)?,
                Action::Control(_, structure) => structure(self.definition()?)?,
                _ => return Ok(Some(Stop::Host(import))),
            },
            Stop::Trapped(Trap { kind: TrapKind::MemoryOutOfBounds, .. }) if self.reach_for_instruction() => {
            }
            Stop::Trapped(Trap { kind, mut message, offset }) => {
                if kind == TrapKind::InvalidToken && self.machine.stack.cells().last() == Some(&0) {
                    message += ": it is 0, as that of a deferred word is until `is` sets it";
                }
                *trapped_at = Some(offset);
                return Err(Throw::trap(kind, message));
            }
            stop => return Ok(Some(stop)),
        }
        Ok(None)
    }

    /// Interprets one name, or moves on to the next line, source or job.
    fn step(&mut self) -> Result<Option<Stop>> {
        if self.inputs.is_empty() {
            let Some(job) = self.jobs.pop_front() else { return Ok(Some(Stop::Halted)) };
            return self.start(job).map(|()| None);
        }
        if self.machine.take_interrupt() {
            return Ok(Some(Stop::Interrupted));
        }
        let name = self.parse_word(b' ');
        if name.length > 0 {
            self.mark(name);
            self.interpret(name)?;
        } else if !self.next_line()? {
            self.end_input()?;
        }
        Ok(None)
    }

    fn start(&mut self, job: Job) -> Result {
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

    fn interpret(&mut self, name: Span) -> Result {
        let name = self.text(name).to_vec();
        let compiling = self.is_compiling();
        if let Some(word) = self.find(&name) {
            let compile = compiling && !self.dictionary[word].immediate;
            return if compile { self.compile(word) } else { self.execute(word) };
        }
        let number =
            number::parse(&name, self.variable(space::BASE)).ok_or_else(|| Throw::undefined(&name))?;
        self.literals(number.cells())
    }

    /// Compiles cells or pushes them, as `state` says.
    pub(crate) fn literals(&mut self, cells: &[u64]) -> Result {
        match self.is_compiling() {
            true => self.compile_literals(cells),
            false => cells.iter().try_for_each(|&cell| self.push([cell])),
        }
    }

    /// Runs a word, or starts its code. A word that only pushes cells needs no code for that.
    fn execute(&mut self, word: WordId) -> Result {
        match self.dictionary[word].action {
            Action::Exit => Err(Throw::compile_only()),
            _ if !self.options.inline => self.enter(word),
            Action::Native(_, native) => (native.run)(self),
            Action::Control(_, structure) => structure(self.definition()?),
            Action::Constant(cell) => self.push([cell]),
            Action::TwoConstant(cells) => self.push(cells),
            Action::Value(ref globals) => {
                globals.clone().try_for_each(|global| self.push([self.machine.globals[global as usize]]))
            }
            Action::Created { address, does } => {
                self.push([address])?;
                does.map_or(Ok(()), |does| self.enter(does))
            }
            _ => self.enter(word),
        }
    }

    fn enter(&mut self, word: WordId) -> Result {
        let entry = self.entry(word)?;
        self.machine.call(entry)?;
        self.running = true;
        Ok(())
    }
}
