//! Free variables and capture-avoiding substitution, on ground terms.

use super::layout::EXACT;
use super::{Id, Ids, Store, descend};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::positions;
use rustc_hash::FxHashSet;

/// What a variable becomes: a term in place of its `variable` node, or another name.
#[derive(Clone, Copy)]
struct Substitution<'a> {
    variable: Option<ConId>,
    pairs: &'a [(Id, Id)],
    /// Masks of the names replaced, and of what is free in their replacements.
    replaced: u32,
    introduced: u32,
}

pub(super) fn slots(mask: u32) -> impl Iterator<Item = usize> {
    positions(mask.into())
}

impl Store {
    /// Collects the names that a term in a binder's slot declares.
    pub fn declared(&self, term: Id, names: &mut Ids) {
        let term = self.follow(term);
        if term.is_name() {
            names.push(term);
        } else if let Some(shape) = self.shape(term) {
            counterlemma_rules::deep(|| {
                slots(shape.exports).for_each(|slot| self.declared(self.child(term, slot), names))
            });
        }
    }

    /// An unknown that could add to the names which a term in a binder's slot declares.
    pub(crate) fn undeclared(&self, term: Id) -> Option<Id> {
        let term = self.follow(term);
        let exports = self.shape(term).filter(|_| !self.is_ground(term)).map_or(0, |shape| shape.exports);
        let mut parts = slots(exports).map(|slot| self.child(term, slot));
        term.is_unknown()
            .then_some(term)
            .or_else(|| counterlemma_rules::deep(|| parts.find_map(|own| self.undeclared(own))))
    }

    pub(super) fn declared_by(&self, binders: u32, children: &[Id]) -> Ids {
        let mut names = Ids::new();
        slots(binders).for_each(|slot| self.declared(children[slot], &mut names));
        names
    }

    /// The exact bits of the names that these binder slots declare.
    #[inline]
    pub(super) fn bound_over(&self, binders: u32, children: &[Id]) -> u32 {
        let bits = |slot: usize| match children[slot] {
            name if name.is_name() => self.free(name),
            _ => self.declared_by(1 << slot, children).iter().fold(0, |mask, &name| mask | self.free(name)),
        };
        slots(binders).fold(0, |mask, slot| mask | bits(slot)) & EXACT
    }

    pub fn is_free(&self, name: Id, term: Id) -> bool {
        let bit = self.free(name) & self.free(term);
        let Some(shape) = self.shape(term).filter(|_| bit & !EXACT != 0) else {
            return if term.is_node() { bit != 0 } else { name == term };
        };
        let children = self.children(term);
        let free_in = |slot: usize| {
            !self.declared_by(shape.scopes[slot], &children).contains(&name)
                && self.is_free(name, children[slot])
        };
        descend(self.size(term), || slots(shape.uses).any(free_in))
    }

    /// False only if each variable that is free, or a context's key, in both `a` and `b` is so in `known` too.
    pub(crate) fn may_share_more_than(&self, a: &[Id], b: &[Id], known: &[Id]) -> bool {
        let names = |&term: &Id| {
            let (mut mask, mut rest) = (self.free(term), term);
            while self.shape(rest).is_some_and(|shape| shape.is_entry) {
                (mask, rest) = (mask | self.free(self.child(rest, 1)), self.child(rest, 0));
            }
            mask
        };
        let [a, b, known] = [a, b, known].map(|terms| terms.iter().map(names).fold(0, |all, own| all | own));
        a & b & !(known & EXACT) != 0
    }

    pub fn is_closed(&self, term: Id) -> bool {
        if self.free(term) & EXACT != 0 || self.free(term) == 0 {
            return self.free(term) == 0;
        }
        let mut names = FxHashSet::default();
        self.names_in(term, &mut names);
        names.into_iter().all(|name| self.free(name) == 0 || !self.is_free(name, term))
    }

    /// Replaces, all at once, each free `variable` node of a paired name by its term.
    pub fn substitute(&mut self, variable: ConId, pairs: &[(Id, Id)], term: Id) -> Id {
        self.apply(self.substitution(Some(variable), pairs), term)
    }

    /// Replaces, all at once, each free use of a paired name by the other.
    pub(crate) fn rename_uses(&mut self, pairs: &[(Id, Id)], term: Id) -> Id {
        self.apply(self.substitution(None, pairs), term)
    }

    fn substitution<'a>(&self, variable: Option<ConId>, pairs: &'a [(Id, Id)]) -> Substitution<'a> {
        let (replaced, introduced) = pairs
            .iter()
            .fold((0, 0), |masks, pair| (masks.0 | self.free(pair.0), masks.1 | self.free(pair.1)));
        Substitution { variable, pairs, replaced, introduced }
    }

    fn apply(&mut self, substitution: Substitution, mut term: Id) -> Id {
        if self.free(term) & substitution.replaced == 0 {
            return term;
        }
        let image = |name: Id| substitution.pairs.iter().rev().find(|pair| pair.0 == name).map(|pair| pair.1);
        let Some(constructor) = self.constructor(term) else {
            // A slot that holds a name can only take another.
            let as_name = |image: Id| match substitution.variable {
                None => Some(image),
                variable => (self.constructor(image) == variable).then(|| self.child(image, 0)),
            };
            return image(term).and_then(as_name).unwrap_or(term);
        };
        if substitution.variable == Some(constructor) {
            return image(self.child(term, 0)).unwrap_or(term);
        }
        let (uses, binders) = (self.layout.shapes[constructor].uses, self.layout.shapes[constructor].binders);
        if binders != 0 && substitution.introduced != 0 {
            let avoid: Ids = substitution
                .pairs
                .iter()
                .filter(|pair| self.is_free(pair.0, term))
                .map(|pair| pair.1)
                .collect();
            // A renaming may be a parent's, which has given the exported binders their names.
            let movable = if substitution.variable.is_none() { self.renamable(term) } else { binders };
            term = self.avoid_capture(term, movable, &avoid);
        }
        let old = self.children(term);
        let mut new = old.clone();
        for slot in slots(uses) {
            let scope = if binders == 0 { 0 } else { self.layout.shapes[constructor].scopes[slot] };
            let size = self.size(term);
            let shadowing = if scope == 0 { Ids::new() } else { self.declared_by(scope, &old) };
            new[slot] = if shadowing.iter().any(|&name| image(name).is_some()) {
                let visible: Vec<(Id, Id)> =
                    substitution.pairs.iter().filter(|pair| !shadowing.contains(&pair.0)).copied().collect();
                descend(size, || self.apply(self.substitution(substitution.variable, &visible), old[slot]))
            } else {
                descend(size, || self.apply(substitution, old[slot]))
            };
        }
        let rebuilt = if new == old { term } else { self.ground_node(constructor, &new) };
        if let Some(generations) = &mut self.generations {
            generations.extend(generations.get(&term).map(|&generation| (rebuilt, generation)));
        }
        rebuilt
    }
}
