//! Forth's words on every engine. The programs in tests/forth check themselves.

use std::collections::HashSet;
use std::fs;

use lockstep::Language::Forth;

use crate::cases;
use crate::support::{Sandbox, agreed, output, project_path, run, run_with, script};

const PROGRAMS: [&str; 5] = ["arithmetic.fs", "memory.fs", "control.fs", "compiler.fs", "recent.fs"];

fn read(path: &str) -> String {
    fs::read_to_string(project_path(path)).unwrap()
}

/// Runs a program of assertions with inlining on and off. All of them must run, and hold.
fn check(name: &str) {
    let assertions = read(&format!("tests/forth/{name}"));
    let wanted = format!("{} held\n", assertions.matches("}t").count());
    let script = script(Forth, &(read("tests/forth/check.fs") + &assertions)).unwrap();
    for script in [script.clone(), script.without_inlining()] {
        let seen = agreed(lockstep::internal::Harness::new(script));
        assert_eq!(seen.stdout, wanted, "{}", seen.stderr);
    }
}

#[test]
fn arithmetic() {
    check("arithmetic.fs");
}

#[test]
fn memory() {
    check("memory.fs");
}

#[test]
fn control() {
    check("control.fs");
}

#[test]
fn compiler() {
    check("compiler.fs");
}

#[test]
fn words_that_gforth_lacks() {
    check("recent.fs");
}

#[test]
fn printing() {
    cases::check("forth-output.txt", Forth, |harness| harness);
}

#[test]
fn errors() {
    cases::check("forth-errors.txt", Forth, |harness| harness);
}

#[test]
fn every_word_is_tested_and_documented() {
    let others = ["tests/cases/forth-output.txt", "tests/suite/forth.rs"].map(String::from);
    let tests = PROGRAMS.map(|name| format!("tests/forth/{name}")).into_iter().chain(others);
    let (tests, manual) = (tests.map(|path| read(&path)).collect::<String>(), read("docs/forth.md"));
    let tested: HashSet<_> = tests.split_whitespace().collect();
    let missing = |word: &&str| !tested.contains(word) || !manual.contains(&format!("`{word}`"));
    assert_eq!(lockstep_forth::standard_words().filter(missing).collect::<Vec<_>>(), [""; 0]);
}

#[test]
fn standard_input() {
    let text = "key . pad 4 accept pad swap type pad 80 accept . 9 quit 0 .";
    let seen = run_with(Forth, text, |harness| harness.input(&b"Abcdefgh\nxy\r\n. source-id . key ."[..]));
    assert_eq!(seen.stdout, "65 bcde2 9 0 -1 ");
}

#[test]
fn tools() {
    let dump = output(Forth, "s\" Lockstep, in step\" dump cr");
    assert!(
        dump.contains(": 4C 6F 63 6B  73 74 65 70 - 2C 20 69 6E  20 73 74 65  Lockstep, in ste\n"),
        "{dump}"
    );
    assert!(output(Forth, ": older ; : newer ; words cr").starts_with("\nnewer older dup drop "));

    let listing = output(Forth, ": scale create , does> @ * ;\n3 scale triple  see triple see scale");
    for part in ["triple  \\ created word, test:2", "scale does>  \\ colon definition, test:1", "MUL64"] {
        assert!(listing.contains(part), "no `{part}` in:\n{listing}");
    }
    assert_eq!(listing.matches("scale does>  \\").count(), 2);
}

#[test]
fn files_are_found_beside_the_one_that_includes_them() {
    let main = "marker m  require lib/a.fs  s\" ./lib/../lib/a.fs\" required  include lib/b.fs\n\
                m  require lib/b.fs  s\" lib/throws.fs\" ' included catch . 2drop 4 .";
    let sandbox = Sandbox::with(&[
        ("app/main.fs", main),
        ("app/lib/a.fs", "1 . s\" b.fs\" included 3 ."),
        ("app/lib/b.fs", "2 ."),
        ("app/lib/throws.fs", "\n7 throw 0 ."),
    ]);
    assert_eq!(sandbox.lockstep("run app/main.fs").stdout, "1 2 3 2 2 7 4 ");
    assert_eq!(sandbox.lockstep("diff app/main.fs").status, 0);
}

#[test]
fn errors_in_included_files() {
    let sandbox =
        Sandbox::with(&[("a.fs", "\ninclude b.fs"), ("b.fs", "\n\n oops"), ("c.fs", "include c.fs")]);
    sandbox.lockstep("run a.fs").assert_fails(1, &["`oops`", "b.fs:3:2", "a.fs:2"]);
    sandbox.lockstep("run c.fs").assert_fails(1, &["does `c.fs` include itself?"]);
}

#[test]
fn no_break_spaces_part_words_and_stay_in_strings() {
    assert_eq!(output(Forth, "1\u{a0}2\t+\u{a0}. .\"\u{a0}à\u{a0}\""), "3 à\u{a0}");
}

#[test]
fn long_lines_and_deep_structures_run() {
    let text = format!(": t 7 {} {} ; t .", "dup if ".repeat(3000), "then ".repeat(3000));
    assert_eq!(output(Forth, &text), "7 ");
    run(Forth, &format!("{}oops", "( é ) ( ) ".repeat(5000))).assert_fails(1, &["1:50001"]);
}

#[test]
fn examples() {
    let hanoi = output(Forth, &read("examples/hanoi.fs"));
    assert!(hanoi.starts_with("disc 1: A to C\ndisc 2: A to B\n") && hanoi.ends_with("7 moves\n"), "{hanoi}");
    assert_eq!(output(Forth, &read("examples/infix.fs")), "25 \n-1 \n42 \n");
}

#[test]
fn listings_have_the_words_that_nothing_calls() {
    let sandbox = Sandbox::with(&[("a.fs", "1 2 + drop  : unused-word dup * ;  3 constant three")]);
    for command in ["disasm a.fs", "disasm --lowered a.fs"] {
        let listing = sandbox.lockstep(command).stdout;
        assert!(listing.contains("unused-word:") && listing.contains("three:"), "{listing}");
    }
}
