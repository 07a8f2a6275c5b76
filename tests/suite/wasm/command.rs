//! Every command on a module.

use std::fs;

use serde_json::{Value, json};

use lockstep_guest::Variant;

use super::{ENVIRONMENT, GREEDY, GREETER, LOGGER, binary};
use crate::support::{Sandbox, Seen, project_path};

fn sandbox() -> Sandbox {
    let files = [("g.wat", GREETER), ("log.wat", LOGGER), ("env.wat", ENVIRONMENT), ("greedy.wat", GREEDY)];
    let sandbox = Sandbox::with(&files);
    sandbox.write("g.wasm", binary(GREETER));
    sandbox
}

fn greeted(stdout: &str, status: u8) -> Seen {
    Seen { status, stdout: stdout.into(), stderr: "oops\n".into() }
}

#[test]
fn a_module_is_known_by_its_extension_its_magic_number_or_a_flag() {
    let sandbox = sandbox();
    sandbox.write("G.WAT", GREETER);
    sandbox.write("plain", binary(GREETER));
    sandbox.write("text", GREETER);
    sandbox.write("saved.bc", fs::read(project_path("tests/fixtures/greeter.v3.bc")).unwrap());
    assert_eq!(sandbox.lockstep("compile g.wasm -o g.bc").status, 0);
    for file in ["g.wat", "G.WAT", "g.wasm", "plain", "text --lang wasm", "g.bc", "saved.bc"] {
        assert_eq!(sandbox.lockstep(&format!("run {file} hello")), greeted("hello", 1), "{file}");
        assert_eq!(
            sandbox.lockstep(&format!("run {file} --invoke apply 0 2 -3")).stdout,
            "5\n0.1\n",
            "{file}"
        );
    }
    assert_eq!(Seen::of_command(sandbox.command("run - a").write_stdin(binary(GREETER))), greeted("a", 1));
}

#[test]
fn arguments_follow_the_file_and_options_stand_anywhere() {
    let sandbox = sandbox();
    for (arguments, first, count) in [
        ("g.wasm a --engine switch b -- c", "a", 3),
        ("--engine switch g.wasm -- --json -- x", "--json", 3),
        ("g.wasm -1", "-1", 1),
        ("-- g.wasm -v", "-v", 1),
    ] {
        assert_eq!(sandbox.lockstep(&format!("run {arguments}")), greeted(first, count), "{arguments}");
    }
    assert_eq!(sandbox.lockstep("diff -- g.wat g.wasm").stdout.lines().count(), 2);
    sandbox.lockstep("run g.wasm --verbose").assert_fails(2, &["-- --verbose"]);
}

#[test]
fn a_program_sees_only_the_variables_and_folders_that_it_is_given() {
    let sandbox = sandbox();
    assert_eq!(sandbox.lockstep("run env.wat").stdout, "");
    assert_eq!(sandbox.lockstep("run --env A=1 env.wat --env B==2 --env A=3").stdout, "B==2\0A=3\0");
    sandbox.lockstep("run env.wat --env A").assert_fails(2, &["NAME=VALUE"]);
    sandbox.lockstep("run log.wat").assert_fails(1, &["unreachable"]);
    sandbox.lockstep("run log.wat --dir nowhere::/").assert_fails(2, &["`nowhere`"]);
}

#[test]
fn diff_and_bench_ask_the_system_once() {
    let sandbox = sandbox();
    for (command, log) in [("run", "x"), ("diff", "xx"), ("bench --rounds 2", "xxx"), ("profile", "xxxx")] {
        let seen = sandbox.lockstep(&format!("{command} log.wat --dir ."));
        assert_eq!(seen.status, 0, "{seen:?}");
        assert_eq!(fs::read_to_string(sandbox.path("log")).unwrap(), log);
    }
    let seen = sandbox.lockstep("diff g.wasm -- a b");
    assert!(
        seen.status == 0 && seen.stderr.is_empty() && seen.stdout.contains("exited with status 2"),
        "{seen:?}"
    );
}

#[test]
fn json_has_the_exit_and_is_the_same_on_every_engine() {
    let sandbox = sandbox();
    let on_all = |arguments: &str| {
        let run = |Variant { engine, form }| {
            sandbox.lockstep(&format!("run --json --engine {engine} --form {form} g.wasm {arguments}"))
        };
        let expected = run(Variant::REFERENCE);
        Variant::fast().for_each(|variant| assert_eq!(run(variant), expected, "{variant}"));
        (expected.status, serde_json::from_str::<Value>(&expected.stdout).unwrap())
    };
    assert_eq!(on_all("a b"), (2, json!({ "status": "halted", "output": "a", "stack": [], "exit": 2 })));
    let (status, paused) = on_all("a --fuel 40");
    assert_eq!((status, &paused["status"], &paused["instructions"]), (1, &json!("out-of-fuel"), &json!(40)));
    let (status, trapped) = on_all("--invoke apply 1 1 0");
    assert_eq!(
        (status, &trapped["trap"]["kind"], trapped.get("stack")),
        (1, &json!("division by zero"), None)
    );
}

