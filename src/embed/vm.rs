//! A loaded program, and what a host can ask of it.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lockstep_bytecode::Language;
use lockstep_runtime::Stop;

use super::entry::Entry;
use super::hosted::Hosted;
use super::{Builder, Value, marshal, typed};
use crate::engine::{instantiate, usable};
use crate::error::Cause;
use crate::guest::{Guest, Script};
use crate::module::Callee;
use crate::source::compile;
use crate::{Engine, Error, Form, Source};

/// A program with all of its state. It is `Send`, and shares nothing with any other VM.
///
/// [`run`](Self::run), [`call`](Self::call) and [`extend`](Self::extend) each go on until their work is done,
/// traps, or is paused by the fuel running out or by an [`Interrupter`]. After a pause, `run` resumes that work.
/// After a trap the variables keep their values, and functions can still be called.
pub struct Vm {
    pub(super) guest: Guest,
    engine: Hosted,
    work: Work,
}

/// What `run` would go on with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Work {
    /// The program, from its start.
    Start,
    Program,
    /// A call, whose arguments began at this height of the stack.
    Call(usize),
    Nothing,
}

/// Pauses a [`Vm`] from any thread.
#[derive(Clone, Debug)]
pub struct Interrupter(Arc<AtomicBool>);

impl Interrupter {
    /// Makes the current run, or else the next, end soon with [`Interrupted`](crate::ErrorKind::Interrupted).
    /// A host function, or a wait for input, is not cut short.
    pub fn interrupt(&self) {
        self.0.store(true, Ordering::Relaxed);
    }
}

impl Vm {
    /// The way to make one.
    pub fn builder() -> Builder {
        Builder::new()
    }

    pub(super) fn new(mut guest: Guest, mut engine: Hosted) -> Result<Vm, Error> {
        if let Guest::Module(instance) = &mut guest
            && let Stop::Trapped(trap) = instance.instantiate(&mut engine)
        {
            return Err(Cause::Trap(guest.explain(&trap)).into());
        }
        Ok(Vm { guest, engine, work: Work::Start })
    }

    /// Runs the program, or resumes whatever was paused, and gives its result.
    ///
    /// A program's result is its last value in Monkey, the top of the stack in assembly, and null in Forth.
    /// A module runs its `_start`, if it exports one. If it exits with a status other than 0, that is an error of
    /// kind [`Exit`](crate::ErrorKind::Exit), and so is any exit during a [`call`](Self::call).
    /// When nothing is left to run, this is an error.
    pub fn run(&mut self) -> Result<Value, Error> {
        match self.work {
            Work::Nothing => return Err(misuse("nothing is left to run: the last run ended or trapped")),
            Work::Start => self.work = Work::Program,
            _ => {}
        }
        let stop = match self.guest.run(&mut self.engine) {
            Stop::Host(import) => self.guest.refuse_import(import),
            stop => stop,
        };
        let io = &mut self.guest.machine_mut().world.io;
        io.flush();
        let unwritten = io.failure().map(|error| format!("cannot write the output: {error}"));
        let result = match (stop, unwritten) {
            (Stop::OutOfFuel, _) => return Err(Cause::OutOfFuel.into()),
            (Stop::Interrupted, _) => return Err(Cause::Interrupted.into()),
            (Stop::Trapped(trap), _) => Err(Cause::Trap(self.guest.explain(&trap)).into()),
            (_, Some(message)) => Err(Cause::Trap(self.guest.explain(&self.output_closed(message))).into()),
            _ if let Some(status) =
                self.guest.exit().filter(|&status| status != 0 || self.work != Work::Program) =>
            {
                Err(Cause::Exit(status).into())
            }
            (stop, None) => self.result(stop).map_err(misuse),
        };
        self.end_work(result.is_ok());
        result
    }

