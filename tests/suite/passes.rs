//! Each pass is shown firing: a program, and what is different in its lowered code with the pass and without.

use lockstep::{Engine, Form, Language};
use lockstep_bytecode::Program;
use lockstep_dispatch::Census;
use lockstep_guest::{Script, instantiate_with, lowering};
use lockstep_harness::Contender;
use lockstep_lower::{Options, Pass};

use crate::support::{agreed, harness, script};

/// The options with all passes, and those without one.
fn with_and_without(pass: Pass) -> [Options; 2] {
    let all = lowering(Form::Register);
    [all, Options { passes: all.passes.without(pass), ..all }]
}

/// Checks that every engine gives `result` either way.
#[track_caller]
fn check(pass: Pass, language: Language, text: &str, result: &str) {
    let contenders = Engine::ALL.iter().flat_map(|&engine| {
        with_and_without(pass)
            .map(|options| Contender::new(engine.name(), move || instantiate_with(engine, options)))
    });
    assert_eq!(agreed(harness(language, text).only(contenders)).stdout.trim(), result);
}

fn assemble(text: &str) -> Program {
    let Ok(Script::Bytecode(program)) = script(Language::Assembly, text) else { panic!("bad assembly") };
    Program::clone(&program)
}

/// The lowered operations of the first unit, with the pass and without.
#[track_caller]
fn lowered(pass: Pass, text: &str, result: &str) -> [Vec<String>; 2] {
    check(pass, Language::Assembly, text, result);
    with_and_without(pass).map(|options| {
        let listing = lockstep_lower::listing(&assemble(text), None, options).unwrap();
        let unit = listing.lines().skip(1).take_while(|line| !line.is_empty());
        unit.filter(|line| line.starts_with("    ")).map(|line| line.trim().to_owned()).collect()
    })
}

fn count(operations: &[String], text: &str) -> usize {
    operations.iter().filter(|operation| operation.contains(text)).count()
}

/// The operations from the last label that a later one jumps back to, through that jump.
fn last_loop(operations: &[String]) -> &[String] {
    let body = |end: usize| {
        let label = format!("{}:", operations[end].split("jump ").nth(1)?);
        Some(
            &operations[operations[..=end].iter().position(|operation| operation.starts_with(&label))?..=end],
        )
    };
    (0..operations.len()).rev().find_map(body).expect("there is no loop")
}

/// Adds `cell 1 * cell 1` to cell 2 ten times, with the test at the top. The call hides what cell 1 holds.
const LOOP: &str = "PUSH 7 STORE 1 TOKEN =hide CALLTOKEN PUSH 10
    top: DUP JZ done
    LOAD 1 LOAD 1 MUL LOAD 2 ADD STORE 2 PUSH 1 SUB JMP top
    done: LOAD 2 HALT
    hide: RET";

#[test]
fn inline_removes_a_call() {
    let [with, without] = lowered(Pass::Inline, "LOAD 0 CALL next HALT next: PUSH 1 ADD RET", "1");
    assert_eq!([count(&with, "call"), count(&without, "call")], [0, 1]);
}

#[test]
fn preface_keeps_a_base_case_from_being_called() {
    // Counts down to zero, with a body too large to inline.
    let text = format!(
        "PUSH 0 CALL down HALT down: DUP JNZ more RET more: {} PUSH 1 SUB CALL down RET",
        "NOP ".repeat(200)
    );
    let [with, without] = lowered(Pass::Preface, &text, "0");
    assert_eq!([count(&with, "call"), count(&without, "call")], [0, 1]);
    check(Pass::Preface, Language::Assembly, &text.replacen("PUSH 0", "PUSH 90", 1), "0");
}

#[test]
fn preface_takes_in_a_second_base_case() {
    let text = format!(
        "PUSH 1 CALL down HALT down: DUP JNZ one RET one: DUP PUSH 1 NE JNZ more RET more: {} PUSH 2 SUB CALL down RET",
        "NOP ".repeat(200)
    );
    let [with, without] = lowered(Pass::Preface, &text, "1");
    assert_eq!([count(&with, "call"), count(&without, "call")], [0, 1]);
    check(Pass::Preface, Language::Assembly, &text.replacen("PUSH 1", "PUSH 91", 1), "1");
}

#[test]
fn rotate_leaves_one_jump_in_a_loop() {
    let [with, without] = lowered(Pass::Rotate, LOOP, "490");
    assert_eq!([count(last_loop(&with), "jump"), count(last_loop(&without), "jump")], [1, 2]);
}

#[test]
fn peel_takes_invariant_work_out_of_a_loop() {
    let [with, without] = lowered(Pass::Peel, LOOP, "490");
    assert_eq!([count(last_loop(&with), "MUL"), count(last_loop(&without), "MUL")], [0, 1]);
}

#[test]
fn tails_gives_each_arm_its_own_return() {
    let text = "LOAD 0 JZ other PUSH 1 PRINT JMP end other: PUSH 2 PRINT end: RET";
    let [with, without] = lowered(Pass::Tails, text, "2");
    assert_eq!([count(&with, "return"), count(&without, "return")], [2, 1]);
}

