//! `lockstep repl`, with input from a pipe and from a terminal.

use lockstep::Engine;

use crate::support::{Sandbox, Seen};

/// What a session gives, which must be the same on every engine.
fn session(language: &str, input: &str) -> Seen {
    let sandbox = Sandbox::with(&[("library.fs", ": triple 3 * ;")]);
    let on = |engine| {
        sandbox.lockstep_with_input(&format!("repl --lang {language} --engine {engine} --max-heap 1M"), input)
    };
    let expected = on(Engine::Reference);
    for &engine in &Engine::ALL[1..] {
        assert_eq!(on(engine), expected, "{engine}");
    }
    expected
}

#[test]
fn monkey_input_goes_on_over_lines_and_values_are_printed() {
    let seen =
        session("monkey", "let f = fn(x) {\r\n  x *\n  2\n};\n\nf(21)\nputs(\"two\nlines\")\n[f(1),\n null]");
    assert_eq!(seen, Seen { status: 0, stdout: "42\ntwo\nlines\n[2, null]\n".into(), stderr: String::new() });
}

#[test]
fn monkey_state_outlives_every_kind_of_error() {
    let input = "let n = 1; let bump = fn() { n = n + 1; n / zero };\nlet = 5\nbump()\nlet zero = 0; bump()\n\
                 fn() { let s = \"x\"; while (true) { s = s + s } }()\nlet f = fn() { f() }; f()\nzero = 1; bump()\n[1,";
    let seen = session("monkey", input);
    let errors = [
        "<input 2>:1:5",
        "not found: zero",
        "in bump at <input 1>:1:43",
        "out of memory",
        "stack overflow",
        "never closed",
    ];
    seen.assert_fails(0, &errors);
    assert_eq!(seen.stdout, "4\n");
}

#[test]
fn a_function_that_has_run_hot_sees_a_later_definition() {
    let input = "let g = fn() { 1 }; let f = fn() { let s = 0; let i = 0; while (i < 3000) { s = s + g(); i = i + 1 } s }\n\
                 f()\nlet g = fn() { 0.5 }\nf()\n";
    assert_eq!(session("monkey", input).stdout, "3000\n1500.0\n");
}

#[test]
fn a_program_reads_the_lines_after_its_own() {
    assert_eq!(session("monkey", "let name = input()\nnot code\nname + \"!\"\n").stdout, "not code!\n");
    assert_eq!(
        session("forth", "pad 80 accept\nnot code\npad swap type\n").stdout.trim_end().lines().last(),
        Some("not code")
    );
}

#[test]
fn forth_keeps_its_stack_until_an_error_and_its_words_after_one() {
    let input = "include library.fs\n: f\n  triple 1+ ;\n2 f\n.\n5 nonsense\ndepth .\n: g 1 0 / ; g\n1 f .\nbye\n9 .\n";
    let seen = session("forth", input);
    seen.assert_fails(0, &["nonsense", "division by zero"]);
    assert_eq!(seen.stdout, "7 0 4 ");
    session("forth", ": open 1").assert_fails(0, &["ended inside a definition"]);
}

#[test]
#[cfg(unix)]
fn ctrl_c_stops_a_loop_on_every_engine() {
    use std::io::{Read, Write};
    use std::process::{Command, Stdio};

    // The loop starts once more has been printed than any buffer holds, so output shows that the input is running.
    let monkey = "let n = 42; puts(array(20000, 0)); while (true) { }\nn\n";
    let forth = "42 constant n : spin 20000 spaces begin again ; spin\nn . cr\n";
    for (language, input) in [("monkey", monkey), ("forth", forth)] {
        for engine in Engine::ALL {
            let mut command = Command::new(env!("CARGO_BIN_EXE_lockstep"));
            command.args(["repl", "--lang", language, "--engine", engine.name()]);
            let mut child =
                command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
            child.stdin.take().unwrap().write_all(input.as_bytes()).unwrap();
            child.stdout.as_mut().unwrap().read_exact(&mut [0; 16_000]).unwrap();
            assert!(
                Command::new("sh")
                    .arg("-c")
                    .arg(format!("kill -INT {}", child.id()))
                    .status()
                    .unwrap()
                    .success()
            );
            let output = child.wait_with_output().unwrap();
            let [stdout, stderr] =
                [&output.stdout, &output.stderr].map(|bytes| String::from_utf8_lossy(bytes));
            assert!(
                output.status.success() && stderr.contains("interrupted"),
                "{language} on {engine}: {stderr}"
            );
            assert!(stdout.trim_end().ends_with("42"), "{language} on {engine}");
        }
    }
}

#[test]
#[cfg(unix)]
fn a_terminal_has_editing_ctrl_c_and_a_history_that_lasts() {
    let sandbox = Sandbox::with(&[]);
    let converse = |exchanges: &[(&str, &str)]| sandbox.converse("xterm", "repl", exchanges);
    let [ctrl_c, ctrl_d, up, left] = ["\x03", "\x04", "\x1b[A", "\x1b[D"];
    converse(&[
        (">> ", "puts(111 * 3); while (true) { }\r"),
        ("333", ctrl_c),
        ("interrupted", ""),
        (">> ", "[111 *\r"),
        (".. ", &format!("]{left}4\r")),
        ("[444]", ""),
        (">> ", ctrl_d),
    ]);
    converse(&[(">> ", &format!("{up}\r")), ("[444]", ""), (">> ", ctrl_d)]);
}
