//! Values as the host sees them, and their conversions to and from Rust's types.

use crate::Error;
use crate::error::Cause;

/// A copy of a guest's value, which holds on to nothing in the VM.
///
/// Monkey's values map one to one. Assembly and Forth have only untyped cells, which are read as `Int`
/// unless a host function's parameter says otherwise.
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
    /// Assembly and Forth can pass one to the host, as an address and a length, but cannot receive one.
    String(String),
    /// In assembly and Forth, several cells, the deepest first.
    Array(Vec<Value>),
    /// A Monkey hash: its keys and values, in the order of insertion.
    Hash(Vec<(Value, Value)>),
    /// Stands for a Monkey function, which cannot leave the VM. Call it by its name.
    Function,
}

impl Value {
    /// Converts it to a Rust type, or says what it is instead.
    pub fn get<T: FromValue>(self) -> Result<T, Error> {
        T::from_value(self).map_err(|problem| Cause::Usage(problem).into())
    }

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

/// A Rust type that a [`Value`] converts to: `i64`, `f64`, `bool`, `String`, `Value` itself, or a `Vec` or an
/// `Option` of one of these. It cannot be implemented outside this crate.
pub trait FromValue: Convert {}

impl<T: Convert> FromValue for T {}

/// How an argument lies on a stack of untyped cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    Integer,
    Float,
    Flag,
    /// An address, and above it a length.
    Text,
}

impl Shape {
    pub(super) fn cells(self) -> usize {
        if self == Shape::Text { 2 } else { 1 }
    }
}

/// The workings of [`FromValue`], which users cannot name.
pub trait Convert: Sized {
    const SHAPE: Shape = Shape::Integer;

    fn from_value(value: Value) -> Result<Self, String>;
}

impl Convert for Value {
    fn from_value(value: Value) -> Result<Self, String> {
        Ok(value)
    }
}

impl Convert for i64 {
    fn from_value(value: Value) -> Result<Self, String> {
        if let Value::Int(n) = value { Ok(n) } else { value.mismatch("an integer") }
    }
}

impl Convert for f64 {
    const SHAPE: Shape = Shape::Float;

    /// An integer will do, as it does beside a float in Monkey.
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
    fn from_value(value: Value) -> Result<Self, String> {
        match value {
            Value::Array(items) => items.into_iter().map(T::from_value).collect(),
            _ => value.mismatch("an array"),
        }
    }
}

impl<T: Convert> Convert for Option<T> {
    const SHAPE: Shape = T::SHAPE;

    fn from_value(value: Value) -> Result<Self, String> {
        if value == Value::Null { Ok(None) } else { T::from_value(value).map(Some) }
    }
}

macro_rules! into_value {
    ($($from:ty => $variant:ident,)*) => {$(
        impl From<$from> for Value {
            fn from(value: $from) -> Value {
                Value::$variant(value.into())
            }
        }
    )*};
}

// `i32` is here because it is what an integer literal defaults to.
into_value! { bool => Bool, i32 => Int, i64 => Int, f64 => Float, String => String, &str => String, }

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
