//! The choice of an engine and a lowered form.

use std::fmt;
use std::str::FromStr;
use std::sync::Arc;

use lockstep_lower::{Options, Stock};

use crate::Error;

/// A way of running bytecode. All engines do exactly the same, and differ only in speed.
///
/// The default is the JIT, or `Threaded` in a build without it and where the system forbids executable memory.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Engine {
    /// Decodes one instruction at a time and makes every check. The others are held to it.
    Reference,
    /// One `match` in a loop.
    Switch,
    /// Indirect threading: a cell of code points to a word, and the word to its handler.
    Indirect,
    /// Direct threading: each instruction holds its handler's address.
    Threaded,
    /// Trees of specialised closures.
    Closure,
    /// x86-64 machine code. It exists on x86-64 Unix, with the `jit` feature.
    #[cfg(jit)]
    Jit,
}

impl Engine {
    /// The engines of this build.
    pub const ALL: &[Engine] = &[
        Engine::Reference,
        Engine::Switch,
        Engine::Indirect,
        Engine::Threaded,
        Engine::Closure,
        #[cfg(jit)]
        Engine::Jit,
    ];

    /// What the command line calls it.
    pub const fn name(self) -> &'static str {
        match self {
            Engine::Reference => "reference",
            Engine::Switch => "switch",
            Engine::Indirect => "indirect",
            Engine::Threaded => "threaded",
            Engine::Closure => "closure",
            #[cfg(jit)]
            Engine::Jit => "jit",
        }
    }
}

#[cfg_attr(not(jit), allow(clippy::derivable_impls, reason = "with the JIT it cannot be"))]
impl Default for Engine {
    fn default() -> Engine {
        #[cfg(jit)]
        if let Ok(jit) = usable(Engine::Jit) {
            return jit;
        }
        Engine::Threaded
    }
}

/// Refuses an engine that this system does not allow.
pub fn usable(engine: Engine) -> Result<Engine, Error> {
    #[cfg(jit)]
    static IS_PERMITTED: std::sync::LazyLock<bool> = std::sync::LazyLock::new(lockstep_jit::is_permitted);
    #[cfg(jit)]
    if engine == Engine::Jit && !*IS_PERMITTED {
        return Err(Error::usage("the jit engine needs executable memory, which this system forbids"));
    }
    Ok(engine)
}

/// Makes an engine that has compiled nothing yet.
pub fn instantiate(engine: Engine, form: Form) -> Box<dyn lockstep_runtime::Engine> {
    instantiate_with(engine, lowering(form))
}

/// The same, with a say in how it lowers.
pub fn instantiate_with(engine: Engine, options: Options) -> Box<dyn lockstep_runtime::Engine> {
    instantiate_sharing(engine, options, None)
}

/// The same, with units from a stock where there is one.
pub fn instantiate_sharing(
    engine: Engine,
    options: Options,
    stock: Option<Arc<Stock>>,
) -> Box<dyn lockstep_runtime::Engine> {
    let driver = match engine {
        Engine::Reference => return Box::new(lockstep_runtime::Reference),
        Engine::Switch => lockstep_dispatch::switch(options),
        Engine::Indirect => lockstep_dispatch::indirect(options),
        Engine::Threaded => lockstep_dispatch::threaded(options),
        Engine::Closure => lockstep_dispatch::closure(options),
        #[cfg(jit)]
        Engine::Jit => lockstep_jit::jit(options),
    };
    Box::new(driver.sharing(stock))
}

/// The usual options for lowering to a form.
pub fn lowering(form: Form) -> Options {
    Options::new(match form {
        Form::Stack => lockstep_lower::Form::Stack,
        Form::Register => lockstep_lower::Form::Register,
        Form::Tiered => lockstep_lower::Form::Tiered,
    })
}

/// What bytecode is lowered to before a fast engine runs it. The reference ignores this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Form {
    /// One operation for each bytecode instruction: the textbook comparison.
    Stack,
    /// Optimised: operands are slots and immediates, shuffles vanish, and common pairs fuse.
    Register,
    /// For getting a program done: the reference runs code until it grows hot, and then it gets the register form.
    #[default]
    Tiered,
}

impl Form {
    /// Every form.
    pub const ALL: &[Form] = &[Form::Stack, Form::Register, Form::Tiered];

    /// What the command line calls it.
    pub const fn name(self) -> &'static str {
        match self {
            Form::Stack => "stack",
            Form::Register => "register",
            Form::Tiered => "tiered",
        }
    }
}

/// Gives a choice with `ALL` and `name` its `Display` and `FromStr`.
macro_rules! named {
    ($($choice:ident $what:literal),*) => {$(
        impl fmt::Display for $choice {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.pad(self.name())
            }
        }

        impl FromStr for $choice {
            type Err = Error;

            fn from_str(name: &str) -> Result<Self, Error> {
                Self::ALL.iter().copied().find(|choice| choice.name() == name).ok_or_else(|| {
                    let known: Vec<_> = Self::ALL.iter().map(|choice| choice.name()).collect();
                    Error::usage(format!("no {} `{name}`: this build has {}", $what, known.join(", ")))
                })
            }
        }
    )*};
}

named!(Engine "engine", Form "form");

/// One cell of the engine × form table.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Variant {
    /// The row.
    pub engine: Engine,
    /// The column.
    pub form: Form,
}

impl Variant {
    /// The reference, which has no forms.
    pub const REFERENCE: Variant = Variant { engine: Engine::Reference, form: Form::Stack };

    /// The reference, and then every fast engine in every form.
    pub fn all() -> impl Iterator<Item = Variant> {
        [Variant::REFERENCE].into_iter().chain(Variant::fast())
    }

    /// Every fast engine that this system allows, in every form.
    pub fn fast() -> impl Iterator<Item = Variant> {
        let engines =
            Engine::ALL.iter().filter(|&&engine| engine != Engine::Reference && usable(engine).is_ok());
        engines.flat_map(|&engine| Form::ALL.iter().map(move |&form| Variant { engine, form }))
    }

    /// Makes its engine.
    pub fn instantiate(self) -> Box<dyn lockstep_runtime::Engine> {
        instantiate(self.engine, self.form)
    }
}

impl fmt::Display for Variant {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.engine == Engine::Reference {
            self.engine.fmt(f)
        } else {
            f.pad(&format!("{}/{}", self.engine, self.form))
        }
    }
}
