//! Tail duplication: each path to a short block that returns gets its own copy.
//!
//! The paths then never merge, so none has to jump, or to move its result to where the others have theirs.

use crate::graph::{Flow, Graph, Tail};

const MAX_TAIL: u32 = 8;

pub(crate) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    for &node in &flow.order {
        if graph.nodes[node].tail == Tail::Return && graph.nodes[node].length <= MAX_TAIL {
            for &predecessor in flow.predecessors[node].iter().skip(1) {
                let copy = graph.copy(node);
                graph.redirect(predecessor, node, copy);
            }
        }
    }
}
