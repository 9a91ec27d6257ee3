//! Comparisons of ground terms. They have no effect on the rest, so one derivation is enough.

use super::composite::{Composite, Need};
use super::{Options, is_reflexive};
use crate::features::mix;
use crate::logic::search::LAST_RESORT;
use crate::logic::{BY_LINKS, CLOSURE, CONFIRMED, OPTIONAL, STAGE};
use crate::machine::{Exhausted, Machine, Truth};
use crate::store::{Id, Ids, descend};
use counterlemma_rules::declarative::Order;
use counterlemma_rules::deep;
use counterlemma_rules::program::RelationId;

impl<'c> Machine<'c> {
    /// A no leaves a cut unless it is certain.
    pub(super) fn decide_comparison(&mut self, id: RelationId, arguments: &[Id], state: u32) -> bool {
        let Some(order) = &self.code.calculus.program.relations[id].order else { return false };
        if self.differ_in_parts(order, arguments) {
            return false;
        }
        let (outer_cut, mark) = (self.cut.take(), self.mark());
        let as_stated =
            self.forward_mode(id, arguments).map(|(procedure, _)| self.decide(procedure, arguments));
        let holds = match as_stated {
            Some(Truth::Yes) => true,
            Some(Truth::No) if order.is_transitive() => false,
            _ => {
                self.cut = None;
                self.compare(id, order, arguments, state)
            }
        };
        self.undo(mark);
        self.cut = if holds { outer_cut } else { outer_cut.or(self.cut) };
        holds
    }

    fn compare(&mut self, id: RelationId, order: &'c Order, arguments: &[Id], state: u32) -> bool {
        if is_reflexive(order, state) && self.store.equal(arguments[order.lower], arguments[order.upper]) {
            self.count_rule(order.reflexivity);
            return true;
        }
        if !self.spend() || self.differ_in_parts(order, arguments) {
            return false;
        }
        if let Some(holds) = self.compare_normal_forms(order, arguments) {
            return holds;
        }
        if let Some(rewriting) = &order.rewriting {
            let holds = self.rewrite_path(id, arguments).is_some();
            return holds || (!rewriting.is_complete && self.compare_by_links(id, order, arguments, state));
        }
        if let Some(fieldwise) = self.fieldwise_pair(id, order, arguments) {
            let mut compare = |machine: &mut Self, values: &[Id]| {
                deep(|| machine.compare(id, order, values, state & CONFIRMED))
            };
            return self.compare_fields(&fieldwise, order, arguments, &mut compare);
        }
        let options = self.options(id, order, arguments);
        let ends = |options: &Options| {
            options.is_complete && options.rules().all(|rule| rule.shrinks && rule.is_plain)
        };
        if let Some(options) = options.as_ref().filter(|options| ends(options)) {
            return options.rules().any(|rule| self.holds_by(id, order, rule, arguments, state));
        }
        let is_same = |(other, known): &(RelationId, Ids)| {
            *other == id && known.iter().zip(arguments).all(|(&a, &b)| self.store.equal(a, b))
        };
        if self.logic.open_comparisons.iter().any(is_same) {
            return false;
        }
        self.charge(self.logic.open_comparisons.len() as u64 / 16);
        self.logic.open_comparisons.push((id, Ids::from_slice(arguments)));
        let holds = options
            .iter()
            .flat_map(Options::rules)
            .any(|rule| self.holds_by(id, order, rule, arguments, state))
            || (!options.is_some_and(|options| options.is_complete)
                && self.compare_by_links(id, order, arguments, state));
        self.logic.open_comparisons.pop();
        holds
    }

    /// Whether one side has a production or a label more often, where no chain can change that.
    fn differ_in_parts(&mut self, order: &Order, arguments: &[Id]) -> bool {
        if !(order.keeps_parts && order.transitivity.is_some()) {
            return false;
        }
        let sorts = &self.code.calculus.grammar.sorts;
        let [lower, upper] = [order.lower, order.upper].map(|side| {
            let (mut pending, mut sum) = (Ids::from_slice(&[arguments[side]]), 0_u32);
            while let Some(term) = pending.pop() {
                self.spend().then_some(())?;
                let term = self.store.follow(term);
                sum = sum.wrapping_add(match self.store.constructor(term) {
                    Some(form) => mix(0, form as u32).rotate_left(16),
                    // A bound name may be spelled in any way.
                    None if term.is_name() && !sorts[term.name_sort()].is_variable() => self.store.hash(term),
                    None => 0,
                });
                pending.extend(self.store.children(term));
            }
            Some(sum)
        });
        lower.zip(upper).is_some_and(|(lower, upper)| lower != upper)
    }

    fn holds_by(
        &mut self,
        id: RelationId,
        order: &'c Order,
        rule: &Composite,
        arguments: &[Id],
        state: u32,
    ) -> bool {
        let confirmed = state & CONFIRMED;
        if !rule.is_plain || !self.logic.search.works_under_binders {
            let search = |machine: &mut Self| {
                machine.search_from(
                    arguments,
                    |machine| machine.post_composite(rule, arguments, confirmed, 0),
                    &mut |_| true,
                )
            };
            return if rule.guesses { self.with_share_of_fuel(LAST_RESORT, search) } else { search(self) };
        }
        if self.stacks.depth > self.fuel.depth {
            self.give_up(Exhausted::Depth);
            return false;
        }
        let mark = self.mark();
        self.stacks.depth += 1;
        let holds = self.enter_composite(rule, arguments).is_some_and(|frame| {
            rule.premises.iter().all(|premise| {
                let mut arguments = self.instantiate_all(&premise.arguments, frame);
                arguments.iter_mut().for_each(|argument| *argument = self.store.resolve(*argument));
                let state = confirmed | if premise.need == Need::OptionalChain { OPTIONAL } else { 0 };
                descend(self.stacks.depth, || self.compare(id, order, &arguments, state))
            })
        });
        self.stacks.depth -= 1;
        self.undo(mark);
        if holds {
            self.count_stated(&rule.rules);
        }
        holds
    }

    /// The last resort, which can find a chain but never show that there is none.
    fn compare_by_links(&mut self, id: RelationId, order: &Order, arguments: &[Id], state: u32) -> bool {
        let post = |machine: &mut Self| {
            let more = super::links::MOST_LINKS - 1;
            machine.post_new(id, arguments, state | CLOSURE | BY_LINKS | more << STAGE, 0);
            true
        };
        let is_tried = !order.is_transitive() && !self.code.calculus.program.searches(id);
        let holds = !is_tried
            && !self.logic.lenient
            && self.with_share_of_fuel(2, |machine| machine.search_from(arguments, post, &mut |_| true));
        if !holds {
            self.give_up(Exhausted::Search);
        }
        holds
    }
}

impl Options {
    fn rules(&self) -> impl Iterator<Item = &Composite> {
        self.candidates.iter().map(|&at| &self.derived.rules[usize::from(at)])
    }
}
