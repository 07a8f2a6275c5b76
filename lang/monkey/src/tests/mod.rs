//! Checks of the compiler apart from the engines, which would all share its mistakes.

mod code;
mod evaluator;
mod inspection;
mod syntax;
mod values;

use lockstep_bytecode::Program;
use lockstep_runtime::{Engine, Machine, Reference, Stop};
use lockstep_source::SourceFile;

use crate::compiler::on_deep_stack;
use crate::{compile, generate};

/// What a program printed, and then its last value or the message of its trap.
type Outcome = (String, Result<String, String>);

fn source(text: &str) -> SourceFile {
    SourceFile { name: "test.mon".into(), text: text.into() }
}

fn compiled(text: &str) -> Program {
    compile(source(text), &[]).unwrap_or_else(|errors| panic!("{}\n{text}", errors[0]))
}

fn finish(program: &Program, machine: &mut Machine) -> Outcome {
    let ending = match Reference.run(program, machine) {
        Stop::Halted => Ok(machine.result(program.language).unwrap().unwrap_or("null".into())),
        Stop::Trapped(trap) => Err(trap.message),
        other => panic!("{other:?}"),
    };
    (String::from_utf8(machine.world.io.take_captured()).unwrap(), ending)
}

fn run(text: &str) -> Outcome {
    let program = compiled(text);
    let mut machine = Machine::new(&program).unwrap();
    machine.fuel = Some(20_000_000);
    let outcome = finish(&program, &mut machine);
    assert!(outcome.1.is_err() || machine.stack.height() == 2, "cells were left on the stack by\n{text}");
    outcome
}

/// Set `MONKEY_SEEDS` for a longer run.
#[test]
fn generated_programs_do_what_the_evaluator_says() {
    let seeds = std::env::var("MONKEY_SEEDS").map_or(300, |count| count.parse().unwrap());
    let halts = |&seed: &u64| {
        let text = generate::program(seed);
        let outcome = run(&text);
        assert_eq!(outcome, evaluator::evaluate(&text), "seed {seed}:\n{text}");
        outcome.1.is_ok()
    };
    let halted = on_deep_stack(|| (0..seeds).filter(halts).count() as u64).unwrap();
    assert!((seeds * 3 / 4..seeds).contains(&halted), "{halted} of {seeds} programs ran to their end");
}

/// The generator binds every name before it uses it, and so misses most ways for a name to be unbound.
#[test]
fn names_mean_what_the_evaluator_says_in_any_order_of_binding() {
    fn statements(rng: &mut fastrand::Rng, depth: u32) -> String {
        const FORMS: &[&str] = &[
            "let X = #;",
            "let X = [#];",
            "let X = [X];",
            "X = #;",
            "puts(X);",
            "puts(X, X);",
            "let F = fn() { X };",
            "let F = fn() { X = # };",
            "puts(F());",
            "let X = len;",
            "let X = if (true) { @ X };",
            "if (true) { @ };",
            "if (false) { @ };",
            "if (flip()) { @ } else { @ };",
            "if (flip()) { return X };",
            "flip() && if (true) { @ };",
            "let F = fn() { @ X };",
            "fn(X) { @ }(#);",
            "fn() { @ }();",
            "let on = 0; while (on < 2) { on = on + 1; if (on == 2) { puts(X) }; let X = [on]; F(); };",
            "while (flip()) { @ if (flip()) { continue }; @ break };",
        ];
        let choices = if depth == 0 { 10 } else { FORMS.len() };
        let template: String = (0..rng.u32(1..5)).map(|_| FORMS[rng.usize(..choices)]).collect();
        let expand = |character| match character {
            'X' => ["p", "q", "rest"][rng.usize(..3)].into(),
            'F' => ["f", "g"][rng.usize(..2)].into(),
            '#' => rng.u32(..1000).to_string(),
            '@' => statements(rng, depth - 1),
            other => other.to_string(),
        };
        template.chars().map(expand).collect()
    }
    // `flip` ends any loop. `f` and `g` may call each other for ever, and such programs are passed over.
    let prelude =
        "let n = 0; let flip = fn() { n = n + 1; n % 3 != 0 && n < 40 }; let p = 0; let f = fn() { 1 };";
    let agrees = |&seed: &u64| {
        let mut rng = fastrand::Rng::with_seed(seed);
        let rest = if seed % 2 == 0 { "let q = 1; let g = fn() { 2 };" } else { "" };
        let text =
            format!("{prelude}{rest} fn() {{ {} }}(); {}", statements(&mut rng, 3), statements(&mut rng, 2));
        let expected = evaluator::evaluate(&text);
        let ends = expected.1 != Err(evaluator::TOO_DEEP.into());
        assert!(!ends || run(&text) == expected, "{text}\n{:?}\n{expected:?}", run(&text));
        ends
    };
    assert!(on_deep_stack(|| (0..3000).filter(agrees).count()).unwrap() > 2500);
}
