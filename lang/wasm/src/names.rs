//! What backtraces, profiles and listings call each function.

use lockstep_bytecode::{Interface, Item};
use wasmparser::Name;

use crate::module::Module;

/// A mangled name can stand for a far longer one, so demangling stops at this many bytes.
const MAX_DEMANGLED: usize = 1024;

/// For each function: its name in the name section, or else the name that it is imported or exported by, or its number.
pub(crate) fn of_functions(module: &Module<'_>, interface: &Interface) -> Vec<String> {
    let mut names = vec![None; module.functions.len()];
    let exports = interface.exports.iter().rev().map(|(name, item)| (name, item));
    for (name, item) in exports.chain(interface.needs.iter().map(|need| (&need.name, &need.item))) {
        if let Item::Function { index, .. } = *item {
            names[index as usize] = Some(name.as_str());
        }
    }
    // A damaged name section does not make a module invalid.
    for subsection in module.names.clone().into_iter().flatten().map_while(Result::ok) {
        let Name::Function(namings) = subsection else { continue };
        for naming in namings.into_iter().map_while(Result::ok) {
            if let Some(name) = names.get_mut(naming.index as usize) {
                *name = Some(naming.name);
            }
        }
    }
    let spell = |(index, name): (usize, Option<&str>)| match name {
        Some(name) => demangled(name).unwrap_or_else(|| name.into()),
        None => format!("func[{index}]"),
    };
    names.into_iter().enumerate().map(spell).collect()
}

fn demangled(name: &str) -> Option<String> {
    use std::fmt::Write;

    let mut text = Bounded(String::new());
    match rustc_demangle::try_demangle(name) {
        Ok(rust) => write!(text, "{rust:#}").ok()?,
        Err(_) if name.starts_with("_Z") => {
            cpp_demangle::Symbol::new(name).ok()?.structured_demangle(&mut text, &Default::default()).ok()?
        }
        Err(_) => return None,
    }
    Some(text.0)
}

struct Bounded(String);

impl std::fmt::Write for Bounded {
    fn write_str(&mut self, more: &str) -> std::fmt::Result {
        self.0.push_str(more);
        if self.0.len() > MAX_DEMANGLED { Err(std::fmt::Error) } else { Ok(()) }
    }
}
