//! Exceptions and their codes.

use std::borrow::Cow;

use lockstep_runtime::{Fault, TrapKind};
use lockstep_source::describe;

pub type Result<T = ()> = std::result::Result<T, Throw>;

macro_rules! codes {
    ($($name:ident = $code:literal $text:literal,)*) => {
        /// The standard's throw codes, as far as this system uses them.
        pub mod code { $(pub const $name: i64 = $code;)* }

        const MEANINGS: &[(i64, &str)] = &[$((code::$name, $text),)*];
    };
}

codes! {
    ABORT = -1 "aborted",
    ABORT_QUOTE = -2 "aborted",
    STACK_OVERFLOW = -3 "stack overflow",
    STACK_UNDERFLOW = -4 "stack underflow",
    RETURN_OVERFLOW = -5 "return stack overflow",
    RETURN_UNDERFLOW = -6 "return stack underflow",
    DICTIONARY_OVERFLOW = -8 "dictionary overflow: out of memory in data space",
    INVALID_ADDRESS = -9 "memory out of bounds",
    DIVISION_BY_ZERO = -10 "division by zero",
    OUT_OF_RANGE = -11 "result out of range",
    TYPE_MISMATCH = -12 "argument type mismatch",
    UNDEFINED_WORD = -13 "undefined word",
    COMPILE_ONLY = -14 "a compile-only word was used outside a definition",
    INVALID_FORGET = -15 "a standard word cannot be forgotten",
    NO_NAME = -16 "a name must follow on the same line",
    PICTURE_OVERFLOW = -17 "the pictured numeric output is too long",
    STRING_OVERFLOW = -18 "the string is longer than 255 characters",
    NAME_TOO_LONG = -19 "the name is longer than 255 characters",
    UNSUPPORTED = -21 "unsupported operation",
    CONTROL_MISMATCH = -22 "unbalanced control structure",
    INVALID_NUMBER = -24 "invalid numeric argument",
    RETURN_IMBALANCE = -25 "return stack imbalance: the word ends with another cell in place of its return address",
    COMPILER_NESTING = -29 "a definition cannot start inside another",
    NOT_CREATED = -31 "the word was not made by `create`",
    INVALID_NAME = -32 "invalid name argument",
    FILE_ERROR = -37 "cannot read or write the file",
    NO_FILE = -38 "no such file",
    END_OF_FILE = -39 "unexpected end of file",
    FLOAT_OUT_OF_RANGE = -43 "the float does not fit a double-cell number",
    FLOAT_OVERFLOW = -44 "floating-point stack overflow",
    FLOAT_UNDERFLOW = -45 "floating-point stack underflow",
    ORDER_OVERFLOW = -49 "search-order overflow: it holds 16 word lists",
    ORDER_UNDERFLOW = -50 "search-order underflow",
    CHARACTER_IO = -57 "cannot read or write a character",
    ALLOCATE = -59 "out of memory",
    FREE = -60 "`free` was given no allocated block",
    RESIZE = -61 "`resize` failed",
    SUBSTITUTE = -78 "`substitute` has too little room",
    REPLACES = -79 "`replaces` was given a name that holds `%`, or too much to keep",
    HOST = -256 "a host word failed",
}

/// An exception on its way to a `catch`.
#[derive(Clone, Debug)]
pub struct Throw {
    pub code: i64,
    /// The trap that it began as, or else `Throw`.
    pub kind: TrapKind,
    pub message: Cow<'static, str>,
}

impl Throw {
    pub fn new(code: i64, message: impl Into<Cow<'static, str>>) -> Self {
        Throw { code, kind: TrapKind::Throw, message: message.into() }
    }

    /// An exception with the usual message for its code.
    pub fn standard(code: i64) -> Self {
        let meaning = MEANINGS.iter().find(|&&(known, _)| known == code);
        Throw::new(code, meaning.map_or("uncaught exception", |&(_, text)| text))
    }

    pub fn compile_only() -> Self {
        Throw::standard(code::COMPILE_ONLY)
    }

    pub fn undefined(name: &[u8]) -> Self {
        let name = String::from_utf8_lossy(name);
        let looks_plain = |c: &char| !c.is_ascii_graphic() && !c.is_alphanumeric();
        let hint = name.chars().find(looks_plain).map(|c| format!(", which holds the {}", describe(c)));
        Throw::new(code::UNDEFINED_WORD, format!("undefined word `{name:.80}`{}", hint.unwrap_or_default()))
    }

    pub fn trap(kind: TrapKind, message: String) -> Self {
        let code = match kind {
            TrapKind::StackOverflow => code::STACK_OVERFLOW,
            TrapKind::StackUnderflow => code::STACK_UNDERFLOW,
            TrapKind::ReturnStackOverflow => code::RETURN_OVERFLOW,
            TrapKind::ReturnStackUnderflow => code::RETURN_UNDERFLOW,
            TrapKind::MemoryOutOfBounds | TrapKind::InvalidToken => code::INVALID_ADDRESS,
            TrapKind::DivisionByZero => code::DIVISION_BY_ZERO,
            TrapKind::ResultOutOfRange => code::OUT_OF_RANGE,
            TrapKind::OutOfMemory => code::ALLOCATE,
            TrapKind::BadInput | TrapKind::OutputClosed => code::CHARACTER_IO,
            _ => code::HOST,
        };
        Throw { code, kind, message: message.into() }
    }
}

impl From<TrapKind> for Throw {
    fn from(kind: TrapKind) -> Self {
        Throw::trap(kind, kind.to_string())
    }
}

impl From<Fault> for Throw {
    fn from(fault: Fault) -> Self {
        let trap = fault.at(0);
        Throw::trap(trap.kind, trap.message)
    }
}
