//! Unknowns that are whole sides of comparisons. The other sides are their bounds.

use super::Options;
use super::composite::{Composite, Need};
use crate::logic::agenda::Role;
use crate::logic::alternatives::{Alternative, Alternatives};
use crate::logic::{CLOSURE, CONFIRMED, OPTIONAL, Task, Template};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::RelationId;
use smallvec::SmallVec;
use std::sync::Arc;

/// How many of an unknown's bounds are tried as its value.
const BOUNDS_TRIED: usize = 6;

/// What an order lets an intersection do.
#[derive(Default)]
pub(crate) struct Intersection {
    /// Whether it is below each of its parts. A term then has it just if it has each of them.
    pub are_recoverable: bool,
    /// The roots of the types that it can be below only by using several parts. `None` is any.
    combinations: Vec<Option<ConId>>,
}

impl Intersection {
    pub fn combine_into(&self, root: Option<ConId>) -> bool {
        self.combinations.iter().any(|own| own.is_none() || *own == root)
    }
}

impl Machine<'_> {
    /// The values for an unknown side: first its bounds, and then all that one bound allows.
    pub(in crate::logic) fn side_alternatives(&mut self, chosen: Task, unknown: Id) -> Alternatives {
        let mut bounds: SmallVec<[(Role, Task, Id); 8]> = SmallVec::new();
        for (task, role) in
            self.logic.agenda.uses(unknown).filter(|own| matches!(own.1, Role::Lower | Role::Upper))
        {
            let Some(order) = self.order_of(task) else { continue };
            let bound = self.argument(task, if role == Role::Lower { order.upper } else { order.lower });
            bounds.extend((!bound.is_unknown() || task == chosen).then_some((role, task, bound)));
        }
        bounds.sort_by_key(|&(role, ..)| role == Role::Lower);
        if self.logic.search.bound > 1 && !self.bounds_may_agree(&bounds) {
            return Alternatives::all([]);
        }
        let mut list: Vec<Alternative> = Vec::new();
        for (at, &(_, _, bound)) in bounds.iter().enumerate().take(BOUNDS_TRIED) {
            if !bounds[..at].iter().any(|earlier| self.is_same(earlier.2, bound)) {
                list.push(Alternative::Equal(unknown, bound));
            }
        }
        bounds.retain(|own| !own.2.is_unknown());
        let is_exhaustive = self.add_all_that_a_bound_allows(&bounds, &mut list).unwrap_or_else(|| {
            let (mut cases, is_exhaustive) = self.cases(unknown);
            let root = bounds.first().and_then(|own| self.store.constructor(own.2));
            cases.sort_by_key(|&case| self.store.constructor(case) != root);
            list.extend(cases.into_iter().map(|case| Alternative::Guess(chosen, unknown, case)));
            is_exhaustive
        });
        Alternatives { is_exhaustive, ..Alternatives::some(list) }
    }

    /// Returns whether the list is then exhaustive. `None` if no bound has rules for the purpose.
    fn add_all_that_a_bound_allows(
        &mut self,
        bounds: &[(Role, Task, Id)],
        list: &mut Vec<Alternative>,
    ) -> Option<bool> {
        let mut best: Option<(bool, Task, Options)> = None;
        for &(_, task, _) in bounds.iter().take(BOUNDS_TRIED) {
            let Some(order) =
                self.order_of(task).filter(|order| self.is(task, CLOSURE) && order.confluence.is_none())
            else {
                continue;
            };
            if let Some(is_exhaustive) = self.add_rewrites(task, order, list) {
                return Some(is_exhaustive);
            }
            let Some(options) = self
                .options(self.kind(task), order, &self.arguments(task))
                .filter(|options| options.is_complete)
            else {
                continue;
            };
            let is_endless =
                options.candidates.iter().any(|&at| !options.derived.rules[usize::from(at)].is_safe(true));
            if best.as_ref().is_none_or(|best| best.0 && !is_endless) {
                best = Some((is_endless, task, options));
            }
            if !is_endless {
                break;
            }
        }
        if let Some((_, task, options)) = best {
            list.extend(options.alternatives(task));
            return Some(true);
        }
        let &(_, stated, _) = bounds.iter().find(|own| !self.is(own.1, CLOSURE))?;
        let by_clauses = self.clause_alternatives(stated, self.kind(stated));
        list.extend(by_clauses.list);
        Some(by_clauses.is_exhaustive)
    }

    /// False if some lower bound is certainly not below some upper one.
    fn bounds_may_agree(&mut self, bounds: &[(Role, Task, Id)]) -> bool {
        let of_role = |role: Role| bounds.iter().filter(move |own| own.0 == role).take(BOUNDS_TRIED);
        of_role(Role::Upper).all(|&(_, below, _)| {
            of_role(Role::Lower).all(|&(_, above, upper)| {
                let (Some(order), mut arguments) = (self.order_of(below), self.arguments(below)) else {
                    return true;
                };
                let mut others = (0..arguments.len()).filter(|&at| at != order.lower && at != order.upper);
                if self.kind(below) != self.kind(above)
                    || !others.all(|at| self.is_same(arguments[at], self.argument(above, at)))
                {
                    return true;
                }
                arguments[order.upper] = upper;
                let (mark, outer_cut, next_name) =
                    (self.mark(), self.cut.take(), self.logic.search.next_name);
                self.post_comparison(self.kind(below), &arguments, OPTIONAL | CONFIRMED, 0);
                let may_agree = self.settle() || self.cut.is_some();
                self.undo(mark);
                (self.cut, self.logic.search.next_name) = (outer_cut, next_name);
                may_agree
            })
        })
    }

    pub(in crate::logic) fn parts_of_intersection(
        &mut self,
        id: RelationId,
        constructor: ConId,
    ) -> Arc<Intersection> {
        if let Some(known) = self.logic.derived.intersections.get(&(id, constructor)) {
            return known.clone();
        }
        let (mark, order) = (self.mark(), self.code.calculus.program.relations[id].order.as_ref());
        let whole = self.shell(constructor);
        let derived = order.and_then(|order| self.derived_rules(id, order.lower, whole, &mut Ids::new()));
        self.undo(mark);
        let Some(derived) = derived else {
            return Arc::new(Intersection { combinations: vec![None], ..Intersection::default() });
        };
        let (near, far, arity) =
            (derived.near, derived.far, self.code.calculus.grammar.constructors[constructor].slots.len());
        // Whether a rule's premises alone put this part of its near side below a term.
        let is_below = |rule: &Composite, part: &Template, term: &Template| {
            let mut goal = rule.head.clone();
            (goal[near], goal[far]) = (part.clone(), term.clone());
            rule.entails(self.code, id, &goal, true)
        };
        let is_projection = |rule: &Composite, slot: usize| {
            let hard: Vec<_> = rule.premises.iter().filter(|premise| premise.need != Need::Soft).collect();
            !rule.is_specialised
                && rule.head[far].as_variable().is_some()
                && hard.len() == 1
                && is_below(rule, &rule.head[near].children()[slot], &rule.head[far])
        };
        let uses_one_part = |rule: &Composite| {
            let parts = rule.head[near].children();
            let is_unused = |part: &Template| {
                part.as_variable()
                    .is_some_and(|own| rule.mentions(own).next().is_none() && !rule.head[far].mentions(own))
            };
            parts.iter().any(|part| is_below(rule, part, &rule.head[far])) || parts.iter().all(is_unused)
        };
        let combining =
            derived.rules.iter().filter(|rule| !uses_one_part(rule)).map(|rule| rule.head[far].constructor());
        let missing = derived
            .missing
            .constructors
            .iter()
            .copied()
            .map(Some)
            .chain(derived.missing.is_any.then_some(None));
        let found = Arc::new(Intersection {
            are_recoverable: (0..arity)
                .all(|slot| derived.rules.iter().any(|rule| is_projection(rule, slot))),
            combinations: combining.chain(missing).collect(),
        });
        self.logic.derived.intersections.entry((id, constructor)).or_insert(found).clone()
    }
}
