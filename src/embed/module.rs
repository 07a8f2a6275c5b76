//! What only a WebAssembly module has: typed imports and exports, and WASI.

use std::ffi::OsString;
use std::path::PathBuf;

use lockstep_host::Folder;

use super::function::HostFunction;
use super::{Builder, Caller, Value, Vm};
use crate::Error;

impl Builder {
    /// Offers a function for a WebAssembly module to import. It replaces anything earlier of these names, WASI's too.
    ///
    /// Its parameters must fit those of the import, or the module is refused. A `String` or a `Vec<u8>` stands for
    /// two `i32`s, an address and a length. A `Vec` gives several results. It fails as a [`function`](Self::function) does.
    #[cfg_attr(not(feature = "wasm"), doc = "```ignore")]
    #[cfg_attr(feature = "wasm", doc = "```")]
    /// use lockstep::{Language, Source, Value, Vm};
    ///
    /// let text = r#"(import "math" "hypot" (func $hypot (param f32 f32) (result f32)))
    ///     (import "math" "side" (global $side f32))
    ///     (func (export "diagonal") (param f32) (result f32) (call $hypot (global.get $side) (local.get 0)))"#;
    /// let builder = Vm::builder().import("math", "hypot", f32::hypot).global("math", "side", 3.0);
    /// let mut vm = builder.load(Source::new(Language::WebAssembly, text))?;
    /// assert_eq!(vm.call("diagonal", &[4.0.into()])?, Value::Float(5.0));
    /// # Ok::<(), lockstep::Error>(())
    /// ```
    pub fn import<Signature>(
        mut self,
        module: &str,
        name: &str,
        function: impl HostFunction<Signature>,
    ) -> Builder {
        self.offers.add(Some(module), name, function);
        self
    }

    /// Offers the first value of a global for a WebAssembly module to [`import`](Self::import).
    pub fn global(mut self, module: &str, name: &str, value: impl Into<Value>) -> Builder {
        self.offers.withdraw(Some(module), name);
        self.offers.globals.push(((module.into(), name.into()), value.into()));
        self
    }

    /// Lets a module import `wasi_snapshot_preview1`. It then has clocks, random numbers and the standard streams
    /// of this builder, and only the [`arguments`](Self::arguments), [variables](Self::variable) and
    /// [folders](Self::folder) that it is given.
    pub fn wasi(mut self) -> Builder {
        self.setup.wasi = true;
        self
    }

    /// Adds to the program's arguments. They follow its own name, which is that of its [`Source`](crate::Source).
    pub fn arguments(mut self, arguments: impl IntoIterator<Item: Into<OsString>>) -> Builder {
        self.setup.grants.arguments.extend(arguments.into_iter().map(Into::into));
        self
    }

    /// Gives the program an environment variable.
    pub fn variable(mut self, name: impl Into<OsString>, value: impl Into<OsString>) -> Builder {
        self.setup.grants.set_variable(name.into(), value.into());
        self
    }

    /// Lets the program read and write in the folder at `host`, which it knows as `guest`. No path leads out of it.
    pub fn folder(mut self, host: impl Into<PathBuf>, guest: impl Into<String>) -> Builder {
        self.setup.grants.folders.push(Folder { host: host.into(), guest: guest.into() });
        self
    }

    /// Lets the JIT leave the bounds of a module's memory to the hardware, which is faster.
    ///
    /// That takes a little over 4 GiB of address space for each VM, and a handler for `SIGSEGV` in the
    /// process. Where the system refuses the space, bounds are checked as usual. The program cannot tell which.
    pub fn guard_memory(mut self) -> Builder {
        self.setup.guard = true;
        self
    }
}

impl Vm {
    /// The program's linear memory.
    pub fn memory(&self) -> &[u8] {
        self.guest.machine().world.memory.bytes()
    }

    /// The program's linear memory, to write.
    pub fn memory_mut(&mut self) -> &mut [u8] {
        self.guest.machine_mut().world.memory.bytes_mut()
    }

    /// The value of a global that a WebAssembly module exports, or of a top-level variable of Monkey.
    pub fn global(&self, name: &str) -> Result<Value, Error> {
        self.program.names.global(name, &self.guest.machine().world).map_err(Error::usage)
    }

    /// Changes a mutable global that a WebAssembly module exports.
    pub fn set_global(&mut self, name: &str, value: impl Into<Value>) -> Result<(), Error> {
        Caller { world: &mut self.guest.machine_mut().world, context: None }.set_global(name, value)
    }
}
