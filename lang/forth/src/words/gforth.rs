//! Words of gforth's own that belong with no word set of the standard.

use crate::data::flag;
use crate::data::layout::{ARGC, BASE, DPL};
use crate::data::number::{self, Number};
use crate::system::state::{WordSet, word};

pub const SET: WordSet = WordSet {
    source: include_str!("gforth.fs"),
    natives: &[
        word("s>number?", 2, 3, |f| {
            let text = f.pop_string()?;
            let number = number::read(&text, f.variable(BASE));
            f.set_variable(DPL, if number.is_ok() { number::places(&text) } else { 0 });
            f.push(match number {
                Ok(Number::Single([cell])) => {
                    [cell, flag((cell as i64) < 0 && text.contains(&b'-')), flag(true)]
                }
                Ok(Number::Double([low, high])) => [low, high, flag(true)],
                Err(partial) => [partial as u64, (partial >> 64) as u64, flag(false)],
            })
        }),
        word("arg", 1, 2, |f| {
            let [index] = f.pop()?;
            let shifted = if index == 0 { 0 } else { index.saturating_add(f.kept::<Shifted>().0) };
            let argument =
                f.options.grants.arguments.get(shifted as usize).filter(|_| index < f.variable(ARGC));
            f.push_lasting(argument.map(|text| text.as_encoded_bytes().into()))
        }),
        word("shift-args", 0, 0, |f| {
            if let count @ 2.. = f.variable(ARGC) {
                f.set_variable(ARGC, count - 1);
                f.kept::<Shifted>().0 += 1;
            }
            Ok(())
        }),
        word("getenv", 2, 2, |f| {
            let name = f.pop_string()?;
            let variable =
                f.options.grants.variables.iter().rfind(|(known, _)| known.as_encoded_bytes() == name);
            f.push_lasting(variable.map(|(_, value)| value.as_encoded_bytes().into()))
        }),
        word("sourcefilename", 0, 2, |f| {
            let file = f.program.debug.files.get(f.location().file as usize);
            f.push_lasting(file.map(|file| file.name.clone().into()))
        }),
        word("sourceline#", 0, 1, |f| f.push([f.location().line.into()])),
    ],
    answers: &[],
};

/// How many arguments `shift-args` has removed.
#[derive(Clone, Default)]
struct Shifted(u64);
