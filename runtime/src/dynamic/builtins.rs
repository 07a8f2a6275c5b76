//! The built-in functions on dynamic values.

use lockstep_bytecode::{Builtin, tag};

use super::operators::hash_key;
use super::render::{append, extend, render};
use super::system;
use crate::Value;
use crate::stop::Cause;
use crate::{Fault, Heap, TrapKind, World};

/// The most room that `join` asks for before it needs it.
const JOINED: usize = 1024;

/// Calls a built-in. Like any service, it allocates at most once, before it has any other effect.
#[inline(always)]
pub(crate) fn call_builtin(
    world: &mut World,
    builtin: Builtin,
    arguments: &[[u64; 2]],
) -> Result<Value, Fault> {
    if let Some(wanted) = builtin.arity().filter(|&wanted| wanted as usize != arguments.len()) {
        let message = format_args!("wrong number of arguments. got={}, want={wanted}", arguments.len());
        return Err(Fault::new(TrapKind::Argument, message));
    }
    let [a, b] = [0, 1].map(|n| arguments.get(n).map_or(Value::NULL, |&cells| cells.into()));
    let must_be = |value: Value, tag| expect(builtin, value, tag);
    let number = || a.as_float().ok_or_else(|| unsupported(builtin, a));
    let heap = &mut world.heap;
    Ok(match builtin {
        Builtin::Len => Value::int(match a.tag {
            tag::ARRAY => heap.items(a.payload)?.len(),
            tag::STRING => heap.text(a.payload).len(),
            tag::HASH => heap.count(a.payload),
            _ => return Err(unsupported(builtin, a)),
        } as i64),
        Builtin::Puts => puts(world, arguments)?,
        Builtin::Input => input(world)?,
        Builtin::First => heap.items(must_be(a, tag::ARRAY)?)?.first().copied().unwrap_or(Value::NULL),
        Builtin::Last => heap.items(must_be(a, tag::ARRAY)?)?.last().copied().unwrap_or(Value::NULL),
        Builtin::Rest => heap.rest(must_be(a, tag::ARRAY)?)?.map_or(Value::NULL, Value::array),
        Builtin::Push => Value::array(heap.push(must_be(a, tag::ARRAY)?, b)?),
        Builtin::Array => {
            let length = must_be(a, tag::INT)? as i64;
            let negative = |_| {
                Fault::new(
                    TrapKind::Argument,
                    format_args!("argument to `array` must not be negative, got {length}"),
                )
            };
            Value::array(heap.repeat(b, usize::try_from(length).map_err(negative)?)?)
        }
        Builtin::Keys => Value::array(heap.keys(must_be(a, tag::HASH)?)?),
        Builtin::Delete => heap.delete(must_be(a, tag::HASH)?, hash_key(b)?).unwrap_or(Value::NULL),
        Builtin::Str => match a.tag {
            tag::STRING => a,
            tag::INT => heap.new_string(itoa::Buffer::new().format(a.payload as i64).as_bytes())?,
            _ => heap.new_string(&render(heap, a)?)?,
        },
        Builtin::Int => match a.tag {
            tag::INT => a,
            tag::STRING => Value::int(parse(heap, a, "an integer")?),
            _ => Value::int(number()? as i64),
        },
        Builtin::Float => match a.tag {
            tag::FLOAT => a,
            tag::STRING => Value::float(parse(heap, a, "a float")?),
            _ => Value::float(number()?),
        },
        Builtin::Type => heap.new_string(a.type_name().as_bytes())?,
        Builtin::Split => Value::array(heap.split(must_be(a, tag::STRING)?, must_be(b, tag::STRING)?)?),
        Builtin::Join => join(heap, must_be(a, tag::ARRAY)?, must_be(b, tag::STRING)?)?,
        Builtin::Sqrt => Value::float(number()?.sqrt()),
        Builtin::Sin => Value::float(number()?.sin()),
        Builtin::Cos => Value::float(number()?.cos()),
        Builtin::Floor => Value::float(number()?.floor()),
        Builtin::Exit => return Err(Cause::Exit(must_be(a, tag::INT)? as i32).into()),
        Builtin::Args | Builtin::Clock => system::answer(world, builtin, [0, 0])?,
        Builtin::ReadFile => system::answer(world, builtin, [must_be(a, tag::STRING)?, 0])?,
        Builtin::WriteFile => {
            system::answer(world, builtin, [must_be(a, tag::STRING)?, must_be(b, tag::STRING)?])?
        }
    })
}

fn puts(world: &mut World, arguments: &[[u64; 2]]) -> Result<Value, Fault> {
    let mut text = Vec::new();
    for &argument in arguments {
        append(&world.heap, argument.into(), &mut text)?;
        extend(&world.heap, b"\n", &mut text)?;
    }
    world.io.write(&text).map(|()| Value::NULL)
}

fn input(World { heap, io, .. }: &mut World) -> Result<Value, Fault> {
    let line = io.peek_line()?;
    if line.is_empty() {
        return Ok(Value::NULL);
    }
    let length = line.len();
    let line = line.strip_suffix(b"\n").map_or(line, |line| line.strip_suffix(b"\r").unwrap_or(line));
    let string = heap.new_string(String::from_utf8_lossy(line).as_bytes())?;
    io.consume(length);
    Ok(string)
}

fn join(heap: &mut Heap, array: u64, separator: u64) -> Result<Value, Fault> {
    let (items, separator) = (heap.items(array)?, heap.text(separator));
    // Most items are short, and then this spares the text any growing.
    let mut text = Vec::with_capacity((8 * items.len()).min(JOINED));
    for (position, &item) in items.iter().enumerate() {
        if position > 0 && !separator.is_empty() {
            extend(heap, &separator, &mut text)?;
        }
        append(heap, item, &mut text)?;
    }
    heap.new_string(&text)
}

fn parse<T: std::str::FromStr>(heap: &Heap, string: Value, what: &str) -> Result<T, Fault> {
    let text = heap.text(string.payload);
    let text = String::from_utf8_lossy(&text);
    text.trim()
        .parse()
        .map_err(|_| Fault::new(TrapKind::Argument, format_args!("could not parse \"{text:.40}\" as {what}")))
}

/// The payload of an argument that must have this tag.
#[inline(always)]
fn expect(builtin: Builtin, value: Value, tag: u64) -> Result<u64, Fault> {
    if value.tag == tag { Ok(value.payload) } else { Err(wrong_type(builtin, value, tag)) }
}

#[cold]
fn wrong_type(builtin: Builtin, value: Value, tag: u64) -> Fault {
    let (name, wanted, got) = (builtin.name(), Value { payload: 0, tag }.type_name(), value.type_name());
    Fault::new(TrapKind::Type, format_args!("argument to `{name}` must be {wanted}, got {got}"))
}

#[cold]
fn unsupported(builtin: Builtin, value: Value) -> Fault {
    let (name, got) = (builtin.name(), value.type_name());
    Fault::new(TrapKind::Type, format_args!("argument to `{name}` not supported, got {got}"))
}
