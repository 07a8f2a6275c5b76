//! Shrinks a module in the text format, a pair of parentheses at a time and the largest first.

use std::cmp::Reverse;
use std::ops::Range;

use lockstep_bytecode::SourceFile;
use lockstep_guest::{Language, Source, compile};

use super::Shrinker;

/// Validation leaves at most one of the constants to be run.
const PLAIN: [&str; 6] =
    ["", "(i32.const 1)", "(i64.const 1)", "(f32.const 1)", "(f64.const 1)", "(unreachable)"];

pub fn shrink(shrinker: &mut Shrinker, SourceFile { name, mut text }: SourceFile) {
    let rank = |piece: &Range<usize>| Reverse((piece.len(), piece.start));
    let mut done = None;
    while shrinker.has_time() {
        let mut pieces = pieces(&text);
        pieces.retain(|piece| Some(rank(piece)) > done);
        pieces.sort_by_key(rank);
        let gain = pieces.into_iter().find_map(|piece| {
            let mut candidates = replacements(&text[piece.clone()]).into_iter();
            candidates.find_map(|replacement| {
                let shorter = shrinker
                    .has_time()
                    .then(|| [&text[..piece.start], replacement, &text[piece.end..]].concat())?;
                let script =
                    compile(&Source::new(Language::WebAssembly, &*shorter).named(&name), &[]).ok()?;
                shrinker.attempt_script(script).then(|| (rank(&piece), shorter))
            })
        });
        let Some((reached, shorter)) = gain else { return };
        (done, text) = (Some(reached), shorter);
    }
}

/// Where each pair of parentheses is.
fn pieces(text: &str) -> Vec<Range<usize>> {
    let (mut open, mut pieces) = (Vec::new(), Vec::new());
    for (at, byte) in text.bytes().enumerate() {
        match byte {
            b'(' => open.push(at),
            b')' => pieces.extend(open.pop().map(|start| start..at + 1)),
            _ => {}
        }
    }
    pieces
}

/// What might stand in for a piece: nothing, a constant, one of the pieces in it, or all of those.
fn replacements(piece: &str) -> Vec<&str> {
    let mut inner = pieces(piece);
    inner.pop();
    // A piece ends after all that it holds, so going backwards meets the outer ones first.
    inner.reverse();
    inner.dedup_by(|later, outer| outer.contains(&later.start));
    let code = |range: &&Range<usize>| {
        !["(param", "(result"].iter().any(|head| piece[range.start..].starts_with(head))
    };
    let all = inner.iter().rfind(code).map(|first| first.start..inner[0].end).filter(|_| inner.len() > 1);
    let arm = |range: Range<usize>| {
        let text = &piece[range];
        text.strip_prefix("(then").or(text.strip_prefix("(else")).map_or(text, |arm| &arm[..arm.len() - 1])
    };
    let few = inner.iter().take(3).cloned().chain(all).map(arm);
    PLAIN.into_iter().chain(few).filter(|replacement| replacement.len() < piece.len()).collect()
}
