//! Holds generated modules to wasmi, which shares nothing with Lockstep. The fuzzer holds the engines to the reference in turn.
//!
//! `FIRST_SEED` and `SEEDS` choose the modules.

use std::collections::{BTreeMap, BTreeSet};
use std::env;

use lockstep_bytecode::{Family, Item, Opcode, Program, Type};
use lockstep_runtime::{Machine, Stop, TrapKind, reference};
use wasmi::{Caller, F32, F64, Linker, Store, TrapCode, Val};
use wasmparser::{Parser, Payload};
use wast::Wat;
use wast::parser::{self, ParseBuffer};

use crate::generate;

/// What is called, in order, with which arguments. `main` goes on from whatever `_start` left, be that a trap.
const CALLS: [(&str, &[u64]); 2] =
    [("_start", &[]), ("main", &[-7i64 as u64, 1 << 40, 2.5f32.to_bits() as u64, (-0.75f64).to_bits()])];

/// All that can be seen after a call. Numbers are in the form of cells.
#[derive(PartialEq)]
struct Sight {
    results: Result<Vec<u64>, TrapKind>,
    globals: Vec<(String, u64)>,
    memory: Vec<u8>,
}

/// What a call made the reference do.
#[derive(Clone, Copy, Default)]
struct Work {
    instructions: u64,
    loops: bool,
    calls: bool,
    accesses: bool,
}

struct Ours<'a> {
    program: &'a Program,
    machine: Machine,
    work: Work,
}

impl<'a> Ours<'a> {
    fn new(program: &'a Program) -> Self {
        let mut ours = Ours { program, machine: Machine::new(program).unwrap(), work: Work::default() };
        ours.finish().unwrap();
        program.interface.start.into_iter().for_each(|start| _ = ours.call(start, &[]).unwrap());
        ours
    }

    fn call(&mut self, function: u32, arguments: &[u64]) -> Result<Vec<u64>, TrapKind> {
        self.machine.stack.resize(0);
        self.machine.returns.clear();
        arguments.iter().for_each(|&cell| self.machine.stack.push(cell).unwrap());
        self.machine.call(self.program.functions()[function as usize].offset).unwrap();
        self.work = Work::default();
        self.finish()
    }

    fn finish(&mut self) -> Result<Vec<u64>, TrapKind> {
        let Ours { program, machine, work } = self;
        loop {
            let from = machine.pc;
            let opcode = Opcode::from_byte(program.code()[from as usize]).unwrap();
            match reference::step(program, machine) {
                Ok(()) => {}
                Err(Stop::Host(_)) => {
                    for _ in 0..2 {
                        let address = machine.stack.pop().unwrap();
                        machine.world.memory.slice_mut(address, 4).unwrap().fill(0);
                    }
                    machine.stack.push(0).unwrap();
                }
                Err(Stop::Trapped(trap)) => return Err(trap.kind),
                Err(_) => return Ok(machine.stack.cells().to_vec()),
            }
            work.instructions += 1;
            work.loops |= matches!(opcode, Opcode::Jmp | Opcode::Jnz) && machine.pc < from;
            // The first two calls are those of `_start` and `main`.
            work.calls |= machine.returns.len() > 2;
            work.accesses |= opcode.family() == Family::Paged;
        }
    }

    fn see(&mut self, export: &str, arguments: &[u64]) -> Sight {
        let exports = &self.program.interface.exports;
        let Some(&(_, Item::Function { index, .. })) = exports.iter().find(|(name, _)| name == export) else {
            panic!("the module has no `{export}`")
        };
        let results = self.call(index, arguments);
        let global = |(name, item): &(String, Item)| match item {
            Item::Global(global) => Some((name.clone(), self.machine.world.globals[global.cell as usize])),
            Item::Function { .. } => None,
        };
        let globals = exports.iter().filter_map(global).collect();
        Sight { results, globals, memory: self.machine.world.memory.bytes().to_vec() }
    }
}

struct Theirs {
    store: Store<()>,
    instance: wasmi::Instance,
}

impl Theirs {
    fn new(bytes: &[u8]) -> Theirs {
        let engine = wasmi::Engine::default();
        let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
        let no_variables = |mut caller: Caller<()>, count: u32, size: u32| {
            let memory = caller.get_export("memory").unwrap().into_memory().unwrap();
            [count, size].into_iter().for_each(|at| memory.write(&mut caller, at as usize, &[0; 4]).unwrap());
            0
        };
        linker.func_wrap("wasi_snapshot_preview1", "environ_sizes_get", no_variables).unwrap();
        let instance = linker.instantiate_and_start(&mut store, &wasmi::Module::new(&engine, bytes).unwrap());
        Theirs { store, instance: instance.unwrap() }
    }

    fn see(&mut self, export: &str, arguments: &[u64], globals: &[(String, u64)]) -> Sight {
        let Theirs { store, instance } = self;
        let function = instance.get_func(&store, export).unwrap();
        let arguments: Vec<_> = Type::ALL.into_iter().zip(arguments).map(value).collect();
        let mut results = vec![Val::I32(0); function.ty(&store).results().len()];
        let ending = function.call(&mut *store, &arguments, &mut results);
        let global =
            |name: &String| (name.clone(), cell(&instance.get_global(&store, name).unwrap().get(&store)));
        Sight {
            results: ending.map(|()| results.iter().map(cell).collect()).map_err(trap),
            globals: globals.iter().map(|(name, _)| global(name)).collect(),
            memory: instance.get_memory(&store, "memory").unwrap().data(&store).to_vec(),
        }
    }
}

