//! Tail duplication: where paths merge only to return, to go round a loop again or to branch on the value that they bring,
//! each gets its own copy of the rest.
//!
//! None of them then has to jump to the others, or to move its values to where the others have theirs. Each also keeps what it
//! knows about that value, which often decides the branch.

use lockstep_bytecode::{Opcode, Program};

use crate::graph::{Flow, Graph, Node, NodeId, Tail};

/// The most instructions in a copied tail, and in all of a unit's copies.
const MAX_TAIL: u32 = 20;
const BUDGET: u32 = 300;

pub(crate) fn run(program: &Program, graph: &mut Graph) {
    let flow = Flow::of(graph);
    let mut budget = BUDGET;
    for &merge in
        flow.order.iter().filter(|&&node| flow.predecessors[node].len() > 1 && !flow.is_header[node])
    {
        let Some(tail) = tail(program, graph, &flow, merge) else { continue };
        let size: u32 = tail.iter().map(|&node| graph.nodes[node].length).sum();
        for &predecessor in flow.predecessors[merge][1..].iter().filter(|_| size <= MAX_TAIL) {
            let Some(left) = budget.checked_sub(size) else { return };
            budget = left;
            tail.iter().fold(predecessor, |previous, &node| {
                let copy = graph.copy(node);
                graph.redirect(previous, node, copy);
                copy
            });
        }
    }
}

/// The nodes from `merge` to the end of such a tail, if no other path joins or leaves on the way.
fn tail(program: &Program, graph: &Graph, flow: &Flow, merge: NodeId) -> Option<Vec<NodeId>> {
    let mut nodes = vec![merge];
    loop {
        let last = nodes[nodes.len() - 1];
        let is_latch = || flow.loops.iter().any(|found| found.latches.contains(&last));
        let tests_top = || nodes.iter().all(|&node| keeps_to_top(program, &graph.nodes[node]));
        match (graph.nodes[last].tail, &graph.nodes[last].successors[..]) {
            (Tail::Return, _) => return Some(nodes),
            (Tail::Branch, _) if is_latch() || tests_top() => return Some(nodes),
            (Tail::Next, &[next]) if flow.predecessors[next].len() == 1 => nodes.push(next),
            _ => return None,
        }
    }
}

/// Whether a node only moves and tests the value on top of the stack, as the end of an inlined predicate does.
fn keeps_to_top(program: &Program, node: &Node) -> bool {
    use Opcode::*;
    let mut pc = node.start;
    (0..node.length).all(|_| {
        let Some(instruction) = program.instruction(pc) else { return false };
        pc += instruction.opcode.size();
        matches!(instruction.opcode, Put2 | Drop | Ret | Jmp | Push | Eq64 | Bool | Truthy | Jz | Jnz)
            || instruction.opcode == Pick2 && instruction.operand() == 0
    })
}
