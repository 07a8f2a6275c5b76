//! What a host offers a program, before the two have been linked.

use std::sync::Arc;

use lockstep_bytecode::Import;

use super::Value;
use super::function::{Body, HostFunction, Returned};
use super::value::Shape;

/// All that is known of a host function but its body.
pub(super) struct Description {
    /// Only what is for WebAssembly has one.
    pub module: Option<String>,
    pub name: String,
    pub parameters: &'static [Shape],
    pub returns: bool,
}

impl Description {
    pub fn of<Signature, F: HostFunction<Signature>>(
        module: Option<&str>,
        name: &str,
        _: &F,
    ) -> Arc<Description> {
        let (module, name) = (module.map(Into::into), name.into());
        Arc::new(Description {
            module,
            name,
            parameters: F::PARAMETERS,
            returns: F::Returned::is_something(),
        })
    }

    pub fn names(&self) -> (Option<&str>, &str) {
        (self.module.as_deref(), &self.name)
    }
}

/// The imports that Monkey is compiled with. Only it needs them in advance, and its values are two cells each.
pub(super) fn imports<'a>(functions: impl Iterator<Item = &'a Description>) -> Vec<Import> {
    let import = |about: &Description| Import {
        name: about.name.clone(),
        pops: 2 * about.parameters.len() as u8,
        pushes: 2,
    };
    functions.filter(|about| about.module.is_none()).map(import).collect()
}

/// A function for one VM.
pub(super) struct Offer {
    pub about: Arc<Description>,
    pub body: Body,
}

/// A function for any number of VMs.
#[derive(Clone)]
pub(super) struct Pattern {
    pub about: Arc<Description>,
    pub make: Arc<dyn Fn() -> Body + Send + Sync>,
}

impl Pattern {
    pub fn offer(&self) -> Offer {
        Offer { about: self.about.clone(), body: (self.make)() }
    }
}

/// Of two functions with the same names the later counts, and a global counts before a function.
#[derive(Default)]
pub(super) struct Offers {
    pub functions: Vec<Offer>,
    /// The values of globals, by module and name.
    pub globals: Vec<((String, String), Value)>,
}

impl Offers {
    pub fn add<Signature>(
        &mut self,
        module: Option<&str>,
        name: &str,
        function: impl HostFunction<Signature>,
    ) {
        self.withdraw(module, name);
        self.functions
            .push(Offer { about: Description::of(module, name, &function), body: function.erase() });
    }

    /// The modules and names of all that a WebAssembly module can import.
    pub fn needs_met(&self) -> impl Iterator<Item = (String, String)> {
        let functions =
            self.functions.iter().filter_map(|own| Some((own.about.module.clone()?, own.about.name.clone())));
        functions.chain(self.globals.iter().map(|(names, _)| names.clone()))
    }

    /// Takes back whatever has these names.
    pub fn withdraw(&mut self, module: Option<&str>, name: &str) {
        self.functions.retain(|own| own.about.names() != (module, name));
        self.globals.retain(|(own, _)| (Some(&*own.0), &*own.1) != (module, name));
    }
}