fn value((kind, &cell): (Type, &u64)) -> Val {
    match kind {
        Type::I32 => Val::I32(cell as i32),
        Type::I64 => Val::I64(cell as i64),
        Type::F32 => Val::F32(F32::from_bits(cell as u32)),
        _ => Val::F64(F64::from_bits(cell)),
    }
}

fn cell(value: &Val) -> u64 {
    match *value {
        Val::I32(n) => n as u64,
        Val::I64(n) => n as u64,
        Val::F32(x) => x.to_bits() as i32 as u64,
        Val::F64(x) => x.to_bits(),
        _ => panic!("the generator exports only numbers"),
    }
}

fn trap(error: wasmi::Error) -> TrapKind {
    match error.as_trap_code() {
        Some(TrapCode::UnreachableCodeReached) => TrapKind::Unreachable,
        Some(TrapCode::MemoryOutOfBounds) => TrapKind::MemoryOutOfBounds,
        Some(TrapCode::TableOutOfBounds) => TrapKind::TableOutOfBounds,
        Some(TrapCode::IndirectCallToNull) => TrapKind::NullFunction,
        Some(TrapCode::BadSignature) => TrapKind::SignatureMismatch,
        Some(TrapCode::IntegerDivisionByZero) => TrapKind::DivisionByZero,
        Some(TrapCode::IntegerOverflow) => TrapKind::IntegerOverflow,
        Some(TrapCode::BadConversionToInteger) => TrapKind::InvalidConversion,
        _ => panic!("wasmi failed: {error}"),
    }
}

/// The module for a seed, in both formats.
fn module(seed: u64) -> (String, Vec<u8>) {
    let text = generate::module(seed);
    let bytes = ParseBuffer::new(&text).and_then(|tokens| parser::parse::<Wat>(&tokens)?.encode());
    let bytes = bytes.unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
    (text, bytes)
}

/// Compares the two on a module, and tells what `_start` did and how it trapped.
fn compare(seed: u64) -> (Work, Option<TrapKind>) {
    let (text, bytes) = module(seed);
    let program = crate::compile(&bytes).unwrap_or_else(|error| panic!("seed {seed}: {error}\n{text}"));
    assert!(program.structure().is_some(), "seed {seed} is not structured\n{text}");

    let (mut ours, mut theirs) = (Ours::new(&program), Theirs::new(&bytes));
    CALLS.map(|(export, arguments)| {
        let found = ours.see(export, arguments);
        let expected = theirs.see(export, arguments, &found.globals);
        assert!(
            found == expected,
            "seed {seed}, after `{export}`:\nLockstep {:x?}\nwasmi    {:x?}\nmemory differs at {:?}\n{text}",
            (&found.results, &found.globals, found.memory.len()),
            (&expected.results, &expected.globals, expected.memory.len()),
            found.memory.iter().zip(&expected.memory).position(|(a, b)| a != b),
        );
        (ours.work, found.results.err())
    })[0]
}

#[test]
fn generated_modules_run_deep_and_as_they_do_on_wasmi() {
    let setting = |name, usual| env::var(name).map_or(usual, |text| text.parse::<u64>().expect(name));
    let (first, count) = (setting("FIRST_SEED", 0), setting("SEEDS", 300));
    let (mut deep, mut instructions, mut traps) = (0, 0, BTreeMap::<_, u64>::new());
    for (work, trap) in (first..first + count).map(compare) {
        deep += u64::from(work.instructions > 1000 && work.loops && work.calls && work.accesses);
        instructions += work.instructions;
        trap.into_iter().for_each(|kind| *traps.entry(kind.to_string()).or_default() += 1);
    }
    let trapped = traps.values().sum();
    println!(
        "{count} modules agree. `_start` ran {instructions} instructions, and trapped in {trapped}: {traps:#?}"
    );
    println!("{deep} ran more than 1,000 instructions, with loops, calls and memory.");
    assert!(count < 100 || deep > count / 2 && (1..count / 4).contains(&trapped));
}

#[test]
fn every_operator_is_generated() {
    const PROPOSALS: [&str; 5] =
        ["mvp", "sign_extension", "saturating_float_to_int", "bulk_memory", "reference_types"];
    macro_rules! names {
        ($(@$proposal:ident $operator:ident $({ $($fields:tt)* })? => $visit:ident $arity:tt)*) => {
            [$((stringify!($proposal), stringify!($operator))),*]
        };
    }
    let all = wasmparser::for_each_operator!(names);
    let mut missing: BTreeSet<_> =
        all.iter().filter(|(proposal, _)| PROPOSALS.contains(proposal)).map(|row| row.1).collect();
    // It can be decoded, but is never valid.
    missing.remove("TypedSelectMulti");
    for seed in 0..2000 {
        for payload in Parser::new(0).parse_all(&module(seed).1) {
            let Payload::CodeSectionEntry(body) = payload.unwrap() else { continue };
            for operator in body.get_operators_reader().unwrap() {
                missing.remove(format!("{:?}", operator.unwrap()).split(' ').next().unwrap());
            }
        }
        if missing.is_empty() {
            return;
        }
    }
    panic!("never generated: {missing:?}");
}
