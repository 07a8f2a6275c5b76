//! Monkey on every engine: its corners, its limits and its collector.

use std::fs;
use std::io::Cursor;

use lockstep::Language::Monkey;
use lockstep_bytecode::file::{self, Version};
use lockstep_guest::Variant;
use lockstep_harness::{Contender, Harness};
use lockstep_runtime::{Machine, reference};

use crate::cases;
use crate::support::{Sandbox, Seen, agreed, harness, output, project_path, run, run_with};

/// For programs too large to run twice on every engine and form in a debug build.
fn run_large(text: &str) -> Seen {
    run_with(Monkey, text, |harness| {
        harness.only([Contender::new("default", || Variant::default().instantiate())])
    })
}

fn example(name: &str) -> String {
    fs::read_to_string(project_path("examples").join(name)).unwrap()
}

#[test]
fn corners() {
    cases::check("mon-corners.txt", Monkey, |harness| harness.hopping(7));
    cases::check("mon-corners.txt", Monkey, Harness::collecting_eagerly);
}

#[test]
fn the_examples_and_the_manual_are_right() {
    assert_eq!(output(Monkey, &example("closures.mon")), "125\n7\n2880067194370816120\n");
    let queens = run_large(&example("queens.mon")).stdout;
    assert!(queens.starts_with("Q . . . . . . .\n. . . . Q . . .\n") && queens.ends_with("92 solutions\n"));
    let counted = harness(Monkey, &example("frequencies.mon")).input(Cursor::new("to be  or\r\nnot to be"));
    assert_eq!(agreed(counted.collecting_eagerly()).stdout, "2 to\n2 be\n1 or\n1 not\n");

    let manual = fs::read_to_string(project_path("docs/monkey.md")).unwrap();
    let sample = manual.split("```").nth(1).unwrap().trim_start_matches("monkey");
    assert_eq!(output(Monkey, sample), "again\nagain\n4\n");
}

#[test]
fn a_run_stops_at_any_fuel_and_goes_on_with_another_engine() {
    let text = r#"let add = fn(n) { fn(x) { n = n + x; [n, "a long " + str(n)] } }(1);
                  let h = {}; while (len(h) < 3) { h[len(h)] = add(0.5)[1]; } h"#;
    let whole = harness(Monkey, text).hopping(3).check().unwrap();
    assert_eq!(whole.stdout(), b"{0: a long 1.5, 1: a long 2.0, 2: a long 2.5}\n");
    for fuel in 0..whole.instructions.unwrap() {
        assert_eq!(agreed(harness(Monkey, text).fuel(fuel)).stderr, "out of fuel");
    }
}

const FAILING: &str = "let divide = fn(a, b) {\n  a / b\n};\nlet apply = fn(f) { f(0) + 1 };\nputs(1.5, \"a long string\");\napply(fn(x) {\n  divide(1, x) + 1\n})";

#[test]
fn a_backtrace_has_names_and_lines() {
    let frames = "in divide at test:2:5\n  in <anonymous> at test:7:3\n  in apply at test:4:21\n  in <main> at test:6:1";
    assert_eq!(run(Monkey, FAILING).stderr, format!("test:2:5: division by zero\n  {frames}"));
}

#[test]
fn a_compiled_file_behaves_as_its_source_did() {
    let sandbox = Sandbox::with(&[("a.mon", FAILING), ("b.mon", &example("closures.mon"))]);
    for name in ["a", "b"] {
        assert_eq!(sandbox.lockstep(&format!("compile {name}.mon -o {name}.bc")).status, 0);
        assert_eq!(sandbox.lockstep(&format!("run {name}.bc")), sandbox.lockstep(&format!("run {name}.mon")));
    }
    let guest = harness(Monkey, FAILING).start().unwrap();
    let saved = file::write(guest.program(), Version::V2).unwrap();
    assert_eq!(file::read(&saved).unwrap().debug, guest.program().debug);
}

#[test]
fn several_syntax_errors_are_shown_with_their_lines() {
    let sandbox = Sandbox::with(&[("a.mon", "puts(1);\nlet = 2;\nlet y = (3 + );\n")]);
    let seen = sandbox.lockstep("run a.mon");
    seen.assert_fails(2, &["a.mon:2:5", "let = 2;", "a.mon:3:14", "let y = (3 + );"]);
    assert_eq!(seen.stdout, "");
}

