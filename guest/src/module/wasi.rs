//! Joins a module's imports to WASI, and makes their calls.

use lockstep_bytecode::{Item, Need, Program, Signature, Type};
use lockstep_host::wasi::{self, Function, Reply, Wasi};
use lockstep_host::{FolderError, Grants};
use lockstep_runtime::{Machine, TrapKind};

use super::Answer;
use crate::setup::Setup;

/// What one run has of WASI.
pub struct System {
    wasi: Option<Wasi>,
    /// By the number of the import.
    functions: Vec<Option<Function>>,
}

impl System {
    /// Refuses a module with an import that neither WASI nor the host provides.
    pub fn link(program: &Program, setup: &Setup) -> Result<System, String> {
        let mut functions = vec![None; program.imports().len()];
        for Need { module, name, item } in &program.interface.needs {
            if setup.offered.contains(&(module.clone(), name.clone())) {
                continue;
            }
            let unknown = || format!("unknown import: nothing provides `{module}.{name}`");
            let found = Function::named(name).filter(|_| module == wasi::MODULE);
            let (Some(function), &Item::Function { index, signature }) = (found, item) else {
                return Err(unknown());
            };
            if !setup.wasi {
                return Err(format!("{}, since WASI has not been turned on", unknown()));
            }
            let (asked, offered) = (&program.signatures[signature as usize], signature_of(function));
            if *asked != offered {
                return Err(format!("incompatible import type: `{module}.{name}` is {offered}, not {asked}"));
            }
            functions[index as usize] = Some(function);
        }
        let wasi = setup.wasi.then(|| open(&setup.grants, setup)).transpose();
        Ok(System { wasi: wasi.map_err(|error| error.to_string())?, functions })
    }

    /// Makes the call that `machine` has stopped for, if it is one of WASI's. Only a return changes the stack.
    pub(super) fn answer(&mut self, import: u32, machine: &mut Machine) -> Option<Answer> {
        let (wasi, function) = (self.wasi.as_mut()?, (*self.functions.get(import as usize)?)?);
        let Machine { stack, world, .. } = machine;
        let Some(base) = stack.height().checked_sub(function.parameters().len()) else {
            return Some(Answer::Trap(TrapKind::StackUnderflow.to_string()));
        };
        if let Err(kind) = stack.make_room(base as u64 + 1) {
            return Some(Answer::Trap(kind.to_string()));
        }
        Some(match wasi.call(function, &stack.cells()[base..], world.memory.bytes_mut(), &mut world.io) {
            Reply::Errno(errno) => {
                stack.resize(base);
                stack.push(errno.into()).expect("there is room");
                Answer::Returned
            }
            Reply::Exit(status) => Answer::Exit(status as i32),
            Reply::Trap(reason) => Answer::Trap(reason),
        })
    }
}

fn open(grants: &Grants, setup: &Setup) -> Result<Wasi, FolderError> {
    let Some(journal) = &setup.journal else { return Wasi::new(grants) };
    if let Some(replay) = journal.wasi.get() {
        return Ok(replay.start());
    }
    let replay = Wasi::replayable(grants)?;
    Ok(journal.wasi.get_or_init(|| replay).start())
}

fn signature_of(function: Function) -> Signature {
    let kind = |kind: &wasi::Type| if *kind == wasi::Type::I32 { Type::I32 } else { Type::I64 };
    Signature {
        parameters: function.parameters().iter().map(kind).collect(),
        results: function.returns().then_some(Type::I32).into_iter().collect(),
    }
}
