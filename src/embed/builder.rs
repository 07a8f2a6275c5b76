//! The settings of a VM, and the two things that can be done with them: load a program, or compare engines on it.

use std::fmt;
use std::io::{self, BufReader, Read, Write};
use std::path::Path;

use lockstep_bytecode::Import;
use lockstep_runtime::{Heap, Reference};

use super::function::{Function, HostFunction};
use super::hosted::{Hosted, Offers};
use super::vm::Vm;
use crate::engine::usable;
use crate::guest::Script;
use crate::harness::Harness;
use crate::setup::Setup;
use crate::source::compile;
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
    max_heap: u64,
    input: Box<dyn Read + Send>,
    output: Option<Box<dyn Write + Send>>,
    error_output: Box<dyn Write + Send>,
    pub(super) setup: Setup,
    pub(super) offers: Offers,
}

impl Builder {
    pub(super) fn new() -> Builder {
        Builder {
            engine: Engine::default(),
            form: Form::default(),
            fuel: None,
            max_heap: Heap::DEFAULT_LIMIT as u64,
            input: Box::new(io::empty()),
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
        Builder { max_heap: bytes, ..self }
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
        Builder { input: Box::new(input), ..self }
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
        self.offers.withdraw(None, name);
        self.offers.functions.push(function.erase(None, name.into()));
        self
    }

    /// Compiles a program, and gives a VM that is about to run it.
    /// Forth is compiled as it runs, so its mistakes show only then.
    ///
    /// A WebAssembly module is linked, and its memory, tables and globals are filled, which can trap. Its start
    /// function and `_initialize` wait for the first run or call, so that they can be interrupted.
    pub fn load(mut self, source: Source) -> Result<Vm, Error> {
        let mut guest = self.compile(&source)?.start_with(&self.setup)?;
        let machine = guest.machine_mut();
        machine.fuel = self.fuel;
        machine.world.heap.set_limit(self.max_heap);
        machine.world.io.read_from(Box::new(BufReader::new(self.input)));
        if let Some(output) = self.output {
            machine.world.io.write_to(output, false);
        }
        machine.world.io.write_errors_to(self.error_output);
        // What sets a module up runs once, and is not worth compiling.
        let engine = Hosted::link(&mut guest, Box::new(Reference), self.offers);
        let mut vm = Vm::new(guest, engine.map_err(|reason| self.setup.refuse(reason))?)?;
        vm.set_engine(usable(self.engine)?, self.form);
        Ok(vm)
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
        let harness = Harness::new(self.compile(&source)?).fuel(self.fuel).max_heap(self.max_heap);
        let Offers { functions, globals } = self.offers;
        let recorded: Vec<_> = functions.into_iter().map(Function::recorded).collect();
        let harness = harness.setup(self.setup).input(self.input).hosted(move |guest, engine| {
            let functions = recorded.iter().map(|stand_in| stand_in()).collect();
            Ok(Box::new(Hosted::link(guest, engine, Offers { functions, globals: globals.clone() })?))
        });
        harness.check().map(drop)
    }

    /// It also completes the setup.
    fn compile(&mut self, source: &Source) -> Result<Script, Error> {
        self.setup.name = Some(source.name().into());
        self.setup
            .grants
            .arguments
            .insert(0, Path::new(source.name()).file_name().unwrap_or_default().into());
        self.setup.offered = self.offers.imports().collect();
        // Only Monkey needs its imports in advance, and its values are two cells each.
        let import = |function: &Function| Import {
            name: function.name.clone(),
            pops: 2 * function.parameters.len() as u8,
            pushes: 2,
        };
        let functions = self.offers.functions.iter().filter(|function| function.module.is_none());
        compile(source, &functions.map(import).collect::<Vec<_>>())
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
