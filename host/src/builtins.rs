//! The system as the built-ins on dynamic values see it: arguments, a clock and whole files.

use std::io::{self, Read, Write};
use std::time::Instant;

use lockstep_runtime::{Request, System};

use crate::{Calls, FolderError, Folders, Grants, OpenOptions};

/// What a program's built-ins can reach. [`Calls`] of it are a [`System`].
pub struct Builtins {
    /// Each but the program's own name, followed by a zero.
    arguments: Vec<u8>,
    folders: Folders,
    started: Instant,
}

impl Builtins {
    /// Opens the folders of `grants`.
    pub fn new(grants: &Grants) -> Result<Builtins, FolderError> {
        let ended = grants
            .arguments
            .iter()
            .skip(1)
            .map(|argument| argument.to_string_lossy().replace('\0', "") + "\0");
        Ok(Builtins {
            arguments: ended.collect::<String>().into(),
            folders: Folders::new(grants)?,
            started: Instant::now(),
        })
    }

    fn answer(&self, request: Request<'_>) -> io::Result<Vec<u8>> {
        let naming = |verb: &str, path: &[u8], error: io::Error| {
            io::Error::other(format!("cannot {verb} `{}`: {error}", String::from_utf8_lossy(path)))
        };
        match request {
            Request::Arguments => Ok(self.arguments.clone()),
            Request::Clock => Ok(self.started.elapsed().as_secs_f64().to_le_bytes().into()),
            Request::Read(path, most) => {
                let file = self.folders.open(path, OpenOptions::new().read(true))?;
                read_text(file, most).map_err(|error| naming("read", path, error))
            }
            Request::Write(path, contents) => {
                let mut file =
                    self.folders.open(path, OpenOptions::new().write(true).create(true).truncate(true))?;
                file.write_all(contents).map(|()| Vec::new()).map_err(|error| naming("write", path, error))
            }
        }
    }
}

/// What is not UTF-8 becomes replacement characters.
fn read_text(file: impl Read, most: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    if file.take(most as u64 + 1).read_to_end(&mut bytes)? > most {
        return Err(io::Error::other("it is larger than the heap"));
    }
    Ok(String::from_utf8(bytes)
        .unwrap_or_else(|error| String::from_utf8_lossy(error.as_bytes()).into())
        .into())
}

impl System for Calls<Builtins> {
    fn ask(&mut self, request: Request<'_>) -> Result<Vec<u8>, String> {
        if let Some(system) = self.unshared() {
            return system.answer(request).map_err(|error| error.to_string());
        }
        // In the journal, a last byte says whether the others are a message.
        let mut answer = Calls::ask(self, request, |system| match system.answer(request) {
            Ok(bytes) => [&bytes[..], &[0]].concat(),
            Err(error) => format!("{error}\x01").into(),
        })
        .map_err(|error| error.to_string())?;
        if answer.pop() == Some(0) { Ok(answer) } else { Err(String::from_utf8_lossy(&answer).into()) }
    }
}
