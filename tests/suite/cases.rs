//! Runs the files in tests/cases.
//!
//! A case is `=== name`, the program, `--- status [text that the error must hold]`, and then the output.

use std::fs;

use lockstep::Language;
use lockstep::internal::Harness;

use crate::support::{project_path, run_with};

/// The output without white space at the ends of its lines, or blank lines at its end.
fn lines(text: &str) -> Vec<&str> {
    text.trim_end().lines().map(str::trim_end).collect()
}

/// Checks every case of a file, under the conditions that `adjust` sets.
pub fn check(file: &str, language: Language, adjust: impl Fn(Harness) -> Harness) {
    let text = format!("\n{}", fs::read_to_string(project_path("tests/cases").join(file)).unwrap());
    let cases: Vec<_> = text.split("\n=== ").skip(1).collect();
    assert!(!cases.is_empty(), "{file} holds no case");
    let mut failures = Vec::new();
    for case in cases {
        let (program, verdict) = case.split_once("\n--- ").expect("a case has a `---` line");
        let (name, program) = program.split_once('\n').unwrap_or((program, ""));
        let (verdict, output) = verdict.split_once('\n').unwrap_or((verdict, ""));
        let (status, message) = verdict.split_once(' ').unwrap_or((verdict, ""));
        // The harness panics on a disagreement, and this then says where.
        println!("{file}: {name}");
        let seen = run_with(language, &format!("{program}\n"), &adjust);
        if seen.status.to_string() != status
            || lines(&seen.stdout) != lines(output)
            || !seen.stderr.to_lowercase().contains(&message.to_lowercase())
        {
            failures.push(format!("{name}: wanted `{verdict}` and {output:?}, got {seen:.300?}"));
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
