//! Answers a program's calls to the host.
//!
//! A host function runs between two runs of the engine, never inside one. So no compiled code is on the
//! native stack when it fails or panics, and it needs nothing from any engine.

use lockstep_bytecode::{Language, Program};
use lockstep_runtime::{Engine, Machine, Stop, TrapKind};

use super::function::Function;
use super::marshal;
use crate::guest::{Guest, refuse_host_call};

/// An engine together with the functions that its host offers.
pub(super) struct Hosted {
    pub(super) engine: Box<dyn Engine>,
    /// By the number of the import that each provides.
    functions: Vec<Option<Function>>,
}

impl Hosted {
    /// Matches `functions` to the guest's imports by name, or makes them words of a Forth system.
    pub(super) fn link(guest: &mut Guest, engine: Box<dyn Engine>, offered: Vec<Function>) -> Hosted {
        let mut functions = Vec::new();
        for function in offered {
            let import = match guest {
                Guest::Forth(forth) => {
                    let pops = marshal::width(Language::Forth, &function.parameters) as u8;
                    Some(forth.define_host_word(&function.name, pops, function.returns.into()) as usize)
                }
                _ => guest.program().imports().iter().position(|import| import.name == function.name),
            };
            if let Some(import) = import {
                functions.resize_with(functions.len().max(import + 1), || None);
                functions[import] = Some(function);
            }
        }
        Hosted { engine, functions }
    }
}

impl Engine for Hosted {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        loop {
            let stop = self.engine.run(program, machine);
            let Stop::Host(import) = stop else { return stop };
            let Some(Some(function)) = self.functions.get_mut(import as usize) else { return stop };
            if let Err(problem) = answer(function, program.language, machine) {
                let message = format!("host error in `{}`: {problem}", function.name);
                return refuse_host_call(machine, message);
            }
        }
    }
}

/// Replaces the arguments on the stack by the result. A failure leaves the stack as it was.
fn answer(function: &mut Function, language: Language, machine: &mut Machine) -> Result<(), String> {
    let width = marshal::width(language, &function.parameters);
    let base =
        machine.stack.height().checked_sub(width).ok_or_else(|| TrapKind::StackUnderflow.to_string())?;
    let arguments =
        marshal::arguments(language, &function.parameters, &machine.stack.cells()[base..], &machine.world)?;
    // What the function prints must follow what the program has printed.
    machine.world.io.flush();
    let cells = marshal::import(language, &[function.call(arguments)?], machine)?;
    marshal::replace_top(machine, base, &cells).map_err(|kind| kind.to_string())
}
