//! The rules that keep their subject and change its type: subsumption, conversion, and the
//! introduction and elimination of intersections and quantifiers.

use super::{Builder, changed_argument, is_any, occurrences, orders, recursive_goals, stated_goals};
use crate::calculus::Calculus;
use crate::collection::Primitive;
use crate::declarative::{Coercion, Inclusion, Introduction, Move, Order, Subsumption, Treatment};
use crate::expr::Arithmetic;
use crate::grammar::SortKind;
use crate::program::{
    Clause, ClauseId, Goal, Op, Pattern, Program, RelationId, RelationKind, VarId, Variable, has,
};
use crate::term::Term;

/// Reads a clause as `J(.., a)  and  a R b  give  J(.., b)`, with any side conditions.
pub(super) fn subsumption(calculus: &Calculus, program: &Program, id: ClauseId) -> Option<Coercion> {
    let clause = &program.clauses[id];
    let matches_anything = clause.head.iter().flat_map(Pattern::walk).all(|part| match part {
        Pattern::Variable(own) => {
            clause.variables[*own].class.is_none() && occurrences(&clause.head, *own) == 1
        }
        Pattern::Node(con, _) => {
            let sort = &calculus.grammar.sorts[calculus.grammar.constructors[*con].sort];
            sort.constructors == [*con] && calculus.grammar.constructors[*con].binders == 0
        }
        Pattern::Literal(_) => false,
    });
    recursive_goals(clause).filter(|_| matches_anything).find_map(|(premise, goal)| {
        let (mut moves, mut inclusions) = (Vec::new(), Vec::new());
        let sides =
            goal.arguments.iter().flat_map(Pattern::walk).zip(clause.head.iter().flat_map(Pattern::walk));
        for (old, new) in
            sides.filter(|(old, new)| old.constructor().is_none() || old.constructor() != new.constructor())
        {
            let (before, after) = (old.as_variable()?, new.as_variable()?);
            if before != after {
                let is_new =
                    occurrences(&clause.head, before) == 0 && occurrences(&goal.arguments, before) == 1;
                (is_new && clause.variables[before].class.is_none()).then_some(())?;
                match comparison(program, clause, before, after) {
                    Some((comparison, order)) => moves.push(Move { before, after, comparison, order }),
                    None => inclusions.push(inclusion(calculus, clause, before, after)?),
                }
            }
        }
        let position = clause
            .head
            .iter()
            .position(|whole| matches!(moves[..], [only] if whole.as_variable() == Some(only.after)))
            .filter(|_| inclusions.is_empty());
        Some(Coercion { clause: id, premise, moves, inclusions, position })
            .filter(|own| own.changes().next().is_some())
    })
}

/// The goal that orders two variables by `⊆` or `<=`, or that adds anything at all to the first.
fn inclusion(calculus: &Calculus, clause: &Clause, before: VarId, after: VarId) -> Option<Inclusion> {
    let [old, new] = [before, after].map(Pattern::Variable);
    let is_anything = |addend: &Pattern, goal: &Goal| {
        let Some(own) = addend.as_variable().filter(|&own| own != before) else { return false };
        let is_natural = matches!(calculus.grammar.sorts[clause.variables[own].sort].kind, SortKind::Natural);
        let is_sign = |other: &Goal| {
            is_natural
                && other.op == Op::AtMost
                && other.arguments[0] == Pattern::Literal(Term::Int(0.into()))
        };
        let mut uses = stated_goals(clause).filter(|(_, other)| other.variables().any(|used| used == own));
        (is_natural || goal.op != Op::Arithmetic(Arithmetic::Add))
            && occurrences(&clause.head, own) == 0
            && uses.all(|(_, other)| std::ptr::eq(other, goal) || is_sign(other))
    };
    let compares = |goal: &Goal| match (goal.op, &goal.arguments[..]) {
        (Op::Primitive(Primitive::Subset, _) | Op::AtMost, sides) => {
            sides.contains(&old) && sides.contains(&new)
        }
        (Op::Primitive(Primitive::Union, _) | Op::Arithmetic(Arithmetic::Add), [a, b, whole]) => {
            *whole == new && ((*a == old && is_anything(b, goal)) || (*b == old && is_anything(a, goal)))
        }
        _ => false,
    };
    let (comparison, _) = stated_goals(clause).find(|(_, goal)| compares(goal))?;
    Some(Inclusion { before, after, comparison })
}

