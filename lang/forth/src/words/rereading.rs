//! gforth's loops for the text interpreter, which read their text again in each round.

use crate::data::layout::TO_IN;
use crate::data::throw::{Result, Throw, code};
use crate::system::state::{Forth, Source, WordSet, immediate, word};

/// How deep these loops nest.
const MAX_LOOPS: usize = 1024;

pub const SET: WordSet = WordSet {
    // Whatever goes back is bytecode, and so uses fuel.
    source: "
: [do] ( limit index -- ) (open-loop) ; immediate
: [?do] ( limit index -- ) 2dup = if 2drop (skip-loop) else (open-loop) then ; immediate
: [for] ( count -- ) 0 swap (open-loop) ; immediate
: [begin] ( -- ) 0 0 (open-loop) ; immediate
: [+loop] ( step -- ) (step-loop) ; immediate
: [loop] ( -- ) 1 (step-loop) ; immediate
: [next] ( -- ) -1 (step-loop) ; immediate
: [again] ( -- ) 0 (step-loop) ; immediate
: [repeat] ( -- ) 0 (step-loop) ; immediate
: [until] ( flag -- ) if (close-loop) else 0 (step-loop) then ; immediate
: [while] ( flag -- ) 0= if (close-loop) (skip-loop) then ; immediate",
    natives: &[
        word("(open-loop)", 2, 0, open),
        word("(step-loop)", 1, 0, step),
        word("(close-loop)", 0, 0, |f| close(f).map(drop)),
        word("(skip-loop)", 0, 0, skip),
        immediate("[i]", 0, 1, |f| {
            let index = loops(f).last().ok_or_else(no_loop)?.index;
            if f.is_compiling() { f.compile_literals(&[index]) } else { f.push([index]) }
        }),
    ],
    answers: &[],
};

#[derive(Clone, Copy)]
struct Loop {
    index: u64,
    limit: u64,
    /// The source that it is in, as it was at the start of the loop.
    serial: u64,
    source: Source,
    line: u32,
    position: u64,
}

#[derive(Clone, Default)]
struct Loops(Vec<Loop>);

fn no_loop() -> Throw {
    Throw::new(
        code::CONTROL_MISMATCH,
        "unbalanced control structure: no `[do]`, `[for]` or `[begin]` is open",
    )
}

/// The open loops, less those whose source has ended.
fn loops(forth: &mut Forth) -> &mut Vec<Loop> {
    while let Some(&Loop { serial, .. }) = forth.kept::<Loops>().0.last()
        && forth.inputs.iter().all(|input| input.serial != serial)
    {
        forth.kept::<Loops>().0.pop();
    }
    &mut forth.kept::<Loops>().0
}

fn open(forth: &mut Forth) -> Result {
    let ([limit, index], position) = (forth.pop()?, forth.variable(TO_IN));
    let input = forth.input();
    let (serial, source, line) = (input.serial, input.source, input.location.line);
    let loops = loops(forth);
    if loops.len() == MAX_LOOPS {
        return Err(Throw::standard(code::RETURN_OVERFLOW));
    }
    loops.push(Loop { index, limit, serial, source, line, position });
    Ok(())
}

fn close(forth: &mut Forth) -> Result<Loop> {
    let serial = forth.input().serial;
    loops(forth).pop_if(|innermost| innermost.serial == serial).ok_or_else(no_loop)
}

/// Goes round again, unless the step takes the index across the line between `limit - 1` and `limit`.
fn step(forth: &mut Forth) -> Result {
    let ([step], ended) = (forth.pop()?, close(forth)?);
    if ended.index.wrapping_sub(ended.limit).checked_add_signed(step as i64).is_none() {
        return Ok(());
    }
    if let Source::Text { start, .. } = ended.source {
        forth.go_to_line(start, ended.line)?;
    }
    forth.set_variable(TO_IN, ended.position);
    loops(forth).push(Loop { index: ended.index.wrapping_add(step), ..ended });
    Ok(())
}

/// Passes over the text up to the end of the loop.
fn skip(forth: &mut Forth) -> Result {
    let mut open = 1u64;
    while open > 0 {
        match forth.next_name()?.to_ascii_lowercase().as_slice() {
            b"[do]" | b"[?do]" | b"[for]" | b"[begin]" => open += 1,
            b"[loop]" | b"[+loop]" | b"[next]" | b"[until]" | b"[again]" | b"[repeat]" => open -= 1,
            b"" => return Err(Throw::standard(code::END_OF_FILE)),
            _ => {}
        }
    }
    Ok(())
}
