//! The command as an operator meets it: signals, awkward pipes, terminals, and files that must be left as they were.

#![cfg(target_os = "linux")]

mod files;
mod streams;
mod terminal;

use std::process::{Child, Command, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crate::support::Sandbox;

/// A line of shell in which `lockstep` is the command.
fn shell(sandbox: &Sandbox, line: &str) -> Command {
    let mut command = Command::new("bash");
    command.args(["-c", &line.replace("lockstep ", "\"$0\" "), env!("CARGO_BIN_EXE_lockstep")]);
    command.current_dir(sandbox.path("")).stdin(Stdio::null());
    command
}

fn send(signal: i32, child: &Child) {
    assert!(
        Command::new("bash")
            .args(["-c", &format!("kill -{signal} {}", child.id())])
            .status()
            .unwrap()
            .success()
    );
}

#[track_caller]
fn wait_until(mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < Duration::from_secs(120), "it never happened");
        thread::sleep(Duration::from_millis(2));
    }
}

#[test]
fn without_executable_memory_the_default_engine_is_threaded() {
    use std::os::unix::process::CommandExt;

    let sandbox = Sandbox::with(&[("a.mon", "let i = 0; while (i < 90000) { i = i + 1 } i")]);
    assert_eq!(sandbox.lockstep("build a.mon -o built").status, 0);
    let confined = |line: &str| {
        let mut command = shell(&sandbox, line);
        let forbid = || {
            // SAFETY: this call takes only numbers.
            let result = unsafe { libc::prctl(libc::PR_SET_MDWE, 1u64, 0u64, 0u64, 0u64) };
            if result == 0 { Ok(()) } else { Err(std::io::Error::last_os_error()) }
        };
        // SAFETY: `forbid` makes one system call, and allocates nothing.
        let output = unsafe { command.pre_exec(forbid) }.output().ok()?;
        Some((output.status.code(), String::from_utf8([output.stdout, output.stderr].concat()).unwrap()))
    };
    // Linux has had this since 6.3.
    let Some(ran) = confined("lockstep run a.mon") else { return };
    assert_eq!(ran, (Some(0), "90000\n".into()));
    assert_eq!(confined("./built"), Some(ran.clone()));
    assert_eq!(confined("lockstep repl < a.mon"), Some(ran));
    assert_eq!(confined("lockstep diff --fuel 1000 a.mon").unwrap().0, Some(0));
    if cfg!(jit) {
        let (status, message) = confined("lockstep run --engine jit a.mon").unwrap();
        assert!(status == Some(2) && message.contains("executable memory"), "{message}");
    }
}
