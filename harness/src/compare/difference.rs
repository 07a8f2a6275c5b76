//! Finds and describes the first thing in which two runs differ.

use std::fmt;

use lockstep_guest::{Outcome, Place};
use lockstep_runtime::{Machine, Stop};

/// A state shows this many cells from the top of each stack.
const SHOWN_CELLS: usize = 8;

/// How an engine departed from the reference. It prints as a report with both states.
#[derive(Clone, Debug)]
pub struct Difference {
    /// The engine and its form.
    pub contender: String,
    /// The first thing that differs.
    pub mismatch: String,
    /// How many instructions ran alike, if bisecting on fuel could tell.
    pub agreed: Option<u64>,
    /// The instruction after those, with its source line.
    culprit: String,
    counted: bool,
    states: [String; 2],
}

impl Difference {
    pub(super) fn new(contender: &str, mismatch: String, expected: &Outcome, found: &Outcome) -> Self {
        Difference {
            contender: contender.into(),
            mismatch,
            agreed: None,
            culprit: String::new(),
            counted: found.instructions.is_some(),
            states: [expected, found].map(state),
        }
    }

    /// Blames the instruction that comes next in `agreed`, the longest run in which the two were alike.
    pub(super) fn after(self, agreed: &Outcome) -> Self {
        let (program, pc) = (agreed.guest.program(), agreed.guest.machine().pc);
        let mut culprit = match program.instruction(pc) {
            Some(instruction) => format!("{instruction} at offset {pc}"),
            None => format!("offset {pc}"),
        };
        if let Some(place) = Place::of(program, pc) {
            culprit += &format!("\n  {place}: {:.200}", place.text.trim());
        }
        Difference { agreed: agreed.instructions, culprit, ..self }
    }
}

impl std::error::Error for Difference {}

impl fmt::Display for Difference {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Difference { contender, mismatch, culprit, states: [expected, found], .. } = self;
        writeln!(f, "reference and {contender} disagree on {mismatch}")?;
        match self.agreed {
            Some(count) => writeln!(f, "they agree for {count} instructions, and part at {culprit}")?,
            None if self.counted => {
                writeln!(f, "the difference did not show again when the run was repeated")?
            }
            None => writeln!(f, "they agree when fuel is counted, and differ only without a limit on it")?,
        }
        write!(f, "reference:\n{expected}\n{contender}:\n{found}")
    }
}

/// The first thing that differs, with the reference's value and then the other's.
pub(super) fn first(expected: &Outcome, found: &Outcome) -> Option<String> {
    let [a, b] = [expected, found].map(|outcome| outcome.guest.machine());
    let counts = expected.instructions.zip(found.instructions);
    value("why the run stopped", stop(expected), stop(found))
        .or_else(|| sequence("the output", expected.output(), found.output()))
        .or_else(|| sequence("standard error", a.world.io.captured_errors(), b.world.io.captured_errors()))
        .or_else(|| counts.and_then(|(a, b)| value("the instructions completed", a, b)))
        .or_else(|| {
            if keeps_stack(expected) { sequence("the stack", a.stack.cells(), b.stack.cells()) } else { None }
        })
        .or_else(|| machines(a, b))
        .or_else(|| value("the backtrace", report(expected), report(found)))
        .or_else(|| sequence("the code", expected.guest.program().code(), found.guest.program().code()))
}

/// Nothing can read the stack of a structured program once it has trapped.
fn keeps_stack(outcome: &Outcome) -> bool {
    !matches!(outcome.stop, Stop::Trapped(_)) || outcome.guest.program().structure().is_none()
}

fn machines(a: &Machine, b: &Machine) -> Option<String> {
    let heap = |machine: &Machine| {
        let heap = &machine.world.heap;
        format!("{} bytes after {} collections", heap.used(), heap.collections())
    };
    value("the next instruction's offset", a.pc, b.pc)
        .or_else(|| sequence("the side stack", a.side.cells(), b.side.cells()))
        .or_else(|| sequence("the return addresses", &a.returns, &b.returns))
        .or_else(|| sequence("the globals", &a.world.globals, &b.world.globals))
        .or_else(|| sequence("memory", a.world.memory.bytes(), b.world.memory.bytes()))
        .or_else(|| {
            let mut tables = a.world.tables.iter().zip(&b.world.tables).enumerate();
            tables.find_map(|(number, (a, b))| sequence(&format!("table {number}"), a.cells(), b.cells()))
        })
        .or_else(|| (a.world.blobs != b.world.blobs).then(|| "the blobs that have been dropped".into()))
        .or_else(|| value("the bytes of input read", a.world.io.consumed(), b.world.io.consumed()))
        .or_else(|| value("the heap", heap(a), heap(b)))
        .or_else(|| (a.world.heap != b.world.heap).then(|| "the objects in the heap".into()))
}

fn value<T: PartialEq + fmt::Display>(what: &str, a: T, b: T) -> Option<String> {
    (a != b).then(|| format!("{what}: {a} against {b}"))
}

fn sequence<T: Copy + PartialEq + Into<u64>>(what: &str, a: &[T], b: &[T]) -> Option<String> {
    if a == b {
        return None;
    }
    let index = a.iter().zip(b).take_while(|(a, b)| a == b).count();
    let item =
        |items: &[T]| items.get(index).map_or("nothing".into(), |&item| (item.into() as i64).to_string());
    value(&format!("{what} at index {index}"), item(a), item(b))
}

/// Forth reports an error with calls that the machine no longer holds.
fn report(outcome: &Outcome) -> String {
    if let Stop::Trapped(trap) = &outcome.stop {
        outcome.guest.explain(trap).to_string()
    } else {
        String::new()
    }
}

fn stop(outcome: &Outcome) -> String {
    match &outcome.stop {
        Stop::Halted if let Some(status) = outcome.guest.exit() => format!("exited with status {status}"),
        Stop::Halted => "halted".into(),
        Stop::Trapped(trap) => format!("{} at offset {} ({})", trap.kind, trap.offset, trap.message),
        Stop::OutOfFuel => "out of fuel".into(),
        Stop::Interrupted => "interrupted".into(),
        Stop::Host(import) => format!("waiting for host function {import}"),
        Stop::Returned => "returned to the host".into(),
    }
}

fn state(outcome: &Outcome) -> String {
    let machine = outcome.guest.machine();
    let top = |cells: &[u64]| {
        let hidden = cells.len().saturating_sub(SHOWN_CELLS);
        let shown: Vec<_> = cells[hidden..].iter().map(|&cell| cell as i64).collect();
        if hidden > 0 { format!("{hidden} cells under {shown:?}") } else { format!("{shown:?}") }
    };
    format!(
        "  {}, at offset {}, {} calls deep\n  stack {}\n  side stack {}",
        stop(outcome),
        machine.pc,
        machine.returns.len(),
        if keeps_stack(outcome) { top(machine.stack.cells()) } else { "not kept".into() },
        top(machine.side.cells()),
    )
}
