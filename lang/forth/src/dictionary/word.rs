//! What is known of a word.

use std::ops::Range;
use std::sync::Arc;

use lockstep_bytecode::Location;

use crate::code::body::{Body, Reach, WordId};
use crate::code::floats::Floats;

/// What a word does when it runs.
#[derive(Clone)]
pub enum Action {
    /// Runs its own code. A short word keeps its body, for callers to copy.
    Colon(Option<Arc<Body>>),
    /// Runs a body that the system has written, which becomes code only if something calls it. The text says what
    /// kind of word that makes it.
    Inline(&'static str, Arc<Body>),
    Constant(u64),
    TwoConstant([u64; 2]),
    /// Pushes the address of its data field, and then runs its `does>` code if it has any.
    Created {
        address: u64,
        does: Option<WordId>,
    },
    /// Pushes some global cells. No store to memory can change those, so an engine may keep them in registers.
    Value(Range<u32>),
    /// Pushes a global cell on the float stack.
    FloatValue(u32),
    /// Executes the token in a global cell.
    Deferred(u32),
    /// A constant, value or deferred word that has moved to memory, since the program has asked for its data field.
    Stored {
        address: u64,
        holds: Holds,
        constant: bool,
    },
    /// Leaves the definition that it is compiled into.
    Exit,
    /// Stops the engine with this import, for Rust or for the application.
    Host(u32),
}

/// What is in the data field of a stored word.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Holds {
    Cell,
    Pair,
    Float,
    Token,
}

impl Holds {
    /// The standard word that does the rest, given the address.
    pub fn fetch(self) -> &'static str {
        match self {
            Holds::Cell => "@",
            Holds::Pair => "2@",
            Holds::Float => "f@",
            Holds::Token => "perform",
        }
    }
}

/// A word's place in the program, and what its callers must know.
#[derive(Clone)]
pub struct Code {
    pub range: Range<u32>,
    /// If this is known, the floats are passed on the data stack.
    pub floats: Option<Floats>,
    pub reach: Reach,
    /// Whether it keeps a token for its return address on the side stack.
    pub has_token: bool,
    /// Whether it ends within a few instructions.
    pub brief: bool,
    /// Where a caller that knows none of this starts, once there has been one.
    pub entry: Option<u32>,
}

#[derive(Clone)]
pub struct Word {
    pub name: Box<str>,
    pub action: Action,
    pub location: Location,
    pub immediate: bool,
    /// Whether it is a part of another word, which programs cannot name.
    pub internal: bool,
    /// Its code, once something has needed to call it.
    pub code: Option<Code>,
    /// Its place in the function table, once something has needed its execution token.
    pub function: Option<u32>,
    pub compiled: u64,
    /// Whether other words have its value or its global cells built in.
    pub bound: bool,
}

impl Word {
    pub fn new(name: &str, action: Action) -> Self {
        Word {
            name: name.into(),
            action,
            location: Location::default(),
            immediate: false,
            internal: false,
            code: None,
            function: None,
            compiled: 0,
            bound: false,
        }
    }
}
