//! Pages from the system, whose protection can be changed.

use std::ffi::c_int;
use std::io;
use std::ops::Range;
use std::ptr::{self, NonNull};

use libc::{
    MAP_ANONYMOUS, MAP_FAILED, MAP_NORESERVE, MAP_PRIVATE, PROT_EXEC, PROT_NONE, PROT_READ, PROT_WRITE,
};

/// The size of a page on x86-64.
pub(crate) const PAGE: usize = 4096;

/// What a page may be used for. None is ever both writable and executable.
#[derive(Clone, Copy)]
pub(crate) enum Access {
    Nothing,
    Write,
    Execute,
}

impl Access {
    fn flags(self) -> c_int {
        match self {
            Access::Nothing => PROT_NONE,
            Access::Write => PROT_READ | PROT_WRITE,
            Access::Execute => PROT_READ | PROT_EXEC,
        }
    }
}

/// Pages that start out as zeros. They stay mapped until this is dropped, whatever else fails.
pub(crate) struct Mapping {
    start: NonNull<u8>,
    size: usize,
}

// SAFETY: it owns its pages, as a `Box` would.
unsafe impl Send for Mapping {}

impl Mapping {
    pub fn new(size: usize, access: Access) -> io::Result<Mapping> {
        let size = size.next_multiple_of(PAGE);
        // With no reserve, pages that have once been writable still count as one mapping with their neighbours.
        let kind = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
        // SAFETY: a new mapping, where the system chooses, disturbs nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, access.flags(), kind, -1, 0) };
        let start = NonNull::new(start.cast())
            .filter(|_| start != MAP_FAILED)
            .ok_or_else(io::Error::last_os_error)?;
        Ok(Mapping { start, size })
    }

    /// Gives away this many of its last bytes, which are whole pages.
    pub fn split_off(&mut self, size: usize) -> Mapping {
        assert!(size.is_multiple_of(PAGE) && size < self.size, "the pages are its own");
        self.size -= size;
        // SAFETY: that is within the mapping.
        Mapping { start: unsafe { self.start.add(self.size) }, size }
    }

    /// Lets the system have the memory back until the pages are next touched.
    pub fn discard(&mut self) {
        // SAFETY: the pages belong to `self`, and since that is borrowed nothing refers to them.
        unsafe { libc::madvise(self.start.as_ptr().cast(), self.size, libc::MADV_DONTNEED) };
    }

    #[inline]
    pub fn addresses(&self) -> Range<usize> {
        let start = self.start.as_ptr().expose_provenance();
        start..start + self.size
    }

    /// Sets what the pages at these offsets may be used for.
    pub fn protect(&mut self, offsets: Range<usize>, access: Access) -> io::Result<()> {
        assert!(offsets.start.is_multiple_of(PAGE) && offsets.end <= self.size, "the pages are its own");
        // SAFETY: the pages belong to `self`, and since that is borrowed nothing refers to them.
        let status = unsafe {
            libc::mprotect(self.start.add(offsets.start).as_ptr().cast(), offsets.len(), access.flags())
        };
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
        // SAFETY: these pages came from `mmap`, and nothing refers to them any more.
        unsafe { libc::munmap(self.start.as_ptr().cast(), self.size) };
    }
}
