//! `run --trace`: a line on standard error for each instruction, or in Forth for each word, before it runs.

use std::io::{self, IsTerminal, Write};

use lockstep_bytecode::{Family, Location, Opcode, Program, disassemble};
use lockstep_guest::{Guest, Outcome};

use crate::failure::{Failure, Result, printable};
use crate::outlet::Outlet;
use crate::output::flush_output;
use crate::stepping::{interpreted, show_stack, step_through};
use crate::streams::Stream;

/// Entries shown from the top of the stack.
const SHOWN: usize = 6;
/// Forth's words are indented by the depth of the call, up to this.
const MAX_INDENT: usize = 20;

pub fn trace(guest: Guest) -> Result<Outcome> {
    let mut stderr = Outlet::new(Stream::Error);
    let watched = io::stderr().is_terminal();
    step_through(guest, |guest| {
        flush_output(guest)?;
        let mut written =
            line(guest).map_or(Ok(()), |line| stderr.write_all((printable(&line) + "\n").as_bytes()));
        // Where both streams go to one place, the program's output must come between the right lines.
        if watched || may_print(guest) {
            written = written.and_then(|()| stderr.flush());
        }
        written.map_err(|error| Failure::output(&error))
    })
}

fn may_print(guest: &Guest) -> bool {
    guest.program().instruction(guest.machine().pc).is_some_and(|instruction| {
        instruction.opcode.family() == Family::Io
            || matches!(instruction.opcode, Opcode::Host | Opcode::Builtin | Opcode::CallValue)
    })
}

fn line(guest: &Guest) -> Option<String> {
    let (program, machine) = (guest.program(), guest.machine());
    let (location, what) = match guest {
        Guest::Forth(forth) => {
            let indent = 2 * machine.returns.len().saturating_sub(1).min(MAX_INDENT);
            let word = format!("{:indent$}{}", "", forth.word_at(machine.pc)?);
            let caller = || program.debug.location(machine.backtrace().next()?);
            (interpreted(guest).or_else(caller), word)
        }
        _ => {
            let instruction = disassemble::instruction(program, machine.pc);
            (program.debug.location(machine.pc), format!("{:04}  {instruction}", machine.pc))
        }
    };
    let place = location.and_then(|location| source_line(program, location)).unwrap_or_default();
    Some(format!("{place:<16} {what:<32} {}", show_stack(guest, SHOWN)))
}

fn source_line(program: &Program, location: Location) -> Option<String> {
    let path = &program.debug.files.get(location.file as usize)?.name;
    Some(format!("{}:{}", path.rsplit(std::path::is_separator).next()?, location.line))
}
