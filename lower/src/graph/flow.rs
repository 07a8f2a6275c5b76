//! Order, dominance and loops.

use super::{Graph, NodeId};

/// A natural loop.
#[derive(Debug)]
pub(crate) struct Loop {
    pub header: NodeId,
    /// The nodes that jump back to the header.
    pub latches: Vec<NodeId>,
    /// All its nodes, the header first.
    pub body: Vec<NodeId>,
}

/// What the shape of a graph implies.
#[derive(Debug)]
pub(crate) struct Flow {
    /// The reachable nodes. Each comes after its predecessors, but for those that jump back.
    pub order: Vec<NodeId>,
    pub predecessors: Vec<Vec<NodeId>>,
    pub loops: Vec<Loop>,
    /// How many loops each node lies in.
    pub depth: Vec<u32>,
    pub is_header: Vec<bool>,
}

impl Flow {
    pub fn of(graph: &Graph) -> Flow {
        let count = graph.nodes.len();
        let (mut depth, mut is_header) = (vec![0; count], vec![false; count]);
        let order = reverse_postorder(graph, &depth);
        let (rank, predecessors) = (ranks(&order, count), predecessors(graph, &order));

        let mut loops = Vec::new();
        let mut visited_for = vec![usize::MAX; count];
        for &header in &order {
            let latches: Vec<_> =
                predecessors[header].iter().copied().filter(|&from| rank[from] >= rank[header]).collect();
            if latches.is_empty() {
                continue;
            }
            let (mut body, mut pending) = (vec![header], latches.clone());
            (visited_for[header], is_header[header]) = (header, true);
            while let Some(node) = pending.pop() {
                if std::mem::replace(&mut visited_for[node], header) != header {
                    body.push(node);
                    pending.extend(&predecessors[node]);
                }
            }
            body.iter().for_each(|&node| depth[node] += 1);
            loops.push(Loop { header, latches, body });
        }
        let order = if loops.is_empty() { order } else { reverse_postorder(graph, &depth) };
        Flow { order, predecessors, loops, depth, is_header }
    }

    /// The backward edges whose target does not dominate their source.
    pub(super) fn irreducible_edges(graph: &Graph) -> Vec<(NodeId, NodeId)> {
        let count = graph.nodes.len();
        let order = reverse_postorder(graph, &vec![0; count]);
        let (rank, predecessors) = (ranks(&order, count), predecessors(graph, &order));
        // Dominators by forward edges alone, which are the true ones once the edges found here are gone.
        let mut dominator = vec![0; count];
        let common = |dominator: &[NodeId], mut a: NodeId, mut b: NodeId| {
            while a != b {
                if rank[a] > rank[b] { a = dominator[a] } else { b = dominator[b] }
            }
            a
        };
        for &node in &order[1..] {
            let forward = predecessors[node].iter().copied().filter(|&from| rank[from] < rank[node]);
            dominator[node] = forward.reduce(|a, b| common(&dominator, a, b)).unwrap_or(0);
        }
        let edges = order.iter().flat_map(|&to| predecessors[to].iter().map(move |&from| (from, to)));
        edges.filter(|&(from, to)| rank[from] >= rank[to] && common(&dominator, from, to) != to).collect()
    }
}

/// Orders the nodes so that a branch is followed by the arm that stays in the deepest loop, or else by the one
/// that it falls through to.
fn reverse_postorder(graph: &Graph, depth: &[u32]) -> Vec<NodeId> {
    let mut visited = vec![false; graph.nodes.len()];
    let (mut order, mut path) = (Vec::new(), vec![0]);
    visited[0] = true;
    while let Some(&node) = path.last() {
        // What is visited first ends up last.
        let unvisited = graph.nodes[node].successors.iter().copied().filter(|&successor| !visited[successor]);
        match unvisited.min_by_key(|&successor| depth[successor]) {
            Some(successor) => {
                visited[successor] = true;
                path.push(successor);
            }
            None => order.extend(path.pop()),
        }
    }
    order.reverse();
    order
}

fn ranks(order: &[NodeId], count: usize) -> Vec<usize> {
    let mut rank = vec![usize::MAX; count];
    order.iter().enumerate().for_each(|(position, &node)| rank[node] = position);
    rank
}

fn predecessors(graph: &Graph, order: &[NodeId]) -> Vec<Vec<NodeId>> {
    let mut predecessors = vec![Vec::new(); graph.nodes.len()];
    for &node in order {
        graph.nodes[node].successors.iter().for_each(|&successor| predecessors[successor].push(node));
    }
    predecessors
}
