//! Makes an engine of a backend: compiles on demand, enters compiled code, and picks up after each exit.

mod heat;
mod library;
mod stock;

use std::sync::Arc;

use lockstep_bytecode::{Opcode, Program, TOKEN_BASE, tag};
use lockstep_runtime::{Engine, Fault, Machine, Stack, Statistics, Stop, TrapKind, reference};

use crate::lowering::by_procedures;
use crate::pipeline::each_unit;
use crate::unit::Reason;
use crate::{Backend, Form, Options, Pass, Probe, Run, SnapshotId};
use heat::{Arrival, Heat, Warmth};
use library::Library;
pub use stock::Stock;

/// The most instructions that run between two looks at the interrupt flag: about a millisecond's worth.
const INTERRUPT_SLICE: u64 = 1 << 22;
/// The fuel of a run that has no limit.
const ENDLESS: u64 = 1 << 62;
/// The reference steps no further than this after an exit without looking for compiled code to go back to.
const MAX_STEPS: u32 = 64;
const MAX_STEPS_WITHOUT_ROOM: u32 = 10_000;
/// How many instructions are observed once code has grown warm.
const WATCHED: u32 = 512;
/// What an exit costs, in reference steps.
const EXIT_COST: u32 = 8;
/// A check of a stack that fails within this many cells of its room is taken to have failed for that.
const HEADROOM: u64 = 512;

/// A fast engine.
pub struct Driver {
    library: Library,
    heat: Heat,
    /// How many of the program's functions `prepare` has seen.
    prepared: usize,
    /// How many more instructions the reference is to take one at a time, and observe.
    watched: u32,
    steps_without_room: u32,
    statistics: Statistics,
    calls: Vec<SnapshotId>,
    registers: [u64; 32],
    buffer: Vec<u64>,
}

impl Driver {
    /// An engine that has compiled nothing yet.
    pub fn new(backend: impl Backend + 'static, options: Options) -> Self {
        Driver {
            library: Library::new(Box::new(backend), options),
            heat: Heat::default(),
            prepared: 0,
            watched: 0,
            steps_without_room: 0,
            statistics: Statistics::default(),
            calls: Vec::new(),
            registers: [0; 32],
            buffer: Vec::new(),
        }
    }

    /// Has it take units from a stock where it can, and add to that.
    pub fn sharing(mut self, stock: Option<Arc<Stock>>) -> Self {
        self.library.stock = stock;
        self
    }

    #[inline(always)]
    fn adopt(&mut self, program: &Program, machine: &mut Machine) {
        machine.follow(program);
        if self.library.adopt(program, machine) {
            (self.heat, self.prepared) = (Heat::default(), 0);
        }
    }

    /// Sees to it that there is code for where the reference has come to, if that has earned it.
    fn arrive(&mut self, program: &Program, machine: &Machine, arrival: Arrival) {
        let (library, pc) = (&mut self.library, machine.pc);
        if pc == program.end() {
            return;
        }
        let structure = by_procedures(program, &library.options);
        let procedure = structure.map(|structure| (structure.find(pc), structure));
        let start = procedure.map_or(pc, |(index, structure)| structure.procedures[index].start);
        let is_called = matches!(arrival, Arrival::Call(_) | Arrival::Link);
        let is_served = match library.entry(start) {
            Some((entry, _)) => procedure.is_some() || entry.step == 0 || !is_called && entry.admits(machine),
            None => false,
        };
        self.heat.follow(pc, arrival, is_served, &library.options);
        if !is_served {
            let warmth = match procedure {
                _ if library.options.form != Form::Tiered => Warmth::Hot,
                Some((index, structure)) => self.heat.of_procedure(structure, index, &library.options),
                None => self.heat.of_offset(pc, arrival, &library.options),
            };
            match warmth {
                Warmth::Cold => return,
                Warmth::Warm => return self.watched = WATCHED,
                Warmth::Hot => drop(library.compile(program, machine, start)),
            }
        }
        if let Arrival::Call(Some(function)) = arrival {
            library.link_function(program, function);
        }
    }

