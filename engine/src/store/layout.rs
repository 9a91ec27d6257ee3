//! What the arena needs to know of each constructor, in the form it is fastest to ask.

use super::{HAS_BINDER, HAS_HOLE, Id, PROMISES};
use counterlemma_rules::collection::Collection;
use counterlemma_rules::grammar::{CONS, ConId, Grammar, HOLE, Role, SortId, SortKind};

/// The first few variables of each sort have a bit of their own in a free-variable mask. The
/// rest share the top bits, which a binder therefore cannot clear.
pub(super) const EXACT_BITS: u32 = 24;
pub(super) const EXACT: u32 = (1 << EXACT_BITS) - 1;

#[derive(Debug, Clone)]
pub struct Layout {
    pub shapes: Vec<Shape>,
    /// Whether a term can hold a binder whose name matters outside it: in a pattern, or over a hole.
    pub exposes_names: bool,
    /// By sort: its first exact bit and how many it has, if it is one of variables.
    name_bits: Vec<Option<(u32, u32)>>,
}

/// Masks have a bit for each slot.
#[derive(Debug, Clone, Default)]
pub struct Shape {
    pub arity: usize,
    pub weight: u32,
    /// The slots whose free variables are the node's.
    pub uses: u32,
    /// The slots that add to its size.
    pub counted: u32,
    pub binders: u32,
    pub exports: u32,
    pub scopes: Vec<u32>,
    /// The slots that lead to the hole of a context, and the binders that it can be under.
    pub holes: u32,
    pub captures: u32,
    pub is_entry: bool,
    pub is_closure: bool,
    pub is_unordered: bool,
    pub collection: Option<Collection>,
    /// Of a collection, and of an entry.
    pub member_sort: SortId,
    pub key_sort: SortId,
    /// Of an entry of a finite map.
    pub empty_map: Option<ConId>,
    /// What it sets in the header of its node, and of every node above.
    pub(super) flags: u32,
    /// A class bit, and the class bit that each of some slots needs for the node to have it.
    pub classes: Vec<(u32, Vec<(usize, u32)>)>,
}

impl Layout {
    pub fn new(grammar: &Grammar) -> Layout {
        let holds_only_names = |sort: SortId| {
            let element = grammar.sorts[sort].as_list().map_or(sort, |list| list.element.sort);
            grammar.sorts[element].is_name()
        };
        let mut shapes = Vec::new();
        for (id, con) in grammar.constructors.iter().enumerate() {
            let mask = |keep: &dyn Fn(usize) -> bool| {
                (0..con.slots.len()).filter(|&at| keep(at)).map(|at| 1 << at).sum()
            };
            // A sequence, a natural number or a term of a subsort may be ill formed.
            let promises = con.slots.iter().any(|slot| {
                slot.class.is_some()
                    || matches!(grammar.sorts[slot.sort].kind, SortKind::List(_) | SortKind::Natural)
            });
            shapes.push(Shape {
                arity: con.slots.len(),
                weight: con.weight,
                uses: mask(&|at| {
                    !con.closure && (con.uses_name(at) || !holds_only_names(con.slots[at].sort))
                }),
                // Closures share their environments, so counting those would be exponential.
                counted: mask(&|at| !con.closure || grammar.empty_context(con.slots[at].sort).is_none()),
                binders: con.binders,
                exports: con.exports,
                scopes: con.scopes.clone(),
                is_entry: con.role == Role::Entry,
                is_closure: con.closure,
                is_unordered: con.is_unordered(),
                collection: con.collection,
                member_sort: con.collection.map_or(0, |_| grammar.member_sort(id)),
                key_sort: con.slots.get(1).map_or(0, |slot| slot.sort),
                empty_map: con.collection.and_then(|_| grammar.empty_context(con.sort)),
                holes: con.holes,
                captures: con.captures,
                flags: if con.binders == 0 { 0 } else { HAS_BINDER } | if promises { PROMISES } else { 0 },
                classes: Vec::new(),
            });
        }
        shapes[CONS] = Shape {
            arity: 2,
            uses: 0b11,
            counted: 0b11,
            exports: 0b11,
            holes: 0b11,
            scopes: vec![0; 2],
            ..Default::default()
        };
        shapes[HOLE].flags = HAS_HOLE;
        for class in &grammar.classes {
            for shape in &class.shapes {
                let needs = |(slot, inner): (usize, &Option<usize>)| {
                    Some((slot, 1 << grammar.classes[(*inner)?].bit))
                };
                let conditions = shape.children.iter().enumerate().filter_map(needs).collect();
                shapes[shape.constructor].classes.push((1 << class.bit, conditions));
            }
        }
        let variable_sorts = grammar.sorts.iter().filter(|sort| sort.is_variable()).count() as u32;
        let share = EXACT_BITS / variable_sorts.max(1);
        let mut starts = (0..).map(|count| (count * share, share));
        let name_bits =
            grammar.sorts.iter().map(|sort| if sort.is_variable() { starts.next() } else { None }).collect();
        let exposes_names = grammar.constructors.iter().any(|con| con.exports | con.captures != 0);
        Layout { shapes, exposes_names, name_bits }
    }

    /// The name's bit in a free-variable mask. A label has none.
    #[inline]
    pub(super) fn name_bit(&self, name: Id) -> u32 {
        let index = name.name_index() as u32;
        match self.name_bits[name.name_sort()] {
            Some((first, count)) if index < count => 1 << (first + index),
            Some(_) => 1 << (EXACT_BITS + index % (32 - EXACT_BITS)),
            None => 0,
        }
    }
}
