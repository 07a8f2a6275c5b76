//! The commands `run`, `diff`, `compile`, `disasm` and `engines`, as a user calls them.

use std::fs;
use std::io::Read;
use std::process::{Command, Stdio};

use lockstep::Engine;
use lockstep_guest::Variant;
use serde_json::{Value, json};

use crate::support::{Sandbox, Seen};

const SUM: &str = "PUSH 7\nPRINT\nPUSH 40\nPUSH 2\nADD\n";
const DIVIDE: &str = "main: PUSH 1\n  CALL half\n  HALT\nhalf: PUSH 0\n  DIV\n  RET\n";
const ENDLESS: &str = "again: PUSH 1\nPRINT\nJMP again\n";

fn sandbox() -> Sandbox {
    Sandbox::with(&[("sum.asm", SUM), ("divide.asm", DIVIDE), ("endless.asm", ENDLESS)])
}

fn success(stdout: &str) -> Seen {
    Seen { status: 0, stdout: stdout.into(), stderr: String::new() }
}

#[test]
fn run_prints_the_output_and_then_the_result_on_every_engine() {
    let sandbox = sandbox();
    for Variant { engine, form } in Variant::all() {
        assert_eq!(
            sandbox.lockstep(&format!("run sum.asm --engine {engine} --form {form}")),
            success("7\n42\n")
        );
    }
}

#[test]
fn the_language_comes_from_the_extension_in_any_case_or_from_lang() {
    let sandbox = Sandbox::with(&[("SUM.ASM", SUM), ("sum.txt", SUM)]);
    assert_eq!(sandbox.lockstep("run SUM.ASM"), success("7\n42\n"));
    assert_eq!(sandbox.lockstep("run sum.txt --lang asm"), success("7\n42\n"));
    assert_eq!(sandbox.lockstep_with_input("run - --lang asm", SUM), success("7\n42\n"));
    sandbox.lockstep("run sum.txt").assert_fails(2, &["sum.txt", "extension"]);
    sandbox.lockstep_with_input("run -", SUM).assert_fails(2, &["--lang"]);
}

#[test]
fn bad_usage_and_missing_files_have_status_2() {
    let sandbox = sandbox();
    sandbox.lockstep("run absent.asm").assert_fails(2, &["cannot read absent.asm"]);
    sandbox.lockstep("run sum.asm --engine turbo").assert_fails(2, &["turbo", "reference"]);
    sandbox.lockstep("run sum.asm --max-heap lots").assert_fails(2, &["such as 64M"]);
    sandbox.lockstep("run sum.asm --max-heap 99999999999G").assert_fails(2, &["limit is 32G"]);
    sandbox.lockstep("").assert_fails(2, &["Usage"]);
}

#[test]
fn every_mistake_in_a_source_is_shown_with_its_line() {
    let seen = Sandbox::with(&[("bad.asm", "PUSH 1\nPRINT\n  FROB\nJMP nowhere\n")]).lockstep("run bad.asm");
    seen.assert_fails(2, &["bad.asm:3:3", "3 |   FROB", "^^^^", "bad.asm:4:5", "nowhere"]);
    assert_eq!(seen.stdout, "");
    assert!(!seen.stderr.contains('\x1b'), "a pipe gets no colour");
}

#[test]
fn a_trap_shows_its_line_and_a_backtrace() {
    let wanted =
        ["division by zero", "divide.asm:5:3", "5 |   DIV", "in half at", "in main at divide.asm:2:3"];
    sandbox().lockstep("run divide.asm").assert_fails(1, &wanted);
}

#[test]
fn a_long_backtrace_is_shortened() {
    let sandbox = Sandbox::with(&[("self.asm", "f: CALL f"), ("pair.asm", "f: CALL g\ng: CALL f")]);
    sandbox.lockstep("run self.asm").assert_fails(1, &["return stack overflow", "257 times"]);
    let seen = sandbox.lockstep("run pair.asm");
    seen.assert_fails(1, &["241 more calls"]);
    assert!(seen.stderr.lines().count() < 30);
}

#[test]
fn fuel_stops_a_run_exactly() {
    let seen = sandbox().lockstep("run endless.asm --fuel 5");
    seen.assert_fails(1, &["out of fuel after 5 instructions", "endless.asm:3:1"]);
    assert_eq!(seen.stdout, "1\n1\n");
}

