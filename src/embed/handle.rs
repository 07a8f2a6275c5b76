//! Typed handles to a guest's functions.

use std::fmt;
use std::marker::PhantomData;
use std::sync::Arc;

use lockstep_bytecode::Signature;
use lockstep_guest::Guest;

use super::names::{Names, Target};
use super::value::Shape;
use super::{FromValue, Reentry, Value, Vm, coding, entry};
use crate::Error;

/// A function of a program, which takes the arguments `A` and gives an `R`. [`Vm::function`] finds it.
///
/// It serves every VM of the same [`Program`](crate::Program). Any other VM looks its name up at each call.
///
/// ```
/// use lockstep::{Function, Language, Source, Vm};
///
/// let mut vm = Vm::builder().load(Source::new(Language::Monkey, "let add = fn(a, b) { a + b };"))?;
/// vm.run()?;
/// let add: Function<(i32, i32), i64> = vm.function("add")?;
/// assert_eq!(add.call(&mut vm, (40, 2))?, 42);
/// # Ok::<(), lockstep::Error>(())
/// ```
pub struct Function<A, R> {
    name: Arc<str>,
    names: Arc<Names>,
    target: Target,
    types: PhantomData<fn(A) -> R>,
}

impl Vm {
    /// A handle to what [`call`](Self::call) would call by this name. A module's function must have such types.
    /// In Monkey it stands for the variable and in Forth for the name, whatever those come to hold.
    pub fn function<A: Arguments, R: FromValue>(&mut self, name: &str) -> Result<Function<A, R>, Error> {
        let names = self.program.names.clone();
        let target = names.function(name).and_then(|target| match (target, &mut self.guest) {
            (Target::Export(callee), guest) => {
                check(A::SHAPES, R::SHAPE, callee.signature(guest.program())).map(|()| target)
            }
            (_, Guest::Forth(forth)) => {
                forth.knows(name).then_some(target).ok_or_else(|| entry::NO_WORD.into())
            }
            _ => Ok(target),
        });
        let target = target.map_err(|problem| entry::refusal(name, problem))?;
        Ok(Function { name: name.into(), names, target, types: PhantomData })
    }
}

fn check(parameters: &[Shape], result: Shape, signature: &Signature) -> Result<(), String> {
    let suit = |shapes: &[Shape], kinds: &[_]| {
        shapes.len() == kinds.len()
            && shapes.iter().zip(kinds).all(|(&shape, &kind)| coding::suits(shape, kind))
    };
    let fits = suit(parameters, &signature.parameters)
        && (result == Shape::Any || result != Shape::Flag && suit(&[result], &signature.results));
    fits.then_some(()).ok_or_else(|| format!("the handle's types do not fit {signature}"))
}

impl<A: Arguments, R: FromValue> Function<A, R> {
    /// Calls it, as [`Vm::call`] does. If that is paused, [`Vm::run`] resumes it.
    #[inline]
    pub fn call(&self, vm: &mut Vm, arguments: A) -> Result<R, Error> {
        arguments.with_values(
            #[inline(always)]
            |values| match Arc::ptr_eq(&self.names, &vm.program.names) {
                true => vm.call_as(self.target, &self.name, values),
                false => vm.call(&self.name, values)?.get(),
            },
        )
    }

    /// Calls it from a host function, as [`Reentry::call`] does.
    pub fn call_back(&self, program: &mut Reentry, arguments: A) -> Result<R, Error> {
        arguments.with_values(|values| program.call(&self.name, values))?.get()
    }
}

impl<A, R> Clone for Function<A, R> {
    fn clone(&self) -> Self {
        Function { name: self.name.clone(), names: self.names.clone(), ..*self }
    }
}

impl<A, R> fmt::Debug for Function<A, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("name", &self.name).finish_non_exhaustive()
    }
}

/// The arguments of a [`Function`]: a tuple of up to ten [`FromValue`] types, such as `()` or `(i32,)`.
/// It cannot be implemented outside this crate.
pub trait Arguments: Spread {}

impl<T: Spread> Arguments for T {}

/// The workings of [`Arguments`], which users cannot name.
pub trait Spread {
    const SHAPES: &[Shape];

    fn with_values<T>(self, work: impl FnOnce(&[Value]) -> T) -> T;
}

/// Implements it for the tuple of these types, and for each shorter one.
macro_rules! tuples {
    ($($member:ident)*) => {
        impl<$($member: FromValue + Into<Value>),*> Spread for ($($member,)*) {
            const SHAPES: &[Shape] = &[$($member::SHAPE),*];

            #[inline(always)]
            #[allow(non_snake_case, clippy::forget_non_drop, reason = "each member is named for its type, and there may be none")]
            fn with_values<T>(self, work: impl FnOnce(&[Value]) -> T) -> T {
                let ($($member,)*) = self;
                let values: [Value; _] = [$($member.into()),*];
                let result = work(&values);
                // Only text and containers have anything to drop.
                if const { true $(&& !matches!($member::SHAPE, Shape::Any | Shape::Text))* } {
                    std::mem::forget(values);
                }
                result
            }
        }
        tuples!(@shorter $($member)*);
    };
    (@shorter) => {};
    (@shorter $first:ident $($member:ident)*) => { tuples!($($member)*); };
}

tuples!(A B C D E F G H I J);