    /// Calls a Monkey function in a top-level variable, a Forth word, a label in assembly, or a module's export.
    ///
    /// Monkey and Forth define their functions by running, so [`run`](Self::run) comes first. Work that was paused
    /// or not begun is given up, unless the call is refused. Outside Monkey the result is the cells that the call leaves in place of its
    /// arguments: null for none, a number for one, and an array for more.
    ///
    /// ```
    /// use lockstep::{Language, Source, Vm};
    ///
    /// let source = Source::new(Language::Monkey, r#"let greet = fn(name, n) { name + str(n) };"#);
    /// let mut vm = Vm::builder().load(source)?;
    /// vm.run()?;
    /// let greeting: String = vm.call("greet", &["Agent ".into(), 99.into()])?.get()?;
    /// assert_eq!(greeting, "Agent 99");
    /// # Ok::<(), lockstep::Error>(())
    /// ```
    pub fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value, Error> {
        let refuse = |problem| misuse(format!("cannot call `{name}`: {problem}"));
        if let Guest::Module(instance) = &mut self.guest {
            let callee = Callee::exported(&instance.program, name).map_err(refuse)?;
            let cells = typed::cells("argument", &callee.signature(&instance.program).parameters, arguments);
            cells.and_then(|cells| instance.call(callee, cells)).map_err(refuse)?;
            self.work = Work::Call(0);
            return self.run();
        }
        let language = self.guest.program().language;
        if self.work == Work::Start && language != Language::Assembly {
            return Err(misuse(format!("cannot call `{name}` before the program has run and defined it")));
        }
        let cells = marshal::import(language, arguments, self.guest.machine_mut()).map_err(refuse)?;
        let entry = Entry::find(&mut self.guest, name, &cells).map_err(refuse)?;
        self.end_work(self.work == Work::Nothing);
        let base = self.guest.machine().stack.height();
        if let Err(problem) = entry.enter(&mut self.guest, name, &cells) {
            self.guest.machine_mut().stack.resize(base);
            return Err(refuse(problem));
        }
        self.work = Work::Call(base);
        self.run()
    }

    /// Runs more Forth in a Forth VM, which keeps its words and data. Work that was paused is given up.
    ///
    /// Whether it may include files was settled by the source that the VM was loaded with.
    ///
    /// ```
    /// use lockstep::{Language, Source, Value, Vm};
    ///
    /// let mut vm = Vm::builder().load(Source::new(Language::Forth, ": rate 5 ;"))?;
    /// vm.run()?;
    /// vm.extend(Source::new(Language::Forth, ": rate rate 2 * ;"))?;
    /// assert_eq!(vm.call("rate", &[])?, Value::Int(10));
    /// # Ok::<(), lockstep::Error>(())
    /// ```
    pub fn extend(&mut self, source: Source) -> Result<Value, Error> {
        let (Script::Forth { source: text, .. }, Guest::Forth(_)) = (compile(&source, &[])?, &self.guest)
        else {
            return Err(misuse("only a Forth VM can be extended, and only with Forth"));
        };
        // A program that has not begun is not given up: the new text follows it.
        if self.work != Work::Start {
            self.end_work(self.work == Work::Nothing);
        }
        if let Guest::Forth(forth) = &mut self.guest {
            forth.load(text);
        }
        self.work = Work::Program;
        self.run()
    }

    /// How many more instructions may run, if there is a limit.
    pub fn fuel(&self) -> Option<u64> {
        self.guest.machine().fuel
    }

    /// Sets how many more instructions may run. With `None`, engines do not count them.
    ///
    /// ```
    /// use lockstep::{ErrorKind, Language, Source, Value, Vm};
    ///
    /// let source = Source::new(Language::Assembly, "PUSH 6  PUSH 7  MUL");
    /// let mut vm = Vm::builder().fuel(2).load(source)?;
    /// assert_eq!(vm.run().unwrap_err().kind(), ErrorKind::OutOfFuel);
    /// vm.set_fuel(Some(10));
    /// assert_eq!(vm.run()?, Value::Int(42));
    /// assert_eq!(vm.fuel(), Some(9));
    /// # Ok::<(), lockstep::Error>(())
    /// ```
    pub fn set_fuel(&mut self, instructions: Option<u64>) {
        self.guest.machine_mut().fuel = instructions;
    }

