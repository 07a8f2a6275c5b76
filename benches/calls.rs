//! Times calls between a host and its guest, beside the `wasmi` crate on the same module.
//!
//! A benchmark is named `calls/WAY/GUEST/ENGINE`, and its time is that of one call. The ways are `out`, from a loop in the
//! guest to a host function; `in`, through a typed handle; and `named`, by [`Vm::call`] among a thousand functions.

use std::hint::black_box;
use std::time::{Duration, Instant};

use criterion::measurement::WallTime;
use criterion::{BenchmarkGroup, Criterion};
use lockstep::{Caller, Engine, Function, Host, Language, Source, Value, Vm};

/// How many other functions a guest has.
const OTHERS: usize = 1000;

/// Each guest has `add`, and `repeat`, which calls the host's `step` n times on what that last gave.
fn source(language: Language) -> String {
    let others = |write: fn(usize) -> String| (0..OTHERS).map(write).collect::<String>();
    match language {
        Language::Monkey => {
            others(|n| format!("let other{n} = fn() {{ {n} }};\n"))
                + "let add = fn(a, b) { a + b };
                   let repeat = fn(n) { let x = 0; while (n > 0) { x = step(x); n = n - 1 } x };"
        }
        Language::Forth => {
            others(|n| format!(": other{n} {n} ;\n")) + ": add + ;  : repeat 0 swap 0 ?do step loop ;"
        }
        _ => {
            r#"(import "host" "step" (func $step (param i64) (result i64)))"#.to_owned()
                + &others(|n| format!("(func (export \"other{n}\"))\n"))
                + r#"(func (export "add") (param i64 i64) (result i64) (i64.add (local.get 0) (local.get 1)))
                     (func (export "repeat") (param $n i64) (result i64) (local $x i64)
                       (loop $again
                         (local.set $x (call $step (local.get $x)))
                         (br_if $again (i64.ne (local.tee $n (i64.sub (local.get $n) (i64.const 1))) (i64.const 0))))
                       (local.get $x))"#
        }
    }
}

/// Times a guest's loop as a whole, and checks that it has made each call.
fn calls_out(group: &mut BenchmarkGroup<WallTime>, name: &str, mut repeat: impl FnMut(i64) -> i64) {
    group.bench_function(format!("out/{name}"), |bencher| {
        bencher.iter_custom(|calls| {
            let start = Instant::now();
            assert_eq!(repeat(calls as i64), calls as i64);
            start.elapsed()
        })
    });
}

fn calls_in(group: &mut BenchmarkGroup<WallTime>, name: &str, mut add: impl FnMut(i64, i64) -> i64) {
    assert_eq!(add(40, 2), 42);
    group.bench_function(name, |bencher| bencher.iter(|| add(black_box(40), black_box(2))));
}

fn lockstep(group: &mut BenchmarkGroup<WallTime>, guest: &str, language: Language, engine: Engine) {
    let step = |caller: &mut Caller, x: i64| caller.data::<i64>().map(|stride| x + *stride);
    let host = Host::new().function("step", step).import("host", "step", step);
    let program = host.compile(Source::new(language, source(language))).unwrap();
    let mut vm = Vm::builder().engine(engine).data(1_i64).start(&program).unwrap();
    vm.run().unwrap();
    let add: Function<(i64, i64), i64> = vm.function("add").unwrap();
    let repeat: Function<(i64,), i64> = vm.function("repeat").unwrap();
    let name = format!("{guest}/{engine}");
    calls_out(group, &name, |calls| repeat.call(&mut vm, (calls,)).unwrap());
    calls_in(group, &format!("in/{name}"), |a, b| add.call(&mut vm, (a, b)).unwrap());
    calls_in(group, &format!("named/{name}"), |a, b| {
        vm.call(black_box("add"), &[Value::Int(a), Value::Int(b)]).and_then(Value::get).unwrap()
    });
}

fn wasmi(group: &mut BenchmarkGroup<WallTime>) {
    let text = source(Language::WebAssembly);
    let buffer = wast::parser::ParseBuffer::new(&text).unwrap();
    let binary = wast::parser::parse::<wast::Wat>(&buffer).unwrap().encode().unwrap();
    let engine = wasmi::Engine::default();
    let (mut store, mut linker) = (wasmi::Store::new(&engine, 1_i64), wasmi::Linker::new(&engine));
    linker.func_wrap("host", "step", |caller: wasmi::Caller<i64>, x: i64| x + caller.data()).unwrap();
    let instance =
        linker.instantiate_and_start(&mut store, &wasmi::Module::new(&engine, binary).unwrap()).unwrap();
    let add = instance.get_typed_func::<(i64, i64), i64>(&store, "add").unwrap();
    let repeat = instance.get_typed_func::<i64, i64>(&store, "repeat").unwrap();
    calls_out(group, "wasm/wasmi", |calls| repeat.call(&mut store, calls).unwrap());
    calls_in(group, "in/wasm/wasmi", |a, b| add.call(&mut store, (a, b)).unwrap());
}

fn main() {
    let mut criterion = Criterion::default()
        .sample_size(20)
        .nresamples(5_000)
        .warm_up_time(Duration::from_millis(200))
        .measurement_time(Duration::from_millis(600))
        .configure_from_args();
    let mut group = criterion.benchmark_group("calls");
    wasmi(&mut group);
    for (guest, language) in
        [("wasm", Language::WebAssembly), ("monkey", Language::Monkey), ("forth", Language::Forth)]
    {
        for &engine in Engine::ALL.iter().filter(|engine| matches!(engine.name(), "threaded" | "jit")) {
            lockstep(&mut group, guest, language, engine);
        }
    }
    group.finish();
    criterion.final_summary();
}
