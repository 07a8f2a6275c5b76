//! Turns Rust closures into functions that a guest can call.

use std::any::{Any, TypeId};
use std::fmt::Display;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use lockstep_bytecode::{Language, Signature};

use super::coding::{Cells, Coding};
use super::value::{FromValue, Shape, Value};
use super::{Caller, Reentry};

/// A closure that a program can be offered.
///
/// It takes up to ten arguments of [`FromValue`] types, after a `&mut` [`Caller`] or a `&mut` [`Reentry`] if it wants one.
/// It returns anything that converts into a [`Value`], or a `Result` of that whose error can be displayed. It is
/// `FnMut + Send`, or with a `Reentry`, through which it may come to call itself, `Fn + Send + Sync`.
///
/// The type parameter only tells these cases apart. It cannot be implemented outside this crate.
pub trait HostFunction<Signature>: Erase<Signature> {}

impl<Signature, F: Erase<Signature>> HostFunction<Signature> for F {}

/// The workings of [`HostFunction`], which users cannot name.
pub trait Erase<Signature> {
    const PARAMETERS: &[Shape];
    type Returned: Returned;

    fn erase(self) -> Body;
}

pub(super) type Reply = Result<Value, String>;
pub(super) type Reentrant = dyn Fn(&mut Reentry, Cells) -> Reply + Send + Sync;

/// A host function without its types.
pub enum Body {
    Plain(Box<dyn Plain>),
    Reentrant(Arc<Reentrant>),
}

/// What a call in the middle of compiled code has to know.
pub struct Place<'a> {
    pub(super) language: Language,
    pub(super) signature: &'a Signature,
    /// The cells that it pops and pushes.
    pub(super) effect: [usize; 2],
    pub(super) interrupt: &'a Option<Arc<AtomicBool>>,
}

/// A host function that does not call back.
pub trait Plain: Send {
    fn call(&mut self, caller: &mut Caller, arguments: Cells) -> Reply;

    /// Calls it on the top of a stack, and says whether its reply is there now. If not, that is `pending`.
    /// Each function has a copy of this, in which its types are known.
    fn answer(
        &mut self,
        caller: &mut Caller,
        place: &Place,
        stack: &mut [u64],
        pending: &mut Option<Reply>,
    ) -> bool {
        let &Place { language, signature, effect: [pops, pushes], interrupt } = place;
        let (base, coding) = (stack.len() - pops.max(pushes), |kinds| Coding { language, kinds });
        let cells = &mut stack[base..];
        let reply = catching(
            #[inline(always)]
            || self.call(caller, coding(&signature.parameters).arguments(&cells[..pops])),
        );
        // Compiled code would not look for an interrupt until long after this.
        let is_interrupted = interrupt.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed));
        match reply {
            Ok(value)
                if !is_interrupted
                    && coding(&signature.results)
                        .reply_in_place(&value, &mut cells[..pushes], caller.world)
                        .is_some() =>
            {
                value.discard();
                true
            }
            reply => {
                std::hint::cold_path();
                *pending = Some(reply);
                false
            }
        }
    }
}

impl<F: FnMut(&mut Caller, Cells) -> Reply + Send> Plain for F {
    #[inline(always)]
    fn call(&mut self, caller: &mut Caller, arguments: Cells) -> Reply {
        self(caller, arguments)
    }
}

/// A panic is one more way for a host function to fail.
#[inline(always)]
pub(super) fn catching(call: impl FnOnce() -> Reply) -> Reply {
    catch_unwind(AssertUnwindSafe(call)).unwrap_or_else(|panic| Err(describe(&*panic)))
}

#[cold]
fn describe(panic: &(dyn Any + Send)) -> String {
    let text = panic.downcast_ref::<String>().map(String::as_str).or(panic.downcast_ref::<&str>().copied());
    format!("it panicked: {}", text.unwrap_or("no message"))
}

/// What a host function may return.
pub trait Returned {
    type Success: 'static;

    fn into_reply(self) -> Reply;

    fn is_something() -> bool {
        TypeId::of::<Self::Success>() != TypeId::of::<()>()
    }
}

impl<T: Into<Value> + 'static> Returned for T {
    type Success = T;

    #[inline(always)]
    fn into_reply(self) -> Reply {
        Ok(self.into())
    }
}

impl<T: Into<Value> + 'static, E: Display> Returned for Result<T, E> {
    type Success = T;

    #[inline(always)]
    fn into_reply(self) -> Reply {
        self.map(T::into).map_err(|error| error.to_string())
    }
}

#[cold]
fn about_argument(number: usize, problem: String) -> String {
    format!("argument {number}: {problem}")
}

/// Marks the signature of a closure that takes a [`Caller`].
pub struct WithCaller<Signature>(Signature);
/// Marks that of one that takes a [`Reentry`].
pub struct WithReentry<Signature>(Signature);

/// Implements [`Erase`] for one kind of closure. `$first` is what its body is given, and `$world` the way from there.
macro_rules! erase {
    ([$($parameter:ident $number:literal),*] $marker:ty, $variant:ident($make:expr), $first:ident: $kind:ty => $world:expr,
     ($($passed:ident)?), $($bounds:tt)*) => {
        impl<Closure: $($bounds)* + Send + 'static, R: Returned, $($parameter: FromValue),*> Erase<$marker> for Closure {
            const PARAMETERS: &[Shape] = &[$($parameter::SHAPE),*];
            type Returned = R;

            #[allow(unused_mut, unused_variables, non_snake_case, reason = "there may be no parameters, and each is named for its type")]
            fn erase(mut self) -> Body {
                Body::$variant($make(#[inline(always)] move |$first: &mut $kind, mut cells: Cells| {
                    $(let $parameter = cells.take($world).map_err(|problem| about_argument($number, problem))?;)*
                    self($($passed,)? $($parameter),*).into_reply()
                }))
            }
        }
    };
}

macro_rules! arities {
    ($(($($parameter:ident $number:literal),*))*) => {$(
        erase!([$($parameter $number),*] fn($($parameter),*) -> R, Plain(Box::new), caller: Caller => caller.world,
            (), FnMut($($parameter),*) -> R);
        erase!([$($parameter $number),*] WithCaller<fn($($parameter),*) -> R>, Plain(Box::new), caller: Caller => caller.world,
            (caller), FnMut(&mut Caller, $($parameter),*) -> R);
        erase!([$($parameter $number),*] WithReentry<fn($($parameter),*) -> R>, Reentrant(Arc::new), reentry: Reentry => reentry.caller().world,
            (reentry), Sync + Fn(&mut Reentry, $($parameter),*) -> R);
    )*};
}

arities! {
    ()
    (A 1)
    (A 1, B 2)
    (A 1, B 2, C 3)
    (A 1, B 2, C 3, D 4)
    (A 1, B 2, C 3, D 4, E 5)
    (A 1, B 2, C 3, D 4, E 5, F 6)
    (A 1, B 2, C 3, D 4, E 5, F 6, G 7)
    (A 1, B 2, C 3, D 4, E 5, F 6, G 7, H 8)
    (A 1, B 2, C 3, D 4, E 5, F 6, G 7, H 8, I 9)
    (A 1, B 2, C 3, D 4, E 5, F 6, G 7, H 8, I 9, J 10)
}
