//! Stand-ins for a host function, so that engines can be compared on one that has effects, or never says the same twice.
//!
//! The first stand-in to make a call makes it for real. Later ones do the same to the guest, and give the same reply.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use super::caller::Deed;
use super::coding::Cells;
use super::function::{Body, Reply, catching};
use super::offers::{Offer, Pattern};
use super::{Caller, Reentry, Value};

#[derive(Clone)]
struct Call {
    arguments: Vec<u64>,
    deeds: Vec<Deed>,
    reply: Reply,
}

/// What a function of either kind is given.
trait Access {
    fn with_caller<T>(&mut self, work: impl FnOnce(&mut Caller) -> T) -> T;

    fn call_back(&mut self, _name: &str, _arguments: &[Value]) {}
}

impl Access for Caller<'_> {
    fn with_caller<T>(&mut self, work: impl FnOnce(&mut Caller) -> T) -> T {
        work(self)
    }
}

impl Access for Reentry<'_> {
    fn with_caller<T>(&mut self, work: impl FnOnce(&mut Caller) -> T) -> T {
        work(&mut self.caller())
    }

    fn call_back(&mut self, name: &str, arguments: &[Value]) {
        // What the function made of the result is in its recorded reply.
        let _ = self.call(name, arguments);
    }
}

/// One run's way through the calls that have been made.
struct Playback {
    calls: Arc<Mutex<Vec<Call>>>,
    position: AtomicUsize,
}

impl Playback {
    fn next<A: Access>(&self, access: &mut A, cells: Cells, real: impl FnOnce(&mut A) -> Reply) -> Reply {
        let position = self.position.fetch_add(1, Ordering::Relaxed);
        let recorded = lock(&self.calls).get(position).cloned();
        let Some(Call { arguments, deeds, reply }) = recorded else {
            // Its place is taken first, since the function may come to be called again before it returns.
            lock(&self.calls).push(Call {
                arguments: cells.all.into(),
                deeds: Vec::new(),
                reply: Ok(Value::Null),
            });
            access.with_caller(|caller| caller.context().deeds = Some(Vec::new()));
            let reply = catching(|| real(access));
            let call = &mut lock(&self.calls)[position];
            (call.deeds, call.reply) = (
                access.with_caller(|caller| caller.context().deeds.take()).unwrap_or_default(),
                reply.clone(),
            );
            return reply;
        };
        if arguments != cells.all {
            return Err(format!("called with the cells {:?}, not {arguments:?}", cells.all));
        }
        for deed in deeds {
            match deed {
                Deed::Write(address, bytes) => access.with_caller(|caller| caller.write(address, &bytes)),
                Deed::Set(name, value) => access.with_caller(|caller| caller.set_global(&name, value)),
                Deed::Call(name, arguments) => {
                    access.call_back(&name, &arguments);
                    Ok(())
                }
            }
            .map_err(|error| error.to_string())?;
        }
        reply
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A maker of stand-ins for a function.
pub(super) fn recorded(Offer { about, body }: Offer) -> Pattern {
    let calls = Arc::default();
    let start = move || Playback { calls: Arc::clone(&calls), position: AtomicUsize::new(0) };
    let make: Arc<dyn Fn() -> Body + Send + Sync> = match body {
        Body::Plain(real) => {
            let real = Arc::new(Mutex::new(real));
            Arc::new(move || {
                let (playback, real) = (start(), real.clone());
                Body::Plain(Box::new(move |caller: &mut Caller, cells: Cells| {
                    playback.next(caller, cells, |caller| lock(&real).call(caller, cells))
                }))
            })
        }
        Body::Reentrant(real) => Arc::new(move || {
            let (playback, real) = (start(), real.clone());
            Body::Reentrant(Arc::new(move |reentry, cells| {
                playback.next(reentry, cells, |reentry| real(reentry, cells))
            }))
        }),
    };
    Pattern { about, make }
}
