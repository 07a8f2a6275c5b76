//! Runs a command again in a process of its own, which an engine can crash or hang without taking the report with it.
//!
//! That process has the same input and standard error. On its standard output, a line that starts with [`MARK`] says which
//! engine runs next, and any other is passed on.

use std::io::{BufRead, BufReader};
use std::process::{Command, ExitStatus, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};
use std::{env, thread};

use crate::failure::{Failure, Result, Status};
use crate::output::print;
use crate::worker::TIMEOUT;

/// The process that does the work has this variable.
const SUPERVISED: &str = "LOCKSTEP_SUPERVISED";
const MARK: char = '\0';
/// What the reference is called. It goes first on each file, and may take as long as it likes.
pub const REFERENCE: &str = "reference";
/// Any other engine hangs once it has taken this many times as long, and [`TIMEOUT`] more.
const PATIENCE: u32 = 10;

/// What has come of the command in another process. There is nothing if this is that one, or if there can be none.
pub fn delegate() -> Option<Result> {
    if is_supervised() {
        #[cfg(target_os = "linux")]
        let _ = rustix::process::set_parent_process_death_signal(Some(rustix::process::Signal::KILL));
        return None;
    }
    watch(Command::new(env::current_exe().ok()?).args(env::args_os().skip(1)).env(SUPERVISED, "1"), TIMEOUT)
}

fn is_supervised() -> bool {
    env::var_os(SUPERVISED).is_some()
}

/// Says that this engine is about to run a file. With no engine, none is to blame for what follows.
pub fn announce(file: &str, engine: &str) {
    if is_supervised() {
        let _ = print(format!("{MARK}{engine}{MARK}{}\n", file.replace('\n', " ")));
    }
}

fn watch(command: &mut Command, timeout: Duration) -> Option<Result> {
    let mut child = command.stdout(Stdio::piped()).spawn().ok()?;
    let (output, (sender, lines)) = (BufReader::new(child.stdout.take()?), mpsc::channel());
    thread::spawn(move || {
        output.lines().map_while(std::io::Result::ok).try_for_each(|line| sender.send(line))
    });

    let (mut engine, mut file, mut since, mut allowed) =
        (String::new(), String::new(), Instant::now(), Duration::MAX);
    let cut_short = loop {
        let is_timed = !matches!(&*engine, "" | REFERENCE);
        let line = match lines.recv_timeout(if is_timed { allowed } else { Duration::MAX }) {
            Ok(line) => line,
            Err(RecvTimeoutError::Disconnected) => break None,
            Err(RecvTimeoutError::Timeout) => {
                break Some(Failure::new(Status::Disagreed, format!("{engine} hangs")).within(&file));
            }
        };
        match line.strip_prefix(MARK).and_then(|names| names.split_once(MARK)) {
            Some(next) => {
                allowed = if is_timed { allowed } else { timeout + PATIENCE * since.elapsed() };
                (engine, file, since) = (next.0.into(), next.1.into(), Instant::now());
            }
            None if let Err(failure) = print(format!("{line}\n")) => break Some(failure),
            None => {}
        }
    };
    if cut_short.is_some() {
        let _ = child.kill();
    }
    let status = child.wait().map_err(|error| Failure::usage(format!("cannot wait for a process: {error}")));
    Some(cut_short.map_or(status, Err).and_then(|status| match status.code() {
        Some(0) => Ok(()),
        _ if is_crash(status) && !engine.is_empty() => {
            Err(Failure::new(Status::Disagreed, format!("{engine} crashes with {status}")).within(&file))
        }
        Some(code) => Err(Failure::exit(code)),
        None => Err(Failure::new(Status::Trapped, format!("the comparison was ended by {status}"))),
    }))
}

/// Whether a process has panicked or faulted, as against being ended from outside.
fn is_crash(status: ExitStatus) -> bool {
    const PANICKED: i32 = 101;
    #[cfg(unix)]
    if let Some(signal) = std::os::unix::process::ExitStatusExt::signal(&status) {
        use signal_hook::consts::*;
        return [SIGSEGV, SIGBUS, SIGILL, SIGFPE, SIGABRT, SIGTRAP].contains(&signal);
    }
    !matches!(status.code(), Some(0..PANICKED))
}

#[cfg(all(test, unix))]
mod tests {
    use super::*;

    fn report(ending: &str) -> String {
        let script = format!(r"printf '\0reference\0a.mon\n\0jit/stack\0a.mon\n'; {ending}");
        let outcome = watch(Command::new("sh").args(["-c", &script]), Duration::from_millis(500));
        outcome.unwrap().unwrap_err().plain()
    }

    #[test]
    fn the_engine_that_was_running_is_blamed() {
        assert!(report("kill -SEGV $$").starts_with("a.mon: error: jit/stack crashes with signal: 11"));
        assert!(report("exit 101").contains("jit/stack crashes with exit status: 101"));
        assert!(report("exec sleep 1000").contains("jit/stack hangs"));
        assert!(!report("kill -TERM $$").contains("jit"));
    }
}
