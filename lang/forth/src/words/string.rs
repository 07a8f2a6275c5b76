//! The String word set.

use crate::data::Map;
use crate::data::layout::Span;
use crate::data::throw::{Result, Throw, code};
use crate::system::state::{Forth, TRUE, WordSet, word};

/// How many texts `replaces` keeps, and how many bytes each can have with its name.
const MAX_SUBSTITUTIONS: usize = 1 << 12;
const MAX_SUBSTITUTION: usize = 1 << 16;

pub const SET: WordSet = WordSet {
    source: include_str!("string.fs"),
    natives: &[word("replaces", 4, 0, replaces), word("substitute", 4, 3, substitute)],
    answers: &[("string", TRUE), ("string-ext", TRUE)],
};

/// The texts that `replaces` has named.
#[derive(Clone, Default)]
struct Substitutions(Map<Vec<u8>, Vec<u8>>);

fn replaces(forth: &mut Forth) -> Result {
    let (name, text) = (forth.pop_string()?, forth.pop_string()?);
    let too_much = name.len() + text.len() > MAX_SUBSTITUTION
        || forth.kept::<Substitutions>().0.len() >= MAX_SUBSTITUTIONS;
    if too_much || name.contains(&b'%') {
        return Err(Throw::standard(code::REPLACES));
    }
    forth.kept::<Substitutions>().0.insert(name.to_ascii_lowercase(), text);
    Ok(())
}

fn substitute(forth: &mut Forth) -> Result {
    let (buffer, source) = (forth.pop_span()?, forth.pop_span()?);
    let (room, text) = (forth.bytes(buffer)?.len(), forth.bytes(source)?.to_vec());
    let (mut result, mut count) = (Vec::new(), 0);
    let mut pieces = text.split(|&byte| byte == b'%').peekable();
    while let Some(plain) = pieces.next().filter(|_| result.len() <= room) {
        result.extend(plain);
        let Some(name) = pieces.next() else { break };
        match forth.kept::<Substitutions>().0.get(&name.to_ascii_lowercase()) {
            _ if pieces.peek().is_none() => result.extend([b"%", name].concat()),
            _ if name.is_empty() => result.push(b'%'),
            Some(replacement) => {
                result.extend(replacement);
                count += 1;
            }
            None => result.extend([b"%", name, b"%"].concat()),
        }
    }
    if result.len() > room || source.address == buffer.address {
        return forth.push([buffer.address, 0, code::SUBSTITUTE as u64]);
    }
    let Span { address, length } = forth.write(buffer.address, &result)?;
    forth.push([address, length, count])
}