    /// Runs compiled code from `pc`, if there is any, and gives the snapshot that it exits to unless the fuel ran out.
    #[inline(always)]
    fn enter(&mut self, machine: &mut Machine) -> Option<Option<SnapshotId>> {
        let Library { entries, tables, profile, backend, inlined, scratch, .. } = &mut self.library;
        let (entry, address) = entries.get(&machine.pc).filter(|(entry, _)| entry.admits(machine))?;
        let needed = machine.returns.len() + *inlined;
        if needed + *inlined >= machine.return_room()
            && machine.grow_returns().is_err()
            && needed > machine.return_room()
        {
            self.lacked_room();
            return None;
        }
        let frames = machine.return_room() - needed;
        machine.stack.make_scratch(*scratch).ok()?;
        self.calls.try_reserve(frames).ok()?;
        let slice = if machine.interrupt.is_some() { INTERRUPT_SLICE } else { ENDLESS };
        let budget = machine.fuel.map_or(slice, |fuel| fuel.min(slice)) as i64;
        let mut run = Run {
            sp: machine.stack.height() as isize - entry.top as isize,
            side: machine.side.height() as isize,
            fuel: Some(budget - i64::from(entry.cost)).filter(|&left| left >= 0)?,
            frames,
            machine,
            links: &tables.links,
            profile,
            calls: &mut self.calls,
            loads_floats: false,
            registers: &mut self.registers,
        };
        entry.load(&mut run);
        let exit = backend.execute(*address, &mut run)?;

        let out_of_fuel = run.fuel < 0;
        while let Some(call) = run.calls.pop() {
            let returned = &tables.snapshots[call as usize];
            run.machine.returns.extend(returned.frames.iter().chain([&returned.pc]));
        }
        tables.snapshots[exit as usize].restore(&mut run, &mut self.buffer);
        if let Some(fuel) = &mut run.machine.fuel {
            *fuel -= (budget - run.fuel) as u64;
        }
        self.statistics.exits += 1;
        Some(Some(exit).filter(|_| !out_of_fuel))
    }

    /// Compiled code keeps room for the return addresses of inlined calls. A program that lives at the very limit
    /// is better off without inlining than on the reference.
    #[cold]
    fn lacked_room(&mut self) {
        self.steps_without_room += 1;
        if self.steps_without_room == MAX_STEPS_WITHOUT_ROOM {
            let options = &mut self.library.options;
            options.passes = options.passes.without(Pass::Inline);
            self.library.clear();
        }
    }

    /// Passes control between compiled code and the reference until the run stops, after a first try at the former.
    #[inline(never)]
    fn go_on(
        &mut self,
        program: &Program,
        machine: &mut Machine,
        mut exited: Option<Option<SnapshotId>>,
    ) -> Stop {
        let mut arrival = exited.is_none().then_some(Arrival::Loop);
        loop {
            if let Some(arrival) = arrival {
                if machine.take_interrupt() {
                    return Stop::Interrupted;
                }
                if [machine.stack.room(), machine.side.room()]
                    != [self.library.layout.stack, self.library.layout.side]
                {
                    self.adopt(program, machine);
                }
                self.arrive(program, machine, arrival);
                exited = self.enter(machine);
            }
            match self.pick_up(program, machine, exited) {
                Ok(next) => arrival = Some(next),
                Err(stop) => return stop,
            }
        }
    }

    /// Deals with what [`enter`](Self::enter) gave, up to the next place at which to look for code.
    #[inline(always)]
    fn pick_up(
        &mut self,
        program: &Program,
        machine: &mut Machine,
        exited: Option<Option<SnapshotId>>,
    ) -> Result<Arrival, Stop> {
        let reason = exited.flatten().map(|exit| (exit, self.library.tables.snapshots[exit as usize].reason));
        if let Some((exit, reason)) = reason {
            match reason {
                Reason::OutOfBounds => {
                    return Err(Stop::Trapped(Fault::from(TrapKind::MemoryOutOfBounds).at(machine.pc)));
                }
                Reason::Link => return Ok(Arrival::Link),
                Reason::Check if widen(&mut machine.stack) | widen(&mut machine.side) => {}
                reason => self.library.account(exit, reason),
            }
        }
        let options = &self.library.options;
        if by_procedures(program, options).is_some() || exited.is_none() && options.form == Form::Tiered {
            return self.interpret(program, machine, options.stride, false);
        }
        // After a collection, or the return from a call that was in progress then, there is nothing to learn.
        if reason.is_none_or(|(_, reason)| reason != Reason::Plain) {
            self.watched = self.watched.max(MAX_STEPS);
        }
        self.interpret(program, machine, MAX_STEPS, true)
    }