#[test]
fn a_trap_has_names_and_offsets_and_for_text_its_line() {
    let sandbox = sandbox();
    let offset = binary(GREETER).windows(2).position(|pair| pair == [0x6D, 0x0B]).unwrap();
    let frame = format!("in divide at {offset:#x} in the module\n  in apply at 0x");
    sandbox.lockstep("run g.wasm --invoke apply 1 1 0").assert_fails(1, &["division by zero", &frame]);
    sandbox
        .lockstep("run g.wat --invoke apply 1 1 0")
        .assert_fails(1, &["g.wat:32:6", "(i32.div_s", "in apply"]);
}

#[test]
fn a_wrong_entry_is_refused_with_what_would_be_right() {
    let sandbox = sandbox();
    sandbox.write("a.mon", "1");
    for (arguments, messages) in [
        ("run greedy.wat", &["--invoke", "`pages`, `cells`, `deep`"][..]),
        ("build greedy.wat -o out", &["--invoke"]),
        ("diff g.wat greedy.wat", &["greedy.wat", "--invoke"]),
        ("run g.wasm --invoke calls", &["no function `calls`", "`apply`"]),
        ("run g.wasm --invoke apply 1", &["3 arguments, not 1", "(i32, i32, i32) -> (i32, f32)"]),
        ("run g.wasm --invoke apply 1 2 x", &["argument 3", "`x`, is no i32"]),
        ("run a.mon --invoke f", &["WebAssembly"]),
    ] {
        let seen = sandbox.lockstep(arguments);
        seen.assert_fails(2, messages);
        assert_eq!(seen.stdout, "");
    }
}

#[test]
fn the_start_function_and_the_initialiser_run_once_before_an_export() {
    let text = r#"(global (mut i32) (i32.const 0)) (start $first)
        (func $note (param i32) (global.set 0 (i32.add (i32.mul (global.get 0) (i32.const 10)) (local.get 0))))
        (func $first (call $note (i32.const 1)))
        (func (export "_initialize") (call $note (i32.const 2)))
        (func (export "order") (result i32) (global.get 0))"#;
    assert_eq!(Sandbox::with(&[("a.wat", text)]).lockstep("run a.wat --invoke order").stdout, "12\n");
}

#[test]
fn max_memory_binds_memory_tables_and_stacks_together() {
    let sandbox = sandbox();
    sandbox.lockstep("compile greedy.wat -o greedy.bc");
    for file in ["greedy.wat", "greedy.bc"] {
        let run = |arguments: &str| sandbox.lockstep(&format!("run {file} {arguments}"));
        assert_eq!(run("--max-memory 1M --invoke pages 1").stdout, "14\n");
        assert_eq!(run("--max-memory 1M --invoke cells").stdout, "107000\n");
        run("--max-memory 1M --invoke deep 50000").assert_fails(1, &["stack overflow"]);
        assert_eq!(run("--invoke deep 50000").stdout, "50000\n");
        run("--max-memory 63K --invoke cells").assert_fails(2, &[file, "65536 bytes", "limit is 64512"]);
    }
}

#[test]
fn profile_debug_and_disasm_use_the_modules_names() {
    let sandbox = sandbox();
    let profile = sandbox.lockstep("profile g.wasm --folded out --invoke apply -- 0 5 3");
    assert!(profile.stdout.starts_with("2\n0.1\n") && profile.stdout.contains("subtract"), "{profile:?}");
    assert!(fs::read_to_string(sandbox.path("out")).unwrap().contains("\napply;subtract "));

    let commands = "break divide\nbreak 32\ncontinue\nbacktrace\nprint 0\ncontinue\ncontinue\n";
    let debug = sandbox.lockstep_with_input("debug g.wat --invoke apply -- 1 6 3", commands);
    for part in ["breakpoint 1 in divide", "in apply at g.wat:36", "0 = 1", "breakpoint 2", "2\n0.1\n"] {
        assert!(debug.stdout.contains(part), "no `{part}` in {debug:?}");
    }
    for view in ["", "--source", "--lowered"] {
        assert!(sandbox.lockstep(&format!("disasm {view} g.wasm")).stdout.contains("subtract"), "{view}");
    }
}

#[test]
#[cfg(unix)]
fn an_executable_has_its_options_and_passes_on_its_arguments() {
    let sandbox = sandbox();
    let build_and_run = |build: &str, arguments: &[&str]| {
        assert_eq!(sandbox.lockstep(&format!("build -o built {build}")).stderr, "");
        let mut command = assert_cmd::Command::new(sandbox.path("built"));
        Seen::of_command(command.args(arguments).current_dir(sandbox.path("elsewhere")))
    };
    sandbox.write("elsewhere/data/log", "");
    assert_eq!(build_and_run("g.wasm", &["--help", "--"]), greeted("--help", 2));
    assert_eq!(build_and_run("env.wat --env A=1", &[]).stdout, "A=1\0");
    assert_eq!(build_and_run("greedy.wat --max-memory 1M --invoke pages", &["1"]).stdout, "14\n");
    assert_eq!(build_and_run("g.wat --invoke apply -- 0 9", &["4"]).stdout, "5\n0.1\n");
    assert_eq!(build_and_run("log.wat --dir data", &[]).status, 0);
    assert_eq!(fs::read_to_string(sandbox.path("elsewhere/data/log")).unwrap(), "x");
}
