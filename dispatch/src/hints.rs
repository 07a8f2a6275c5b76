//! Hints to the compiler, which assemble to nothing.

/// Gives one way out of a handler an ending like no other's. The compiler would otherwise merge common endings to
/// save space, and a dispatch would take several jumps.
#[inline(always)]
pub(crate) fn keep_apart<const CODE: usize, const WAY: usize, T>(value: T) -> T {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: it is a comment, and assembles to nothing.
    unsafe {
        std::arch::asm!("/* {} {} */", const CODE, const WAY, options(nostack, preserves_flags));
    }
    value
}

/// Hides where a value came from. For each test of one that thousands of handlers set, the compiler would otherwise
/// look at every pair of them, which lengthens the build.
#[inline(always)]
pub(crate) fn opaque(cell: u64) -> u64 {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: it is a comment, and leaves the register as it was.
    let cell = unsafe {
        let same;
        std::arch::asm!("/* {} */", inout(reg) cell => same, options(pure, nomem, nostack, preserves_flags));
        same
    };
    cell
}
