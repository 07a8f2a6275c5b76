//! Forth's words on every engine. The programs in tests/forth check themselves.

use std::collections::HashSet;
use std::fs;

use lockstep::Language::Forth;
use lockstep_guest::Setup;
use lockstep_harness::Harness;
use lockstep_host::Folder;

use crate::cases;
use crate::support::{Sandbox, agreed, output, project_path, run, run_with, script};

const PROGRAMS: [&str; 11] = [
    "arithmetic.fs",
    "memory.fs",
    "control.fs",
    "compiler.fs",
    "float.fs",
    "locals.fs",
    "search.fs",
    "returns.fs",
    "gforth.fs",
    "files.fs",
    "recent.fs",
];

fn read(path: &str) -> String {
    fs::read_to_string(project_path(path)).unwrap()
}

/// Runs a program of assertions with inlining on and off. All of them must run, and hold.
fn check(name: &str) {
    let assertions = read(&format!("tests/forth/{name}"));
    let wanted = format!("{} held\n", assertions.matches("}t").count());
    let script = script(Forth, &(read("tests/forth/check.fs") + &assertions)).unwrap();
    for script in [script.clone(), script.without_inlining()] {
        let (sandbox, mut setup) = (Sandbox::with(&[]), Setup::default());
        setup.grants.folders.push(Folder { host: sandbox.path(""), guest: ".".into() });
        let seen = agreed(Harness::new(script).setup(setup));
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
fn floats() {
    check("float.fs");
}

#[test]
fn locals() {
    check("locals.fs");
}

#[test]
fn word_lists() {
    check("search.fs");
}

#[test]
fn return_addresses() {
    check("returns.fs");
}

#[test]
fn words_of_gforth() {
    check("gforth.fs");
}

#[test]
fn files() {
    check("files.fs");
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
    let (tests, manual) = (
        tests.map(|path| read(&path)).collect::<String>(),
        read("docs/forth.md").replace("<code>locals&#124;</code>", "`locals|`"),
    );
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
fn standard_input_as_a_file_and_as_keys() {
    let text = "pad 9 stdin read-line . . . key? . pad 2 stdin read-file . . ekey . \
        create keys k-up , k-down , k-right , k-left , k-home , k-end , k-insert , k-delete , k-prior , k-next , \
        k-f1 , k-f2 , k-f3 , k-f4 , k-f5 , k-f6 , k-f7 , k-f8 , k-f9 , k-f10 , k-f11 , k-f12 , \
        k-up k-ctrl-mask or , 'x' k-alt-mask or , \
        : all true 24 0 do ekey keys i cells + @ = and loop ; all . ekey? . pad 1 stdin read-file 2drop stdin file-eof? .";
    let keys =
        "[A [B [C [D [H [F [2~ [3~ [5~ [6~ OP OQ OR OS [15~ [17~ [18~ [19~ [20~ [21~ [23~ [24~ [1;5A x";
    let input = format!("one\r\nabc\x1b{}", keys.replace(' ', "\x1b"));
    let seen = run_with(Forth, text, |harness| harness.input(std::io::Cursor::new(input.into_bytes())));
    assert_eq!(seen.stdout, "0 -1 3 -1 0 2 99 -1 0 -1 ");
}

#[test]
#[cfg(unix)]
fn on_a_terminal_key_does_not_wait_for_enter() {
    let sandbox = Sandbox::with(&[("a.fs", ": ask begin key? until key ; .( ready) ask . key . cr")]);
    let mut command = std::process::Command::new(env!("CARGO_BIN_EXE_lockstep"));
    command.arg("run").arg(sandbox.path("a.fs"));
    let mut terminal = rexpect::session::spawn_command(command, Some(60_000)).unwrap();
    terminal.exp_string("ready").unwrap();
    for (key, code) in [("z", "122"), ("a", "97")] {
        terminal.send(key).and_then(|_| terminal.flush()).unwrap();
        terminal.exp_string(code).unwrap();
    }
}

#[test]
fn the_command_gives_arguments_variables_and_folders_and_takes_a_status() {
    let text = "require b.fs needs b.fs  argc ? 0 arg type next-arg type 1 arg type s\" V\" getenv type \
                s\" log\" w/o create-file throw s\" once\" rot write-file throw 3 (bye) 4 .";
    let sandbox = Sandbox::with(&[("a.fs", text), ("lib/b.fs", "1 .")]);
    let seen = sandbox.lockstep("run a.fs --include lib --dir . --env V=v x y");
    assert_eq!((seen.status, seen.stdout.as_str()), (3, "1 3 a.fsxyv"));
    assert_eq!(sandbox.lockstep("diff a.fs --include lib --dir .").status, 0);
    assert_eq!(fs::read_to_string(sandbox.path("log")).unwrap(), "once");
    sandbox.lockstep("run a.fs --include lib").assert_fails(1, &["`log`", "--dir"]);
    sandbox.lockstep("run a.fs").assert_fails(1, &["cannot read `b.fs`", "--include"]);
}

#[test]
fn memory_grows_only_to_its_limit() {
    let sandbox = Sandbox::with(&[("a.fs", "1 here 1000000 + ! 9999999 allocate . 1 here 9000000 + !")]);
    let seen = sandbox.lockstep("run a.fs --max-memory 4M");
    assert_eq!((seen.status, seen.stdout.as_str()), (1, "-59 "));
}

#[test]
fn a_tracer_writes_to_standard_error() {
    let seen = Sandbox::with(&[("a.fs", ": t 1 ~~ ; t\n-2 ~~ . .")]).lockstep("run a.fs");
    assert_eq!((&*seen.stdout, &*seen.stderr), ("-2 1 ", "\na.fs:1:<1> 1 \n\na.fs:2:<2> 1 -2 \n"));
}

#[test]
fn the_cursor() {
    assert_eq!(output(Forth, "hex 1 A at-xy bell page "), "\x1b[11;2H\x07\x1b[2J\x1b[1;1H");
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

#[test]
fn a_lowered_listing_knows_how_large_memory_has_grown() {
    let sandbox = Sandbox::with(&[("a.fs", "variable v  : get v @ ;")]);
    let listing = sandbox.lockstep("disasm --lowered a.fs").stdout;
    assert!(listing.contains("= memory64[131072]"), "{listing}");
}

/// Interpreters do such chains in one handler or one closure, and keep the results within them in registers.
#[test]
fn each_short_chain_of_float_operations_gives_the_right_bits() {
    const ODD_NAN: u64 = 0x7FF8_0000_0000_0123;
    type Operator = fn(f64, f64) -> f64;
    let operators: [(&str, Operator); 4] =
        [("f+", |a, b| a + b), ("f-", |a, b| a - b), ("fswap f-", |a, b| b - a), ("f*", |a, b| a * b)];
    for first in [0.1, f64::from_bits(ODD_NAN)] {
        let mut text = format!("create data {} , 3e f, 7e f, 0 , variable at  data at !\n", first.to_bits());
        let mut expected = String::new();
        let operands = [("x", 3.0), ("2.5e", 2.5), ("p 16 + f@", 7.0), ("x x f*", 9.0)];
        for (operand, value) in operands {
            for ((one, f), (other, g)) in operators.iter().flat_map(|one| operators.map(|other| (one, other)))
            {
                text += &format!(
                    ":noname at @ {{ p }} p 8 + f@ {{ f: x }} {operand} p f@ x {one} {other} p 24 + f! ; execute data 24 + @ .\n"
                );
                let result = g(value, f(first, 3.0));
                expected +=
                    &format!("{} ", if result.is_nan() { 0x7FF8 << 48 } else { result.to_bits() as i64 });
            }
        }
        assert_eq!(output(Forth, &text).trim(), expected.trim());
    }
}
