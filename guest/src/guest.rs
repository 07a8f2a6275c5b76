//! A running program of any language, behind one face.

use std::sync::Arc;

use lockstep_bytecode::{Language, Program};
use lockstep_forth::Forth;
use lockstep_runtime::{Engine, Machine, Stop};

use crate::error::Cause;
use crate::module::{Instance, cells};
use crate::setup::Setup;
use crate::trap::{Place, backtrace, forth_context, refuse_host_call};
use crate::{Error, Trap};

/// A program and all of its state. It can go on from any stop, on any engine.
pub enum Guest {
    /// Assembly or Monkey.
    Bytecode {
        /// The code.
        program: Arc<Program>,
        /// The state.
        machine: Box<Machine>,
    },
    /// A Forth system.
    Forth(Box<Forth>),
    /// A WebAssembly module.
    Module(Box<Instance>),
}

impl Guest {
    pub(crate) fn of(program: Arc<Program>, setup: &Setup) -> Result<Guest, String> {
        let (plan, room) = setup.budget(&program)?;
        let mut machine = Machine::with(&program, plan).map_err(|error| error.to_string())?;
        machine.world.room = room;
        match program.language {
            Language::WebAssembly => Ok(Guest::Module(Box::new(Instance::new(program, machine, setup)?))),
            _ => Guest::of_bytecode(program, machine, setup),
        }
    }

    pub(crate) fn of_bytecode(
        program: Arc<Program>,
        mut machine: Machine,
        setup: &Setup,
    ) -> Result<Guest, String> {
        machine.world.system = Some(Box::new(setup.builtins()?));
        Ok(Guest::Bytecode { program, machine: Box::new(machine) })
    }

    /// The code, which Forth extends as it runs.
    #[inline]
    pub fn program(&self) -> &Program {
        match self {
            Guest::Bytecode { program, .. } => program,
            Guest::Forth(forth) => forth.program(),
            Guest::Module(instance) => &instance.program,
        }
    }

    /// The state.
    #[inline]
    pub fn machine(&self) -> &Machine {
        match self {
            Guest::Bytecode { machine, .. } => machine,
            Guest::Forth(forth) => forth.machine(),
            Guest::Module(instance) => &instance.machine,
        }
    }

    /// The state, to set fuel, limits, input and output.
    #[inline]
    pub fn machine_mut(&mut self) -> &mut Machine {
        self.parts().1
    }

    /// Both at once.
    #[inline]
    pub fn parts(&mut self) -> (&Program, &mut Machine) {
        match self {
            Guest::Bytecode { program, machine } => (program, machine),
            Guest::Forth(forth) => forth.parts(),
            Guest::Module(instance) => (&instance.program, &mut instance.machine),
        }
    }

    /// Runs until something stops it.
    #[inline]
    pub fn run(&mut self, engine: &mut dyn Engine) -> Stop {
        match self {
            Guest::Bytecode { program, machine } => engine.run(program, machine),
            Guest::Forth(forth) => forth.run(engine),
            Guest::Module(instance) => instance.run(engine),
        }
    }

    /// The status that the program asked for, if that is how its last run came to halt.
    #[inline]
    pub fn exit(&self) -> Option<i32> {
        match self {
            Guest::Bytecode { machine, .. } => machine.exit,
            Guest::Forth(forth) => forth.exit_status(),
            Guest::Module(instance) => instance.exit(),
        }
    }

    /// Runs for a host that offers no functions, and keeps what became of it.
    pub fn finish(mut self, engine: &mut dyn Engine) -> Outcome {
        let fuel = self.machine().fuel;
        let stop = self.run(engine);
        Outcome::new(self, stop, fuel)
    }

    /// The message for a call of a host function that nothing provides.
    pub fn missing_import(&self, import: u32) -> String {
        let name = &self.program().imports()[import as usize].name;
        format!("host error: nothing provides the host function `{name}`")
    }

