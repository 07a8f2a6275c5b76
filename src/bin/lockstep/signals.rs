//! Lets a command finish what must not be lost before a signal ends the process, as it then does all the same.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, Once, PoisonError};

use signal_hook::consts::SIGINT;

use crate::failure::{Failure, Result};

type Deed = Box<dyn FnOnce() + Send>;

static DEEDS: Mutex<Vec<Deed>> = Mutex::new(Vec::new());
/// While this is held, no signal that can be caught ends the process.
static POSTPONEMENT: Mutex<()> = Mutex::new(());
static CTRL_C_IS_CAUGHT: AtomicBool = AtomicBool::new(false);

/// From now on Ctrl-C sets this flag, and does not end the process.
pub fn catch_ctrl_c() -> Result<Arc<AtomicBool>> {
    let flag = Arc::new(AtomicBool::new(false));
    signal_hook::flag::register(SIGINT, flag.clone())
        .map_err(|error| Failure::usage(format!("cannot listen for Ctrl-C: {error}")))?;
    CTRL_C_IS_CAUGHT.store(true, Ordering::Relaxed);
    Ok(flag)
}

/// Ends the process as Ctrl-C would have, had it not been caught.
pub fn yield_to_ctrl_c() -> Failure {
    let _ = signal_hook::low_level::emulate_default_handler(SIGINT);
    Failure::exit(128 + SIGINT)
}

/// Has another thread do `deed` if a signal is about to end the process.
pub fn before_ending(deed: impl FnOnce() + Send + 'static) {
    watch();
    lock(&DEEDS).push(Box::new(deed));
}

/// Keeps signals waiting until the result is dropped.
pub fn postpone() -> MutexGuard<'static, ()> {
    watch();
    lock(&POSTPONEMENT)
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// If the system refuses any of this, signals keep their usual effect.
fn watch() {
    static STARTED: Once = Once::new();
    #[cfg(unix)]
    STARTED.call_once(|| _ = unix::watch());
}

#[cfg(unix)]
mod unix {
    use std::sync::mpsc;
    use std::time::Duration;
    use std::{fs, io, mem, thread};

    use signal_hook::consts::*;
    use signal_hook::iterator::Signals;

    use super::*;

    /// Those that end a process from outside.
    const ENDING: [i32; 8] = [SIGHUP, SIGINT, SIGQUIT, SIGTERM, SIGALRM, SIGUSR1, SIGUSR2, SIGXCPU];
    /// A deed may be stuck on a pipe that nobody reads.
    const GRACE: Duration = Duration::from_secs(2);

    pub fn watch() -> io::Result<()> {
        let mut signals = Signals::new([0; 0])?;
        let handle = signals.handle();
        thread::Builder::new().spawn(move || signals.forever().for_each(end))?;
        // With this one caught, a file that grows too large is an error like a full disk.
        signal_hook::flag::register(SIGXFSZ, Arc::default())?;
        let ignored = ignored().unwrap_or(1 << (SIGHUP - 1) | 1 << (SIGINT - 1) | 1 << (SIGQUIT - 1));
        let mut heeded = ENDING.into_iter().filter(|signal| ignored >> (signal - 1) & 1 == 0);
        heeded.try_for_each(|signal| handle.add_signal(signal))
    }

    /// A bit for each signal that must stay ignored, as under `nohup`. Only Linux tells.
    fn ignored() -> Option<u64> {
        let status = fs::read_to_string("/proc/self/status").ok()?;
        let mask = status.lines().find_map(|line| line.strip_prefix("SigIgn:"))?;
        u128::from_str_radix(mask.trim(), 16).ok().map(|mask| mask as u64)
    }

    fn end(signal: i32) {
        if signal == SIGINT && CTRL_C_IS_CAUGHT.load(Ordering::Relaxed) {
            return;
        }
        let (running, finished) = mpsc::channel::<()>();
        for deed in mem::take(&mut *lock(&DEEDS)) {
            let running = running.clone();
            let _ = thread::Builder::new().spawn(move || {
                deed();
                drop(running);
            });
        }
        drop(running);
        let _ = finished.recv_timeout(GRACE);
        let _whole_files = lock(&POSTPONEMENT);
        let _ = signal_hook::low_level::emulate_default_handler(signal);
    }
}