#[test]
fn json_describes_each_kind_of_ending() {
    let sandbox = sandbox();
    let trap = json!({"kind": "division by zero", "message": "division by zero", "offset": 16, "line": 5});
    for (arguments, status, wanted) in [
        ("sum.asm", 0, json!({"status": "halted", "output": "7\n", "stack": [42]})),
        (
            "sum.asm --fuel 4",
            1,
            json!({"status": "out-of-fuel", "output": "7\n", "stack": [40, 2], "instructions": 4}),
        ),
        (
            "divide.asm --fuel 9",
            1,
            json!({"status": "trapped", "output": "", "instructions": 3, "trap": trap}),
        ),
    ] {
        for Variant { engine, form } in Variant::all() {
            let seen = sandbox.lockstep(&format!("run --json {arguments} --engine {engine} --form {form}"));
            assert_eq!((seen.status, seen.stderr.as_str()), (status, ""));
            assert_eq!(serde_json::from_str::<Value>(&seen.stdout).unwrap(), wanted);
        }
    }
}

#[test]
fn a_closed_pipe_ends_the_run_quietly() {
    let sandbox = sandbox();
    let mut command = Command::new(env!("CARGO_BIN_EXE_lockstep"));
    command.arg("run").arg(sandbox.path("endless.asm")).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), vec![]));
}

#[test]
fn diff_succeeds_when_engines_agree_on_any_ending() {
    let sandbox = sandbox();
    sandbox.write("echo.asm", "INPUT\nINPUT\nADD\n");
    let seen =
        sandbox.lockstep_with_input("diff echo.asm divide.asm endless.asm echo.asm --fuel 100", "3 4\n");
    let endings: Vec<_> = seen.stdout.lines().map(|line| line.split_once("agree: ").unwrap().1).collect();
    let halted = "halted after 3 instructions";
    let trapped = "trapped after 3 instructions (division by zero)";
    assert_eq!(
        (seen.status, endings),
        (0, vec![halted, trapped, "out of fuel after 100 instructions", halted])
    );
}

#[test]
fn a_compiled_file_behaves_as_its_source_did() {
    let sandbox = sandbox();
    for name in ["sum", "divide"] {
        assert_eq!(sandbox.lockstep(&format!("compile {name}.asm -o {name}.bc")), success(""));
        assert_eq!(sandbox.lockstep(&format!("run {name}.bc")), sandbox.lockstep(&format!("run {name}.asm")));
    }
    assert_eq!(sandbox.lockstep("compile sum.asm -o old.bc --format v1"), success(""));
    assert_eq!(fs::read(sandbox.path("old.bc")).unwrap()[..8], [0xBE, 0xBA, 0xFE, 0xCA, 1, 0, 0, 0]);
    assert_eq!(sandbox.lockstep("run old.bc"), success("7\n42\n"));
}

#[test]
fn compile_never_loses_a_file() {
    let sandbox = Sandbox::with(&[
        ("a.asm", ".include \"b.asm\"\n"),
        ("b.asm", SUM),
        ("bad.asm", "FROB"),
        ("a.bc", "old"),
    ]);
    sandbox.lockstep("compile a.asm -o ./a.asm").assert_fails(2, &["input"]);
    sandbox.lockstep("compile a.asm -o b.asm").assert_fails(2, &["input"]);
    sandbox.lockstep("compile a.asm -o absent/a.bc").assert_fails(2, &["folder does not exist"]);
    sandbox.lockstep("compile bad.asm -o a.bc").assert_fails(2, &["FROB"]);
    assert_eq!(fs::read_to_string(sandbox.path("a.bc")).unwrap(), "old");
    assert_eq!(sandbox.lockstep("run a.asm"), success("7\n42\n"));
    assert_eq!(fs::read_dir(sandbox.path("")).unwrap().count(), 4);
}

#[test]
fn disasm_lists_bytecode_and_gives_source_that_runs() {
    let sandbox = sandbox();
    let listing = sandbox.lockstep("disasm sum.asm").stdout;
    assert!(listing.contains("PUSH") && listing.contains("40") && listing.contains("ADD"), "{listing}");
    let source = sandbox.lockstep("disasm --source sum.asm").stdout;
    assert_eq!(sandbox.lockstep_with_input("run --lang asm -", &source), success("7\n42\n"));
}

#[test]
fn engines_lists_one_name_a_line() {
    let listed: Vec<Engine> =
        sandbox().lockstep("engines").stdout.lines().map(|name| name.parse().unwrap()).collect();
    assert_eq!(listed, Engine::ALL);
}

