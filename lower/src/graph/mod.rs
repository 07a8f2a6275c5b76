//! The control flow graph of a unit: which stretches of bytecode it has, and how they follow each other.
//!
//! A node only names instructions, so inlining and the loop passes copy nodes and never touch code.

mod build;
mod callees;
mod deferred;
mod flow;
pub(crate) mod inline;
mod preface;

pub(crate) use callees::CallTarget;
pub(crate) use flow::{Flow, Loop};

pub(crate) type NodeId = usize;

/// How a node ends.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Tail {
    /// In its one successor.
    Next,
    /// In a conditional jump. The successors are where it jumps, then where it falls through.
    Branch,
    /// In a `SWITCH`. The successors are its distinct targets, in the order of [`switch_table`](crate::switch::switch_table).
    Switch,
    /// In a call. The successor is where that returns.
    Call(CallTarget),
    /// In a call whose callee is the successor. An indirect call must bring this tag or token.
    Inlined(Option<u64>),
    /// In a choice between inlined callees: the first successor if the top cell is this tag or token. The node is empty.
    Select(u64),
    /// In a call of the rest of a callee whose preface has been inlined. The node is empty.
    Continue,
    /// In a return from the unit.
    Return,
    /// In an `UNWIND`. If that does nothing, the reference goes on.
    Unwind,
    /// In an instruction that is left to the reference. The engine takes over again at the successor, if any.
    Defer,
    /// In another unit. The node is empty.
    Goto,
}

/// A run of instructions with no way in or out but at its ends.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    /// The offset of its first instruction.
    pub start: u32,
    /// How many instructions it has, not counting one that is deferred.
    pub length: u32,
    /// The return addresses of the inlined calls that it lies within, outermost first.
    pub frames: Vec<u32>,
    pub tail: Tail,
    pub successors: Vec<NodeId>,
}

/// Node 0 is the entry, and nothing leads back to it. Every loop has one way in.
#[derive(Clone, Debug)]
pub(crate) struct Graph {
    pub nodes: Vec<Node>,
}

impl Graph {
    pub fn add(&mut self, node: Node) -> NodeId {
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// Adds a copy of a node, with the same successors.
    pub fn copy(&mut self, node: NodeId) -> NodeId {
        self.add(self.nodes[node].clone())
    }

    /// Makes the edges from `node` to `old` go to `new`.
    pub fn redirect(&mut self, node: NodeId, old: NodeId, new: NodeId) {
        for successor in self.nodes[node].successors.iter_mut().filter(|successor| **successor == old) {
            *successor = new;
        }
    }

    /// Adds a node that leaves the unit at `start`. Only the reference can take inlined calls along.
    fn add_departure(&mut self, start: u32, frames: &[u32]) -> NodeId {
        let tail = if frames.is_empty() { Tail::Goto } else { Tail::Defer };
        self.add(Node { start, length: 0, frames: frames.to_vec(), tail, successors: Vec::new() })
    }
}
