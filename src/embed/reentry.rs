//! Calls back into the guest, from a host function that it has called.
//!
//! The run has stopped for such a function, so all of its state is in the machine. A callback is one more call on top
//! of that, on the same engine, and whatever becomes of it the stacks are cut back afterwards.

use std::fmt;
use std::sync::atomic::Ordering;

use lockstep_runtime::{Engine, Stop};

use super::caller::Deed;
use super::coding::Cells;
use super::entry::{self, Entry};
use super::function::{Reentrant, Reply, catching};
use super::linked::{self, Linked};
use super::{Caller, Value};
use crate::Error;
use crate::error::Cause;
use crate::guest::Guest;

/// How many functions that can call back may be in progress at once. Each takes some of the thread's own stack.
const MAX_DEPTH: usize = 64;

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
    guest: &'a mut Guest,
    engine: &'a mut dyn Engine,
    was_interrupted: bool,
}

/// Calls a function that wants one.
pub(super) fn offer(body: &Reentrant, guest: &mut Guest, engine: &mut dyn Engine, arguments: Cells) -> Reply {
    let depth = Linked::of(&guest.machine().world).depth;
    if depth == MAX_DEPTH {
        return Err(format!("calls back and forth nest more than {MAX_DEPTH} deep"));
    }
    Linked::of_mut(&mut guest.machine_mut().world).depth = depth + 1;
    let mut reentry = Reentry { guest, engine, was_interrupted: false };
    let reply = catching(|| body(&mut reentry, arguments));
    let machine = reentry.guest.machine_mut();
    Linked::of_mut(&mut machine.world).depth = depth;
    // A function that makes light of an interrupt must not keep the program going.
    if let (true, Ok(_), Some(flag)) = (reentry.was_interrupted, &reply, &machine.interrupt) {
        flag.store(true, Ordering::Relaxed);
    }
    reply
}

impl Reentry<'_> {
    /// The way to the program's memory and globals, and to the host's data.
    pub fn caller(&mut self) -> Caller<'_> {
        Caller { world: &mut self.guest.machine_mut().world, context: None }
    }

    /// Calls a function of the program, as [`Vm::call`](crate::Vm::call) does. Calls back and forth nest up to 64 deep.
    ///
    /// It uses the fuel of the run. If that runs out, or the call is interrupted, traps or exits, the call is over and
    /// cannot be resumed. The host function may still return as it likes, and an interrupt then pauses the run.
    pub fn call(&mut self, name: &str, arguments: &[Value]) -> Result<Value, Error> {
        let refuse = |problem| entry::refusal(name, problem);
        let mut caller = self.caller();
        caller.context().note(|| Deed::Call(name.into(), arguments.into()));
        let target = caller.context().names.function(name).map_err(refuse)?;
        let (entry, cells) = Entry::find(self.guest, target, name, arguments).map_err(refuse)?;

        // What the host does within the callback is not this function's doing.
        let deeds = self.caller().context().deeds.take();
        let (base, suspension) = (self.guest.machine().stack.height(), self.guest.suspend());
        let result = entry.enter(self.guest, name, &cells).map_err(refuse).and_then(|()| {
            let stop = linked::run(self.guest, self.engine, None);
            self.was_interrupted |= stop == Stop::Interrupted;
            match entry::failure(self.guest, &stop).or_else(|| Some(Cause::Exit(self.guest.exit()?).into())) {
                Some(error) => Err(error),
                None => entry
                    .result(self.guest.program(), self.guest.machine(), base, &stop)
                    .map_err(Error::usage),
            }
        });
        self.guest.resume(suspension);
        self.guest.machine_mut().world.io.flush();
        self.caller().context().deeds = deeds;
        result
    }
}

impl fmt::Debug for Reentry<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Reentry").finish_non_exhaustive()
    }
}
