//! What bytecode may assume about dynamic values: their tags, and the numbers of the built-ins.

/// A dynamic value is two cells: a payload, and above it one of these tags.
pub mod tag {
    /// A variable that has not been bound yet. It is zero, so globals start out unbound.
    pub const UNBOUND: u64 = 0;
    /// The payload is 0.
    pub const NULL: u64 = 1;
    /// The payload is 0 or 1.
    pub const BOOL: u64 = 2;
    /// The payload is the integer. Values with this tag or a higher one are always truthy.
    pub const INT: u64 = 4;
    /// The payload is the float's bits.
    pub const FLOAT: u64 = 5;
    /// The payload holds a short string, or refers to a long one.
    pub const STRING: u64 = 6;
    /// The payload is a handle.
    pub const ARRAY: u64 = 7;
    /// The payload is a handle.
    pub const HASH: u64 = 8;
    /// Built-in `b` has the tag `BUILTINS + b` and the payload 0.
    pub const BUILTINS: u64 = 64;
    /// Function `f` has the tag `FUNCTIONS + f`, so one comparison identifies a callee.
    /// The payload is the handle of its captured values.
    pub const FUNCTIONS: u64 = 256;
}

macro_rules! builtins {
    ($($name:ident $text:literal $arity:expr,)*) => {
        /// A function on dynamic values that the runtime provides.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Builtin { $(#[doc = concat!("`", $text, "`")] $name,)* }

        impl Builtin {
            /// Every built-in, in the order of their numbers.
            pub const ALL: &[Builtin] = &[$(Builtin::$name,)*];

            /// Its name in source code.
            pub const fn name(self) -> &'static str {
                match self { $(Builtin::$name => $text,)* }
            }

            /// How many arguments it takes, unless any number will do.
            #[inline]
            pub const fn arity(self) -> Option<u32> {
                match self { $(Builtin::$name => $arity,)* }
            }
        }
    };
}

// Saved files hold positions in this list, so a new built-in goes at its end.
builtins! {
    Len "len" Some(1),
    Puts "puts" None,
    Input "input" Some(0),
    First "first" Some(1),
    Last "last" Some(1),
    Rest "rest" Some(1),
    Push "push" Some(2),
    Array "array" Some(2),
    Keys "keys" Some(1),
    Str "str" Some(1),
    Int "int" Some(1),
    Float "float" Some(1),
    Type "type" Some(1),
    Split "split" Some(2),
    Join "join" Some(2),
    Sqrt "sqrt" Some(1),
    Sin "sin" Some(1),
    Cos "cos" Some(1),
    Floor "floor" Some(1),
    Delete "delete" Some(2),
    Args "args" Some(0),
    Exit "exit" Some(1),
    Clock "clock" Some(0),
    ReadFile "read_file" Some(1),
    WriteFile "write_file" Some(2),
}

impl Builtin {
    /// The built-in that an operand names.
    pub fn from_number(number: u32) -> Option<Builtin> {
        Self::ALL.get(number as usize).copied()
    }

    /// The built-in with this name.
    pub fn from_name(name: &str) -> Option<Builtin> {
        Self::ALL.iter().copied().find(|builtin| builtin.name() == name)
    }

    /// The built-in that a value with this tag is.
    pub fn from_tag(tag: u64) -> Option<Builtin> {
        Self::from_number(u32::try_from(tag.checked_sub(tag::BUILTINS)?).ok()?)
    }

    /// Whether it may make an array. None makes a hash.
    pub const fn makes_array(self) -> bool {
        use Builtin::*;
        matches!(self, Rest | Push | Array | Keys | Split | Args)
    }

    /// Its tag as a value.
    pub const fn tag(self) -> u64 {
        tag::BUILTINS + self as u64
    }
}
