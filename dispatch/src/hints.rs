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

/// Keeps a cell in a register, though few handlers use it. That also hides where it came from. For each test of a cell that
/// thousands of handlers set, the compiler would otherwise look at every pair of them, which adds most of a minute to the build.
#[inline(always)]
pub(crate) fn in_register(cell: u64) -> u64 {
    #[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
    // SAFETY: it is a comment, and leaves the register as it was.
    let cell = unsafe {
        let same;
        std::arch::asm!("/* {} */", inout(reg) cell => same, options(pure, nomem, nostack, preserves_flags));
        same
    };
    cell
}

/// Keeps a float in a float register. One that passes through cells on its way round a loop would otherwise live in an
/// integer register, and be moved across twice by each operation.
#[inline(always)]
pub(crate) fn as_float(x: f64) -> f64 {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: it is a comment, and leaves the register as it was.
    let x = unsafe {
        let same;
        std::arch::asm!("/* {} */", inout(xmm_reg) x => same, options(pure, nomem, nostack, preserves_flags));
        same
    };
    x
}
