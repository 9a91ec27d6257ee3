//! Congruences as single rewrites, and reduction up to a congruence.

use super::{Builder, differences, is_any, occurrences, recursive_goals, stated_goals};
use crate::declarative::{Modulo, Order, Rewriting};
use crate::grammar::ConId;
use crate::program::{
    Clause, ClauseId, Goal, Mask, Op, Pattern, ProcedureId, RelationId, RelationKind, Step, all, has,
};

/// The parts that a clause rewrites, if it is a congruence: its two sides are alike but for the
/// parts that its premises relate, and nothing else is said of those.
pub(super) fn congruence_parts(clause: &Clause, lower: usize, upper: usize) -> Option<Vec<usize>> {
    let sides = |(_, goal): (usize, &Goal)| {
        Some((goal.arguments[lower].as_variable()?, goal.arguments[upper].as_variable()?))
    };
    let pairs: Vec<(usize, usize)> = recursive_goals(clause).map(sides).collect::<Option<_>>()?;
    let stands_alone = |part: usize| {
        let in_goals: usize = stated_goals(clause).map(|(_, goal)| occurrences(&goal.arguments, part)).sum();
        clause.variables[part].class.is_none() && occurrences(&clause.head, part) == 1 && in_goals == 1
    };
    let mut rewritten = |own: usize| pairs.iter().find(|pair| pair.0 == own).map_or(own, |pair| pair.1);
    let is_congruence = !pairs.is_empty()
        && clause.head[lower].as_variable().is_none()
        && pairs.iter().all(|pair| stands_alone(pair.0) && stands_alone(pair.1))
        && clause.head[lower].rename(&mut rewritten) == clause.head[upper];
    is_congruence.then(|| pairs.into_iter().map(|pair| pair.0).collect())
}

/// Each constructor and slot that a congruence goes under, if it does so whatever the other slots hold.
pub(super) fn frames(clause: &Clause, lower: usize, upper: usize) -> Option<Vec<(ConId, usize)>> {
    let parts = congruence_parts(clause, lower, upper)?;
    let Pattern::Node(constructor, slots) = &clause.head[lower] else { return None };
    let is_free = |slot: &Pattern| {
        slot.as_variable()
            .is_some_and(|own| clause.variables[own].class.is_none() && occurrences(slots, own) == 1)
    };
    let is_rewritten = |&slot: &usize| slots[slot].as_variable().is_some_and(|own| parts.contains(&own));
    (slots.iter().all(is_free) && stated_goals(clause).count() == parts.len())
        .then(|| (0..slots.len()).filter(is_rewritten).map(|slot| (*constructor, slot)).collect())
}

/// Whether the sides of an axiom have the same parts, so that it leads to finitely many terms.
fn rearranges(clause: &Clause, order: &Order) -> bool {
    let parts = |side: usize| {
        let mut parts =
            Vec::from_iter(clause.head[side].walk().map(|part| (part.constructor(), part.as_variable())));
        parts.sort_unstable();
        parts
    };
    recursive_goals(clause).next().is_none()
        && clause.head[order.lower] != clause.head[order.upper]
        && parts(order.lower) == parts(order.upper)
}

