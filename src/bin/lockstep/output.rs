//! Joins a command, or the program that it runs, to the standard streams.

use std::io::{self, BufReader, IsTerminal, Write};

use lockstep_guest::Guest;
use lockstep_runtime::Machine;

use crate::failure::{Failure, Result};
use crate::outlet::Outlet;
use crate::streams::{Stdin, Stream};

/// Writes to standard output. Unlike `print!`, it does not panic when the pipe is closed.
pub fn print(bytes: impl AsRef<[u8]>) -> Result {
    Stream::Output.write_all(bytes.as_ref()).map_err(|error| Failure::output(&error))
}

/// Lets a program read standard input, and write to standard error.
pub fn connect_input(machine: &mut Machine) {
    machine.world.io.read_from(Box::new(BufReader::new(Stdin::default())));
    machine.world.io.write_errors_to(Box::new(Stream::Error));
}

/// Sends what a program prints to standard output: at once if someone is watching.
pub fn connect_output(machine: &mut Machine) {
    let terminals = [io::stdin().is_terminal(), io::stdout().is_terminal(), io::stderr().is_terminal()];
    let sink: Box<dyn Write + Send> =
        if terminals[1] { Box::new(Stream::Output) } else { Box::new(Outlet::new(Stream::Output)) };
    machine.world.io.write_to(sink, true);
    machine.world.io.set_terminals(terminals);
}

/// Passes on what a program has printed so far.
pub fn flush_output(guest: &mut Guest) -> Result {
    let io = &mut guest.machine_mut().world.io;
    io.flush();
    io.failure().map_or(Ok(()), |error| Err(Failure::output(error)))
}
