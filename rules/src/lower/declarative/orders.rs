//! Finds the judgments that are used as orders, and what their rules say of them.

use super::{Builder, coercions, differences, is_any, occurrences, recursive_goals, stated_goals};
use crate::declarative::{BoundedContext, Order};
use crate::grammar::{ConId, Key, SortKind};
use crate::program::{
    Clause, ClauseId, Goal, Op, Pattern, Program, RelationId, RelationKind, VarId, all, has,
};

pub(super) struct Transitivity {
    pub lower: usize,
    pub upper: usize,
    pub middle: VarId,
    pub has_conditions: bool,
}

/// Reads a clause as `a R b  and  b R c  give  a R c`.
pub(super) fn transitivity(program: &Program, clause: &Clause) -> Option<Transitivity> {
    let [(_, first), (_, second)] = recursive_goals(clause).collect::<Vec<_>>()[..] else { return None };
    let [a] = differences(&clause.head, &first.arguments)[..] else { return None };
    let [b] = differences(&clause.head, &second.arguments)[..] else { return None };
    let middle = first.arguments[a].as_variable().filter(|_| first.arguments[a] == second.arguments[b])?;
    let inputs = program.relations[clause.relation].inputs?;
    let lower = [a.min(b), a.max(b)].into_iter().find(|&side| has(inputs, side))?;
    let is_constant = |at: usize| {
        let mut siblings = program.relations[clause.relation].clauses.iter();
        clause.head[at].variables().next().is_none()
            && siblings.all(|&own| program.clauses[own].head[at] == clause.head[at])
    };
    let is_general = clause.variables[middle].class.is_none()
        && (0..clause.head.len()).all(|at| is_any(clause, at) || is_constant(at));
    let has_conditions = stated_goals(clause).count() > 2 || !is_general;
    (a != b && is_any(clause, a) && is_any(clause, b) && occurrences(&clause.head, middle) == 0)
        .then_some(Transitivity { lower, upper: a + b - lower, middle, has_conditions })
}

fn is_reflexivity(clause: &Clause, order: &Order) -> bool {
    stated_goals(clause).next().is_none() && has_equal_sides(clause, order)
}

fn has_equal_sides(clause: &Clause, order: &Order) -> bool {
    let is_general = |at: usize| at == order.lower || at == order.upper || is_any(clause, at);
    let side = clause.head[order.lower].as_variable();
    side.is_some_and(|side| clause.variables[side].class.is_none())
        && clause.head[order.lower] == clause.head[order.upper]
        && (0..clause.head.len()).all(is_general)
}

fn is_symmetry(clause: &Clause, order: &Order) -> bool {
    let mut swapped = clause.head.clone();
    swapped.swap(order.lower, order.upper);
    let [(_, only)] = stated_goals(clause).collect::<Vec<_>>()[..] else { return false };
    only.op == Op::Call(clause.relation)
        && only.arguments == swapped
        && (0..swapped.len()).all(|at| is_any(clause, at))
}

