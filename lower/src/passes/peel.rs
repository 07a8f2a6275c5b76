//! Loop peeling: a copy of an innermost loop's body runs once before the loop.
//!
//! This is how invariant code leaves a loop, as in LuaJIT. The copy dominates the loop, so whatever it has
//! loaded, computed or found out about a tag, the loop reuses. Nothing runs earlier than it would have,
//! so nothing can fail that would not have.

use crate::Map;
use crate::graph::{Flow, Graph, Loop, Tail};

/// The most instructions in a peeled loop, and in all of a unit's.
const MAX_LOOP: u32 = 400;
const BUDGET: u32 = 1000;

pub(crate) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    let mut budget = BUDGET;
    for Loop { header, body, .. } in &flow.loops {
        let innermost = body[1..].iter().all(|&node| !flow.is_header[node]);
        let size: u32 = body.iter().map(|&node| graph.nodes[node].length).sum();
        // No value outlives a call, so a loop that makes one has nothing to reuse.
        let calls = body
            .iter()
            .any(|&node| matches!(graph.nodes[node].tail, Tail::Call(_) | Tail::Continue | Tail::Defer));
        if !innermost || calls || size > MAX_LOOP.min(budget) {
            continue;
        }
        budget -= size;

        // Earlier copies may lead to this loop too, so its entrances are looked for afresh.
        let entrances: Vec<_> = (0..graph.nodes.len())
            .filter(|node| graph.nodes[*node].successors.contains(header) && !body.contains(node))
            .collect();
        let copies: Map<_, _> = body.iter().map(|&node| (node, graph.copy(node))).collect();
        for &copy in copies.values() {
            for successor in graph.nodes[copy].successors.iter_mut().filter(|successor| *successor != header)
            {
                *successor = copies.get(successor).copied().unwrap_or(*successor);
            }
        }
        entrances.into_iter().for_each(|entrance| graph.redirect(entrance, *header, copies[header]));
    }
}
