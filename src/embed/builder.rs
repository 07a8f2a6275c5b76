//! The settings of a VM, and what can be done with them: start a program, fork a VM, or compare engines.

use std::any::Any;
use std::cell::Cell;
use std::fmt;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use lockstep_bytecode::Item;
use lockstep_guest::{Guest, Setup, Variant, usable};
use lockstep_harness::Harness;
use lockstep_runtime::Heap;

use super::caller::Context;
use super::function::HostFunction;
use super::linked::Linked;
use super::offers::{Offers, Pattern};
use super::recording::recorded;
use super::serve;
use super::{Program, Vm};
use crate::{Engine, Error, Form, Source};

/// Sets up a [`Vm`].
///
/// Left alone, it gives the fastest engine, no input, captured output, no limit on fuel and a heap of up to
/// 1 GiB. The program reaches nothing outside the VM but the functions offered here.
#[must_use]
pub struct Builder {
    engine: Engine,
    form: Form,
    fuel: Option<u64>,
    max_heap: Option<u64>,
    data: Option<Box<dyn Any + Send>>,
    input: Option<Box<dyn Read + Send>>,
    output: Option<Box<dyn Write + Send>>,
    error_output: Box<dyn Write + Send>,
    pub(super) setup: Setup,
    pub(super) offers: Offers,
}

impl Vm {
    /// The way to make one.
    pub fn builder() -> Builder {
        Builder::new()
    }
}

impl Builder {
    pub(super) fn new() -> Builder {
        Builder {
            engine: Engine::default(),
            form: Form::default(),
            fuel: None,
            max_heap: None,
            data: None,
            input: None,
            output: None,
            error_output: Box::new(io::sink()),
            setup: Setup::default(),
            offers: Offers::default(),
        }
    }

    /// Chooses the engine. Where the system forbids executable memory, [`load`](Self::load) refuses the JIT.
    pub fn engine(self, engine: Engine) -> Builder {
        Builder { engine, ..self }
    }

    /// Chooses the lowered form.
    pub fn form(self, form: Form) -> Builder {
        Builder { form, ..self }
    }

    /// Pauses the program after exactly this many bytecode instructions. See [`Vm::set_fuel`].
    pub fn fuel(self, instructions: u64) -> Builder {
        Builder { fuel: Some(instructions), ..self }
    }

    /// Limits Monkey's heap and what Forth can `allocate`, to 32 GiB at most. Past it a program is out of memory.
    pub fn max_heap(self, bytes: u64) -> Builder {
        Builder { max_heap: Some(bytes), ..self }
    }

    /// Limits the stacks, globals, tables and linear memory together. A program that declares more is refused, and
    /// one that grows so far traps or is denied the growth.
    ///
    /// ```
    /// use lockstep::{ErrorKind, Language, Source, Vm};
    ///
    /// let load = |text: &str| Vm::builder().max_memory(1 << 20).load(Source::new(Language::Assembly, text));
    /// assert!(load(".memory 500000").is_ok());
    /// assert_eq!(load(".memory 5000000").unwrap_err().kind(), ErrorKind::Load);
    /// ```
    pub fn max_memory(self, bytes: u64) -> Builder {
        Builder { setup: Setup { max_memory: Some(bytes), ..self.setup }, ..self }
    }

    /// Gives the program its standard input.
    pub fn input(self, input: impl Read + Send + 'static) -> Builder {
        Builder { input: Some(Box::new(input)), ..self }
    }

    /// Sends what the program prints here, in place of [capturing](Vm::take_output) it.
    /// It is passed on as a buffer fills, before a host function runs, and whenever a run stops.
    pub fn output(self, output: impl Write + Send + 'static) -> Builder {
        Builder { output: Some(Box::new(output)), ..self }
    }

    /// Sends what the program writes to standard error here. Otherwise it is dropped.
    pub fn error_output(self, output: impl Write + Send + 'static) -> Builder {
        Builder { error_output: Box::new(output), ..self }
    }

