//! Tail duplication: where paths merge only to return or to go round a loop again, each gets its own copy of the rest.
//!
//! None of them then has to jump to the others, or to move its values to where the others have theirs.

use crate::graph::{Flow, Graph, NodeId, Tail};

/// The most instructions in a copied tail, and in all of a unit's copies.
const MAX_TAIL: u32 = 20;
const BUDGET: u32 = 300;

pub(crate) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    let mut budget = BUDGET;
    for &merge in
        flow.order.iter().filter(|&&node| flow.predecessors[node].len() > 1 && !flow.is_header[node])
    {
        let Some(tail) = tail(graph, &flow, merge) else { continue };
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

/// The nodes from `merge` to a return or to the bottom of its loop, if no other path joins or leaves on the way.
fn tail(graph: &Graph, flow: &Flow, merge: NodeId) -> Option<Vec<NodeId>> {
    let mut nodes = vec![merge];
    loop {
        let last = nodes[nodes.len() - 1];
        let is_latch = || flow.loops.iter().any(|found| found.latches.contains(&last));
        match (graph.nodes[last].tail, &graph.nodes[last].successors[..]) {
            (Tail::Return, _) => return Some(nodes),
            (Tail::Branch, _) if is_latch() => return Some(nodes),
            (Tail::Next, &[next]) if flow.predecessors[next].len() == 1 => nodes.push(next),
            _ => return None,
        }
    }
}
