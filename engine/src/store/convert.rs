//! Between the arena and plain trees, and whether a term is one that the grammar allows.

use super::{Id, Ids, Store, ids};
use counterlemma_rules::grammar::{CONS, ConId, Grammar, Key, Role, SortId, SortKind};
use counterlemma_rules::string::ALPHABET;
use counterlemma_rules::{Term, deep};
use num_bigint::Sign;
use rustc_hash::FxHashMap;
use std::sync::Arc;

/// Names that `Sort::spell` does not give are numbered from here.
const FIRST_INTERNED: usize = 1 << 17;

#[derive(Debug, Clone, Default)]
pub(super) struct Names {
    indices: FxHashMap<Arc<str>, usize>,
    texts: Vec<Arc<str>>,
}

/// The common names, variables and numerals as trees, which every export can share.
#[derive(Default)]
pub(crate) struct Leaves(FxHashMap<(Option<ConId>, Id), Term>);

impl Store {
    /// `Term::Text` has no meaning here, and becomes `Id::NONE`.
    pub fn import(&mut self, grammar: &Grammar, term: &Term) -> Id {
        self.import_shared(grammar, term, &mut FxHashMap::default())
    }

    fn import_shared(
        &mut self,
        grammar: &Grammar,
        term: &Term,
        closures: &mut FxHashMap<*const Term, Id>,
    ) -> Id {
        match term {
            Term::Node(constructor, children) => {
                let shared = self.layout.shapes[*constructor].is_closure.then(|| children.as_ptr());
                if let Some(&known) = shared.and_then(|address| closures.get(&address)) {
                    return known;
                }
                let children =
                    deep(|| ids(children.len(), |at| self.import_shared(grammar, &children[at], closures)));
                let node = self.node(*constructor, &children);
                closures.extend(shared.map(|address| (address, node)));
                node
            }
            Term::Int(value) => self.big_number(value.clone()),
            Term::Name(sort, text) => {
                let Names { indices, texts } = &mut self.names;
                let index = grammar.sorts[*sort].index_of(text).unwrap_or_else(|| {
                    *indices.entry(text.clone()).or_insert_with(|| {
                        texts.push(text.clone());
                        FIRST_INTERNED + texts.len() - 1
                    })
                });
                Id::name(*sort, index)
            }
            Term::Text(_) => Id::NONE,
        }
    }

    /// An unknown becomes the name of its sort, as text.
    pub(crate) fn export(&self, grammar: &Grammar, id: Id, leaves: &mut Leaves) -> Term {
        self.export_shared(grammar, id, &mut FxHashMap::default(), leaves)
    }

    fn export_shared(
        &self,
        grammar: &Grammar,
        id: Id,
        shared: &mut FxHashMap<Id, Term>,
        leaves: &mut Leaves,
    ) -> Term {
        let id = self.follow(id);
        let is_common = |id: Id| {
            (id.is_name() && id.name_index() < 64)
                || id.small_number().is_some_and(|number| number.abs() < 128)
        };
        let key = match self.arity(id) {
            0 if id.is_name() && is_common(id) => (None, id),
            1 if is_common(self.child(id, 0)) => (self.constructor(id), self.child(id, 0)),
            _ => return self.export_afresh(grammar, id, shared, leaves),
        };
        leaves.0.get(&key).cloned().unwrap_or_else(|| {
            let leaf = self.export_afresh(grammar, id, shared, leaves);
            leaves.0.insert(key, leaf.clone());
            leaf
        })
    }

    fn export_afresh(
        &self,
        grammar: &Grammar,
        id: Id,
        shared: &mut FxHashMap<Id, Term>,
        leaves: &mut Leaves,
    ) -> Term {
        if id.is_unknown() {
            let sort = &grammar.sorts[self.sort_of_unknown(id)];
            return Term::text(if sort.as_list().is_some() { "..." } else { "_" });
        }
        if id.is_name() {
            let interned =
                id.name_index().checked_sub(FIRST_INTERNED).and_then(|at| self.names.texts.get(at));
            let text = interned
                .cloned()
                .unwrap_or_else(|| grammar.sorts[id.name_sort()].spell(id.name_index()).into());
            return Term::Name(id.name_sort(), text);
        }
        let Some(constructor) = self.constructor(id) else {
            return Term::Int(self.as_number(id).unwrap_or_default());
        };
        if let Some(known) = shared.get(&id) {
            return known.clone();
        }
        let term = deep(|| {
            Term::node(
                constructor,
                (0..self.arity(id))
                    .map(|slot| self.export_shared(grammar, self.child(id, slot), shared, leaves)),
            )
        });
        if self.layout.shapes[constructor].is_closure || (self.is_ground(id) && self.size(id) > 64) {
            shared.insert(id, term.clone());
        }
        term
    }

