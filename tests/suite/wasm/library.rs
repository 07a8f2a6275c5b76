//! A module inside a Rust program.

use std::fs;
use std::sync::mpsc;

use lockstep::{Builder, Caller, ErrorKind, Language, Source, Value, Vm};
use lockstep_guest::Variant;

use super::{ENVIRONMENT, GREEDY, GREETER, LOGGER};
use crate::support::Sandbox;

fn module(text: &str) -> Source {
    Source::new(Language::WebAssembly, text)
}

fn builders() -> impl Iterator<Item = Builder> {
    Variant::all().map(|Variant { engine, form }| Vm::builder().engine(engine).form(form))
}

const PLUG_IN: &str = r#"
    (import "host" "mix" (func $mix (param i32 i32 i64 f32 f64) (result i64 f32)))
    (import "host" "log" (func $log (param i32 i32)))
    (import "host" "base" (global $base i32))
    (memory 1) (data (global.get $base) "hello")
    (global (export "count") (mut i32) (i32.const -1)) (global (export "fixed") f64 (f64.const 0.5))
    (func (export "mix") (result i64 f32)
      (call $mix (i32.const -1) (i32.const -1) (i64.const 1) (f32.const 1.5) (f64.const 2)))
    (func (export "log") (param i32) (call $log (global.get $base) (local.get 0)))
    (func (export "load") (param i32) (result i32) (i32.add (i32.load8_u (local.get 0)) (global.get 1)))"#;

fn plug_in(builder: Builder) -> Builder {
    let mix = |a: i32, b: u32, c: i64, x: f32, y: f64| {
        vec![Value::from(i64::from(a) + i64::from(b) + c), Value::from(x * y as f32)]
    };
    builder.import("host", "mix", mix).import("host", "log", |_: String| ()).global("host", "base", 100)
}

#[test]
fn values_cross_in_both_directions_on_every_engine() {
    for (builder, guarded) in builders().zip([false, true].into_iter().cycle()) {
        let (sender, logged) = mpsc::channel();
        let builder = plug_in(builder).import("host", "log", move |text: String| sender.send(text));
        let mut vm = if guarded { builder.guard_memory() } else { builder }.load(module(PLUG_IN)).unwrap();
        assert_eq!(&vm.memory()[100..105], b"hello");
        assert_eq!(vm.call("mix", &[]).unwrap(), Value::Array(vec![u32::MAX.into(), 3.0.into()]));

        vm.memory_mut()[100] = b'j';
        assert_eq!(vm.call("log", &[5.into()]).unwrap(), Value::Null);
        assert_eq!(logged.recv().unwrap(), "jello");
        let error = vm.call("log", &[u32::MAX.into()]).unwrap_err();
        assert!(
            error.to_string().contains("host error in `log`: argument 1: memory out of bounds"),
            "{error}"
        );
        assert_eq!(
            vm.call("load", &[65536.into()]).unwrap_err().trap().unwrap().kind(),
            "memory out of bounds"
        );

        assert_eq!(vm.global("count").unwrap().get::<u32>().unwrap(), u32::MAX);
        vm.set_global("count", 1).unwrap();
        assert_eq!(vm.call("load", &[100.into()]).unwrap(), Value::from(b'k'));
    }
}

#[test]
fn what_does_not_fit_an_import_is_refused_by_its_name() {
    let base = || plug_in(Vm::builder());
    for (builder, message) in [
        (Vm::builder(), "nothing provides `host.mix`"),
        (base().import("host", "log", |_: i32| ()), "too few parameters"),
        (base().import("host", "log", |_: i32, _: f32| ()), "parameter 2"),
        (base().import("host", "log", |_: String| 1), "returns"),
        (base().import("host", "base", || 1), "wanted a global"),
        (base().global("host", "log", 1), "`host.log`: wanted a function"),
        (base().global("host", "base", 1.5), "wanted an integer"),
    ] {
        let error = builder.load(module(PLUG_IN)).unwrap_err();
        assert!(error.kind() == ErrorKind::Load && error.to_string().contains(message), "{error}");
    }
    assert_eq!(
        base().global("host", "base", 65535).load(module(PLUG_IN)).unwrap_err().kind(),
        ErrorKind::Trap
    );

    let short = |_: i32, _: i32, _: i64, _: f32, _: f64| 1;
    let error =
        base().import("host", "mix", short).load(module(PLUG_IN)).unwrap().call("mix", &[]).unwrap_err();
    assert!(error.to_string().contains("wanted 2 results, found 1"), "{error}");
}

#[test]
fn a_request_that_is_refused_leaves_a_paused_call_as_it_was() {
    let mut vm = plug_in(Vm::builder()).load(module(PLUG_IN)).unwrap();
    vm.set_fuel(Some(2));
    assert_eq!(vm.call("load", &[100.into()]).unwrap_err().kind(), ErrorKind::OutOfFuel);
    for (refused, message) in [
        (vm.call("absent", &[]).map(drop), "`mix`, `log`, `load`"),
        (vm.call("load", &[]).map(drop), "wanted 1 argument, found 0"),
        (vm.call("load", &[(1i64 << 32).into()]).map(drop), "does not fit"),
        (vm.set_global("fixed", 1.0), "immutable"),
        (vm.global("load").map(drop), "no global `load`"),
    ] {
        let error = refused.unwrap_err();
        assert!(error.kind() == ErrorKind::Usage && error.to_string().contains(message), "{error}");
    }
    vm.set_fuel(None);
    assert_eq!(vm.run().unwrap(), Value::from(b'g'));
}

