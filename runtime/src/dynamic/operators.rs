//! Arithmetic, comparison, indexing and calls on values of any type.

use lockstep_bytecode::{Opcode, Program, tag};

use crate::Value;
use crate::arithmetic::{binary, trap, unary};
use crate::{Fault, Heap, TrapKind};

/// The plain opcodes that a dynamic operator comes to: for two integers, and for two floats if there is one.
#[inline(always)]
pub const fn typed(operator: Opcode) -> Option<(Opcode, Option<Opcode>)> {
    use Opcode::*;
    Some(match operator {
        VAdd => (Add64, Some(FAdd)),
        VSub => (Sub64, Some(FSub)),
        VMul => (Mul64, Some(FMul)),
        VDiv => (Div64, Some(FDiv)),
        VMod => (Mod64, None),
        VEq => (Eq64, Some(FEq)),
        VNe => (Ne64, Some(FNe)),
        VLt => (Lt64, Some(FLt)),
        VLe => (Le64, Some(FLe)),
        VGt => (Gt64, Some(FGt)),
        VGe => (Ge64, Some(FGe)),
        _ => return None,
    })
}

/// Applies a binary operator to two numbers. An integer beside a float becomes one.
#[inline(always)]
fn on_numbers(operator: Opcode, a: Value, b: Value) -> Option<Result<Value, Fault>> {
    let (on_ints, on_floats) = typed(operator)?;
    if a.tag == tag::INT && b.tag == tag::INT {
        return Some(match trap(on_ints, a.payload, b.payload) {
            Some(kind) => Err(kind.into()),
            None => Ok(Value { payload: binary(on_ints, a.payload, b.payload), tag: tag::INT }),
        });
    }
    let (x, y) = (a.as_float()?, b.as_float()?);
    Some(Ok(match on_floats {
        Some(opcode) => Value { payload: binary(opcode, x.to_bits(), y.to_bits()), tag: tag::FLOAT },
        None => Value::float(x % y),
    }))
}

#[inline(always)]
pub(crate) fn arithmetic(heap: &mut Heap, operator: Opcode, a: Value, b: Value) -> Result<Value, Fault> {
    if operator == Opcode::VAdd && a.tag == tag::STRING && b.tag == tag::STRING {
        return heap.concatenate(a.payload, b.payload).map(Value::string);
    }
    on_numbers(operator, a, b).unwrap_or_else(|| Err(mismatch(operator, a, b)))
}

#[inline(always)]
pub(crate) fn compare(heap: &Heap, operator: Opcode, a: Value, b: Value) -> Result<bool, Fault> {
    use Opcode::*;
    if let Some(flag) = on_numbers(operator, a, b) {
        return Ok(flag?.payload != 0);
    }
    if let VEq | VNe = operator {
        return Ok(heap.same(a, b) == (operator == VEq));
    }
    if a.tag != tag::STRING || b.tag != tag::STRING {
        return Err(mismatch(operator, a, b));
    }
    let order = heap.text(a.payload).cmp(&heap.text(b.payload));
    Ok(match operator {
        VLt => order.is_lt(),
        VLe => order.is_le(),
        VGt => order.is_gt(),
        _ => order.is_ge(),
    })
}

#[inline]
pub(crate) fn negate(a: Value) -> Result<Value, Fault> {
    let opcode = match a.tag {
        tag::INT => Opcode::Neg64,
        tag::FLOAT => Opcode::FNeg,
        _ => return Err(type_error("unknown operator: -", a)),
    };
    Ok(Value { payload: unary(opcode, a.payload), tag: a.tag })
}

#[inline(always)]
pub(crate) fn index(heap: &Heap, container: Value, key: Value) -> Result<Value, Fault> {
    let found = match (container.tag, key.tag) {
        (tag::HASH, _) => heap.lookup(container.payload, hash_key(key)?),
        (tag::ARRAY, tag::INT) => heap.items(container.payload)?.get(position(key.payload)).copied(),
        _ => return Err(not_indexable(container)),
    };
    Ok(found.unwrap_or(Value::NULL))
}

#[inline(always)]
pub(crate) fn set_index(heap: &mut Heap, container: Value, key: Value, value: Value) -> Result<(), Fault> {
    match (container.tag, key.tag) {
        (tag::HASH, _) => heap.insert(container.payload, hash_key(key)?, value),
        (tag::ARRAY, tag::INT) => heap.set_item(container.payload, key.payload, value),
        _ => Err(not_indexable(container)),
    }
}

/// A hash of keys and values that alternate.
pub(crate) fn new_hash(heap: &mut Heap, values: &[[u64; 2]]) -> Result<Value, Fault> {
    let (pairs, _) = values.as_chunks();
    for &[key, _] in pairs {
        hash_key(key.into())?;
    }
    Ok(Value { payload: heap.new_hash(pairs)?, tag: tag::HASH })
}

/// Where a call of `function` with this many arguments goes.
pub fn callee(program: &Program, function: Value, arguments: u32) -> Result<u32, Fault> {
    let Some(found) = program.function(function.tag.wrapping_sub(tag::FUNCTIONS)) else {
        return Err(type_error("not a function: ", function));
    };
    if found.arity != arguments {
        let message = format_args!("wrong number of arguments: want={}, got={arguments}", found.arity);
        return Err(Fault::new(TrapKind::Argument, message));
    }
    Ok(found.offset)
}

#[inline(always)]
fn position(index: u64) -> usize {
    usize::try_from(index).unwrap_or(usize::MAX)
}

#[inline]
pub(super) fn hash_key(key: Value) -> Result<Value, Fault> {
    match key.tag {
        tag::INT | tag::BOOL | tag::STRING => Ok(key),
        _ => Err(type_error("unusable as hash key: ", key)),
    }
}

fn not_indexable(container: Value) -> Fault {
    type_error("index operator not supported: ", container)
}

#[cold]
fn type_error(problem: &str, value: Value) -> Fault {
    Fault::new(TrapKind::Type, format_args!("{problem}{}", value.type_name()))
}

#[cold]
fn mismatch(operator: Opcode, a: Value, b: Value) -> Fault {
    let symbol = match operator {
        Opcode::VAdd => "+",
        Opcode::VSub => "-",
        Opcode::VMul => "*",
        Opcode::VDiv => "/",
        Opcode::VMod => "%",
        Opcode::VLt => "<",
        Opcode::VLe => "<=",
        Opcode::VGt => ">",
        _ => ">=",
    };
    let (left, right) = (a.type_name(), b.type_name());
    let problem = if left == right { "unknown operator" } else { "type mismatch" };
    Fault::new(TrapKind::Type, format_args!("{problem}: {left} {symbol} {right}"))
}
