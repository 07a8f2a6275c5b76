//! The way into a function of Monkey, Forth or assembly. It is found before anything is changed, so that a call which is
//! refused leaves a paused run as it was.

use lockstep_bytecode::Language;
use lockstep_runtime::{Value, dynamic};

use super::marshal;
use crate::guest::Guest;

pub(super) enum Entry {
    Monkey(Value),
    Word,
    Label(u32),
}

impl Entry {
    /// What `name` stands for, if it can be called with these cells.
    pub fn find(guest: &mut Guest, name: &str, cells: &[u64]) -> Result<Entry, String> {
        if let Guest::Forth(forth) = guest {
            return if forth.knows(name) { Ok(Entry::Word) } else { Err("there is no such word".into()) };
        }
        let (program, machine) = (guest.program(), guest.machine());
        if program.language == Language::Monkey {
            let function =
                lockstep_monkey::global(program, machine, name).ok_or("no such variable is bound")?;
            dynamic::callee(program, function, cells.len() as u32 / 2)
                .map_err(|fault| fault.at(machine.pc).message)?;
            return Ok(Entry::Monkey(function));
        }
        let mut symbols = program.debug.symbols.iter();
        let label =
            symbols.find(|symbol| symbol.name.eq_ignore_ascii_case(name) && program.is_target(symbol.offset));
        Ok(Entry::Label(label.ok_or("there is no such label")?.offset))
    }

    /// Makes the next run the call. It fails only if the arguments overflow the stack.
    pub fn enter(self, guest: &mut Guest, name: &str, cells: &[u64]) -> Result<(), String> {
        if let (&Entry::Monkey(function), Guest::Bytecode { program, machine }) = (&self, &mut *guest) {
            let arguments: Vec<_> = cells.as_chunks().0.iter().map(|&pair| pair.into()).collect();
            return lockstep_monkey::call(program, machine, function, &arguments)
                .map_err(|trap| trap.message);
        }
        let machine = guest.machine_mut();
        marshal::replace_top(machine, machine.stack.height(), cells).map_err(|kind| kind.to_string())?;
        match (self, guest) {
            (Entry::Label(offset), guest) => {
                guest.machine_mut().call(offset).map_err(|kind| kind.to_string())
            }
            // Giving up a paused run may have dropped the word, or the list that it is in.
            (_, Guest::Forth(forth)) => {
                forth.call(name).then_some(()).ok_or_else(|| "there is no such word".into())
            }
            _ => unreachable!("the entry was found in this guest"),
        }
    }
}
