//! The Locals word set, with gforth's `{` and its types.

use crate::code::body::Op;
use crate::code::locals::{Local, Type};
use crate::code::sight::MAX_LOCALS;
use crate::data::throw::{Result, Throw, code};
use crate::system::state::{Forth, TRUE, WordSet, immediate, word};

pub const SET: WordSet = WordSet {
    // Programs for gforth park floats among the locals in memory, for want of a return stack for them.
    source: "
: (reserve-locals) ( bytes -- ) LOAD LOCALS-TOP swap -  dup LOCALS-START < if -5 THROW then  STORE LOCALS-TOP ;
: f>l ( r -- ) cell (reserve-locals) LOAD LOCALS-TOP f! ;
: f@local0 ( -- r ) LOAD LOCALS-TOP f@ ;
: lp+ ( -- ) LOAD LOCALS-TOP cell+  dup DATA-START > if -6 THROW then  STORE LOCALS-TOP ;",
    natives: &[
        immediate("{", 0, 0, |f| braces(f, "}")),
        immediate("{:", 0, 0, |f| braces(f, ":}")),
        immediate("locals|", 0, 0, |f| {
            f.definition()?;
            while let Some(name) = name_before(f, "|")? {
                take_top(f, name)?;
            }
            Ok(())
        }),
        word("(local)", 2, 0, |f| {
            f.definition()?;
            f.pop_string().and_then(|name| if name.is_empty() { Ok(()) } else { take_top(f, name) })
        }),
    ],
    answers: &[("#locals", &[Op::Push(MAX_LOCALS as u64)]), ("locals", TRUE), ("locals-ext", TRUE)],
};

/// The next name, unless it is `end`.
fn name_before(forth: &mut Forth, end: &str) -> Result<Option<Vec<u8>>> {
    match forth.next_name()? {
        name if name.is_empty() => {
            Err(Throw::new(code::END_OF_FILE, format!("the locals still need their `{end}`")))
        }
        name => Ok((name != end.as_bytes()).then_some(name)),
    }
}

/// Declares a local that starts as the top cell.
fn take_top(forth: &mut Forth, name: Vec<u8>) -> Result {
    let local = forth.definition()?.sight.declare(name, Type::Cell, false)?;
    forth.emit(local.store())
}

/// `arguments | others -- comment`, up to `end`.
fn braces(forth: &mut Forth, end: &str) -> Result {
    forth.definition()?;
    let (mut arguments, mut are_arguments, mut kind) = (Vec::new(), true, <(Type, bool)>::default());
    while let Some(name) = name_before(forth, end)? {
        match name.to_ascii_lowercase().as_slice() {
            b"--" => {
                while name_before(forth, end)?.is_some() {}
                break;
            }
            b"|" => are_arguments = false,
            b"\\" => forth.advance(usize::MAX),
            b"(" => forth.skip_comment()?,
            [b'c', how @ (b':' | b'^')] => kind = (Type::Char, *how == b'^'),
            [b'w', how @ (b':' | b'^')] => kind = (Type::Cell, *how == b'^'),
            [b'd', how @ (b':' | b'^')] => kind = (Type::Double, *how == b'^'),
            [b'f', how @ (b':' | b'^')] => kind = (Type::Float, *how == b'^'),
            _ => {
                let (holds, addressed) = std::mem::take(&mut kind);
                let local = forth.definition()?.sight.declare(name, holds, addressed)?;
                if are_arguments { arguments.push(local) } else { forth.emit(local.clear())? }
            }
        }
    }
    forth.emit(arguments.iter().rev().flat_map(Local::store))
}
