//! Where code came from: the line table, the symbols and the variables. No engine reads these.

use std::ops::Range;

/// A source file that the line table points into.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct SourceFile {
    /// The name that messages show.
    pub name: String,
    /// The decoded text, so that a message can show a line.
    pub text: String,
}

/// A place in a source file.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Location {
    /// An index into [`DebugInfo::files`].
    pub file: u32,
    /// Counted from 1. Zero marks code that has no source.
    pub line: u32,
    /// In characters, counted from 1.
    pub column: u32,
}

/// A name for the code from `offset` up to the next symbol.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Symbol {
    /// Where it starts.
    pub offset: u32,
    /// The label, function or word.
    pub name: String,
}

/// Where the two cells of a dynamic value are kept.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Place {
    /// This global cell and the next.
    Global(u32),
    /// This many cells above the bottom of the function's frame.
    Frame(u32),
    /// A field of the running closure.
    Captured {
        /// Where the closure is, in cells above the bottom of the frame.
        closure: u32,
        /// Which of its fields.
        field: u32,
    },
    /// Nowhere, since it always has this payload and tag.
    Constant([u64; 2]),
}

/// A name for a dynamic value, in one stretch of code.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Variable {
    /// What the source calls it.
    pub name: String,
    /// The offsets at which `place` is right.
    pub code: Range<u32>,
    /// Where it is.
    pub place: Place,
    /// Whether `place` holds an array whose one item is the value.
    pub boxed: bool,
}

/// Everything that ties a program to its source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DebugInfo {
    /// The files that locations refer to.
    pub files: Vec<SourceFile>,
    /// By ascending offset. Each location holds until the next.
    pub lines: Vec<(u32, Location)>,
    /// For code from a binary file, by ascending offset: where in that file each instruction that can trap or call is.
    pub origins: Vec<(u32, u32)>,
    /// By ascending offset.
    pub symbols: Vec<Symbol>,
    /// Where two have one name, a local hides a global, and otherwise the later hides the earlier.
    pub variables: Vec<Variable>,
    /// By ascending offset, how many cells the frame holds there. Between two entries control runs
    /// straight on and makes no call, so the instructions' effects give the other heights.
    pub heights: Vec<(u32, u32)>,
}

impl DebugInfo {
    /// Where the instruction at `offset` came from.
    pub fn location(&self, offset: u32) -> Option<Location> {
        let before = self.lines.partition_point(|&(start, _)| start <= offset);
        self.lines[..before].last().map(|&(_, location)| location).filter(|location| location.line > 0)
    }

    /// The offset in a binary file that the instruction at `offset` came from.
    pub fn origin(&self, offset: u32) -> Option<u32> {
        let at = self.origins.binary_search_by_key(&offset, |&(offset, _)| offset).ok()?;
        Some(self.origins[at].1)
    }

    /// The symbol that the instruction at `offset` lies under.
    pub fn symbol(&self, offset: u32) -> Option<&Symbol> {
        self.symbols[..self.symbols.partition_point(|symbol| symbol.offset <= offset)].last()
    }
}
