//! Loop rotation: `while (test) body` becomes `if (test) do body while (test)`.
//!
//! Each iteration then ends in one conditional jump, where it had a jump back and a conditional jump out.

use crate::graph::{Flow, Graph, Loop, Tail};

/// The most instructions of a test that are copied.
const MAX_TEST: u32 = 24;

pub(crate) fn run(graph: &mut Graph) {
    let flow = Flow::of(graph);
    for Loop { header, latches, body } in &flow.loops {
        let test = &graph.nodes[*header];
        let mut inside = test.successors.iter().filter(|successor| body.contains(successor));
        // The arm that stays in the loop becomes its header, so it must not be an inner loop's already.
        let exits = matches!((inside.next(), inside.next()), (Some(&first), None) if !flow.is_header[first]);
        let jumps_back = latches.iter().any(|&latch| graph.nodes[latch].tail != Tail::Branch);
        if test.tail == Tail::Branch && test.length <= MAX_TEST && exits && jumps_back {
            let copy = graph.copy(*header);
            latches.iter().for_each(|&latch| graph.redirect(latch, *header, copy));
        }
    }
}
