//! What a host can find in a program by name, in a time that does not depend on how much there is.

use std::collections::HashMap;
use std::sync::{Arc, OnceLock};

use foldhash::fast::RandomState;
use lockstep_bytecode::{Global, Item, Language, Place, Program};
use lockstep_guest::{Callee, Script};
use lockstep_runtime::World;

use super::{Value, coding, marshal};

/// What a name stands for.
#[derive(Clone, Copy, Debug)]
pub(super) enum Target {
    Export(Callee),
    Global(Global),
    /// A top-level variable of Monkey, by its first cell.
    Variable(u32),
    Label(u32),
    /// Forth's words come and go, so each is looked up when it is called.
    Word,
}

/// The names of one program. They are gathered when the first is wanted.
pub(super) struct Names {
    program: Option<Arc<Program>>,
    targets: OnceLock<HashMap<Box<str>, Target, RandomState>>,
}

impl Names {
    pub fn of(script: &Script) -> Names {
        let program = if let Script::Bytecode(program) = script { Some(program.clone()) } else { None };
        Names { program, targets: OnceLock::new() }
    }

    #[inline]
    fn find(&self, name: &str) -> Option<Target> {
        let Some(program) = &self.program else { return Some(Target::Word) };
        let targets = self.targets.get_or_init(|| gather(program));
        let any_case =
            || targets.get(&*name.to_ascii_lowercase()).filter(|_| program.language == Language::Assembly);
        targets.get(name).or_else(any_case).copied()
    }

    /// What may be a function.
    #[inline]
    pub fn function(&self, name: &str) -> Result<Target, String> {
        self.find(name)
            .filter(|target| !matches!(target, Target::Global(_)))
            .ok_or_else(|| self.no_function(name))
    }

    #[cold]
    fn no_function(&self, name: &str) -> String {
        match self.program.as_deref() {
            Some(module) if module.language == Language::WebAssembly => {
                Callee::exported(module, name).err().unwrap_or_default()
            }
            Some(Program { language: Language::Monkey, .. }) => UNBOUND.into(),
            _ => "there is no such label".into(),
        }
    }

    /// The value of a module's exported global, or of a top-level variable of Monkey.
    pub fn global(&self, name: &str, world: &World) -> Result<Value, String> {
        match self.find(name) {
            Some(Target::Global(global)) => {
                Ok(coding::value(global.kind, world.globals[global.cell as usize]))
            }
            Some(Target::Variable(cell)) if let Some(value) = variable(world, cell) => {
                marshal::export(&world.heap, value)
            }
            _ => Err(format!("the program has no global `{name}` for the host")),
        }
    }

    /// Which global cell to set, and to what, to give an exported global a value.
    pub fn assignment(&self, name: &str, value: &Value) -> Result<(usize, u64), String> {
        let assignment = match self.find(name) {
            Some(Target::Global(Global { cell, kind, mutable: true })) => {
                coding::cell(kind, value).map(|contents| (cell as usize, contents))
            }
            Some(Target::Global(_)) => Err("it is immutable".into()),
            Some(Target::Variable(_)) => {
                Err("Monkey may have built its value in, so call a function that sets it".into())
            }
            _ => Err("the program exports no global of that name".into()),
        };
        assignment.map_err(|problem| format!("cannot set `{name}`: {problem}"))
    }
}

pub(super) const UNBOUND: &str = "no such variable is bound";

/// The value of the Monkey variable at this cell, if it is bound.
#[inline]
pub(super) fn variable(world: &World, cell: u32) -> Option<lockstep_runtime::Value> {
    let cells = world.globals.get(cell as usize..)?.first_chunk()?;
    Some(lockstep_runtime::Value::from(*cells)).filter(|value| value.tag != lockstep_bytecode::tag::UNBOUND)
}

/// Of two with one name, the later in each list counts.
fn gather(program: &Program) -> HashMap<Box<str>, Target, RandomState> {
    match program.language {
        Language::WebAssembly => {
            let target = |item| match item {
                Item::Function { index, .. } => Callee::at(program, index).map(Target::Export),
                Item::Global(global) => Some(Target::Global(global)),
            };
            let exports = program.interface.exports.iter().rev();
            exports.filter_map(|(name, item)| Some((name.as_str().into(), target(*item)?))).collect()
        }
        Language::Monkey => {
            let global =
                |place| if let Place::Global(cell) = place { Some(Target::Variable(cell)) } else { None };
            let variables = program.debug.variables.iter();
            variables
                .filter_map(|variable| Some((variable.name.as_str().into(), global(variable.place)?)))
                .collect()
        }
        _ => {
            let labels = program.debug.symbols.iter().rev().filter(|symbol| program.is_target(symbol.offset));
            labels
                .map(|label| (label.name.to_ascii_lowercase().into(), Target::Label(label.offset)))
                .collect()
        }
    }
}
