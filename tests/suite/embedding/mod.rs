//! The public API, on every engine and form.

mod callbacks;
#[cfg(all(target_os = "linux", target_pointer_width = "64"))]
mod refusals;
mod sharing;

use std::io::{self, Write};
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, Mutex, mpsc};
use std::thread;

use lockstep::Language::{Assembly, Forth, Monkey};
use lockstep::{Builder, Code, Error, ErrorKind, Language, Source, Value, Vm};
use lockstep_guest::Variant;

use crate::support::Sandbox;

fn builders() -> impl Iterator<Item = Builder> {
    Variant::all().map(|Variant { engine, form }| Vm::builder().engine(engine).form(form))
}

/// A VM whose program has run.
#[track_caller]
fn started(builder: Builder, language: Language, text: &str) -> Vm {
    let mut vm = builder.load(Source::new(language, text)).unwrap();
    vm.run().unwrap();
    vm
}

#[track_caller]
fn assert_error<T: std::fmt::Debug>(result: Result<T, Error>, kind: ErrorKind, text: &str) {
    let error = result.unwrap_err();
    assert!(error.kind() == kind && error.to_string().contains(text), "{:?}: {error}", error.kind());
}

#[test]
fn every_kind_of_value_crosses_both_ways() {
    let hash =
        Value::Hash(vec![("a long key for a hash".into(), vec![1.5, -0.0].into()), (7.into(), Value::Null)]);
    let value = Value::Array(vec![true.into(), i64::MIN.into(), "é".into(), hash, Value::Array(vec![])]);
    for builder in builders() {
        let builder = builder.function("echo", |value: Value| value);
        let mut vm = started(
            builder,
            Monkey,
            "let relay = fn(x) { puts(x); echo(x) }; let give = fn() { [len, relay] };",
        );
        assert_eq!(vm.call("relay", std::slice::from_ref(&value)).unwrap(), value);
        let printed = "[true, -9223372036854775808, é, {a long key for a hash: [1.5, -0.0], 7: null}, []]\n";
        assert_eq!(vm.take_output(), printed.as_bytes());
        assert_eq!(vm.call("give", &[]).unwrap(), Value::Array(vec![Value::Function; 2]));
    }
}

#[test]
fn large_values_survive_the_collections_that_they_cause() {
    let words = |count: i64| (0..count).map(|n| format!("the word with the number {n}")).collect::<Vec<_>>();
    for builder in builders() {
        let program = "let kept = words(3); let i = 0; while (i < 3) { words(20000); i = i + 1 }; [kept, words(20000)[19999]]";
        let mut vm = builder.function("words", words).load(Source::new(Monkey, program)).unwrap();
        assert_eq!(
            vm.run().unwrap(),
            Value::Array(vec![words(3).into(), "the word with the number 19999".into()])
        );
    }
    let mut vm = started(Vm::builder().max_heap(1 << 16), Monkey, "let size = fn(x) { len(x) };");
    assert_error(vm.call("size", &[words(20000).into()]), ErrorKind::Usage, "out of memory");
    assert_eq!(vm.call("size", &[words(20).into()]).unwrap(), Value::Int(20));
}

#[test]
fn values_that_cannot_cross_are_refused() {
    let program = "let cycle = fn() { let a = [1]; a[0] = a; a }; let same = fn(x) { x };
                   let wide = fn() { let a = [1]; let i = 0; while (i < 60) { a = [a, a]; i = i + 1 }; a };";
    let mut vm = started(Vm::builder().max_heap(1 << 20), Monkey, program);
    assert_error(vm.call("cycle", &[]), ErrorKind::Usage, "holds itself");
    assert_error(vm.call("wide", &[]), ErrorKind::Usage, "larger than the heap");
    assert_error(vm.call("same", &[Value::Function]), ErrorKind::Usage, "function cannot be passed");
    let deep = (0..100).fold(Value::Null, |inner, _| Value::Array(vec![inner]));
    assert_error(vm.call("same", &[deep]), ErrorKind::Usage, "64 deep");
    assert_error(
        vm.call("same", &[Value::Hash(vec![(1.5.into(), 1.into())])]),
        ErrorKind::Usage,
        "unusable as hash key",
    );
    assert_error(vm.call("same", &[]), ErrorKind::Usage, "want=1, got=0");
    assert_error(vm.call("other", &[]), ErrorKind::Usage, "cannot call `other`");
    assert_eq!(vm.call("same", &[1.into()]).unwrap(), Value::Int(1));
}

