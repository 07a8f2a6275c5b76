//! The way into a guest's function. It is found before anything is changed, so that a call which is refused leaves a
//! paused run as it was.

use lockstep_bytecode::{Language, Program};
use lockstep_guest::{Callee, Cause, Guest};
use lockstep_runtime::{Machine, Stop, TrapKind, dynamic};

use super::Value;
use super::coding::Coding;
use super::names::{self, Target};
use crate::Error;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Entry {
    Export(Callee),
    Offset(u32),
    Word,
}

impl Entry {
    /// Checks a call, and gives what it is to find on the stack.
    pub fn find(
        guest: &mut Guest,
        target: Target,
        name: &str,
        arguments: &[Value],
    ) -> Result<(Entry, Vec<u64>), String> {
        let (program, machine) = guest.parts();
        let kinds =
            if let Target::Export(callee) = target { &callee.signature(program).parameters[..] } else { &[] };
        let mut cells = Coding { language: program.language, kinds }.write("argument", arguments, machine)?;
        let entry = match target {
            Target::Export(callee) => Entry::Export(callee),
            Target::Label(offset) => Entry::Offset(offset),
            Target::Variable(cell) => {
                // A variable that is not bound yet may hide one that is.
                let function = names::variable(&machine.world, cell)
                    .or_else(|| lockstep_monkey::global(program, machine, name));
                let function = function.ok_or(names::UNBOUND)?;
                cells.extend(function.cells());
                Entry::Offset(
                    dynamic::callee(program, function, arguments.len() as u32)
                        .map_err(|fault| fault.at(0).message)?,
                )
            }
            Target::Word | Target::Global(_) => Entry::Word,
        };
        if let Guest::Forth(forth) = guest
            && !forth.knows(name)
        {
            return Err(NO_WORD.into());
        }
        // A module traps on that, as it would for a call of its own.
        if cells.len() > guest.machine().stack.limit() && !matches!(entry, Entry::Export(_)) {
            return Err(TrapKind::StackOverflow.to_string());
        }
        Ok((entry, cells))
    }

    /// Makes the next run the call, on top of whatever the stacks hold.
    pub fn enter(self, guest: &mut Guest, name: &str, cells: &[u64]) -> Result<(), String> {
        let machine = guest.machine_mut();
        let pushed = cells.iter().try_for_each(|&cell| machine.stack.push(cell));
        pushed
            .and_then(|()| self.offset().map_or(Ok(()), |offset| machine.call(offset)))
            .map_err(|kind| kind.to_string())?;
        match guest {
            // Giving up a paused run may have dropped the word, or the list that it is in.
            Guest::Forth(forth) => forth.call(name).then_some(()).ok_or_else(|| NO_WORD.into()),
            _ => Ok(()),
        }
    }

    fn offset(self) -> Option<u32> {
        match self {
            Entry::Export(callee) => Some(callee.offset),
            Entry::Offset(offset) => Some(offset),
            Entry::Word => None,
        }
    }

    /// What the call has left from this height of the stack up.
    pub fn result(
        self,
        program: &Program,
        machine: &Machine,
        base: usize,
        stop: &Stop,
    ) -> Result<Value, String> {
        if program.language == Language::Assembly && matches!(stop, Stop::Halted) {
            return Err("the program halted inside the call".into());
        }
        let kinds =
            if let Entry::Export(callee) = self { &callee.signature(program).results[..] } else { &[] };
        let cells = machine.stack.cells().get(base..).unwrap_or_default();
        Coding { language: program.language, kinds }.read(cells, &machine.world).map_err(unreturnable)
    }
}

pub(super) const NO_WORD: &str = "there is no such word";

#[cold]
pub(super) fn unreturnable(problem: String) -> String {
    format!("cannot return the result: {problem}")
}

#[cold]
pub(super) fn refusal(name: &str, problem: String) -> Error {
    Error::usage(format!("cannot call `{name}`: {problem}"))
}

/// The error for a run that has not come to its end.
pub(super) fn failure(guest: &Guest, stop: &Stop) -> Option<Error> {
    Some(match stop {
        Stop::OutOfFuel => Cause::OutOfFuel.into(),
        Stop::Interrupted => Cause::Interrupted.into(),
        Stop::Trapped(trap) => Cause::Trap(guest.explain(trap)).into(),
        _ => return None,
    })
}
