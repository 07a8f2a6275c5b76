//! Shrinks source: first by whole lines, and then by words.

use lockstep_bytecode::SourceFile;
use lockstep_guest::Script;

use super::Shrinker;
use crate::fuzz::case::monkey_source;

pub fn shrink(shrinker: &mut Shrinker) {
    match shrinker.case.script.clone() {
        Script::Forth { source, includes, inline } => {
            reduce(shrinker, source, &|source| Some(Script::Forth { source, includes, inline }));
        }
        Script::Bytecode(program) => {
            let Some(source) = monkey_source(&program).cloned() else { return };
            reduce(shrinker, source, &|source| lockstep_monkey::compile(source, &[]).ok().map(Script::from));
        }
    }
}

fn reduce(shrinker: &mut Shrinker, mut source: SourceFile, compile: &dyn Fn(SourceFile) -> Option<Script>) {
    let separators: [fn(char) -> bool; 2] = [|c| c == '\n', char::is_whitespace];
    loop {
        let before = source.text.len();
        for separator in separators {
            let mut pieces: Vec<_> = source.text.split_inclusive(separator).collect();
            let halves = std::iter::successors(Some(pieces.len() / 2), |&size| Some(size / 2));
            for size in halves.take_while(|&size| size > 4).chain([4, 3, 2, 1]) {
                let mut end = pieces.len();
                while end >= size && shrinker.has_time() {
                    let text = [&pieces[..end - size], &pieces[end..]].concat().concat();
                    let script = compile(SourceFile { name: source.name.clone(), text });
                    if script.is_some_and(|script| shrinker.attempt_script(script)) {
                        pieces.drain(end - size..end);
                        end -= size;
                    } else {
                        // Short runs are tried at every place, since only a balanced one can go.
                        end -= if size > 4 { size } else { 1 };
                    }
                }
            }
            source.text = pieces.concat();
        }
        if source.text.len() == before {
            return;
        }
    }
}
