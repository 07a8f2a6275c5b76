//! Copies values between the host and a machine.

use lockstep_bytecode::{Instruction, Language, Opcode, tag};
use lockstep_runtime::{self as runtime, Fault, Heap, Machine, TrapKind, World, service};

use super::value::{Shape, Value};

/// How deep a value may nest as it crosses. This bounds the recursion here, and that of whatever the host
/// does with the value, dropping it included. It also ends a cycle.
const MAX_DEPTH: usize = 64;

/// The cells that a host function's arguments take.
pub(super) fn width(language: Language, parameters: &[Shape]) -> usize {
    match language {
        Language::Monkey => 2 * parameters.len(),
        _ => parameters.iter().map(|shape| shape.cells()).sum(),
    }
}

/// Reads a host function's arguments from their cells.
pub(super) fn arguments(
    language: Language,
    parameters: &[Shape],
    mut cells: &[u64],
    world: &World,
) -> Result<Vec<Value>, String> {
    if language == Language::Monkey {
        return cells.as_chunks().0.iter().map(|&pair| export(&world.heap, pair.into())).collect();
    }
    let read = |&shape: &Shape| {
        let own;
        (own, cells) = cells.split_at(shape.cells());
        Ok(match shape {
            Shape::Any | Shape::Integer { .. } => Value::Int(own[0] as i64),
            Shape::Float => Value::Float(f64::from_bits(own[0])),
            Shape::Flag => Value::Bool(own[0] != 0),
            Shape::Text => text_at(world, own[0], own[1])?,
        })
    };
    parameters.iter().map(read).collect()
}

pub(super) fn text_at(world: &World, address: u64, length: u64) -> Result<Value, String> {
    world.memory.slice(address, length).map(text).map_err(|kind| kind.to_string())
}

fn text(bytes: &[u8]) -> Value {
    Value::String(String::from_utf8_lossy(bytes).into_owned())
}

/// Copies a dynamic value out of the heap.
pub(super) fn export(heap: &Heap, value: runtime::Value) -> Result<Value, String> {
    // Containers that share their parts can be far larger as a copy, so the copy is held to the heap's limit.
    copy_out(heap, value, MAX_DEPTH, &mut heap.limit())
}

fn copy_out(heap: &Heap, value: runtime::Value, depth: usize, room: &mut usize) -> Result<Value, String> {
    let runtime::Value { payload, tag } = value;
    let depth = depth.checked_sub(1).ok_or_else(too_deep)?;
    let size = size_of::<Value>() + if tag == tag::STRING { heap.text(payload).len() } else { 0 };
    *room = room.checked_sub(size).ok_or("a copy of the value would be larger than the heap's limit")?;
    let mut part = |part| copy_out(heap, part, depth, room);
    Ok(match tag {
        tag::BOOL => Value::Bool(payload != 0),
        tag::INT => Value::Int(payload as i64),
        tag::FLOAT => Value::Float(f64::from_bits(payload)),
        tag::STRING => text(&heap.text(payload)),
        tag::ARRAY => {
            Value::Array(heap.items(payload).iter().map(|&item| part(item)).collect::<Result<_, _>>()?)
        }
        tag::HASH => {
            let entries = heap.entries(payload).iter().map(|&[key, value]| Ok((part(key)?, part(value)?)));
            Value::Hash(entries.collect::<Result<_, String>>()?)
        }
        tag::BUILTINS.. => Value::Function,
        _ => Value::Null,
    })
}

fn too_deep() -> String {
    format!("the value holds itself, or nests more than {MAX_DEPTH} deep")
}

/// The cells that stand for `values`. Nothing keeps their objects alive until they are on a stack.
pub(super) fn import(
    language: Language,
    values: &[Value],
    machine: &mut Machine,
) -> Result<Vec<u64>, String> {
    values.iter().try_for_each(|value| check(value, MAX_DEPTH))?;
    if language != Language::Monkey {
        let mut cells = Vec::new();
        values.iter().try_for_each(|value| flatten(language, value, &mut cells))?;
        return Ok(cells);
    }
    // A collection would free a half-made value, so after each the whole is made anew, with more room.
    let mut wanted: usize = 1 << 10;
    loop {
        let trap = match copy_in(values.iter(), &mut machine.world) {
            Ok(cells) => return Ok(cells),
            Err(fault) => fault.at(machine.pc),
        };
        if trap.kind != TrapKind::OutOfMemory || !machine.collect(wanted) {
            return Err(trap.message);
        }
        wanted = wanted.saturating_mul(2);
    }
}

fn check(value: &Value, depth: usize) -> Result<(), String> {
    let depth = depth.checked_sub(1).ok_or_else(too_deep)?;
    match value {
        Value::Array(items) => items.iter().try_for_each(|item| check(item, depth)),
        Value::Hash(entries) => {
            entries.iter().try_for_each(|(key, value)| check(key, depth).and(check(value, depth)))
        }
        Value::Function => Err("a function cannot be passed into the VM".into()),
        _ => Ok(()),
    }
}

fn flatten(language: Language, value: &Value, cells: &mut Vec<u64>) -> Result<(), String> {
    match *value {
        Value::Null => {}
        Value::Bool(true) if language == Language::Forth => cells.push(u64::MAX),
        Value::Bool(flag) => cells.push(flag.into()),
        Value::Int(n) => cells.push(n as u64),
        Value::Float(x) => cells.push(runtime::Value::float(x).payload),
        Value::Array(ref items) => items.iter().try_for_each(|item| flatten(language, item, cells))?,
        _ => return Err("only Monkey can be given a string or a hash".into()),
    }
    Ok(())
}

fn copy_in<'a>(values: impl Iterator<Item = &'a Value>, world: &mut World) -> Result<Vec<u64>, Fault> {
    let mut cells = Vec::new();
    for value in values {
        cells.extend(match value {
            &Value::Bool(flag) => [flag.into(), tag::BOOL],
            &Value::Int(n) => runtime::Value::int(n).cells(),
            &Value::Float(x) => runtime::Value::float(x).cells(),
            Value::String(text) => world.heap.new_string(text.as_bytes())?.cells(),
            Value::Array(items) => gather(Opcode::Array, items.len(), items.iter().collect(), world)?,
            Value::Hash(entries) => {
                let parts = entries.iter().flat_map(|(key, value)| [key, value]).collect();
                gather(Opcode::Hash, entries.len(), parts, world)?
            }
            Value::Null | Value::Function => runtime::Value::NULL.cells(),
        });
    }
    Ok(cells)
}

/// Makes a container as the instruction `opcode count` would.
fn gather(opcode: Opcode, count: usize, parts: Vec<&Value>, world: &mut World) -> Result<[u64; 2], Fault> {
    let mut cells = copy_in(parts.into_iter(), world)?;
    cells.resize(cells.len().max(2), 0);
    let instruction = Instruction::new(opcode, count.try_into().map_err(|_| TrapKind::OutOfMemory)?);
    service(instruction)(world, &mut cells, instruction.operands)?;
    Ok([cells[0], cells[1]])
}

/// Replaces the cells from `base` up, or changes nothing if there is no room.
pub(super) fn replace_top(machine: &mut Machine, base: usize, cells: &[u64]) -> Result<(), TrapKind> {
    if base + cells.len() > machine.stack.limit() {
        return Err(TrapKind::StackOverflow);
    }
    machine.stack.resize(base);
    cells.iter().try_for_each(|&cell| machine.stack.push(cell))
}
