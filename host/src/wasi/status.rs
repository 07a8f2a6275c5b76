//! A file's status: its kind, its size and its times.

use std::fs::FileTimes;
use std::io;
use std::time::{Duration, SystemTime, UNIX_EPOCH};

use cap_fs_ext::{DirExt, MetadataExt, SystemTimeSpec};
use cap_std::fs::Metadata;

use super::descriptors::Descriptor;
use super::failure::{Errno, Result};
use super::metadata::{filetype_of, since_epoch};
use super::{Call, platform};

/// WASI's record `filestat`.
fn filestat(metadata: &Metadata) -> [u64; 8] {
    let time =
        |time: io::Result<cap_std::time::SystemTime>| time.map_or(0, |time| since_epoch(time.into_std()));
    let (accessed, modified) = (time(metadata.accessed()), time(metadata.modified()));
    let (kind, changed) = (filetype_of(metadata).into(), platform::changed(metadata).unwrap_or(modified));
    [metadata.dev(), metadata.ino(), kind, metadata.nlink(), metadata.len(), accessed, modified, changed]
}

/// The new times of access and of modification. Each has two flags: to be set as given, and to be set to now.
fn new_times(accessed: u64, modified: u64, flags: u32) -> Result<[Option<SystemTime>; 2], Errno> {
    let time = |given, flags| match flags & 3 {
        0 => Ok(None),
        1 => Ok(Some(UNIX_EPOCH + Duration::from_nanos(given))),
        2 => Ok(Some(SystemTime::now())),
        _ => Err(Errno::INVAL),
    };
    Ok([time(accessed, flags)?, time(modified, flags >> 2)?])
}

fn specified(time: Option<SystemTime>) -> Option<SystemTimeSpec> {
    time.map(|time| SystemTimeSpec::Absolute(cap_std::time::SystemTime::from_std(time)))
}

impl Call<'_> {
    pub(super) fn fd_filestat_get(&mut self, fd: u32, out: u32) -> Result {
        let record = match self.system.descriptors.get(fd)? {
            Descriptor::Stream(stream) => [0, 0, stream.filetype(self.io).into(), 0, 0, 0, 0, 0],
            Descriptor::File(file) => filestat(&file.metadata()?),
            Descriptor::Folder(folder) => filestat(&folder.dir.dir_metadata()?),
        };
        self.memory.store_u64s(out, &record)
    }

    pub(super) fn path_filestat_get(
        &mut self,
        fd: u32,
        follow: u32,
        path: u32,
        length: u32,
        out: u32,
    ) -> Result {
        let (dir, path) = self.place(fd, path, length)?;
        // These endings ask for a folder, through a link if need be, which `cap-std` overlooks.
        let folder = path.ends_with('/') || path.ends_with("/.");
        let metadata = if follow != 0 || folder { dir.metadata(path)? } else { dir.symlink_metadata(path)? };
        if folder && !metadata.is_dir() {
            return Err(Errno::NOTDIR.into());
        }
        self.memory.store_u64s(out, &filestat(&metadata))
    }

    pub(super) fn fd_filestat_set_times(
        &mut self,
        fd: u32,
        accessed: u64,
        modified: u64,
        flags: u32,
    ) -> Result {
        let [accessed, modified] = new_times(accessed, modified, flags)?;
        match self.system.descriptors.get(fd)? {
            Descriptor::Stream(_) => Err(Errno::BADF.into()),
            Descriptor::Folder(folder) => {
                Ok(folder.dir.set_times(".", specified(accessed), specified(modified))?)
            }
            Descriptor::File(file) => {
                let times = accessed.into_iter().fold(FileTimes::new(), FileTimes::set_accessed);
                Ok(file.handle.set_times(modified.into_iter().fold(times, FileTimes::set_modified))?)
            }
        }
    }

    #[expect(clippy::too_many_arguments, reason = "they are WASI's")]
    pub(super) fn path_filestat_set_times(
        &mut self,
        fd: u32,
        follow: u32,
        path: u32,
        length: u32,
        accessed: u64,
        modified: u64,
        flags: u32,
    ) -> Result {
        let [accessed, modified] = new_times(accessed, modified, flags)?.map(specified);
        let (dir, path) = self.place(fd, path, length)?;
        let set = if follow == 0 { DirExt::set_symlink_times } else { DirExt::set_times };
        Ok(set(dir, path, accessed, modified)?)
    }
}
