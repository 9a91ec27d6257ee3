//! Finds the orders that are conversion by an orthogonal rewrite system: its rules apply under
//! every constructor, have no conditions and no repeated metavariable on the left, and do not
//! overlap. Such a system is confluent (Klop, 1980), which nothing short of that lets us assume.

use super::rewriting::frames;
use super::{Builder, is_any, occurrences, stated_goals};
use crate::declarative::{Confluence, Order};
use crate::grammar::{ConId, SortId};
use crate::program::{Clause, ClauseId, Op, Pattern, RelationId, RelationKind, VarId, positions};

impl Builder<'_> {
    pub(super) fn find_confluence(&mut self, id: RelationId) {
        let relation = &self.program.relations[id];
        let Some(order) = relation.order.clone().filter(|_| relation.sorts.len() == 2) else { return };
        let sort = relation.sorts[order.lower];
        let is_equivalence =
            [order.reflexivity, order.symmetry, order.transitivity].iter().all(Option::is_some);
        let confluence = match self.underlying_reduction(id, &order) {
            Some(step) => {
                let reduction = &self.program.relations[step];
                let input = usize::from(reduction.inputs == Some(0b10));
                let redexes = self.orthogonal_redexes(&reduction.clauses, sort, input, 1 - input);
                let takes_any_step = |&link: &ClauseId| {
                    let clause = &self.program.clauses[link];
                    let is_whole_rule = stated_goals(clause)
                        .all(|(_, goal)| goal.op != Op::Call(id) && goal.arguments == clause.head);
                    is_whole_rule && (0..2).all(|at| is_any(clause, at))
                };
                let is_whole = is_equivalence && order.links.iter().any(takes_any_step);
                redexes.map(|redexes| Confluence { step: reduction.procedures[0], redexes, is_whole })
            }
            None if order.symmetry.is_some() && order.transitivity.is_some() => {
                let redexes = self.orthogonal_redexes(&order.links, sort, order.lower, order.upper);
                redexes.and_then(|redexes| {
                    let directed = self.single_rewrites(id, &order, false);
                    directed.is_complete.then_some(Confluence {
                        step: directed.step,
                        redexes,
                        is_whole: is_equivalence,
                    })
                })
            }
            None => None,
        };
        self.program.relations[id].order = Some(Order { confluence, ..order });
    }

    /// The reduction whose steps join the two sides of each of the order's rules.
    fn underlying_reduction(&self, id: RelationId, order: &Order) -> Option<RelationId> {
        let (program, mut reduction) = (&self.program, None);
        for clause in order.links.iter().map(|&link| &program.clauses[link]) {
            let mut joined = vec![&clause.head[order.lower]];
            for _ in 0..clause.goals.len() {
                for (_, goal) in stated_goals(clause) {
                    let Op::Call(callee) = goal.op else { return None };
                    let step = match program.relations[callee].kind {
                        RelationKind::Steps(step, _) => step,
                        _ => callee,
                    };
                    (step == id || *reduction.get_or_insert(step) == step).then_some(())?;
                    if goal.arguments.iter().any(|argument| joined.contains(&argument)) {
                        joined.extend(&goal.arguments);
                    }
                }
            }
            joined.contains(&&clause.head[order.upper]).then_some(())?;
        }
        let is_reduction = |&step: &RelationId| {
            let relation = &program.relations[step];
            relation.sorts == program.relations[id].sorts
                && matches!((&relation.kind, relation.inputs), (RelationKind::Judgment(_), Some(0b01 | 0b10)))
                && !program.searches(step)
        };
        reduction.filter(is_reduction)
    }

    /// The roots of the redexes, if these rules are orthogonal.
    fn orthogonal_redexes(
        &self,
        rules: &[ClauseId],
        sort: SortId,
        from: usize,
        to: usize,
    ) -> Option<Vec<ConId>> {
        let grammar = &self.calculus.grammar;
        let (mut reached, mut redexes) = (Vec::new(), Vec::new());
        for clause in rules.iter().map(|&id| &self.program.clauses[id]) {
            match frames(clause, from, to) {
                Some(own) => reached.extend(own),
                None => self.is_plain_rewrite(clause, from, to).then(|| redexes.push(&clause.head[from]))?,
            }
        }
        let goes_everywhere = grammar.sorts[sort].constructors.iter().all(|&con| {
            let mut slots = grammar.constructors[con].slots.iter().enumerate();
            slots.all(|(at, slot)| !grammar.contains(slot.sort, sort) || reached.contains(&(con, at)))
        });
        let overlaps = |(at, outer): (usize, &&Pattern)| {
            let mut parts = outer.walk().enumerate().filter(|(_, part)| part.as_variable().is_none());
            parts.any(|(place, part)| {
                redexes
                    .iter()
                    .enumerate()
                    .any(|(other, inner)| (place, other) != (0, at) && part.may_overlap(inner))
            })
        };
        (goes_everywhere && !redexes.iter().enumerate().any(overlaps)).then_some(())?;
        redexes.iter().map(|redex| redex.constructor()).collect()
    }

    /// Whether a rule is left-linear, has no conditions, and lets no bound variable out of its scope.
    fn is_plain_rewrite(&self, clause: &Clause, from: usize, to: usize) -> bool {
        let (grammar, left) = (&self.calculus.grammar, &clause.head[from..=from]);
        let is_any = |own: VarId| clause.variables[own].class.is_none() && occurrences(left, own) == 1;
        let is_substituted = |name: &Pattern, scoped: VarId| {
            let substitutions = stated_goals(clause).filter(|(_, goal)| goal.arguments[0] == *name);
            let replacing: usize =
                substitutions.map(|(_, goal)| occurrences(&goal.arguments[2..3], scoped)).sum();
            let in_goals: usize =
                stated_goals(clause).map(|(_, goal)| occurrences(&goal.arguments, scoped)).sum();
            replacing == in_goals && occurrences(&clause.head[to..=to], scoped) == 0
        };
        let keeps_scope = |part: &Pattern| {
            let Pattern::Node(con, slots) = part else { return true };
            slots.iter().zip(grammar.constructors[*con].scopes.iter()).all(|(slot, &binders)| {
                positions(binders.into())
                    .all(|binder| slot.variables().all(|scoped| is_substituted(&slots[binder], scoped)))
            })
        };
        left[0].variables().all(is_any)
            && stated_goals(clause).all(|(_, goal)| matches!(goal.op, Op::Substitute(_)))
            && clause
                .goals
                .iter()
                .all(|goal| goal.op != Op::Guess || goal.variables().all(|own| occurrences(left, own) == 1))
            && left[0].walk().all(keeps_scope)
    }
}
