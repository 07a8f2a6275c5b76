//! Programs at the edges of what lowering does: they must give the right value, and stay in compiled code.

use lockstep::{Engine, Form, Language};
use lockstep_guest::Variant;
use lockstep_runtime::Statistics;

use crate::support::{output, script};

/// What the default engine does to run a program, whose result all engines must agree on.
#[track_caller]
fn statistics(language: Language, text: &str, result: &str) -> Statistics {
    assert_eq!(output(language, text).trim(), result);
    let mut engine = Variant { engine: Engine::default(), form: Form::Register }.instantiate();
    script(language, text).unwrap().start().unwrap().finish(&mut *engine);
    engine.statistics()
}

/// Enough instructions to keep a function from being inlined.
fn padding() -> String {
    "NOP ".repeat(130)
}

#[test]
fn an_untaken_arm_that_drops_many_cells_does_not_move_the_other_far() {
    let merge = "DEPTH JZ b PUSH 1 STORE 0 DROP 3000 m: LOAD 0 HALT b: PUSH 2 STORE 0 JMP m";
    assert_eq!(output(Language::Assembly, merge), "2\n");

    // Here the next thing after the merge is a choice between two inlined callees, which needs a temporary.
    let pad = padding();
    let choice = format!(
        "PUSH 2000 STORE 0
        again: CALL work LOAD 0 PUSH 1 SUB DUP STORE 0 JNZ again LOAD 1 HALT
        work: {pad} CALL token LOAD 2 JZ other DROP 1000000
        merge: CALLTOKEN RET
        other: CALL nothing JMP merge
        nothing: {pad} RET
        token: {pad} LOAD 0 PUSH 1 AND JZ even TOKEN =one RET
        even: TOKEN =two RET
        one: LOAD 1 PUSH 1 ADD STORE 1 RET
        two: LOAD 1 PUSH 2 ADD STORE 1 RET"
    );
    assert_eq!(output(Language::Assembly, &choice), "3000\n");
}

#[test]
fn an_arm_that_would_underflow_does_not_keep_a_loop_on_the_reference() {
    let text = "PUSH 20000 again: LOAD 0 JZ fine ADD ADD ADD HALT fine: PUSH 1 SUB DUP JNZ again";
    assert!(statistics(Language::Assembly, text, "0").reference_steps < 2000);
}

#[test]
fn a_guarded_access_below_memory_does_not_exit() {
    let text = format!(
        "PUSH 5000 CALL nothing
        again: LOAD 1 PEEK64 JZ skip LOAD 1 PUSH -8 ADD64 PEEK64 STORE 2
        skip: PUSH 1 PUSH 100 POKE64 PUSH 1 SUB DUP JNZ again HALT
        nothing: {} RET",
        padding()
    );
    assert!(statistics(Language::Assembly, &text, "0").exits < 10);
}

#[test]
fn a_loop_at_the_limit_of_the_return_stack_is_compiled() {
    let text = "PUSH 255 CALL down HALT
        down: DUP JZ work PUSH 1 SUB CALL down RET
        work: PUSH 20000 again: PUSH 1 SUB DUP JNZ again POP RET";
    assert!(statistics(Language::Assembly, text, "0").reference_steps < 12_000);
}

#[test]
fn a_function_with_many_locals_leaves_only_its_first_instruction_to_the_reference() {
    let text = format!(
        "PUSH 1000 again: CALL f PUSH 1 SUB DUP JNZ again HALT f: ENTER 65 {} LEAVE 65 RET",
        "NOP ".repeat(20)
    );
    // The return is the other one, since the exit has ended the engine's calls.
    assert!(statistics(Language::Assembly, &text, "0").reference_steps < 2100);
}

#[test]
fn a_call_of_both_a_function_and_a_built_in_stays_compiled() {
    let text =
        "let sum = fn(f, n) { let a = [1, 2]; let s = 0; while (n > 0) { s = s + f(a); n = n - 1; } s };
        sum(fn(x) { 1 }, 10) + sum(len, 20000)";
    assert!(statistics(Language::Monkey, text, "40010").exits < 1000);
}

#[test]
fn code_that_is_entered_at_many_places_is_not_lowered_over_and_over() {
    const ENTRIES: u64 = 300;
    let calls: String = (0..ENTRIES).map(|n| format!("CALL f{n} ")).collect();
    let bodies: String = (0..ENTRIES).map(|n| format!("f{n}: LOAD 0 PEEK8 JZ end ")).collect();
    let text =
        format!("{calls} PUSH 7 HALT {bodies} end: RET").replace("PEEK8", "PUSH 3 MUL DUP STORE 0 PEEK8");
    let mut engine = Variant { engine: Engine::Switch, form: Form::Stack }.instantiate();
    let outcome = script(Language::Assembly, &text).unwrap().start().unwrap().finish(&mut *engine);
    assert_eq!(outcome.stdout(), b"7\n");
    // Lowering all that each entry reaches would come to about 290,000 operations.
    assert!(engine.statistics().lowered < 100_000, "{:?}", engine.statistics());
}

#[test]
fn calls_deeper_than_the_native_stack_holds_return_in_order() {
    let text = ".stack 50000\n.returns 50000\nPUSH 40000 CALL sum HALT
        sum: DUP JZ done DUP PUSH 1 SUB CALL sum ADD done: RET";
    assert_eq!(output(Language::Assembly, text), "800020000\n");
}

#[test]
fn a_write_that_keeps_copying_a_short_array_stops_exiting() {
    let text = "let total = 0; let i = 0;
        while (i < 20000) { let a = push(push([1, 2], i), 4); a[0] = i; total = total + a[0] - a[2] + a[3]; i = i + 1; } total";
    let exits = statistics(Language::Monkey, text, "80000").exits;
    assert!(exits < 4000, "{exits} exits");
}

#[test]
fn deep_recursion_stays_in_compiled_code() {
    let text = ".returns 100000 \n PUSH 90000 CALL down HALT down: DUP JZ end PUSH 1 SUB CALL down PUSH 2 ADD end: RET";
    let exits = statistics(Language::Assembly, text, "180000").exits;
    assert!(exits < 20, "{exits} exits");
}

#[test]
fn a_call_in_an_arm_of_a_switch_returns_into_that_arm() {
    let pad = padding();
    let text = format!(
        "LOAD 0 SWITCH 2 JMP a JMP b JMP c
        a: CALL f PUSH 1 HALT b: CALL f PUSH 2 HALT c: CALL f PUSH 3 HALT f: {pad} RET"
    );
    for (index, result) in [(0, "1\n"), (1, "2\n"), (2, "3\n")] {
        assert_eq!(output(Language::Assembly, &format!("PUSH {index} STORE 0 {text}")), result);
    }
}

#[test]
fn a_double_nan_that_is_read_as_a_single_is_the_canonical_one() {
    let text = ".signature twice, (f32) -> (f64)\nPUSH -1 CALL f HALT f: PROC twice STOF STOF RET";
    assert_eq!(output(Language::Assembly, text), "0\n");
}
