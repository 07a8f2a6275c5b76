//! Bounds checks that cost nothing. Past the end of [guarded](lockstep_runtime::Memory::guard) memory an access faults,
//! and a signal handler makes that one more way to an exit.
//!
//! The handler is installed only once code is compiled for such memory, which a host has to ask for. It passes every
//! other fault on to the handler that was there before.

use lockstep_lower::SnapshotId;

/// An instruction that may fault, by its address, with the snapshot to report if it does.
pub(crate) type Site = (usize, SnapshotId);

#[cfg(target_os = "linux")]
pub(crate) use linux::{catching, install};

#[cfg(not(target_os = "linux"))]
pub(crate) fn install() -> bool {
    false
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn catching<T>(_: &[Site], _: usize, run: impl FnOnce() -> T) -> T {
    run()
}

#[cfg(target_os = "linux")]
mod linux {
    use std::cell::Cell;
    use std::ffi::{c_int, c_void};
    use std::sync::OnceLock;
    use std::{mem, ptr};

    use libc::{
        REG_RAX, REG_RIP, SA_ONSTACK, SA_SIGINFO, SIG_DFL, SIG_IGN, SIGSEGV, sigaction, siginfo_t, ucontext_t,
    };

    use super::Site;

    type Handler = extern "C" fn(c_int, *mut siginfo_t, *mut c_void);

    thread_local! {
        /// The sites of the code that this thread is running, and the address that its exits jump to.
        static RUNNING: Cell<Option<(*const [Site], usize)>> = const { Cell::new(None) };
    }
    static PREVIOUS: OnceLock<Option<sigaction>> = OnceLock::new();

    /// Installs the handler if that has not been done, and says whether it is there.
    pub fn install() -> bool {
        // SAFETY: zeros are a valid action, and the handler has the signature that `SA_SIGINFO` calls for.
        let install = || unsafe {
            let [mut action, mut previous]: [sigaction; 2] = mem::zeroed();
            (action.sa_sigaction, action.sa_flags) = (handle as Handler as usize, SA_SIGINFO | SA_ONSTACK);
            (sigaction(SIGSEGV, &action, &mut previous) == 0).then_some(previous)
        };
        PREVIOUS.get_or_init(install).is_some()
    }

    /// Calls `run`. Meanwhile, a fault at one of the sites goes on at `leave`.
    #[inline]
    pub fn catching<T>(sites: &[Site], leave: usize, run: impl FnOnce() -> T) -> T {
        let outer = RUNNING.replace(Some((sites, leave)));
        let outcome = run();
        RUNNING.set(outer);
        outcome
    }

    extern "C" fn handle(signal: c_int, info: *mut siginfo_t, context: *mut c_void) {
        // SAFETY: the system gives the interrupted state, and `catching` keeps its sites borrowed while they are noted.
        let (registers, running) = unsafe {
            (
                &mut (*context.cast::<ucontext_t>()).uc_mcontext.gregs,
                RUNNING.get().map(|(sites, leave)| (&*sites, leave)),
            )
        };
        let at = registers[REG_RIP as usize] as usize;
        if let Some((sites, leave)) = running
            && let Some(&(_, snapshot)) = sites.iter().find(|&&(address, _)| address == at)
        {
            (registers[REG_RIP as usize], registers[REG_RAX as usize]) = (leave as i64, snapshot.into());
            return;
        }
        let Some(Some(previous)) = PREVIOUS.get() else { return };
        // SAFETY: its flags say which signature a handler has. With no handler, the fault is left to happen again.
        unsafe {
            match previous.sa_sigaction {
                SIG_DFL | SIG_IGN => _ = sigaction(signal, previous, ptr::null_mut()),
                handler if previous.sa_flags & SA_SIGINFO != 0 => {
                    mem::transmute::<usize, Handler>(handler)(signal, info, context)
                }
                handler => mem::transmute::<usize, extern "C" fn(c_int)>(handler)(signal),
            }
        }
    }
}
