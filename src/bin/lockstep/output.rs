//! Standard input and output, and files that are written whole or not at all.

use std::fs;
use std::io::{self, BufReader, IsTerminal, Write};
use std::path::{Path, PathBuf};

use lockstep::internal::Guest;
use lockstep_bytecode::Program;
use lockstep_runtime::Machine;

use crate::failure::{Failure, Result};

/// Writes to standard output. Unlike `print!`, it does not panic when the pipe is closed.
pub fn print(bytes: impl AsRef<[u8]>) -> Result {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()).map_err(|error| Failure::output(&error))
}

/// Lets a program read standard input.
pub fn connect_input(machine: &mut Machine) {
    machine.world.io.read_from(Box::new(BufReader::new(io::stdin())));
}

/// Sends what a program prints to standard output: a line at a time if someone is watching.
pub fn connect_output(machine: &mut Machine) {
    machine.world.io.write_to(Box::new(io::stdout()), io::stdout().is_terminal());
}

/// Passes on what a program has printed so far.
pub fn flush_output(guest: &mut Guest) -> Result {
    let io = &mut guest.machine_mut().world.io;
    io.flush();
    io.failure().map_or(Ok(()), |error| Err(Failure::output(error)))
}

/// The files that `program` was made from: `file`, and those that it includes.
pub fn sources<'a>(file: &'a Path, program: &'a Program) -> impl Iterator<Item = &'a Path> {
    [file].into_iter().chain(program.debug.files.iter().map(|source| Path::new(&source.name)))
}

/// A file that a command is going to write.
pub struct Destination {
    path: PathBuf,
    mode: u32,
}

impl Destination {
    /// Refuses a path that is one of the command's inputs, under any name, or that lies in no folder.
    pub fn new<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Destination> {
        // A link is followed, so that it stays a link.
        let real = fs::canonicalize(path).ok();
        let refuse = |reason| Err(Failure::usage(format!("cannot write {}: {reason}", path.display())));
        if real.is_some() && inputs.into_iter().any(|input| fs::canonicalize(input).ok() == real) {
            return refuse("it is an input of this command");
        }
        let destination = Destination { path: real.unwrap_or_else(|| path.into()), mode: 0o666 };
        if destination.path.is_dir() {
            refuse("it is a folder")
        } else if !destination.folder().is_dir() {
            refuse("its folder does not exist")
        } else {
            Ok(destination)
        }
    }

    /// Lets the file be run.
    pub fn executable(self) -> Destination {
        Destination { mode: 0o777, ..self }
    }

    /// Fills a temporary file beside it, and then gives that its name.
    pub fn write(&self, bytes: &[u8]) -> Result {
        self.replace(bytes)
            .map_err(|error| Failure::usage(format!("cannot write {}: {error}", self.path.display())))
    }

    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        // Renaming over a device or a pipe would replace it with a plain file.
        if self.path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return fs::write(&self.path, bytes);
        }
        let mut builder = tempfile::Builder::new();
        #[cfg(unix)]
        builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(self.mode));
        let mut file = builder.tempfile_in(self.folder())?;
        file.write_all(bytes)?;
        file.as_file().sync_all()?;
        file.persist(&self.path)?;
        Ok(())
    }

    fn folder(&self) -> &Path {
        self.path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
    }
}