#[test]
fn tails_lets_each_arm_decide_a_branch_on_its_flag() {
    let text = "LOAD 0 JZ other PUSH 1 JMP test other: PUSH 0 test: JZ no PUSH 7 HALT no: PUSH 8 HALT";
    let [with, without] = lowered(Pass::Tails, text, "8");
    assert_eq!([count(&with, "if "), count(&without, "if ")], [1, 2]);
}

#[test]
fn speculate_turns_generic_operations_into_plain_ones() {
    let text = r#"let point = {"x": 0.5}; let items = [1, 2]; let i = 0;
        while (i < 3000) { point["x"] = point["x"] + items[i % 2]; i = i + 1; } point["x"]"#;
    check(Pass::Speculate, Language::Monkey, text, "4500.5");
    let [with, without] = with_and_without(Pass::Speculate).map(|options| {
        let census = Census::default();
        script(Language::Monkey, text).unwrap().start().unwrap().finish(&mut *census.engine(options));
        census.never_ran()
    });
    for operation in ["FADD", "ItemOf", "ItemOf by key", "SetItem by key"].map(String::from) {
        assert_eq!([with.contains(&operation), without.contains(&operation)], [false, true], "{operation}");
    }
}

/// The lines of the JIT's listing for some assembly, with a pass and without.
#[cfg(all(jit, feature = "cli"))]
fn native(pass: Pass, text: &str) -> [Vec<String>; 2] {
    with_and_without(pass).map(|options| {
        let listing = lockstep_jit::listing(&assemble(text), None, options).unwrap();
        listing.lines().map(|line| line.trim().to_owned()).collect()
    })
}

#[test]
#[cfg(all(jit, feature = "cli"))]
fn open_allocates_in_line_and_finds_an_array_once() {
    let text =
        "INT 0 ARRAY 1 PUSH 9 top: INT 7 PICK2 3 SETFIELD 0 PUSH 1 SUB DUP JNZ top POP FIELD 0 POP HALT";
    check(Pass::Open, Language::Assembly, text, "7");
    let [with, without] = native(Pass::Open, text);
    assert_eq!([count(&with, "allocate"), count(&without, "allocate")], [1, 0]);
    // Only finding an array, or its items, reads the context.
    assert_eq!([count(last_loop(&with), "r15"), count(last_loop(&without), "r15")], [0, 3]);
}

#[test]
#[cfg(all(jit, feature = "cli"))]
fn open_allocates_a_record_only_if_its_keys_differ() {
    for (second, length, allocated) in [("another key", "2", 1), ("a long key", "1", 0)] {
        let text = format!(
            r#".constant first, "a long key"
            .constant second, "{second}"
            HASH 0 DROP 2 LITERAL first INT 1 LITERAL second INT 2 HASH 2 BUILTIN "len" 1 POP HALT"#
        );
        check(Pass::Open, Language::Assembly, &text, length);
        let [with, _] = native(Pass::Open, &text);
        assert_eq!(count(&with, "allocate 2 entries"), allocated);
    }
}

#[test]
fn arrays_that_share_a_buffer_keep_their_own_items() {
    let text = "
        let queue = [0]; let total = 0; let n = 1;
        while (n <= 50000) {
          let old = queue;
          queue = push(old, n);
          if (n % 100 == 0) { total = total + last(push(old, -n)) + last(queue); old[0] = -1; }
          if (len(queue) > 20) { total = total + first(queue); queue = rest(queue); }
          n = n + 1;
        } total";
    // The branches cancel out, and the queue gives up 0 to 49,980.
    check(Pass::Open, Language::Monkey, text, &(49_980 * 49_981_u64 / 2).to_string());
}

#[test]
fn a_write_is_seen_through_every_name_of_its_element() {
    let text = r#"
        let step = fn(a, b, p, q, i) {
          let before = a[0] + a[4] + a[i] + p["x"] + p["y"];
          b[i] = b[i] + 1; b[4] = b[4] + 1; q["y"] = q["y"] + 1;
          a[0] + a[4] + a[i] + p["x"] + p["y"] - before
        };
        let items = [0, 0, 0, 0, 0]; let point = {"x": 0, "y": 0}; let total = 0; let n = 0;
        while (n < 3000) { total = total + step(items, items, point, point, n % 5); n = n + 1; } total"#;
    // Each round sees three changes, one more if `i` is 0, and two more if it is 4.
    check(Pass::Open, Language::Monkey, text, "10800");
}

#[test]
fn fold_computes_constants_and_finds_a_remainder() {
    let text = "LOAD 0 PUSH 23 ADD DUP PUSH 2 PUSH 3 ADD DIV PUSH 5 MUL SUB HALT";
    let [with, without] = lowered(Pass::Fold, text, "3");
    assert_eq!([count(&with, "MOD"), count(&with, "DIV"), count(&without, "DIV")], [1, 0, 1]);
}

