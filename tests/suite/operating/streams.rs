//! Nothing that has been printed or measured is lost.

use std::fs;
use std::io::{self, BufRead, BufReader, Read, Write};
use std::os::unix::process::ExitStatusExt;
use std::process::{Child, Stdio};
use std::thread;
use std::time::Duration;

use libc::{SIGHUP, SIGINT, SIGKILL, SIGTERM};

use super::{send, shell, wait_until};
use crate::support::Sandbox;

/// Each prints "7" on a thousand lines, and then never ends.
const SPINNERS: &[(&str, &str)] = &[
    ("a.asm", "PUSH 1000 more: PUSH 7 PRINT PUSH 1 SUB DUP JNZ more  spin: JMP spin"),
    ("a.mon", "let i = 0; while (i < 1000) { puts(7); i = i + 1 } while (true) {}"),
    ("a.fs", ": go 1000 0 do .\" 7\" cr loop begin again ; go"),
    #[cfg(feature = "wasm")]
    (
        "a.wat",
        r#"(import "wasi_snapshot_preview1" "fd_write" (func (param i32 i32 i32 i32) (result i32)))
        (memory 1) (data (i32.const 0) "\08\00\00\00\02\00\00\007\n")
        (func (export "_start") (local i32)
          (loop (drop (call 0 (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 16)))
            (br_if 0 (i32.lt_u (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const 1000))))
          (loop (br 0)))"#,
    ),
];

fn size(sandbox: &Sandbox, name: &str) -> u64 {
    fs::metadata(sandbox.path(name)).map_or(0, |metadata| metadata.len())
}

/// Whether the process has a handler for this signal.
fn catches(child: &Child, signal: i32) -> bool {
    let status = fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap();
    let mask = status.lines().find_map(|line| line.strip_prefix("SigCgt:")).unwrap();
    u64::from_str_radix(mask.trim(), 16).unwrap() >> (signal - 1) & 1 == 1
}

#[test]
fn output_reaches_its_file_while_a_program_spins() {
    let sandbox = Sandbox::with(SPINNERS);
    for (name, _) in SPINNERS {
        for (command, signal) in [("run", SIGTERM), ("profile", SIGKILL)] {
            let out = format!("{name}.{command}");
            let mut child =
                shell(&sandbox, &format!("exec lockstep {command} {name} > {out}")).spawn().unwrap();
            wait_until(|| size(&sandbox, &out) == 2000);
            send(signal, &child);
            assert_eq!(child.wait().unwrap().signal(), Some(signal));
        }
    }
}

#[test]
fn a_signal_empties_the_buffer_unless_it_was_to_be_ignored() {
    let sandbox = Sandbox::with(&[("a.mon", "let i = 0; while (true) { puts(i); i = i + 1 }")]);
    let mut child =
        shell(&sandbox, "trap '' HUP; exec lockstep run a.mon").stdout(Stdio::piped()).spawn().unwrap();
    let mut output = child.stdout.take().unwrap();
    wait_until(|| catches(&child, SIGTERM));
    assert!(!catches(&child, SIGHUP));
    // Once the pipe is full, the rest of what has been printed is in the buffer.
    wait_until(|| rustix::io::ioctl_fionread(&output).unwrap() > 40_000);
    thread::sleep(Duration::from_millis(300));
    let in_pipe = rustix::io::ioctl_fionread(&output).unwrap();
    send(SIGTERM, &child);
    thread::sleep(Duration::from_millis(100));
    let mut text = String::new();
    output.read_to_string(&mut text).unwrap();
    assert_eq!(child.wait().unwrap().signal(), Some(SIGTERM));
    assert!(text.len() as u64 > in_pipe);
    let whole = &text[..text.rfind('\n').unwrap()];
    assert!(whole.lines().zip(0..).all(|(line, number)| line.parse() == Ok(number)));
}

#[test]
fn pipes_that_do_not_block_lose_nothing() {
    let program = "let line = input(); let i = 0; while (i < 20000) { puts(line); i = i + 1 }";
    let sandbox = Sandbox::with(&[("a.mon", program)]);
    for (line, least) in [
        ("run a.mon", 200_000),
        ("run --json a.mon", 200_000),
        ("run --trace --fuel 5000 a.mon 2>&1", 200_000),
    ] {
        let ((input, mut typist), (mut reader, output)) = (io::pipe().unwrap(), io::pipe().unwrap());
        rustix::io::ioctl_fionbio(&input, true).unwrap();
        rustix::io::ioctl_fionbio(&output, true).unwrap();
        let mut child =
            shell(&sandbox, &format!("lockstep {line}")).stdin(input).stdout(output).spawn().unwrap();
        thread::sleep(Duration::from_millis(300));
        typist.write_all(b"123456789\n").unwrap();
        wait_until(|| rustix::io::ioctl_fionread(&reader).unwrap() > 30_000);
        thread::sleep(Duration::from_millis(300));
        let mut text = String::new();
        reader.read_to_string(&mut text).unwrap();
        assert!(text.len() >= least && !text.contains("cannot"), "{line}: {} bytes", text.len());
        assert_eq!(child.wait().unwrap().code(), Some(line.contains("fuel").into()), "{line}");
    }
}

#[test]
fn ctrl_c_ends_a_repl_that_waits_for_a_pipe() {
    let sandbox = Sandbox::with(&[]);
    let mut child =
        shell(&sandbox, "exec lockstep repl").stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    let mut input = child.stdin.take().unwrap();
    input.write_all(b"6 * 7\n").unwrap();
    assert_eq!(BufReader::new(child.stdout.as_mut().unwrap()).lines().next().unwrap().unwrap(), "42");
    send(SIGINT, &child);
    assert_eq!(child.wait().unwrap().signal(), Some(SIGINT));
}

#[test]
fn bench_keeps_the_timings_that_it_has_finished() {
    let sandbox =
        Sandbox::with(&[("good.mon", "1"), ("bad.mon", "1 / 0"), ("endless.mon", "while (true) {}")]);
    let page = || fs::read_to_string(sandbox.path("page.html")).unwrap();
    let seen = sandbox.lockstep("bench --rounds 1 --csv --html page.html good.mon bad.mon");
    assert!(seen.status == 1 && seen.stdout.contains("good.mon") && page().contains("good.mon"), "{seen:?}");

    fs::remove_file(sandbox.path("page.html")).unwrap();
    let line = "exec lockstep bench --rounds 1 --json --html page.html good.mon endless.mon 2> errors";
    let child = shell(&sandbox, line).stdout(Stdio::piped()).spawn().unwrap();
    // So short a program draws a warning.
    wait_until(|| fs::read_to_string(sandbox.path("errors")).is_ok_and(|errors| errors.contains("good.mon")));
    send(SIGTERM, &child);
    let output = child.wait_with_output().unwrap();
    assert_eq!(output.status.signal(), Some(SIGTERM));
    assert!(String::from_utf8_lossy(&output.stdout).contains("good.mon") && page().contains("good.mon"));
}
