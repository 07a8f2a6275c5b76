//! Address space that is set aside whole, and opened from its start as it is needed.

use std::ptr::NonNull;
use std::slice;

/// Zeros from the system. Touching what lies past them, up to the end of the reservation, is a fault.
#[derive(Debug)]
pub(crate) struct Reservation {
    start: NonNull<u8>,
    open: usize,
    size: usize,
}

// SAFETY: it owns its bytes, as a `Box` would.
unsafe impl Send for Reservation {}
// SAFETY: likewise.
unsafe impl Sync for Reservation {}

impl Reservation {
    /// Nothing is open yet. There is none if the system refuses, or has no such thing.
    pub fn new(size: u64) -> Option<Reservation> {
        let size = usize::try_from(size).ok()?;
        Some(Reservation { start: system::reserve(size, false)?, open: 0, size })
    }

    /// The same with all of it open.
    pub fn whole(size: usize) -> Option<Reservation> {
        Some(Reservation { start: system::reserve(size, true)?, open: size, size })
    }

    /// Adds zeros to one that is all open. It may move, but nothing is copied.
    pub fn enlarge(&mut self, size: usize) -> Option<()> {
        assert!(self.open == self.size && size >= self.size, "only what is all open grows");
        // SAFETY: this is what `reserve` gave, and since `self` is borrowed nothing refers to it.
        self.start = unsafe { system::enlarge(self.start, self.size, size) }?;
        (self.open, self.size) = (size, size);
        Some(())
    }

    /// Makes the first `size` bytes usable. That must be a whole number of the system's pages.
    pub fn open(&mut self, size: usize) -> Option<()> {
        if size > self.open {
            // SAFETY: the range lies within the reservation, and nothing can refer to it yet.
            (size <= self.size && unsafe { system::open(self.start.add(self.open), size - self.open) })
                .then_some(())?;
            self.open = size;
        }
        Some(())
    }

    #[inline]
    pub fn bytes(&self) -> &[u8] {
        // SAFETY: these bytes are open, and belong to `self`.
        unsafe { slice::from_raw_parts(self.start.as_ptr(), self.open) }
    }

    #[inline]
    pub fn bytes_mut(&mut self) -> &mut [u8] {
        // SAFETY: likewise.
        unsafe { slice::from_raw_parts_mut(self.start.as_ptr(), self.open) }
    }
}

impl Drop for Reservation {
    fn drop(&mut self) {
        // SAFETY: this is what `reserve` gave, and nothing refers to it any more.
        unsafe { system::release(self.start, self.size) }
    }
}

#[cfg(target_os = "linux")]
mod system {
    use std::ptr::{self, NonNull};

    use libc::{MAP_ANONYMOUS, MAP_FAILED, MAP_NORESERVE, MAP_PRIVATE, PROT_NONE, PROT_READ, PROT_WRITE};

    pub fn reserve(size: usize, is_open: bool) -> Option<NonNull<u8>> {
        let access = if is_open { PROT_READ | PROT_WRITE } else { PROT_NONE };
        let flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
        // SAFETY: a new mapping, where the system chooses, disturbs nothing.
        let start = unsafe { libc::mmap(ptr::null_mut(), size, access, flags, -1, 0) };
        NonNull::new(start.cast()).filter(|_| start != MAP_FAILED)
    }

    pub unsafe fn enlarge(start: NonNull<u8>, old: usize, new: usize) -> Option<NonNull<u8>> {
        // SAFETY: the caller owns the range, and keeps no pointer into it.
        let start = unsafe { libc::mremap(start.as_ptr().cast(), old, new, libc::MREMAP_MAYMOVE) };
        NonNull::new(start.cast()).filter(|_| start != MAP_FAILED)
    }

    pub unsafe fn open(start: NonNull<u8>, size: usize) -> bool {
        // SAFETY: the caller owns the range.
        unsafe { libc::mprotect(start.as_ptr().cast(), size, PROT_READ | PROT_WRITE) == 0 }
    }

    pub unsafe fn release(start: NonNull<u8>, size: usize) {
        // SAFETY: the caller owns the range, and has done with it.
        unsafe { libc::munmap(start.as_ptr().cast(), size) };
    }
}

#[cfg(not(target_os = "linux"))]
mod system {
    use std::ptr::NonNull;

    pub fn reserve(_: usize, _: bool) -> Option<NonNull<u8>> {
        None
    }

    pub unsafe fn enlarge(_: NonNull<u8>, _: usize, _: usize) -> Option<NonNull<u8>> {
        None
    }

    pub unsafe fn open(_: NonNull<u8>, _: usize) -> bool {
        false
    }

    pub unsafe fn release(_: NonNull<u8>, _: usize) {}
}
