//! Values as the host sees them, and their conversions to and from Rust's types.

use lockstep_runtime::{TrapKind, try_copy};

use crate::Error;

/// A copy of a guest's value, which holds on to nothing in the VM.
///
/// Monkey's values map one to one. Assembly and Forth have only untyped cells, which are read as `Int`
/// unless a host function's parameter says otherwise. WebAssembly's `i32` and `i64` are a signed `Int`, its floats
/// are `Float`, and a reference is `Null`, or else an `Int` other than 0 for an `externref`.
///
/// ```
/// use lockstep::Value;
///
/// let value = Value::from(vec![1, 2, 3]);
/// assert_eq!(value.get::<Vec<i64>>()?, [1, 2, 3]);
/// assert!(Value::from("three").get::<i64>().is_err());
/// # Ok::<(), lockstep::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// Monkey's `null`, or no cell at all.
    #[default]
    Null,
    /// As a cell, false is 0, and true is 1 in assembly and -1 in Forth.
    Bool(bool),
    /// An integer, or any cell.
    Int(i64),
    /// As a cell, its bits.
    Float(f64),
    /// Assembly, Forth and WebAssembly can pass one to the host, as an address and a length, but cannot receive one.
    String(String),
    /// Outside Monkey, several cells or results, the deepest first.
    Array(Vec<Value>),
    /// A Monkey hash: its keys and values, in the order of insertion.
    Hash(Vec<(Value, Value)>),
    /// Stands for a function, which cannot leave the VM. Call it by its name.
    Function,
}

impl Value {
    /// Converts it to a Rust type, or says what it is instead.
    #[inline(always)]
    pub fn get<T: FromValue>(self) -> Result<T, Error> {
        T::from_value(self).map_err(Error::usage)
    }

    /// Drops it. The compiler cannot see that this is no work for a number, since dropping a value recurses.
    #[inline(always)]
    pub(super) fn discard(self) {
        if matches!(self, Value::Null | Value::Bool(_) | Value::Int(_) | Value::Float(_)) {
            std::mem::forget(self);
        }
    }

    #[cold]
    fn mismatch<T>(&self, wanted: &str) -> Result<T, String> {
        let found = match self {
            Value::Null => "null",
            Value::Bool(_) => "a boolean",
            Value::Int(_) => "an integer",
            Value::Float(_) => "a float",
            Value::String(_) => "a string",
            Value::Array(_) => "an array",
            Value::Hash(_) => "a hash",
            Value::Function => "a function",
        };
        Err(format!("wanted {wanted}, found {found}"))
    }
}

/// A Rust type that a [`Value`] converts to: an integer of up to 64 bits, a float, `bool`, `String`, `Value` itself,
/// a `Vec` or an `Option` of one of these, or `()`, which takes anything. A `Vec<u8>` also takes the bytes of a string.
/// It cannot be implemented outside this crate.
///
/// An integer that does not fit is an error. But a cell has no sign, so `u32` and `u64` take the bits of a negative
/// number of their width.
pub trait FromValue: Convert {}

impl<T: Convert> FromValue for T {}

/// How an argument lies on a stack of untyped cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Any,
    /// A wide one has more than 32 bits.
    Integer {
        wide: bool,
        signed: bool,
    },
    Float,
    Flag,
    /// An address, and above it a length.
    Text,
}

/// The workings of [`FromValue`], which users cannot name.
pub trait Convert: Sized {
    const SHAPE: Shape = Shape::Any;
    const IS_BYTE: bool = false;

    fn from_value(value: Value) -> Result<Self, String>;

    /// The same for a string that is still in the guest.
    fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        Self::from_value(text(bytes)?)
    }
}

/// A copy of a guest's string, which chose how long it is.
pub(super) fn text(bytes: &[u8]) -> Result<Value, String> {
    let (mut text, refused) = (String::new(), |_| TrapKind::OutOfMemory.to_string());
    for chunk in bytes.utf8_chunks() {
        text.try_reserve(chunk.valid().len() + 3 * chunk.invalid().len()).map_err(refused)?;
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().first().map(|_| char::REPLACEMENT_CHARACTER));
    }
    Ok(Value::String(text))
}

impl Convert for () {
    fn from_value(_: Value) -> Result<Self, String> {
        Ok(())
    }
}

