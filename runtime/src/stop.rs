//! Why a run stops.

use std::fmt;

use lockstep_bytecode::Builtin;

/// Why a run stopped. It can go on from any of these, on any engine.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Stop {
    /// It executed `HALT`, or reached the end of the code.
    Halted,
    /// An instruction failed. The machine is as it was before that instruction.
    Trapped(Trap),
    /// The fuel is spent.
    OutOfFuel,
    /// The interrupt flag was set. Stopping has cleared it.
    Interrupted,
    /// `HOST` asked for this import. The host works on the stack, and the run goes on after the instruction.
    Host(u32),
    /// The code that [`Machine::call`](crate::Machine::call) entered has returned.
    Returned,
}

/// A failed instruction.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Trap {
    /// The class of failure.
    pub kind: TrapKind,
    /// What to tell a person.
    pub message: String,
    /// Where the instruction is.
    pub offset: u32,
}

macro_rules! trap_kinds {
    ($($name:ident $text:literal $doc:literal,)*) => {
        /// The class of a trap.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum TrapKind { $(#[doc = $doc] $name,)* }

        impl fmt::Display for TrapKind {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                f.write_str(match self { $(TrapKind::$name => $text,)* })
            }
        }
    };
}

trap_kinds! {
    StackOverflow "stack overflow" "The data stack is full, or in Monkey or WebAssembly calls nest too deep.",
    StackUnderflow "stack underflow" "The data stack holds too few cells.",
    ReturnStackOverflow "return stack overflow" "Calls nest too deep, or the side stack is full.",
    ReturnStackUnderflow "return stack underflow" "A return had no call, or the side stack holds too few cells.",
    MemoryOutOfBounds "memory out of bounds" "An address or a global cell does not exist.",
    DivisionByZero "division by zero" "An integer divisor is zero.",
    ResultOutOfRange "result out of range" "The quotient of a wide division does not fit a cell.",
    InvalidInstruction "invalid instruction" "An unknown opcode, a missing operand, or an operand that names nothing.",
    PcOutOfBounds "pc out of bounds" "A jump or call does not land on an instruction.",
    InvalidToken "invalid execution token" "An indirect call names no function.",
    OutOfMemory "out of memory" "The heap, or captured output, has reached its limit.",
    BadInput "bad input" "The input could not be read, or held no number where one was wanted.",
    OutputClosed "output closed" "The output could not be written.",
    Type "type error" "A dynamic value has the wrong type for the operation.",
    Argument "bad argument" "A call has the wrong number of arguments, or one that cannot be used.",
    Undefined "identifier not found" "A name is not bound.",
    IndexOutOfRange "index out of range" "A write lies outside its array.",
    Unreachable "unreachable" "Control came to code that said it never would.",
    IntegerOverflow "integer overflow" "A checked quotient, or a float that is converted, does not fit its integer.",
    InvalidConversion "invalid conversion to integer" "A NaN was to be converted.",
    TableOutOfBounds "out of bounds table access" "A table has no such cell.",
    NullFunction "uninitialized element" "`CALLREF` was given no function.",
    SignatureMismatch "indirect call type mismatch" "`CALLREF` was given a function with another signature.",
    System "system error" "A built-in could not have a file, or anything else of the system.",
    Host "host error" "A host function failed.",
    Throw "throw" "Nothing caught a Forth exception.",
}

/// Why an operation did not complete. It has had no effect, so it can be tried again.
///
/// The box keeps a `Result<(), Fault>` in one register.
#[derive(Debug)]
pub struct Fault(pub(crate) Box<Cause>);

#[derive(Debug)]
pub(crate) enum Cause {
    Trap(TrapKind, String),
    /// The heap must be collected before it can give this many bytes.
    Collect(usize),
    /// The array with this handle must first be given back its items.
    Revive(u64),
    /// The system must first be asked what this built-in wants to know, given the payloads of its arguments.
    Ask(Builtin, [u64; 2]),
    /// The program ends with this status.
    Exit(i32),
}

impl From<Cause> for Fault {
    #[cold]
    fn from(cause: Cause) -> Self {
        Fault(Box::new(cause))
    }
}

impl Fault {
    #[cold]
    pub(crate) fn new(kind: TrapKind, message: impl fmt::Display) -> Self {
        Cause::Trap(kind, message.to_string()).into()
    }

    /// The trap that this is for the instruction at `offset`.
    pub fn at(self, offset: u32) -> Trap {
        match *self.0 {
            Cause::Trap(kind, message) => Trap { kind, message, offset },
            // The reference deals with the other causes, and can fail at that only for want of memory.
            _ => Fault::from(TrapKind::OutOfMemory).at(offset),
        }
    }
}

impl From<TrapKind> for Fault {
    #[cold]
    fn from(kind: TrapKind) -> Self {
        Fault::new(kind, kind)
    }
}
