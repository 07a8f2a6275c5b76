//! Times an engine's preparing apart from its running.

use std::time::{Duration, Instant};

use lockstep_bytecode::Program;
use lockstep_runtime::{Engine, Machine, Statistics, Stop};

/// An engine that keeps the time of another.
///
/// It stands between a guest and the engine, so it also serves Forth, which hands over its code a piece at
/// a time. What the guest does in between, such as reading Forth's text, is the same for every engine and is
/// in neither total.
pub struct Stopwatch {
    engine: Box<dyn Engine>,
    /// Spent lowering and compiling.
    pub preparing: Duration,
    /// Spent running. It includes any compiling in the middle of a run, which in the tiered form is all of it.
    pub running: Duration,
}

impl Stopwatch {
    /// Starts both totals at zero.
    pub fn new(engine: Box<dyn Engine>) -> Stopwatch {
        Stopwatch { engine, preparing: Duration::ZERO, running: Duration::ZERO }
    }
}

impl Engine for Stopwatch {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        let start = Instant::now();
        self.engine.prepare(program, machine);
        let prepared = Instant::now();
        let stop = self.engine.run(program, machine);
        self.running += prepared.elapsed();
        self.preparing += prepared - start;
        stop
    }

    fn statistics(&self) -> Statistics {
        self.engine.statistics()
    }
}
