//! The code that the compiler writes: each way of making it cheaper is shown at work.

use lockstep_bytecode::Opcode::{self, *};

use super::compiled;

fn count(text: &str, opcode: Opcode) -> usize {
    compiled(text).instructions().filter(|(_, instruction)| instruction.unwrap().opcode == opcode).count()
}

/// How many values each closure of the program captures, in the order of the code.
fn captures(text: &str) -> Vec<u32> {
    let program = compiled(text);
    let closures =
        program.instructions().filter_map(|(_, found)| found.filter(|found| found.opcode == Closure));
    closures.map(|closure| closure.operands[1]).collect()
}

#[test]
fn a_function_that_is_bound_once_is_called_directly() {
    let recursive =
        "let even = fn(n) { n == 0 || odd(n - 1) }; let odd = fn(n) { n != 0 && even(n - 1) }; even(4)";
    for text in [recursive.into(), format!("fn() {{ {recursive} }}")] {
        assert_eq!(
            [Call, CallValue, Undefined, Load, Array].map(|opcode| count(&text, opcode)),
            [3, 0, 0, 0, 0]
        );
    }
    assert_eq!(count("let f = fn() { 1 }; f = fn() { 2 }; f()", Call), 0);
}

#[test]
fn a_function_that_may_not_be_bound_yet_is_checked_and_then_called_directly() {
    let text = "let f = fn() { g() }; puts(1); let g = fn() { 1 }; f()";
    assert_eq!([Call, Undefined].map(|opcode| count(text, opcode)), [2, 1]);
}

#[test]
fn a_built_in_is_called_directly_unless_it_may_be_hidden() {
    assert_eq!(count("let f = fn(len) { len = 2 }; len([])", Builtin), 1);
    assert_eq!(count("let f = fn() { len = 2 }; len([])", Builtin), 0);
}

#[test]
fn a_constant_is_neither_loaded_nor_captured() {
    assert_eq!(count("let n = 5; let f = fn() { n }; n", Load), 0);
    assert_eq!(captures("fn() { let n = -2.5; fn() { n } }"), [0, 0]);
}

#[test]
fn only_a_variable_that_changes_after_its_capture_is_boxed() {
    assert_eq!(count("fn(n) { while (n > 9) { n = n / 2 } fn() { n } }", Array), 0);
    assert_eq!(count("fn(n) { let f = fn() { n }; n = 1; f }", Array), 1);
    assert_eq!(count("fn(n) { fn() { n = n + 1 } }", Array), 1);
}

#[test]
fn a_local_function_reaches_itself_through_its_own_closure() {
    let text = "fn(step) { let down = fn(n) { if (n > 0) { down(n - step) } else { down } }; down }";
    assert_eq!((captures(text), count(text, Array), count(text, Call)), (vec![0, 1], 0, 1));
}

#[test]
fn a_local_function_that_is_only_called_is_not_allocated() {
    assert_eq!(captures("fn(x) { let square = fn(n) { n * n }; square(x) }"), [0]);
    assert_eq!(captures("fn(x) { let square = fn(n) { n * n }; square == x }"), [0, 0]);
}

#[test]
fn a_variable_that_every_arm_binds_is_not_checked() {
    let text = "fn(c) { if (c) { let x = c } else if (c) { return } else { let x = 2 }; x }";
    assert_eq!(count(text, Undefined), 0);
    assert_eq!(count("fn(c) { if (c) { let x = c }; x }", Undefined), 1);
}

#[test]
fn a_temporary_lives_only_for_its_block() {
    let program =
        compiled("while (input()) { let t = input(); puts(t) } while (input()) { let t = 2; puts(t) }");
    assert_eq!(program.limits.globals, 0);
    let jumps = program.instructions().filter_map(|(_, found)| found.filter(|found| found.opcode == Jmp));
    let height = |top| program.debug.heights.iter().find(|entry| entry.0 == top).unwrap().1;
    assert_eq!(jumps.map(|jump| height(jump.operand())).collect::<Vec<_>>(), [0, 0]);
}

#[test]
fn conditions_and_unused_statements_make_no_values() {
    let text = "fn(a, b) { if (a < b && !(a == 1 || b > 2)) { a = 1 }; a }";
    assert_eq!([Bool, Truthy, Null].map(|opcode| count(text, opcode)), [0, 0, 0]);
}

#[test]
fn code_grows_in_proportion_to_the_source() {
    let size = |n: usize| {
        let lets: String =
            (0..n).map(|i| format!("let v{i} = [{i}]; if (v{i}) {{ return fn() {{ v{i} }} }};")).collect();
        compiled(&format!("fn() {{ {lets} }}")).code().len()
    };
    assert!(size(2000) <= 10 * size(200));
}
