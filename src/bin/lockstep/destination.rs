//! Files that are written whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use lockstep_bytecode::Program;
use lockstep_guest::is_source_name;
use tempfile::{Builder, NamedTempFile};

use crate::failure::{Failure, Result};
use crate::signals;
use crate::streams::Stream;

/// As many links in a row as Linux follows.
const MAX_LINKS: usize = 40;

/// The files that `program` was made from: `file`, and those that it includes.
pub fn sources<'a>(file: &'a Path, program: &'a Program) -> impl Iterator<Item = &'a Path> {
    [file].into_iter().chain(program.debug.files.iter().map(|source| Path::new(&source.name)))
}

/// A file that a command is going to write.
pub struct Destination {
    /// Links have been followed, so that they stay links.
    path: PathBuf,
    is_executable: bool,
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
        let real = fs::canonicalize(path).ok();
        let named = real.is_some() && inputs.into_iter().any(|input| fs::canonicalize(input).ok() == real);
        // Only a plain file counts: a device such as `/dev/null` can be both read and written.
        if path.is_file() && (named || system::is_same(path, io::stdin())) {
            return refuse(path, "it is an input of this command");
        }
        match follow(path) {
            None => refuse(path, "its links form a loop"),
            Some(target) if target.is_dir() => refuse(path, "it is a folder"),
            Some(target) if !folder(&target).is_dir() => refuse(path, "its folder does not exist"),
            Some(path) => Ok(Destination { path, is_executable: false }),
        }
    }

    /// Lets the file be run.
    pub fn executable(self) -> Destination {
        Destination { is_executable: true, ..self }
    }

    /// Replaces a plain file. Anything that is open already, or is a device or a pipe, is written to.
    pub fn write(&self, bytes: &[u8]) -> Result {
        let path = &self.path;
        let written = if system::is_same(path, io::stdout()) {
            Stream::Output.write_all(bytes)
        } else if system::is_same(path, io::stderr()) {
            Stream::Error.write_all(bytes)
        } else if is_descriptor(path) || path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            File::options().append(true).open(path).and_then(|mut file| file.write_all(bytes))
        } else {
            self.replace(bytes)
        };
        written.map_err(|error| match error.kind() {
            io::ErrorKind::BrokenPipe => Failure::output(&error),
            _ => Failure::usage(format!("cannot write {}: {error}", path.display())),
        })
    }

    /// Fills a temporary file beside it, and then gives that its name.
    fn replace(&self, bytes: &[u8]) -> io::Result<()> {
        let _no_litter = signals::postpone();
        let (folder, old) = (folder(&self.path), self.path.metadata().ok());
        // Until it has the old one's permissions, it is private.
        let mode = match (&old, self.is_executable) {
            (Some(_), _) => 0o600,
            (None, true) => 0o777,
            (None, false) => 0o666,
        };
        let fill = |mut file: &File| {
            file.write_all(bytes)?;
            old.iter().try_for_each(|old| system::inherit(file, old, self.is_executable))?;
            file.sync_all()
        };
        let temporary = match system::write_unnamed(folder, mode, fill)? {
            Some(named) => named.into_temp_path(),
            None => {
                let named = Builder::new()
                    .make_in(folder, |path| system::options(mode).create_new(true).open(path))?;
                fill(named.as_file())?;
                named.into_temp_path()
            }
        };
        Ok(temporary.persist(&self.path)?)
    }
}

fn refuse(path: &Path, reason: &str) -> Result<Destination> {
    Err(Failure::usage(format!("cannot write {}: {reason}", path.display())))
}

fn folder(path: &Path) -> &Path {
    path.parent().filter(|folder| *folder != "").unwrap_or(Path::new("."))
}

/// Where a chain of links ends, though no file is there yet.
fn follow(path: &Path) -> Option<PathBuf> {
    let mut path = path.to_path_buf();
    for _ in 0..=MAX_LINKS {
        match fs::read_link(&path) {
            Ok(target) if !is_descriptor(&path) => path = folder(&path).join(target),
            _ => return Some(path),
        }
    }
    None
}

/// Whether it names a file that some process has open, as `/dev/fd/3` does.
fn is_descriptor(path: &Path) -> bool {
    fs::canonicalize(folder(path))
        .is_ok_and(|folder| folder == *"/dev/fd" || folder.starts_with("/proc") && folder.ends_with("fd"))
}

#[cfg(unix)]
mod system {
    use std::os::fd::AsFd;
    use std::os::unix::fs::{MetadataExt, OpenOptionsExt, PermissionsExt, fchown};

    use super::*;

    pub fn is_same(path: &Path, stream: impl AsFd) -> bool {
        let stream = stream.as_fd().try_clone_to_owned().and_then(|stream| File::from(stream).metadata());
        let (Ok(stream), Ok(file)) = (stream, path.metadata()) else { return false };
        (stream.dev(), stream.ino()) == (file.dev(), file.ino())
    }

    pub fn options(mode: u32) -> fs::OpenOptions {
        File::options().write(true).mode(mode).clone()
    }

    /// Gives `file` the owner and the permissions of the one that it replaces, and never lets more people at it.
    pub fn inherit(file: &File, old: &fs::Metadata, is_executable: bool) -> io::Result<()> {
        let mut mode = old.mode() & 0o777;
        if fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())))
            .is_err()
        {
            mode &= !0o070 | mode << 3;
        }
        if is_executable && mode & 0o111 == 0 {
            mode |= (mode & 0o444) >> 2;
        }
        file.set_permissions(fs::Permissions::from_mode(mode))
    }

    /// Fills a file that has no name until it is whole, so that not even `kill -9` leaves a part of it behind.
    /// There is none where the system cannot do that.
    #[cfg(target_os = "linux")]
    pub fn write_unnamed(
        folder: &Path,
        mode: u32,
        fill: impl Fn(&File) -> io::Result<()>,
    ) -> io::Result<Option<NamedTempFile<()>>> {
        use rustix::fs::{AtFlags, CWD, OFlags, linkat};

        let Ok(file) = options(mode).custom_flags(OFlags::TMPFILE.bits() as i32).open(folder) else {
            return Ok(None);
        };
        fill(&file)?;
        let own = format!("/proc/self/fd/{}", std::os::fd::AsRawFd::as_raw_fd(&file));
        Ok(Builder::new()
            .make_in(folder, |path| Ok(linkat(CWD, &own, CWD, path, AtFlags::SYMLINK_FOLLOW)?))
            .ok())
    }

    #[cfg(not(target_os = "linux"))]
    pub fn write_unnamed<F>(_: &Path, _: u32, _: F) -> io::Result<Option<NamedTempFile<()>>> {
        Ok(None)
    }
}

#[cfg(not(unix))]
mod system {
    use super::*;

    pub fn is_same<S>(_: &Path, _: S) -> bool {
        false
    }

    pub fn options(_: u32) -> fs::OpenOptions {
        File::options().write(true).clone()
    }

    pub fn inherit(file: &File, old: &fs::Metadata, _: bool) -> io::Result<()> {
        file.set_permissions(old.permissions())
    }

    pub fn write_unnamed<F>(_: &Path, _: u32, _: F) -> io::Result<Option<NamedTempFile<()>>> {
        Ok(None)
    }
}