    /// Has the reference run until it comes to where a unit might well start or be entered, or for `most` instructions.
    /// If it `seeks` compiled code, it looks for that after each.
    fn interpret(
        &mut self,
        program: &Program,
        machine: &mut Machine,
        most: u32,
        seeks: bool,
    ) -> Result<Arrival, Stop> {
        let (start, mut steps) = (machine.pc, 0);
        let ending = loop {
            let (pc, top) = (machine.pc, machine.stack.cells().last().copied().unwrap_or(0));
            if let Err(stop) = if self.watched > 0 {
                self.observe(program, machine)
            } else {
                reference::step(program, machine)
            } {
                break Err(stop);
            }
            steps += 1;
            break Ok(match Opcode::from_byte(program.code()[pc as usize]) {
                Some(Opcode::Call) => Arrival::Call(None),
                Some(Opcode::CallToken | Opcode::Try | Opcode::CallRef) => {
                    Arrival::Call(Some(top.wrapping_sub(TOKEN_BASE)))
                }
                Some(Opcode::CallValue) if top >= tag::FUNCTIONS => Arrival::Call(Some(top - tag::FUNCTIONS)),
                Some(Opcode::Ret | Opcode::Unwind) => Arrival::Return,
                _ if machine.pc <= pc => Arrival::Loop,
                _ if steps >= most
                    || (seeks || self.watched > 0) && self.library.entry(machine.pc).is_some() =>
                {
                    Arrival::Midway
                }
                _ => continue,
            });
        };
        self.statistics.reference_steps += u64::from(steps);
        if let Some(structure) = by_procedures(program, &self.library.options) {
            self.heat.warm_procedure(structure, start, steps + EXIT_COST);
        }
        ending
    }

    /// Has the reference run one instruction, and learns from it.
    #[inline(never)]
    fn observe(&mut self, program: &Program, machine: &mut Machine) -> Result<(), Stop> {
        let (pc, Library { options, profile, .. }) = (machine.pc, &mut self.library);
        let instruction = program.instruction(pc).filter(|_| options.runs(Pass::Speculate));
        let mut record = |probe: Option<Probe>, machine: &Machine| {
            probe
                .into_iter()
                .for_each(|probe| profile.record(probe, machine.stack.cells(), &machine.world.heap))
        };
        self.watched -= 1;
        record(instruction.and_then(|instruction| Probe::before(pc, instruction)), machine);
        reference::step(program, machine)?;
        record(instruction.and_then(|instruction| Probe::after(pc, instruction)), machine);
        Ok(())
    }
}

impl Engine for Driver {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        self.adopt(program, machine);
        if machine.take_interrupt() {
            return Stop::Interrupted;
        }
        // A call from the host mostly finds code, and comes back by returning.
        let exited = self.enter(machine);
        if exited.is_some() && reference::return_to_host(program, machine) {
            return Stop::Returned;
        }
        self.go_on(program, machine, exited)
    }

    fn prepare(&mut self, program: &Program, machine: &mut Machine) {
        self.adopt(program, machine);
        let (options, library) = (self.library.options, &mut self.library);
        if options.form != Form::Tiered {
            let known = std::mem::replace(&mut self.prepared, program.functions().len());
            each_unit(program, &options, machine.pc, known, |start| {
                library.entry(start).is_none().then(|| library.compile(program, machine, start)).flatten()
            });
        }
    }

    fn statistics(&self) -> Statistics {
        Statistics { lowered: self.library.lowered, recompilations: self.library.dropped, ..self.statistics }
    }
}

/// Gives a stack more room if it is short of that, and says whether it did.
fn widen(stack: &mut Stack) -> bool {
    let (room, wanted) = (stack.room(), stack.height() as u64 + HEADROOM);
    stack.make_room(wanted.min(stack.limit() as u64)).is_ok() && stack.room() > room
}