    /// Sets aside a run that has stopped for the host, so that a call can be made on top of it.
    pub fn suspend(&mut self) -> Suspension {
        let Machine { pc, stack, side, returns, .. } = self.machine();
        let (pc, heights) = (*pc, [stack.height(), side.height(), returns.len()]);
        let forth = match self {
            Guest::Bytecode { .. } => None,
            Guest::Forth(forth) => Some(forth.suspend()),
            Guest::Module(instance) => {
                instance.suspend();
                None
            }
        };
        Suspension { pc, heights, forth }
    }

    /// Gives up whatever is left of that call.
    pub fn resume(&mut self, Suspension { pc, heights: [stack, side, returns], forth }: Suspension) {
        match (&mut *self, forth) {
            (Guest::Forth(forth), Some(suspension)) => forth.resume(suspension),
            (Guest::Module(instance), _) => instance.resume(),
            _ => {}
        }
        let machine = self.machine_mut();
        (machine.pc, machine.exit) = (pc, None);
        machine.stack.resize(stack);
        machine.side.resize(side);
        machine.returns.truncate(returns);
    }

    /// Where a run that can go on has stopped, and the calls in progress there, innermost first.
    pub fn context(&self) -> (Option<Place>, Vec<String>) {
        let (program, machine) = (self.program(), self.machine());
        match self {
            Guest::Forth(forth) => forth_context(program, &forth.frames()),
            _ => (Place::of(program, machine.pc), backtrace(program, machine.pc, machine)),
        }
    }

    /// Puts the trap that the last run stopped with in terms of the source.
    pub fn explain(&self, trap: &lockstep_runtime::Trap) -> Trap {
        match self {
            Guest::Forth(forth) if let Some(error) = forth.error() => Trap::thrown(error, forth.program()),
            _ => Trap::new(trap, self.program(), self.machine()),
        }
    }
}

/// A run that waits for a host function, which is calling back.
pub struct Suspension {
    pc: u32,
    /// Of the data stack, the side stack and the return addresses.
    heights: [usize; 3],
    forth: Option<lockstep_forth::Suspension>,
}

/// A run that is over.
pub struct Outcome {
    /// Why it ended.
    pub stop: Stop,
    /// How many instructions completed, if it had a limit on fuel.
    pub instructions: Option<u64>,
    /// The state that it left.
    pub guest: Guest,
}

impl Outcome {
    /// The end of a run that began with `fuel`. A call that still waits for the host becomes a trap.
    pub fn new(mut guest: Guest, mut stop: Stop, fuel: Option<u64>) -> Outcome {
        if let Stop::Host(import) = stop {
            let message = guest.missing_import(import);
            stop = refuse_host_call(guest.machine_mut(), message);
        }
        guest.machine_mut().world.io.flush();
        let instructions = fuel.zip(guest.machine().fuel).map(|(before, after)| before - after);
        Outcome { stop, instructions, guest }
    }

    /// What the program printed, if that was captured.
    pub fn output(&self) -> &[u8] {
        self.guest.machine().world.io.captured()
    }

    /// The result of a program that halted, as its language prints it, or the trap of one that failed.
    pub fn result(&self) -> Result<Option<String>, Error> {
        let machine = self.guest.machine();
        let trap = match &self.stop {
            Stop::Trapped(trap) => trap.clone(),
            Stop::Halted if let Guest::Module(instance) = &self.guest => {
                let results = instance.results().filter(|(_, cells)| !cells.is_empty());
                return Ok(results.map(|(signature, results)| cells::show_all(&signature.results, results)));
            }
            Stop::Halted => match machine.result(self.guest.program().language) {
                Ok(result) => return Ok(result),
                Err(kind) => {
                    let message = format!("{kind}: the result is too large to print");
                    lockstep_runtime::Trap { kind, message, offset: machine.pc }
                }
            },
            _ => return Ok(None),
        };
        Err(Cause::Trap(self.guest.explain(&trap)).into())
    }

    /// What `lockstep run` writes to standard output: the program's output, and then its result.
    pub fn stdout(&self) -> Vec<u8> {
        let result = self.result().ok().flatten().map(|text| text + "\n").unwrap_or_default();
        [self.output(), result.as_bytes()].concat()
    }
}
