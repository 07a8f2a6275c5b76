//! Calls back into the guest, from a host function that it has called.
//!
//! The run has stopped for such a function, so all of its state is in the machine. A callback is one more call on top
//! of that, on the same engine, and whatever becomes of it the stacks are cut back afterwards.

use lockstep_guest::Cause;
use lockstep_runtime::Stop;

use super::caller::Deed;
use super::entry::{self, Entry};
use super::serve;
use super::{Reentry, Value};
use crate::Error;

impl Reentry<'_> {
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
            let stop = serve::run(self.guest, self.engine, None);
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
