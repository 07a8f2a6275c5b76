//! A loaded program, and what a host can ask of it.

use std::any::Any;
use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lockstep_bytecode::Language;
use lockstep_guest::{Cause, Guest, Script, Variant, compile, instantiate_sharing, lowering, usable};
use lockstep_runtime::{self as runtime, Reference, Statistics, Stop, TrapKind};

use super::coding::Coding;
use super::entry::{self, Entry};
use super::linked::Linked;
use super::names::Target;
use super::serve;
use super::{Program, Value};
use crate::{Engine, Error, Form, Source};

/// A program with all of its state. It is `Send`, and nothing that it does reaches any other VM.
///
/// [`run`](Self::run), [`call`](Self::call) and [`extend`](Self::extend) each go on until their work is done,
/// traps, or is paused by the fuel running out or by an [`Interrupter`]. After a pause, `run` resumes that work.
/// After a trap the variables keep their values, and functions can still be called.
pub struct Vm {
    pub(super) guest: Guest,
    pub(super) program: Program,
    variant: Variant,
    /// Code that counts fuel is other code, so there is an engine for runs that do not, and one for those that do.
    pub(super) engines: [Option<Box<dyn runtime::Engine>>; 2],
    work: Work,
}

/// What `run` would go on with.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Work {
    /// The program, from its start.
    Start,
    Program,
    /// A call, whose arguments began at this height of the stack.
    Call(Entry, usize),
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
    pub(super) fn new(guest: Guest, program: Program, variant: Variant) -> Vm {
        Vm { guest, program, variant, engines: [None, None], work: Work::Start }
    }

    /// Sets a module up. That runs once, and is not worth compiling.
    pub(super) fn instantiate(&mut self) -> Result<(), Error> {
        let Guest::Module(instance) = &mut self.guest else { return Ok(()) };
        let Stop::Trapped(trap) = instance.instantiate(&mut Reference) else { return Ok(()) };
        Err(Cause::Trap(self.guest.explain(&trap)).into())
    }

    /// Has a fork take up the work of its parent.
    pub(super) fn continuing(self, parent: &Vm) -> Vm {
        Vm { work: parent.work, ..self }
    }

    /// Runs the program, or resumes whatever was paused, and gives its result.
    ///
    /// A program's result is its last value in Monkey, the top of the stack in assembly, and null in Forth.
    /// A module runs its `_start`, if it exports one. If a program exits with a status other than 0, that is an error
    /// of kind [`Exit`](crate::ErrorKind::Exit), and so is any exit during a [`call`](Self::call).
    /// When nothing is left to run, this is an error.
    pub fn run(&mut self) -> Result<Value, Error> {
        match self.work {
            Work::Nothing => {
                return Err(Error::usage("nothing is left to run: the last run ended or trapped"));
            }
            Work::Start => self.work = Work::Program,
            _ => {}
        }
        self.go_on(None)
    }

    #[inline(always)]
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.work, Work::Nothing)
    }

    /// Goes on with a call that the engine has brought as far as `stop`.
    pub(super) fn finish_call(&mut self, entry: Entry, base: usize, stop: Stop) -> Result<Value, Error> {
        self.work = Work::Call(entry, base);
        self.go_on(Some(stop))
    }

    fn go_on(&mut self, reached: Option<Stop>) -> Result<Value, Error> {
        let (Variant { engine, form }, machine) = (self.variant, self.guest.machine());
        let engine = self.engines[usize::from(machine.is_metered())]
            .get_or_insert_with(|| instantiate_sharing(engine, lowering(form), self.program.stock.clone()));
        let stop = serve::run(&mut self.guest, &mut **engine, reached);
        let io = &mut self.guest.machine_mut().world.io;
        io.flush();
        let is_plain = matches!(stop, Stop::Halted | Stop::Returned) && io.failure().is_none();
        let result = match self.work {
            Work::Call(entry, base) if is_plain && self.guest.exit().is_none() => {
                let (program, machine) = self.guest.parts();
                entry.result(program, machine, base, &stop).map_err(Error::usage)
            }
            _ if matches!(stop, Stop::OutOfFuel | Stop::Interrupted) => return self.conclude(&stop),
            _ => self.conclude(&stop),
        };
        self.end_work(result.is_ok());
        result
    }

    /// What has come of a run, unless it was a call that has returned.
    fn conclude(&self, stop: &Stop) -> Result<Value, Error> {
        let (language, machine) = (self.guest.program().language, self.guest.machine());
        if let Some(error) = entry::failure(&self.guest, stop) {
            return Err(error);
        }
        if let Some(error) = machine.world.io.failure() {
            let message = format!("cannot write the output: {error}");
            let trap = runtime::Trap { kind: TrapKind::OutputClosed, message, offset: machine.pc };
            return Err(Cause::Trap(self.guest.explain(&trap)).into());
        }
        let cells = match (self.guest.exit(), language, machine.stack.cells()) {
            (Some(status), ..) if status != 0 || self.work != Work::Program => {
                return Err(Cause::Exit(status).into());
            }
            (None, Language::Monkey, cells) => cells,
            (None, Language::Assembly, [.., top]) => std::slice::from_ref(top),
            _ => &[],
        };
        let result = Coding { language, kinds: &[] }.read(cells, &machine.world);
        result.map_err(|problem| Error::usage(entry::unreturnable(problem)))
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
        let target = self.program.names.function(name).map_err(|problem| entry::refusal(name, problem))?;
        self.call_as(target, name, arguments)
    }

    pub(super) fn call_target(
        &mut self,
        target: Target,
        name: &str,
        arguments: &[Value],
    ) -> Result<Value, Error> {
        let refuse = |problem| entry::refusal(name, problem);
        if matches!((self.work, target), (Work::Start, Target::Variable(_) | Target::Word)) {
            return Err(Error::usage(format!(
                "cannot call `{name}` before the program has run and defined it"
            )));
        }
        let (entry, cells) = Entry::find(&mut self.guest, target, name, arguments).map_err(refuse)?;
        if let (Entry::Export(callee), Guest::Module(instance)) = (entry, &mut self.guest) {
            instance.call(callee, &cells).map_err(refuse)?;
            self.work = Work::Call(entry, 0);
            return self.go_on(None);
        }
        if !matches!(self.work, Work::Nothing) {
            self.end_work(false);
        }
        let base = self.guest.machine().stack.height();
        if let Err(problem) = entry.enter(&mut self.guest, name, &cells) {
            self.guest.machine_mut().stack.truncate(base);
            return Err(refuse(problem));
        }
        self.work = Work::Call(entry, base);
        self.go_on(None)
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
            return Err(Error::usage("only a Forth VM can be extended, and only with Forth"));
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
        (self.variant, self.engines) =
            (Variant { engine: usable(engine).unwrap_or_default(), form }, [None, None]);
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
        let machine = self.guest.machine_mut();
        let flag = machine.interrupt.get_or_insert_default().clone();
        Linked::of_mut(&mut machine.world).interrupt = Some(flag.clone());
        Interrupter(flag)
    }

    /// What it was given by [`Builder::data`](crate::Builder::data), if that has this type.
    pub fn data<T: Any>(&mut self) -> Result<&mut T, Error> {
        Linked::of_mut(&mut self.guest.machine_mut().world).context.data()
    }

    /// Those of the engine for runs without fuel, and of the one for runs with it.
    #[doc(hidden)]
    pub fn statistics(&self) -> [Statistics; 2] {
        self.engines
            .each_ref()
            .map(|engine| engine.as_ref().map(|engine| engine.statistics()).unwrap_or_default())
    }

    /// Takes what the program has printed since this was last asked. A program traps if 256 MiB pile up.
    pub fn take_output(&mut self) -> Vec<u8> {
        self.guest.machine_mut().world.io.take_captured()
    }

    /// Clears away what the last work left, so that any number of calls take no more room than one.
    fn end_work(&mut self, completed: bool) {
        match (&mut self.guest, self.work) {
            (Guest::Forth(forth), _) if !completed => forth.reset(),
            (Guest::Forth(forth), Work::Call(_, base)) => forth.machine_mut().stack.truncate(base),
            // What a Forth text leaves on the stack is there for the next one. A module clears up for itself.
            (Guest::Forth(_) | Guest::Module(_), _) => {}
            (Guest::Bytecode { machine, .. }, _) => {
                machine.stack.truncate(0);
                machine.side.truncate(0);
                machine.returns.clear();
                machine.exit = None;
            }
        }
        self.work = Work::Nothing;
    }
}

impl fmt::Debug for Vm {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Vm").field("work", &self.work).field("fuel", &self.fuel()).finish_non_exhaustive()
    }
}
