//! Makes an engine of a backend: compiles on demand, enters compiled code, and picks up after each exit.

use lockstep_bytecode::{Opcode, Program, TOKEN_BASE, tag};
use lockstep_runtime::{Engine, Machine, Statistics, Stop, reference};

use crate::lowering::{Lowering, Tables, each_unit};
use crate::passes::inline;
use crate::summary::Summary;
use crate::unit::{Entry, Reason};
use crate::{Backend, FunctionLink, Layout, Map, Options, Pass, Probe, Profile, Run, SnapshotId, Unit};

/// The most instructions that run between two looks at the interrupt flag: about a millisecond's worth.
const INTERRUPT_SLICE: u64 = 1 << 22;
/// The fuel of a run that has no limit.
const ENDLESS: u64 = 1 << 62;
/// The reference steps no further than this without looking for compiled code to go back to.
const MAX_STEPS: u32 = 64;
const MAX_STEPS_WITHOUT_ROOM: u32 = 10_000;
/// What a failed guess or check costs, in reference steps.
const EXIT_COST: u64 = 8;

/// A fast engine.
pub struct Driver {
    backend: Box<dyn Backend>,
    options: Options,
    /// The revision of the program, and the layout of the machine, that the code was compiled for.
    compiled_for: (u64, Layout),
    tables: Tables,
    /// By bytecode offset, with the backend's address.
    entries: Map<u32, (Entry, usize)>,
    /// How many of the program's functions `prepare` has seen.
    prepared: usize,
    profile: Profile,
    statistics: Statistics,
    steps_without_room: u32,
    calls: Vec<SnapshotId>,
    registers: [u64; 32],
    buffer: Vec<u64>,
}

impl Driver {
    /// An engine that has compiled nothing yet.
    pub fn new(backend: impl Backend + 'static, options: Options) -> Self {
        Driver {
            backend: Box::new(backend),
            options,
            compiled_for: Default::default(),
            tables: Tables::default(),
            entries: Map::default(),
            prepared: 0,
            profile: Profile::default(),
            statistics: Statistics::default(),
            steps_without_room: 0,
            calls: Vec::new(),
            registers: [0; 32],
            buffer: Vec::new(),
        }
    }

    /// Drops the code if it was compiled for another program or layout.
    fn adopt(&mut self, program: &Program, machine: &mut Machine) {
        machine.follow(program);
        let wanted = (program.revision(), Layout::of(program, machine));
        if wanted != self.compiled_for {
            if wanted.0 != self.compiled_for.0 {
                (self.profile, self.prepared) = (Profile::default(), 0);
            }
            self.compiled_for = wanted;
            self.drop_code();
        }
    }

    fn drop_code(&mut self) {
        self.backend.clear();
        self.tables = Tables::default();
        self.entries = Map::default();
        self.profile.credit = 0;
        self.extend_credit(64);
    }

    /// Compiling again is put off until it has been earned. The price rises with each time, so that a program
    /// that keeps changing its ways still spends a bounded share of its time on it.
    fn extend_credit(&mut self, steps: usize) {
        let price = u64::from(self.options.patience) << (self.statistics.recompilations / 4).min(10);
        self.profile.credit += price * steps as u64;
    }

    fn recompile(&mut self, program: &Program) {
        let net = |token: u64| {
            let function = program.function(token.wrapping_sub(TOKEN_BASE))?;
            Some(self.tables.summary(program, &self.profile, function.offset)?.net as i32)
        };
        let lessons = self.profile.lessons(net);
        self.profile.learn(lessons);
        self.statistics.recompilations += 1;
        self.drop_code();
    }

    fn compile(&mut self, program: &Program, start: u32) -> Unit {
        let (_, layout) = self.compiled_for;
        let mut lowering = Lowering {
            program,
            profile: &self.profile,
            options: self.options,
            layout,
            registers: self.backend.registers(&layout),
            tables: &mut self.tables,
        };
        let unit = lowering.unit(start);
        let addresses = self.backend.compile(&unit, &layout);
        self.tables.links.units[unit.link as usize] = addresses[0];
        for (entry, address) in unit.entries.iter().zip(addresses) {
            // A unit's first step asks nothing of the driver, so no other entry is better.
            if entry.step == 0 || !self.entries.contains_key(&entry.pc) {
                self.entries.insert(entry.pc, (entry.clone(), address));
            }
        }
        self.statistics.lowered += unit.steps.len() as u64;
        self.extend_credit(unit.steps.len());
        unit
    }

    /// The address of the unit that starts at `start`, which is compiled if need be.
    fn unit_address(&mut self, program: &Program, start: u32) -> usize {
        if self.entries.get(&start).is_none_or(|(entry, _)| entry.step != 0) {
            self.compile(program, start);
        }
        self.entries[&start].1
    }

    /// Lets indirect calls find a function.
    fn link_function(&mut self, program: &Program, index: u64) {
        let Some(function) = program.function(index).filter(|function| program.is_target(function.offset))
        else {
            return;
        };
        let address = self.unit_address(program, function.offset);
        let summary = self.tables.summary(program, &self.profile, function.offset);
        let conforms = summary.is_some_and(|summary| summary.is_within(Summary::of_function(function.arity)));
        let functions = &mut self.tables.links.functions;
        functions.resize(functions.len().max(index as usize + 1), FunctionLink::MISSING);
        functions[index as usize] = FunctionLink {
            address,
            arity: if conforms { function.arity as i32 } else { FunctionLink::UNKNOWN },
            net: summary.map_or(FunctionLink::UNKNOWN, |summary| summary.net as i32),
        };
    }

