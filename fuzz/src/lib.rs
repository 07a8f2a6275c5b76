//! What the targets in `bin/` share.

use lockstep_bytecode::{Opcode, Program, Table, disassemble};
use lockstep_guest::{Language, Script, Source, Variant, compile};
use lockstep_harness::fuzz::{Case, Conditions};

fn conditions() -> Conditions {
    Conditions {
        fuel: Some(5000),
        max_heap: Some(1 << 16),
        input: "1 2\nthree".into(),
        ..Conditions::default()
    }
}

/// Compiles or loads a file. Any error must be one that can be shown.
pub fn load(language: Language, bytes: &[u8]) -> Option<Script> {
    compile(&Source::new(language, bytes), &[]).map_err(|error| error.to_string()).ok()
}

/// Runs on the reference alone, and explains the ending as the command would.
pub fn run(script: Script) {
    // Huge stacks and memories are allowed, but libFuzzer takes them for a fault.
    if matches!(&script, Script::Bytecode(program) if is_large(program)) {
        return;
    }
    // A module may be refused as it starts, for what it imports.
    let outcome = Case { script, conditions: conditions() }.harness().only([]).check();
    _ = outcome.and_then(|outcome| outcome.result()).map_err(|error| error.to_string());
}

/// Compares one engine and form with the reference. `choice` says which, and whether the two take turns.
pub fn compare(program: Program, choice: u8) {
    let variants: Vec<_> = Variant::fast().collect();
    let variant = variants[usize::from(choice / 4) % variants.len()];
    let (engines, hop) = (vec![variant.to_string()], choice.is_multiple_of(4).then_some(200));
    let conditions = Conditions { engines, hop, impatient: true, warmup: Some(2), ..conditions() };
    Case { script: program.into(), conditions }.harness().check().unwrap();
}

/// Lists a program, and checks that its disassembly gives the same code.
pub fn disassemble(script: &Script) {
    let Script::Bytecode(program) = script else { return };
    disassemble::listing(program);
    let source = Source::new(Language::Assembly, disassemble::source(program));
    let Script::Bytecode(again) = compile(&source, &[]).unwrap() else { unreachable!() };
    assert_eq!((again.code(), again.constants()), (program.code(), program.constants()));
}

fn is_large(program: &Program) -> bool {
    let may_grow = program.uses(Opcode::MemGrow) && program.most_pages.is_none_or(|pages| pages > 16);
    let cells =
        |table: &Table| if program.uses(Opcode::TabGrow) { table.most.max(table.size) } else { table.size };
    let sizes = program.tables.iter().map(cells).chain([program.limits.memory, program.limits.globals]);
    may_grow || sizes.max() > Some(1 << 20)
}
