//! How values lie in the cells of each language: as pairs in Monkey, with types in a module, and otherwise bare.

use lockstep_bytecode::{Language, Signature, Type, tag};
use lockstep_runtime::{self as runtime, Machine, World};

use super::marshal;
use super::value::{Convert, Shape, Value};
use lockstep_guest::cells::narrow;

/// The way in which a list of arguments or of results is held.
#[derive(Clone, Copy)]
pub struct Coding<'a> {
    pub(super) language: Language,
    /// Only a module has these.
    pub(super) kinds: &'a [Type],
}

/// The arguments of a host function, to be taken from first to last.
#[derive(Clone, Copy)]
pub struct Cells<'a> {
    coding: Coding<'a>,
    pub(super) all: &'a [u64],
    next: usize,
}

impl Cells<'_> {
    #[inline(always)]
    pub fn take<T: Convert>(&mut self, world: &World) -> Result<T, String> {
        let at = self.next;
        self.next += self.coding.width(&[T::SHAPE]);
        let (cell, kind) = (self.all[at], self.coding.kinds.get(at).copied());
        if self.coding.language == Language::Monkey {
            return match self.all[at + 1] {
                tag::INT => T::from_value(Value::Int(cell as i64)),
                tag::STRING => T::from_bytes(&world.heap.text(cell)),
                tag => T::from_value(marshal::export(&world.heap, runtime::Value { payload: cell, tag })?),
            };
        }
        if let (Shape::Integer { signed, .. }, None | Some(Type::I32 | Type::I64)) = (T::SHAPE, kind) {
            return T::from_value(Value::Int(match kind {
                Some(Type::I32) if signed => (cell as i32).into(),
                Some(Type::I32) => (cell as u32).into(),
                _ => cell as i64,
            }));
        }
        T::from_value(match (T::SHAPE, kind) {
            (Shape::Text, _) => {
                let mask = if kind.is_some() { u32::MAX.into() } else { u64::MAX };
                let bytes = world.memory.slice(cell & mask, self.all[at + 1] & mask);
                return T::from_bytes(bytes.map_err(|kind| kind.to_string())?);
            }
            (Shape::Flag, Some(Type::I32)) => Value::Bool(cell as u32 != 0),
            (Shape::Flag, _) => Value::Bool(cell != 0),
            (Shape::Float, None) => Value::Float(f64::from_bits(cell)),
            _ => value(kind.unwrap_or(Type::I64), cell),
        })
    }
}

