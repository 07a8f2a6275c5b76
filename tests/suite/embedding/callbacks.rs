//! What a host function can reach, and calls back into the guest.

use lockstep::{Caller, Function, Reentry};

use super::*;

/// In each, `outer` gives 1 more than the host's `visit`, `inner` divides 100 by its argument, `spin` never ends,
/// and `again` only calls `visit`.
const GUESTS: &[(Language, &str)] = &[
    (
        Assembly,
        ".import visit, \"visit\", 1, 1\nHALT\nouter: HOST visit PUSH 1 ADD RET\ninner: PUSH 100 SWAP DIV RET\nspin: JMP spin\nagain: HOST visit RET",
    ),
    (
        Monkey,
        "let outer = fn(n) { let kept = [1]; visit(n) + kept[0] }; let inner = fn(n) { array(99999, n); 100 / n };
         let spin = fn(n) { while (true) {} }; let again = fn(n) { visit(n) };",
    ),
    (Forth, ": outer 1 >r ['] visit catch throw r> + ; : inner 100 swap / ; : spin 1 >r begin again ; : again visit ;"),
    #[cfg(feature = "wasm")]
    (
        Language::WebAssembly,
        r#"(import "host" "visit" (func $visit (param i64) (result i64)))
           (func (export "outer") (param i64) (result i64) (local $one i64)
             (local.set $one (i64.const 1)) (i64.add (call $visit (local.get 0)) (local.get $one)))
           (func (export "inner") (param i64) (result i64) (i64.div_s (i64.const 100) (local.get 0)))
           (func (export "spin") (param i64) (result i64) (loop (br 0)) (unreachable))
           (func (export "again") (param i64) (result i64) (call $visit (local.get 0)))"#,
    ),
];

fn each_vm<F>(visit: F) -> impl Iterator<Item = Vm>
where
    F: Fn(&mut Reentry, i64) -> Result<i64, Error> + Clone + Send + Sync + 'static,
{
    GUESTS.iter().flat_map(move |&(language, text)| {
        let visit = visit.clone();
        builders().map(move |builder| {
            started(
                builder.function("visit", visit.clone()).import("host", "visit", visit.clone()),
                language,
                text,
            )
        })
    })
}

#[test]
fn a_callback_runs_on_top_of_the_call_that_waits() {
    for mut vm in each_vm(|guest, n| guest.call("inner", &[n.into()])?.get()) {
        let outer: Function<(i64,), i64> = vm.function("outer").unwrap();
        assert_eq!(outer.call(&mut vm, (5,)).unwrap(), 21);
        assert_error(outer.call(&mut vm, (0,)), ErrorKind::Trap, "division by zero");
        assert_eq!(outer.call(&mut vm, (50,)).unwrap(), 3);
    }
}

#[test]
fn a_callback_that_fails_is_an_error_that_the_host_can_put_up_with() {
    let visit = |guest: &mut Reentry, n: i64| {
        let kind = |result: Result<Value, Error>| result.unwrap_err().kind();
        assert_eq!(kind(guest.call("inner", &[0.into()])), ErrorKind::Trap);
        assert_eq!(kind(guest.call("absent", &[])), ErrorKind::Usage);
        assert_eq!(kind(guest.call("spin", &[0.into()])), ErrorKind::OutOfFuel);
        Ok(n)
    };
    for mut vm in each_vm(visit) {
        vm.set_fuel(Some(1000));
        assert_error(vm.call("outer", &[7.into()]), ErrorKind::OutOfFuel, "out of fuel");
        vm.set_fuel(Some(1000));
        assert_eq!(vm.run().unwrap(), Value::Int(8));
    }
}

#[test]
fn calls_back_and_forth_are_bounded() {
    let visit = |guest: &mut Reentry, n: i64| {
        if n == 0 { Ok(0) } else { Ok(2 + guest.call("again", &[(n - 1).into()])?.get::<i64>()?) }
    };
    for mut vm in each_vm(visit) {
        assert_error(vm.call("again", &[64.into()]), ErrorKind::Trap, "nest more than 64 deep");
        assert_eq!(vm.call("again", &[63.into()]).unwrap(), Value::Int(126));
    }
}

#[test]
fn an_interrupt_that_a_callback_meets_is_not_lost() {
    let visit = |guest: &mut Reentry, n: i64| {
        guest.caller().data::<Option<lockstep::Interrupter>>()?.as_ref().unwrap().interrupt();
        assert_eq!(guest.call("spin", &[0.into()]).unwrap_err().kind(), ErrorKind::Interrupted);
        Ok::<_, Error>(n)
    };
    for &(language, text) in GUESTS {
        let builder = Vm::builder().data(None::<lockstep::Interrupter>);
        let mut vm = started(builder.function("visit", visit).import("host", "visit", visit), language, text);
        *vm.data().unwrap() = Some(vm.interrupter());
        assert_error(vm.call("outer", &[7.into()]), ErrorKind::Interrupted, "interrupted");
        assert_eq!(vm.run().unwrap(), Value::Int(8));
    }
}

#[test]
fn a_function_that_interrupts_its_vm_pauses_it_at_once() {
    for builder in builders() {
        let pause = |caller: &mut Caller, n: i64| {
            caller
                .data::<Option<lockstep::Interrupter>>()
                .map(|flag| flag.as_ref().filter(|_| n % 700 == 0).map(|flag| flag.interrupt()))?;
            Ok::<_, Error>(n + 1)
        };
        let builder = builder.data(None::<lockstep::Interrupter>).function("pause", pause);
        let mut vm =
            builder.load(Source::new(Monkey, "let n = 1; while (n < 2000) { n = pause(n) }; n")).unwrap();
        *vm.data().unwrap() = Some(vm.interrupter());
        for reached in [700, 1400] {
            assert_error(vm.run(), ErrorKind::Interrupted, "interrupted");
            assert_eq!(vm.global("n").unwrap(), Value::Int(reached));
        }
        assert_eq!(vm.run().unwrap(), Value::Int(2000));
    }
}

#[test]
fn a_function_in_a_hot_loop_sees_the_globals_and_is_called_once_each_time() {
    let program = r#"let i = 0; let text = ""; while (i < 3000) { text = look("a text for the host"); i = i + 1 }; text"#;
    for builder in builders() {
        let look = |caller: &mut Caller, bytes: Vec<u8>| {
            let seen: i64 = caller.global("i")?.get()?;
            let calls = caller.data::<i64>()?;
            assert_eq!((std::mem::replace(calls, seen + 1), bytes.len()), (seen, 19));
            Ok::<_, Error>(format!("{seen:>1000}"))
        };
        let mut vm = builder.data(0_i64).function("look", look).load(Source::new(Monkey, program)).unwrap();
        assert_eq!(vm.run().unwrap().get::<String>().unwrap().trim(), "2999");
        assert_error(vm.data::<u8>(), ErrorKind::Usage, "no data of the type `u8`");
        assert_error(vm.set_global("i", 0), ErrorKind::Usage, "call a function that sets it");
    }
}

#[test]
fn comparing_repeats_callbacks_on_each_engine() {
    let calls = Arc::new(AtomicI64::new(0));
    let counter = calls.clone();
    let visit = move |guest: &mut Reentry, n: i64| {
        counter.fetch_add(1, Ordering::Relaxed);
        guest.call("down", &[n.into()])
    };
    let program = "let down = fn(n) { puts(n); if (n > 0) { [visit(n - 1)] } }; visit(3)";
    Vm::builder().function("visit", visit).compare(Source::new(Monkey, program)).unwrap();
    assert_eq!(calls.load(Ordering::Relaxed), 4);
}
