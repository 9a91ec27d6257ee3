//! The shape of a term is its root with the sequences directly under it, such as a record of three
//! fields. Derived rules depend on the shape alone, so they are kept, and shared between threads.

use super::composite::{Derived, Missing};
use crate::machine::{Exhausted, Fuel, Machine};
use crate::store::{Id, Ids};
use counterlemma_rules::declarative::Order;
use counterlemma_rules::grammar::{CONS, ConId, Grammar, Key, Role, SortId};
use counterlemma_rules::program::RelationId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;
use std::sync::{Arc, Mutex, PoisonError};

/// Width, depth and permutation on five fields give 326 rules, and on six 1,957.
pub(super) const MOST_FIELDS: usize = 5;
/// The fuel for the rules of a shape with no fields, and the factor for each field.
const CALLS: u64 = 30_000;
const CALLS_FACTOR: u64 = 3;

/// Constructors, parents first. A name or a number has none.
pub(super) type Shape = SmallVec<[u16; 14]>;

type ShapeKey = (RelationId, usize, Shape);

#[derive(Default)]
pub(crate) struct Cache {
    rules: FxHashMap<ShapeKey, Arc<Derived>>,
    pub(super) fieldwise: FxHashMap<(RelationId, ConId), Option<Arc<super::fieldwise::Fieldwise>>>,
    pub(super) intersections: FxHashMap<(RelationId, ConId), Arc<super::bounds::Intersection>>,
}

/// What the machines of one calculus have derived between them.
#[derive(Default)]
pub(crate) struct SharedCache(Mutex<FxHashMap<ShapeKey, Arc<Derived>>>);

impl std::fmt::Debug for SharedCache {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("SharedCache")
    }
}

/// Whether a slot of this sort is part of its parent's shape.
fn is_structure(grammar: &Grammar, sort: SortId) -> bool {
    let first = grammar.sorts[sort].constructors.first().map(|&con| grammar.constructors[con].role);
    grammar.sorts[sort].as_list().is_some() || first == Some(Role::Element)
}

/// Where a walk over a shape stands.
#[derive(Clone, Copy)]
struct Place {
    sort: SortId,
    is_root: bool,
    /// The key of the sequence that this is an element of, or `Key::Element` at the key itself.
    key: Option<Key>,
}

impl Place {
    fn root(sort: SortId) -> Place {
        Place { sort, is_root: true, key: None }
    }

    fn child(self, grammar: &Grammar, constructor: ConId, slot: usize) -> Place {
        let key = match grammar.sorts[self.sort].as_list() {
            Some(list) => list.distinct.filter(|_| slot == 0),
            None => (self.key == Some(Key::Slot(slot))).then_some(Key::Element),
        };
        Place { sort: grammar.sort_of_child(self.sort, constructor, slot), is_root: false, key }
    }

    fn is_in_shape(self, grammar: &Grammar) -> bool {
        let sort = &grammar.sorts[self.sort];
        (self.is_root && !sort.is_name() && !sort.is_number()) || is_structure(grammar, self.sort)
    }

    /// Whether it holds a name that differs from the others in its sequence.
    fn is_label(self, grammar: &Grammar) -> bool {
        self.key == Some(Key::Element) && grammar.sorts[self.sort].is_name()
    }
}