#[test]
fn preparations_come_before_the_first_call_and_are_never_given_up() {
    let text = r#"(global (mut i32) (i32.const 0)) (start $start)
        (func $start (loop (br_if 0 (i32.lt_u (call $next) (i32.const 100)))))
        (func (export "_initialize") (global.set 0 (i32.mul (global.get 0) (i32.const 2))))
        (func $next (export "next") (result i32) (global.set 0 (i32.add (global.get 0) (i32.const 1))) (global.get 0))"#;
    for builder in builders() {
        let mut vm = builder.fuel(50).load(module(text)).unwrap();
        assert_eq!(vm.call("next", &[]).unwrap_err().kind(), ErrorKind::OutOfFuel);
        vm.set_fuel(None);
        assert_eq!([(); 2].map(|()| vm.call("next", &[]).unwrap()), [201, 202].map(Value::from));
    }
    let mut vm = Vm::builder().load(module(r#"(func unreachable) (start 0) (func (export "f"))"#)).unwrap();
    assert_eq!([(); 2].map(|()| vm.call("f", &[]).unwrap_err().kind()), [ErrorKind::Trap, ErrorKind::Usage]);
}

#[test]
fn wasi_is_off_until_it_is_turned_on_and_an_exit_ends_only_the_run() {
    let error = Vm::builder().load(module(GREETER)).unwrap_err().to_string();
    assert!(error.contains("args_sizes_get") && error.contains("WASI has not been turned on"), "{error}");

    let sandbox = Sandbox::with(&[]);
    let errors = fs::File::create(sandbox.path("errors")).unwrap();
    let mut vm =
        Vm::builder().wasi().arguments(["a", "b"]).error_output(errors).load(module(GREETER)).unwrap();
    let error = vm.run().unwrap_err();
    assert_eq!((error.kind(), error.exit_status()), (ErrorKind::Exit, Some(2)));
    assert_eq!(
        (vm.take_output(), fs::read(sandbox.path("errors")).unwrap()),
        (b"a".into(), b"oops\n".into())
    );
    assert_eq!(vm.call("apply", &[1, 6, 3].map(Value::from)).unwrap().get::<Vec<f32>>().unwrap(), [2.0, 0.1]);

    let mut vm = Vm::builder().wasi().load(module(GREETER)).unwrap();
    assert_eq!(vm.run().unwrap(), Value::Null);
    assert_eq!(vm.call("_start", &[]).unwrap_err().exit_status(), Some(0));

    let mut vm = Vm::builder().wasi().variable("A", "1").load(module(ENVIRONMENT)).unwrap();
    vm.run().unwrap();
    assert_eq!(vm.take_output(), b"A=1\0");
}

#[test]
fn compare_calls_the_host_and_the_system_once() {
    let sandbox = Sandbox::with(&[]);
    let (sender, calls) = mpsc::channel();
    let random = move |address: u32, _: u32| sender.send(address).map(|()| 0);
    let builder = Vm::builder().wasi().folder(sandbox.path(""), "/").guard_memory();
    builder.import("wasi_snapshot_preview1", "random_get", random).compare(module(LOGGER)).unwrap();
    assert_eq!(calls.iter().collect::<Vec<_>>(), [40]);
    assert_eq!(fs::read_to_string(sandbox.path("log")).unwrap(), "x");
}

#[test]
fn max_memory_denies_growth() {
    let mut vm = Vm::builder().max_memory(1 << 20).load(module(GREEDY)).unwrap();
    assert_eq!(vm.call("pages", &[1.into()]).unwrap(), Value::Int(14));
    assert_eq!(vm.memory().len(), 14 << 16);
}

#[test]
fn a_host_function_reaches_its_callers_memory_and_globals() {
    let text = r#"(import "host" "bump" (func $bump (param i32)))
        (memory 1) (global $sum (export "sum") (mut i32) (i32.const 0))
        (func (export "_start") (local i32)
          (loop
            (global.set $sum (i32.add (global.get $sum) (i32.load8_u (i32.const 8))))
            (call $bump (i32.const 8))
            (br_if 0 (i32.lt_u (local.tee 0 (i32.add (local.get 0) (i32.const 1))) (i32.const 200)))))
        (func (export "stray") (call $bump (i32.const 65536)))"#;
    let bump = |caller: &mut Caller, address: u64| {
        caller.write(address, &[caller.read(address, 1)?[0] + 1])?;
        caller.set_global("sum", caller.global("sum")?.get::<i32>()? + 1000)
    };
    for builder in builders() {
        let mut vm = builder.import("host", "bump", bump).load(module(text)).unwrap();
        vm.run().unwrap();
        assert_eq!((vm.global("sum").unwrap(), vm.memory()[8]), (Value::Int(200_000 + 199 * 100), 200));
        assert!(vm.call("stray", &[]).unwrap_err().to_string().contains("`bump`: memory out of bounds"));
    }
    Vm::builder().import("host", "bump", bump).compare(module(text)).unwrap();
}