    /// Runs compiled code from `pc` if there is any, or if it is `worth_compiling`. Says why it exited.
    fn enter(&mut self, program: &Program, machine: &mut Machine, worth_compiling: bool) -> Option<Reason> {
        let (_, layout) = self.compiled_for;
        let Some(frames) =
            layout.returns.checked_sub(machine.returns.len() + inline::max_depth(&self.options, &layout))
        else {
            self.lacked_room();
            return None;
        };
        let (entry, address) = match self.entries.get(&machine.pc) {
            Some(found) if found.0.admits(machine) => found,
            _ if worth_compiling && machine.pc < program.end() => {
                self.compile(program, machine.pc);
                &self.entries[&machine.pc]
            }
            _ => return None,
        };
        let slice = if machine.interrupt.is_some() { INTERRUPT_SLICE } else { ENDLESS };
        let budget = machine.fuel.map_or(slice, |fuel| fuel.min(slice)) as i64;
        let mut run = Run {
            sp: machine.stack.height() as isize - entry.top as isize,
            side: machine.side.height() as isize,
            fuel: Some(budget - i64::from(entry.cost)).filter(|&left| left >= 0)?,
            frames,
            machine,
            links: &self.tables.links,
            profile: &mut self.profile,
            calls: &mut self.calls,
            registers: &mut self.registers,
        };
        let exit = &self.tables.snapshots[self.backend.execute(*address, &mut run) as usize];

        let out_of_fuel = run.fuel < 0;
        while let Some(call) = run.calls.pop() {
            let returned = &self.tables.snapshots[call as usize];
            run.machine.returns.extend(returned.frames.iter().chain([&returned.pc]));
        }
        exit.restore(&mut run, &mut self.buffer);
        if let Some(fuel) = &mut run.machine.fuel {
            *fuel -= (budget - run.fuel) as u64;
        }
        self.statistics.exits += 1;
        Some(if out_of_fuel { Reason::Plain } else { exit.reason })
    }

    /// Compiled code keeps room for the return addresses of inlined calls. A program that lives at the very limit
    /// is better off without inlining than on the reference.
    fn lacked_room(&mut self) {
        self.steps_without_room += 1;
        if self.steps_without_room > MAX_STEPS_WITHOUT_ROOM {
            self.options.passes = self.options.passes.without(Pass::Inline);
            self.drop_code();
        }
    }

    /// Has the reference run one instruction, and learns from it. Says whether a unit might well start where it led.
    fn step(&mut self, program: &Program, machine: &mut Machine) -> Result<bool, Stop> {
        let pc = machine.pc;
        let Some(instruction) = program.instruction(pc) else {
            return reference::step(program, machine).map(|()| false);
        };
        let top = machine.stack.cells().last().copied().unwrap_or(0);
        self.observe(Probe::before(pc, instruction), machine);
        self.statistics.reference_steps += 1;
        self.profile.debt += 1;
        reference::step(program, machine)?;
        self.observe(Probe::after(pc, instruction), machine);

        match instruction.opcode {
            Opcode::Call => drop(self.unit_address(program, machine.pc)),
            Opcode::CallToken => self.link_function(program, top.wrapping_sub(TOKEN_BASE)),
            Opcode::CallValue => self.link_function(program, top.wrapping_sub(tag::FUNCTIONS)),
            Opcode::Ret => {}
            _ => return Ok(machine.pc <= pc),
        }
        Ok(true)
    }

    fn observe(&mut self, probe: Option<Probe>, machine: &Machine) {
        if let Some(probe) = probe.filter(|_| self.options.runs(Pass::Speculate)) {
            self.profile.observe(probe, machine.stack.cells(), &machine.world.heap);
        }
    }
}

impl Engine for Driver {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        self.adopt(program, machine);
        let (mut worth_compiling, mut steps) = (true, 0);
        loop {
            if machine.take_interrupt() {
                return Stop::Interrupted;
            }
            if self.profile.is_due() {
                self.recompile(program);
            }
            if let Some(reason) = self.enter(program, machine, worth_compiling) {
                steps = 0;
                match reason {
                    Reason::Plain => {}
                    Reason::Guess => self.profile.debt += EXIT_COST,
                    Reason::Check(unit) => {
                        self.profile.debt += EXIT_COST;
                        self.profile.check_failed(unit);
                    }
                    Reason::Link if machine.pc < program.end() => {
                        self.unit_address(program, machine.pc);
                        continue;
                    }
                    Reason::Link => {}
                }
            }
            steps += 1;
            match self.step(program, machine) {
                Ok(arrived) => worth_compiling = arrived || steps % MAX_STEPS == 0,
                Err(stop) => return stop,
            }
        }
    }

    fn prepare(&mut self, program: &Program, machine: &mut Machine) {
        self.adopt(program, machine);
        let known = std::mem::replace(&mut self.prepared, program.functions().len());
        each_unit(program, machine.pc, known, |start| {
            (!self.entries.contains_key(&start)).then(|| self.compile(program, start))
        });
    }

    fn statistics(&self) -> Statistics {
        self.statistics
    }
}