impl<'a> Coding<'a> {
    #[inline(always)]
    pub(super) fn arguments(self, all: &'a [u64]) -> Cells<'a> {
        Cells { coding: self, all, next: 0 }
    }

    /// The cells that a host function's arguments take.
    #[inline(always)]
    pub(super) fn width(self, parameters: &[Shape]) -> usize {
        let width = |&shape| if shape == Shape::Text { 2 } else { self.cells_per_value() };
        parameters.iter().map(width).sum()
    }

    #[inline(always)]
    pub(super) fn cells_per_value(self) -> usize {
        1 + usize::from(self.language == Language::Monkey)
    }

    /// What a call has left, if that is one integer.
    #[inline(always)]
    pub(super) fn read_integer(self, cells: &[u64]) -> Option<i64> {
        match (self.language, cells, self.kinds) {
            (Language::Monkey, &[payload, tag], _) => (tag == tag::INT).then_some(payload as i64),
            (Language::Monkey, ..) => None,
            (_, &[cell], [] | [Type::I64]) => Some(cell as i64),
            (_, &[cell], [Type::I32]) => Some((cell as i32).into()),
            _ => None,
        }
    }

    /// What a call has left: in Monkey one value, and otherwise null for nothing and an array for several.
    pub(super) fn read(self, cells: &[u64], world: &World) -> Result<Value, String> {
        let at = |index: usize| value(self.kinds.get(index).copied().unwrap_or(Type::I64), cells[index]);
        Ok(match (self.language, cells) {
            (Language::Monkey, &[.., payload, tag]) => marshal::export(&world.heap, [payload, tag].into())?,
            (Language::Monkey, _) | (_, []) => Value::Null,
            (_, [_]) => at(0),
            _ => Value::Array((0..cells.len()).map(at).collect()),
        })
    }

    /// The cells for some values, which messages call `what`. In Monkey that may collect the heap, and nothing
    /// keeps the new objects alive until they are on a stack.
    pub(super) fn write(
        self,
        what: &str,
        values: &[Value],
        machine: &mut Machine,
    ) -> Result<Vec<u64>, String> {
        let (wanted, found) = (self.kinds.len(), values.len());
        let convert = |(number, (&kind, value)): (usize, (&Type, &Value))| {
            cell(kind, value).map_err(|problem| format!("{what} {number}: {problem}"))
        };
        match self.language {
            Language::WebAssembly if wanted != found => {
                Err(format!("wanted {wanted} {what}{}, found {found}", if wanted == 1 { "" } else { "s" }))
            }
            Language::WebAssembly => (1..).zip(self.kinds.iter().zip(values)).map(convert).collect(),
            language => marshal::import(language, values, machine),
        }
    }

    /// The cell of a number or a flag that suits its place, and its tag in Monkey.
    #[inline(always)]
    pub(super) fn plain(self, index: usize, value: &Value) -> Option<[u64; 2]> {
        Some(match (self.kinds.get(index), value) {
            (None | Some(Type::I64), &Value::Int(n)) => runtime::Value::int(n).cells(),
            (Some(Type::I32), &Value::Int(n)) if (i32::MIN.into()..=u32::MAX.into()).contains(&n) => {
                [narrow(n as u32), tag::INT]
            }
            (None, &Value::Float(x)) => runtime::Value::float(x).cells(),
            (Some(Type::F64), &Value::Float(x)) => [x.to_bits(), tag::FLOAT],
            (Some(Type::F32), &Value::Float(x)) => [narrow((x as f32).to_bits()), tag::FLOAT],
            (None, &Value::Bool(true)) if self.language == Language::Forth => [u64::MAX, tag::BOOL],
            (None | Some(Type::I32 | Type::I64), &Value::Bool(flag)) => [flag.into(), tag::BOOL],
            _ => return None,
        })
    }

    /// The values that a host function's reply stands for.
    pub(super) fn results(self, reply: &Value) -> &[Value] {
        match reply {
            Value::Null if self.language == Language::WebAssembly && self.kinds.is_empty() => &[],
            Value::Array(items) if self.language == Language::WebAssembly => items,
            _ => std::slice::from_ref(reply),
        }
    }

    /// Makes a host function's reply just these cells, if that needs no collection. Otherwise they stay as they are.
    #[inline(always)]
    pub(super) fn reply_in_place(self, reply: &Value, cells: &mut [u64], world: &mut World) -> Option<()> {
        match (self.language, reply, cells) {
            (Language::Monkey, _, [payload, tag]) => {
                [*payload, *tag] = self.plain(0, reply).or_else(|| marshal::import_in_room(reply, world))?
            }
            (Language::Monkey, ..) => return None,
            (_, Value::Null, []) => {}
            (_, _, [cell]) => [*cell, _] = self.plain(0, reply)?,
            _ => return None,
        }
        Some(())
    }
}

/// Refuses a function of the host's, or a handle, that cannot stand for one with this signature.
pub(super) fn check(parameters: &[Shape], signature: &Signature) -> Result<(), String> {
    let mut kinds = signature.parameters.iter().copied();
    let mut fits = |shape: Shape| match (shape, kinds.next()) {
        (Shape::Text, Some(Type::I32)) => kinds.next() == Some(Type::I32),
        (shape, Some(kind)) => suits(shape, kind),
        (_, None) => false,
    };
    match parameters.iter().position(|&shape| !fits(shape)) {
        Some(index) => {
            Err(format!("parameter {} of the host's function does not fit {signature}", index + 1))
        }
        None if kinds.next().is_some() => {
            Err(format!("the host's function has too few parameters for {signature}"))
        }
        None => Ok(()),
    }
}

pub(super) fn suits(shape: Shape, kind: Type) -> bool {
    matches!(
        (shape, kind),
        (Shape::Any, _)
            | (Shape::Float, Type::F32 | Type::F64)
            | (Shape::Flag | Shape::Integer { .. }, Type::I32)
            | (Shape::Flag | Shape::Integer { wide: true, .. }, Type::I64 | Type::ExternRef)
    )
}

#[inline(always)]
pub(super) fn value(kind: Type, cell: u64) -> Value {
    match kind {
        Type::FuncRef | Type::ExternRef if cell == 0 => Value::Null,
        Type::FuncRef => Value::Function,
        Type::I32 => Value::Int((cell as i32).into()),
        Type::I64 | Type::ExternRef => Value::Int(cell as i64),
        Type::F32 => Value::Float(f32::from_bits(cell as u32).into()),
        Type::F64 => Value::Float(f64::from_bits(cell)),
    }
}

pub(super) fn cell(kind: Type, value: &Value) -> Result<u64, String> {
    match (kind, value.clone()) {
        (Type::FuncRef | Type::ExternRef, Value::Null) => Ok(0),
        (Type::FuncRef, _) => Err("only null can be passed as a funcref".into()),
        (Type::I32 | Type::I64, Value::Bool(flag)) => Ok(flag.into()),
        (Type::I32, value) => u32::from_value(value).map(narrow),
        (Type::I64 | Type::ExternRef, value) => u64::from_value(value),
        (Type::F32, value) => f32::from_value(value).map(f32::to_bits).map(narrow),
        (Type::F64, value) => f64::from_value(value).map(f64::to_bits),
    }
}
