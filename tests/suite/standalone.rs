//! `lockstep build`, and the executables that it makes.

#![cfg(unix)]

use std::fs;

use assert_cmd::Command;

use crate::support::{Sandbox, Seen};

/// Runs an executable by its bare name, from a folder that holds nothing.
fn launch(sandbox: &Sandbox, name: &str, input: &str) -> Seen {
    let elsewhere = Sandbox::with(&[]);
    let mut command = Command::new(name);
    Seen::of_command(command.env("PATH", sandbox.path("")).current_dir(elsewhere.path("")).write_stdin(input))
}

#[test]
fn an_executable_does_what_run_does_once_its_sources_are_gone() {
    let files = [
        ("a.asm", ".include \"b.asm\"\nINPUT\nMUL\n"),
        ("b.asm", "PUSH 6\n"),
        ("a.mon", "let f = fn(x) { 1 / x };\nputs(input()); f(0)"),
        ("a.fs", "include lib/b.fs\ns\" ./lib/c.fs\" required twice . key emit"),
        ("lib/b.fs", "require c.fs : twice once once + ;"),
        ("lib/c.fs", "require ../lib/b.fs : once 21 ;"),
    ];
    let expected = [("a.asm", 0, "42\n"), ("a.mon", 1, "7\n"), ("a.fs", 0, "42 7")];
    for (name, status, stdout) in expected {
        let sandbox = Sandbox::with(&files);
        let ran = sandbox.lockstep_with_input(&format!("run {name}"), "7\n");
        let built = sandbox.lockstep(&format!("build {name} -o built"));
        assert_eq!(built, Seen { status: 0, stdout: String::new(), stderr: String::new() });
        files.iter().for_each(|(name, _)| fs::remove_file(sandbox.path(name)).unwrap());
        fs::rename(sandbox.path("built"), sandbox.path("renamed")).unwrap();
        assert_eq!((ran.status, ran.stdout.as_str()), (status, stdout));
        assert_eq!(launch(&sandbox, "renamed", "7\n"), ran);
    }
}

#[test]
fn a_forth_file_that_is_not_embedded_is_looked_for_at_run_time() {
    let sandbox = Sandbox::with(&[("a.fs", "1 . include later.fs")]);
    let built = sandbox.lockstep("build a.fs -o built --engine reference");
    built.assert_fails(0, &["later.fs will be looked for at run time"]);
    assert_eq!(built.stdout, "");
    launch(&sandbox, "built", "").assert_fails(1, &["later.fs"]);
    sandbox.write("later.fs", "2 .");
    assert_eq!(
        Seen::of_command(Command::new(sandbox.path("built")).current_dir(sandbox.path(""))).stdout,
        "1 2 "
    );
}

#[test]
fn a_damaged_executable_says_so() {
    let sandbox = Sandbox::with(&[("a.mon", "puts(\"fine\")")]);
    assert_eq!(sandbox.lockstep("build a.mon -o built").status, 0);
    let whole = fs::read(sandbox.path("built")).unwrap();
    let runtime = fs::metadata(env!("CARGO_BIN_EXE_lockstep")).unwrap().len() as usize;
    assert!(whole.len() < runtime + 1024);

    let flipped = |at: usize| [&whole[..at], &[!whole[at]], &whole[at + 1..]].concat();
    let cut = |length: usize| whole[..length].to_vec();
    for bytes in [cut(whole.len() - 1), cut(runtime), flipped(runtime + 40), flipped(runtime - 1)] {
        // A file that this process had open for writing could be inherited by another test's child, and be busy.
        sandbox.write("damaged", bytes);
        Command::new("cp").args(["damaged", "built"]).current_dir(sandbox.path("")).assert().success();
        let seen = launch(&sandbox, "built", "");
        seen.assert_fails(2, &["damaged"]);
        assert_eq!(seen.stdout, "");
    }
}

#[test]
fn a_build_that_is_refused_writes_nothing() {
    let sandbox =
        Sandbox::with(&[("bad.mon", "let = 1"), ("a.fs", "include b.fs"), ("b.fs", "1 ."), ("old", "old")]);
    sandbox.lockstep("build bad.mon -o old").assert_fails(2, &["bad.mon:1:5"]);
    sandbox.lockstep("build a.fs -o a.fs").assert_fails(2, &["it is an input"]);
    sandbox.lockstep("build a.fs -o ./b.fs").assert_fails(2, &["it is an input"]);
    let contents = ["old", "a.fs", "b.fs"].map(|name| fs::read_to_string(sandbox.path(name)).unwrap());
    assert_eq!(contents, ["old", "include b.fs", "1 ."]);
}
