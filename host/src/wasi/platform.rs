//! What the standard library has no portable way to do. Outside Unix, something near to it is done.

#[cfg(not(unix))]
pub(super) use elsewhere::*;
#[cfg(unix)]
pub(super) use unix::*;

#[cfg(unix)]
mod unix {
    use std::fs::File;
    use std::io::{self, ErrorKind, Read, Write};
    use std::os::unix::fs::FileExt;

    use cap_std::fs::{Metadata, MetadataExt};
    use rustix::fs::{OFlags, fcntl_getfl, fcntl_setfl};

    /// Reads at `offset`, or from a pipe or a terminal whatever comes next.
    pub fn read_at(mut file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        match file.read_at(buffer, offset) {
            Err(error) if error.kind() == ErrorKind::NotSeekable => file.read(buffer),
            read => read,
        }
    }

    /// Writes at `offset`, if the file has such a thing.
    pub fn write_at(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        match file.write_at(bytes, offset) {
            Err(error) if error.kind() == ErrorKind::NotSeekable => file.write(bytes),
            written => written,
        }
    }

    /// Has the system append, so that what another process adds at the same moment is not overwritten.
    pub fn set_append(file: &File, append: bool) -> io::Result<()> {
        let mut flags = fcntl_getfl(file)?;
        flags.set(OFlags::APPEND, append);
        Ok(fcntl_setfl(file, flags)?)
    }

    /// When a file's status last changed, in nanoseconds.
    pub fn changed(metadata: &Metadata) -> Option<u64> {
        u64::try_from(i128::from(metadata.ctime()) * 1_000_000_000 + i128::from(metadata.ctime_nsec())).ok()
    }
}

#[cfg(not(unix))]
mod elsewhere {
    use std::fs::File;
    use std::io::{self, Read, Seek, SeekFrom, Write};

    use cap_std::fs::Metadata;

    pub fn read_at(mut file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        file.seek(SeekFrom::Start(offset))?;
        file.read(buffer)
    }

    pub fn write_at(mut file: &File, bytes: &[u8], offset: u64) -> io::Result<usize> {
        file.seek(SeekFrom::Start(offset))?;
        file.write(bytes)
    }

    pub fn set_append(_: &File, _: bool) -> io::Result<()> {
        Ok(())
    }

    pub fn changed(_: &Metadata) -> Option<u64> {
        None
    }
}
