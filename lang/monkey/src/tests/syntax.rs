//! The grammar's corners, its errors and its limits.

use super::{run, source};
use crate::{Continuation, compile};

fn errors(text: &str) -> Vec<String> {
    let errors = compile(source(text), &[]).expect_err("it should not compile");
    errors.iter().map(|error| format!("{}:{}: {}", error.line, error.column, error.message)).collect()
}

fn value(text: &str) -> String {
    run(text).1.unwrap()
}

#[test]
fn corners_of_the_grammar() {
    for (text, expected) in [
        ("", "null"),
        ("// only a comment", "null"),
        (";; 1;;", "1"),
        ("007 + 010", "17"),
        ("let a_1 = 2 let b = 3 a_1 * b", "6"),
        ("let f = fn(a, b,) { [a, b,] } f\n(1, {2: 3,},)", "[1, {2: 3}]"),
        ("fn(a, a) { a }(1, 2)", "2"),
        ("fn() { return }()", "null"),
        ("1\u{a0}+\t2", "3"),
        (r#""\q\\n\"" + "// x""#, r#"\q\n"// x"#),
        ("\"two\nlines\"", "two\nlines"),
        ("false && 1 || 2 && 3 == 3", "true"),
        ("10 - 3 - 2 * 6 / 4 % 2", "6"),
        ("-[4][0] - -1", "-3"),
        ("if (false) { 1 } else { 2 } + 3", "5"),
        ("let m = [[1]]; m[0][0] = 2; fn() { m }()[0] = m[0][0] + 1; m", "[3]"),
        ("let s = 0; while (s < 3) { s = s + [1, if (s == 1) { break }][0] } s", "1"),
    ] {
        assert_eq!(value(text), expected, "{text}");
    }
}

#[test]
fn an_error_names_its_cause_and_its_place() {
    for (text, expected) in [
        ("let 5 = 1", "1:5: expected a name, found `5`"),
        ("let x 1", "1:7: expected `=`, found `1`"),
        ("1 +\n\n", "1:4: expected an expression, found the end of the input"),
        ("let f = fn() {\n  1\n", "1:14: this `{` is never closed"),
        ("f(1 2)", "1:5: expected `,` or `)`, found `2`"),
        ("if x { 1 }", "1:4: expected `(`, found `x`"),
        ("f() = 1", "1:5: only a name or an index can be assigned to"),
        ("while (true) { fn() { break } }", "1:23: `break` is outside any loop"),
        ("\"é\" + \"open", "1:7: this string is never closed"),
        ("1.", "1:2: unexpected character `.`"),
        ("a & b", "1:3: unexpected character `&`"),
        ("puts(“hi”)", "1:6: unexpected curly quote `“` (U+201C); use a straight one"),
        ("9223372036854775808", "1:1: this integer is too large: the largest is 9223372036854775807"),
        ("1 }", "1:3: expected an expression, found `}`"),
    ] {
        assert_eq!(errors(text), [expected], "{text}");
    }
}

#[test]
fn one_run_reports_each_faulty_statement_once() {
    let text = "let = 1;\nlet f = fn(a b) { let c = 1; c };\nlet g = fn() {\n  1 + ;\n  [2 3]\n};\nlet ok = 1\nlet z 2";
    let lines: Vec<_> = errors(text).iter().map(|error| error[..1].to_owned()).collect();
    assert_eq!(lines, ["1", "2", "4", "5", "8"]);
    assert_eq!(errors(&"let;".repeat(1000)).len(), 20);
}

fn on_small_stack(test: impl FnOnce() + Send + 'static) {
    std::thread::Builder::new().stack_size(256 << 10).spawn(test).unwrap().join().unwrap();
}

#[test]
fn nesting_is_allowed_to_1000_levels_on_a_small_stack() {
    on_small_stack(|| {
        for (open, close) in [
            ("(", ")"),
            ("[", "]"),
            ("{1: ", "}"),
            ("!", ""),
            ("-", ""),
            ("str(", ")"),
            ("fn() { ", " }()"),
            ("if (true) { ", " }"),
            ("if (", ") { 1 }"),
            ("while (x) { ", "; x = false }"),
            ("false || true && true == 1 < 2 + 3 * if (true) { ", "; 1 }"),
        ] {
            let nested =
                |levels: usize| format!("let x = 1; {}x{}", open.repeat(levels), close.repeat(levels));
            for levels in [16, 1000] {
                assert!(run(&nested(levels)).1.is_ok(), "{open}");
            }
            for levels in [1001, 100_000] {
                let errors = errors(&nested(levels));
                assert!(errors.len() == 1 && errors[0].ends_with("limit of 1000 levels"), "{errors:?}");
            }
        }
    });
}

#[test]
fn a_small_source_cannot_ask_for_vast_code() {
    let (open, close) = ("fn() { if (false) { let x = 1 }; ".repeat(900), " }".repeat(900));
    let refusal = errors(&format!("{open}{}{close}", "x;".repeat(50_000)));
    assert!(refusal[0].ends_with("too many levels of nesting"), "{refusal:?}");
}

#[test]
fn a_flat_chain_is_not_nesting() {
    on_small_stack(|| {
        assert_eq!(value(&format!("0{}", " + 2 * 1 - 1".repeat(20_000))), "20000");
        assert_eq!(value(&format!("false{} || 7", " || 1 && null".repeat(20_000))), "7");
        assert_eq!(value(&format!("let f = fn() {{ [f] }}; f{} == f", "()[0]".repeat(20_000))), "true");
    });
}

#[test]
fn input_goes_on_inside_brackets_and_strings_and_after_an_operator() {
    for lines in [
        &["1 + 2"][..],
        &["let f = fn() { // }", "  \"}\"", "}"],
        &["\"a (", "", "b\\\" c\""],
        &["let x =", "// why", "1 +", "2"],
        &["if (x) { 1 } else", "{ 2 }"],
        &["))"],
    ] {
        let mut input = Continuation::default();
        let last = lines.iter().position(|line| !input.goes_on_after(line));
        assert_eq!(last, Some(lines.len() - 1), "{lines:?}");
    }
}
