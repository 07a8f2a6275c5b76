//! Turns Rust closures into functions that a guest can call.

use std::any::TypeId;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use super::value::{FromValue, Shape, Value};

/// A closure that [`Builder::function`](crate::Builder::function) and [`Builder::import`](crate::Builder::import) accept.
///
/// It takes up to ten arguments of [`FromValue`] types. It returns anything that converts into a [`Value`],
/// or a `Result` of that whose error can be displayed. The type parameter only tells these cases apart.
/// It cannot be implemented outside this crate.
pub trait HostFunction<Signature>: Erase<Signature> {}

impl<Signature, F: Erase<Signature>> HostFunction<Signature> for F {}

/// The workings of [`HostFunction`], which users cannot name.
pub trait Erase<Signature> {
    fn erase(self, module: Option<String>, name: String) -> Function;
}

type Reply = Result<Value, String>;

/// A host function without its types.
pub struct Function {
    /// Only what is for WebAssembly has one.
    pub(super) module: Option<String>,
    pub(super) name: String,
    pub(super) parameters: Vec<Shape>,
    pub(super) returns: bool,
    body: Box<dyn FnMut(Vec<Value>) -> Reply + Send>,
}

impl Function {
    pub(super) fn is_named(&self, module: Option<&str>, name: &str) -> bool {
        self.module.as_deref() == module && self.name == name
    }

    /// Calls it with one value for each parameter. A panic is one more way to fail.
    pub(super) fn call(&mut self, arguments: Vec<Value>) -> Reply {
        catch_unwind(AssertUnwindSafe(|| (self.body)(arguments))).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied());
            Err(format!("it panicked: {}", text.unwrap_or("no message")))
        })
    }

    /// Gives a maker of stand-ins. The first to make a call makes it for real, and later ones hear the same
    /// reply. So engines can be compared on a function that has effects, or never says the same twice.
    pub(super) fn recorded(self) -> impl Fn() -> Function {
        let Function { module, name, parameters, returns, .. } = &self;
        let description = (module.clone(), name.clone(), parameters.clone(), *returns);
        let recording = Arc::new(Mutex::new((self, Vec::<(String, Reply)>::new())));
        move || {
            let (recording, mut position) = (recording.clone(), 0);
            let body = move |arguments: Vec<Value>| {
                let (function, calls) = &mut *recording.lock().unwrap_or_else(PoisonError::into_inner);
                // Arguments are compared as text, in which a NaN equals itself.
                let asked = format!("{arguments:?}");
                if position == calls.len() {
                    calls.push((asked.clone(), function.call(arguments)));
                }
                let (expected, reply) = &calls[position];
                position += 1;
                if *expected == asked {
                    reply.clone()
                } else {
                    Err(format!("called with {asked}, not {expected}"))
                }
            };
            let (module, name, parameters, returns) = description.clone();
            Function { module, name, parameters, returns, body: Box::new(body) }
        }
    }
}

/// What a host function may return.
pub trait Returned {
    type Success: 'static;

    fn into_reply(self) -> Reply;
}

impl<T: Into<Value> + 'static> Returned for T {
    type Success = T;

    fn into_reply(self) -> Reply {
        Ok(self.into())
    }
}

impl<T: Into<Value> + 'static, E: Display> Returned for Result<T, E> {
    type Success = T;

    fn into_reply(self) -> Reply {
        self.map(T::into).map_err(|error| error.to_string())
    }
}

fn argument<T: FromValue>(arguments: &mut [Value], index: usize) -> Result<T, String> {
    T::from_value(std::mem::take(&mut arguments[index]))
        .map_err(|problem| format!("argument {}: {problem}", index + 1))
}

macro_rules! arities {
    ($(($($parameter:ident $index:literal),*))*) => {$(
        impl<Closure, R: Returned, $($parameter: FromValue),*> Erase<fn($($parameter),*) -> R> for Closure
        where
            Closure: FnMut($($parameter),*) -> R + Send + 'static,
        {
            #[allow(unused_mut, unused_variables, reason = "a function may have no parameters")]
            fn erase(mut self, module: Option<String>, name: String) -> Function {
                Function {
                    module,
                    name,
                    parameters: vec![$($parameter::SHAPE),*],
                    returns: TypeId::of::<R::Success>() != TypeId::of::<()>(),
                    body: Box::new(move |mut values| self($(argument(&mut values, $index)?),*).into_reply()),
                }
            }
        }
    )*};
}

arities! {
    ()
    (A 0)
    (A 0, B 1)
    (A 0, B 1, C 2)
    (A 0, B 1, C 2, D 3)
    (A 0, B 1, C 2, D 3, E 4)
    (A 0, B 1, C 2, D 3, E 4, F 5)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8)
    (A 0, B 1, C 2, D 3, E 4, F 5, G 6, H 7, I 8, J 9)
}
