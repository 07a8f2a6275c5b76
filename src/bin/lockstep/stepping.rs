//! Runs a program on the reference interpreter an instruction at a time, for tracing, profiling and debugging.

use lockstep_bytecode::{Language, Location, Program, tag};
use lockstep_guest::{Guest, Outcome};
use lockstep_runtime::{Engine, HOST_RETURN, Heap, Machine, Stop, Value, dynamic, reference};

use crate::failure::Result;

/// Runs `guest` to its end, and shows it to `observe` before each instruction.
pub fn step_through(mut guest: Guest, mut observe: impl FnMut(&mut Guest) -> Result) -> Result<Outcome> {
    let fuel = guest.machine().fuel;
    let mut stepper = Stepper { shown: None };
    loop {
        match guest.run(&mut stepper) {
            Stop::Interrupted => observe(&mut guest)?,
            stop => return Ok(Outcome::new(guest, stop, fuel)),
        }
    }
}

/// An engine that interrupts itself before each instruction. Being an engine, it serves Forth too.
struct Stepper {
    /// The instruction that it last stopped before, until that completes. Forth tries one again if it trapped
    /// only because memory had yet to grow.
    shown: Option<u32>,
}

impl Engine for Stepper {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        machine.follow(program);
        while self.shown == Some(machine.pc) || machine.pc == program.end() || machine.fuel == Some(0) {
            match reference::step(program, machine) {
                Ok(()) => self.shown = None,
                Err(stop) => {
                    self.shown.take_if(|_| !matches!(stop, Stop::Trapped(_)));
                    return stop;
                }
            }
        }
        self.shown = Some(machine.pc);
        Stop::Interrupted
    }
}

/// Where Forth's text interpreter has got to, if the running word is one that it has just read and executed.
pub fn interpreted(guest: &Guest) -> Option<Location> {
    let Guest::Forth(forth) = guest else { return None };
    (forth.machine().returns.last() == Some(&HOST_RETURN)).then(|| forth.location()).filter(|at| at.line > 0)
}

/// The top of the stack, bottom first: at most `most` cells, or as many of Monkey's values.
pub fn show_stack(guest: &Guest, most: usize) -> String {
    let machine = guest.machine();
    let width = if guest.program().language == Language::Monkey { 2 } else { 1 };
    let entries = machine.stack.cells().chunks(width);
    let hidden = entries.len().saturating_sub(most);
    let shown = entries.skip(hidden).map(|cells| match *cells {
        [payload, tag] => brief(&machine.world.heap, Value { payload, tag }),
        _ => (cells[0] as i64).to_string(),
    });
    let rest = (hidden > 0).then(|| format!("({hidden} more)"));
    format!("[{}]", rest.into_iter().chain(shown).collect::<Vec<_>>().join(", "))
}

/// A value in a few characters, however large it is.
fn brief(heap: &Heap, value: Value) -> String {
    const LONGEST: usize = 20;
    match value.tag {
        tag::ARRAY => format!("<array of {}>", heap.contents(value.payload).len()),
        tag::HASH => format!("<hash of {}>", heap.count(value.payload)),
        tag::STRING => {
            let text = heap.text(value.payload);
            let start = String::from_utf8_lossy(&text[..text.len().min(LONGEST)]).into_owned();
            format!("{start:?}{}", if text.len() > LONGEST { "..." } else { "" })
        }
        _ => String::from_utf8_lossy(&dynamic::render(heap, value).unwrap_or_default()).into_owned(),
    }
}
