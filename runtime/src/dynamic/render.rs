//! Turns values into text, with no native recursion however deep they nest.

use std::borrow::Cow;
use std::collections::HashSet;

use lockstep_bytecode::{Builtin, tag};

use crate::Value;
use crate::heap::is_hole;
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

/// A container that is being printed.
struct Open<'a> {
    container: Value,
    /// Its items, or its keys and values in turn.
    parts: Cow<'a, [Value]>,
    next: usize,
    is_begun: bool,
}

impl Open<'_> {
    /// The next part, with what goes before it.
    fn next(&mut self) -> Option<(&'static [u8], Value)> {
        let is_hash = self.container.tag == tag::HASH;
        while is_hash && self.next.is_multiple_of(2) && is_hole(*self.parts.get(self.next)?) {
            self.next += 2;
        }
        let part = *self.parts.get(self.next)?;
        self.next += 1;
        Some(match std::mem::replace(&mut self.is_begun, true) {
            false => (b"", part),
            true if is_hash && self.next.is_multiple_of(2) => (b": ", part),
            true => (b", ", part),
        })
    }
}

/// Adds a value to `text`.
#[inline]
pub(super) fn append(heap: &Heap, value: Value, text: &mut Vec<u8>) -> Result<(), TrapKind> {
    if value.tag == tag::STRING {
        extend(heap, &heap.text(value.payload), text)
    } else {
        append_any(heap, value, text)
    }
}

fn append_any(heap: &Heap, mut value: Value, text: &mut Vec<u8>) -> Result<(), TrapKind> {
    let mut open: Vec<Open> = Vec::new();
    let mut inside: HashSet<[u64; 2], foldhash::fast::FixedState> = HashSet::default();
    loop {
        if let tag::ARRAY | tag::HASH = value.tag {
            let [opening, closing] = brackets(value);
            open.try_reserve(1).and(inside.try_reserve(1)).map_err(|_| TrapKind::OutOfMemory)?;
            if inside.insert(value.cells()) {
                let parts = match value.tag {
                    tag::ARRAY => heap.contents(value.payload),
                    _ => heap.entries(value.payload).as_flattened().into(),
                };
                open.push(Open { container: value, parts, next: 0, is_begun: false });
                extend(heap, &[opening], text)?;
            } else {
                extend(heap, &[opening, b'.', b'.', b'.', closing], text)?;
            }
        } else {
            append_simple(heap, value, text)?;
        }
        value = loop {
            let Some(innermost) = open.last_mut() else { return Ok(()) };
            if let Some((separator, part)) = innermost.next() {
                extend(heap, separator, text)?;
                break part;
            }
            extend(heap, &brackets(innermost.container)[1..], text)?;
            inside.remove(&innermost.container.cells());
            open.pop();
        };
    }
}

/// Containers that share their parts can print far larger than they are, so a text is held to the heap's limit.
#[inline]
pub(super) fn extend(heap: &Heap, bytes: &[u8], text: &mut Vec<u8>) -> Result<(), TrapKind> {
    if text.len() + bytes.len() > heap.limit() || text.try_reserve(bytes.len()).is_err() {
        return Err(TrapKind::OutOfMemory);
    }
    // A call to copy one character would take longer than all the rest.
    match *bytes {
        [byte] => text.push(byte),
        _ => text.extend_from_slice(bytes),
    }
    Ok(())
}

fn brackets(container: Value) -> [u8; 2] {
    if container.tag == tag::ARRAY { *b"[]" } else { *b"{}" }
}

fn append_simple(heap: &Heap, value: Value, text: &mut Vec<u8>) -> Result<(), TrapKind> {
    let mut add = |bytes: &[u8]| extend(heap, bytes, text);
    match value.tag {
        tag::STRING => add(&heap.text(value.payload)),
        tag::INT => add(itoa::Buffer::new().format(value.payload as i64).as_bytes()),
        tag::FLOAT => add(format_float(f64::from_bits(value.payload)).as_bytes()),
        tag::BOOL => add(if value.payload == 0 { b"false" } else { b"true" }),
        tag::NULL => add(b"null"),
        tag::FUNCTIONS.. => add(b"<function>"),
        other if Builtin::from_tag(other).is_some() => add(b"<builtin>"),
        _ => add(b"<unbound>"),
    }
}
