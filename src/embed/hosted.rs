//! Answers a program's calls to the host.
//!
//! A host function runs between two runs of the engine, never inside one. So no compiled code is on the
//! native stack when it fails or panics, and it needs nothing from any engine.

use lockstep_bytecode::{Item, Language, Need, Program, Signature};
use lockstep_runtime::{Engine, Machine, Stop, TrapKind};

use super::function::Function;
use super::{Caller, Value, marshal, typed};
use crate::guest::{Guest, refuse_host_call};

/// What a host offers.
#[derive(Default)]
pub(super) struct Offers {
    pub functions: Vec<Function>,
    /// The values of globals, by module and name.
    pub globals: Vec<((String, String), Value)>,
}

impl Offers {
    /// The modules and names of all that a WebAssembly module can import.
    pub fn imports(&self) -> impl Iterator<Item = (String, String)> {
        let functions = self.functions.iter().filter_map(|own| Some((own.module.clone()?, own.name.clone())));
        functions.chain(self.globals.iter().map(|(names, _)| names.clone()))
    }

    /// Takes back whatever has these names.
    pub fn withdraw(&mut self, module: Option<&str>, name: &str) {
        self.functions.retain(|own| !own.is_named(module, name));
        self.globals.retain(|(own, _)| (Some(&*own.0), &*own.1) != (module, name));
    }
}

/// An engine together with the functions that its host offers.
pub(super) struct Hosted {
    pub(super) engine: Box<dyn Engine>,
    functions: Vec<Function>,
    /// By the number of the import.
    links: Vec<Option<Link>>,
}

#[derive(Clone, Copy)]
struct Link {
    function: usize,
    /// What the function is held to, if the program says.
    signature: Option<u32>,
}

impl Hosted {
    /// Matches what is offered to the guest's imports by name, or makes the functions words of a Forth system.
    pub(super) fn link(guest: &mut Guest, engine: Box<dyn Engine>, offers: Offers) -> Result<Hosted, String> {
        let mut hosted = Hosted { engine, functions: offers.functions, links: Vec::new() };
        for function in 0..hosted.functions.len() {
            let Function { module: None, name, parameters, returns, .. } = &hosted.functions[function] else {
                continue;
            };
            let import = match guest {
                Guest::Forth(forth) => {
                    let pops = marshal::width(Language::Forth, parameters) as u8;
                    Some(forth.define_host_word(name, pops, (*returns).into()) as usize)
                }
                // A program that gives its imports types names them in its interface.
                _ if !guest.program().interface.needs.is_empty() => None,
                _ => guest.program().imports().iter().position(|import| import.name == *name),
            };
            if let Some(import) = import {
                hosted.join(import, Link { function, signature: None });
            }
        }
        if let Guest::Module(instance) = guest {
            for need @ Need { module, name, .. } in &instance.program.interface.needs {
                let met = hosted.meet(need, &offers.globals, &instance.program, &mut instance.machine);
                met.map_err(|problem| format!("incompatible import type for `{module}.{name}`: {problem}"))?;
            }
        }
        Ok(hosted)
    }

    /// Provides what a module needs, if the host offers anything of that name.
    fn meet(
        &mut self,
        Need { module, name, item }: &Need,
        globals: &[((String, String), Value)],
        program: &Program,
        machine: &mut Machine,
    ) -> Result<(), String> {
        let function = self.functions.iter().position(|own| own.is_named(Some(module), name));
        let global = globals.iter().find(|(own, _)| (&own.0, &own.1) == (module, name));
        match (*item, function, global) {
            (Item::Function { index, signature }, Some(function), _) => {
                typed::check(&self.functions[function], &program.signatures[signature as usize])?;
                self.join(index as usize, Link { function, signature: Some(signature) });
            }
            (Item::Global(global), _, Some((_, value))) => {
                machine.globals[global.cell as usize] = typed::cell(global.kind, value.clone())?;
            }
            (Item::Function { .. }, _, Some(_)) => return Err("wanted a function, found a global".into()),
            (Item::Global(_), Some(_), _) => return Err("wanted a global, found a function".into()),
            _ => {}
        }
        Ok(())
    }

    fn join(&mut self, import: usize, link: Link) {
        self.links.resize(self.links.len().max(import + 1), None);
        self.links[import] = Some(link);
    }
}

impl Engine for Hosted {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        loop {
            let stop = self.engine.run(program, machine);
            let Stop::Host(import) = stop else { return stop };
            let Some(&Some(link)) = self.links.get(import as usize) else { return stop };
            let function = &mut self.functions[link.function];
            let signature = link.signature.map(|signature| &program.signatures[signature as usize]);
            if let Err(problem) = answer(function, signature, program, machine) {
                let message = format!("host error in `{}`: {problem}", function.name);
                return refuse_host_call(machine, message);
            }
        }
    }
}

/// Replaces the arguments on the stack by the result. A failure leaves the stack as it was.
fn answer(
    function: &mut Function,
    signature: Option<&Signature>,
    program: &Program,
    machine: &mut Machine,
) -> Result<(), String> {
    let language = program.language;
    let width = marshal::width(language, &function.parameters);
    let base =
        machine.stack.height().checked_sub(width).ok_or_else(|| TrapKind::StackUnderflow.to_string())?;
    let cells = &machine.stack.cells()[base..];
    let arguments = match signature {
        Some(signature) => {
            typed::arguments(&function.parameters, &signature.parameters, cells, &machine.world)?
        }
        None => marshal::arguments(language, &function.parameters, cells, &machine.world)?,
    };
    // What the function prints must follow what the program has printed.
    machine.world.io.flush();
    let reply = function.call(&mut Caller::new(program, machine), arguments)?;
    let cells = match signature {
        Some(signature) => typed::reply(&signature.results, reply)?,
        None => marshal::import(language, &[reply], machine)?,
    };
    marshal::replace_top(machine, base, &cells).map_err(|kind| kind.to_string())
}
