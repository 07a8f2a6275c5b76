//! Answers a program's calls to the host.
//!
//! Most are answered in the middle of compiled code, at the cost of a helper call. A run stops for the others: for a
//! function that may call back, and for a reply that is an error, needs a collection, or has an unforeseen size.

use std::any::Any;
use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lockstep_bytecode::{Item, Language, Need, Program, Signature};
use lockstep_guest::Guest;
use lockstep_runtime::{Host, World};

use super::caller::{Caller, Context};
use super::coding::{self, Coding};
use super::function::{Body, Place, Reply};
use super::names::Names;
use super::offers::{Description, Offer, Offers};

/// A host's functions, joined to a program's imports. It lives in the machine.
pub(super) struct Linked {
    pub language: Language,
    pub functions: Vec<Offer>,
    /// By the number of the import.
    links: Vec<Option<Link>>,
    pub context: Context,
    /// The reply of a function that has run, while the run has yet to stop for it.
    pub pending: Option<Reply>,
    pub interrupt: Option<Arc<AtomicBool>>,
    /// How many functions that may call back are in progress.
    pub depth: usize,
}

pub(super) struct Link {
    pub function: usize,
    /// It is empty unless the program gives its imports types.
    pub signature: Signature,
    /// The cells that it pops and pushes, if it can be answered in place.
    effect: Option<[usize; 2]>,
}

impl Linked {
    /// Joins what is offered to the guest's imports by name. A guest that is `fresh` also gets the values of its
    /// globals, or in Forth a word for each function.
    pub fn install(guest: &mut Guest, offers: Offers, context: Context, fresh: bool) -> Result<(), String> {
        let (language, Offers { functions, globals }) = (guest.program().language, offers);
        let by_name: HashMap<_, _> =
            functions.iter().zip(0..).map(|(own, at)| (own.about.names(), at)).collect();
        let mut joined = Vec::new();
        let mut join = |import: u32, name: &str| {
            joined
                .extend(by_name.get(&(None, name)).map(|&function| (import, function, Signature::default())))
        };
        match guest {
            Guest::Forth(forth) => {
                for Offer { about, .. } in functions.iter().filter(|own| fresh && own.about.module.is_none())
                {
                    let pops = Coding { language, kinds: &[] }.width(about.parameters);
                    forth.define_host_word(&about.name, pops as u8, about.returns.into());
                }
                forth.host_words().for_each(|(import, name)| join(import, name));
            }
            // A program that gives its imports types names them in its interface.
            Guest::Bytecode { program, .. } if !program.interface.needs.is_empty() => {}
            Guest::Bytecode { program, .. } => {
                (0..).zip(program.imports()).for_each(|(at, import)| join(at, &import.name))
            }
            Guest::Module(instance) => {
                for Need { module, name, item } in &instance.program.interface.needs {
                    let function = by_name.get(&(Some(module), name)).copied();
                    let global = globals.iter().find(|(own, _)| (&own.0, &own.1) == (module, name));
                    let met = match (*item, function, global) {
                        (Item::Global(wanted), _, Some((_, value))) if fresh => {
                            coding::cell(wanted.kind, value)
                                .map(|cell| instance.machine.world.globals[wanted.cell as usize] = cell)
                        }
                        (Item::Global(_), Some(_), None) => Err("wanted a global, found a function".into()),
                        (Item::Function { .. }, _, Some(_)) => {
                            Err("wanted a function, found a global".into())
                        }
                        (Item::Function { index, signature }, Some(function), _) => {
                            let signature = &instance.program.signatures[signature as usize];
                            joined.push((index, function, signature.clone()));
                            check(&functions[function].about, signature)
                        }
                        _ => Ok(()),
                    };
                    met.map_err(|problem| {
                        format!("incompatible import type for `{module}.{name}`: {problem}")
                    })?;
                }
            }
        }
        let mut links = Vec::new();
        for (import, function, signature) in joined {
            let effect = effect(guest.program(), import, &functions[function], &signature);
            links.resize_with(links.len().max(import as usize + 1), || None);
            links[import as usize] = Some(Link { function, signature, effect });
        }
        let linked = Linked { language, functions, links, context, pending: None, interrupt: None, depth: 0 };
        guest.machine_mut().world.host = Some(Box::new(linked));
        Ok(())
    }

    pub fn of(world: &World) -> &Linked {
        world.host.as_deref().and_then(|host| (host as &dyn Any).downcast_ref()).expect("a VM is linked")
    }

    pub fn of_mut(world: &mut World) -> &mut Linked {
        world
            .host
            .as_deref_mut()
            .and_then(|host| (host as &mut dyn Any).downcast_mut())
            .expect("a VM is linked")
    }

    pub fn link(&self, import: u32) -> Option<&Link> {
        self.links.get(import as usize)?.as_ref()
    }
}

fn check(about: &Description, signature: &Signature) -> Result<(), String> {
    coding::check(about.parameters, signature)?;
    let fits = about.returns != signature.results.is_empty();
    fits.then_some(()).ok_or_else(|| format!("what the host's function returns does not fit {signature}"))
}

/// What an import declares, if the function has no need of a stop and takes just so many cells.
fn effect(program: &Program, import: u32, function: &Offer, signature: &Signature) -> Option<[usize; 2]> {
    let declared = &program.imports()[import as usize];
    let [pops, pushes] = [declared.pops, declared.pushes].map(usize::from);
    let fits = pops == Coding { language: program.language, kinds: &[] }.width(function.about.parameters)
        && (program.language != Language::WebAssembly || pushes == signature.results.len());
    (fits && matches!(function.body, Body::Plain(_))).then_some([pops, pushes])
}

impl Host for Linked {
    fn answers(&self, import: u32) -> bool {
        self.link(import).is_some_and(|link| link.effect.is_some())
    }

    fn answer(&mut self, import: u32, world: &mut World, cells: &mut [u64]) -> bool {
        let Linked { language, functions, links, context, pending: pending @ None, interrupt, .. } = self
        else {
            return false;
        };
        let Some(Some(Link { function, signature, effect: Some([pops, pushes]) })) =
            links.get(import as usize)
        else {
            return false;
        };
        let Body::Plain(body) = &mut functions[*function].body else { return false };
        if *language == Language::Forth && !lockstep_forth::holds_its_data(world) {
            return false;
        }
        // What the function prints must follow what the program has printed.
        world.io.flush();
        let place = Place { language: *language, signature, effect: [*pops, *pushes], interrupt };
        body.answer(&mut Caller { world, context: Some(context) }, &place, cells, pending)
    }
}

impl Caller<'_> {
    #[inline]
    pub(super) fn context(&mut self) -> &mut Context {
        self.context.as_deref_mut().unwrap_or_else(|| &mut Linked::of_mut(self.world).context)
    }

    pub(super) fn names(&self) -> &Names {
        &self.context.as_deref().unwrap_or_else(|| &Linked::of(self.world).context).names
    }
}