    /// Changes the engine. Paused work goes on exactly where it was.
    /// Where the system forbids executable memory, the default engine stands in for the JIT.
    pub fn set_engine(&mut self, engine: Engine, form: Form) {
        self.engine.engine = instantiate(usable(engine).unwrap_or_default(), form);
    }

    /// A handle that pauses this VM. Engines look out for one only after it has been asked for.
    ///
    /// ```
    /// use lockstep::{ErrorKind, Language, Source, Vm};
    ///
    /// let mut vm = Vm::builder().load(Source::new(Language::Monkey, "while (true) {}"))?;
    /// let interrupter = vm.interrupter();
    /// let worker = std::thread::spawn(move || vm.run());
    /// interrupter.interrupt();
    /// assert_eq!(worker.join().unwrap().unwrap_err().kind(), ErrorKind::Interrupted);
    /// # Ok::<(), lockstep::Error>(())
    /// ```
    pub fn interrupter(&mut self) -> Interrupter {
        Interrupter(self.guest.machine_mut().interrupt.get_or_insert_default().clone())
    }

    /// Takes what the program has printed since this was last asked. A program traps if 256 MiB pile up.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.guest.machine_mut().world.io.take_captured()
    }

    fn result(&self, stop: Stop) -> Result<Value, String> {
        let (machine, language) = (self.guest.machine(), self.guest.program().language);
        let cells = machine.stack.cells();
        let integer = |&cell: &u64| Value::Int(cell as i64);
        match (language, self.work) {
            _ if let Guest::Module(instance) = &self.guest => Ok(instance
                .results()
                .map_or(Value::Null, |(signature, cells)| typed::results(&signature.results, cells))),
            (Language::Monkey, _) => {
                let value = machine.top_value().map(|value| marshal::export(&machine.world.heap, value));
                value
                    .unwrap_or(Ok(Value::Null))
                    .map_err(|problem| format!("cannot return the result: {problem}"))
            }
            (Language::Assembly, Work::Call(_)) if stop == Stop::Halted => {
                Err("the program halted inside the call".into())
            }
            (_, Work::Call(base)) => Ok(match cells.get(base..).unwrap_or_default() {
                [] => Value::Null,
                [cell] => integer(cell),
                cells => Value::Array(cells.iter().map(integer).collect()),
            }),
            (Language::Assembly, _) => Ok(cells.last().map_or(Value::Null, integer)),
            (Language::Forth | Language::WebAssembly, _) => Ok(Value::Null),
        }
    }

    fn output_closed(&self, message: String) -> lockstep_runtime::Trap {
        lockstep_runtime::Trap {
            kind: lockstep_runtime::TrapKind::OutputClosed,
            message,
            offset: self.guest.machine().pc,
        }
    }

    /// Clears away what the last work left, so that any number of calls take no more room than one.
    fn end_work(&mut self, completed: bool) {
        match (&mut self.guest, self.work) {
            (Guest::Forth(forth), _) if !completed => forth.reset(),
            (Guest::Forth(forth), Work::Call(base)) => {
                let stack = &mut forth.machine_mut().stack;
                stack.resize(base.min(stack.height()));
            }
            // What a Forth text leaves on the stack is there for the next one. A module clears up for itself.
            (Guest::Forth(_) | Guest::Module(_), _) => {}
            (Guest::Bytecode { machine, .. }, _) => {
                machine.stack.resize(0);
                machine.side.resize(0);
                machine.returns.clear();
            }
        }
        self.work = Work::Nothing;
    }
}

pub(super) fn misuse(message: impl Into<String>) -> Error {
    Cause::Usage(message.into()).into()
}

impl fmt::Debug for Vm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vm").field("work", &self.work).field("fuel", &self.fuel()).finish_non_exhaustive()
    }
}
