//! What whoever starts a program decides about it, in any language.

use std::collections::HashSet;
use std::sync::Arc;

use lockstep_bytecode::{Language, Limits, Program};
use lockstep_host::Grants;
use lockstep_source::Files;

use crate::module::SharedSystem;

/// A module does not choose its stacks, so they get only this part of what it leaves of a limit on memory.
const STACKS_SHARE: u64 = 8;
/// The return addresses get this part of that.
const RETURNS_SHARE: u64 = 8;
const CELL: u64 = size_of::<u64>() as u64;

/// What a program is given as it starts. By default it reaches nothing and has no limit.
#[derive(Clone, Default)]
pub struct Setup {
    /// What messages call the program.
    pub name: Option<String>,
    /// Its arguments, variables and folders.
    pub grants: Grants,
    /// Whether a module may import WASI.
    pub wasi: bool,
    /// Lets all runs with a clone of this setup share one set of calls to the system.
    pub journal: Option<Journal>,
    /// Makes what Forth reads included source through, where that is allowed, in place of the plain disk.
    pub files: Option<Arc<dyn Fn() -> Box<dyn Files> + Send + Sync>>,
    /// The export of a module to call, with its arguments as text. Otherwise that is `_start`, if there is one.
    pub invoke: Option<(String, Vec<String>)>,
    /// The most bytes of stacks, globals, tables and linear memory together.
    pub max_memory: Option<u64>,
    /// Whether a module's memory is followed by pages that fault, so that the JIT need not check its bounds.
    pub guard: bool,
    /// The imports of a module that the host itself provides, by module and name.
    pub offered: HashSet<(String, String)>,
}

/// The calls to the system that some runs have made. The first run to need the system opens it.
#[derive(Clone, Default)]
pub struct Journal {
    #[cfg_attr(not(feature = "wasm"), expect(dead_code))]
    pub(crate) wasi: SharedSystem,
}

impl Setup {
    /// The sizes of `program`'s machine, and how many bytes its memory and tables may then grow by.
    pub(crate) fn budget(&self, program: &Program) -> Result<(Limits, u64), String> {
        let mut limits = program.limits;
        let Some(most) = self.max_memory else { return Ok((limits, u64::MAX)) };
        let tables: u64 = program.tables.iter().map(|table| u64::from(table.size)).sum();
        let fixed =
            CELL * (tables + u64::from(limits.globals) + u64::from(limits.side)) + u64::from(limits.memory);
        let mut what = "stacks and memory";
        if program.language == Language::WebAssembly {
            let cells = most.saturating_sub(fixed) / STACKS_SHARE / CELL;
            limits.returns = (cells / RETURNS_SHARE).min(limits.returns.into()) as u32;
            limits.stack = (cells - u64::from(limits.returns)).min(limits.stack.into()) as u32;
            what = "memory, tables and globals";
        }
        let asked = fixed + CELL * (u64::from(limits.stack) + u64::from(limits.returns));
        let refusal = || format!("it asks for {asked} bytes of {what}, and the limit is {most}");
        Ok((limits, most.checked_sub(asked).ok_or_else(refusal)?))
    }
}