    /// Offers a function, which is a name in Monkey, a word in Forth, and an import in assembly.
    /// It replaces an earlier one of that name.
    ///
    /// Arguments of the wrong type, an `Err` and a panic all become a trap of kind `host error`, which Forth
    /// can catch. The VM stays usable. But in a build with `panic = "abort"`, a panic ends the process.
    ///
    /// ```
    /// use lockstep::{Language, Source, Vm};
    ///
    /// let mut vm = Vm::builder()
    ///     .function("number", |text: String| text.parse::<i64>())
    ///     .load(Source::new(Language::Forth, r#"s" 41" number 1+ .  s" many" number"#))?;
    /// let error = vm.run().unwrap_err();
    /// assert_eq!(vm.take_output(), b"42 ");
    /// assert!(error.to_string().contains("host error in `number`: invalid digit"));
    /// # Ok::<(), lockstep::Error>(())
    /// ```
    pub fn function<Signature>(mut self, name: &str, function: impl HostFunction<Signature>) -> Builder {
        self.offers.add(None, name, function);
        self
    }

    /// Gives the VM something of the host's own to keep, for [`Caller::data`](crate::Caller::data) and [`Vm::data`].
    pub fn data(self, data: impl Any + Send) -> Builder {
        Builder { data: Some(Box::new(data)), ..self }
    }

    /// Compiles a program, and gives a VM that is about to run it.
    /// Forth is compiled as it runs, so its mistakes show only then.
    ///
    /// A WebAssembly module is linked, and its memory, tables and globals are filled, which can trap. Its start
    /// function and `_initialize` wait for the first run or call, so that they can be interrupted.
    pub fn load(self, source: Source) -> Result<Vm, Error> {
        let program = self.compile(&source)?;
        self.start(&program)
    }

    /// The same for a program that has been compiled already.
    ///
    /// This builder's own functions are added to the program's, or replace them. Monkey calls only those that it was
    /// compiled with.
    pub fn start(mut self, program: &Program) -> Result<Vm, Error> {
        self.complete(program);
        let guest = program.script.start_with(&self.setup)?;
        let mut vm = self.attach(guest, program, true)?;
        vm.instantiate().map(|()| vm)
    }

    /// Gives a VM in the same state as `parent`, paused work included, which goes its own way from there.
    ///
    /// It has the functions of the parent's [`Program`], and its limits on memory. All else is this builder's: the
    /// engine, fuel, data, streams, folders and WASI. Nothing that the parent has opened is open in it, and functions
    /// that were offered to the parent's builder must be offered again.
    ///
    /// ```
    /// use lockstep::{Host, Language, Source, Value, Vm};
    ///
    /// let program = Host::new().compile(Source::new(Language::Forth, "variable n  : next 1 n +! n @ ;"))?;
    /// let mut parent = Vm::builder().start(&program)?;
    /// parent.run()?;
    /// parent.call("next", &[])?;
    /// let mut child = Vm::builder().fork(&parent)?;
    /// assert_eq!([parent.call("next", &[])?, child.call("next", &[])?], [Value::Int(2), Value::Int(2)]);
    /// # Ok::<(), lockstep::Error>(())
    /// ```
    pub fn fork(mut self, parent: &Vm) -> Result<Vm, Error> {
        self.complete(&parent.program);
        // The globals that the parent has imported are part of its state.
        let globals =
            parent.guest.program().interface.needs.iter().filter(|need| matches!(need.item, Item::Global(_)));
        self.setup.offered.extend(globals.map(|need| (need.module.clone(), need.name.clone())));
        let guest = parent
            .program
            .script
            .fork(&parent.guest, &self.setup)
            .map_err(|reason| self.setup.refuse(reason))?;
        self.attach(guest, &parent.program, false).map(|vm| vm.continuing(parent))
    }

