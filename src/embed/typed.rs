//! Copies values to and from the cells of a module, whose types are known.

use lockstep_bytecode::{Global, Program, Signature, Type};
use lockstep_runtime::{Machine, World};

use super::function::Function;
use super::marshal;
use super::value::{Convert, Shape, Value};
use crate::module::cells::narrow;
use crate::module::exported_global;

/// Refuses a host function that cannot stand for an import with this signature.
pub(super) fn check(function: &Function, signature: &Signature) -> Result<(), String> {
    let mut kinds = signature.parameters.iter().copied();
    let mut fits = |shape: Shape| match (shape, kinds.next()) {
        (Shape::Text, Some(Type::I32)) => kinds.next() == Some(Type::I32),
        (Shape::Any, Some(_)) | (Shape::Float, Some(Type::F32 | Type::F64)) => true,
        (Shape::Flag | Shape::Integer { .. }, Some(Type::I32)) => true,
        (Shape::Flag | Shape::Integer { wide: true, .. }, Some(Type::I64 | Type::ExternRef)) => true,
        _ => false,
    };
    if let Some(index) = function.parameters.iter().position(|&shape| !fits(shape)) {
        Err(format!("parameter {} of the host's function does not fit {signature}", index + 1))
    } else if kinds.next().is_some() {
        Err(format!("the host's function has too few parameters for {signature}"))
    } else if function.returns == signature.results.is_empty() {
        Err(format!("what the host's function returns does not fit {signature}"))
    } else {
        Ok(())
    }
}

/// Reads the arguments of a host function that has passed [`check`].
pub(super) fn arguments(
    parameters: &[Shape],
    kinds: &[Type],
    cells: &[u64],
    world: &World,
) -> Result<Vec<Value>, String> {
    let mut next = 0;
    let read = |&shape: &Shape| {
        let (kind, own) = (kinds[next], &cells[next..]);
        next += shape.cells();
        let unsigned = |index: usize| own[index] as u32;
        Ok(match (shape, kind) {
            (Shape::Text, _) => marshal::text_at(world, unsigned(0).into(), unsigned(1).into())?,
            (Shape::Integer { signed: false, .. }, Type::I32) => Value::Int(unsigned(0).into()),
            (Shape::Flag, _) => Value::Bool(!matches!(value(kind, own[0]), Value::Int(0) | Value::Null)),
            _ => value(kind, own[0]),
        })
    };
    parameters.iter().map(read).collect()
}

/// What a call has left: null for nothing, and an array for several results.
pub(super) fn results(kinds: &[Type], cells: &[u64]) -> Value {
    match (kinds, cells) {
        ([], _) => Value::Null,
        (&[kind], &[cell]) => value(kind, cell),
        _ => Value::Array(kinds.iter().zip(cells).map(|(&kind, &cell)| value(kind, cell)).collect()),
    }
}

/// The value of an exported global.
pub(super) fn global(program: &Program, machine: &Machine, name: &str) -> Result<Value, String> {
    exported_global(program, name).map(|global| value(global.kind, machine.globals[global.cell as usize]))
}

/// Which global cell to set, and to what, to give an exported global a value.
pub(super) fn assignment(program: &Program, name: &str, value: Value) -> Result<(usize, u64), String> {
    let Global { cell: index, kind, mutable } = exported_global(program, name)?;
    let cell = if mutable { cell(kind, value) } else { Err("it is immutable".into()) };
    Ok((index as usize, cell.map_err(|problem| format!("cannot set `{name}`: {problem}"))?))
}

fn value(kind: Type, cell: u64) -> Value {
    match kind {
        Type::FuncRef | Type::ExternRef if cell == 0 => Value::Null,
        Type::FuncRef => Value::Function,
        Type::I32 => Value::Int((cell as i32).into()),
        Type::I64 | Type::ExternRef => Value::Int(cell as i64),
        Type::F32 => Value::Float(f32::from_bits(cell as u32).into()),
        Type::F64 => Value::Float(f64::from_bits(cell)),
    }
}

/// The cells for what a host function has returned.
pub(super) fn reply(kinds: &[Type], reply: Value) -> Result<Vec<u64>, String> {
    match (kinds.len(), reply) {
        (0, Value::Null) => Ok(Vec::new()),
        (_, Value::Array(items)) => cells("result", kinds, &items),
        (_, reply) => cells("result", kinds, &[reply]),
    }
}

/// The cells for some values, which messages call `what`.
pub(super) fn cells(what: &str, kinds: &[Type], values: &[Value]) -> Result<Vec<u64>, String> {
    if kinds.len() != values.len() {
        let plural = if kinds.len() == 1 { "" } else { "s" };
        return Err(format!("wanted {} {what}{plural}, found {}", kinds.len(), values.len()));
    }
    let convert = |(number, (&kind, value)): (usize, (&Type, &Value))| {
        cell(kind, value.clone()).map_err(|problem| format!("{what} {number}: {problem}"))
    };
    (1..).zip(kinds.iter().zip(values)).map(convert).collect()
}

pub(super) fn cell(kind: Type, value: Value) -> Result<u64, String> {
    match (kind, value) {
        (Type::FuncRef | Type::ExternRef, Value::Null) => Ok(0),
        (Type::FuncRef, _) => Err("only null can be passed as a funcref".into()),
        (Type::I32 | Type::I64, Value::Bool(flag)) => Ok(flag.into()),
        (Type::I32, value) => u32::from_value(value).map(narrow),
        (Type::I64 | Type::ExternRef, value) => u64::from_value(value),
        (Type::F32, value) => f32::from_value(value).map(f32::to_bits).map(narrow),
        (Type::F64, value) => f64::from_value(value).map(f64::to_bits),
    }
}