impl Builder<'_> {
    /// An order is a judgment that is transitive, that subsumption moves along, or that compares
    /// the parts of two terms for another order.
    pub(super) fn find_orders(&mut self) {
        let (clauses, mut found) = (self.judgment_clauses(), Vec::new());
        for clause in clauses.iter().map(|&id| &self.program.clauses[id]) {
            found.extend(
                transitivity(&self.program, clause).map(|own| (clause.relation, own.lower, own.upper)),
            );
        }
        for coercion in
            clauses.iter().filter_map(|&id| coercions::subsumption(self.calculus, &self.program, id))
        {
            for each in &coercion.moves {
                let compared = &self.program.clauses[coercion.clause].goals[each.comparison].arguments;
                let place = |variable| compared.iter().position(|own| own.as_variable() == Some(variable));
                let sides = place(each.before).zip(place(each.after));
                found.extend(sides.map(|(lower, upper)| (each.order, lower, upper)));
            }
        }
        let mut next = 0;
        while let Some(&(id, lower, upper)) = found.get(next) {
            next += 1;
            if self.program.relations[id].order.is_none() {
                self.program.relations[id].order = Some(self.order(id, lower, upper));
                let parts = self.comparisons_of_parts(id);
                found.extend(parts.into_iter().filter(|own| !self.program.relations[own.0].is_coinductive()));
            }
        }
        for &(id, ..) in &found {
            let mut soft = Vec::new();
            let context = self.bounded_context(id, &mut soft);
            self.program
                .declarative
                .context_conditions
                .extend(soft.into_iter().filter(|_| context.is_some()));
            self.program.relations[id].order.iter_mut().for_each(|order| order.context = context.clone());
            let variables = self.calculus.grammar.variable_constructors();
            let substitutable: Vec<ConId> = variables.filter(|&own| self.is_substitutable(id, own)).collect();
            let (program, mut links) = (&self.program, self.program.relations[id].clauses.iter());
            let is_softly_reflexive = links.any(|&own| {
                let mut goals = stated_goals(&program.clauses[own]);
                program.relations[id].order.iter().any(|order| has_equal_sides(&program.clauses[own], order))
                    && goals.all(|(at, _)| program.declarative.context_conditions.contains(&(own, at)))
            });
            if let Some(order) = &mut self.program.relations[id].order {
                (order.substitutable, order.is_softly_reflexive) = (substitutable, is_softly_reflexive);
            }
        }
    }

    fn order(&self, id: RelationId, lower: usize, upper: usize) -> Order {
        let mut order = Order { lower, upper, ..Order::default() };
        for &own in &self.program.relations[id].clauses {
            let clause = &self.program.clauses[own];
            match transitivity(&self.program, clause)
                .filter(|chain| (chain.lower, chain.upper) == (lower, upper))
            {
                Some(chain) if chain.has_conditions => order.is_partly_transitive = true,
                Some(_) => order.transitivity = order.transitivity.or(Some(own)),
                None if is_reflexivity(clause, &order) => order.reflexivity = order.reflexivity.or(Some(own)),
                None if is_symmetry(clause, &order) => order.symmetry = order.symmetry.or(Some(own)),
                None => order.links.push(own),
            }
        }
        order
    }

    /// The clauses of a relation and of the helpers that lowering made for them.
    pub(super) fn clauses_with_helpers(&self, id: RelationId) -> Vec<ClauseId> {
        let (program, mut relations, mut clauses) = (&self.program, vec![id], Vec::new());
        let mut next = 0;
        while let Some(&relation) = relations.get(next) {
            next += 1;
            clauses.extend(&program.relations[relation].clauses);
            for goal in
                program.relations[relation].clauses.iter().flat_map(|&own| &program.clauses[own].goals)
            {
                if let Op::Call(callee) = goal.op
                    && program.relations[callee].inputs.is_none()
                    && !relations.contains(&callee)
                {
                    relations.push(callee);
                }
            }
        }
        clauses
    }

    /// The tests, such as `D <= D'` under `A ! D <: B ! D'`, of a part of each side.
    fn comparisons_of_parts(&self, id: RelationId) -> Vec<(RelationId, usize, usize)> {
        let (program, grammar) = (&self.program, &self.calculus.grammar);
        let comparison = |clause: &Clause, goal: &Goal| {
            let Op::Call(callee) = goal.op else { return None };
            let relation = &program.relations[callee];
            let is_part = |&at: &usize| {
                let sort = relation.sorts[at];
                grammar.sorts[sort].is_syntax()
                    && relation.sorts.iter().filter(|&&own| own == sort).count() == 2
            };
            let [a, b] = (0..relation.sorts.len()).filter(is_part).collect::<Vec<_>>()[..] else {
                return None;
            };
            let source = |at: usize| {
                let part = goal.arguments[at].as_variable()?;
                clause.head.iter().position(|whole| {
                    whole.as_variable().is_none() && whole.variables().any(|own| own == part)
                })
            };
            let is_test = matches!(relation.kind, RelationKind::Judgment(_))
                && relation.inputs == Some(all(relation.sorts.len()));
            (is_test && source(a)? != source(b)?).then_some((callee, a, b))
        };
        let clauses = self.clauses_with_helpers(id).into_iter().map(|own| &program.clauses[own]);
        clauses
            .flat_map(|clause| clause.goals.iter().filter_map(move |goal| comparison(clause, goal)))
            .collect()
    }

    /// `soft` gets the side conditions that look at the context in any other way.
    fn bounded_context(&self, id: RelationId, soft: &mut Vec<(ClauseId, usize)>) -> Option<BoundedContext> {
        let (program, grammar) = (&self.program, &self.calculus.grammar);
        let (relation, order) = (&program.relations[id], program.relations[id].order.as_ref()?);
        let is_context = |&at: &usize| {
            at != order.lower && at != order.upper && grammar.empty_context(relation.sorts[at]).is_some()
        };
        let [position] = (0..relation.sorts.len()).filter(is_context).collect::<Vec<_>>()[..] else {
            return None;
        };
        let (mut context, mut holders) =
            (BoundedContext { position, ..Default::default() }, vec![(id, position)]);
        let mut next = 0;
        while let Some(&(holder, at)) = holders.get(next) {
            next += 1;
            for &own in &program.relations[holder].clauses {
                let clause = &program.clauses[own];
                let variable = clause.head[at].as_variable().filter(|_| is_any(clause, at))?;
                for (index, goal) in stated_goals(clause) {
                    let Some(passed) =
                        goal.arguments.iter().position(|part| part.variables().any(|v| v == variable))
                    else {
                        continue;
                    };
                    match goal.op {
                        Op::Lookup(entry) if passed == 0 => {
                            context.read.push(entry);
                            for slot in 2..goal.arguments.len() {
                                let direction =
                                    bound_direction(clause, id, order, goal.arguments[slot].as_variable()?)?;
                                context.bounds.extend(direction.map(|is_upper| (entry, slot, is_upper)));
                            }
                        }
                        Op::Call(callee) if self.passes_context_to_order(callee) => {
                            holders.extend((!holders.contains(&(callee, passed))).then_some((callee, passed)))
                        }
                        _ if self.is_test(goal) => soft.push((own, index)),
                        _ => return None,
                    }
                }
            }
        }
        let conflicts = |&(entry, slot, is_upper): &(usize, usize, bool)| {
            context.bounds.contains(&(entry, slot, !is_upper))
        };
        (!context.bounds.iter().any(conflicts)).then_some(context)
    }

    /// Whether no rule can tell a variable from other terms, but to relate it to itself or its upper bound.
    fn is_substitutable(&self, id: RelationId, variable: ConId) -> bool {
        let (program, grammar) = (&self.program, &self.calculus.grammar);
        let Some(order) = &program.relations[id].order else { return false };
        let has_only_sides = program.relations[id].sorts.len() == 2 + usize::from(order.context.is_some());
        let is_uniform = |own: ClauseId| {
            let clause = &program.clauses[own];
            let goals = || {
                let hard = stated_goals(clause)
                    .filter(|(at, _)| !program.declarative.context_conditions.contains(&(own, *at)));
                hard.map(|(_, goal)| goal)
            };
            let patterns = clause.head.iter().chain(goals().flat_map(|goal| &goal.arguments));
            if patterns.flat_map(Pattern::walk).any(|part| part.constructor() == Some(variable)) {
                return clause.relation == id
                    && is_rule_for_variable(clause, order, &goals().collect::<Vec<_>>());
            }
            let is_label = |pattern: &Pattern| {
                pattern.as_variable().is_some_and(|own| {
                    matches!(grammar.sorts[clause.variables[own].sort].kind, SortKind::Label)
                })
            };
            clause.variables.iter().all(|own| own.class.is_none())
                && goals().all(|goal| match goal.op {
                    Op::Call(callee) => callee == id || program.relations[callee].inputs.is_none(),
                    Op::Differ => goal.arguments.iter().all(is_label),
                    op => matches!(op, Op::Equal | Op::Distinct(Key::Slot(_))),
                })
        };
        has_only_sides && self.clauses_with_helpers(id).into_iter().all(is_uniform)
    }

    fn passes_context_to_order(&self, callee: RelationId) -> bool {
        let program = &self.program;
        let calls_order = |&own: &ClauseId| {
            let mut goals = program.clauses[own].goals.iter();
            goals.any(|goal| matches!(goal.op, Op::Call(inner) if program.relations[inner].order.is_some()))
        };
        program.relations[callee].order.is_some()
            || (program.relations[callee].inputs.is_none()
                && self.clauses_with_helpers(callee).iter().any(calls_order))
    }

    /// Whether a goal only says yes or no, and computes nothing for the others.
    pub(super) fn is_test(&self, goal: &Goal) -> bool {
        match goal.op {
            Op::Call(callee) if self.program.relations[callee].inputs.is_none() => {
                let mut clauses = self.clauses_with_helpers(callee).into_iter();
                clauses.all(|own| {
                    let is_inner = |goal: &Goal| matches!(goal.op, Op::Call(id) if self.program.relations[id].inputs.is_none());
                    self.program.clauses[own].goals.iter().all(|goal| is_inner(goal) || self.is_test(goal))
                })
            }
            _ => self.needs(goal) == all(goal.arguments.len()),
        }
    }
}

