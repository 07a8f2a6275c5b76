//! An open file. Its position is kept here and not by the system, so that every transfer is one at an offset.

use std::{fs, io};

use cap_std::fs::Metadata;

use super::failure::{Errno, Result};
use super::memory::{Memory, Span};
use super::platform;

const APPEND: u32 = 1;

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

    pub fn set_flags(&mut self, flags: u32) -> io::Result<()> {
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
    pub fn read(&self, memory: &mut Memory, buffers: &[Span], offset: u64) -> Result<u32> {
        if !self.readable {
            return Err(Errno::BADF.into());
        }
        transfer(buffers, offset, |span, offset| {
            memory.fill(span, |buffer| Ok(platform::read_at(&self.handle, buffer, offset)?))
        })
    }

    /// Writes `buffers`, and gives the count of bytes and where they end. Appending ignores `offset`, as on Linux.
    pub fn write(&self, memory: &Memory, buffers: &[Span], offset: u64) -> Result<(u32, u64)> {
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
