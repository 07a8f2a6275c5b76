//! The Exception word set.

use crate::system::state::{TRUE, WordSet, word};

pub const SET: WordSet = WordSet {
    source: include_str!("exception.fs"),
    natives: &[
        word("(throw)", 0, 0, |f| Err(f.thrown()?)),
        word("exception", 2, 1, |f| {
            let code = f.pop_string().and_then(|message| f.name_exception(&message))?;
            f.push([code as u64])
        }),
        word("(abandon)", 1, 0, |f| f.pop().map(|[begun]| f.abandon_definition(begun))),
    ],
    answers: &[("exception", TRUE), ("exception-ext", TRUE)],
};
