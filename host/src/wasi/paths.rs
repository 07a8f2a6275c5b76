//! The calls that take a path below an open folder. `cap-std` resolves it, and refuses one that leads out.

use cap_fs_ext::{DirExt, FollowSymlinks, OpenOptionsFollowExt, OpenOptionsMaybeDirExt};
use cap_std::fs::{Dir, OpenOptions};

use super::Call;
use super::descriptors::{Descriptor, rights};
use super::failure::{Errno, Result};
use super::files::SYNCHRONISED;
use super::open_file::File;

const CREATE: u32 = 1;
const DIRECTORY: u32 = 2;
const EXCLUSIVE: u32 = 4;
const TRUNCATE: u32 = 8;

/// A path without its final slashes, unless it has nothing else.
fn unslashed(path: &str) -> &str {
    Some(path.trim_end_matches('/')).filter(|rest| !rest.is_empty()).unwrap_or(path)
}

impl Call<'_> {
    pub(super) fn place(&self, fd: u32, path: u32, length: u32) -> Result<(&Dir, &str)> {
        Ok((self.system.descriptors.dir(fd)?, self.memory.path(path, length)?))
    }

    #[expect(clippy::too_many_arguments, reason = "they are WASI's")]
    pub(super) fn path_open(
        &mut self,
        fd: u32,
        follow: u32,
        path: u32,
        length: u32,
        how: u32,
        rights: u64,
        _inherited: u64,
        flags: u32,
        out: u32,
    ) -> Result {
        let (path, descriptors) = (self.memory.path(path, length)?, &mut self.system.descriptors);
        if let Descriptor::File(_) = descriptors.get(fd)? {
            return Err(Errno::NOTDIR.into());
        }
        let dir = descriptors.dir(fd)?;
        if flags & SYNCHRONISED != 0 {
            return Err(Errno::NOTSUP.into());
        }
        if how & DIRECTORY != 0 && how != DIRECTORY {
            return Err(Errno::INVAL.into());
        }
        let readable = rights & (rights::READ | rights::WRITE) != rights::WRITE;
        let writable = rights & rights::WRITE != 0 || how & (CREATE | TRUNCATE) != 0;
        let mut options = OpenOptions::new();
        options.read(readable).write(writable).truncate(how & TRUNCATE != 0).maybe_dir(true);
        options.create(how & CREATE != 0).create_new(how & CREATE != 0 && how & EXCLUSIVE != 0);
        options.follow(FollowSymlinks::follow(follow != 0));

        let handle = dir.open_with(path, &options)?.into_std();
        let opened = match (handle.metadata()?.is_dir(), how & DIRECTORY != 0) {
            (true, _) => Descriptor::folder(Dir::from_std_file(handle), None),
            (false, true) => return Err(Errno::NOTDIR.into()),
            (false, false) => Descriptor::File(File::new(handle, readable, writable, flags)?),
        };
        self.memory.store_u32s(out, &[descriptors.add(opened)])
    }

    pub(super) fn path_create_directory(&mut self, fd: u32, path: u32, length: u32) -> Result {
        let (dir, path) = self.place(fd, path, length)?;
        Ok(dir.create_dir(path)?)
    }

    pub(super) fn path_remove_directory(&mut self, fd: u32, path: u32, length: u32) -> Result {
        let (dir, path) = self.place(fd, path, length)?;
        // `cap-std` would take a final slash for `/.`, which cannot be removed.
        Ok(dir.remove_dir(unslashed(path))?)
    }

    pub(super) fn path_unlink_file(&mut self, fd: u32, path: u32, length: u32) -> Result {
        let (dir, path) = self.place(fd, path, length)?;
        Ok(dir.remove_file_or_symlink(path)?)
    }

    pub(super) fn path_rename(
        &mut self,
        fd: u32,
        path: u32,
        length: u32,
        new_fd: u32,
        new_path: u32,
        new_length: u32,
    ) -> Result {
        let (dir, path) = self.place(fd, path, length)?;
        let (new_dir, new_path) = self.place(new_fd, new_path, new_length)?;
        // A final slash says that a folder is meant, which `cap-std` lets pass.
        let slashed = path.ends_with('/') || new_path.ends_with('/');
        if slashed && dir.symlink_metadata(unslashed(path)).is_ok_and(|metadata| !metadata.is_dir()) {
            return Err(Errno::NOTDIR.into());
        }
        Ok(dir.rename(path, new_dir, new_path)?)
    }

    #[expect(clippy::too_many_arguments, reason = "they are WASI's")]
    pub(super) fn path_link(
        &mut self,
        fd: u32,
        follow: u32,
        path: u32,
        length: u32,
        new_fd: u32,
        new_path: u32,
        new_length: u32,
    ) -> Result {
        let (dir, path) = self.place(fd, path, length)?;
        let (new_dir, new_path) = self.place(new_fd, new_path, new_length)?;
        if follow != 0 {
            return Err(Errno::INVAL.into());
        }
        Ok(dir.hard_link(path, new_dir, new_path)?)
    }

    pub(super) fn path_symlink(
        &mut self,
        target: u32,
        target_length: u32,
        fd: u32,
        path: u32,
        length: u32,
    ) -> Result {
        let (dir, path) = self.place(fd, path, length)?;
        Ok(DirExt::symlink(dir, self.memory.path(target, target_length)?, path)?)
    }

    pub(super) fn path_readlink(
        &mut self,
        fd: u32,
        path: u32,
        length: u32,
        buffer: u32,
        room: u32,
        out: u32,
    ) -> Result {
        let (dir, path) = self.place(fd, path, length)?;
        let target = dir.read_link(path)?;
        self.store_what_fits(target.to_str().ok_or(Errno::ILSEQ)?.as_bytes(), buffer, room, out)
    }

    /// Stores as much of `bytes` as there is room for, and at `out` how much that is.
    pub(super) fn store_what_fits(&mut self, bytes: &[u8], buffer: u32, room: u32, out: u32) -> Result {
        let length = bytes.len().min(room as usize);
        self.memory.store(buffer, &bytes[..length])?;
        self.memory.store_u32s(out, &[length as u32])
    }
}
