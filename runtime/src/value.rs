//! Dynamic values.
//!
//! A value is two cells, a payload and a tag. So integers keep all 64 bits and floats are never boxed, and
//! once lowering knows a tag, what is left is the same plain arithmetic that assembly and Forth use.

use lockstep_bytecode::{Builtin, tag};

use crate::arithmetic::canonical;

/// A dynamic value, laid out as it is on the stack.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(C)]
pub struct Value {
    /// A number, a short string or a handle.
    pub payload: u64,
    /// One of [`tag`].
    pub tag: u64,
}

impl Value {
    /// Null.
    pub const NULL: Value = Value { payload: 0, tag: tag::NULL };

    /// An integer.
    #[inline]
    pub fn int(n: i64) -> Self {
        Value { payload: n as u64, tag: tag::INT }
    }

    /// A float.
    #[inline]
    pub fn float(x: f64) -> Self {
        Value { payload: canonical(x).to_bits(), tag: tag::FLOAT }
    }

    /// A string, by its payload.
    #[inline]
    pub fn string(payload: u64) -> Self {
        Value { payload, tag: tag::STRING }
    }

    #[inline]
    pub(crate) fn array(handle: u64) -> Self {
        Value { payload: handle, tag: tag::ARRAY }
    }

    /// Its cells, lowest first.
    #[inline]
    pub fn cells(self) -> [u64; 2] {
        [self.payload, self.tag]
    }

    /// A number as a float.
    #[inline]
    pub fn as_float(self) -> Option<f64> {
        match self.tag {
            tag::INT => Some(self.payload as i64 as f64),
            tag::FLOAT => Some(f64::from_bits(self.payload)),
            _ => None,
        }
    }

    /// What messages and `type` call its type.
    pub fn type_name(self) -> &'static str {
        match self.tag {
            tag::NULL => "NULL",
            tag::BOOL => "BOOLEAN",
            tag::INT => "INTEGER",
            tag::FLOAT => "FLOAT",
            tag::STRING => "STRING",
            tag::ARRAY => "ARRAY",
            tag::HASH => "HASH",
            tag::FUNCTIONS.. => "FUNCTION",
            other if Builtin::from_tag(other).is_some() => "BUILTIN",
            _ => "UNBOUND",
        }
    }
}

impl From<[u64; 2]> for Value {
    #[inline]
    fn from([payload, tag]: [u64; 2]) -> Self {
        Value { payload, tag }
    }
}
