//! Runs the files in tests/cases.
//!
//! A case is `=== name`, the program, `--- status [text that the error must hold]`, and then the output.

use std::fs;

use lockstep::Language;
use lockstep_harness::{Contender, Harness};

use crate::support::{project_path, run_with, script};

/// Unoptimised engines are compared on this much of a long case, and the reference alone finishes it.
/// A release build compares them on all of it.
const DEBUG_FUEL: Option<u64> = if cfg!(debug_assertions) { Some(300_000) } else { None };

/// The output without white space at the ends of its lines, or blank lines at its end.
fn lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().map(str::trim_end).collect()
}

struct Case {
    name: String,
    program: String,
    status: u8,
    message: String,
    output: String,
}

fn cases(file: &str) -> Vec<Case> {
    let text = format!("\n{}", fs::read_to_string(project_path("tests/cases").join(file)).unwrap());
    let split = |text: &str, at: char| {
        text.split_once(at).map_or((text.into(), String::new()), |(a, b)| (a.to_owned(), b.to_owned()))
    };
    let parse = |case: &str| {
        let (program, verdict) = case.split_once("\n--- ").expect("a case has a `---` line");
        let ((name, program), (verdict, output)) = (split(program, '\n'), split(verdict, '\n'));
        let (status, message) = split(&verdict, ' ');
        Case { name, program: program + "\n", status: status.parse().unwrap(), message, output }
    };
    let cases: Vec<_> = text.split("\n=== ").skip(1).map(parse).collect();
    assert!(!cases.is_empty(), "{file} holds no case");
    cases
}

/// Checks every case of a file, under the conditions that `adjust` sets.
pub fn check(file: &str, language: Language, adjust: impl Fn(Harness) -> Harness) {
    let mut failures = Vec::new();
    for Case { name, program, status, message, output } in cases(file) {
        // The harness panics on a disagreement, and this then says where.
        println!("{file}: {name}");
        let mut seen = run_with(language, &program, |harness| adjust(harness).fuel(DEBUG_FUEL));
        if seen.stderr == "out of fuel" {
            seen = run_with(language, &program, |harness| adjust(harness).only([]));
        }
        if seen.status != status
            || lines(&seen.stdout) != lines(&output)
            || !seen.stderr.to_lowercase().contains(&message.to_lowercase())
        {
            failures
                .push(format!("{name}: wanted status {status}, {message:?} and {output:?}, got {seen:?}"));
        }
    }
    assert!(failures.is_empty(), "{}", failures.join("\n"));
}

#[test]
fn assembly() {
    check("asm.txt", Language::Assembly, |harness| harness);
}

#[test]
fn monkey() {
    check("mon.txt", Language::Monkey, |harness| harness);
}

#[test]
fn forth() {
    check("fs.txt", Language::Forth, |harness| harness);
}

/// Some cases run for long, and the start of each shows as much as all of it would.
fn check_start(file: &str, language: Language, adjust: impl Fn(Harness) -> Harness) {
    for case in cases(file) {
        if let Ok(script) = script(language, &case.program) {
            adjust(Harness::new(script).fuel(20_000))
                .check()
                .unwrap_or_else(|error| panic!("{}: {error}", case.name));
        }
    }
}

#[test]
fn a_run_that_changes_engine_every_few_instructions_ends_as_an_uninterrupted_one() {
    for (file, language) in
        [("asm.txt", Language::Assembly), ("mon.txt", Language::Monkey), ("fs.txt", Language::Forth)]
    {
        check_start(file, language, |harness| harness.only([3, 40].map(Contender::hopping)));
    }
}

#[test]
fn engines_agree_when_every_allocation_collects() {
    check_start("mon.txt", Language::Monkey, Harness::collecting_eagerly);
}
