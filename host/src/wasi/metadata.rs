//! The kinds of file, times, and the entries of a folder, as WASI has them.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

use cap_fs_ext::{FileTypeExt, MetadataExt};
use cap_std::fs::Metadata;

pub(super) mod filetype {
    pub const UNKNOWN: u8 = 0;
    pub const BLOCK_DEVICE: u8 = 1;
    pub const CHARACTER_DEVICE: u8 = 2;
    pub const DIRECTORY: u8 = 3;
    pub const FILE: u8 = 4;
    pub const LINK: u8 = 7;
}

pub(super) fn filetype_of(metadata: &Metadata) -> u8 {
    match metadata.file_type() {
        kind if kind.is_file() => filetype::FILE,
        kind if kind.is_dir() => filetype::DIRECTORY,
        kind if kind.is_symlink() => filetype::LINK,
        kind if kind.is_char_device() => filetype::CHARACTER_DEVICE,
        kind if kind.is_block_device() => filetype::BLOCK_DEVICE,
        _ => filetype::UNKNOWN,
    }
}

/// Nanoseconds since 1970, as far as they can be told.
pub(super) fn since_epoch(time: SystemTime) -> u64 {
    time.duration_since(UNIX_EPOCH).map_or(0, nanoseconds)
}

pub(super) struct Entry {
    pub name: Vec<u8>,
    pub inode: u64,
    pub filetype: u8,
}

impl Entry {
    pub fn new(name: Vec<u8>, metadata: &Metadata) -> Entry {
        Entry { name, inode: metadata.ino(), filetype: filetype_of(metadata) }
    }
}

pub(super) fn nanoseconds(duration: Duration) -> u64 {
    duration.as_nanos().try_into().unwrap_or(u64::MAX)
}