#[test]
fn a_host_function_that_fails_or_panics_leaves_the_vm_usable() {
    let check = |n: i64| match n {
        0 => Err("zero"),
        1 => panic!("one"),
        _ => Ok(n),
    };
    for builder in builders() {
        let program = "let calls = 0;\nlet f = fn(n) { calls = calls + 1; check(n) + calls };";
        let mut vm = started(builder.function("check", check), Monkey, program);
        assert_error(vm.call("f", &[0.into()]), ErrorKind::Trap, "host error in `check`: zero");
        assert_error(vm.call("f", &[1.into()]), ErrorKind::Trap, "it panicked: one");
        assert_error(
            vm.call("f", &["2".into()]),
            ErrorKind::Trap,
            "argument 1: wanted an integer, found a string",
        );
        assert_eq!(vm.call("f", &[10.into()]).unwrap(), Value::Int(14));
    }
    for builder in builders() {
        let mut vm = started(builder.function("check", check), Forth, ": try ['] check catch 0<> ;");
        assert_eq!(vm.call("try", &[1.into()]).unwrap(), vec![1, -1].into());
        assert_error(vm.call("check", &[]), ErrorKind::Trap, "stack underflow");
        assert_eq!(vm.call("try", &[5.into()]).unwrap(), vec![5, 0].into());
    }
}

