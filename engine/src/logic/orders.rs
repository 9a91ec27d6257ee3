//! Solves goals such as `S <: T` whose rules include transitivity, or that subsumption guesses.
//!
//! Subsumption is applied exactly once to each goal, which loses nothing when the order is
//! reflexive and transitive. What is left is a set of orderings between partly unknown terms.
//! An unknown with a single bound on one side is that bound. Otherwise a known side is taken
//! apart by the rules that `saturate` derives, which need no transitivity.
//!
//! Where the rules do not state reflexivity or transitivity, this solves for their closure. A no
//! is then still a no, and a yes is confirmed against the rules as they stand.

use super::saturate::Derived;
use super::search::Finish;
use super::{CLOSURE, CONFIRM, Task};
use crate::machine::{Exhausted, Machine, Truth};
use crate::store::{Id, Ids};
use counterlemma_rules::program::{Op, Order, RelationId};
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// The orderings that an unknown is a whole side of.
#[derive(Default)]
struct Bounds {
    below: Vec<Id>,
    above: Vec<Id>,
    /// Whether it also stands inside a term, or in any other goal.
    entangled: bool,
}

impl<'c> Machine<'c> {
    fn order_of(&self, task: Task) -> Option<(RelationId, &'c Order)> {
        let Op::Call(relation) = self.op(task) else { return None };
        Some((relation, self.code.calculus.program.relations[relation].order.as_ref()?))
    }

    pub(super) fn is_ordering(&self, task: Task) -> bool {
        !self.logic.search.literal
            && self
                .order_of(task)
                .is_some_and(|(_, order)| order.transitivity.is_some() || self.is(task, CLOSURE))
    }

    /// If the task will be solved for a closure that the rules do not state, posts its check.
    pub(super) fn confirm_later(&mut self, task: Task) {
        let Some((relation, order)) = self.order_of(task).filter(|_| self.is_ordering(task)) else { return };
        if (order.reflexivity.is_none() || order.transitivity.is_none()) && !self.logic.lenient {
            let check = self.call_task(relation, &self.arguments(task));
            self.flag(check, CONFIRM | if self.is(task, CLOSURE) { CLOSURE } else { 0 });
            self.post(check);
            self.flag(task, CLOSURE);
        }
    }

    pub(super) fn confirm(&mut self) -> bool {
        for check in self.waiting().collect::<Vec<Task>>() {
            let Some((relation, order)) = self.order_of(check) else { continue };
            self.fill_least(&self.arguments(check));
            let arguments: Ids =
                self.arguments(check).into_iter().map(|argument| self.store.resolve(argument)).collect();
            // Subsumption between equal terms can simply be left out.
            let needless =
                self.is(check, CLOSURE) && self.store.equal(arguments[order.lower], arguments[order.upper]);
            if !needless && !self.search_call(relation, &arguments, true, &mut |_| true) {
                self.give_up(Exhausted::Search);
                return false;
            }
        }
        true
    }

    pub(super) fn settle_ordering(&mut self, task: Task, relation: RelationId, arguments: &[Id]) -> bool {
        let Some((_, order)) = self.order_of(task) else { return false };
        let (lower, upper) = (arguments[order.lower], arguments[order.upper]);
        let open: Ids = arguments.iter().filter_map(|&argument| self.store.first_unknown(argument)).collect();
        if lower == upper
            || (self.store.is_ground(lower) && self.store.is_ground(upper) && self.store.equal(lower, upper))
        {
            self.count_rule(order.reflexivity);
            self.retire(task);
            return true;
        }
        if !open.is_empty() || self.logic.search.collecting {
            self.suspend(task, &open);
            return true;
        }
        // A ground ordering has no effect on the rest, so one derivation of it is enough.
        let arguments: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
        let is_same = |(other, known): &(RelationId, Ids)| {
            *other == relation && known.iter().zip(&arguments).all(|(&a, &b)| self.store.equal(a, b))
        };
        if self.logic.open_orderings.iter().any(is_same) {
            return false;
        }
        let outer_cut = self.cut.take();
        let post = |machine: &mut Self| {
            let copy = machine.call_task(relation, &arguments);
            machine.flag(copy, CLOSURE);
            machine.suspend(copy, &[]);
            true
        };
        self.logic.open_orderings.push((relation, arguments.clone()));
        let holds = self.holds_as_stated(relation, &arguments) || self.search_from(post, &mut |_| true);
        self.logic.open_orderings.pop();
        self.cut = if holds { outer_cut } else { outer_cut.or(self.cut) };
        self.retire(task);
        holds
    }