    /// Runs a program on every engine and form, and checks that all do the same: in output, stacks, memory,
    /// the heap, fuel and any trap. Engines that trap alike agree.
    ///
    /// Each gets the same input. A host function or WASI is called for the first run alone, and its replies are played
    /// back to the others. The output is compared, and not passed on.
    ///
    /// An error of kind [`Disagreement`](crate::ErrorKind::Disagreement) shows the instruction at which an engine
    /// departed from the reference. It is a fault in Lockstep.
    ///
    /// ```
    /// use lockstep::{Language, Source, Vm};
    ///
    /// let source = Source::new(Language::Monkey, "let i = 0; while (true) { i = i + 1 }");
    /// Vm::builder().fuel(10_000).compare(source)?;
    /// # Ok::<(), lockstep::Error>(())
    /// ```
    pub fn compare(mut self, source: Source) -> Result<(), Error> {
        let program = self.compile(&source)?;
        self.complete(&program);
        let max_heap = self.max_heap.unwrap_or(Heap::DEFAULT_LIMIT as u64);
        let harness =
            Harness::new((*program.script).clone()).setup(self.setup).fuel(self.fuel).max_heap(max_heap);
        let (Offers { functions, globals }, data) = (self.offers, Cell::new(self.data));
        let recorded: Vec<_> = functions.into_iter().map(recorded).collect();
        let harness =
            harness.input(self.input.unwrap_or(Box::new(io::empty()))).hosted(move |guest, engine| {
                let offers = Offers {
                    functions: recorded.iter().map(Pattern::offer).collect(),
                    globals: globals.clone(),
                };
                // Each function runs in only one of the runs, so they pass the data on.
                let context = Context { names: program.names.clone(), data: data.take(), deeds: None };
                Linked::install(guest, offers, context, true)?;
                let stop = serve::run(guest, engine, None);
                data.set(Linked::of_mut(&mut guest.machine_mut().world).context.data.take());
                Ok(stop)
            });
        harness.check().map(drop)
    }

    fn compile(&self, source: &Source) -> Result<Program, Error> {
        Program::new(source, self.offers.functions.iter().map(|own| &*own.about))
    }

    /// Adds what follows from the program to the setup and the offers.
    fn complete(&mut self, program: &Program) {
        let Builder { setup, offers, .. } = self;
        offers.functions.splice(..0, program.functions.iter().map(Pattern::offer));
        setup.name = Some(program.name.to_string());
        setup.grants.arguments.insert(0, Path::new(&*program.name).file_name().unwrap_or_default().into());
        // A module has much code, which would be compiled anew each time that its stack grew.
        (setup.frugal, setup.guard) =
            (!program.script.is_module(), setup.guard && program.script.is_module());
        setup.offered.extend(offers.needs_met());
    }

    /// Gives a guest its limits, streams and host.
    fn attach(self, mut guest: Guest, program: &Program, fresh: bool) -> Result<Vm, Error> {
        let variant = Variant { engine: usable(self.engine)?, form: self.form };
        let context = Context { names: program.names.clone(), data: self.data, deeds: None };
        Linked::install(&mut guest, self.offers, context, fresh)
            .map_err(|reason| self.setup.refuse(reason))?;
        let machine = guest.machine_mut();
        machine.fuel = self.fuel;
        let (heap, io) = (&mut machine.world.heap, &mut machine.world.io);
        self.max_heap.into_iter().for_each(|bytes| heap.set_limit(bytes));
        self.input.into_iter().for_each(|input| io.read_from(Box::new(BufReader::new(input))));
        self.output.into_iter().for_each(|output| io.write_to(output, false));
        io.write_errors_to(self.error_output);
        Ok(Vm::new(guest, program.clone(), variant))
    }
}

impl fmt::Debug for Builder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Builder")
            .field("engine", &self.engine)
            .field("form", &self.form)
            .finish_non_exhaustive()
    }
}
