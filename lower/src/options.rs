//! The choices that shape lowered code.

/// How bytecode is lowered.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Form {
    /// One operation for each instruction, on the stack in memory. No pass runs.
    Stack,
    /// Operands are slots, registers or immediates, and the passes run.
    Register,
    /// The register form for code that has grown hot. Until then the reference interpreter runs it.
    #[default]
    Tiered,
}

macro_rules! passes {
    ($($name:ident $text:literal $doc:literal,)*) => {
        /// An optimisation of the register form. Each has a file of its name.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Pass { $(#[doc = $doc] $name,)* }

        impl Pass {
            /// Every pass, in the order in which they run.
            pub const ALL: &[Pass] = &[$(Pass::$name,)*];

            /// The name of its file.
            pub fn name(self) -> &'static str {
                match self { $(Pass::$name => $text,)* }
            }
        }
    };
}

passes! {
    Inline "inline" "Copies small callees into their callers.",
    Preface "preface" "Inlines just the quick way out of a callee, such as the base case of a recursion.",
    Rotate "rotate" "Moves a loop's test to its bottom.",
    Peel "peel" "Runs a loop's first iteration apart, so that the others can reuse its checks and values.",
    Tails "tails" "Gives each path its own copy of a short way to a return, to the bottom of a loop, or to a branch on its value.",
    Speculate "speculate" "Compiles dynamic operations for the types and callees that they have met.",
    Open "open" "Splits an access to the heap into steps that can be reused, and mixes numbers, for a backend with registers.",
    Fold "fold" "Folds constants and simplifies arithmetic.",
    Reuse "reuse" "Numbers values, so that none is computed or loaded twice.",
    Fuse "fuse" "Joins arithmetic into addresses and multiply-adds, and lets an interpreter join neighbours.",
    Bound "bound" "Finds the range of each value, and drops the checks and rounding that it rules out.",
    Sink "sink" "Moves arithmetic down to the block that needs it.",
    Schedule "schedule" "Moves each computation next to its use.",
    Loosen "loosen" "Finds results whose sign extension or NaN bits nothing can see.",
}

/// A set of passes. By default it holds all of them.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Passes {
    disabled: u32,
}

impl Passes {
    /// This set less one pass.
    pub fn without(self, pass: Pass) -> Self {
        Passes { disabled: self.disabled | 1 << pass as u32 }
    }
}

/// What a fast engine is made with.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Options {
    /// The lowered form.
    pub form: Form,
    /// The passes of the register form.
    pub passes: Passes,
    /// A bit for each family of superinstructions that an interpreter is to do without, to see what that is worth.
    pub unfused: u16,
    /// How much slow work a unit may do before it is compiled again with what has been learnt, in proportion to
    /// its size. Tests set it to zero, to reach speculated code at once.
    pub patience: u32,
    /// In the tiered form, about how often code runs before it is compiled. Tests make it small.
    pub warmup: u32,
    /// The most instructions that cold code runs before the driver thinks of changing tier. Tests make that small too.
    pub stride: u32,
    /// Whether machine code does without the instructions that some processors lack.
    pub portable: bool,
}

impl Options {
    /// The defaults for a form.
    pub fn new(form: Form) -> Self {
        Options {
            form,
            passes: Passes::default(),
            unfused: 0,
            patience: 4,
            warmup: 400,
            stride: 4096,
            portable: false,
        }
    }

    pub(crate) fn runs(&self, pass: Pass) -> bool {
        self.form != Form::Stack && self.passes.disabled & 1 << pass as u32 == 0
    }
}
