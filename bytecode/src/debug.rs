//! Where code came from: the line table and the symbols. No engine reads these.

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

/// Everything that ties a program to its source.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct DebugInfo {
    /// The files that locations refer to.
    pub files: Vec<SourceFile>,
    /// By ascending offset. Each location holds until the next.
    pub lines: Vec<(u32, Location)>,
    /// By ascending offset.
    pub symbols: Vec<Symbol>,
}

impl DebugInfo {
    /// Where the instruction at `offset` came from.
    pub fn location(&self, offset: u32) -> Option<Location> {
        let before = self.lines.partition_point(|&(start, _)| start <= offset);
        self.lines[..before].last().map(|&(_, location)| location).filter(|location| location.line > 0)
    }

    /// The symbol that the instruction at `offset` lies under.
    pub fn symbol(&self, offset: u32) -> Option<&Symbol> {
        self.symbols[..self.symbols.partition_point(|symbol| symbol.offset <= offset)].last()
    }
}
