//! Which relations are mutually recursive.

use counterlemma_rules::deep;
use counterlemma_rules::program::{Op, Program, RelationId};

const UNSEEN: usize = usize::MAX;

/// By relation: the number of its strongly connected component in the graph of calls.
pub(crate) fn groups(program: &Program) -> Vec<usize> {
    let unseen = vec![UNSEEN; program.relations.len()];
    let mut walk = Walk { program, places: unseen.clone(), groups: unseen, stack: Vec::new() };
    for relation in 0..program.relations.len() {
        walk.visit(relation);
    }
    walk.groups
}

/// Tarjan's algorithm.
struct Walk<'p> {
    program: &'p Program,
    /// By relation: where on the stack it was put.
    places: Vec<usize>,
    groups: Vec<usize>,
    stack: Vec<RelationId>,
}

impl Walk<'_> {
    /// Returns the lowest place on the stack that the relation reaches.
    fn visit(&mut self, id: RelationId) -> usize {
        if self.places[id] != UNSEEN {
            return if self.groups[id] == UNSEEN { self.places[id] } else { UNSEEN };
        }
        let (program, place) = (self.program, self.stack.len());
        self.places[id] = place;
        self.stack.push(id);
        let mut lowest = place;
        for goal in program.relations[id].clauses.iter().flat_map(|&clause| &program.clauses[clause].goals) {
            if let Op::Call(callee) | Op::Not(callee) = goal.op {
                lowest = lowest.min(deep(|| self.visit(callee)));
            }
        }
        if lowest == place {
            self.stack.drain(place..).for_each(|member| self.groups[member] = id);
        }
        lowest
    }
}