    /// Whether rules that need no search derive a ground ordering.
    fn holds_as_stated(&mut self, relation: RelationId, arguments: &[Id]) -> bool {
        let mode = self.forward_mode(relation, arguments);
        mode.is_some_and(|(procedure, _)| self.decide(procedure, arguments) == Truth::Yes)
    }

    fn count_rule(&mut self, clause: Option<usize>) {
        if let Some(rule) = clause.and_then(|clause| self.code.calculus.program.clauses[clause].rule) {
            self.hits[rule] += 1;
        }
    }

    /// Takes the best step on the waiting orderings. `None` leaves the turn to another goal.
    pub(super) fn advance_orderings(
        &mut self,
        tasks: &[Task],
        can_guess: bool,
        finish: Finish<'_, 'c>,
    ) -> Option<bool> {
        let first = *tasks.first()?;
        let mut best: Option<(u8, Task, Arc<Derived>)> = None;
        for &task in tasks {
            let ((relation, order), arguments) = (self.order_of(task)?, self.arguments(task));
            let both_known = !arguments[order.lower].is_unknown() && !arguments[order.upper].is_unknown();
            for side in [order.lower, order.upper] {
                let Some(derived) = self.derived_rules(relation, side, &arguments) else { continue };
                let rank = u8::from(!both_known) + 2 * u8::from(!derived.complete);
                if rank == 0 {
                    return Some(self.take_apart(task, &derived, finish));
                }
                if best.as_ref().is_none_or(|best| rank < best.0) {
                    best = Some((rank, task, derived));
                }
            }
        }
        if self.eliminate(tasks, false) {
            return Some(self.attempt(finish, |_| true));
        }
        match best {
            Some((_, task, derived)) => Some(self.take_apart(task, &derived, finish)),
            None if can_guess => None,
            None => {
                let ((_, order), arguments) = (self.order_of(first)?, self.arguments(first));
                let stopped = self.attempt(finish, |machine| {
                    machine.unify(arguments[order.lower], arguments[order.upper]) && machine.close(first)
                });
                Some(stopped || self.by_stated_rules(first, finish))
            }
        }
    }

    fn close(&mut self, task: Task) -> bool {
        self.retire(task);
        true
    }

    fn take_apart(&mut self, task: Task, derived: &Derived, finish: Finish<'_, 'c>) -> bool {
        let Some((relation, order)) = self.order_of(task) else { return false };
        let arguments = self.arguments(task);
        let (lower, upper) = (arguments[order.lower], arguments[order.upper]);
        // The bound itself is the answer that a reader expects first.
        if (lower.is_unknown() || upper.is_unknown())
            && self.attempt(finish, |machine| machine.unify(lower, upper) && machine.close(task))
        {
            return true;
        }
        // Without transitivity, composed rules serve only to show a no, and for that they must be all.
        for rule in derived.rules.iter().filter(|_| derived.complete || order.transitivity.is_some()) {
            if !rule
                .head
                .iter()
                .zip(&arguments)
                .all(|(template, &argument)| self.may_unify(template, argument))
            {
                continue;
            }
            let apply = |machine: &mut Self| {
                let frame = machine.frame(rule.variables);
                if !rule
                    .head
                    .iter()
                    .zip(&arguments)
                    .all(|(template, &argument)| machine.unify_template(template, frame, argument))
                {
                    return false;
                }
                rule.chain.iter().for_each(|&clause| machine.count_rule(Some(clause)));
                rule.helpers.iter().for_each(|&helper| machine.hits[helper] += 1);
                machine.count_rule(order.transitivity.filter(|_| rule.chain.len() > 1));
                for premise in &rule.premises {
                    let arguments = machine.instantiate_all(premise, frame);
                    let child = machine.call_task(relation, &arguments);
                    machine.set_depth(child, machine.depth(task));
                    machine.flag(child, CLOSURE);
                    machine.post(child);
                }
                machine.close(task)
            };
            if self.attempt(finish, apply) {
                return true;
            }
        }
        !derived.complete && self.by_stated_rules(task, finish)
    }

