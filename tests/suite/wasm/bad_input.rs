//! Modules that are cut, damaged, forged, unsupported or greedy.

use lockstep::{ErrorKind, Language, Source, Vm};
use lockstep_bytecode::file::{self, Version};
use lockstep_bytecode::{Global, Item, Program, Type};
use lockstep_guest::{Script, compile};

use super::{GREEDY, GREETER, binary};
use crate::support::Sandbox;

/// Loads a program and runs it for a while.
fn attempt(language: Language, bytes: &[u8]) -> Result<(), lockstep::Error> {
    let builder = Vm::builder().engine(lockstep::Engine::Reference).wasi().fuel(2000).max_memory(1 << 20);
    builder.load(Source::new(language, bytes).named("m.wasm"))?.run().map(drop)
}

#[test]
fn a_cut_module_is_refused_with_an_offset() {
    let whole = binary(GREETER);
    let refusals =
        (0..whole.len()).filter_map(|length| attempt(Language::WebAssembly, &whole[..length]).err());
    let refusals: Vec<_> = refusals.collect();
    for error in &refusals {
        assert!(error.kind() == ErrorKind::Load && error.to_string().contains("at offset 0x"), "{error}");
    }
    // A cut between two sections may leave a whole module.
    assert!(refusals.len() > whole.len() - 10);
}

#[test]
fn a_damaged_module_is_refused_or_runs() {
    let whole = binary(GREETER);
    let mut refused = 0;
    for (at, flip) in (0..whole.len()).flat_map(|at| [0x01, 0x40, 0x80].map(|flip| (at, flip))) {
        let mut damaged = whole.clone();
        damaged[at] ^= flip;
        refused +=
            usize::from(attempt(Language::WebAssembly, &damaged).is_err_and(|e| e.kind() == ErrorKind::Load));
    }
    assert!(refused > whole.len());
}

#[test]
fn a_forged_interface_is_refused() {
    let Ok(Script::Bytecode(program)) = compile(&Source::new(Language::WebAssembly, GREETER), &[]) else {
        panic!()
    };
    const NOWHERE: Item = Item::Global(Global { cell: 9, kind: Type::I32, mutable: true });
    let forgeries: [fn(&mut Program); 9] = [
        |program| program.interface.start = Some(99),
        |program| program.interface.start = Some(0),
        |program| program.interface.needs[0].item = Item::Function { index: 99, signature: 0 },
        |program| program.interface.needs[0].item = Item::Function { index: 0, signature: 99 },
        |program| program.interface.needs[1].item = program.interface.needs[0].item,
        |program| program.interface.needs[0].item = NOWHERE,
        |program| program.interface.exports[0].1 = NOWHERE,
        |program| program.interface.exports[0].1 = Item::Function { index: 99, signature: 0 },
        |program| program.interface.exports[0].1 = Item::Function { index: 3, signature: 0 },
    ];
    for (number, forge) in forgeries.into_iter().enumerate() {
        let mut forged = Program::clone(&program);
        forge(&mut forged);
        let error = attempt(Language::Bytecode, &file::write(&forged, Version::V3).unwrap()).unwrap_err();
        assert!(error.to_string().contains("is damaged"), "{number}: {error}");
    }
}

#[test]
fn a_forged_root_that_loops_does_not_hold_up_loading() {
    let mut vm =
        Vm::builder().load(Source::new(Language::Assembly, ".language wasm  again: JMP again")).unwrap();
    vm.interrupter().interrupt();
    assert_eq!(vm.run().unwrap_err().kind(), ErrorKind::Interrupted);
}

