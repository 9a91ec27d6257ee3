//! Finds the cycles of a graph, by Kosaraju's two searches.

use super::Graph;

/// The reverse of the order in which a depth-first search from the start leaves the nodes.
pub(super) fn forward_order(graph: &Graph) -> Vec<usize> {
    let leaving = graph.leaving();
    let (mut order, mut is_seen) = (Vec::new(), vec![false; graph.nodes.len()]);
    is_seen[0] = true;
    let mut stack = vec![(0, leaving[0].iter())];
    while let Some((node, edges)) = stack.last_mut() {
        match edges.map(|&edge| graph.edges[edge].to).find(|&next| !is_seen[next]) {
            Some(next) => {
                is_seen[next] = true;
                stack.push((next, leaving[next].iter()));
            }
            None => {
                order.push(*node);
                stack.pop();
            }
        }
    }
    order.reverse();
    order
}

/// Only steps make a cycle: a value that evaluates to itself is on none.
pub(super) fn mark(graph: &mut Graph) {
    let mut sources = vec![Vec::new(); graph.nodes.len()];
    graph
        .edges
        .iter()
        .filter(|edge| edge.judgment.is_none())
        .for_each(|edge| sources[edge.to].push(edge.from));
    let mut component = vec![None; graph.nodes.len()];
    for root in forward_order(graph) {
        let mut stack = vec![root];
        while let Some(node) = stack.pop() {
            if component[node].is_none() {
                component[node] = Some(root);
                stack.extend(&sources[node]);
            }
        }
    }
    for edge in graph.edges.iter_mut().filter(|edge| edge.judgment.is_none()) {
        edge.on_cycle = component[edge.from] == component[edge.to];
        graph.nodes[edge.from].on_cycle |= edge.on_cycle;
    }
}