/// The goal that compares two variables, by another judgment that takes both or is transitive.
fn comparison(program: &Program, clause: &Clause, a: VarId, b: VarId) -> Option<(usize, RelationId)> {
    stated_goals(clause).find_map(|(index, goal)| {
        let Op::Call(id) = goal.op else { return None };
        let relation = &program.relations[id];
        let place = |variable| goal.arguments.iter().position(|own| own.as_variable() == Some(variable));
        let (inputs, sides) = (relation.inputs?, [place(a)?, place(b)?]);
        let is_transitive = relation
            .clauses
            .iter()
            .any(|&own| orders::transitivity(program, &program.clauses[own]).is_some());
        // The search for chains takes the least fixed point.
        let compares =
            (is_transitive || sides.iter().all(|&side| has(inputs, side))) && !relation.is_coinductive();
        (id != clause.relation && matches!(relation.kind, RelationKind::Judgment(_)) && compares)
            .then_some((index, id))
    })
}

/// Reads a clause as `J(.., a)  and  J(.., b)  give  J(.., a & b)`, and says which argument that is.
pub(super) fn introduction(program: &Program, id: ClauseId) -> Option<(usize, Introduction)> {
    let clause = &program.clauses[id];
    let (_, first) = recursive_goals(clause).next()?;
    let at = changed_argument(program, clause, first)?;
    let Pattern::Node(constructor, parts) = &clause.head[at] else { return None };
    let has_premise = |part: &Pattern| {
        let gives_part =
            |goal: &Goal| changed_argument(program, clause, goal) == Some(at) && goal.arguments[at] == *part;
        part.as_variable()
            .is_some_and(|own| clause.variables[own].class.is_none() && occurrences(&clause.head, own) == 1)
            && recursive_goals(clause).any(|(_, goal)| gives_part(goal))
    };
    let relation = &program.relations[clause.relation];
    let class = clause.variables[clause.head[relation.subject?].as_variable()?].class;
    let is_output = !has(relation.inputs?, at);
    (is_output
        && parts.len() > 1
        && stated_goals(clause).count() == parts.len()
        && parts.iter().all(has_premise))
    .then_some((at, Introduction { clause: id, constructor: *constructor, class }))
}

/// A rule with one premise about its subject, whatever that is, and the argument that it changes.
#[derive(Clone, Copy)]
pub(super) struct Retyping {
    pub clause: ClauseId,
    pub premise: usize,
    pub position: usize,
}

