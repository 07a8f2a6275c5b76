//! The table of what a program has open, and the calls about descriptors themselves.

use cap_std::fs::Dir;

use super::Call;
use super::failure::{Errno, Result};
use super::metadata::{Entry, filetype, filetype_of};
use super::open_file::File;
use super::streams::Stream;
use crate::{FolderError, Grants};

/// Rights are not kept. But a C library reads from them how a file was opened, and asks only for those that it sees.
pub(super) mod rights {
    pub const READ: u64 = 1 << 1;
    pub const WRITE: u64 = 1 << 6;
    pub const READDIR: u64 = 1 << 14;
    pub const ALL: u64 = (1 << 30) - 1;
    pub const SEEK: u64 = 1 << 2;
    /// Setting a size, by path and by descriptor.
    pub const RESIZE: u64 = 1 << 19 | 1 << 22;
    /// The calls on paths, listing, and getting and setting times.
    pub const PREOPEN: u64 = 0x07b7_fe00;
    /// Those and the calls on files.
    pub const BELOW_PREOPEN: u64 = 0x0ff7_ffff;
}

pub(super) enum Descriptor {
    Stream(Stream),
    File(File),
    Folder(Folder),
}

pub(super) struct Folder {
    pub dir: Dir,
    /// The guest's name for it, if it was granted and not opened by the guest.
    preopen: Option<String>,
    /// What it held when the guest last began to list it.
    pub listing: Vec<Entry>,
}

impl Descriptor {
    pub fn folder(dir: Dir, preopen: Option<String>) -> Descriptor {
        Descriptor::Folder(Folder { dir, preopen, listing: Vec::new() })
    }
}

pub(super) struct Descriptors(Vec<Option<Descriptor>>);

impl Descriptors {
    pub fn new(grants: &Grants) -> Result<Self, FolderError> {
        let mut table = Vec::from(Stream::ALL.map(|stream| Some(Descriptor::Stream(stream))));
        for folder in &grants.folders {
            table.push(Some(Descriptor::folder(folder.open()?, Some(folder.guest.clone()))));
        }
        Ok(Descriptors(table))
    }

    pub fn add(&mut self, descriptor: Descriptor) -> u32 {
        let fd = self.0.iter().rposition(Option::is_none).unwrap_or_else(|| {
            self.0.push(None);
            self.0.len() - 1
        });
        self.0[fd] = Some(descriptor);
        fd as u32
    }

    pub fn get(&self, fd: u32) -> Result<&Descriptor, Errno> {
        self.0.get(fd as usize).and_then(Option::as_ref).ok_or(Errno::BADF)
    }

    pub fn get_mut(&mut self, fd: u32) -> Result<&mut Descriptor, Errno> {
        self.0.get_mut(fd as usize).and_then(Option::as_mut).ok_or(Errno::BADF)
    }

    fn take(&mut self, fd: u32) -> Result<Descriptor, Errno> {
        self.0.get_mut(fd as usize).and_then(Option::take).ok_or(Errno::BADF)
    }

    pub fn file(&mut self, fd: u32) -> Result<&mut File, Errno> {
        match self.get_mut(fd)? {
            Descriptor::File(file) => Ok(file),
            _ => Err(Errno::BADF),
        }
    }

    pub fn dir(&self, fd: u32) -> Result<&Dir, Errno> {
        match self.get(fd)? {
            Descriptor::Folder(folder) => Ok(&folder.dir),
            _ => Err(Errno::BADF),
        }
    }

    fn preopen(&self, fd: u32) -> Result<Option<&str>, Errno> {
        Ok(match self.get(fd)? {
            Descriptor::Folder(folder) => folder.preopen.as_deref(),
            _ => None,
        })
    }
}

impl Call<'_> {
    pub(super) fn fd_close(&mut self, fd: u32) -> Result {
        self.system.descriptors.take(fd)?;
        Ok(())
    }

    pub(super) fn fd_renumber(&mut self, from: u32, to: u32) -> Result {
        let descriptors = &mut self.system.descriptors;
        descriptors.get(to)?;
        descriptors.0[to as usize] = Some(descriptors.take(from)?);
        Ok(())
    }

    pub(super) fn fd_prestat_get(&mut self, fd: u32, out: u32) -> Result {
        let name = self.system.descriptors.preopen(fd)?.ok_or(Errno::BADF)?;
        self.memory.store_u32s(out, &[0, name.len() as u32])
    }

    pub(super) fn fd_prestat_dir_name(&mut self, fd: u32, buffer: u32, room: u32) -> Result {
        let name = self.system.descriptors.preopen(fd)?.ok_or(Errno::NOTDIR)?;
        if name.len() > room as usize {
            return Err(Errno::NAMETOOLONG.into());
        }
        self.memory.store(buffer, name.as_bytes())
    }

    pub(super) fn fd_fdstat_get(&mut self, fd: u32, out: u32) -> Result {
        use rights::*;
        let (kind, flags, own, inherited) = match self.system.descriptors.get(fd)? {
            Descriptor::Stream(stream) => {
                let own = if *stream == Stream::Input { READ } else { WRITE };
                (stream.filetype(self.io), 0, own, own)
            }
            Descriptor::Folder(Folder { preopen: Some(_), .. }) => {
                (filetype::DIRECTORY, 0, PREOPEN, BELOW_PREOPEN)
            }
            Descriptor::Folder(_) => {
                let own = ALL & !(SEEK | RESIZE | WRITE);
                (filetype::DIRECTORY, 0, own, own)
            }
            Descriptor::File(file) => {
                let unread = if file.readable { 0 } else { READ | READDIR };
                let own = ALL & !unread & !if file.writable { 0 } else { WRITE };
                (filetype_of(&file.metadata()?), file.flags(), own, own)
            }
        };
        self.memory.store_u64s(out, &[u64::from(kind) | u64::from(flags) << 16, own, inherited])
    }

    pub(super) fn fd_fdstat_set_rights(&mut self, fd: u32, _rights: u64, _inherited: u64) -> Result {
        match self.system.descriptors.get(fd)? {
            Descriptor::Stream(_) => Err(Errno::BADF.into()),
            _ => Err(Errno::NOTSUP.into()),
        }
    }

    pub(super) fn sock_accept(&mut self, fd: u32, _flags: u32, _out: u32) -> Result {
        self.no_socket(fd)
    }

    pub(super) fn sock_recv(&mut self, fd: u32, _: u32, _: u32, _: u32, _: u32, _: u32) -> Result {
        self.no_socket(fd)
    }

    pub(super) fn sock_send(&mut self, fd: u32, _: u32, _: u32, _: u32, _: u32) -> Result {
        self.no_socket(fd)
    }

    pub(super) fn sock_shutdown(&mut self, fd: u32, _how: u32) -> Result {
        self.no_socket(fd)
    }

    fn no_socket(&self, fd: u32) -> Result {
        self.system.descriptors.get(fd)?;
        Err(Errno::NOTSOCK.into())
    }
}
