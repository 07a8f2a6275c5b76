//! The listings in docs/tour.md are what the command prints.

use std::fs;

use crate::support::{Sandbox, project_path};

fn words(text: &str) -> Vec<Vec<&str>> {
    text.lines().map(|line| line.split_whitespace().collect()).collect()
}

/// Checks that the lines of the first listing under a heading come in the output of `disasm`, in their order.
fn check(heading: &str, options: &str) {
    let read = |path| fs::read_to_string(project_path(path)).unwrap();
    let tour = read("docs/tour.md");
    let listing = tour
        .split_once(heading)
        .and_then(|(_, rest)| rest.split("```").nth(1)?.strip_prefix("text\n"))
        .unwrap();
    let sandbox = Sandbox::with(&[("squares.asm", &read("examples/squares.asm"))]);
    let printed = sandbox.lockstep(&format!("disasm {options} squares.asm")).stdout;
    let mut lines = words(&printed).into_iter();
    for wanted in words(listing) {
        // Machine code is printed after its offset.
        assert!(
            lines.any(|line| line.ends_with(&wanted)),
            "no `{}` in its place in:\n{printed}",
            wanted.join(" ")
        );
    }
}

#[test]
fn the_bytecode() {
    check("# A tour", "");
}

#[test]
fn the_lowered_forms() {
    check("## The stack form", "--lowered --form stack");
    check("## The register form", "--lowered");
}

#[test]
#[cfg(jit)]
fn the_machine_code() {
    check("## The JIT", "--native");
}
