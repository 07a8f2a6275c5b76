//! The tiered form compiles what is hot and nothing else, and a wrong guess costs only the unit that made it.

use lockstep::{Engine, Form, Language};
use lockstep_guest::{Variant, instantiate_with, lowering};
use lockstep_harness::Contender;
use lockstep_lower::Options;
use lockstep_runtime::Statistics;

use crate::support::{agreed, harness, script};

/// What the default engine does to run a program in some form.
#[track_caller]
fn statistics(form: Form, language: Language, text: &str, result: &str) -> Statistics {
    let mut engine = Variant { engine: Engine::default(), form }.instantiate();
    let outcome = script(language, text).unwrap().start().unwrap().finish(&mut *engine);
    assert_eq!(String::from_utf8(outcome.stdout()).unwrap().trim(), result);
    engine.statistics()
}

#[test]
fn code_that_runs_once_is_not_compiled() {
    let functions: String =
        (0..1000).map(|n| format!("let f{n} = fn(x) {{ x + {n} }}; sum = f{n}(sum);")).collect();
    let text = format!("let sum = 0; {functions} sum");
    assert_eq!(statistics(Form::Tiered, Language::Monkey, &text, "499500").lowered, 0);
}

#[test]
fn a_running_loop_changes_tier() {
    let programs = [
        (Language::Assembly, "PUSH 0 again: PUSH 1 ADD DUP PUSH 100000 SUB JNZ again"),
        (Language::Forth, ": count-up 0 100000 0 do 1+ loop . ; count-up"),
        (Language::Monkey, "let n = 0; while (n < 100000) { n = n + 1 } n"),
        #[cfg(feature = "wasm")]
        (
            Language::WebAssembly,
            r#"(func (export "_start") (local i32)
                 (loop (br_if 0 (i32.ne (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const 100000)))))"#,
        ),
    ];
    for (language, text) in programs {
        let result = if text.starts_with('(') { "" } else { "100000" };
        let steps = statistics(Form::Tiered, language, text, result).reference_steps;
        assert!((100..10_000).contains(&steps), "{language:?} took {steps} steps on the reference");
    }
}

#[test]
fn a_function_round_a_hot_loop_is_compiled_after_few_calls() {
    let text = |calls| {
        format!(": inner 0 500 0 do i + loop ; : outer 0 {calls} 0 do ['] inner execute + loop . ; outer")
    };
    let [few, more] = [5, 50].map(|calls| {
        statistics(Form::Tiered, Language::Forth, &text(calls), &(124_750 * calls).to_string()).lowered
    });
    assert!(0 < few && few < more, "{few} {more}");
}

#[test]
fn the_tier_can_change_at_any_instruction() {
    let text = "let fib = fn(n) { if (n < 2) { n } else { fib(n - 1) + fib(n - 2) } };
        let sum = 0; let n = 0; while (n < 9) { sum = sum + fib(n) * if (n < 6) { 1 } else { 0.5 }; n = n + 1 } sum";
    let contenders =
        (0..8).flat_map(|warmup| (1..8).map(move |stride| (warmup, stride))).map(|(warmup, stride)| {
            let options = Options { warmup, stride, ..lowering(Form::Tiered) };
            Contender::new(format!("warmup {warmup}, stride {stride}"), move || {
                instantiate_with(Engine::default(), options)
            })
        });
    assert_eq!(agreed(harness(Language::Monkey, text).only(contenders)).stdout, "33.0\n");
}

#[test]
fn a_changed_type_costs_only_the_unit_that_guessed() {
    const FUNCTIONS: usize = 40;
    let body = "fn(a, b) { let r = a; let i = 0; while (i < 3000) { r = a + b; i = i + 1 } r }";
    let lowered = |form, arguments, result| {
        let all = vec![body; FUNCTIONS].join(", ");
        let round =
            |arguments| format!("k = 0; while (k < {FUNCTIONS}) {{ last = all[k]({arguments}); k = k + 1 }}");
        let text = format!(
            "let all = [{all}]; let last = 0; let k = 0; {} {} last",
            round("1, 2"),
            round(arguments)
        );
        statistics(form, Language::Monkey, &text, result).lowered
    };
    for form in [Form::Register, Form::Tiered] {
        let (steady, changing) = (lowered(form, "3, 4", "7"), lowered(form, "1.5, 2.0", "3.5"));
        assert!(
            steady < changing && changing < 4 * steady,
            "{form}: {steady} operations, and then {changing}"
        );
    }
}

#[test]
#[cfg(feature = "wasm")]
fn a_huge_procedure_is_lowered_once_and_in_proportion() {
    const LOCALS: usize = 5000;
    let add = |n: usize| {
        let (to, from) = ((n + 1) % LOCALS, n % LOCALS);
        format!(
            "(if (i32.ge_s (local.get {from}) (i32.const 0)) (then (local.set {to} (i32.add (local.get {from}) (i32.const 1)))))"
        )
    };
    let text = format!(
        r#"(func (export "_start") (local {}) {} (br_if 0 (i32.eq (local.get 0) (i32.const 20000))) unreachable)"#,
        "i32 ".repeat(LOCALS),
        (0..20_000).map(add).collect::<String>()
    );
    let Statistics { lowered, reference_steps, .. } =
        statistics(Form::Register, Language::WebAssembly, &text, "");
    assert!(lowered < 100_000 && reference_steps < 100, "{lowered} operations, {reference_steps} steps");
}
