//! What computes in the Core and Double-Number word sets, with line input and questions about the system.

use crate::code::body::Op::{self, Push};
use crate::data::flag;
use crate::data::layout::{HOLD, STACK_CELLS, WORD_LISTS};
use crate::data::throw::{Result, Throw, code};
use crate::dictionary::names::ListId;
use crate::system::state::{Forth, TRUE, WordSet, word};

pub const SET: WordSet = WordSet {
    source: concat!(
        include_str!("core.fs"),
        include_str!("double.fs"),
        include_str!("memory.fs"),
        include_str!("output.fs")
    ),
    natives: &[
        word("accept", 2, 1, accept),
        word("(environment?)", 2, 2, environment).with_floats(),
        word("environment-wordlist", 0, 1, |f| {
            let list = f.kept::<Environment>().0.map_or_else(|| f.dictionary.add_list(), Ok)?;
            f.kept::<Environment>().0 = Some(list);
            f.push([WORD_LISTS + u64::from(list.0)])
        }),
        word("(leave-caller)", 0, 0, Forth::leave_caller),
        word("(unfinished)", 0, 0, |_| Err(Throw::new(code::UNSUPPORTED, "the word is not finished"))),
    ],
    answers: &[
        ("/counted-string", &[Push(255)]),
        ("max-char", &[Push(255)]),
        ("/hold", &[Push(HOLD.end - HOLD.start)]),
        ("/pad", &[Push(1024)]),
        ("address-unit-bits", &[Push(8)]),
        ("max-n", &[Push(i64::MAX as u64)]),
        ("max-u", &[Push(u64::MAX)]),
        ("max-d", &[Push(u64::MAX), Push(i64::MAX as u64)]),
        ("max-ud", &[Push(u64::MAX), Push(u64::MAX)]),
        ("stack-cells", &[Push(STACK_CELLS as u64)]),
        ("return-stack-cells", &[Push(STACK_CELLS as u64)]),
        ("floored", TRUE),
        ("core", TRUE),
        ("core-ext", TRUE),
        ("double", TRUE),
        ("double-ext", TRUE),
        // A question about an extension of Forth 200x has no answer but the flag.
        ("x:deferred", &[]),
        ("x:defined", &[]),
        ("x:ekeys", &[]),
        ("x:extension-query", &[]),
        ("x:fp-stack", &[]),
        ("x:number-prefixes", &[]),
        ("x:parse-name", &[]),
        ("x:required", &[]),
        ("x:structures", &[]),
    ],
};

/// The word list in which a program can add answers for `environment?`.
#[derive(Clone, Default)]
struct Environment(Option<ListId>);

/// As in gforth, what does not fit of a line is lost.
fn accept(forth: &mut Forth) -> Result {
    let buffer = forth.pop_span()?;
    let room = forth.bytes(buffer)?.len();
    let mut line = forth.read_line()?.unwrap_or_default();
    line.truncate(room);
    forth.write(buffer.address, &line).and_then(|span| forth.push([span.length]))
}

fn environment(forth: &mut Forth) -> Result {
    let question = forth.pop_string()?;
    let mut answers = forth.recipes.sets.iter().flat_map(|set| set.answers);
    let answer = answers.find(|(known, _)| question.eq_ignore_ascii_case(known.as_bytes()));
    match answer.map_or(&[][..], |&(_, ops)| ops) {
        &[Push(bits), Op::ToFloat] => forth.push_float(f64::from_bits(bits))?,
        ops => {
            ops.iter().try_for_each(|&op| if let Push(cell) = op { forth.push([cell]) } else { Ok(()) })?
        }
    }
    forth.push([flag(answer.is_some())])
}
