//! Finds what a module imports and exports. A `.bc` file can say anything, so every index is checked.

use std::collections::HashSet;

use lockstep_bytecode::{Global, Item, Program, Signature};

use super::MAIN;

/// How many exports a message lists.
const LISTED: usize = 40;

/// A function that the host can call.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Callee {
    /// Where its code starts.
    pub offset: u32,
    signature: u32,
}

impl Callee {
    /// The function that is exported by this name. The error lists those that are.
    pub fn exported(program: &Program, name: &str) -> Result<Callee, String> {
        Callee::find(program, name).ok_or_else(|| {
            let advice = if name == MAIN { ", so name one with --invoke" } else { "" };
            format!("it exports no function `{name}`{advice}; {}", functions(program))
        })
    }

    pub(super) fn find(program: &Program, name: &str) -> Option<Callee> {
        let Item::Function { index, .. } = export(program, name)? else { return None };
        Callee::at(program, index)
    }

    pub(super) fn start(program: &Program, function: u32) -> Result<Callee, String> {
        let callee = Callee::at(program, function).filter(|callee| callee.is_plain(program));
        callee.ok_or_else(|| "its start function is damaged".into())
    }

    /// The function with this index, if it is a procedure.
    pub fn at(program: &Program, function: u32) -> Option<Callee> {
        let offset = program.function(function.into())?.offset;
        let signature = program.signature_at(offset)?;
        program.signatures.get(signature as usize).map(|_| Callee { offset, signature })
    }

    /// What it takes and gives.
    #[inline]
    pub fn signature(self, program: &Program) -> &Signature {
        &program.signatures[self.signature as usize]
    }

    pub(super) fn is_plain(self, program: &Program) -> bool {
        *self.signature(program) == Signature::default()
    }
}

/// The global that is exported by this name.
pub fn exported_global(program: &Program, name: &str) -> Result<Global, String> {
    match export(program, name) {
        Some(Item::Global(global)) if global.cell < program.limits.globals => Ok(global),
        _ => Err(format!("the program exports no global `{name}`")),
    }
}

/// Refuses an interface that names something which the program does not have.
pub(super) fn check(program: &Program) -> Result<(), String> {
    let damaged = |what: &str, name: &str| Err(format!("its {what} `{name}` is damaged"));
    let exists = |global: Global| global.cell < program.limits.globals;
    let mut seen = HashSet::new();
    for need in &program.interface.needs {
        let is_sound = match need.item {
            Item::Function { index, signature } => {
                (index as usize) < program.imports().len()
                    && (signature as usize) < program.signatures.len()
                    && seen.insert(index)
            }
            Item::Global(global) => exists(global),
        };
        if !is_sound {
            return damaged("import", &need.name);
        }
    }
    for (name, item) in &program.interface.exports {
        let is_sound = match *item {
            Item::Function { index, signature } => {
                Callee::at(program, index).is_some_and(|callee| callee.signature == signature)
            }
            Item::Global(global) => exists(global),
        };
        if !is_sound {
            return damaged("export", name);
        }
    }
    Ok(())
}

fn export(program: &Program, name: &str) -> Option<Item> {
    program.interface.exports.iter().find(|(own, _)| own == name).map(|&(_, item)| item)
}

fn functions(program: &Program) -> String {
    let exports = program.interface.exports.iter();
    let mut functions = exports.filter(|(_, item)| matches!(item, Item::Function { .. }));
    let listed: Vec<_> = functions.by_ref().take(LISTED).map(|(name, _)| format!("`{name:.200}`")).collect();
    match functions.count() {
        0 if listed.is_empty() => "it has none".into(),
        0 => format!("it has {}", listed.join(", ")),
        more => format!("it has {} and {more} more", listed.join(", ")),
    }
}
