//! The short way into a guest's function and back, for a call of numbers between other calls.
//!
//! It goes straight to the engine, and tells the guest nothing. Only if the function does anything but return is the
//! guest brought up to date, and the call finished as any other.

use lockstep_bytecode::{Language, Program, tag};
use lockstep_guest::Guest;
use lockstep_runtime::{Engine, Machine, Stop};

use super::coding::Coding;
use super::entry::{self, Entry};
use super::names::{self, Target};
use super::{FromValue, Value, Vm};
use crate::Error;

impl Vm {
    /// Calls a function that has been found.
    #[inline(always)]
    pub(super) fn call_as<R: FromValue>(
        &mut self,
        target: Target,
        name: &str,
        arguments: &[Value],
    ) -> Result<R, Error> {
        self.call_directly(target, name, arguments)
            .unwrap_or_else(|| self.call_target(target, name, arguments)?.get())
    }

    /// It gives nothing, and has changed nothing that can be seen, if the call must go the long way.
    #[inline(always)]
    fn call_directly<R: FromValue>(
        &mut self,
        target: Target,
        name: &str,
        arguments: &[Value],
    ) -> Option<Result<R, Error>> {
        if !self.is_idle() {
            return None;
        }
        let engines = &mut self.engines;
        let (entry, base, stop) = match (&mut self.guest, target) {
            (Guest::Module(instance), Target::Export(callee)) if instance.is_ready() => {
                let (program, machine) = (&*instance.program, &mut instance.machine);
                let signature = callee.signature(program);
                let coding = |kinds| Coding { language: Language::WebAssembly, kinds };
                (signature.parameters.len() == arguments.len()).then_some(())?;
                machine.stack.truncate(0);
                let stop = run(
                    engines,
                    program,
                    machine,
                    callee.offset,
                    coding(&signature.parameters),
                    arguments,
                    &[],
                )?;
                if is_over(&stop, machine) {
                    return Some(result(coding(&signature.results), machine, 0));
                }
                instance.take_over(callee);
                (Entry::Export(callee), 0, stop)
            }
            (Guest::Bytecode { program, machine }, Target::Variable(cell)) => {
                let value = names::variable(&machine.world, cell)?;
                let function = program.function(value.tag.wrapping_sub(tag::FUNCTIONS))?;
                (function.arity as usize == arguments.len()).then_some(())?;
                let coding = bare(Language::Monkey);
                let stop =
                    run(engines, program, machine, function.offset, coding, arguments, &value.cells())?;
                if is_over(&stop, machine) {
                    return Some(result(coding, machine, 0));
                }
                (Entry::Offset(function.offset), 0, stop)
            }
            (Guest::Forth(forth), Target::Word) => {
                let (offset, coding) = (forth.shortcut(name)?, bare(Language::Forth));
                let (program, machine) = forth.parts();
                let base = machine.stack.height();
                let stop = run(engines, program, machine, offset, coding, arguments, &[])?;
                if is_over(&stop, machine) && forth.has_returned_whole() {
                    return Some(result(coding, forth.machine_mut(), base));
                }
                forth.take_over();
                (Entry::Word, base, stop)
            }
            _ => return None,
        };
        Some(self.finish_call(entry, base, stop).and_then(Value::get))
    }
}

#[inline(always)]
fn bare(language: Language) -> Coding<'static> {
    Coding { language, kinds: &[] }
}

/// Pushes the arguments and then `more` cells, and calls. It does not unless all is there that this takes.
#[inline(always)]
fn run(
    engines: &mut [Option<Box<dyn Engine>>; 2],
    program: &Program,
    machine: &mut Machine,
    offset: u32,
    coding: Coding,
    arguments: &[Value],
    more: &[u64],
) -> Option<Stop> {
    let engine = engines[usize::from(machine.is_metered())].as_deref_mut()?;
    let (base, room, width) = (machine.stack.height(), machine.stack.room(), coding.cells_per_value());
    let end = Some(base + width * arguments.len() + more.len()).filter(|&end| end <= room)?;
    let (places, rest) = machine.stack.storage()[base..end].split_at_mut(width * arguments.len());
    for (index, value) in arguments.iter().enumerate() {
        places[width * index..][..width].copy_from_slice(&coding.plain(index, value)?[..width]);
    }
    rest.copy_from_slice(more);
    machine.call(offset).ok()?;
    machine.stack.set_height(end);
    Some(engine.run(program, machine))
}

#[inline(always)]
fn is_over(stop: &Stop, machine: &mut Machine) -> bool {
    machine.world.io.flush();
    matches!(stop, Stop::Returned) && machine.world.io.failure().is_none()
}

/// Takes what a call has left from this height of the stack up.
#[inline(always)]
fn result<R: FromValue>(coding: Coding, machine: &mut Machine, base: usize) -> Result<R, Error> {
    let cells = machine.stack.cells().get(base..).unwrap_or_default();
    let result = match coding.read_integer(cells) {
        Some(n) => Value::Int(n).get(),
        None => coding
            .read(cells, &machine.world)
            .map_err(entry::unreturnable)
            .map_err(Error::usage)
            .and_then(Value::get),
    };
    machine.stack.truncate(base);
    result
}