#[test]
fn max_heap_ends_a_hungry_program() {
    let sandbox = Sandbox::with(&[("big.mon", "len(array(100000, 0))")]);
    sandbox.lockstep("run big.mon --max-heap 1MiB").assert_fails(1, &["out of memory", "big.mon:1:5"]);
    assert_eq!(sandbox.lockstep("run big.mon --max-heap 4m"), success("100000\n"));
}

#[test]
fn forth_is_run_to_be_listed_and_cannot_be_compiled() {
    let sandbox = Sandbox::with(&[("a.fs", ": double dup + ; .( noise)"), ("bad.fs", "1 .\n  frob")]);
    let listing = sandbox.lockstep("disasm a.fs").stdout;
    assert!(listing.contains("double:") && !listing.contains("noise"), "{listing}");
    sandbox.lockstep("compile a.fs -o a.bc").assert_fails(2, &["lockstep build"]);
    sandbox.lockstep("run bad.fs").assert_fails(1, &["bad.fs:2:3", "`frob`", "^^^^"]);
    let report: Value = serde_json::from_str(&sandbox.lockstep("run bad.fs --json").stdout).unwrap();
    let trap = &report["trap"];
    assert_eq!((&trap["kind"], &trap["offset"], &trap["line"]), (&json!("throw"), &Value::Null, &json!(2)));
}

#[test]
fn a_forth_file_that_never_ends_is_listed_as_far_as_it_got() {
    let sandbox = Sandbox::with(&[("a.fs", ": spin begin again ; : unused 1 ; spin : late 2 ;")]);
    let seen = sandbox.lockstep("disasm a.fs --fuel 1000");
    seen.assert_fails(0, &["not ended after 1000 instructions", "--fuel"]);
    assert!(
        seen.stdout.contains("spin:") && seen.stdout.contains("unused:") && !seen.stdout.contains("late:")
    );
}

#[test]
fn an_error_far_along_a_line_keeps_its_column_and_stays_short() {
    let sandbox = Sandbox::with(&[("a.mon", &format!("{}1 + true", "\"é\"; ".repeat(10_000)))]);
    let seen = sandbox.lockstep("run a.mon");
    seen.assert_fails(1, &["a.mon:1:50003", "1 + true"]);
    assert!(seen.stderr.len() < 1000, "{}", seen.stderr);
}

#[test]
fn help_has_examples_and_shells_get_completions() {
    let sandbox = sandbox();
    assert_eq!(sandbox.lockstep("--version"), success(concat!("lockstep ", env!("CARGO_PKG_VERSION"), "\n")));
    for command in ["", "run", "diff", "bench", "compile", "disasm", "profile", "debug", "completions"] {
        assert!(sandbox.lockstep(&format!("{command} --help")).stdout.contains("Examples:\n  "), "{command}");
    }
    for shell in ["bash", "zsh", "fish"] {
        let script = sandbox.lockstep(&format!("completions {shell}")).stdout;
        assert!(script.contains("max-heap") && script.contains("reference"), "{shell}");
    }
}

#[test]
fn the_default_engine_is_the_jit_or_else_threaded() {
    let default = if cfg!(jit) { "jit" } else { "threaded" };
    assert!(sandbox().lockstep("run --help").stdout.contains(&format!("[default: {default}]")));
}

#[test]
fn disasm_sets_source_bytecode_and_lowered_code_together() {
    let sandbox = Sandbox::with(&[("a.asm", "INPUT\nDUP MUL ; the square\nPRINT\n")]);
    let [stack, register] = ["stack", "register"]
        .map(|form| sandbox.lockstep(&format!("disasm a.asm --lowered --form {form}")).stdout);
    assert!(stack != register && register.contains("; the square") && register.contains("MUL"), "{register}");
    let native = sandbox.lockstep("disasm a.asm --native");
    if cfg!(jit) {
        assert!(native.stdout.contains("; the square") && native.stdout.contains("imul"), "{native:?}");
    } else {
        native.assert_fails(2, &["no JIT"]);
    }
}

