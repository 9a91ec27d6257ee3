//! Orders that relate only terms with the same productions and labels, as equality of rows does.

use super::{Builder, stated_goals};
use crate::declarative::Order;
use crate::program::{Clause, Op, Pattern, Program, RelationId, VarId};

impl Builder<'_> {
    /// By induction on a derivation, so orders that call each other may assume it of each other.
    pub(super) fn find_orders_that_keep_parts(&mut self) {
        let program = &mut self.program;
        let mut keeping =
            Vec::from_iter((0..program.relations.len()).filter(|&id| program.relations[id].order.is_some()));
        let fails = |keeping: &[RelationId], id: RelationId| {
            let mut orders = program.relations[id].order.iter();
            orders.any(|own| {
                own.links.iter().any(|&link| !keeps_parts(program, keeping, &program.clauses[link], own))
            })
        };
        while let Some(at) = keeping.iter().position(|&id| fails(&keeping, id)) {
            keeping.swap_remove(at);
        }
        for id in keeping {
            program.relations[id].order.iter_mut().for_each(|order| order.keeps_parts = true);
        }
    }
}

/// Whether its sides have the same parts, where two that a premise relates by such an order count as one.
fn keeps_parts(program: &Program, keeping: &[RelationId], clause: &Clause, order: &Order) -> bool {
    let related = stated_goals(clause).filter_map(|(_, goal)| {
        let Op::Call(callee) = goal.op else { return None };
        let own = program.relations[callee].order.as_ref().filter(|_| keeping.contains(&callee))?;
        goal.arguments[own.lower].as_variable().zip(goal.arguments[own.upper].as_variable())
    });
    let related: Vec<(VarId, VarId)> = related.collect();
    let mut counterpart = |own: VarId| related.iter().find(|pair| pair.0 == own).map_or(own, |pair| pair.1);
    let [lower, upper] = [order.lower, order.upper].map(|side| clause.head[side].rename(&mut counterpart));
    let is_same = |a: &Pattern, b: &Pattern| match (a, b) {
        (Pattern::Node(a, _), Pattern::Node(b, _)) => a == b,
        _ => a == b,
    };
    let count = |side: &Pattern, part: &Pattern| side.walk().filter(|own| is_same(own, part)).count();
    lower.walk().chain(upper.walk()).all(|part| count(&lower, part) == count(&upper, part))
}