#[test]
fn nesting_is_refused_past_1000_levels() {
    let nested = |levels: usize| format!("{}7{}", "fn() { ".repeat(levels), " }()".repeat(levels));
    assert_eq!(output(Monkey, &nested(1000)), "7\n");
    run(Monkey, &nested(1001)).assert_fails(2, &["test:1:7003", "limit of 1000 levels"]);
}

#[test]
fn a_flat_chain_of_200_000_additions_runs() {
    assert_eq!(run_large(&format!("let x = len([1]); 0{}", " + x".repeat(200_000))).stdout, "200000\n");
}

#[test]
fn a_chain_of_5000_arms_runs() {
    let arms: String = (0..5000).map(|n| format!("if (x == {n}) {{ {} }} else ", 2 * n)).collect();
    assert_eq!(
        run_large(&format!("let f = fn(x) {{ {arms} {{ -1 }} }}; [f(4999), f(5000)]")).stdout,
        "[9998, -1]\n"
    );
}

#[test]
fn there_is_no_small_limit_on_arguments_locals_or_captures() {
    let list = |item: fn(usize) -> String| (0..1000).map(item).collect::<String>();
    let (parameters, arguments) = (list(|n| format!("p{n},")), list(|n| format!("{n},")));
    let (locals, sum) = (list(|n| format!("let l{n} = p{n} + {n}.5;")), list(|n| format!("l{n} + ")));
    assert_eq!(
        output(Monkey, &format!("fn({parameters}) {{ {locals} fn() {{ {sum} 0 }} }}({arguments})()")),
        "999500.0\n"
    );
}

#[test]
fn an_array_nested_500_000_deep_prints() {
    let seen = run_large("let a = []; let i = 1; while (i < 500000) { a = [a]; i = i + 1; } a");
    assert!(seen.stdout == "[".repeat(500_000) + &"]".repeat(500_000) + "\n", "{}", seen.stderr);
}

#[test]
fn calls_with_large_frames_nest_250_000_deep() {
    let locals: String = (0..20).map(|n| format!("let l{n} = n;")).collect();
    let text = format!("let f = fn(n) {{ {locals} if (n == 0) {{ 0 }} else {{ 1 + f(n - 1) }} }}; f(250000)");
    assert_eq!(run_large(&text).stdout, "250000\n");
}

#[test]
fn a_hungry_program_runs_out_of_memory() {
    for text in [
        r#"let s = "x"; while (true) { s = s + s; }"#,
        "let list = null; while (true) { list = [list]; }",
        "let a = []; while (true) { a = push(a, 1); }",
        "let h = {}; while (true) { h[len(h)] = 1; }",
        "let f = len; while (true) { f = fn(g) { fn() { g } }(f); }",
        "let a = [1]; let i = 0; while (i < 60) { a = [a, a]; i = i + 1; } puts(a)",
    ] {
        run_with(Monkey, text, |harness| harness.max_heap(64 << 10)).assert_fails(1, &["out of memory"]);
    }
}

#[test]
fn cycles_are_collected() {
    let text = r#"let knot = fn(i) { let h = {}; let a = [h, "a long " + str(i)]; h[0] = fn() { a }; a };
                  let kept = knot(0); let i = 0;
                  while (i < 2000) { knot(i); i = i + 1; }
                  kept[0][0]()[1]"#;
    assert_eq!(run_with(Monkey, text, |harness| harness.max_heap(16 << 10)).stdout, "a long 0\n");
}

/// The instructions that a program takes, and the bytes that it allocates and the collector keeps.
fn work(text: &str) -> [usize; 2] {
    let guest = harness(Monkey, text).start().unwrap();
    let mut machine = Machine::new(guest.program()).unwrap();
    let [mut steps, mut bytes, mut used] = [0; 3];
    let mut collections = 0;
    while reference::step(guest.program(), &mut machine).is_ok() {
        let heap = &machine.world.heap;
        bytes += if heap.collections() == collections { heap.used() - used } else { heap.used() };
        (steps, used, collections) = (steps + 1, heap.used(), heap.collections());
    }
    assert_eq!(machine.result(guest.program().language), Ok(Some("true".into())));
    [steps, bytes]
}

