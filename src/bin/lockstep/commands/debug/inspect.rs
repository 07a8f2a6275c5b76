//! What the debugger can say about a stopped program.

use lockstep_bytecode::{Language, disassemble};
use lockstep_guest::{Guest, Place};
use lockstep_runtime::{Heap, Value, Width, dynamic};

use crate::stepping::{interpreted, show_stack};

/// The most entries of a stack that are shown.
const SHOWN: usize = 200;

/// A decimal or `0x` number.
pub fn number(text: &str) -> Option<u64> {
    text.strip_prefix("0x").map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16)).ok()
}

/// The innermost frame with the next instruction, and under it the source line.
pub fn position(guest: &Guest) -> String {
    let (program, pc) = (guest.program(), guest.machine().pc);
    let function = program.debug.symbol(pc).map(|symbol| format!("in {} ", symbol.name)).unwrap_or_default();
    let instruction = disassemble::instruction(program, pc);
    let instruction = match instruction.split_once("; ") {
        Some((code, note)) => format!("{} ({note})", code.trim_end()),
        None => instruction,
    };
    match Place::of(program, pc).or_else(|| Place::at(program, interpreted(guest)?)) {
        Some(place) => {
            format!(
                "{function}at {place}, offset {pc}: {instruction}\n{:>5} | {:.200}",
                place.line, place.text
            )
        }
        None => format!("{function}at offset {pc}: {instruction}"),
    }
}

pub fn calls(guest: &Guest) -> String {
    let (_, backtrace) = guest.context();
    backtrace.join("\n")
}

pub fn stacks(guest: &Guest) -> String {
    let side = guest.machine().side.cells();
    let top: Vec<_> = side[side.len().saturating_sub(SHOWN)..].iter().map(|&cell| cell as i64).collect();
    let side = if top.is_empty() { String::new() } else { format!("\nside stack: {top:?}") };
    format!("stack: {}{side}", show_stack(guest, SHOWN))
}

/// The answer to `print`.
pub fn value(guest: &mut Guest, what: &str) -> Result<String, String> {
    let machine = guest.machine();
    let cell = if let Some(address) = what.strip_prefix('*').and_then(number) {
        machine.world.memory.load(Width::Cell, address).map_err(|kind| kind.to_string())?
    } else if guest.program().language == Language::Monkey {
        return variables(guest, what);
    } else if let Some(index) = number(what) {
        let global = usize::try_from(index).ok().and_then(|index| machine.world.globals.get(index));
        *global.ok_or_else(|| format!("there are only {} global cells", machine.world.globals.len()))?
    } else if let Guest::Forth(forth) = guest {
        if what.is_empty() {
            return Err("in Forth, `print NAME` shows a variable, value or constant, and `print *ADDRESS` a cell of memory".into());
        }
        forth.value_of(what).ok_or_else(|| format!("`{what}` is no variable, value or constant"))?
    } else {
        return Err("here `print N` shows global cell N, and `print *ADDRESS` a cell of memory".into());
    };
    Ok(format!("{what} = {}", cell as i64))
}

fn variables(guest: &Guest, wanted: &str) -> Result<String, String> {
    let mut variables = lockstep_monkey::variables(guest.program(), guest.machine(), 0);
    variables.retain(|&(name, _)| wanted.is_empty() || name == wanted);
    let line = |(name, value)| format!("{name} = {}", render(&guest.machine().world.heap, value));
    match (variables.is_empty(), wanted) {
        (false, _) => Ok(variables.into_iter().map(line).collect::<Vec<_>>().join("\n")),
        (true, "") => Err("no variable is bound here".into()),
        (true, _) => Err(format!("no variable `{wanted}` is bound here")),
    }
}

fn render(heap: &Heap, value: Value) -> String {
    dynamic::render(heap, value)
        .map_or("(too large to print)".into(), |text| String::from_utf8_lossy(&text).into_owned())
}