impl Builder<'_> {
    pub(super) fn find_coercions(&mut self, id: RelationId) {
        let (program, relation) = (&self.program, &self.program.relations[id]);
        let modulo = program.declarative.treatment(id).modulo.as_ref().map(|modulo| modulo.clause);
        let clauses: Vec<ClauseId> =
            relation.clauses.iter().copied().filter(|&own| Some(own) != modulo).collect();
        let mut stated: Vec<Coercion> = Vec::new();
        for coercion in clauses.iter().filter_map(|&own| subsumption(self.calculus, program, own)) {
            // Two rules that move one part could take turns, so applying each once is not enough.
            let parts = moved_parts(program, &coercion);
            if stated.iter().all(|other| moved_parts(program, other).iter().all(|part| !parts.contains(part)))
            {
                stated.push(coercion);
            }
        }
        self.program.relations[id].subsumption = stated.first().map(|first| Subsumption {
            clause: first.clause,
            premise: first.premise,
            comparison: first
                .moves
                .first()
                .map_or_else(|| first.inclusions[0].comparison, |own| own.comparison),
        });
        if !self.program.searches(id) {
            return;
        }
        let mut treatment = Treatment {
            replaced: stated.iter().map(|coercion| coercion.clause).collect(),
            coercions: stated,
            ..self.program.declarative.treatment(id).clone()
        };
        if treatment.coercions.len() <= 1 && treatment.coercions.iter().all(|only| only.position.is_some()) {
            self.add_retypings(id, &clauses, &mut treatment);
        }
        self.program.declarative.treatments[id] = treatment;
    }

    fn add_retypings(&mut self, id: RelationId, clauses: &[ClauseId], treatment: &mut Treatment) {
        let program = &self.program;
        let others = || clauses.iter().copied().filter(|own| !treatment.replaced.contains(own));
        let introduced = others().find_map(|own| introduction(program, own));
        let mut retypings: Vec<Retyping> = others().filter_map(|own| self.retyping(own)).collect();
        let stated = treatment.coercions.first().cloned();
        let position = (stated.as_ref().and_then(|only| only.position))
            .or(introduced.as_ref().map(|found| found.0))
            .or(retypings.first().map(|first| first.position));
        let Some(position) = position else { return };
        retypings.retain(|each| each.position == position);
        treatment.replaced.extend(retypings.iter().map(|each| each.clause));
        retypings.retain(|each| stated.as_ref().is_none_or(|stated| !self.follows_from(each, stated)));
        treatment.introduction = introduced.filter(|found| found.0 == position).map(|found| found.1);
        if treatment.introduction.is_none() {
            treatment.generalisations =
                self.generalisations(id, &retypings, stated.is_none()).unwrap_or_default();
        }
        treatment.replaced.extend(treatment.introduction.iter().map(|rule| rule.clause));
        treatment.replaced.extend(treatment.generalisations.iter().map(|rule| rule.clause));
        if !retypings.is_empty() || (stated.is_none() && treatment.introduction.is_some()) {
            treatment.coercions = vec![self.implicit_coercion(id, position, &retypings, stated.as_ref())];
        }
    }

    fn retyping(&self, id: ClauseId) -> Option<Retyping> {
        let (program, clause) = (&self.program, &self.program.clauses[id]);
        let subject = program.relations[clause.relation].subject?;
        let mut premises =
            recursive_goals(clause).filter(|(_, goal)| goal.arguments[subject] == clause.head[subject]);
        let (premise, goal) = premises.next().filter(|_| premises.next().is_none())?;
        let position = changed_argument(program, clause, goal)?;
        (is_any(clause, subject) && !super::polymorphism::quantifies(self.calculus, program, id))
            .then_some(Retyping { clause: id, premise, position })
    }

    /// Whether one rule of the order, with reflexivity, does what this does, as with `A & B <: A`.
    fn follows_from(&self, retyping: &Retyping, stated: &Coercion) -> bool {
        let (program, clause) = (&self.program, &self.program.clauses[retyping.clause]);
        let Some(order) = &program.relations[stated.moves[0].order].order else { return false };
        let ends =
            [&clause.goals[retyping.premise].arguments[retyping.position], &clause.head[retyping.position]];
        let gives_it = |link: &Clause| {
            let mut values = vec![None; link.variables.len()];
            let is_reflexive = |goal: &Goal, values: &[Option<&Pattern>]| {
                let [a, b] =
                    [order.lower, order.upper].map(|side| values[goal.arguments[side].as_variable()?]);
                a.is_some() && a == b
            };
            link.variables.iter().all(|variable| variable.class.is_none())
                && is_instance(&link.head[order.lower], ends[0], &mut values)
                && is_instance(&link.head[order.upper], ends[1], &mut values)
                && stated_goals(link)
                    .all(|(_, goal)| goal.op == Op::Call(link.relation) && is_reflexive(goal, &values))
        };
        order.reflexivity.is_some()
            && stated_goals(&program.clauses[stated.clause]).count() == 2
            && order.links.iter().any(|&link| gives_it(&program.clauses[link]))
    }

    /// Makes an order whose links are these rules, and subsumption along it. The links of a stated
    /// subsumption's own order join them, so that one chain can mix the two.
    fn implicit_coercion(
        &mut self,
        id: RelationId,
        position: usize,
        retypings: &[Retyping],
        stated: Option<&Coercion>,
    ) -> Coercion {
        let link = |source: ClauseId, premise: usize| {
            let mut link = self.program.clauses[source].clone();
            let before = link.goals.remove(premise).arguments.swap_remove(position);
            link.goals.retain(|goal| goal.op != Op::Guess);
            link.head.push(before);
            link
        };
        let mut links: Vec<(Clause, ClauseId)> =
            retypings.iter().map(|each| (link(each.clause, each.premise), each.clause)).collect();
        if let Some(stated) = stated {
            let (outer, compared) = (link(stated.clause, stated.premise), stated.moves[0].order);
            let comparison = &self.program.clauses[stated.clause].goals[stated.moves[0].comparison];
            let order = self.program.relations[compared].order.clone().unwrap_or_default();
            let inner = order.links.iter().chain(&order.symmetry);
            links.extend(inner.map(|&own| (inlined(&outer, comparison, &self.program.clauses[own]), own)));
        }
        let sorts = self.program.relations[id].sorts.clone();
        let is_used = |&at: &usize| {
            let uses = |link: &Clause| {
                let goals = link.goals.iter().flat_map(|goal| &goal.arguments);
                goals.flat_map(Pattern::variables).any(|own| link.head[at].as_variable() == Some(own))
            };
            at != position && links.iter().any(|link| uses(&link.0))
        };
        let places: Vec<usize> = (0..sorts.len()).filter(is_used).chain([sorts.len(), position]).collect();
        let widened = [&sorts[..], &[sorts[position]]].concat();
        let order = self.relation(RelationKind::Formula, places.iter().map(|&at| widened[at]).collect(), 0);
        let mut add_link = |(link, source): (Clause, ClauseId)| {
            let head = places.iter().map(|&at| link.head[at].clone()).collect();
            self.add_copy(Clause { relation: order, head, ..link }, source)
        };
        let links = links.into_iter().map(&mut add_link).collect();
        let (lower, upper) = (places.len() - 2, places.len() - 1);
        self.program.relations[order].order =
            Some(Order { lower, upper, is_implicit: true, links, ..Order::default() });

        let before = sorts.len();
        let call = |callee: RelationId, variables: Vec<VarId>| Goal {
            op: Op::Call(callee),
            arguments: variables.into_iter().map(Pattern::Variable).collect(),
            origin: None,
        };
        let premise = call(id, (0..before).map(|at| if at == position { before } else { at }).collect());
        let clause = Clause {
            relation: self.relation(RelationKind::Formula, sorts, 0),
            rule: None,
            variables: widened.into_iter().map(Variable::unnamed).collect(),
            head: (0..before).map(Pattern::Variable).collect(),
            goals: vec![premise, call(order, places)],
            guards: 0,
            assumptions: Vec::new(),
        };
        let clause = match stated {
            Some(stated) => self.add_copy(clause, stated.clause),
            None => {
                self.program.clauses.push(clause);
                self.program.clauses.len() - 1
            }
        };
        let moves = vec![Move { before, after: position, comparison: 1, order }];
        Coercion { clause, premise: 0, moves, inclusions: Vec::new(), position: Some(position) }
    }
}