#[test]
fn map_with_first_rest_and_push_is_linear() {
    let [small, large] = [20_000, 200_000].map(|n| {
        work(&format!(
            "let map = fn(from, to, f) {{ if (len(from) == 0) {{ to }} else {{ map(rest(from), push(to, f(first(from))), f) }} }};
             len(map(array({n}, 1), [], fn(x) {{ x * 2 }})) == {n}"
        ))
    });
    assert!(large[0] <= 15 * small[0] && large[1] <= 20 * small[1], "{small:?} grew to {large:?}");
}

#[test]
fn the_least_integer_can_be_written() {
    let run = |text| run(Monkey, text);
    let seen = run("[-9223372036854775808, --9223372036854775808, -9223372036854775808 - 1]");
    assert_eq!(seen.stdout, "[-9223372036854775808, -9223372036854775808, 9223372036854775807]\n");
    run("1 - 9223372036854775808").assert_fails(2, &["too large"]);
    run("-9223372036854775809").assert_fails(2, &["too large"]);
}

#[test]
fn numbers_have_several_spellings() {
    let numbers =
        "let e3 = 7; [2.5e3, 1e-9, 1E+2, 0x10, 0XfF, 1_000, 0xA_B, 1_0.2_5, 007, -0x8000000000000000]";
    let printed = "[2500.0, 0.000000001, 100.0, 16, 255, 1000, 171, 10.25, 7, -9223372036854775808]\n";
    assert_eq!(output(Monkey, numbers), printed);
    run(Monkey, "0x8000000000000000").assert_fails(2, &["too large"]);
}

#[test]
fn delete_keeps_the_order_of_the_other_keys() {
    let text = r#"let h = {"a": 1, "b": 2, "c": 3}; let b = fn() { h["b"] }; let i = 0;
        while (i < 30) { h[i] = b(); i = i + 1 }
        while (i > 2) { i = i - 1; delete(h, i) }
        puts(delete(h, "a"), delete(h, "a"), b(), len(h)); h["a"] = 0; h"#;
    assert_eq!(output(Monkey, text), "1\nnull\n2\n4\n{b: 2, c: 3, 0: 2, 1: 2, a: 0}\n");
    run(Monkey, "delete([], 0)").assert_fails(1, &["argument to `delete` must be HASH, got ARRAY"]);
    run(Monkey, "delete({}, [])").assert_fails(1, &["unusable as hash key: ARRAY"]);
}

