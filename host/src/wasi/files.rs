//! The calls that read, write and seek.

use super::Call;
use super::descriptors::Descriptor;
use super::failure::{Errno, Result};
use super::open_file::File;
use super::streams::Stream;

/// The three flags for synchronised transfers, which are not offered.
pub(super) const SYNCHRONISED: u32 = 2 | 8 | 16;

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