impl Machine<'_> {
    /// The rules for the shape of one side, if that is known. `labels` gets the term's.
    pub(super) fn derived_rules(
        &mut self,
        id: RelationId,
        side: usize,
        term: Id,
        labels: &mut Ids,
    ) -> Option<Arc<Derived>> {
        let (code, mut shape) = (self.code, Shape::new());
        let relation = &code.calculus.program.relations[id];
        (!term.is_unknown() && !self.logic.is_deriving).then_some(())?;
        self.outline(term, Place::root(relation.sorts[side]), &mut shape, labels).ok()?;
        let key = (id, side, shape);
        if let Some(known) = self.logic.derived.rules.get(&key) {
            return Some(known.clone());
        }
        let shared = || code.derived.0.lock().unwrap_or_else(PoisonError::into_inner);
        let known = shared().get(&key).cloned();
        let derived = match known {
            Some(known) => known,
            None => {
                let derived = Arc::new(self.derive_rules(id, relation.order.as_ref()?, side, &key.2)?);
                shared().entry(key.clone()).or_insert(derived).clone()
            }
        };
        Some(self.logic.derived.rules.entry(key).or_insert(derived).clone())
    }

    /// Works on a machine of its own, so that the cache leaves no trace in fuel or coverage.
    /// `None` if it was halted.
    fn derive_rules(
        &mut self,
        id: RelationId,
        order: &Order,
        side: usize,
        mut shape: &[u16],
    ) -> Option<Derived> {
        let (fields, far) =
            (shape.iter().filter(|&&part| ConId::from(part) == CONS).count(), order.opposite(side));
        if fields > MOST_FIELDS {
            return Some(Derived {
                near: side,
                far,
                rules: Vec::new(),
                missing: Missing { is_any: true, ..Missing::default() },
            });
        }
        let mut machine = Machine::for_code(
            self.code,
            Fuel { calls: CALLS * CALLS_FACTOR.pow(fields as u32), ..Fuel::TEST },
        );
        // A comparison that deriving rules needs must not start on the same rules again.
        machine.logic.is_deriving = true;
        machine.halt = self.halt.clone();
        let mut labels = Ids::new();
        let sort = self.code.calculus.program.relations[id].sorts[side];
        let specimen = machine.specimen(Place::root(sort), &mut shape, &mut labels);
        let derived = machine.saturate(id, side, specimen, labels);
        if self.halt.as_ref().is_some_and(|halt| halt()) {
            (self.calls_left, self.cut) = (0, Some(Exhausted::Halted));
            return None;
        }
        Some(derived)
    }

    /// Lists a term's shape and labels. Fails with the unknown that is in the way.
    fn outline(&self, term: Id, place: Place, shape: &mut Shape, labels: &mut Ids) -> Result<(), Id> {
        let (grammar, term) = (&self.code.calculus.grammar, self.store.follow(term));
        if !place.is_in_shape(grammar) {
            labels.extend(place.is_label(grammar).then_some(term));
            return Ok(());
        }
        let constructor = self.store.constructor(term).ok_or(term)?;
        shape.push(constructor as u16);
        if place.is_root && !self.has_structure(term) {
            return Ok(());
        }
        // A longer sequence is beyond the rules anyway.
        for slot in
            (0..self.store.arity(term)).filter(|_| shape.len() < 100).collect::<SmallVec<[usize; 8]>>()
        {
            self.outline(
                self.store.child(term, slot),
                place.child(grammar, constructor, slot),
                shape,
                labels,
            )?;
        }
        Ok(())
    }

    /// Whether a term's shape is more than its root.
    #[inline]
    pub(super) fn has_structure(&self, term: Id) -> bool {
        self.store.constructor(term).is_some_and(|con| con == CONS || self.code.templates.has_sequence[con])
    }

    /// The unknown rest of a sequence in the shape of a side.
    pub(in crate::logic) fn open_spine(&self, id: RelationId, order: &Order, arguments: &[Id]) -> Option<Id> {
        let sorts = &self.code.calculus.program.relations[id].sorts;
        [order.upper, order.lower].into_iter().filter(|&side| self.has_structure(arguments[side])).find_map(
            |side| {
                self.outline(arguments[side], Place::root(sorts[side]), &mut Shape::new(), &mut Ids::new())
                    .err()
            },
        )
    }

    /// A term of that shape, with distinct labels and otherwise unknown parts. No rule can name a
    /// label, so any distinct ones do.
    fn specimen(&mut self, place: Place, shape: &mut &[u16], labels: &mut Ids) -> Id {
        let grammar = &self.code.calculus.grammar;
        match shape.split_first() {
            Some((&constructor, rest)) if place.is_in_shape(grammar) => {
                let constructor = ConId::from(constructor);
                *shape = rest;
                let slots = 0..self.store.layout.shapes[constructor].arity;
                let children: Ids = slots
                    .map(|slot| self.specimen(place.child(grammar, constructor, slot), shape, labels))
                    .collect();
                self.store.node(constructor, &children)
            }
            _ if place.is_label(grammar) => {
                labels.push(Id::name(place.sort, labels.len()));
                labels[labels.len() - 1]
            }
            _ => self.store.unknown(place.sort),
        }
    }
}
