//! Open files: reading, writing and seeking.
//!
//! A file's position is kept here and not by the system, so that every transfer is one at an offset.

use std::{fs, io};

use cap_std::fs::Metadata;

use super::descriptors::Descriptor;
use super::failure::{Errno, Result};
use super::memory::{Memory, Span};
use super::streams::Stream;
use super::{Call, platform};

const APPEND: u32 = 1;
/// The three flags for synchronised transfers, which are not offered.
pub(super) const SYNCHRONISED: u32 = 2 | 8 | 16;

pub(super) struct File {
    pub handle: fs::File,
    pub position: u64,
    pub readable: bool,
    pub writable: bool,
    flags: u32,
}

impl File {
    pub fn new(handle: fs::File, readable: bool, writable: bool, flags: u32) -> io::Result<File> {
        let mut file = File { handle, position: 0, readable, writable, flags: 0 };
        file.set_flags(flags)?;
        Ok(file)
    }

    pub fn flags(&self) -> u32 {
        self.flags
    }

    fn set_flags(&mut self, flags: u32) -> io::Result<()> {
        if (flags ^ self.flags) & APPEND != 0 {
            platform::set_append(&self.handle, flags & APPEND != 0)?;
        }
        self.flags = flags;
        Ok(())
    }

    pub fn metadata(&self) -> io::Result<Metadata> {
        Metadata::from_file(&self.handle)
    }

    /// Reads into `buffers`, and gives the count of bytes.
    fn read(&self, memory: &mut Memory, buffers: &[Span], offset: u64) -> Result<u32> {
        if !self.readable {
            return Err(Errno::BADF.into());
        }
        transfer(buffers, offset, |span, offset| {
            memory.fill(span, |buffer| Ok(platform::read_at(&self.handle, buffer, offset)?))
        })
    }

    /// Writes `buffers`, and gives the count of bytes and where they end. Appending ignores `offset`, as on Linux.
    fn write(&self, memory: &Memory, buffers: &[Span], offset: u64) -> Result<(u32, u64)> {
        if !self.writable {
            return Err(Errno::BADF.into());
        }
        let offset = if self.flags & APPEND == 0 { offset } else { self.metadata()?.len() };
        let count = transfer(buffers, offset, |span, offset| {
            Ok(platform::write_at(&self.handle, memory.bytes(span.address, span.length)?, offset)? as u32)
        })?;
        Ok((count, offset.saturating_add(count.into())))
    }
}

/// Moves one buffer after another until one is cut short. What has moved by then is reported in place of an error.
fn transfer(buffers: &[Span], offset: u64, mut step: impl FnMut(Span, u64) -> Result<u32>) -> Result<u32> {
    let mut total = 0;
    for &span in buffers {
        match step(span, offset.saturating_add(u64::from(total))) {
            Ok(count) if count == span.length => total += count,
            Ok(count) => return Ok(total + count),
            Err(_) if total > 0 => break,
            Err(failure) => return Err(failure),
        }
    }
    Ok(total)
}

impl Descriptor {
    /// The file that this is. The `streams` are those that could do what is asked if they had a position.
    fn seekable(&mut self, streams: &[Stream]) -> Result<&mut File, Errno> {
        match self {
            Descriptor::File(file) => Ok(file),
            Descriptor::Stream(stream) if streams.contains(stream) => Err(Errno::SPIPE),
            _ => Err(Errno::BADF),
        }
    }
}

impl Call<'_> {
    pub(super) fn fd_read(&mut self, fd: u32, vectors: u32, count: u32, out: u32) -> Result {
        let buffers = self.memory.buffers(vectors, count)?;
        let file = self.system.descriptors.file(fd)?;
        let count = file.read(&mut self.memory, &buffers, file.position)?;
        file.position = file.position.saturating_add(count.into());
        self.memory.store_u32s(out, &[count])
    }

    pub(super) fn fd_pread(&mut self, fd: u32, vectors: u32, count: u32, offset: u64, out: u32) -> Result {
        let buffers = self.memory.buffers(vectors, count)?;
        let file = self.system.descriptors.get_mut(fd)?.seekable(&[Stream::Input])?;
        let count = file.read(&mut self.memory, &buffers, offset)?;
        self.memory.store_u32s(out, &[count])
    }

    pub(super) fn fd_write(&mut self, fd: u32, vectors: u32, count: u32, out: u32) -> Result {
        let buffers = self.memory.buffers(vectors, count)?;
        let file = self.system.descriptors.file(fd)?;
        let (count, end) = file.write(&self.memory, &buffers, file.position)?;
        file.position = end;
        self.memory.store_u32s(out, &[count])
    }

    pub(super) fn fd_pwrite(&mut self, fd: u32, vectors: u32, count: u32, offset: u64, out: u32) -> Result {
        let buffers = self.memory.buffers(vectors, count)?;
        let file = self.system.descriptors.get_mut(fd)?.seekable(&[Stream::Output, Stream::Error])?;
        let (count, _) = file.write(&self.memory, &buffers, offset)?;
        self.memory.store_u32s(out, &[count])
    }

    pub(super) fn fd_seek(&mut self, fd: u32, offset: u64, whence: u32, out: u32) -> Result {
        let file = self.system.descriptors.get_mut(fd)?.seekable(&Stream::ALL)?;
        let origin = match whence {
            0 => 0,
            1 => file.position,
            _ => file.metadata()?.len(),
        };
        file.position = origin.checked_add_signed(offset as i64).ok_or(Errno::INVAL)?;
        self.memory.store_u64s(out, &[file.position])
    }

    pub(super) fn fd_tell(&mut self, fd: u32, out: u32) -> Result {
        self.fd_seek(fd, 0, 1, out)
    }

    pub(super) fn fd_fdstat_set_flags(&mut self, fd: u32, flags: u32) -> Result {
        let file = self.system.descriptors.file(fd)?;
        if flags & SYNCHRONISED != 0 {
            return Err(Errno::INVAL.into());
        }
        Ok(file.set_flags(flags)?)
    }

    pub(super) fn fd_filestat_set_size(&mut self, fd: u32, size: u64) -> Result {
        Ok(self.system.descriptors.file(fd)?.handle.set_len(size)?)
    }

    pub(super) fn fd_sync(&mut self, fd: u32) -> Result {
        Ok(self.system.descriptors.file(fd)?.handle.sync_all()?)
    }

    pub(super) fn fd_datasync(&mut self, fd: u32) -> Result {
        Ok(self.system.descriptors.file(fd)?.handle.sync_data()?)
    }

    /// Advice need not be taken, and is not.
    pub(super) fn fd_advise(&mut self, fd: u32, _offset: u64, length: u64, _advice: u32) -> Result {
        self.system.descriptors.file(fd)?;
        i64::try_from(length).map_err(|_| Errno::INVAL)?;
        Ok(())
    }

    pub(super) fn fd_allocate(&mut self, fd: u32, _offset: u64, _length: u64) -> Result {
        self.system.descriptors.file(fd)?;
        Err(Errno::NOTSUP.into())
    }
}
