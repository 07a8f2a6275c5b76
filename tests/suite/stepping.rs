//! `run --trace`, `profile` and `debug`.

use std::fs;

use crate::support::Sandbox;

const ASSEMBLY: &str =
    "main: PUSH 3\nagain: CALL less\nDUP JNZ again\nBREAK\nHALT\nless: PUSH 1 SUB\nDUP STORE 4\nRET\n";
const MONKEY: &str = "\
let fib = fn(n) {
  if (n < 2) { return n; }
  let a = fib(n - 1);
  a + fib(n - 2)
};

let i = 0;
while (i < 2) {
  puts(fib(i + 3));
  i = i + 1;
}
";
const FORTH: &str =
    "variable sum\n: square dup * ;\n: squares 0 do\n  i square sum +!\nloop ;\n3 squares\nsum @ .\n";

fn sandbox() -> Sandbox {
    Sandbox::with(&[("a.asm", ASSEMBLY), ("a.mon", MONKEY), ("a.fs", FORTH)])
}

/// Checks that lines holding these texts come in this order. Runs of spaces count as one.
#[track_caller]
fn assert_lines(text: &str, wanted: &[&str]) {
    let mut lines = text.lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" "));
    for wanted in wanted {
        assert!(lines.any(|line| line.contains(wanted)), "no `{wanted}` in its place in:\n{text}");
    }
}

fn debug(file: &str, commands: &str) -> String {
    let seen = sandbox().lockstep_with_input(&format!("debug {file}"), &commands.replace("; ", "\n"));
    assert_eq!((seen.status, seen.stderr.as_str()), (0, ""));
    seen.stdout
}

#[test]
fn a_trace_leaves_the_run_as_it_was() {
    let sandbox = sandbox();
    for arguments in ["a.asm", "a.mon", "a.fs", "a.mon --json", "a.asm --json --fuel 7"] {
        let [plain, traced] =
            ["", "--trace"].map(|flag| sandbox.lockstep(&format!("run {arguments} {flag}")));
        assert_eq!((plain.status, plain.stdout), (traced.status, traced.stdout));
    }
}

#[test]
fn a_trace_shows_each_instruction_or_word_with_the_stack() {
    let sandbox = sandbox();
    let trace = |file: &str| sandbox.lockstep(&format!("run --trace {file}")).stderr;
    assert_eq!(trace("a.asm").lines().count(), 27);
    assert_lines(&trace("a.asm"), &["a.asm:1 0000 PUSH 3 []", "a.asm:6 0023 SUB [3, 1]", "HALT [0]"]);
    assert_lines(&trace("a.mon"), &["; fib [3]", "a.mon:2", "VLT [3, 3, 2]", "; puts [2]"]);
    assert_lines(
        &trace("a.fs"),
        &["a.fs:6 squares [3]", "a.fs:4 square [2]", "a.fs:2 * [2, 2]", "a.fs:7 . [5]"],
    );
}

#[test]
fn a_profile_counts_functions_lines_opcodes_and_pairs() {
    let sandbox = sandbox();
    let report = sandbox.lockstep("profile a.asm --folded a.folded").stdout;
    let functions = ["27 instructions", "15 55.6% 15 3 less a.asm:6", "12 44.4% 27 1 main a.asm:1"];
    assert_lines(&report, &functions);
    assert_lines(&report, &["6 22.2% a.asm:3 DUP JNZ again", "6 22.2% DUP", "3 11.1% PUSH SUB"]);
    assert_eq!(fs::read_to_string(sandbox.path("a.folded")).unwrap(), "main 12\nmain;less 15\n");
    assert_lines(&sandbox.lockstep("profile a.mon").stdout, &["2", "3", "14 fib a.mon:1"]);
    assert_lines(
        &sandbox.lockstep("profile a.fs --top 99").stdout,
        &["run compiled word", "3 1 square", "1 0 squares"],
    );
}

#[test]
fn a_profile_says_what_share_each_tier_runs() {
    let sandbox = Sandbox::with(&[("a.asm", "INPUT again: PUSH 1 SUB DUP JNZ again")]);
    let cold = |rounds| {
        let report = sandbox.lockstep_with_input("profile a.asm", rounds).stdout;
        let (_, line) = report.split_once("in the tiered form, ").unwrap();
        line.split_once('%').unwrap().0.parse::<f64>().unwrap()
    };
    assert_eq!(cold("10"), 100.0);
    assert!((0.1..5.0).contains(&cold("50000")));
}

#[test]
fn a_forth_line_is_charged_for_the_standard_words_that_it_calls() {
    let sandbox = Sandbox::with(&[("a.fs", ": f\n1 dup drop drop\n;\nf 1 drop")]);
    // A push, three calls that take three instructions each, and a return. The last `drop` is no part of `f`.
    let wanted = ["17 instructions, with no word inlined", "11 64.7% a.fs:2 1 dup drop drop"];
    assert_lines(&sandbox.lockstep("profile a.fs").stdout, &wanted);
}

