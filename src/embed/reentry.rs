//! What a host function has of its caller, if it may call back.

use std::fmt;

use lockstep_guest::Guest;
use lockstep_runtime::Engine;

use super::Caller;

/// The program that is calling a host function, which may call it back. To have it, make `&mut Reentry` the
/// function's first parameter. The engine stops for such a function, so it takes longer to call than one with a [`Caller`].
///
/// ```
/// use lockstep::{Language, Reentry, Source, Value, Vm};
///
/// let twice = |program: &mut Reentry, x: Value| {
///     let once = program.call("step", &[x])?;
///     program.call("step", &[once])
/// };
/// let source = Source::new(Language::Monkey, "let step = fn(x) { 3 * x + 1 }; twice(2)");
/// assert_eq!(Vm::builder().function("twice", twice).load(source)?.run()?, Value::Int(22));
/// # Ok::<(), lockstep::Error>(())
/// ```
pub struct Reentry<'a> {
    pub(super) guest: &'a mut Guest,
    pub(super) engine: &'a mut dyn Engine,
    pub(super) was_interrupted: bool,
}

impl Reentry<'_> {
    /// The way to the program's memory and globals, and to the host's data.
    pub fn caller(&mut self) -> Caller<'_> {
        Caller { world: &mut self.guest.machine_mut().world, context: None }
    }
}

impl fmt::Debug for Reentry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reentry").finish_non_exhaustive()
    }
}
