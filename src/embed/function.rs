//! Turns Rust closures into functions that a guest can call.

use std::any::TypeId;
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::{Arc, Mutex, PoisonError};

use super::caller::{Caller, Change};
use super::value::{FromValue, Shape, Value};

/// A closure that [`Builder::function`](crate::Builder::function) and [`Builder::import`](crate::Builder::import) accept.
///
/// It takes up to ten arguments of [`FromValue`] types, after a `&mut` [`Caller`] if it wants one.
/// It returns anything that converts into a [`Value`],
/// or a `Result` of that whose error can be displayed. The type parameter only tells these cases apart.
/// It cannot be implemented outside this crate.
pub trait HostFunction<Signature>: Erase<Signature> {}

impl<Signature, F: Erase<Signature>> HostFunction<Signature> for F {}

/// The workings of [`HostFunction`], which users cannot name.
pub trait Erase<Signature> {
    fn erase(self, module: Option<String>, name: String) -> Function;
}

type Reply = Result<Value, String>;

type Body = dyn FnMut(&mut Caller, Vec<Value>) -> Reply + Send;

/// A host function without its types.
pub struct Function {
    /// Only what is for WebAssembly has one.
    pub(super) module: Option<String>,
    pub(super) name: String,
    pub(super) parameters: Vec<Shape>,
    pub(super) returns: bool,
    body: Box<Body>,
}

impl Function {
    fn new<R: Returned>(
        module: Option<String>,
        name: String,
        parameters: Vec<Shape>,
        body: Box<Body>,
    ) -> Function {
        let returns = TypeId::of::<R::Success>() != TypeId::of::<()>();
        Function { module, name, parameters, returns, body }
    }

    pub(super) fn is_named(&self, module: Option<&str>, name: &str) -> bool {
        self.module.as_deref() == module && self.name == name
    }

    /// Calls it with one value for each parameter. A panic is one more way to fail.
    pub(super) fn call(&mut self, caller: &mut Caller, arguments: Vec<Value>) -> Reply {
        catch_unwind(AssertUnwindSafe(|| (self.body)(caller, arguments))).unwrap_or_else(|panic| {
            let text = panic.downcast_ref::<String>().map(String::as_str);
            let text = text.or(panic.downcast_ref::<&str>().copied());
            Err(format!("it panicked: {}", text.unwrap_or("no message")))
        })
    }

    /// Gives a maker of stand-ins. The first to make a call makes it for real, and later ones hear the same
    /// reply and see the same changes. So engines can be compared on a function that has effects, or never says the same twice.
    pub(super) fn recorded(self) -> impl Fn() -> Function {
        let Function { module, name, parameters, returns, .. } = &self;
        let description = (module.clone(), name.clone(), parameters.clone(), *returns);
        let recording = Arc::new(Mutex::new((self, Vec::<(String, (Reply, Vec<Change>))>::new())));
        move || {
            let (recording, mut position) = (recording.clone(), 0);
            let body = move |caller: &mut Caller, arguments: Vec<Value>| {
                let (function, calls) = &mut *recording.lock().unwrap_or_else(PoisonError::into_inner);
                // Arguments are compared as text, in which a NaN equals itself.
                let asked = format!("{arguments:?}");
                if position == calls.len() {
                    calls.push((asked.clone(), caller.record(|caller| function.call(caller, arguments))));
                }
                let (expected, (reply, changes)) = &calls[position];
                position += 1;
                if *expected == asked {
                    caller.replay(changes).map_err(|error| error.to_string())?;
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

/// Marks the signature of a closure that takes a [`Caller`].
pub struct WithCaller<Signature>(Signature);

macro_rules! arities {
    ($(($($parameter:ident $index:literal),*))*) => {$(
        impl<Closure, R: Returned, $($parameter: FromValue),*> Erase<WithCaller<fn($($parameter),*) -> R>> for Closure
        where
            Closure: FnMut(&mut Caller, $($parameter),*) -> R + Send + 'static,
        {
            #[allow(unused_mut, unused_variables, reason = "a function may have no parameters")]
            fn erase(mut self, module: Option<String>, name: String) -> Function {
                let body = move |caller: &mut Caller, mut values: Vec<Value>| {
                    self(caller, $(argument(&mut values, $index)?),*).into_reply()
                };
                Function::new::<R>(module, name, vec![$($parameter::SHAPE),*], Box::new(body))
            }
        }

        impl<Closure, R: Returned, $($parameter: FromValue),*> Erase<fn($($parameter),*) -> R> for Closure
        where
            Closure: FnMut($($parameter),*) -> R + Send + 'static,
        {
            #[allow(unused_mut, unused_variables, reason = "a function may have no parameters")]
            fn erase(mut self, module: Option<String>, name: String) -> Function {
                let body = move |_: &mut Caller, mut values: Vec<Value>| {
                    self($(argument(&mut values, $index)?),*).into_reply()
                };
                Function::new::<R>(module, name, vec![$($parameter::SHAPE),*], Box::new(body))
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