    /// The last resort: chains of the stated rules, as long as the depth bound allows.
    fn by_stated_rules(&mut self, task: Task, finish: Finish<'_, 'c>) -> bool {
        let Some((relation, order)) = self.order_of(task) else { return false };
        if self.is_too_deep(task) {
            return false;
        }
        let limit = if order.transitivity.is_some() { 4 } else { 1 };
        let longest = self.logic.search.bound.min(limit);
        let stopped = (1..=longest).any(|length| self.by_chain(task, relation, length as usize, finish));
        if !stopped {
            self.logic.search.bounded |= longest < limit;
            self.give_up(Exhausted::Search);
        }
        stopped
    }

    /// Solves an ordering by exactly `length` stated rules in a row.
    pub(super) fn by_chain(
        &mut self,
        task: Task,
        relation: RelationId,
        length: usize,
        finish: Finish<'_, 'c>,
    ) -> bool {
        let clauses = self.stated_steps(relation);
        let choices = clauses.len().saturating_pow(length as u32);
        (0..choices.min(5000)).any(|choice| {
            let chain: Vec<usize> = (0..length as u32)
                .map(|place| clauses[choice / clauses.len().pow(place) % clauses.len()])
                .collect();
            chain.windows(2).all(|pair| pair[0] != pair[1])
                && self.attempt(finish, |machine| machine.post_chain(task, &chain).is_some())
        })
    }

    /// The order's clauses other than reflexivity and transitivity.
    pub(crate) fn stated_steps(&self, relation: RelationId) -> Vec<usize> {
        let relation = &self.code.calculus.program.relations[relation];
        let structural = relation
            .order
            .iter()
            .flat_map(|order| [order.reflexivity, order.transitivity])
            .flatten()
            .collect::<Vec<_>>();
        relation.clauses.iter().copied().filter(|clause| !structural.contains(clause)).collect()
    }

    /// Replaces an ordering by these clauses in a row. Returns the terms between them.
    pub(crate) fn post_chain(&mut self, task: Task, chain: &[usize]) -> Option<Ids> {
        let ((relation, order), mut arguments) = (self.order_of(task)?, self.arguments(task));
        let (end, mut between) = (arguments[order.upper], Ids::new());
        self.retire(task);
        for (at, &clause) in chain.iter().enumerate() {
            let sort = self.code.calculus.program.relations[relation].sorts[order.upper];
            arguments[order.upper] = if at + 1 == chain.len() { end } else { self.store.unknown(sort) };
            let link = self.call_task(relation, &arguments);
            self.set_depth(link, self.depth(task));
            self.flag(link, CLOSURE);
            self.expand(link, clause, true).then_some(())?;
            arguments[order.lower] = arguments[order.upper];
            between.push(arguments[order.upper]);
        }
        Some(between)
    }

    /// Binds unknowns to their only bound. Returns whether it bound any.
    pub(super) fn eliminate(&mut self, tasks: &[Task], only_orderings: bool) -> bool {
        let mut bounds: FxHashMap<Id, Bounds> = FxHashMap::default();
        let mut candidates = Vec::new();
        let mut inside = self.logic.search.protected.to_vec();
        for task in self
            .waiting()
            .filter(|&task| !self.is(task, CONFIRM) && (!only_orderings || tasks.contains(&task)))
        {
            let order = self.order_of(task).filter(|_| self.is_ordering(task)).map(|found| found.1);
            let arguments = self.arguments(task);
            for (at, &argument) in arguments.iter().enumerate() {
                match order.filter(|_| argument.is_unknown()) {
                    Some(order) if at == order.lower => {
                        bounds.entry(argument).or_default().above.push(arguments[order.upper])
                    }
                    Some(order) if at == order.upper => {
                        bounds.entry(argument).or_default().below.push(arguments[order.lower])
                    }
                    _ => inside.push(argument),
                }
                candidates.extend(argument.is_unknown().then_some(argument));
            }
        }
        for term in inside {
            self.store.each_unknown(term, &mut |unknown| bounds.entry(unknown).or_default().entangled = true);
        }
        // Binding one unknown changes the bounds of its neighbours, which must wait a round.
        let mut touched: Vec<Id> = Vec::new();
        for unknown in candidates {
            let Some(own) = bounds.get(&unknown).filter(|own| !own.entangled && !touched.contains(&unknown))
            else {
                continue;
            };
            let (([bound], _) | (_, [bound])) = (&own.below[..], &own.above[..]) else { continue };
            if self.unify(unknown, *bound) {
                touched.extend(own.below.iter().chain(&own.above).chain([&unknown]));
            }
        }
        !touched.is_empty()
    }
}
