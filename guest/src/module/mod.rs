//! A running WebAssembly module.
//!
//! The code at offset 0 only sets a module up. All else is calls from the host: of the start function, of `_initialize`,
//! and of an export. To whoever runs the module, that sequence is one run, which can be paused anywhere.

pub mod cells;
mod interface;
#[cfg(feature = "wasm")]
pub mod text;
#[cfg_attr(not(feature = "wasm"), path = "no_wasi.rs")]
mod wasi;

use std::collections::VecDeque;
use std::sync::Arc;

use lockstep_bytecode::{Program, Signature};
use lockstep_runtime::{Engine, Fault, Machine, Stop, TrapKind};

pub use self::interface::{Callee, exported_global};
use self::wasi::System;
use crate::setup::Setup;
use crate::trap::refuse_host_call;

/// The export that is a whole program's work.
pub const MAIN: &str = "_start";
/// The export that must run before any other of a library.
const INITIALISER: &str = "_initialize";
#[cfg(not(feature = "wasm"))]
pub(crate) const LEFT_OUT: &str = "it is WebAssembly, and this build lacks the `wasm` feature";

/// A module with all of its state.
pub struct Instance {
    /// The code.
    pub program: Arc<Program>,
    /// The state.
    pub machine: Machine,
    system: System,
    phase: Phase,
    /// What must be called before any export.
    preparations: VecDeque<Callee>,
    /// Held back until it is known that the host wants neither `_start` nor this itself.
    initialiser: Option<Callee>,
    /// The call to make after the preparations, with its arguments.
    wanted: Option<(Callee, Vec<u64>)>,
    /// How many calls back from the host are in progress.
    callbacks: usize,
    exit: Option<i32>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// In the root, or in one of the preparations.
    Preparing,
    /// In the call that the host wanted, or trapped there.
    Calling(Callee),
    /// That call has left its results on the stack.
    Returned(Callee),
    Idle,
    /// It never got through its preparations.
    Broken,
}

/// How a call of WASI ends.
#[cfg_attr(not(feature = "wasm"), expect(dead_code))]
enum Answer {
    Returned,
    Exit(i32),
    Trap(String),
}

impl Instance {
    /// Links a module whose machine is fresh. The host then sets the globals that it offers.
    pub(crate) fn new(program: Arc<Program>, machine: Machine, setup: &Setup) -> Result<Instance, String> {
        interface::check(&program)?;
        let system = System::link(&program, setup)?;
        let start = program.interface.start.map(|start| Callee::start(&program, start)).transpose()?;
        let plain =
            |name| Callee::find(&program, name).filter(|callee| !setup.bare && callee.is_plain(&program));
        let (main, initialiser) = (plain(MAIN), plain(INITIALISER));
        let mut instance = Instance {
            program,
            machine,
            system,
            phase: Phase::Preparing,
            preparations: start.into_iter().collect(),
            initialiser,
            wanted: main.map(|main| (main, Vec::new())),
            callbacks: 0,
            exit: None,
        };
        if let Some((name, arguments)) = &setup.invoke {
            let callee = Callee::exported(&instance.program, name)?;
            let arguments = cells::parse_arguments(name, callee.signature(&instance.program), arguments)?;
            instance.call(callee, &arguments)?;
        }
        Ok(instance)
    }

    /// Whether the host may call an export itself, on an empty stack. Unless that returns, the instance must
    /// [take over](Self::take_over).
    #[inline]
    pub fn is_ready(&self) -> bool {
        matches!(self.phase, Phase::Returned(_)) && self.initialiser.is_none()
    }

    /// Makes the next run go on with such a call.
    pub fn take_over(&mut self, callee: Callee) {
        self.phase = Phase::Calling(callee);
    }

    /// Makes the next run end with a call of `callee`. Any call that is under way is given up, unless it is a preparation.
    pub fn call(&mut self, callee: Callee, arguments: &[u64]) -> Result<(), String> {
        assert_eq!(arguments.len(), callee.signature(&self.program).parameters.len());
        match self.phase {
            Phase::Broken => return Err("the module trapped or exited as it was set up".into()),
            Phase::Preparing => {}
            _ => self.give_up(),
        }
        if let Some(initialiser) = self.initialiser.take()
            && callee != initialiser
            && Callee::find(&self.program, MAIN) != Some(callee)
        {
            self.preparations.push_back(initialiser);
        }
        (self.wanted, self.exit) = (Some((callee, arguments.into())), None);
        Ok(())
    }

    /// Runs only the root, which `run` would otherwise begin with. A forged one that loops is left for `run` to finish.
    pub fn instantiate(&mut self, engine: &mut dyn Engine) -> Stop {
        let fuel = self.machine.fuel;
        let allowed = fuel.unwrap_or(u64::MAX).min(self.program.end().into());
        self.machine.fuel = Some(allowed);
        let stop = self.advance(engine, true);
        self.machine.fuel = fuel.zip(self.machine.fuel).map(|(fuel, left)| fuel - (allowed - left));
        stop
    }

