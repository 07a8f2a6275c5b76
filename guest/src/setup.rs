//! What whoever starts a program decides about it, in any language.

use std::collections::HashSet;
use std::path::PathBuf;
use std::sync::{Arc, OnceLock};

use lockstep_bytecode::{Language, Opcode, PAGE, Program};
use lockstep_forth::Outside;
use lockstep_host::{Builtins, Calls, FolderError, Grants};
use lockstep_runtime::Plan;
use lockstep_source::{Disk, Files, NoFiles};

use crate::Error;
use crate::error::Cause;

/// A module's stacks get only this part of what it leaves of a limit on memory, so that its memory can grow.
const STACKS_SHARE: u64 = 8;
/// The return addresses get this part of what the stacks do.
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
    /// Where else Forth looks for included source.
    pub include: Vec<PathBuf>,
    /// The export of a module to call, with its arguments as text. Otherwise that is `_start`, if there is one.
    pub invoke: Option<(String, Vec<String>)>,
    /// Whether a module's `_start` and `_initialize` are exports like any other, which do not run unasked.
    pub bare: bool,
    /// The most bytes of stacks, globals, tables and linear memory together.
    pub max_memory: Option<u64>,
    /// Whether memory is followed by pages that fault, so that the JIT need not check its bounds.
    pub guard: bool,
    /// Whether the stacks start small, and grow as they are needed.
    pub frugal: bool,
    /// The imports of a module that the host itself provides, by module and name.
    pub offered: HashSet<(String, String)>,
}

/// The calls to the system that some runs have made. The first run to need the system opens it.
#[derive(Clone, Default)]
pub struct Journal {
    #[cfg(feature = "wasm")]
    pub(crate) wasi: Arc<OnceLock<lockstep_host::wasi::Replay>>,
    forth: Arc<OnceLock<lockstep_host::Journal<Outside>>>,
    builtins: Arc<OnceLock<lockstep_host::Journal<Builtins>>>,
}

impl Setup {
    /// The error for a program that cannot start.
    pub fn refuse(&self, reason: String) -> Error {
        Cause::Load { name: self.name.as_deref().unwrap_or("the program").into(), reason }.into()
    }

    /// A Forth program's way to files and clocks.
    pub(crate) fn outside(&self) -> Result<Calls<Outside>, String> {
        self.calls(|journal| &journal.forth, Outside::new)
    }

    /// That of the built-ins.
    pub(crate) fn builtins(&self) -> Result<Calls<Builtins>, String> {
        self.calls(|journal| &journal.builtins, Builtins::new)
    }

    fn calls<S>(
        &self,
        part: fn(&Journal) -> &OnceLock<lockstep_host::Journal<S>>,
        open: fn(&Grants) -> Result<S, FolderError>,
    ) -> Result<Calls<S>, String> {
        let open = || open(&self.grants).map_err(|error| error.to_string());
        let Some(shared) = self.journal.as_ref().map(part) else { return open().map(Calls::direct) };
        let journal = shared.get().cloned().map_or_else(|| open().map(lockstep_host::Journal::new), Ok)?;
        Ok(shared.get_or_init(|| journal).start())
    }

    /// How to make `program`'s machine, and how many bytes its memory and tables may then grow by.
    pub(crate) fn budget(&self, program: &Program) -> Result<(Plan, u64), String> {
        let mut limits = program.limits;
        let plan = |limits| Plan { limits, frugal: self.frugal, guarded: self.guard };
        let Some(most) = self.max_memory else { return Ok((plan(limits), u64::MAX)) };
        let tables: u64 = program.tables.iter().map(|table| u64::from(table.size)).sum();
        let declared = CELL * (tables + u64::from(limits.side)) + u64::from(limits.memory);
        let growth = first_growth(program).unwrap_or(0);
        let globals = CELL * u64::from(limits.globals);
        // Only assembly chooses its stacks. Monkey chooses nothing, and without room for a stack it can only trap.
        let (fixed, share, what) = match program.language {
            Language::WebAssembly => {
                (declared + growth + globals, Some(STACKS_SHARE), "memory, tables and globals")
            }
            Language::Monkey => (declared + globals.min(most), Some(1), "stacks and memory"),
            _ => (declared + globals, None, "stacks and memory"),
        };
        if let Some(share) = share {
            let cells = most.saturating_sub(fixed) / share / CELL;
            limits.returns = (cells / RETURNS_SHARE).min(limits.returns.into()) as u32;
            limits.stack = (cells - u64::from(limits.returns)).min(limits.stack.into()) as u32;
        }
        let asked = fixed + CELL * (u64::from(limits.stack) + u64::from(limits.returns));
        let refusal = || format!("it asks for {asked} bytes of {what}, and the limit is {most}");
        Ok((plan(limits), most.checked_sub(asked).ok_or_else(refusal)? + growth))
    }
}

/// A module that starts with more memory than a program can declare grows by the rest before all else.
fn first_growth(program: &Program) -> Option<u64> {
    let [pages, next] = [program.instruction(0)?, program.instruction(Opcode::Push.size())?];
    let grows = program.language == Language::WebAssembly
        && [pages.opcode, next.opcode] == [Opcode::Push, Opcode::MemGrow];
    grows.then(|| u64::from(pages.operand()) * PAGE)
}

/// What included source is read through.
pub(crate) fn files(allowed: bool) -> Box<dyn Files> {
    if allowed { Box::new(Disk) } else { Box::new(NoFiles) }
}