#[test]
fn cells_are_read_as_the_parameters_say() {
    for builder in builders() {
        let builder =
            builder.function("long?", |text: String, strict: bool| text.len() > 3 - usize::from(!strict));
        let builder = builder.function("pair", |n: i64| vec![n, n + 1]).function("name", || "text");
        let mut vm = started(builder, Forth, r#"s" abc" 0 long? .  s" abc" 5 long? .  7 pair . ."#);
        assert_eq!(vm.take_output(), b"-1 0 8 7 ");
        assert_error(vm.extend(Source::new(Forth, "-1 9 0 long?")), ErrorKind::Trap, "memory out of bounds");
        assert_error(vm.call("name", &[]), ErrorKind::Trap, "only Monkey");
    }
}

#[test]
fn built_code_calls_the_host_and_is_called_by_it() {
    for builder in builders() {
        let mut code = Code::new();
        code.push(1 << 40).emit("ITOF", &[]).host("root").emit("FTOI", &[]).emit("HALT", &[]);
        code.name("both").emit("DUP", &[]).emit("push", &[-1]).emit("ADD", &[]).emit("RET", &[]);
        code.name("lost").host("absent");
        let mut vm = builder.function("root", f64::sqrt).load(code.finish().unwrap()).unwrap();
        assert_eq!(vm.run().unwrap(), Value::Int(1 << 20));
        // More calls than the stacks have room for, so none may leave anything behind.
        for n in 0..2000 {
            assert_eq!(vm.call("both", &[n.into()]).unwrap(), vec![n, n - 1].into());
        }
        assert_error(vm.call("lost", &[]), ErrorKind::Trap, "nothing provides the host function `absent`");
        assert_error(vm.run(), ErrorKind::Usage, "nothing is left to run");
    }
}

#[test]
fn mistakes_in_built_code_are_errors() {
    let refuses = |text: &str, write: fn(&mut Code)| {
        let mut code = Code::new();
        write(&mut code);
        assert_error(code.finish(), ErrorKind::Load, text);
    };
    refuses("no instruction `FROB`, at offset 5", |code| _ = code.push(1).emit("FROB", &[]));
    refuses("PUSH takes 1 operands, not 0", |code| _ = code.emit("PUSH", &[]));
    refuses("never bound", |code| _ = code.label());
    refuses("label of other code", |code| _ = code.emit_to("JMP", Code::new().label()));
    refuses("label of other code", |code| {
        let foreign = Code::new().label();
        code.bind(foreign).emit_to("JMP", foreign);
    });
    refuses("bound twice", |code| {
        let label = code.label();
        code.bind(label).bind(label);
    });
}

#[test]
fn an_interrupt_from_another_thread_pauses_a_running_loop() {
    let programs = [
        (Monkey, "let spin = fn() { ready(); while (true) {} }; let answer = fn() { 42 };"),
        (Forth, ": spin ready begin again ; : answer 42 ;"),
    ];
    for (builder, (language, program)) in
        programs.iter().flat_map(|&program| builders().zip(std::iter::repeat(program)))
    {
        let (ready, running) = mpsc::channel();
        let mut vm = started(builder.function("ready", move || ready.send(())), language, program);
        let interrupter = vm.interrupter();
        let worker = thread::spawn(move || (vm.call("spin", &[]), vm));
        running.recv().unwrap();
        thread::sleep(std::time::Duration::from_millis(2));
        interrupter.interrupt();
        let (result, mut vm) = worker.join().unwrap();
        assert_error(result, ErrorKind::Interrupted, "interrupted");
        vm.set_fuel(Some(100));
        assert_error(vm.run(), ErrorKind::OutOfFuel, "out of fuel");
        vm.set_fuel(None);
        assert_eq!(vm.call("answer", &[]).unwrap(), Value::Int(42));
    }
}

#[test]
fn a_paused_call_resumes_on_each_engine_in_turn() {
    let programs = [
        (Monkey, "let sum = fn(n) { if (n == 0) { 0 } else { same(n) + sum(n - 1) } };"),
        (Forth, ": sum dup if dup same swap 1- recurse + then ;"),
    ];
    for (language, program) in programs {
        let mut vm = started(Vm::builder().function("same", |n: i64| n), language, program);
        vm.set_fuel(Some(0));
        let mut result = vm.call("sum", &[100.into()]);
        let variants: Vec<_> = Variant::all().collect();
        let mut variants = variants.iter().cycle();
        while let (Err(error), Some(variant)) = (&result, variants.next()) {
            assert_eq!(error.kind(), ErrorKind::OutOfFuel);
            vm.set_engine(variant.engine, variant.form);
            vm.set_fuel(Some(17));
            result = vm.run();
        }
        assert_eq!(result.unwrap(), Value::Int(5050));
    }
}

#[test]
fn an_error_can_cross_threads_and_be_boxed() {
    let worker = thread::spawn(|| -> Result<Value, Box<dyn std::error::Error + Send + Sync>> {
        Ok(Vm::builder().load(Source::new(Assembly, "POP"))?.run()?)
    });
    assert_eq!(
        worker.join().unwrap().unwrap_err().to_string(),
        "<source>:1:1: stack underflow\n  at <source>:1:1"
    );
}

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Vec<u8>>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.lock().unwrap().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

#[test]
fn input_and_output_go_where_the_host_says_and_in_order() {
    let (log, program) = (Shared::default(), "puts(input()); mark(); puts(input())");
    let mut own = log.clone();
    let builder = Vm::builder().function("mark", move || own.write_all(b"host\n"));
    started(builder.input(&b"one\n"[..]).output(log.clone()), Monkey, program);
    assert_eq!(*log.0.lock().unwrap(), b"one\nhost\nnull\n");

    let mut full =
        Vm::builder().output(io::Cursor::new([0; 2])).load(Source::new(Monkey, "puts(12345)")).unwrap();
    assert_error(full.run(), ErrorKind::Trap, "cannot write the output");
}

#[test]
fn a_program_opens_no_file_unless_allowed() {
    let sandbox = Sandbox::with(&[
        ("a.asm", ".include \"b.asm\""),
        ("b.asm", "PUSH 1"),
        ("a.fs", "include b.fs"),
        ("b.fs", "1 ."),
    ]);
    for name in ["a.asm", "a.fs"] {
        let source = Source::open(sandbox.path(name)).unwrap();
        let run = |source| Vm::builder().load(source)?.run();
        assert!(run(source.clone()).unwrap_err().to_string().contains("does not allow"));
        run(source.allow_includes()).unwrap();
    }
}

#[test]
fn misuse_gets_an_error_that_says_what_to_do() {
    assert_error(Vm::builder().load(Source::new(Monkey, "let = 1")), ErrorKind::Load, "<source>:1:5");
    assert_error(Vm::builder().load(Source::new(Language::Bytecode, "junk")), ErrorKind::Load, "cannot load");
    let huge = Source::new(Assembly, vec![b' '; (64 << 20) + 1]);
    assert_error(Vm::builder().load(huge), ErrorKind::Load, "limit of 64 MiB");
    assert_error("turbo".parse::<lockstep::Engine>(), ErrorKind::Usage, "this build has reference");
    let mut vm = Vm::builder().load(Source::new(Monkey, "let f = fn() { 1 }; let x = 2; x")).unwrap();
    assert_error(vm.call("f", &[]), ErrorKind::Usage, "before the program has run");
    assert_error(vm.extend(Source::new(Assembly, "")), ErrorKind::Usage, "only a Forth VM");
    assert_eq!(vm.run().unwrap(), Value::Int(2));
    assert_error(vm.call("x", &[]), ErrorKind::Usage, "not a function: INTEGER");
}

#[test]
fn comparing_calls_a_host_function_once_for_all_engines() {
    for (language, program) in
        [(Monkey, "puts(tick(1.0 * 0), tick(0.0 / 0.0))"), (Forth, "0 tick . -1 tick .")]
    {
        let calls = Arc::new(AtomicI64::new(0));
        let counter = calls.clone();
        let builder = Vm::builder().function("tick", move |_: f64| counter.fetch_add(1, Ordering::Relaxed));
        builder.compare(Source::new(language, program)).unwrap();
        assert_eq!(calls.load(Ordering::Relaxed), 2);
    }
}

#[test]
fn a_call_that_is_refused_leaves_a_paused_run_as_it_was() {
    for (language, text) in [
        (Language::Assembly, "HALT count: PUSH 1 ADD DUP PUSH 100 SUB JNZ count RET"),
        (Language::Monkey, "let count = fn(n) { while (n < 100) { n = n + 1 } n }"),
        (Language::Forth, ": count begin 1+ dup 100 = until ;"),
    ] {
        let mut vm = Vm::builder().load(Source::new(language, text)).unwrap();
        vm.run().unwrap();
        vm.set_fuel(Some(50));
        assert_eq!(vm.call("count", &[0.into()]).unwrap_err().kind(), ErrorKind::OutOfFuel);
        assert_eq!(vm.call("absent", &[]).unwrap_err().kind(), ErrorKind::Usage);
        assert_eq!(vm.call("count", &["two".into(), "strings".into()]).unwrap_err().kind(), ErrorKind::Usage);
        vm.set_fuel(None);
        assert_eq!(vm.run().unwrap(), Value::Int(100), "{language:?}");
    }
}

#[test]
fn a_forth_word_does_the_same_each_time_that_it_is_called() {
    let text = "5 constant five  ' five drop  : a 1 >in +! >in @ ;  : b 5 >in ! source 2drop >in @ ;";
    let mut vm = Vm::builder().load(Source::new(Forth, text)).unwrap();
    vm.run().unwrap();
    for (name, fuel, wanted) in [("a", None, 1), ("b", None, 5), ("five", Some(0), 5)] {
        vm.set_fuel(fuel);
        (0..3).for_each(|_| assert_eq!(vm.call(name, &[]).unwrap(), Value::Int(wanted), "{name}"));
    }
}