/// Where in the conclusion a subsumption changes something, by a walk over its arguments.
fn moved_parts(program: &Program, coercion: &Coercion) -> Vec<(usize, usize)> {
    let head = &program.clauses[coercion.clause].head;
    let mut parts = Vec::new();
    for (at, whole) in head.iter().enumerate() {
        for (place, part) in whole.walk().enumerate() {
            if coercion.changes().any(|[_, after]| part.as_variable() == Some(after)) {
                // A whole argument overlaps each of its parts.
                let places = if place == 0 { 0..usize::from(u8::MAX) } else { place..place + 1 };
                parts.extend(places.map(|place| (at, place)));
            }
        }
    }
    parts
}

/// `outer` with the body of `inner` in place of the goal that calls it.
fn inlined(outer: &Clause, call: &Goal, inner: &Clause) -> Clause {
    let shift = |pattern: &Pattern| pattern.rename(&mut |variable| variable + outer.variables.len());
    let shifted =
        |goal: &Goal| Goal { arguments: goal.arguments.iter().map(shift).collect(), ..goal.clone() };
    let equation = |(given, taken): (&Pattern, &Pattern)| Goal {
        op: Op::Equal,
        arguments: vec![given.clone(), shift(taken)],
        origin: None,
    };
    let mut whole = outer.clone();
    whole.goals.retain(|goal| goal.op != call.op || goal.arguments != call.arguments);
    whole.goals.splice(0..0, call.arguments.iter().zip(&inner.head).map(equation));
    whole.goals.extend(stated_goals(inner).map(|(_, goal)| shifted(goal)));
    whole.assumptions.extend(inner.assumptions.iter().map(shifted));
    whole.variables.extend(inner.variables.iter().cloned());
    whole
}

/// Whether `special` is `general` with patterns for its variables, which go in `values`.
fn is_instance<'p>(general: &Pattern, special: &'p Pattern, values: &mut [Option<&'p Pattern>]) -> bool {
    match (general, special) {
        (Pattern::Variable(own), _) => *values[*own].get_or_insert(special) == special,
        (Pattern::Node(a, left), Pattern::Node(b, right)) => {
            a == b && left.iter().zip(right).all(|(general, special)| is_instance(general, special, values))
        }
        _ => general == special,
    }
}
