//! gforth's assertions and tracers.

use crate::data::layout::ASSERT_LEVEL;
use crate::data::throw::Result;
use crate::system::state::{Forth, WordSet, immediate, word};

pub const SET: WordSet = WordSet {
    source: "
: assert-level ( -- address ) ASSERT-LEVEL ;
: (assert) ( flag address u -- ) rot 0= -rot (abort-if) ;
: (report) ( address u -- ) stderr write-file throw ;
: (report-char) ( char -- ) stderr emit-file throw ;
: (report-cell) ( n -- ) s>d (signed) (report) ;
: (trace) ( address u -- )
  #lf (report-char) (report)  60 (report-char) depth (report-cell) 62 (report-char) bl (report-char)
  depth 9 min begin dup while dup pick (report-cell) bl (report-char) 1- repeat drop  #lf (report-char) ;
: ~~ ( -- ) (place) state @ if (compile-trace) else (trace) then ; immediate",
    natives: &[
        immediate("assert(", 0, 0, assertion::<1>),
        immediate("assert0(", 0, 0, assertion::<0>),
        immediate("assert1(", 0, 0, assertion::<1>),
        immediate("assert2(", 0, 0, assertion::<2>),
        immediate("assert3(", 0, 0, assertion::<3>),
        immediate(")", 0, 0, |f| {
            f.definition()?;
            f.push_lasting(Some(b"assertion failed".into()))?;
            compile_with_text(f, "(assert)")
        }),
        word("(place)", 0, 2, |f| {
            let at = f.location();
            let file = f.program.debug.files.get(at.file as usize).map_or("", |file| &file.name);
            f.push_lasting(Some(format!("{file}:{}:", at.line).into()))
        }),
        word("(compile-trace)", 2, 0, |f| compile_with_text(f, "(trace)")),
    ],
    answers: &[],
};

/// An assertion above `assert-level` is a comment.
fn assertion<const LEVEL: i64>(forth: &mut Forth) -> Result {
    forth.definition()?;
    if LEVEL > forth.variable(ASSERT_LEVEL) as i64 { forth.skip_comment() } else { Ok(()) }
}

/// Compiles the string on the stack, and a standard word that takes it.
fn compile_with_text(forth: &mut Forth, standard: &str) -> Result {
    forth.pop::<2>().and_then(|text| forth.compile_literals(&text))?;
    forth.compile_standard(standard)
}
