//! Equality of ground terms up to the names of bound variables.

use super::{Id, Store, descend};
use counterlemma_rules::grammar::CONS;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

/// Shared subterms can make a term exponentially larger than its nodes, so from this size on a
/// comparison is remembered.
const LARGE: u32 = 256;

type Pairs = SmallVec<[(Id, Id); 8]>;

/// What a name is, where it stands.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Place {
    Use,
    /// A binder, whose name does not matter.
    Binder,
    /// A key, or a binder whose name matters outside the term.
    Literal,
}

struct Comparison<'s> {
    store: &'s Store,
    /// The binders passed on each side.
    paired: Pairs,
    /// The large terms met so far, with the binders that they use. A difference ends the whole
    /// comparison, so these are alike.
    met: FxHashSet<(Id, Id, Pairs)>,
}

impl Store {
    pub(super) fn equivalent(&self, a: Id, b: Id) -> bool {
        (self.size(a) < LARGE && self.are_copies(a, b, &mut { LARGE }))
            || Comparison { store: self, paired: Pairs::new(), met: FxHashSet::default() }.alike(
                a,
                b,
                Place::Use,
            )
    }

    /// Whether two terms are the same, names and all, as most equal types are. False if that takes more `steps`.
    fn are_copies(&self, a: Id, b: Id, steps: &mut u32) -> bool {
        *steps = steps.saturating_sub(1);
        let is_same_form = a.is_node() && b.is_node() && self.heap[a.offset()] == self.heap[b.offset()];
        *steps > 0
            && is_same_form
            && !self.is_big_number(a)
            && self.each_child(a).zip(self.each_child(b)).all(|(a, b)| a == b || self.are_copies(a, b, steps))
    }
}

impl Comparison<'_> {
    fn alike(&mut self, a: Id, b: Id, place: Place) -> bool {
        let store = self.store;
        if a.is_name() && b.is_name() {
            let binder = || self.paired.iter().rev().find(|pair| pair.0 == a || pair.1 == b);
            return match place {
                Place::Use => binder().map_or(a == b, |&pair| pair == (a, b)),
                Place::Binder => true,
                Place::Literal => a == b,
            };
        }
        if !a.is_node() || !b.is_node() {
            return a == b;
        }
        if a == b && (self.paired.is_empty() || store.free(a) == 0) {
            return true;
        }
        if store.hash(a) != store.hash(b) || store.constructor(a) != store.constructor(b) {
            return false;
        }
        let Some(shape) = store.shape(a) else { return store.as_number(a) == store.as_number(b) };
        if shape.is_closure && !self.paired.is_empty() {
            let outer = std::mem::take(&mut self.paired);
            let alike = self.alike(a, b, Place::Use);
            self.paired = outer;
            return alike;
        }
        let size = if shape.is_closure { u32::MAX } else { store.size(a) };
        if size >= LARGE && place == Place::Use && !self.is_new(a, b) {
            return true;
        }
        // A finite map is in the order of its keys, which no binder renames.
        if shape.is_unordered && !shape.is_entry {
            return descend(size, || self.have_same_members(a, b));
        }
        let renamable = if shape.binders == 0 { 0 } else { store.renamable(a) };
        let (binders, literals) = match place {
            Place::Binder => (renamable | shape.exports, shape.binders),
            Place::Use if store.constructor(a) == Some(CONS) => (0, 0),
            _ => (renamable, shape.binders | shape.exports),
        };
        let literals = literals | u32::from(shape.is_entry) << 1;
        descend(size, || {
            (0..shape.arity).all(|slot| {
                let outer = self.paired.len();
                if shape.scopes[slot] != 0 {
                    let [left, right] =
                        [a, b].map(|node| store.declared_by(shape.scopes[slot], &store.children(node)));
                    self.paired.extend(left.into_iter().zip(right));
                }
                let (left, right) = (store.child(a, slot), store.child(b, slot));
                let alike = if binders >> slot & 1 == 1 {
                    let is_pattern = renamable >> slot & 1 == 1 && left.is_node();
                    self.alike(left, right, Place::Binder) && (!is_pattern || store.repeat_alike(a, b, slot))
                } else {
                    self.alike(
                        left,
                        right,
                        if literals >> slot & 1 == 1 { Place::Literal } else { Place::Use },
                    )
                };
                self.paired.truncate(outer);
                alike
            })
        })
    }

    /// Being alike is an equivalence, so any partner will do for each member.
    #[cold]
    fn have_same_members(&mut self, a: Id, b: Id) -> bool {
        let store = self.store;
        let mut others: Vec<Id> = store.elements(store.child(b, 0)).collect();
        let are_paired = store.elements(store.child(a, 0)).all(|member| {
            let partner = others.iter().position(|&other| {
                store.hash(member) == store.hash(other) && {
                    let is_alike = self.alike(member, other, Place::Use);
                    if !is_alike {
                        self.met.clear();
                    }
                    is_alike
                }
            });
            partner.map(|at| others.remove(at)).is_some()
        });
        are_paired && others.is_empty()
    }

    #[cold]
    fn is_new(&mut self, a: Id, b: Id) -> bool {
        let store = self.store;
        let is_used =
            |pair: &(Id, Id)| store.free(pair.0) & store.free(a) | store.free(pair.1) & store.free(b) != 0;
        self.met.insert((a, b, self.paired.iter().copied().filter(is_used).collect()))
    }
}