    /// The text of a ground string.
    pub(crate) fn text(&self, string: Id) -> String {
        let character = |name: Id| match name.name_index().checked_sub(FIRST_INTERNED) {
            Some(at) => &self.names.texts[at][..],
            None => ALPHABET.get(name.name_index()..=name.name_index()).unwrap_or(""),
        };
        self.elements(self.child(string, 0)).map(character).collect()
    }

    /// A term of sort `from` as one of sort `to`, if it is only an injection of one.
    pub fn narrow(&self, grammar: &Grammar, mut term: Id, mut from: SortId, to: SortId) -> Option<Id> {
        while from != to {
            let con = self
                .constructor(term)
                .map(|con| &grammar.constructors[con])
                .filter(|con| con.role == Role::Injection)?;
            (term, from) = (self.child(term, 0), con.slots[0].sort);
        }
        Some(term)
    }

    /// Whether a ground term keeps what its productions promise: distinct labels, sequences
    /// that are not empty, slots of a subsort, and numbers that are not negative.
    #[inline]
    pub fn is_well_formed(&self, grammar: &Grammar, sort: SortId, term: Id) -> bool {
        let is_plain = match grammar.sorts[sort].kind {
            SortKind::Natural | SortKind::List(_) => false,
            _ => !term.is_node() || !self.makes_promises(term),
        };
        is_plain || self.keeps_promises(grammar, sort, term)
    }

    fn keeps_promises(&self, grammar: &Grammar, sort: SortId, term: Id) -> bool {
        let in_class = |term: Id, class: Option<usize>| {
            class.is_none_or(|class| self.classes(term) >> grammar.classes[class].bit & 1 == 1)
        };
        match &grammar.sorts[sort].kind {
            SortKind::Natural => self.as_number(term).is_some_and(|number| number.sign() != Sign::Minus),
            SortKind::List(list) => {
                let fits = |element: Id| {
                    in_class(element, list.element.class)
                        && self.is_well_formed(grammar, list.element.sort, element)
                };
                (!list.nonempty || self.constructor(term) == Some(CONS))
                    && list.distinct.is_none_or(|key| matches!(self.distinct(term, key), Ok(true)))
                    && self.elements(term).all(fits)
            }
            _ => self.constructor(term).is_none_or(|constructor| {
                let slots = grammar.constructors[constructor].slots.iter().zip(self.each_child(term));
                let fits = |(slot, child): (&counterlemma_rules::grammar::Slot, Id)| {
                    in_class(child, slot.class) && self.is_well_formed(grammar, slot.sort, child)
                };
                super::descend(self.size(term), || slots.into_iter().all(fits))
            }),
        }
    }

    /// Whether a sequence's keys differ. If that is still open, the unknowns that decide it.
    pub fn distinct(&self, list: Id, key: Key) -> Result<bool, Ids> {
        let key_of = |cell: Id| match (key, self.follow(self.child(cell, 0))) {
            (Key::Slot(slot), element) if element.is_node() => self.follow(self.child(element, slot)),
            (_, element) => element,
        };
        let (first, mut open) = (self.follow(list), Ids::new());
        // A bit for each key so far, by its hash. Only keys that share one need comparing.
        let (mut rest, mut count, mut seen) = (first, 0, 0_u64);
        while self.constructor(rest) == Some(CONS) {
            let own = key_of(rest);
            let bit = own.key_bit();
            if seen & bit != 0 {
                let is_tree = own.is_node() && self.is_ground(own);
                let cells =
                    std::iter::successors(Some(first), |&cell| Some(self.follow(self.child(cell, 1))));
                let is_same =
                    |other: Id| other == own || (is_tree && self.is_ground(other) && self.equal(own, other));
                if cells.take(count).map(key_of).any(is_same) {
                    return Ok(false);
                }
            }
            if let Some(unknown) = self.first_unknown(own) {
                open.push(unknown);
            }
            (rest, count, seen) = (self.follow(self.child(rest, 1)), count + 1, seen | bit);
        }
        if rest.is_unknown() {
            open.push(rest);
        } else if count < 2 || open.is_empty() {
            return Ok(true);
        }
        Err(open)
    }
}