#[test]
fn fold_joins_shifts() {
    for (second, shifts, result) in [(3, 1, "48"), (63, 0, "0")] {
        let text = format!("LOAD 0 PUSH 3 ADD PUSH 1 SHL64 PUSH {second} SHL64 HALT");
        let [with, without] = lowered(Pass::Fold, &text, result);
        assert_eq!([count(&with, "SHL64"), count(&without, "SHL64")], [shifts, 2]);
    }
}

#[test]
fn reuse_loads_a_cell_once() {
    let [with, without] = lowered(Pass::Reuse, "LOAD 0 PEEK64 LOAD 0 PEEK64 OR64 HALT", "0");
    assert_eq!([count(&with, "memory"), count(&without, "memory")], [1, 2]);
}

#[test]
fn reuse_tests_a_condition_once() {
    let text = "LOAD 0 DUP JZ no DUP JZ no PUSH 7 HALT no: PUSH 8 HALT";
    let [with, without] = lowered(Pass::Reuse, text, "8");
    assert_eq!([count(&with, "if "), count(&without, "if ")], [1, 2]);
}

#[test]
fn fuse_takes_arithmetic_into_an_address() {
    let [with, without] = lowered(Pass::Fuse, "LOAD 0 PUSH 8 MUL64 PUSH 64 ADD64 PEEK64 HALT", "0");
    assert_eq!([count(&with, "* 8 + 64]"), count(&with, "ADD64"), count(&without, "ADD64")], [1, 0, 1]);
}

#[test]
fn bound_divides_a_counter_by_shifting() {
    let text = "PUSH 0 top: DUP PUSH 4 DIV LOAD 0 ADD STORE 0 PUSH 1 ADD DUP PUSH 10 NE JNZ top LOAD 0 HALT";
    let [with, without] = lowered(Pass::Bound, text, "8");
    assert_eq!([count(&with, "SHR"), count(&with, "DIV"), count(&without, "DIV")], [1, 0, 1]);
}

#[test]
#[cfg(all(jit, feature = "cli"))]
fn bound_drops_a_check_only_if_the_last_round_fits() {
    let fill = |rounds: u32| {
        format!(
            ".memory 800\nPUSH 0 top: DUP DUP PUSH 8 MUL64 POKE64 PUSH 1 ADD64 DUP PUSH {rounds} NE64 JNZ top HALT"
        )
    };
    let checks = |lines: Vec<String>| count(last_loop(&lines), "ja ");
    check(Pass::Bound, Language::Assembly, &fill(100), "100");
    assert_eq!(
        [native(Pass::Bound, &fill(100)).map(checks), native(Pass::Bound, &fill(101)).map(checks)],
        [[0, 1], [1, 1]]
    );
}

#[test]
fn sink_moves_work_into_the_arm_that_uses_it() {
    let text = "LOAD 0 NOT LOAD 1 JNZ unused HALT unused: POP HALT";
    let [with, without] = lowered(Pass::Sink, text, "-1");
    let after_branch = |operations: &[String]| {
        count(
            &operations[operations.iter().position(|operation| operation.contains("jump")).unwrap()..],
            "NOT",
        )
    };
    assert_eq!([after_branch(&with), after_branch(&without)], [1, 0]);
}

#[test]
fn schedule_puts_a_result_next_to_its_use() {
    let text = "LOAD 0 NOT LOAD 1 NEG STORE 2 PUSH 9 MUL HALT";
    let [with, without] = lowered(Pass::Schedule, text, "-9");
    let adjacent = |operations: &[String]| {
        operations.windows(2).any(|pair| pair[0].contains("NOT") && pair[1].contains("MUL"))
    };
    assert_eq!([adjacent(&with), adjacent(&without)], [true, false]);
}

#[test]
#[cfg(all(jit, feature = "cli"))]
fn loosen_leaves_sign_extensions_out_of_a_loop() {
    let text = "PUSH 40 top: LOAD 0 PUSH 77 MUL PUSH 1 ADD STORE 0 PUSH 1 SUB DUP JNZ top LOAD 0 PRINT";
    check(
        Pass::Loosen,
        Language::Assembly,
        text,
        &format!("{}\n0", (0..40).fold(0_i32, |x, _| x.wrapping_mul(77).wrapping_add(1))),
    );
    let [with, without] = native(Pass::Loosen, text).map(|lines| count(last_loop(&lines), "movsxd"));
    assert_eq!([with, without], [0, 2]);
}

#[test]
fn the_stack_form_has_one_operation_for_each_instruction() {
    let program = assemble("PUSH 1 PUSH 2 SWAP OVER ROT POP ADD STORE 0 LOAD 0 PRINT");
    let listing = lockstep_lower::listing(&program, None, lowering(Form::Stack)).unwrap();
    // Ten instructions, between the unit's entry and its exit.
    assert_eq!(listing.lines().filter(|line| line.starts_with("    ")).count(), 12, "{listing}");
}