/// Whether a rule puts a variable below itself, below its bound, or below all that its bound is.
fn is_rule_for_variable(clause: &Clause, order: &Order, goals: &[&Goal]) -> bool {
    let (lower, upper) = (&clause.head[order.lower], &clause.head[order.upper]);
    let Pattern::Node(_, name) = lower else { return false };
    let finds = |goal: &&Goal| matches!(goal.op, Op::Lookup(_)) && goal.arguments[1..2] == name[..];
    let (lookups, others): (Vec<&Goal>, Vec<&Goal>) = goals.iter().copied().partition(finds);
    let is_bound = |term: &Pattern| matches!(lookups[..], [only] if only.arguments[2..] == [term.clone()]);
    match others[..] {
        [] => lower == upper || is_bound(upper),
        [only] if only.op == Op::Call(clause.relation) && upper.as_variable().is_some() => {
            is_bound(&only.arguments[order.lower])
                && differences(&clause.head, &only.arguments) == [order.lower]
        }
        _ => false,
    }
}

/// Whether a value from the context is used only as an upper bound, only as a lower one, or not
/// at all. `None` if it is used in any other way.
fn bound_direction(clause: &Clause, id: RelationId, order: &Order, value: VarId) -> Option<Option<bool>> {
    let uses = occurrences(&clause.head, value)
        + stated_goals(clause).map(|(_, goal)| occurrences(&goal.arguments, value)).sum::<usize>();
    let is_value = |pattern: &Pattern| pattern.as_variable() == Some(value);
    let stands = |in_head: usize, in_premise: usize| {
        is_value(&clause.head[in_head])
            || recursive_goals(clause).any(|(_, goal)| is_value(&goal.arguments[in_premise]))
    };
    match uses {
        1 => Some(None),
        2 if clause.relation == id && stands(order.upper, order.lower) => Some(Some(true)),
        2 if clause.relation == id && stands(order.lower, order.upper) => Some(Some(false)),
        _ => None,
    }
}
