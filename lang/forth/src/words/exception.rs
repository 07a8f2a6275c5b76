//! The Exception word set.

use crate::data::throw::{Throw, code};
use crate::system::state::{TRUE, WordSet, word};

pub const SET: WordSet = WordSet {
    source: include_str!("exception.fs"),
    natives: &[
        word("(throw)", 1, 0, |f| f.pop().and_then(|[code]| Err(f.thrown(code as i64)))),
        word("(abort)", 2, 1, |f| {
            let message = String::from_utf8_lossy(&f.pop_string()?).into_owned();
            f.push_result(Err(Throw::new(code::ABORT_QUOTE, message)))
        }),
    ],
    answers: &[("exception", TRUE), ("exception-ext", TRUE)],
};
