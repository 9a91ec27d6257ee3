//! Comparisons that the derived rules do not cover. These ways can find a chain, but seldom show
//! that there is none.

use super::shapes::MOST_FIELDS;
use crate::logic::alternatives::Alternative;
use crate::logic::coercions::REWRITES;
use crate::logic::{BY_LINKS, CLOSURE, CONFIRMED, OPTIONAL, STAGE, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::declarative::Order;
use counterlemma_rules::grammar::{CONS, Key, NIL};
use counterlemma_rules::program::{ClauseId, RelationId};

/// The longest chain of stated rules that is tried.
pub(super) const MOST_LINKS: u32 = 4;

impl Machine<'_> {
    /// Returns whether the list is then exhaustive.
    pub(super) fn add_other_ways(&mut self, task: Task, order: &Order, list: &mut Vec<Alternative>) -> bool {
        let (id, arguments) = (self.kind(task), self.arguments(task));
        if let Some(is_exhaustive) = self.add_rewrites(task, order, list) {
            return is_exhaustive;
        }
        match self.open_spine(id, order, &arguments).filter(|spine| spine.is_unknown()) {
            Some(spine)
                if self.code.calculus.grammar.sorts[self.store.sort_of_unknown(spine)]
                    .as_list()
                    .is_some() =>
            {
                let (sort, end) = (self.store.sort_of_unknown(spine), self.store.node(NIL, &[]));
                list.extend(
                    (0..=MOST_FIELDS)
                        .map(|length| Alternative::Equal(spine, self.sequence_shell(sort, length, end))),
                );
            }
            Some(element) => {
                list.extend(self.cases(element).0.into_iter().map(|case| Alternative::Equal(element, case)))
            }
            None => list.extend(self.link_alternatives(task, order, MOST_LINKS as usize - 1)),
        }
        false
    }

    /// Adds the terms that a ground side rewrites to. Returns whether the list is then exhaustive.
    pub(super) fn add_rewrites(
        &mut self,
        task: Task,
        order: &Order,
        list: &mut Vec<Alternative>,
    ) -> Option<bool> {
        let (rewriting, mut arguments) = (order.rewriting.as_ref()?, self.arguments(task));
        arguments.iter_mut().for_each(|argument| *argument = self.store.resolve(*argument));
        let [open] =
            (0..arguments.len()).filter(|&at| !self.store.is_ground(arguments[at])).collect::<Vec<_>>()[..]
        else {
            return None;
        };
        (open == order.upper || (open == order.lower && order.symmetry.is_some())).then_some(())?;
        let bound = self.logic.search.bound as usize;
        let reached = self.related_terms(
            self.kind(task),
            &arguments,
            arguments[order.opposite(open)],
            REWRITES * bound * bound,
        );
        self.logic.search.bounded |= !reached.is_all;
        list.extend(reached.rows.into_iter().map(|row| Alternative::Answer(task, 1 << open, row)));
        Some(rewriting.is_complete)
    }

    /// One stated rule, alone or with up to `more` after it.
    pub(super) fn link_alternatives(&mut self, task: Task, order: &Order, more: usize) -> Vec<Alternative> {
        let (arguments, more) = (self.arguments(task), if order.is_transitive() { more } else { 0 });
        let mut list: Vec<Alternative> = Vec::new();
        if more > 0 {
            list.extend(
                self.aligned_paths(arguments[order.lower], arguments[order.upper])
                    .into_iter()
                    .map(|path| Alternative::Path(task, path)),
            );
        }
        let links = || order.links.iter().chain(&order.symmetry).copied();
        list.extend(
            links()
                .filter(|&link| self.may_enter(link, &arguments))
                .map(|link| Alternative::Link(task, link, false)),
        );
        list.extend(links().filter(|_| more > 0).map(|link| Alternative::Link(task, link, true)));
        list
    }

    pub(in crate::logic) fn apply_link(&mut self, task: Task, link: ClauseId, has_more: bool) -> bool {
        let (id, mut arguments) = (self.kind(task), self.arguments(task));
        let Some(order) = self.order_of(task).filter(|_| has_more) else {
            return self.expand(task, link, true);
        };
        let (state, depth) = (CLOSURE | self.state(task) & CONFIRMED, self.depth(task));
        let more = if self.is(task, BY_LINKS) { self.stage(task) as u32 } else { MOST_LINKS - 1 };
        let middle = self.store.unknown(self.code.calculus.program.relations[id].sorts[order.upper]);
        let end = std::mem::replace(&mut arguments[order.upper], middle);
        let first = self.new_task(id, &arguments, &[], state, depth);
        (arguments[order.lower], arguments[order.upper]) = (middle, end);
        self.retire(task);
        self.post_new(id, &arguments, state | BY_LINKS | (more - 1) << STAGE, depth + 1);
        self.count_rule(order.transitivity);
        self.expand(first, link, true)
    }

    pub(in crate::logic) fn follow_path(&mut self, task: Task, terms: &[Id]) -> bool {
        let (Some(order), mut arguments) = (self.order_of(task), self.arguments(task)) else { return false };
        let state = CLOSURE | BY_LINKS | self.state(task) & CONFIRMED;
        self.retire(task);
        for (at, pair) in terms.windows(2).enumerate() {
            (arguments[order.lower], arguments[order.upper]) = (pair[0], pair[1]);
            // One hop at least must be taken, unless the task itself needs none.
            let is_optional =
                self.is(task, OPTIONAL) || at > 0 || !self.is_same(terms[0], terms[terms.len() - 1]);
            self.post_new(
                self.kind(task),
                &arguments,
                state | if is_optional { OPTIONAL } else { 0 },
                self.depth(task),
            );
        }
        true
    }

    /// Likely chains between two terms with keyed sequences, such as records too wide for derived
    /// rules: put the shared keys at one end of the longer, in the shorter's order, and drop the rest.
    pub(crate) fn aligned_paths(&mut self, lower: Id, upper: Id) -> Vec<Ids> {
        let (grammar, sides) =
            (&self.code.calculus.grammar, [lower, upper].map(|side| self.store.resolve(side)));
        let Some(constructor) =
            self.store.constructor(sides[0]).filter(|&own| self.store.constructor(sides[1]) == Some(own))
        else {
            return Vec::new();
        };
        let mut slots = grammar.constructors[constructor].slots.iter().enumerate();
        let Some((slot, key)) =
            slots.find_map(|(at, slot)| Some((at, grammar.sorts[slot.sort].as_list()?.distinct?)))
        else {
            return Vec::new();
        };
        let lists = sides.map(|side| self.store.elements(self.store.child(side, slot)).collect::<Vec<Id>>());
        let wide = usize::from(lists[1].len() > lists[0].len());
        let key_of = |element: Id| match key {
            Key::Slot(at) if element.is_node() => self.store.child(element, at),
            _ => element,
        };
        let twin = |&element: &Id| {
            lists[wide].iter().copied().find(|&own| self.is_same(key_of(own), key_of(element)))
        };
        let Some(shared) = lists[1 - wide].iter().map(twin).collect::<Option<Vec<Id>>>() else {
            return Vec::new();
        };
        let rest: Vec<Id> = lists[wide].iter().copied().filter(|element| !shared.contains(element)).collect();
        let mut with_elements = |elements: &[Id]| {
            let (end, mut children) = (self.store.node(NIL, &[]), self.store.children(sides[wide]));
            children[slot] =
                elements.iter().rev().fold(end, |rest, &element| self.store.node(CONS, &[element, rest]));
            self.store.node(constructor, &children)
        };
        let narrowed = with_elements(&shared);
        let mut path = |aligned: Vec<Id>| {
            let mut path =
                Ids::from_slice(&[sides[wide], with_elements(&aligned), narrowed, sides[1 - wide]]);
            if wide == 1 {
                path.reverse();
            }
            path
        };
        vec![path([&shared[..], &rest].concat()), path([&rest[..], &shared].concat())]
    }

    /// The order's clauses other than reflexivity, symmetry and transitivity.
    pub(crate) fn stated_steps(&self, relation: RelationId) -> Vec<ClauseId> {
        self.code.calculus.program.relations[relation]
            .order
            .iter()
            .flat_map(|order| order.links.clone())
            .collect()
    }

    /// Posts these clauses in a row, from one side of a comparison to the other. Returns the first
    /// term between them.
    pub(crate) fn post_chain(&mut self, id: RelationId, arguments: &[Id], chain: &[ClauseId]) -> Option<Id> {
        let relation = &self.code.calculus.program.relations[id];
        let (order, mut arguments) = (relation.order.as_ref()?, Ids::from_slice(arguments));
        let (end, mut first) = (arguments[order.upper], None);
        for (at, &clause) in chain.iter().enumerate() {
            arguments[order.upper] =
                if at + 1 == chain.len() { end } else { self.store.unknown(relation.sorts[order.upper]) };
            let link = self.new_task(id, &arguments, &[], CLOSURE, 0);
            self.expand(link, clause, true).then_some(())?;
            arguments[order.lower] = arguments[order.upper];
            first = first.or(Some(arguments[order.upper]));
        }
        first
    }
}
