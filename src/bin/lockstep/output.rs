//! Standard input and output, and files that are written whole or not at all.

use std::fs;
use std::io::{self, BufReader, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use lockstep::internal::{Guest, is_source_name};
use lockstep_bytecode::Program;
use lockstep_runtime::Machine;

use crate::failure::{Failure, Result};

/// Writes to standard output. Unlike `print!`, it does not panic when the pipe is closed.
pub fn print(bytes: impl AsRef<[u8]>) -> Result {
    let mut stdout = io::stdout().lock();
    stdout.write_all(bytes.as_ref()).and_then(|()| stdout.flush()).map_err(|error| Failure::output(&error))
}

/// Lets a program read standard input, and write to standard error.
pub fn connect_input(machine: &mut Machine) {
    machine.world.io.read_from(Box::new(BufReader::new(io::stdin())));
    machine.world.io.write_errors_to(Box::new(io::stderr()));
}

/// Sends what a program prints to standard output: at once if someone is watching.
pub fn connect_output(machine: &mut Machine) {
    let terminals = [io::stdin().is_terminal(), io::stdout().is_terminal(), io::stderr().is_terminal()];
    machine.world.io.write_to(Box::new(io::stdout()), terminals[1]);
    machine.world.io.set_terminals(terminals);
}

/// Passes on what a program has printed so far.
pub fn flush_output(guest: &mut Guest) -> Result {
    let io = &mut guest.machine_mut().world.io;
    io.flush();
    io.failure().map_or(Ok(()), |error| Err(Failure::output(error)))
}

/// From now on Ctrl-C sets this flag, and does not end the process.
pub fn catch_ctrl_c() -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(signal_hook::consts::SIGINT, flag.clone())
        .map_err(|error| Failure::usage(format!("cannot listen for Ctrl-C: {error}")))?;
    Ok(flag)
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
    /// For anything but source text, so it also refuses a name that a source file would have.
    pub fn new<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Destination> {
        let destination = Destination::of_any_kind(path, inputs)?;
        if is_source_name(path) || is_source_name(&destination.path) {
            return refuse(path, "its extension is that of a source file");
        }
        Ok(destination)
    }

    /// Refuses a path that is one of the command's inputs, under any name, or that lies in no folder.
    pub fn of_any_kind<'a>(path: &Path, inputs: impl IntoIterator<Item = &'a Path>) -> Result<Destination> {
        if path == "-" {
            return refuse(path, "name a file, since this does not go to standard output");
        }
        // A link is followed, so that it stays a link.
        let real = fs::canonicalize(path).ok();
        let named = real.is_some() && inputs.into_iter().any(|input| fs::canonicalize(input).ok() == real);
        if named || is_standard_input(path) {
            return refuse(path, "it is an input of this command");
        }
        let destination = Destination { path: real.unwrap_or_else(|| path.into()), mode: 0o666 };
        if destination.path.is_dir() {
            refuse(path, "it is a folder")
        } else if !destination.folder().is_dir() {
            refuse(path, "its folder does not exist")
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

fn refuse(path: &Path, reason: &str) -> Result<Destination> {
    Err(Failure::usage(format!("cannot write {}: {reason}", path.display())))
}

/// Only a plain file counts: a device such as `/dev/null` can be both read and written.
#[cfg(unix)]
fn is_standard_input(path: &Path) -> bool {
    use std::os::fd::AsFd;
    use std::os::unix::fs::MetadataExt;

    let input = io::stdin().as_fd().try_clone_to_owned().and_then(|input| fs::File::from(input).metadata());
    let (Ok(input), Ok(file)) = (input, path.metadata()) else { return false };
    file.is_file() && (input.dev(), input.ino()) == (file.dev(), file.ino())
}

#[cfg(not(unix))]
fn is_standard_input(_: &Path) -> bool {
    false
}
