//! Pages from the system, whose protection can be changed.

use std::io;
use std::ops::Range;
use std::ptr::{self, NonNull};

use libc::{MAP_ANONYMOUS, MAP_FAILED, MAP_PRIVATE, PROT_EXEC, PROT_NONE, PROT_READ, PROT_WRITE};

/// The size of a page on x86-64.
pub(crate) const PAGE: usize = 4096;

/// What a page may be used for. None is ever both writable and executable.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    Nothing,
    Write,
    Execute,
}

/// Zeros that start out writable. They stay mapped until this is dropped, whatever else fails.
pub(crate) struct Mapping {
    start: NonNull<u8>,
    size: usize,
}

// SAFETY: it owns its pages, as a `Box` would.
unsafe impl Send for Mapping {}

impl Mapping {
    pub fn new(size: usize) -> io::Result<Mapping> {
        let size = size.next_multiple_of(PAGE);
        // SAFETY: a new mapping, where the system chooses, disturbs nothing.
        let start = unsafe {
            libc::mmap(ptr::null_mut(), size, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0)
        };
        let start = NonNull::new(start.cast())
            .filter(|_| start != MAP_FAILED)
            .ok_or_else(io::Error::last_os_error)?;
        Ok(Mapping { start, size })
    }

    pub fn addresses(&self) -> Range<usize> {
        let start = self.start.as_ptr().expose_provenance();
        start..start + self.size
    }

    /// Sets what the pages at these offsets may be used for.
    pub fn protect(&mut self, offsets: Range<usize>, access: Access) -> io::Result<()> {
        assert!(offsets.start.is_multiple_of(PAGE) && offsets.end <= self.size, "the pages are its own");
        let flags = match access {
            Access::Nothing => PROT_NONE,
            Access::Write => PROT_READ | PROT_WRITE,
            Access::Execute => PROT_READ | PROT_EXEC,
        };
        // SAFETY: the pages belong to `self`, and since that is borrowed nothing refers to them.
        let status =
            unsafe { libc::mprotect(self.start.add(offsets.start).as_ptr().cast(), offsets.len(), flags) };
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }

    /// Lets `edit` change the pages at these offsets, and then makes them executable. After an error they may not be.
    pub fn edit_code(&mut self, offsets: Range<usize>, edit: impl FnOnce(&mut [u8])) -> io::Result<()> {
        self.protect(offsets.clone(), Access::Write)?;
        // SAFETY: the pages belong to `self`, and have just been made writable.
        edit(unsafe {
            std::slice::from_raw_parts_mut(self.start.add(offsets.start).as_ptr(), offsets.len())
        });
        self.protect(offsets, Access::Execute)
    }
}

impl Drop for Mapping {
    fn drop(&mut self) {
        // SAFETY: this is what `mmap` gave, and nothing refers to it any more.
        unsafe { libc::munmap(self.start.as_ptr().cast(), self.size) };
    }
}
