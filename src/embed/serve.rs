//! Answers the calls to the host that a run has stopped for.

use std::any::Any;
use std::sync::atomic::Ordering;

use lockstep_bytecode::Program;
use lockstep_guest::{Guest, refuse_host_call};
use lockstep_runtime::{Engine, Machine, Stop, TrapKind};

use super::coding::{Cells, Coding};
use super::function::{Body, Reentrant, Reply, catching};
use super::linked::{Link, Linked};
use super::{Caller, Reentry};

/// How many functions that can call back may be in progress at once. Each takes some of the thread's own stack.
const MAX_DEPTH: usize = 64;

/// Runs a linked guest until something else than a call of the host stops it. The engine may have `reached` a stop already.
pub(super) fn run(guest: &mut Guest, engine: &mut dyn Engine, mut reached: Option<Stop>) -> Stop {
    loop {
        let stop = guest.run(&mut Stopped { stop: reached, engine });
        let Stop::Host(import) = stop else { return stop };
        reached =
            answer(guest, engine, import).err().map(|message| refuse_host_call(guest.machine_mut(), message));
    }
}

/// An engine whose next run has stopped already, so that the guest deals with that as with any other stop.
struct Stopped<'a> {
    stop: Option<Stop>,
    engine: &'a mut dyn Engine,
}

impl Engine for Stopped<'_> {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        self.stop.take().unwrap_or_else(|| self.engine.run(program, machine))
    }
}

/// Replaces the arguments on the stack by the result. A failure leaves the stack as it was.
fn answer(guest: &mut Guest, engine: &mut dyn Engine, import: u32) -> Result<(), String> {
    let linked = Linked::of_mut(&mut guest.machine_mut().world);
    let Some(Link { function, signature, .. }) = linked.link(import) else {
        return Err(guest.missing_import(import));
    };
    let (function, signature, language) = (*function, signature.clone(), linked.language);
    let (about, pending) = (linked.functions[function].about.clone(), linked.pending.take());
    let [parameters, results] =
        [&signature.parameters, &signature.results].map(|kinds| Coding { language, kinds });
    let attempt = || {
        let stack = &guest.machine().stack;
        let base = stack.height().checked_sub(parameters.width(about.parameters));
        let base = base.ok_or_else(|| TrapKind::StackUnderflow.to_string())?;
        let cells = stack.cells()[base..].to_vec();
        let reply = pending.unwrap_or_else(|| call(guest, engine, function, parameters.arguments(&cells)))?;
        let machine = guest.machine_mut();
        let cells = results.write("result", results.results(&reply), machine)?;
        machine.stack.make_room((base + cells.len()) as u64).map_err(|kind| kind.to_string())?;
        machine.stack.truncate(base);
        cells.into_iter().try_for_each(|cell| machine.stack.push(cell)).map_err(|kind| kind.to_string())
    };
    attempt().map_err(|problem| format!("host error in `{}`: {problem}", about.name))
}

fn call(guest: &mut Guest, engine: &mut dyn Engine, function: usize, arguments: Cells) -> Reply {
    let world = &mut guest.machine_mut().world;
    world.io.flush();
    if let Body::Reentrant(body) = &Linked::of(world).functions[function].body {
        return offer(&*body.clone(), guest, engine, arguments);
    }
    let mut host = world.host.take().expect("a VM is linked");
    let Some(Linked { functions, context, .. }) = (&mut *host as &mut dyn Any).downcast_mut() else {
        unreachable!("a VM is linked")
    };
    let Body::Plain(body) = &mut functions[function].body else { unreachable!("it has just been looked at") };
    let reply = catching(|| body.call(&mut Caller { world, context: Some(context) }, arguments));
    world.host = Some(host);
    reply
}

/// Calls a function that wants one.
fn offer(body: &Reentrant, guest: &mut Guest, engine: &mut dyn Engine, arguments: Cells) -> Reply {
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
