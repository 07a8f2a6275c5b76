//! An engine made of other engines, which shows that any of them can go on from where another stopped.

use lockstep_bytecode::Program;
use lockstep_runtime::{Engine, Machine, Stop};

/// Gives each engine in turn a slice of the fuel.
pub struct Hopping {
    engines: Vec<Box<dyn Engine>>,
    longest: u64,
    hops: u64,
}

impl Hopping {
    /// Slices are from 1 to `longest` instructions.
    pub fn new(engines: Vec<Box<dyn Engine>>, longest: u64) -> Hopping {
        assert!(!engines.is_empty() && longest > 0, "hopping needs an engine and a slice");
        Hopping { engines, longest, hops: 0 }
    }

    /// Slices vary irregularly, so that the stops do not fall into step with a loop.
    fn slice(&self) -> u64 {
        const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
        1 + (self.hops.wrapping_mul(GOLDEN_RATIO) >> 32) % self.longest
    }
}

impl Engine for Hopping {
    fn run(&mut self, program: &Program, machine: &mut Machine) -> Stop {
        loop {
            self.hops += 1;
            let fuel = machine.fuel;
            let slice = self.slice().min(fuel.unwrap_or(u64::MAX));
            let turn = self.hops % self.engines.len() as u64;
            machine.fuel = Some(slice);
            let stop = self.engines[turn as usize].run(program, machine);
            let spent = slice - machine.fuel.unwrap_or_default();
            machine.fuel = fuel.map(|fuel| fuel - spent);
            if stop != Stop::OutOfFuel || machine.fuel == Some(0) {
                return stop;
            }
        }
    }
}
