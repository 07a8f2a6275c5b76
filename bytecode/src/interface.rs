//! What a program and its host know of each other: typed functions and globals, by name.

use std::fmt;

/// What a cell holds as it passes between procedures, or to and from the host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Type {
    /// A 32-bit integer, with its sign extended.
    I32,
    /// A 64-bit integer.
    I64,
    /// The bits of a single, extended as those of a 32-bit integer are.
    F32,
    /// The bits of a double.
    F64,
    /// A function's token, or 0 for none.
    FuncRef,
    /// A number that only the host gives meaning to, or 0 for none.
    ExternRef,
}

impl Type {
    /// Every type. Saved files hold positions in this list.
    pub const ALL: [Type; 6] = [Type::I32, Type::I64, Type::F32, Type::F64, Type::FuncRef, Type::ExternRef];

    /// What assembly and messages call it.
    pub const fn name(self) -> &'static str {
        ["i32", "i64", "f32", "f64", "funcref", "externref"][self as usize]
    }

    /// Whether the low 32 bits of its cell say all.
    pub const fn is_narrow(self) -> bool {
        matches!(self, Type::I32 | Type::F32)
    }

    /// Whether it is a single or a double.
    pub const fn is_float(self) -> bool {
        matches!(self, Type::F32 | Type::F64)
    }
}

/// What a procedure takes and leaves, the deepest cell first.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Signature {
    /// The cells that it takes.
    pub parameters: Vec<Type>,
    /// The cells that it leaves in their place.
    pub results: Vec<Type>,
}

impl fmt::Display for Signature {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let list = |types: &[Type]| types.iter().map(|kind| kind.name()).collect::<Vec<_>>().join(", ");
        write!(f, "({}) -> ({})", list(&self.parameters), list(&self.results))
    }
}

/// A global cell with a type.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Global {
    /// Its index.
    pub cell: u32,
    /// What it holds.
    pub kind: Type,
    /// Whether it may be written once the program has set it up.
    pub mutable: bool,
}

/// What one side offers the other.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Item {
    /// A function.
    Function {
        /// Among the host imports if the program needs it, and in the function table if it exports it.
        index: u32,
        /// Among the signatures.
        signature: u32,
    },
    /// A global. The host sets one that the program needs before the program starts.
    Global(Global),
}

/// Something that the host must provide. A function is held to its signature.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Need {
    /// The first part of its name.
    pub module: String,
    /// The second.
    pub name: String,
    /// What it is.
    pub item: Item,
}

/// The names in a program that concern its host.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Interface {
    /// What the program asks for.
    pub needs: Vec<Need>,
    /// What it offers.
    pub exports: Vec<(String, Item)>,
    /// The function to call before any that it offers.
    pub start: Option<u32>,
}
