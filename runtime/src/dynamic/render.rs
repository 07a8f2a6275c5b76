//! Turns values into text, with no native recursion however deep they nest.

use std::collections::HashSet;

use lockstep_bytecode::{Builtin, tag};

use super::Value;
use crate::{Heap, TrapKind};

/// The shortest decimal that reads back as `x`, with `.0` if it is whole.
pub fn format_float(x: f64) -> String {
    if x.fract() == 0.0 { format!("{x}.0") } else { x.to_string() }
}

/// What `puts` prints for a value, without the line feed.
pub fn render(heap: &Heap, value: Value) -> Result<Vec<u8>, TrapKind> {
    let mut text = Vec::new();
    append(heap, value, &mut text)?;
    Ok(text)
}

/// Adds a value to `text`. Containers that share their parts can print far larger than they are,
/// so the text is held to the heap's limit.
pub(super) fn append(heap: &Heap, value: Value, text: &mut Vec<u8>) -> Result<(), TrapKind> {
    if !matches!(value.tag, tag::ARRAY | tag::HASH) {
        append_simple(heap, value, text);
        return if text.len() > heap.limit() { Err(TrapKind::OutOfMemory) } else { Ok(()) };
    }
    // The containers that are being printed, each with the number of its parts that are done.
    let mut open: Vec<(Value, usize)> = Vec::new();
    let mut inside: HashSet<[u64; 2], foldhash::fast::FixedState> = HashSet::default();
    let mut next = Some(value);
    loop {
        match next.take() {
            Some(container @ Value { tag: tag::ARRAY | tag::HASH, .. }) => {
                let [opening, closing] = brackets(container);
                text.push(opening);
                if inside.insert(container.cells()) {
                    open.push((container, 0));
                } else {
                    text.extend([b'.', b'.', b'.', closing]);
                }
            }
            Some(other) => append_simple(heap, other, text),
            None => {}
        }
        if text.len() > heap.limit() {
            return Err(TrapKind::OutOfMemory);
        }
        let Some((container, done)) = open.last_mut() else { return Ok(()) };
        next = part(heap, *container, *done);
        if next.is_none() {
            text.push(brackets(*container)[1]);
            inside.remove(&container.cells());
            open.pop();
            continue;
        }
        if *done > 0 {
            text.extend(if container.tag == tag::HASH && *done % 2 == 1 { b": " } else { b", " });
        }
        *done += 1;
    }
}

fn brackets(container: Value) -> [u8; 2] {
    if container.tag == tag::ARRAY { *b"[]" } else { *b"{}" }
}

/// The items of an array, or the keys and values of a hash in turn.
fn part(heap: &Heap, container: Value, n: usize) -> Option<Value> {
    match container.tag {
        tag::ARRAY => heap.item(container.payload, n as u64),
        _ => heap.entries(container.payload).get(n / 2).map(|entry| entry[n % 2]),
    }
}

fn append_simple(heap: &Heap, value: Value, text: &mut Vec<u8>) {
    match value.tag {
        tag::STRING => text.extend_from_slice(&heap.text(value.payload)),
        tag::INT => text.extend(itoa::Buffer::new().format(value.payload as i64).bytes()),
        tag::FLOAT => text.extend(format_float(f64::from_bits(value.payload)).bytes()),
        tag::BOOL => text.extend(if value.payload == 0 { "false" } else { "true" }.bytes()),
        tag::NULL => text.extend(b"null"),
        tag::FUNCTIONS.. => text.extend(b"<function>"),
        other if Builtin::from_tag(other).is_some() => text.extend(b"<builtin>"),
        _ => text.extend(b"<unbound>"),
    }
}
