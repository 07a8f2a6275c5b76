//! Listing a folder.
//!
//! A cookie is an index into what the folder held when the listing began. So a long listing takes linear time, and a
//! program that removes each file as it is listed misses none.

use std::io::{self, ErrorKind};

use cap_fs_ext::DirEntryExt;
use cap_std::fs::Dir;

use super::Call;
use super::descriptors::Descriptor;
use super::failure::{Errno, Result};
use super::metadata::Entry;

fn list(dir: &Dir) -> io::Result<Vec<Entry>> {
    // The parent may be outside the grants, so `..` shows the folder itself.
    let own = dir.dir_metadata()?;
    let mut entries = vec![Entry::new(".".into(), &own), Entry::new("..".into(), &own)];
    for entry in dir.entries()? {
        let entry = entry?;
        match entry.full_metadata() {
            Ok(metadata) => entries.push(Entry::new(entry.file_name().into_encoded_bytes(), &metadata)),
            Err(error) if error.kind() == ErrorKind::NotFound => {}
            Err(error) => return Err(error),
        }
    }
    Ok(entries)
}

impl Call<'_> {
    /// The last entry is cut where the buffer ends. A full buffer is how the guest knows that there may be more.
    pub(super) fn fd_readdir(&mut self, fd: u32, buffer: u32, room: u32, cookie: u64, out: u32) -> Result {
        let Descriptor::Folder(folder) = self.system.descriptors.get_mut(fd)? else {
            return Err(Errno::BADF.into());
        };
        if cookie == 0 || folder.listing.is_empty() {
            folder.listing = list(&folder.dir)?;
        }
        let rest = usize::try_from(cookie).ok().and_then(|first| folder.listing.get(first..));
        let mut bytes = Vec::new();
        for (entry, count) in rest.unwrap_or_default().iter().zip(1..) {
            if bytes.len() >= room as usize {
                break;
            }
            let header =
                [cookie + count, entry.inode, entry.name.len() as u64 | u64::from(entry.filetype) << 32];
            bytes.extend(header.map(u64::to_le_bytes).as_flattened());
            bytes.extend(&entry.name);
        }
        self.store_what_fits(&bytes, buffer, room, out)
    }
}
