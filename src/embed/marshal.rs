//! Copies values between the host and Monkey's heap, and to cells that have no types.

use lockstep_bytecode::{Instruction, Language, Opcode, tag};
use lockstep_runtime::{self as runtime, Fault, Heap, Machine, TrapKind, World, service};

use super::value::{Value, text};

/// How deep a value may nest as it crosses. This bounds the recursion here, and that of whatever the host
/// does with the value, dropping it included. It also ends a cycle.
const MAX_DEPTH: usize = 64;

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
        tag::STRING => text(&heap.text(payload))?,
        tag::ARRAY => {
            let items = heap.contents(payload);
            Value::Array(gather_copies(items.len(), items.iter().map(|&item| part(item)))?)
        }
        tag::HASH => {
            let entries = heap.pairs(payload).map(|[key, value]| Ok((part(key)?, part(value)?)));
            Value::Hash(gather_copies(heap.count(payload), entries)?)
        }
        tag::BUILTINS.. => Value::Function,
        _ => Value::Null,
    })
}

fn gather_copies<T>(
    count: usize,
    mut parts: impl Iterator<Item = Result<T, String>>,
) -> Result<Vec<T>, String> {
    let mut all = Vec::new();
    all.try_reserve_exact(count).map_err(|_| TrapKind::OutOfMemory.to_string())?;
    parts.try_for_each(|part| part.map(|part| all.push(part))).map(|()| all)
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
        let trap = match copy_all_in(values.iter(), &mut machine.world) {
            Ok(cells) => return Ok(cells),
            Err(fault) => fault.at(machine.pc),
        };
        if trap.kind != TrapKind::OutOfMemory || !machine.collect(wanted) {
            return Err(trap.message);
        }
        wanted = wanted.saturating_mul(2);
    }
}

/// The cells of a Monkey value, unless the heap would first have to be collected or the value cannot cross.
pub(super) fn import_in_room(value: &Value, world: &mut World) -> Option<[u64; 2]> {
    check(value, MAX_DEPTH).ok()?;
    copy_in(value, world).ok()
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

fn copy_all_in<'a>(
    mut values: impl Iterator<Item = &'a Value>,
    world: &mut World,
) -> Result<Vec<u64>, Fault> {
    let mut cells = Vec::new();
    values.try_for_each(|value| copy_in(value, world).map(|pair| cells.extend(pair))).map(|()| cells)
}

fn copy_in(value: &Value, world: &mut World) -> Result<[u64; 2], Fault> {
    Ok(match value {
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
    })
}

/// Makes a container as the instruction `opcode count` would.
fn gather(opcode: Opcode, count: usize, parts: Vec<&Value>, world: &mut World) -> Result<[u64; 2], Fault> {
    let mut cells = copy_all_in(parts.into_iter(), world)?;
    cells.resize(cells.len().max(2), 0);
    let instruction = Instruction::new(opcode, count.try_into().map_err(|_| TrapKind::OutOfMemory)?);
    service(instruction)(world, &mut cells, instruction.operands)?;
    Ok([cells[0], cells[1]])
}
