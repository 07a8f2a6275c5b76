//! One program in many VMs: starting, forking, and what they take.

use lockstep::{Caller, Engine, Form, Function, Host, Program};

use super::*;

/// In each, `sum` adds what the host's `rate` gives to a total, n times, and gives the total.
const GUESTS: &[(Language, &str)] = &[
    (
        Assembly,
        ".import rate, \"rate\", 0, 1\nHALT\nsum: HOST rate LOAD 0 ADD STORE 0 PUSH 1 SUB DUP JNZ sum POP LOAD 0 RET",
    ),
    (
        Monkey,
        "let total = [0]; let sum = fn(n) { while (n > 0) { total[0] = total[0] + rate(); n = n - 1 } total[0] };",
    ),
    (Forth, "variable total  : sum 0 do rate total +! loop total @ ;"),
    #[cfg(feature = "wasm")]
    (
        Language::WebAssembly,
        r#"(import "host" "rate" (func $rate (result i32))) (memory 1)
           (func $add (i32.store (i32.const 0) (i32.add (call $rate) (i32.load (i32.const 0)))))
           (func (export "sum") (param $n i32) (result i32)
             (loop (call $add) (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
             (i32.load (i32.const 0)))"#,
    ),
];

fn compiled(language: Language, text: &str) -> Program {
    let rate = |caller: &mut Caller| caller.data::<i32>().copied();
    Host::new()
        .function("rate", rate)
        .import("host", "rate", rate)
        .compile(Source::new(language, text))
        .unwrap()
}

fn ready(builder: Builder, program: &Program, rate: i32) -> Vm {
    let mut vm = builder.data(rate).start(program).unwrap();
    vm.run().unwrap();
    vm
}

#[test]
fn threads_share_a_program_and_its_handles() {
    for &(language, text) in GUESTS {
        let program = compiled(language, text);
        let sum: Function<(i32,), i32> = ready(Vm::builder(), &program, 0).function("sum").unwrap();
        let (program, sum) = (&program, &sum);
        thread::scope(|scope| {
            for (rate, builder) in (1..).zip(builders().chain(builders())) {
                scope.spawn(move || {
                    assert_eq!(sum.call(&mut ready(builder, program, rate), (1000,)).unwrap(), 1000 * rate)
                });
            }
        });
        let mut stranger = started(Vm::builder(), Monkey, "let other = 0; let sum = fn(n) { -n };");
        assert_eq!(sum.call(&mut stranger, (4,)).unwrap(), -4);
    }
}

#[test]
fn a_further_vm_lowers_nothing_that_owes_nothing_to_its_run() {
    for &(language, text) in GUESTS.iter().filter(|(language, _)| !matches!(language, Monkey | Forth)) {
        for Variant { engine, form } in Variant::fast() {
            let program = compiled(language, text);
            let [first, second] = [1, 2].map(|rate| {
                let mut vm = ready(Vm::builder().engine(engine).form(form), &program, rate);
                assert_eq!(vm.call("sum", &[2000.into()]).unwrap(), (2000 * rate).into());
                vm.statistics()[0]
            });
            assert!(first.lowered > 0 && second.lowered == 0 && second.exits > 0, "{first:?} {second:?}");
        }
    }
}

#[test]
fn turning_fuel_on_and_off_compiles_each_variant_once() {
    let (language, text) = GUESTS[0];
    let mut vm = started(Vm::builder().form(Form::Register).function("rate", || 1), language, text);
    let rounds = [(); 3].map(|()| {
        for fuel in [Some(1 << 20), None] {
            vm.set_fuel(fuel);
            vm.call("sum", &[10.into()]).unwrap();
        }
        vm.statistics().map(|statistics| statistics.lowered)
    });
    assert!(rounds[0][1] > 0 && rounds[0] == rounds[2], "{rounds:?}");
}

#[test]
fn a_fork_of_a_paused_vm_goes_its_own_way() {
    for &(language, text) in GUESTS {
        let program = compiled(language, text);
        let mut parent = ready(Vm::builder(), &program, 0);
        parent.set_fuel(Some(20_000));
        assert_error(parent.call("sum", &[5000.into()]), ErrorKind::OutOfFuel, "out of fuel");
        let results: Vec<i32> = (1..)
            .zip(builders())
            .map(|(rate, builder)| {
                builder.data(rate).fork(&parent).unwrap().run().unwrap().get::<i32>().unwrap()
            })
            .collect();
        let left = results[0];
        assert!(
            (1..5000).contains(&left) && (1..).zip(&results).all(|(rate, &sum)| sum == rate * left),
            "{results:?}"
        );
        parent.set_fuel(None);
        assert_eq!(parent.run().unwrap(), Value::Int(0));
    }
}

#[test]
fn a_fork_has_its_own_words_and_streams() {
    let mut parent = started(Vm::builder().function("tell", || 1), Forth, ": rate 5 ; 1 .");
    let mut child = Vm::builder().function("tell", || 2).input(&b"x"[..]).fork(&parent).unwrap();
    child.extend(Source::new(Forth, ": rate 6 ; tell . key emit")).unwrap();
    assert_eq!([parent.take_output(), child.take_output()], [&b"1 "[..], b"2 x"]);
    assert_eq!([&mut parent, &mut child].map(|vm| vm.call("rate", &[]).unwrap()), [5.into(), 6.into()]);
    assert_error(Vm::builder().fork(&parent).unwrap().call("tell", &[]), ErrorKind::Trap, "nothing provides");
}

#[test]
#[cfg(feature = "wasm")]
fn a_handle_must_fit_an_export() {
    let mut vm = ready(Vm::builder(), &compiled(GUESTS[3].0, GUESTS[3].1), 1);
    assert_error(vm.function::<(f64,), i32>("sum"), ErrorKind::Usage, "do not fit");
    assert_error(vm.function::<(i32, i32), ()>("sum"), ErrorKind::Usage, "do not fit");
    assert_error(vm.function::<(i32,), f32>("sum"), ErrorKind::Usage, "do not fit");
    assert_error(vm.function::<(), ()>("other"), ErrorKind::Usage, "it has `sum`");
}

#[test]
fn stacks_that_start_small_grow_to_their_limits() {
    let programs = [
        (Monkey, "let depth = fn(n) { if (n == 0) { 0 } else { 1 + depth(n - 1) } };"),
        (Forth, ": depth dup if dup >r 1 swap 1- recurse + r> drop then ;"),
    ];
    for (language, text) in programs {
        for builder in builders() {
            let mut vm = started(builder, language, text);
            assert_eq!(vm.call("depth", &[20_000.into()]).unwrap(), Value::Int(20_000));
        }
        assert_error(
            started(Vm::builder(), language, text).call("depth", &[(-1).into()]),
            ErrorKind::Trap,
            "stack overflow",
        );
    }
}

#[test]
fn a_limit_on_memory_binds_the_stacks_of_monkey_and_forth() {
    let locals: String = (0..200).map(|n| format!("let x{n} = n;")).collect();
    let monkey = format!("let dive = fn(n) {{ mark(n); {locals} dive(n + 1) + x0 }};");
    for (language, text, frame) in [(Monkey, &*monkey, 3200), (Forth, ": dive dup mark dup 1+ recurse ;", 16)]
    {
        let mark = |caller: &mut Caller, n: i64| caller.data().map(|deepest: &mut i64| *deepest = n);
        let mut vm =
            started(Vm::builder().max_memory(1 << 20).data(0_i64).function("mark", mark), language, text);
        assert_error(vm.call("dive", &[0.into()]), ErrorKind::Trap, "stack overflow");
        assert!((1 << 17..1 << 20).contains(&(frame * *vm.data::<i64>().unwrap())));
    }
}

/// It measures the whole process, and so runs in one of its own.
#[test]
#[cfg(target_os = "linux")]
fn small_vms_take_little_memory_and_few_mappings() {
    const COUNT: usize = if cfg!(debug_assertions) { 500 } else { 2000 };
    if !crate::support::is_alone("embedding::sharing::small_vms_take_little_memory_and_few_mappings") {
        return;
    }
    let taken = || {
        let read = |name| std::fs::read_to_string(format!("/proc/self/{name}")).unwrap();
        let pages: Vec<usize> =
            read("statm").split(' ').take(2).map(|field| field.parse().unwrap()).collect();
        [pages[0] << 12, pages[1] << 12, read("maps").lines().count()]
    };
    for &(language, text) in &GUESTS[1..3] {
        let (program, before) = (compiled(language, text), taken());
        for _ in 0..2 {
            let start = |_| {
                let mut vm = ready(Vm::builder().engine(Engine::default()), &program, 1);
                assert_eq!(vm.call("sum", &[500.into()]).unwrap(), Value::Int(500));
                vm
            };
            let vms: Vec<_> = (0..COUNT).map(start).collect();
            assert!(vms[0].statistics()[0].lowered > 0);
            let [space, resident, mappings] =
                std::array::from_fn(|at| taken()[at].saturating_sub(before[at]));
            assert!(
                space / COUNT < 2 << 20 && resident / COUNT < 64 << 10 && mappings < COUNT,
                "{language:?}: {space} bytes of addresses, {resident} resident, {mappings} mappings"
            );
        }
    }
}
