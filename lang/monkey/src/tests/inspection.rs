//! What hosts, debuggers and REPLs rely on.

use lockstep_bytecode::{Import, Program};
use lockstep_runtime::dynamic::render;
use lockstep_runtime::{Engine, Machine, Reference, Stop, Value};

use super::{compiled, finish, source};
use crate::{Session, call, compile, global, variables};

fn visible(program: &Program, machine: &Machine, frame: usize) -> String {
    let show = |(name, value)| {
        format!("{name}={}", String::from_utf8(render(&machine.world.heap, value).unwrap()).unwrap())
    };
    variables(program, machine, frame).into_iter().map(show).collect::<Vec<_>>().join(" ")
}

#[test]
fn a_debugger_sees_globals_locals_and_captured_variables_in_every_frame() {
    let program = compiled(
        "let g = 1; let hidden = 2;
         let outer = fn(copied, boxed) {
           let constant = 2.5;
           let inner = fn(hidden) {
             boxed = boxed + 1;
             if (false) { let g = 0 };
             while (true) { let t = [g]; constant + copied + t[0] / 0 }
           };
           1 + inner(30)
         };
         outer(10, 20)",
    );
    let mut machine = Machine::new(&program).unwrap();
    assert_eq!(finish(&program, &mut machine).1, Err("division by zero".into()));
    let frames = [0, 1, 2].map(|frame| visible(&program, &machine, frame));
    assert_eq!(frames[0], "t=[1] hidden=30 constant=2.5 boxed=21 copied=10 outer=<function> g=1");
    assert_eq!(frames[1], "inner=<function> constant=2.5 copied=10 boxed=21 outer=<function> hidden=2 g=1");
    assert_eq!(frames[2], "outer=<function> hidden=2 g=1");
}

#[test]
fn a_parameter_reads_the_same_at_every_instruction() {
    let program = compiled(
        "let id = fn(v) { v }; let f = fn(p) { let i = 0; while (i < 3) { i = i + id([p, i || 2, len][2]([1])) } }; f(7)",
    );
    let mut machine = Machine::new(&program).unwrap();
    let mut seen = 0;
    loop {
        machine.fuel = Some(1);
        if Reference.run(&program, &mut machine) != Stop::OutOfFuel {
            break assert!(seen > 60);
        }
        let frame = machine.returns.len().saturating_sub(1);
        if let Some(&(_, value)) = variables(&program, &machine, frame).iter().find(|(name, _)| *name == "p")
        {
            assert_eq!(value, Value::int(7), "at offset {}", machine.pc);
            seen += 1;
        }
    }
}

#[test]
fn a_host_calls_a_function_that_calls_the_host() {
    let imports = [Import { name: "double".into(), pops: 2, pushes: 2 }];
    let text =
        "let apply = fn(f, x) { f(x) }; if (true) { let sum = fn(x) { double(x) + apply(double, 1) } }";
    let program = compile(source(text), &imports).unwrap();
    let mut machine = Machine::new(&program).unwrap();
    assert_eq!(Reference.run(&program, &mut machine), Stop::Halted);
    assert_eq!(global(&program, &machine, "x"), None);

    let sum = global(&program, &machine, "sum").unwrap();
    let refusal = call(&program, &mut machine, sum, &[]).unwrap_err();
    assert_eq!(refusal.message, "wrong number of arguments: want=1, got=0");
    call(&program, &mut machine, sum, &[Value::int(20)]).unwrap();
    while Reference.run(&program, &mut machine) == Stop::Host(0) {
        let payload = machine.stack.height() - 2;
        machine.stack.storage()[payload] *= 2;
    }
    assert_eq!((machine.top_value(), machine.stack.height()), (Some(Value::int(42)), 4));
}

#[test]
fn a_later_piece_of_a_session_can_bind_or_change_any_name() {
    let (mut session, mut program) = Session::new();
    let mut machine = Machine::new(&program).unwrap();
    assert_eq!(Reference.run(&program, &mut machine), Stop::Halted);
    for (text, expected) in [
        ("let n = 1; let g = fn() { 1 }; let f = fn() { [n, g(), len([]), later] };", Ok("null")),
        ("f()", Err("identifier not found: later")),
        ("let later = null; f()", Ok("[1, 1, 0, null]")),
        ("n = 2; let g = fn() { 3 }; let len = fn(a) { 4 }; f()", Ok("[2, 3, 4, null]")),
        ("while (n < 5) { let t = n; n = n + 1 }", Ok("null")),
        ("t", Ok("4")),
    ] {
        machine.pc = session.compile(source(text), &mut program).unwrap();
        assert_eq!(
            finish(&program, &mut machine).1,
            expected.map(String::from).map_err(String::from),
            "{text}"
        );
    }
}