impl Builder<'_> {
    /// Subtyping is better served by composing its rules, so this is for a relation that is
    /// symmetric, only rearranges a term, or gives its far side.
    pub(super) fn add_rewriting(&mut self, id: RelationId) {
        let relation = &self.program.relations[id];
        let Some(order) = relation.order.clone().filter(|order| order.transitivity.is_some()) else { return };
        let others = all(relation.sorts.len()) & !(1 << order.upper);
        let links = || order.links.iter().map(|&link| &self.program.clauses[link]);
        let is_congruence = |link: &Clause| congruence_parts(link, order.lower, order.upper).is_some();
        let only_rearranges = links().any(|link| rearranges(link, &order))
            && links().all(|link| is_congruence(link) || rearranges(link, &order));
        if relation.inputs == Some(others)
            || ((order.symmetry.is_some() || only_rearranges)
                && relation.inputs == Some(others | 1 << order.upper))
        {
            let rewriting = self.single_rewrites(id, &order, order.symmetry.is_some());
            self.program.relations[id].order = Some(Order { rewriting: Some(rewriting), ..order });
        }
    }

    pub(super) fn single_rewrites(&mut self, id: RelationId, order: &Order, both_ways: bool) -> Rewriting {
        let inputs = all(self.program.relations[id].sorts.len()) & !(1 << order.upper);
        let (single, step) = self.engine_relation(id, inputs, order.lower);
        let mut is_complete = true;
        for &link in &order.links {
            let clause = Clause { relation: single, ..self.program.clauses[link].clone() };
            let premises: Vec<usize> =
                recursive_goals(&self.program.clauses[link]).map(|(at, _)| at).collect();
            let is_congruence =
                congruence_parts(&self.program.clauses[link], order.lower, order.upper).is_some();
            let can_rest = premises.len() == 1 || order.reflexivity.is_some();
            // One premise takes a rewrite and the others none, or none of them does.
            let with_moving = |moving: Option<usize>| {
                let mut variant = clause.clone();
                for &at in &premises {
                    let goal = &mut variant.goals[at];
                    if Some(at) == moving {
                        goal.op = Op::Call(single);
                    } else {
                        (goal.op, goal.arguments) = (
                            Op::Equal,
                            [order.lower, order.upper].map(|side| goal.arguments[side].clone()).into(),
                        );
                    }
                }
                variant
            };
            let mut variants = vec![clause.clone()];
            if can_rest && (is_congruence || (self.program.searches(id) && !premises.is_empty())) {
                let resting = (!is_congruence && order.reflexivity.is_some()).then_some(None);
                variants = premises.iter().copied().map(Some).chain(resting).map(with_moving).collect();
                is_complete &= is_congruence;
            }
            if both_ways && !is_congruence {
                let reversed = |variant: &Clause| {
                    let mut variant = variant.clone();
                    let rewrites = variant.goals.iter_mut().filter(|goal| goal.op == Op::Call(single));
                    let rows = rewrites.map(|goal| &mut goal.arguments).chain([&mut variant.head]);
                    rows.for_each(|row| row.swap(order.lower, order.upper));
                    variant
                };
                variants.extend(variants.iter().map(reversed).collect::<Vec<_>>());
            }
            for variant in variants {
                is_complete &= self.add_if_it_runs(step, variant, link);
            }
        }
        Rewriting { step, is_complete }
    }

    /// A relation with the sorts of another, and a procedure for it that has no clauses yet.
    fn engine_relation(
        &mut self,
        model: RelationId,
        inputs: Mask,
        subject: usize,
    ) -> (RelationId, ProcedureId) {
        let id = self.relation(RelationKind::Formula, self.program.relations[model].sorts.clone(), 0);
        (self.program.relations[id].inputs, self.program.relations[id].subject) =
            (Some(inputs), Some(subject));
        (id, self.procedure(id, inputs).unwrap_or_default())
    }

    /// Adds a clause to a procedure, unless it would have to guess.
    fn add_if_it_runs(&mut self, procedure: ProcedureId, mut clause: Clause, source: ClauseId) -> bool {
        clause.goals.retain(|goal| goal.op != Op::Guess);
        let (relation, id) = (clause.relation, self.add_copy(clause, source));
        let plan = self.plan(id, self.program.procedures[procedure].inputs, false).ok();
        self.mark_searches();
        let guesses = |step: &Step| {
            matches!(*step, Step::Goal { index, known, procedure: Some(callee) }
                if self.program.procedures[callee].searches && known != all(self.program.clauses[id].goals[index].arguments.len()))
        };
        let plan = plan.filter(|plan| !plan.steps.iter().any(guesses));
        self.program.relations[relation].clauses.retain(|&own| own != id || plan.is_some());
        plan.map(|plan| self.program.procedures[procedure].plans.push(plan)).is_some()
    }

    pub(super) fn find_modulo(&mut self, id: RelationId) {
        let clauses = self.program.relations[id].clauses.clone();
        let Some((own, equivalence, before, after)) = clauses.iter().find_map(|&own| self.modulo_rule(own))
        else {
            return;
        };
        let (program, must_guess) = (&self.program, self.program.searches(id));
        let Some(order) = program.relations[equivalence].order.clone() else { return };
        let congruences =
            order.links.iter().filter_map(|&link| frames(&program.clauses[link], order.lower, order.upper));
        let reached: Vec<(ConId, usize)> = congruences.flatten().collect();
        // Rewriting inside a premise adds nothing where the conclusion could be rewritten there too.
        let is_covered = |&other: &ClauseId| {
            let clause = &program.clauses[other];
            other == own
                || !clause.goals.iter().any(
                    |goal| matches!(goal.op, Op::Call(callee) if program.reachable(callee).contains(&id)),
                )
                || after
                    .and_then(|after| frames(clause, before, after))
                    .is_some_and(|own| own.iter().all(|frame| reached.contains(frame)))
        };
        let is_covered = clauses.iter().all(is_covered);
        let (relation, core) = self.engine_relation(id, program.relations[id].inputs.unwrap_or(0), before);
        let mut is_complete = is_covered || !must_guess;
        for &other in clauses.iter().filter(|&&other| other != own) {
            let mut clause = Clause { relation, ..self.program.clauses[other].clone() };
            for goal in
                clause.goals.iter_mut().filter(|goal| goal.op == Op::Call(id) && (is_covered || must_guess))
            {
                goal.op = Op::Call(relation);
            }
            is_complete &= self.add_if_it_runs(core, clause, other);
        }
        is_complete &= order.rewriting.is_some_and(|rewriting| rewriting.is_complete);
        self.program.declarative.treatments[id].modulo =
            Some(Modulo { clause: own, equivalence, before, after, core, is_complete });
    }

    /// Returns the clause, the equivalence, and the input and the output that it rewrites.
    fn modulo_rule(&self, id: ClauseId) -> Option<(ClauseId, RelationId, usize, Option<usize>)> {
        let (program, clause) = (&self.program, &self.program.clauses[id]);
        let [(_, premise)] = recursive_goals(clause).collect::<Vec<_>>()[..] else { return None };
        let (inputs, changed) =
            (program.relations[clause.relation].inputs?, differences(&clause.head, &premise.arguments));
        let rewriter = |from: &Pattern, to: &Pattern| {
            stated_goals(clause).find_map(|(_, goal)| {
                let Op::Call(callee) = goal.op else { return None };
                let order = program.relations[callee].order.as_ref().filter(|_| goal.arguments.len() == 2)?;
                let sides = [&goal.arguments[order.lower], &goal.arguments[order.upper]];
                let fits = sides == [from, to] || (order.symmetry.is_some() && sides == [to, from]);
                (fits && order.rewriting.is_some() && order.reflexivity.is_some()).then_some(callee)
            })
        };
        let (before, after): (Vec<usize>, Vec<usize>) = changed.iter().partition(|&&at| has(inputs, at));
        let ([before], [] | [_]) = (&before[..], &after[..]) else { return None };
        let equivalence = rewriter(&clause.head[*before], &premise.arguments[*before])?;
        let fits = after
            .iter()
            .all(|&at| rewriter(&premise.arguments[at], &clause.head[at]) == Some(equivalence))
            && changed.iter().all(|&at| {
                premise.arguments[at].as_variable().is_some_and(|own| clause.variables[own].class.is_none())
            })
            && stated_goals(clause).count() == 1 + changed.len()
            && (0..clause.head.len()).all(|at| is_any(clause, at));
        fits.then_some((id, equivalence, *before, after.first().copied()))
    }
}