#[test]
fn a_profile_follows_throws_traps_and_deep_recursion() {
    let sandbox = Sandbox::with(&[
        ("throw.fs", ": a 1 throw ; : b a ; : c ; : d ['] b catch drop c ; d d"),
        ("deep.asm", ".returns 5000\nf: CALL g\ng: CALL f"),
    ]);
    assert_eq!(sandbox.lockstep("profile throw.fs --folded out").status, 0);
    assert_lines(&fs::read_to_string(sandbox.path("out")).unwrap(), &["d;c 2"]);

    let seen = sandbox.lockstep("profile deep.asm --folded out");
    seen.assert_fails(1, &["return stack overflow"]);
    assert_lines(&seen.stdout, &["5000 instructions", "2500 50.0% 5000 2501 f"]);
    let folded = fs::read_to_string(sandbox.path("out")).unwrap();
    let counts: Vec<u64> =
        folded.lines().map(|line| line.rsplit_once(' ').unwrap().1.parse().unwrap()).collect();
    assert_eq!((counts.len(), counts.iter().sum()), (128, 5000));
}

#[test]
fn the_debugger_stops_at_functions_and_shows_variables() {
    let session = debug(
        "a.mon",
        "break fib; continue; print n; continue; print n; backtrace; delete 1; finish; print; quit",
    );
    let stop = "2 | if (n < 2) { return n; }";
    let calls = ["in fib at a.mon:2", "in fib at a.mon:3", "in <main> at a.mon:9"];
    assert_lines(
        &session,
        &[&[stop, "n = 3", stop, "n = 2"], &calls[..], &["a = 1", "n = 3", "i = 0"]].concat(),
    );
}

#[test]
fn next_goes_over_a_call_and_step_goes_into_it() {
    let lines = |commands| -> Vec<u32> {
        debug("a.mon", commands)
            .lines()
            .filter_map(|line| line.split_once(" | ")?.0.trim().parse().ok())
            .collect()
    };
    assert_eq!(lines("next; next; next; next; next"), [1, 7, 8, 9, 10, 8]);
    assert_eq!(lines("break 9; continue; step; step; next; next"), [1, 9, 2, 3, 4, 9]);
    assert_eq!(lines("break 6; break a.mon:10; continue; continue; continue; continue"), [1, 7, 10, 10]);
}

#[test]
fn the_debugger_stops_at_offsets_and_at_break_instructions() {
    let session =
        debug("a.asm", "break @23; continue; stack; instruction; stack; delete; continue; print 4; continue");
    assert_lines(&debug("a.asm", "step"), &["offset 5: CALL 18 (less)"]);
    assert_lines(
        &session,
        &["offset 23: SUB", "stack: [3, 1]", "stack: [2]", "BREAK in again", "4 = 0", "has ended"],
    );
}

#[test]
fn the_debugger_finds_forth_words_and_lines_before_they_are_compiled() {
    let session = debug(
        "a.fs",
        "break SQUARE; break 7; continue; continue; stack; backtrace; delete 1; continue; print sum",
    );
    assert_lines(
        &session,
        &["breakpoint 1 in square", "stack: [1]", "in squares at a.fs:4", "7 | sum @ .", "sum = 5"],
    );
    assert_lines(
        &debug("a.fs", "break 4; continue; continue; stack"),
        &["breakpoint 1 in squares", "side stack: [3, 1]"],
    );
}

#[test]
fn a_mistaken_command_does_not_end_the_session() {
    let seen = sandbox()
        .lockstep_with_input("debug a.mon", "frob\nbreak 99\nbreak @1\nbreak nobody\nprint x\ncontinue\n");
    seen.assert_fails(
        0,
        &["no command `frob`", "no code at or after a.mon:99", "no instruction", "`nobody`", "`x`"],
    );
    assert_lines(&seen.stdout, &["2", "3", "the program has ended"]);
}

#[test]
fn a_program_reads_its_input_between_commands_and_can_be_examined_after_a_trap() {
    let sandbox = Sandbox::with(&[("a.mon", "let f = fn(text) { 1 / int(text) };\nf(input())")]);
    let seen = sandbox.lockstep_with_input("debug a.mon", "continue\n0\nprint text\nstep\n");
    seen.assert_fails(1, &["division by zero"]);
    assert_lines(&seen.stdout, &["text = 0", "cannot go on"]);
}

#[test]
fn the_debugger_shows_forths_interpreter_and_explains_a_bare_print() {
    let session = debug("a.fs", "break square; continue; backtrace");
    assert_lines(&session, &["in squares at a.fs:4", "in <interpreter> at a.fs:"]);
    let sandbox = Sandbox::with(&[("a.fs", "1 .")]);
    sandbox.lockstep_with_input("debug a.fs", "print\n").assert_fails(0, &["`print NAME`"]);
}

#[test]
fn a_breakpoint_in_a_forth_definition_waits_until_the_word_runs() {
    let session = debug("a.fs", "break 2; continue");
    assert!(session.contains("breakpoint 1 in square") && !session.contains("in ;"), "{session}");
    let seen = sandbox().lockstep_with_input("debug a.fs", "break 8\nstep 3\n");
    seen.assert_fails(0, &["a.fs has no line 8", "`step` takes no argument"]);
}

#[cfg(unix)]
#[test]
fn at_a_terminal_ctrl_c_stops_the_program_and_not_the_debugger() {
    let sandbox = Sandbox::with(&[("a.mon", "let n = 111 * 3;\nputs(n);\nwhile (true) { }")]);
    let exchanges = [
        ("(debug) ", "continue\n"),
        ("333\r", "\x03"),
        ("interrupted in <main>", "print n\n"),
        ("n = 333", "quit\n"),
    ];
    sandbox.converse("xterm", "debug a.mon", &exchanges);
}