#[test]
fn a_perf_map_names_the_functions_of_the_jit() {
    let sandbox = Sandbox::with(&[(
        "a.mon",
        "let fib = fn(n) { if (n < 2) { n } else { fib(n - 1) + fib(n - 2) } }; fib(15)",
    )]);
    sandbox.lockstep("run a.mon --perf-map --engine threaded").assert_fails(2, &["needs the jit"]);
    if cfg!(jit) {
        let mut command = Command::new(env!("CARGO_BIN_EXE_lockstep"));
        let mut child = command
            .args(["run", "--perf-map"])
            .arg(sandbox.path("a.mon"))
            .stdout(Stdio::null())
            .spawn()
            .unwrap();
        assert!(child.wait().unwrap().success());
        let path = format!("/tmp/perf-{}.map", child.id());
        let map = fs::read_to_string(&path).unwrap();
        fs::remove_file(path).unwrap();
        let is_range =
            |line: &str| line.split(' ').take(2).all(|number| u64::from_str_radix(number, 16).is_ok());
        assert!(map.lines().all(is_range) && map.lines().any(|line| line.contains("fib")), "{map}");
    }
}

#[test]
#[cfg(unix)]
fn no_output_replaces_standard_input_or_a_source_file() {
    let sandbox = Sandbox::with(&[("own", "1"), ("own.mon", "1"), ("other.FS", "1")]);
    for verb in ["compile", "build"] {
        for name in ["own", "own.mon"] {
            let output = Command::new(env!("CARGO_BIN_EXE_lockstep"))
                .args([verb, "-", "--lang", "monkey", "-o"])
                .arg(sandbox.path(name))
                .stdin(fs::File::open(sandbox.path(name)).unwrap())
                .output()
                .unwrap();
            assert!(String::from_utf8_lossy(&output.stderr).contains("it is an input"), "{output:?}");
        }
        sandbox.lockstep(&format!("{verb} own.mon -o other.FS")).assert_fails(2, &["source file"]);
        sandbox.lockstep(&format!("{verb} own.mon -o -")).assert_fails(2, &["name a file"]);
    }
    for name in ["own", "own.mon", "other.FS"] {
        assert_eq!(fs::read(sandbox.path(name)).unwrap(), b"1");
    }
    assert!(!sandbox.path("-").exists());
}

#[test]
fn a_compiled_file_is_known_by_its_magic_number() {
    let sandbox = Sandbox::with(&[("sum.asm", SUM)]);
    for format in ["v1", "v2"] {
        assert_eq!(sandbox.lockstep(&format!("compile sum.asm -o sum --format {format}")), success(""));
        assert_eq!(sandbox.lockstep("run sum"), success("7\n42\n"));
        let bytes = fs::read(sandbox.path("sum")).unwrap();
        assert_eq!(Seen::of_command(sandbox.command("run -").write_stdin(bytes)), success("7\n42\n"));
    }
}

#[test]
fn forth_that_runs_out_of_fuel_in_a_standard_word_names_the_place() {
    let sandbox = Sandbox::with(&[("z.fs", "1 . 2 . 3 .\n")]);
    sandbox.lockstep("run --fuel 20 z.fs").assert_fails(1, &["out of fuel", "in <interpreter> at z.fs:1:"]);
}

#[test]
fn assembly_is_included_from_beside_the_file_and_then_from_each_folder() {
    let sandbox = Sandbox::with(&[
        ("src/a.asm", ".include \"near.asm\"\n.include \"far.asm\"\nMUL"),
        ("src/near.asm", "PUSH 6"),
        ("one/near.asm", "PUSH 0"),
        ("two/far.asm", ".include \"seven.asm\""),
        ("two/seven.asm", "PUSH 7"),
    ]);
    sandbox.lockstep("run src/a.asm").assert_fails(2, &["src/far.asm"]);
    assert_eq!(sandbox.lockstep("run src/a.asm --include one --include two").stdout, "42\n");
    for command in ["diff", "disasm", "profile", "compile -o a.bc", "build -o a"] {
        assert_eq!(sandbox.lockstep(&format!("{command} --include two src/a.asm")).status, 0, "{command}");
    }
}

#[test]
fn max_memory_binds_monkeys_stack() {
    let deep = "let f = fn(n) { if (n > 0) { 1 + f(n - 1) } else { 0 } }; puts(f(100)); f(20000)";
    let sandbox = Sandbox::with(&[("a.mon", deep)]);
    assert_eq!(sandbox.lockstep("run a.mon").stdout, "100\n20000\n");
    let capped = sandbox.lockstep("run a.mon --max-memory 64K");
    capped.assert_fails(1, &["stack overflow"]);
    assert_eq!(capped.stdout, "100\n");
}
