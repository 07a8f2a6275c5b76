//! Whole programs in assembly: the examples, and the faults that other virtual machines have shipped.

use std::fs;

use lockstep::Language;

use crate::cases;
use crate::support::{output, project_path, run_with, script};

#[test]
fn pitfalls() {
    cases::check("pitfalls.txt", Language::Assembly, |harness| harness.input(&b"7"[..]).hopping(40));
}

#[test]
fn fuel_runs_out_just_before_a_fault_or_at_a_call() {
    let program = "PUSH 1 CALL f PUSH 0 DIV HALT f: DUP PRINT RET";
    for fuel in 0..9 {
        let seen = run_with(Language::Assembly, program, |harness| harness.fuel(fuel));
        assert!(
            seen.stderr.contains(if fuel <= 6 { "out of fuel" } else { "division by zero" }),
            "{fuel}: {seen:?}"
        );
        assert_eq!(seen.stdout, if fuel >= 4 { "1\n" } else { "" });
    }
}

#[test]
fn procedures_call_each_other_through_a_table() {
    let program = include_str!("../fixtures/procedures.asm");
    assert!(script(Language::Assembly, program).unwrap().start().unwrap().program().structure().is_some());
    assert_eq!(output(Language::Assembly, program), "hi\n49\n");
}

#[test]
fn thousands_of_blocks_run() {
    let arm = |n: u32| format!("DUP PUSH {n} AND JZ skip{n} LOAD 0 PUSH 1 ADD STORE 0 skip{n}:\n");
    let program = format!("INPUT {} LOAD 0", (0..3000).map(arm).collect::<String>());
    assert_eq!(run_with(Language::Assembly, &program, |harness| harness.input(&b"1"[..])).stdout, "1500\n");
}

#[test]
fn examples_print_what_they_should() {
    let output = |name: &str, input: &'static str| {
        let text = fs::read_to_string(project_path(&format!("examples/{name}.asm"))).unwrap();
        let seen = run_with(Language::Assembly, &text, |harness| harness.input(input.as_bytes()));
        assert_eq!(seen.status, 0, "{}", seen.stderr);
        seen.stdout
    };
    assert_eq!(output("primes", ""), "1229\n");
    assert_eq!(output("gcd", "1071 462"), "21\n");
    assert_eq!(output("hanoi", ""), "A to C\nA to B\nC to B\nA to C\nB to A\nB to C\nA to C\n");
    let picture = output("mandelbrot", "");
    assert!(picture.lines().count() == 21 && picture.lines().eq(picture.lines().rev()), "{picture}");
    assert!(picture.lines().nth(10).unwrap().contains(&"@".repeat(40)), "{picture}");
}