#[test]
fn a_record_with_other_keys_is_not_taken_for_the_usual_one() {
    let changes = [
        (r#"r = {"y": 20, "x": 10}"#, 10),
        (r#"delete(r, "x"); r["x"] = 30"#, 30),
        (r#"r = {}; r["x"] = 40; r["y"] = 2"#, 40),
        (r#"r["z"] = 3; r["x"] = 50"#, 50),
    ];
    for (change, x) in changes {
        let text = format!(
            r#"let r = {{"x": 1, "y": 2}}; let sum = 0; let i = 0;
               while (i < 3000) {{ if (i == 2000) {{ {change} }} sum = sum + r["x"]; i = i + 1 }} sum"#
        );
        assert_eq!(output(Monkey, &text), format!("{}\n", 2000 + 1000 * x), "{change}");
    }
}

#[test]
fn a_key_that_has_left_its_usual_place_is_still_found() {
    let changes = [
        (r#"env = {"c": 100, "b": 20, "a": 3}"#, 123),
        (r#"delete(env, "a"); env["a"] = 7"#, 12),
        (r#"env = {1: 0, "a": 4, "b": 5, "c": 6}"#, 15),
        (r#"names = ["c", "made as it " + "runs", "c"]; env["made as it runs"] = 50"#, 56),
        (
            r#"env = {}; while (len(env) < 256) { env[str(len(env))] = 0 } env["a"] = 8; env["b"] = 9; env["c"] = 10"#,
            27,
        ),
    ];
    for (change, sum) in changes {
        let text = format!(
            r#"let env = {{"a": 1, "b": 2, "c": 3}}; let names = ["a", "b", "c"]; let sum = 0; let i = 0;
               while (i < 3000) {{ if (i == 2100) {{ {change} }} sum = sum + env[names[i % 3]]; i = i + 1 }} sum"#
        );
        assert_eq!(output(Monkey, &text), format!("{}\n", 700 * 6 + 300 * sum), "{change}");
    }
}

#[test]
fn strings_are_joined_on_both_sides_of_being_short() {
    let text = r#"let s = ""; let last = ""; let i = 0;
        while (i < 3000) { s = s + ["a", "", "bc"][i % 3]; if (len(s) > 9) { last = s; s = "" } i = i + 1 } last"#;
    assert_eq!(output(Monkey, text), "abcabcabca\n");
}

#[test]
fn a_large_hash_keeps_its_keys_as_it_grows_over_holes() {
    let text = "let squares = {}; let i = 0;
        while (i < 36000) { squares[i] = i * i; if (i % 3 == 2) { delete(squares, i - 1); } i = i + 1; }
        puts(len(squares), squares[35999], squares[16384], squares[24576], squares[0])";
    assert_eq!(run_large(text).stdout, "24000\n1295928001\nnull\n603979776\n0\n");
}

#[test]
fn a_program_has_arguments_a_clock_files_and_a_status() {
    let text = r#"let start = clock(); write_file("log", read_file("log") + join(args(), "+"));
        puts(read_file("log"), clock() >= start); exit(len(args())); puts("after")"#;
    let sandbox = Sandbox::with(&[("a.mon", text), ("log", "é"), ("b.mon", r#"read_file("../log")"#)]);
    let seen = sandbox.lockstep("run a.mon --dir . -- one -2");
    assert_eq!((seen.status, &*seen.stdout, &*seen.stderr), (2, "éone+-2\ntrue\n", ""));
    assert!(sandbox.lockstep("diff a.mon --dir . -- !").stdout.contains("exited with status 1"));
    assert_eq!(fs::read_to_string(sandbox.path("log")).unwrap(), "éone+-2!");
    sandbox.lockstep("run a.mon").assert_fails(1, &["a.mon:1:", "`log`", "--dir"]);
    sandbox.lockstep("run b.mon --dir .").assert_fails(1, &["`../log`", "--dir"]);
    assert_eq!(sandbox.lockstep_with_input("repl", "exit(7)\nputs(1)\n").status, 7);
    sandbox.lockstep("compile a.mon -o a.bc --format v2").assert_fails(2, &["the built-in `clock`"]);
}

/// Copying is counted as it is allocated, so a loop that is not linear collects far more often.
#[test]
fn growing_takes_linear_time() {
    let rounds = [
        r#"s = s + "x""#,
        r#"s = "(" + s + ")""#,
        "a = push(a, i); a[0] = i",
        "let old = a; a = push(a, i); a[i / 2] = a[i]; a[i] = 0",
        r#"h["list"] = push(h["list"], i); h["list"][i / 3] = i"#,
        "a = push(push(a, i), i); a = rest(a)",
        "h[i] = i; delete(h, i - 100)",
    ];
    for round in rounds {
        let text = format!(
            r#"let s = ""; let a = []; let h = {{"list": []}}; let i = 0; while (i < 30000) {{ {round}; i = i + 1 }}"#
        );
        let outcome = harness(Monkey, &text).only([Variant::default().into()]).check().unwrap();
        let collections = outcome.guest.machine().world.heap.collections();
        assert!(outcome.result().is_ok() && collections < 30, "{round}: {collections}");
    }
}

#[test]
fn sharing_keeps_no_garbage_alive() {
    let text = r#"let kept = array(100, 0); let i = 0;
        while (i < 100) {
            let a = array(30, i); a[0] = array(10000, 0); let b = push(push([], i), 0); push(b, array(10000, 0));
            kept[i] = [rest(a), b]; i = i + 1
        }
        len(kept[99][0]) + len(kept[99][1])"#;
    assert_eq!(run_with(Monkey, text, |harness| harness.max_heap(1 << 20)).stdout, "31\n");
}

#[test]
fn a_string_is_the_same_key_and_value_however_it_was_made() {
    let text = r#"let made = ["a literal key", "a literal" + " key", split("x,a literal key", ",")[1], "a literal ke", "never " + "written"];
        let small = {"a literal key": 1}; small["never" + " written"] = 100;
        let large = {"a literal key": 1}; let i = 0; while (i < 40) { large[i * 16] = i; i = i + 1 }; large["nev" + "er written"] = 100;
        let sums = [0, 0, 0, 0]; i = 0;
        while (i < 1000) {
            let key = made[i % 5];
            if (key == "a literal key") { sums[0] = sums[0] + 1 }
            sums[1] = sums[1] + (small[key] || 0); sums[2] = sums[2] + (large[key] || 0) + (large[i] || 0);
            if (split("a0z", "")[i % 3] >= "a") { sums[3] = sums[3] + 1 }
            i = i + 1
        }
        sums"#;
    assert_eq!(output(Monkey, text), "[600, 20600, 21380, 667]\n");
    let twice = r#".constant one, "said twice over"
        .constant two, "said twice over"
        LITERAL one  LITERAL two  VEQ"#;
    assert_eq!(output(lockstep::Language::Assembly, twice), "1\n");
}

#[test]
fn a_large_hash_tells_apart_keys_that_share_a_payload_or_a_home() {
    let text = r#"let h = {false: 1000, true: 2000}; let i = 0;
        while (i < 40) { h[i * 65536 + 2] = 1; h[-i - 1] = 2; i = i + 1 }
        let sums = [0, 0, 0]; i = 0;
        while (i < 1000) {
            if (i == 500) { delete(h, 2); h[1] = 7; h[""] = 9 }
            sums[0] = sums[0] + (h[i % 3] || 0);
            sums[1] = sums[1] + (h[i % 50 * 65536 + 2] || 0) + (h[-(i % 50)] || 0);
            sums[2] = sums[2] + (h[["", "x"][i % 2]] || 0);
            i = i + 1
        }
        sums"#;
    assert_eq!(output(Monkey, text), "[1328, 2390, 2250]\n");
}

#[test]
fn long_strings_that_differ_in_one_byte_are_different_keys_and_values() {
    let text = r#"let make = fn(length, at) { let parts = array(length, "a"); parts[at] = "b"; join(parts, "") };
        let h = {}; let equal = 0; let i = 0;
        while (i < 600) {
            let length = [8, 31, 100][i % 3];
            let text = make(length, i % length);
            h[text] = (h[text] || 0) + 1;
            if (text == make(length, 7)) { equal = equal + 1 }
            i = i + 1
        };
        [len(h), equal, h[make(100, 80)]]"#;
    assert_eq!(output(Monkey, text), "[139, 34, 2]\n");
}

#[test]
fn a_comparison_that_has_met_only_references_still_knows_numbers_and_long_strings() {
    let text = r#"let a = []; let same = fn(x, y) { x == y }; let count = 0; let i = 0;
        while (i < 900) { if (same([a, null, "x"][i % 3], [a, null, true, "x"][i % 4])) { count = count + 1 } i = i + 1 };
        [count, same(1, 1.0), same(0.0, 0), same(join(array(40, "a"), ""), join(array(20, "aa"), ""))]"#;
    assert_eq!(output(Monkey, text), "[225, true, true, true]\n");
}

#[test]
fn code_that_mixes_integers_and_floats_keeps_them_apart() {
    let warm = "let all = fn(a, b) { [a + b, a - b, a * b, a / b, -a, a < b, a == b, int(a), floor(a)] };
        let numbers = [3, 0.5, -7, 2.0, 1]; let i = 0;
        while (i < 700) { all(numbers[i % 5], numbers[i / 5 % 5]); i = i + 1 }";
    let rows = [
        ("-7, 2", "[-5, -9, -14, -3, 7, true, false, -7, -7.0]"),
        ("0, -3", "[-3, 3, 0, 0, 0, false, false, 0, 0.0]"),
        ("0.0, -4", "[-4.0, 4.0, -0.0, -0.0, -0.0, false, false, 0, 0.0]"),
        ("2, 2.0", "[4.0, 0.0, 4.0, 1.0, -2, false, true, 2, 2.0]"),
        (
            "-67108864, 67108863",
            "[-1, -134217727, -4503599560261632, -1, 67108864, true, false, -67108864, -67108864.0]",
        ),
        (
            "94906267, 94906267",
            "[189812534, 0, 9007199515875289, 1, -94906267, false, true, 94906267, 94906267.0]",
        ),
    ];
    let calls = rows.map(|(arguments, _)| format!("puts(all({arguments}));")).concat();
    let seen = run(Monkey, &format!("{warm} {calls} all(1, 0)"));
    assert_eq!(seen.stdout, rows.map(|(_, results)| format!("{results}\n")).concat());
    assert!(seen.stderr.contains("division by zero"), "{}", seen.stderr);
}