impl Convert for Value {
    #[inline(always)]
    fn from_value(value: Value) -> Result<Self, String> {
        Ok(value)
    }
}

/// Each integer type, with the lowest number that it takes.
macro_rules! integers {
    ($($integer:ident $least:expr,)*) => {$(
        impl Convert for $integer {
            const SHAPE: Shape = Shape::Integer { wide: $integer::BITS > 32, signed: $integer::MIN != 0 };
            const IS_BYTE: bool = $integer::MAX as u64 == 255;

            #[inline(always)]
            fn from_value(value: Value) -> Result<Self, String> {
                match value {
                    Value::Int(n) if ($least as i128..=$integer::MAX as i128).contains(&n.into()) => {
                        value.discard();
                        Ok(n as $integer)
                    }
                    Value::Int(n) => Err(misfit(n, stringify!($integer))),
                    _ => value.mismatch("an integer"),
                }
            }
        }

        impl From<$integer> for Value {
            #[inline]
            fn from(n: $integer) -> Value {
                Value::Int(n as i64)
            }
        }
    )*};
}

#[cold]
fn misfit(n: i64, integer: &str) -> String {
    format!("{n} does not fit {integer}")
}

integers! { i8 i8::MIN, i16 i16::MIN, i32 i32::MIN, i64 i64::MIN, u8 0, u16 0, u32 i32::MIN, u64 i64::MIN, usize 0, }

impl Convert for f32 {
    const SHAPE: Shape = Shape::Float;

    fn from_value(value: Value) -> Result<Self, String> {
        f64::from_value(value).map(|x| x as f32)
    }
}

impl Convert for f64 {
    const SHAPE: Shape = Shape::Float;

    /// An integer will do, as it does beside a float in Monkey.
    #[inline]
    fn from_value(value: Value) -> Result<Self, String> {
        match value {
            Value::Float(x) => Ok(x),
            Value::Int(n) => Ok(n as f64),
            _ => value.mismatch("a number"),
        }
    }
}

impl Convert for bool {
    const SHAPE: Shape = Shape::Flag;

    fn from_value(value: Value) -> Result<Self, String> {
        if let Value::Bool(flag) = value { Ok(flag) } else { value.mismatch("a boolean") }
    }
}

impl Convert for String {
    const SHAPE: Shape = Shape::Text;

    fn from_value(value: Value) -> Result<Self, String> {
        if let Value::String(text) = value { Ok(text) } else { value.mismatch("a string") }
    }
}

impl<T: Convert> Convert for Vec<T> {
    const SHAPE: Shape = if T::IS_BYTE { Shape::Text } else { Shape::Any };

    fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        if !T::IS_BYTE {
            return Value::String(String::new()).mismatch("an array");
        }
        let copy = try_copy(bytes).ok_or_else(|| TrapKind::OutOfMemory.to_string())?;
        copy.into_iter().map(|byte| T::from_value(byte.into())).collect()
    }

    fn from_value(value: Value) -> Result<Self, String> {
        match value {
            Value::String(text) => Self::from_bytes(text.as_bytes()),
            Value::Array(items) => items.into_iter().map(T::from_value).collect(),
            _ => value.mismatch("an array"),
        }
    }
}

impl<T: Convert> Convert for Option<T> {
    const SHAPE: Shape = T::SHAPE;

    fn from_bytes(bytes: &[u8]) -> Result<Self, String> {
        T::from_bytes(bytes).map(Some)
    }

    fn from_value(value: Value) -> Result<Self, String> {
        if value == Value::Null { Ok(None) } else { T::from_value(value).map(Some) }
    }
}

macro_rules! into_value {
    ($($from:ty => $variant:ident,)*) => {$(
        impl From<$from> for Value {
            #[inline]
            fn from(value: $from) -> Value {
                Value::$variant(value.into())
            }
        }
    )*};
}

into_value! { bool => Bool, f32 => Float, f64 => Float, String => String, &str => String, }

impl From<()> for Value {
    fn from((): ()) -> Value {
        Value::Null
    }
}

impl<T: Into<Value>> From<Vec<T>> for Value {
    fn from(items: Vec<T>) -> Value {
        Value::Array(items.into_iter().map(T::into).collect())
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Value {
        value.map_or(Value::Null, T::into)
    }
}
