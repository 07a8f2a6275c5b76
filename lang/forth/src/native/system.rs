//! Exceptions, the heap, line input, substitutions and questions about the system.

use super::{Native, word};
use crate::Forth;
use crate::exception::{Result, Throw, code};
use crate::space::{self, Span};
use crate::system::{STACK_CELLS, flag};

/// How many texts `replaces` keeps, and how many bytes each can have with its name.
const MAX_SUBSTITUTIONS: usize = 1 << 12;
const MAX_SUBSTITUTION: usize = 1 << 16;

pub const WORDS: &[Native] = &[
    word("(catch)", 1, 2, Forth::begin_catch),
    word("(end-catch)", 0, 0, |f| {
        f.catches.pop();
        Ok(())
    }),
    // It never returns. The forecast lets the library keep its stack heights the same on both arms.
    word("(throw)", 1, 1, |f| f.pop().and_then(|[code]| Err(f.thrown(code as i64)))),
    word("(abort)", 2, 0, |f| {
        let message = String::from_utf8_lossy(&f.pop_string()?).into_owned();
        Err(Throw::new(code::ABORT_QUOTE, message))
    }),
    word("(allocate)", 1, 2, |f| {
        let [length] = f.pop()?;
        let cells = f.allocate(length).map_or([0, code::ALLOCATE as u64], |address| [address, 0]);
        f.push(cells)
    }),
    word("(free)", 1, 1, |f| {
        let [address] = f.pop()?;
        let freed = address == 0 || f.heap.release(address);
        f.push([if freed { 0 } else { code::FREE as u64 }])
    }),
    word("(resize)", 2, 2, |f| {
        let [address, length] = f.pop()?;
        let cells = resize(f, address, length).map_or([address, code::RESIZE as u64], |moved| [moved, 0]);
        f.push(cells)
    }),
    word("accept", 2, 1, accept),
    word("replaces", 4, 0, replaces),
    word("substitute", 4, 3, substitute),
    word("environment?", 2, 2, environment),
];

fn resize(forth: &mut Forth, address: u64, length: u64) -> Option<u64> {
    if address == 0 {
        return forth.allocate(length).ok();
    }
    let size = forth.heap.size(address)?;
    if (size / 2..=size).contains(&length) {
        return Some(address);
    }
    // Room to spare keeps the cost linear for a block that grows a little at a time.
    let generous = if length > size { length.max(size + size / 2) } else { length };
    let moved = forth.allocate(generous).or_else(|_| forth.allocate(length)).ok()?;
    forth.machine.world.memory.copy(address, moved, size.min(length)).ok()?;
    forth.heap.release(address);
    Some(moved)
}

/// As in gforth, what does not fit of a line is lost.
fn accept(forth: &mut Forth) -> Result {
    let buffer = forth.pop_span()?;
    let room = forth.bytes(buffer)?.len();
    let mut line = forth.read_line()?.unwrap_or_default();
    line.truncate(room);
    forth.write(buffer.address, &line).and_then(|span| forth.push([span.length]))
}

fn replaces(forth: &mut Forth) -> Result {
    let (name, text) = (forth.pop_string()?, forth.pop_string()?);
    let too_much =
        name.len() + text.len() > MAX_SUBSTITUTION || forth.substitutions.len() >= MAX_SUBSTITUTIONS;
    if too_much || name.contains(&b'%') {
        return Err(Throw::standard(code::REPLACES));
    }
    forth.substitutions.insert(name.to_ascii_lowercase(), text);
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
        match forth.substitutions.get(&name.to_ascii_lowercase()) {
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

fn environment(forth: &mut Forth) -> Result {
    const TRUE: u64 = u64::MAX;
    let answer: &[u64] = match forth.pop_string()?.to_ascii_lowercase().as_slice() {
        b"/counted-string" | b"max-char" => &[255],
        b"/hold" => &[space::HOLD.end - space::HOLD.start],
        b"/pad" => &[1024],
        b"address-unit-bits" => &[8],
        b"max-n" => &[i64::MAX as u64],
        b"max-u" => &[u64::MAX],
        b"max-d" => &[u64::MAX, i64::MAX as u64],
        b"max-ud" => &[u64::MAX, u64::MAX],
        b"stack-cells" | b"return-stack-cells" => &[STACK_CELLS as u64],
        b"floored" | b"core" | b"core-ext" | b"double" | b"double-ext" | b"exception" | b"exception-ext" => {
            &[TRUE]
        }
        b"string" | b"string-ext" | b"memory-alloc" => &[TRUE],
        _ => &[],
    };
    answer.iter().try_for_each(|&cell| forth.push([cell]))?;
    forth.push([flag(!answer.is_empty())])
}
