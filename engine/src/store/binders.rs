//! Free variables, renaming and capture-avoiding substitution, on ground terms.

use super::layout::EXACT;
use super::{Found, Id, Ids, Store, descend};
use counterlemma_rules::grammar::{ConId, SortId};
use counterlemma_rules::program::positions;
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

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

    /// The names in a term, anywhere.
    pub(super) fn names_in(&self, term: Id, names: &mut FxHashSet<Id>) {
        let (mut stack, mut closures) = (vec![term], FxHashSet::default());
        while let Some(term) = stack.pop().map(|term| self.follow(term)) {
            if term.is_name() {
                names.insert(term);
            } else if self.shape(term).is_some_and(|shape| !shape.is_closure || closures.insert(term)) {
                stack.extend(self.children(term));
            }
        }
    }

    pub fn is_closed(&self, term: Id) -> bool {
        if self.free(term) & EXACT != 0 || self.free(term) == 0 {
            return self.free(term) == 0;
        }
        let mut names = FxHashSet::default();
        self.names_in(term, &mut names);
        names.into_iter().all(|name| self.free(name) == 0 || !self.is_free(name, term))
    }

    /// Whether the name is neither free in the term nor, anywhere in it, a label or a key.
    pub fn is_apart(&self, name: Id, term: Id) -> bool {
        let is_label = self.free(name) == 0;
        let mut stack: SmallVec<[Id; 32]> = smallvec::smallvec![term];
        while let Some(part) = stack.pop() {
            let Some(shape) = self.shape(part).filter(|shape| !shape.is_closure) else {
                if is_label && part == name {
                    return false;
                }
                continue;
            };
            if shape.is_entry && self.child(part, 1) == name {
                return false;
            }
            (0..shape.arity).for_each(|slot| stack.push(self.child(part, slot)));
        }
        !self.is_free(name, term)
    }

    /// The first name of a sort that stands nowhere in these terms.
    pub fn fresh_name(&self, sort: SortId, terms: &[Id]) -> Id {
        let (mut early, mut steps) = (0, 1_000);
        if terms.iter().all(|&term| self.early_names(sort, term, &mut early, &mut steps)) && early != u64::MAX
        {
            return Id::name(sort, early.trailing_ones() as usize);
        }
        let mut taken = FxHashSet::default();
        terms.iter().for_each(|&term| self.names_in(term, &mut taken));
        (0..).map(|index| Id::name(sort, index)).find(|name| !taken.contains(name)).unwrap_or_default()
    }

    /// Marks which of a sort's first 64 names stand in a term. False if that takes more `steps`.
    fn early_names(&self, sort: SortId, term: Id, mask: &mut u64, steps: &mut u32) -> bool {
        let term = self.follow(term);
        if term.is_name() && term.name_sort() == sort && term.name_index() < 64 {
            *mask |= 1 << term.name_index();
        }
        *steps = steps.saturating_sub(1);
        *steps > 0
            && (0..self.arity(term)).all(|slot| self.early_names(sort, self.child(term, slot), mask, steps))
    }

    /// The first variable of a sort that is neither free nor a key in any of these terms.
    fn unused_variable(&self, sort: SortId, terms: &[Id]) -> Id {
        let unused = |name: &Id| {
            terms.iter().all(|&term| !self.is_free(*name, term) && self.find(term, *name) == Found::Absent)
        };
        (0..).map(|index| Id::name(sort, index)).find(unused).unwrap_or_default()
    }

    /// Replaces, all at once, each free `variable` node of a paired name by its term.
    pub fn substitute(&mut self, variable: ConId, pairs: &[(Id, Id)], term: Id) -> Id {
        self.apply(self.substitution(Some(variable), pairs), term)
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
            return image(term).filter(|_| substitution.variable.is_none()).unwrap_or(term);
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
            term = self.rename_binders(term, &avoid, false);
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

    /// Renames a node's own binders so that they differ from each other and are free in none of
    /// `avoid`; with `keys`, so that they are not the keys of its contexts either.
    pub fn rename_binders(&mut self, mut node: Id, avoid: &[Id], keys: bool) -> Id {
        let binders = self.shape(node).map_or(0, |shape| shape.binders);
        let mut seen = Ids::new();
        for slot in slots(binders) {
            for name in self.declared_by(1 << slot, &self.children(node)) {
                let clashes =
                    |&term: &Id| if keys { !self.is_apart(name, term) } else { self.is_free(name, term) };
                let mut name = name;
                if seen.contains(&name) || avoid.iter().any(clashes) {
                    let mut taken = self.declared_by(binders, &self.children(node));
                    // A closure counts as closed, but its body has variables that must stay free.
                    taken.extend(avoid.iter().copied().chain(self.children(node)));
                    let sort = name.name_sort();
                    let fresh =
                        if keys { self.fresh_name(sort, &taken) } else { self.unused_variable(sort, &taken) };
                    node = self.rename_binder(node, slot, std::mem::replace(&mut name, fresh), fresh);
                }
                seen.push(name);
            }
        }
        node
    }

    /// Renames one binder and its uses. `to` must not be free in the node.
    pub fn rename_binder(&mut self, node: Id, binder: usize, from: Id, to: Id) -> Id {
        let Some(constructor) = self.constructor(node) else { return node };
        let old = self.children(node);
        let mut new = old.clone();
        for slot in 0..old.len() {
            let scope = self.layout.shapes[constructor].scopes[slot];
            // Of two binders of one name, the later is the inner.
            let shadowed = self.declared_by(scope >> binder >> 1 << binder << 1, &old).contains(&from);
            if scope >> binder & 1 == 1 && !shadowed {
                new[slot] = self.apply(self.substitution(None, &[(from, to)]), old[slot]);
            }
        }
        new[binder] = self.rename_declared(new[binder], from, to);
        self.ground_node(constructor, &new)
    }

    fn rename_declared(&mut self, term: Id, from: Id, to: Id) -> Id {
        let Some(constructor) = self.constructor(term) else { return if term == from { to } else { term } };
        let mut children = self.children(term);
        for slot in slots(self.layout.shapes[constructor].exports) {
            children[slot] = counterlemma_rules::deep(|| self.rename_declared(children[slot], from, to));
        }
        self.node(constructor, &children)
    }

    /// Gives the binder in `slot` the name `wanted`, unless that would capture it.
    pub fn with_binder(&mut self, node: Id, slot: usize, wanted: Id) -> Option<Id> {
        let name = self.child(node, slot);
        if name == wanted || !name.is_name() || !wanted.is_name() {
            return Some(node);
        }
        let (shape, children) = (self.shape(node)?, self.children(node));
        let captures = |at: usize| shape.scopes[at] >> slot & 1 == 1 && self.is_free(wanted, children[at]);
        (!(0..shape.arity).any(captures)).then(|| self.rename_binder(node, slot, name, wanted))
    }
}