    /// Runs until the last call has returned or the program has exited, which both count as halting.
    #[inline]
    pub fn run(&mut self, engine: &mut dyn Engine) -> Stop {
        self.advance(engine, false)
    }

    /// An instance in the same state, on a copy of its machine. It has only what `setup` gives it of the system.
    pub(crate) fn fork(&self, machine: Machine, setup: &Setup) -> Result<Instance, String> {
        let (program, system) = (self.program.clone(), System::link(&self.program, setup)?);
        let (preparations, wanted) = (self.preparations.clone(), self.wanted.clone());
        Ok(Instance { program, machine, system, preparations, wanted, ..*self })
    }

    /// Makes runs end with the call that the host is about to make, on top of the one that waits for it.
    pub(crate) fn suspend(&mut self) {
        self.callbacks += 1;
    }

    pub(crate) fn resume(&mut self) {
        (self.callbacks, self.exit) = (self.callbacks - 1, None);
    }

    #[inline(always)]
    fn advance(&mut self, engine: &mut dyn Engine, root_only: bool) -> Stop {
        loop {
            let stop = match self.phase {
                Phase::Preparing | Phase::Calling(_) => engine.run(&self.program, &mut self.machine),
                Phase::Idle => Stop::Returned,
                Phase::Returned(_) | Phase::Broken => return Stop::Halted,
            };
            let stop = match stop {
                Stop::Host(import) => self.answer(import),
                stop if self.callbacks > 0 => return stop,
                Stop::Returned if let Phase::Calling(callee) = self.phase => {
                    self.phase = Phase::Returned(callee);
                    return Stop::Halted;
                }
                Stop::Halted | Stop::Returned if root_only => {
                    self.give_up();
                    Some(Stop::Halted)
                }
                Stop::Halted | Stop::Returned => self.go_on(),
                stop => Some(stop),
            };
            if let Some(stop) = stop {
                if matches!(stop, Stop::Trapped(_)) && self.phase == Phase::Preparing && self.callbacks == 0 {
                    self.phase = Phase::Broken;
                }
                return stop;
            }
        }
    }

    /// The status that the last run exited with, if it did.
    pub fn exit(&self) -> Option<i32> {
        self.exit
    }

    /// The signature and the results of the call that the last run ended with.
    pub fn results(&self) -> Option<(&Signature, &[u64])> {
        let Phase::Returned(callee) = self.phase else { return None };
        Some((callee.signature(&self.program), self.machine.stack.cells()))
    }

    /// Makes the next call, if there is one.
    fn go_on(&mut self) -> Option<Stop> {
        let (phase, callee, arguments) = if let Phase::Calling(callee) = self.phase {
            self.phase = Phase::Returned(callee);
            return Some(Stop::Halted);
        } else if let Some(preparation) = self.preparations.pop_front() {
            (Phase::Preparing, preparation, Vec::new())
        } else if let Some((callee, arguments)) = self.wanted.take() {
            (Phase::Calling(callee), callee, arguments)
        } else if let Some(initialiser) = self.initialiser.take() {
            (Phase::Preparing, initialiser, Vec::new())
        } else {
            self.give_up();
            return Some(Stop::Halted);
        };
        let overflow = |_| Stop::Trapped(Fault::from(TrapKind::StackOverflow).at(callee.offset));
        self.begin(phase, callee, &arguments).err().map(overflow)
    }

    #[inline]
    fn begin(&mut self, phase: Phase, callee: Callee, arguments: &[u64]) -> Result<(), TrapKind> {
        self.give_up();
        (self.phase, self.machine.pc) = (phase, callee.offset);
        arguments.iter().try_for_each(|&cell| self.machine.stack.push(cell))?;
        self.machine.call(callee.offset)
    }

    fn answer(&mut self, import: u32) -> Option<Stop> {
        match self.system.answer(import, &mut self.machine) {
            None => Some(Stop::Host(import)),
            Some(Answer::Returned) => None,
            Some(Answer::Trap(reason)) => Some(refuse_host_call(&mut self.machine, reason)),
            Some(Answer::Exit(status)) if self.callbacks > 0 => {
                self.exit = Some(status);
                Some(Stop::Halted)
            }
            Some(Answer::Exit(status)) => {
                let prepared = self.phase != Phase::Preparing;
                self.give_up();
                (self.phase, self.exit) = (if prepared { Phase::Idle } else { Phase::Broken }, Some(status));
                Some(Stop::Halted)
            }
        }
    }

    /// Clears away the calls in progress. Engines neglect dead cells, so what those left must never be seen.
    #[inline]
    fn give_up(&mut self) {
        self.machine.stack.truncate(0);
        self.machine.returns.clear();
        self.phase = Phase::Idle;
    }
}
