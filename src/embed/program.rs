//! What is made once and then shared by any number of VMs: a set of host functions, and a program compiled for them.

use std::fmt;
use std::sync::Arc;

use lockstep_guest::{Script, compile};
use lockstep_lower::Stock;

use super::function::HostFunction;
use super::names::Names;
use super::offers::{self, Description, Pattern};
use crate::{Error, Source};

/// Host functions for any number of programs and VMs.
///
/// Each VM calls a clone of each closure. So keep what belongs to one VM in its [data](crate::Builder::data), and what
/// all of them share behind an `Arc`.
#[derive(Clone, Default)]
#[must_use]
pub struct Host {
    functions: Vec<Pattern>,
}

impl Host {
    /// No functions yet.
    pub fn new() -> Host {
        Host::default()
    }

    /// Offers a function, as [`Builder::function`](crate::Builder::function) does.
    pub fn function<Signature>(
        self,
        name: &str,
        function: impl HostFunction<Signature> + Clone + Send + Sync + 'static,
    ) -> Host {
        self.with(None, name, function)
    }

    /// Offers a function to WebAssembly, as [`Builder::import`](crate::Builder::import) does.
    pub fn import<Signature>(
        self,
        module: &str,
        name: &str,
        function: impl HostFunction<Signature> + Clone + Send + Sync + 'static,
    ) -> Host {
        self.with(Some(module), name, function)
    }

    fn with<Signature>(
        mut self,
        module: Option<&str>,
        name: &str,
        function: impl HostFunction<Signature> + Clone + Send + Sync + 'static,
    ) -> Host {
        let about = Description::of(module, name, &function);
        self.functions.retain(|own| own.about.names() != about.names());
        self.functions.push(Pattern { about, make: Arc::new(move || function.clone().erase()) });
        self
    }

    /// Compiles a program that can call these functions.
    pub fn compile(&self, source: Source) -> Result<Program, Error> {
        let described = self.functions.iter().map(|own| &*own.about);
        let program = Program::new(&source, described)?;
        Ok(Program { functions: self.functions.as_slice().into(), stock: Some(Arc::default()), ..program })
    }
}

/// A compiled program with its host functions, for [`Builder::start`](crate::Builder::start). A clone is the same
/// program, and threads can share it.
///
/// Its VMs also share whatever is lowered for them without regard to what they have run, which for WebAssembly is all
/// of it. Forth is compiled by running, so there run one VM and [`fork`](crate::Builder::fork) it.
///
/// ```
/// use lockstep::{Caller, Host, Language, Source, Value, Vm};
///
/// let host = Host::new().function("mine", |caller: &mut Caller| caller.data::<i64>().copied());
/// let program = host.compile(Source::new(Language::Monkey, "mine() * mine()"))?;
/// for n in 0..100_i64 {
///     assert_eq!(Vm::builder().data(n).start(&program)?.run()?, Value::Int(n * n));
/// }
/// # Ok::<(), lockstep::Error>(())
/// ```
#[derive(Clone)]
pub struct Program {
    pub(super) name: Arc<str>,
    pub(super) script: Arc<Script>,
    pub(super) names: Arc<Names>,
    pub(super) functions: Arc<[Pattern]>,
    /// A program that only one VM has keeps no units for others.
    pub(super) stock: Option<Arc<Stock>>,
}

impl Program {
    /// One that expects these functions, and has none of its own.
    pub(super) fn new<'a>(
        source: &Source,
        functions: impl Iterator<Item = &'a Description>,
    ) -> Result<Program, Error> {
        let script = compile(source, &offers::imports(functions))?;
        let (name, names) = (source.name().into(), Names::of(&script).into());
        Ok(Program { name, script: script.into(), names, functions: Arc::default(), stock: None })
    }
}

impl fmt::Debug for Host {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Host").finish_non_exhaustive()
    }
}

impl fmt::Debug for Program {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Program").field("name", &self.name).finish_non_exhaustive()
    }
}