#[test]
fn each_proposal_and_each_missing_import_is_named() {
    let sandbox = Sandbox::with(&[]);
    for (text, name) in [
        ("(func (drop (v128.const i64x2 0 0)))", "SIMD"),
        ("(func (param v128))", "SIMD"),
        ("(memory 1 1 shared)", "threads"),
        ("(tag)", "exceptions"),
        ("(func try catch_all end)", "exceptions"),
        ("(type (struct))", "GC"),
        ("(func (param anyref))", "GC"),
        ("(func return_call 0)", "tail calls"),
        ("(memory i64 1)", "64-bit memories"),
        ("(memory 1) (memory 1)", "multiple memories"),
        ("(import \"env\" \"log\" (func))", "`env.log`"),
        ("(import \"env\" \"base\" (global i32))", "`env.base`"),
        (
            "(import \"wasi_snapshot_preview1\" \"proc_exit\" (func (param i64)))",
            "(i32) -> (), not (i64) -> ()",
        ),
    ] {
        sandbox.write("m.wat", text);
        sandbox.write("m.wasm", binary(text));
        for file in ["m.wat", "m.wasm"] {
            sandbox.lockstep(&format!("run {file}")).assert_fails(2, &[file, name]);
        }
    }
    for (file, bytes) in [("c.wasm", &b"\0asm\x0D\0\x01\0"[..]), ("c.wat", b"(component)")] {
        sandbox.write(file, bytes);
        sandbox.lockstep(&format!("run {file}")).assert_fails(2, &["component, and only core modules"]);
    }
}

#[test]
fn a_mistake_in_text_has_its_line_and_column() {
    for (text, place, message) in [
        ("(func\n  i32.cnst 1)", "m.wat:2:3", "unknown operator"),
        ("(func\n  (call $missing))", "m.wat:2:9", "$missing"),
        ("(func (result i32)\n  i64.const 1 i32.eqz)", "m.wat:2:15", "type mismatch"),
        ("(data “a”)", "m.wat:1:7", "curly quote"),
        (&format!("(func {}", "(block ".repeat(100_000)), "m.wat:1:", "expected"),
    ] {
        Sandbox::with(&[("m.wat", text)]).lockstep("run m.wat").assert_fails(2, &[place, message]);
    }
}

#[test]
#[cfg(target_os = "linux")]
fn greedy_modules_are_answered_in_16_gib_of_address_space() {
    let main = |fields: &str, body: &str| format!("{fields} (func $main (export \"_start\") {body})");
    let locals = format!("(local {}) (call $main)", "i64 ".repeat(49_000));
    let blocks = format!("{} {}", "block ".repeat(100_000), "end ".repeat(100_000));
    for (text, command, status, message) in [
        (main("(memory 65536)", "(i32.store (i32.const -4) (i32.const 1))"), "run", 0, ""),
        (main("(memory 65536)", ""), "run --max-memory 3G", 2, "the limit is"),
        (main("(table 10000001 funcref)", ""), "run", 2, "the limit is 10000000"),
        (main(&"(table 10000000 funcref)".repeat(99), ""), "run --max-memory 1G", 2, "the limit is"),
        (main("", &locals), "diff", 0, ""),
        (main("", &locals), "run", 1, "stack overflow"),
        (main("", &blocks), "diff", 0, ""),
        (GREEDY.into(), "run --invoke pages -- 4096", 0, ""),
    ] {
        let sandbox = Sandbox::with(&[("m.wat", &text)]);
        let (command, options) = command.split_once(' ').unwrap_or((command, ""));
        let (code, stderr) = sandbox.capped(16, &format!("{command} m.wat {options}"));
        assert!(code == Some(status) && stderr.contains(message), "{text:.60}: {code:?} {stderr:.400}");
    }
}

#[test]
fn wide_calls_are_lowered_to_steps_in_proportion_to_their_number() {
    let (kinds, calls) = ("i32 ".repeat(1000), "call $same ".repeat(400));
    let gets: String = (0..1000).map(|n| format!("local.get {n} ")).collect();
    let text = format!(
        r#"(func $same (param {kinds}) (result {kinds}) {gets})
           (func (export "main") (result i32) {} {calls} {})"#,
        "i32.const 7 ".repeat(1000),
        "drop ".repeat(999),
    );
    let mut vm =
        Vm::builder().form(lockstep::Form::Register).load(Source::new(Language::WebAssembly, text)).unwrap();
    assert_eq!(vm.call("main", &[]).unwrap(), 7.into());
    assert!(vm.statistics()[0].lowered < 20_000, "{:?}", vm.statistics());
}
