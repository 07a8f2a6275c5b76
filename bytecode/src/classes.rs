//! The classes that the opcode table sorts opcodes and operands into.

/// What an operand means. Every operand is four bytes, little-endian.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// A signed number.
    Integer,
    /// A depth, or a number of cells or values.
    Count,
    /// A byte offset in the code.
    Target,
    /// The index of a global cell.
    Global,
    /// An index into the constant pool.
    Constant,
    /// An index into the function table.
    Function,
    /// An index into the host imports.
    Import,
    /// The number of a [`Builtin`](crate::Builtin).
    Builtin,
    /// The number of a [`MathFunction`](crate::MathFunction).
    Math,
    /// The number of a [`Complaint`](crate::Complaint).
    Complaint,
    /// An index into the signatures.
    Signature,
    /// An index into the tables.
    Table,
    /// An index into the blobs.
    Blob,
    /// An unsigned number of bytes to add to an address.
    Offset,
}

/// Which opcodes a program can have. A byte that its edition does not know is an invalid instruction.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Edition {
    /// Those that files of versions 1 and 2 can hold.
    First,
    /// All of them.
    #[default]
    Second,
}

/// How engines treat an opcode. A new opcode of any kind but `Special` needs no new lowering.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Kind {
    /// A function of one cell.
    Unary,
    /// A function of two cells.
    Binary,
    /// A function of two cells that traps when the second is zero, or for `QUOT` when the quotient overflows.
    Division,
    /// A function of two cells that gives 1 or 0, and so can fuse with a branch.
    Compare,
    /// Slow work that the runtime does in place on the top of the stack.
    Service,
    /// It moves cells or control, and has its own lowering.
    Special,
}

/// A section of the instruction reference.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    /// Constants and shuffles.
    Stack,
    /// Reads the low 32 bits of its operands, wraps, and sign-extends its result.
    Int32,
    /// Wrapping arithmetic on whole cells.
    Int64,
    /// IEEE 754 doubles. Arithmetic gives only the canonical NaN.
    Float,
    /// IEEE 754 singles, whose bits are held as a 32-bit integer is. Arithmetic gives only the canonical NaN.
    Single,
    /// Jumps and calls.
    Control,
    /// Global cells and linear memory.
    Memory,
    /// Linear memory at 32-bit addresses, and growing it.
    Paged,
    /// Tables of cells.
    Table,
    /// The side stack, which holds locals and Forth's loop indices.
    Side,
    /// Standard input and output.
    Io,
    /// Tagged values of two cells each: the payload, and above it the tag.
    Dynamic,
}

/// The cells that an instruction needs on each stack, and how many stand in their place afterwards.
/// For a call, this leaves out what the callee does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Effect {
    /// Data cells needed.
    pub pops: u64,
    /// Data cells left.
    pub pushes: u64,
    /// Side cells needed.
    pub side_pops: u64,
    /// Side cells left.
    pub side_pushes: u64,
}
