//! Comparisons such as `S <: T`, by any chain of an order's rules.
//!
//! A side whose root is known is taken apart by rules that `saturate` composes from the stated
//! ones, and that need no transitivity. Where the stated rules lack reflexivity or transitivity,
//! chains can relate more than they do. A no is then still a no, and a yes is confirmed afterwards.

mod bounds;
mod composite;
mod conversion;
mod elimination;
mod fieldwise;
mod ground;
mod links;
mod saturate;
mod shapes;

pub(super) use composite::Derived;
pub(super) use shapes::Cache;
pub(crate) use shapes::SharedCache;

use super::alternatives::{Alternative, Alternatives};
use super::{BY_LINKS, CLOSURE, CONFIRMED, FIELDWISE, FINITE, LITERAL, OPTIONAL, SOFT, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use composite::{Composite, Need};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::declarative::{BoundedContext, Order};
use counterlemma_rules::program::{Op, RelationId};
use smallvec::SmallVec;
use std::sync::Arc;

/// The derived rules that may apply to a comparison.
struct Options {
    derived: Arc<Derived>,
    candidates: SmallVec<[u16; 16]>,
    /// Whether every chain between its sides is an instance of one of them.
    is_complete: bool,
}

/// Whether equal sides meet a comparison with these flags.
fn is_reflexive(order: &Order, state: u32) -> bool {
    state & OPTIONAL != 0 || order.reflexivity.is_some() || order.is_implicit || !order.is_transitive()
}

impl<'c> Machine<'c> {
    pub(super) fn order_of(&self, task: Task) -> Option<&'c Order> {
        let Op::Call(relation) = self.op(task) else { return None };
        let order = self.code.calculus.program.relations[relation].order.as_ref()?;
        // Outside a chain, a transitive relation that is asked for answers is a call like any other.
        (self.is(task, CLOSURE) || !(order.is_transitive() || self.is(task, LITERAL))).then_some(order)
    }

    /// The flags of a task that asks for an order's rules as they stand.
    pub(super) fn state_as_stated(&self, id: RelationId) -> u32 {
        let order = self.code.calculus.program.relations[id].order.as_ref();
        if order.is_some_and(|order| order.is_partly_transitive) { LITERAL } else { 0 }
    }

    /// Posts a comparison by any chain, and a check by the stated rules if it needs one.
    pub(super) fn post_comparison(&mut self, id: RelationId, arguments: &[Id], mut state: u32, depth: u32) {
        let order = self.code.calculus.program.relations[id].order.as_ref();
        let mut arguments = Ids::from_slice(arguments);
        if let Some(order) = order.filter(|order| !order.is_transitive() && !self.logic.search.collecting) {
            if state & CONFIRMED == 0 && !self.logic.lenient {
                self.post_new(id, &arguments, SOFT | self.state_as_stated(id), depth);
            }
            state |= CONFIRMED;
            if let Some(context) = &order.context {
                arguments[context.position] = self.entries_read(context, arguments[context.position]);
            }
        }
        self.post_new(id, &arguments, state | CLOSURE, depth);
    }

    /// A context with only the entries that an order reads, so that more comparisons share one.
    fn entries_read(&mut self, context: &BoundedContext, whole: Id) -> Id {
        let (mut entries, mut rest, mut kept) = (SmallVec::<[Id; 16]>::new(), self.store.follow(whole), 0);
        let mut oldest = rest;
        while let Some(entry) =
            self.store.constructor(rest).filter(|&con| self.store.layout.shapes[con].is_entry)
        {
            let older = self.store.follow(self.store.child(rest, 0));
            if context.read.contains(&entry) {
                entries.push(rest);
            } else {
                (oldest, kept) = (older, entries.len());
            }
            rest = older;
        }
        entries[..kept].iter().rev().fold(oldest, |rest, &entry| {
            let mut children = self.store.children(entry);
            children[0] = rest;
            self.store.node(self.store.constructor(entry).unwrap_or_default(), &children)
        })
    }

    pub(super) fn settle_comparison(
        &mut self,
        task: Task,
        id: RelationId,
        order: &'c Order,
        arguments: &[Id],
    ) -> bool {
        let (sides, state) = ([arguments[order.lower], arguments[order.upper]], self.state(task));
        if is_reflexive(order, state) && self.is_same(sides[0], sides[1]) {
            self.count_rule(order.reflexivity);
            self.retire(task);
            return true;
        }
        if self.logic.search.collecting || self.is(task, BY_LINKS) {
            self.suspend(task, &sides.into_iter().filter(|side| side.is_unknown()).collect::<Ids>());
            return true;
        }
        if sides[0].is_unknown() && sides[1].is_unknown() {
            self.suspend(task, &sides);
            return true;
        }
        let is_open = sides.iter().any(|side| side.is_unknown());
        if !is_open && arguments.iter().all(|&argument| self.store.first_unknown(argument).is_none()) {
            let arguments: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
            self.retire(task);
            return self.decide_comparison(id, &arguments, state & (OPTIONAL | CONFIRMED));
        }
        if let Some(alive) = self.settle_conversion(task, order, arguments) {
            return alive;
        }
        if let Some(fieldwise) = self.fieldwise_pair(id, order, arguments) {
            if !self.is(task, FIELDWISE) {
                self.flag(task, FIELDWISE);
                sides.into_iter().for_each(|side| self.keep_labels_distinct(&fieldwise, side));
            }
            return self.settle_fields(task, &fieldwise, order, arguments);
        }
        // Against an unknown, a term with a sequence has many ways to go on, and can wait for it.
        let options = (!is_open || sides.iter().all(|&side| !self.has_structure(side)))
            .then(|| self.options(id, order, arguments));
        if let Some(options) = options.flatten().filter(|options| options.is_complete) {
            let may_be_equal = state & OPTIONAL != 0 && !is_reflexive(order, 0);
            match options.candidates[..] {
                [] if may_be_equal => return self.unify_sides(task, sides),
                [] => return false,
                [only] if !may_be_equal && options.derived.rules[only as usize].is_safe(is_open) => {
                    return self.apply_composite(task, &options.derived, only.into(), false);
                }
                _ if is_open || self.is(task, FINITE) => {}
                _ => self.flag(task, FINITE),
            }
        }
        if is_open {
            self.suspend(task, &sides.into_iter().filter(|side| side.is_unknown()).collect::<Ids>());
        } else {
            self.suspend_on_parts(task, &[sides[1], sides[0]]);
            if let Some(spine) = self.open_spine(id, order, arguments) {
                self.suspend(task, &[spine]);
            }
        }
        true
    }

    pub(super) fn unify_sides(&mut self, task: Task, [lower, upper]: [Id; 2]) -> bool {
        self.retire(task);
        self.unify(lower, upper)
    }

    /// The better of the two sides' rules. `None` if neither side has enough of a shape.
    fn options(&mut self, id: RelationId, order: &Order, arguments: &[Id]) -> Option<Options> {
        let mut best: Option<((bool, bool, usize), Options)> = None;
        for side in [order.lower, order.upper] {
            let (mut labels, far) = (Ids::new(), order.opposite(side));
            let Some(derived) = self.rules_for_side(id, order, side, arguments, &mut labels) else {
                continue;
            };
            let is_complete = derived.is_complete_for(self.store.constructor(arguments[far]));
            let (mut candidates, mut guesses) = (SmallVec::new(), false);
            for (at, rule) in derived.rules.iter().enumerate() {
                if self.may_match(&rule.head[far], arguments[far], &labels)
                    && (!rule.is_specialised || self.may_match(&rule.head[side], arguments[side], &labels))
                {
                    candidates.push(at as u16);
                    guesses |= rule.guesses;
                }
            }
            self.charge(derived.rules.len() as u64 / 64);
            let (rank, options) =
                ((!is_complete, guesses, candidates.len()), Options { derived, candidates, is_complete });
            if rank <= (false, false, 1) || (rank < (false, true, 0) && self.has_structure(arguments[side])) {
                return Some(options);
            }
            best = best.into_iter().chain([(rank, options)]).min_by_key(|found| found.0);
        }
        best.map(|found| found.1)
    }

    /// The rules for a record's own width are many, and are not needed where it is compared fieldwise.
    fn rules_for_side(
        &mut self,
        id: RelationId,
        order: &Order,
        side: usize,
        arguments: &[Id],
        labels: &mut Ids,
    ) -> Option<Arc<Derived>> {
        let (far, term) = (order.opposite(side), arguments[side]);
        let Some(fieldwise) = self.fieldwise(id, order, term) else {
            return self.derived_rules(id, side, term, labels);
        };
        let root = self.store.constructor(arguments[far])?;
        if fieldwise.wide == side && !fieldwise.other_roots.contains(&root) {
            return Some(fieldwise.no_rules.clone());
        }
        let is_covered = !self.has_structure(arguments[far])
            && self
                .derived_rules(id, far, arguments[far], labels)
                .is_some_and(|own| own.is_complete_for(self.store.constructor(term)));
        if is_covered { None } else { self.derived_rules(id, side, term, labels) }
    }

    /// The ways to go on with a comparison whose sides both have a root.
    pub(super) fn comparison_alternatives(&mut self, task: Task) -> Alternatives {
        let (id, arguments) = (self.kind(task), self.arguments(task));
        let Some(order) = self.order_of(task) else { return Alternatives::some([]) };
        let equal = is_reflexive(order, self.state(task))
            .then(|| Alternative::EqualSides(task, [arguments[order.lower], arguments[order.upper]]));
        if self.is(task, BY_LINKS) {
            return Alternatives::some(equal.into_iter().chain(self.link_alternatives(
                task,
                order,
                self.stage(task),
            )));
        }
        if let Some(fieldwise) = self.fieldwise_pair(id, order, &arguments) {
            return self.field_alternatives(&fieldwise, order, &arguments);
        }
        let options = order.confluence.is_none().then(|| self.options(id, order, &arguments)).flatten();
        let is_complete = options.as_ref().is_some_and(|options| options.is_complete);
        let mut list: Vec<Alternative> =
            equal.into_iter().filter(|_| !is_complete || !is_reflexive(order, 0)).collect();
        list.extend(options.iter().flat_map(|options| options.alternatives(task)));
        let is_exhaustive = is_complete || self.add_other_ways(task, order, &mut list);
        Alternatives { is_exhaustive, ..Alternatives::some(list) }
    }

    /// Unifies a derived rule's conclusion with a comparison.
    fn enter_composite(&mut self, rule: &Composite, arguments: &[Id]) -> Option<super::Frame> {
        let mut arguments = Ids::from_slice(arguments);
        if self.logic.search.works_under_binders {
            self.open_binders(&rule.head, &mut arguments);
        }
        let frame = self.frame(rule.variables);
        rule.head
            .iter()
            .zip(arguments)
            .all(|(template, argument)| self.unify_template(template, frame, argument))
            .then_some(frame)
    }

    fn count_stated(&mut self, rules: &[RuleId]) {
        rules.iter().filter(|_| !self.logic.lenient).for_each(|&used| self.hits[used] += 1);
    }

    /// `chosen` says that others could have applied.
    pub(super) fn apply_composite(&mut self, task: Task, derived: &Derived, at: usize, chosen: bool) -> bool {
        let (rule, arguments) = (&derived.rules[at], self.arguments(task));
        let may_grow = arguments[derived.far].is_unknown()
            && (rule.is_recursive || self.store.first_unknown(arguments[derived.near]).is_some());
        let depth = self.depth(task) + u32::from(chosen && (!rule.shrinks || may_grow));
        self.retire(task);
        self.post_composite(rule, &arguments, self.state(task) & CONFIRMED, depth)
    }

    fn post_composite(&mut self, rule: &Composite, arguments: &[Id], confirmed: u32, depth: u32) -> bool {
        let Some(frame) = self.enter_composite(rule, arguments) else { return false };
        self.count_stated(&rule.rules);
        for premise in &rule.premises {
            let arguments = self.instantiate_all(&premise.arguments, frame);
            match premise.need {
                Need::Condition => self.post_new(premise.kind, &arguments, 0, depth),
                Need::Chain => self.post_comparison(premise.kind, &arguments, confirmed, depth),
                Need::OptionalChain => {
                    self.post_comparison(premise.kind, &arguments, confirmed | OPTIONAL, depth)
                }
                Need::Soft if confirmed == 0 => self.post_new(premise.kind, &arguments, SOFT, depth),
                Need::Soft => {}
            }
        }
        true
    }
}

impl Options {
    fn alternatives(&self, task: Task) -> impl Iterator<Item = Alternative> {
        self.candidates.iter().map(move |&at| Alternative::Composite(task, self.derived.clone(), at.into()))
    }
}
