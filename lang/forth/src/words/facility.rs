//! The Facility word set, and gforth's clocks.

use std::time::Duration;

use crate::data::flag;
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::word::Action;
use crate::outside::{self, ask_cells};
use crate::system::state::{Forth, TRUE, WordSet, word};

pub const SET: WordSet = WordSet {
    source: include_str!("facility.fs"),
    natives: &[
        word("begin-structure", 0, 2, |f| {
            let name = f.new_name()?;
            f.define_as(&name, Action::Constant(0)).and_then(|word| f.push([word.0.into(), 0]))
        }),
        word("end-structure", 2, 0, end_structure),
        word("+field", 2, 1, |f| {
            let [offset, size] = f.pop()?;
            f.curried("field", offset, "+").and_then(|action| f.define(action))?;
            f.push([offset.wrapping_add(size)])
        }),
        word("form", 0, 2, |f| {
            let is_terminal = f.machine.world.io.terminals()[1];
            let size = |_: &mut _| Ok(if is_terminal { outside::screen() } else { outside::USUAL_SCREEN });
            ask_cells(&mut f.options.outside, "form", size).and_then(|size| f.push(size))
        }),
        word("(key)", 0, 1, |f| key(f, true)),
        word("key?", 0, 1, |f| key(f, false)),
        word("(sleep)", 1, 0, |f| {
            let [milliseconds] = f.pop()?;
            f.machine.world.io.flush();
            let sleep = |_: &mut _| {
                std::thread::sleep(Duration::from_millis(milliseconds));
                Ok([])
            };
            ask_cells(&mut f.options.outside, "sleep", sleep).map(|[]| ())
        }),
        word("time&date", 0, 6, |f| {
            read(f, outside::time_of_day).and_then(|time| f.push(outside::calendar(time)))
        }),
        word("utime", 0, 2, |f| read(f, outside::time_of_day).and_then(|time| f.push([time, 0]))),
        word("cputime", 0, 4, |f| read(f, outside::processor_time).and_then(|time| f.push([time, 0, 0, 0]))),
    ],
    answers: &[("facility", TRUE), ("facility-ext", TRUE)],
};

fn end_structure(forth: &mut Forth) -> Result {
    let ([size], id) = (forth.pop()?, forth.pop_word()?);
    let is_standard = forth.dictionary.standard.get(forth.dictionary[id].name.as_bytes()) == Some(&id);
    let word = &mut forth.dictionary[id];
    if is_standard || !matches!(word.action, Action::Constant(0)) {
        return Err(Throw::new(code::CONTROL_MISMATCH, "there is no `begin-structure` to close"));
    }
    (word.action, word.code) = (Action::Constant(size), None);
    forth.follow_with_token(id)
}

fn read(forth: &mut Forth, clock: fn() -> u64) -> Result<u64> {
    ask_cells(&mut forth.options.outside, "clock", |_| Ok([clock()])).map(|[time]| time)
}

/// Pushes the next key if it is to `take` it, and else whether there is one.
fn key(forth: &mut Forth, take: bool) -> Result {
    let io = &mut forth.machine.world.io;
    io.flush();
    let is_terminal = cfg!(unix) && io.terminals()[0];
    let keyboard =
        forth.options.outside.unshared().filter(|_| is_terminal).map(|outside| &mut outside.keyboard);
    let cell = match keyboard {
        Some(keyboard) if take => keyboard.take().map(|key| key.map_or(u64::MAX, u64::from)),
        Some(keyboard) => keyboard.is_ready().map(flag),
        None if take => Ok(io.read_byte()?.map_or(u64::MAX, u64::from)),
        None => Ok(flag(!io.peek_line()?.is_empty())),
    };
    forth.push([cell.map_err(|error| Throw::new(code::CHARACTER_IO, format!("cannot read a key: {error}")))?])
}
