//! What is known of a program that is made of procedures.

/// A procedure of a structured program, or its root.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Procedure {
    /// The offset of its first instruction.
    pub start: u32,
    /// The offset past its last.
    pub end: u32,
    /// The most cells that it has on the stack, its parameters included.
    pub height: u32,
}

/// What is known of a structured program.
#[derive(Clone, Debug)]
pub struct Structure {
    /// By ascending offset. Together they are all of the code.
    pub procedures: Vec<Procedure>,
    /// For each host import, the signature that the host is held to, if there is one.
    pub(crate) imports: Vec<Option<u32>>,
}

impl Structure {
    /// The position among the procedures of the one that holds an offset.
    pub fn find(&self, offset: u32) -> usize {
        self.procedures.partition_point(|procedure| procedure.start <= offset) - 1
    }
}
