//! Changing the names of binders, on ground terms.
//!
//! A binder that its node exports is renamed only by the ancestor that binds it last, together with
//! its uses at every level between. A binder over the hole of a context is never renamed, since
//! its uses are in whatever fills the hole.

use super::binders::slots;
use super::{HAS_HOLE, Id, Ids, Store, descend};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::HOLE;
use smallvec::SmallVec;

/// A name in a binder, and the number of the innermost binder slot that it is in. Two that agree
/// are one variable that a pattern repeats. Otherwise the later hides the earlier, as in `let*`.
type Declaration = (Id, u32);

type Declarations = SmallVec<[Declaration; 8]>;

fn first_of(declarations: &[Declaration], at: usize) -> usize {
    declarations[..at].iter().position(|&earlier| earlier == declarations[at]).unwrap_or(at)
}

impl Store {
    /// The binder slots that a node can rename by itself.
    #[inline]
    pub fn renamable(&self, node: Id) -> u32 {
        self.shape(node).map_or(0, |shape| {
            shape.binders & !shape.exports & !if shape.captures == 0 { 0 } else { self.over_hole(node) }
        })
    }

    /// The binder slots of a node that the hole is under or inside.
    fn over_hole(&self, node: Id) -> u32 {
        let Some(shape) = self.shape(node) else { return 0 };
        let holding = slots(shape.holes).filter(|&slot| self.reaches_hole(self.child(node, slot)));
        holding.fold(0, |mask, slot| mask | shape.scopes[slot] | 1 << slot) & shape.captures
    }

    /// Whether the term is a context. One that merely holds a context, as a continuation does, is not.
    fn reaches_hole(&self, term: Id) -> bool {
        let Some(shape) = self.shape(term).filter(|_| self.heap[term.offset()] & HAS_HOLE != 0) else {
            return false;
        };
        self.constructor(term) == Some(HOLE)
            || deep(|| slots(shape.holes).any(|slot| self.reaches_hole(self.child(term, slot))))
    }

    /// Collects the binders whose names matter outside a term: those that it exports, and those
    /// over its hole.
    pub fn exposed_names(&self, term: Id, names: &mut Ids) {
        if self.layout.exposes_names {
            self.declared(term, names);
            self.names_over_hole(term, names);
        }
    }

    /// Returns whether the term has a hole.
    fn names_over_hole(&self, term: Id, names: &mut Ids) -> bool {
        let Some(shape) = self.shape(term).filter(|_| self.heap[term.offset()] & HAS_HOLE != 0) else {
            return false;
        };
        let mut found = self.constructor(term) == Some(HOLE);
        for slot in slots(shape.holes) {
            if deep(|| self.names_over_hole(self.child(term, slot), names)) {
                let binders = (shape.scopes[slot] | 1 << slot) & shape.captures;
                names.extend(self.declared_by(binders, &self.children(term)));
                found = true;
            }
        }
        found
    }

    fn declarations(&self, node: Id, binders: u32) -> Declarations {
        let mut found = Declarations::new();
        self.declare(node, binders, 0, &mut 0, &mut found);
        found
    }

    fn declare(&self, node: Id, parts: u32, outer: u32, count: &mut u32, found: &mut Declarations) {
        let binders = self.shape(node).map_or(0, |shape| shape.binders);
        for slot in slots(parts) {
            *count += 1;
            let (child, binder) =
                (self.child(node, slot), if binders >> slot & 1 == 1 { *count } else { outer });
            match self.shape(child) {
                Some(shape) => deep(|| self.declare(child, shape.exports, binder, count, found)),
                None => found.extend(child.is_name().then_some((child, binder))),
            }
        }
    }

    /// Whether the patterns in one slot of two nodes repeat names in the same places. A rule can
    /// tell, by `distinct`.
    pub(super) fn repeat_alike(&self, a: Id, b: Id, slot: usize) -> bool {
        let [left, right] = [a, b].map(|node| self.declarations(node, 1 << slot));
        left.len() == right.len() && (0..left.len()).all(|at| first_of(&left, at) == first_of(&right, at))
    }

    /// Renames each variable of these binder slots as `choose` says, given the choices so far. A
    /// changed name must be neither declared by the node nor free in it.
    #[inline]
    pub(super) fn rename_each(
        &mut self,
        node: Id,
        binders: u32,
        mut choose: impl FnMut(&Store, Id, &[Id]) -> Id,
    ) -> Id {
        let (old, mut new) = (self.declarations(node, binders), Ids::new());
        for at in 0..old.len() {
            let name = new.get(first_of(&old, at)).copied().unwrap_or_else(|| choose(self, old[at].0, &new));
            new.push(name);
        }
        if old.iter().map(|each| &each.0).eq(&new) {
            return node;
        }
        self.redeclare(node, binders, &mut new.iter())
    }

    /// Puts the `names` for those that these slots declare, in order, and for their uses.
    fn redeclare(&mut self, node: Id, parts: u32, names: &mut std::slice::Iter<Id>) -> Id {
        let Some(constructor) = self.constructor(node) else { return node };
        let old = self.children(node);
        let mut new = old.clone();
        for slot in slots(parts) {
            new[slot] = match self.shape(old[slot]).map(|shape| shape.exports) {
                Some(exports) => deep(|| self.redeclare(old[slot], exports, names)),
                None if old[slot].is_name() => names.next().copied().unwrap_or(old[slot]),
                None => old[slot],
            };
        }
        if new == old {
            return node;
        }
        let declaring = new.clone();
        for slot in 0..old.len() {
            let shape = &self.layout.shapes[constructor];
            let scope = shape.scopes[slot];
            if scope & parts == 0 || (shape.uses >> slot & 1 == 0 && !shape.is_closure) {
                continue;
            }
            let [from, to] = [&old, &declaring].map(|children| self.declared_by(scope, children));
            // Of two binders of one name, the later is the inner.
            let changes =
                (0..from.len()).filter(|&at| from[at] != to[at] && !from[at + 1..].contains(&from[at]));
            let pairs: SmallVec<[(Id, Id); 4]> = changes.map(|at| (from[at], to[at])).collect();
            new[slot] = descend(self.size(node), || self.rename_uses(&pairs, new[slot]));
        }
        self.ground_node(constructor, &new)
    }

    /// A name for a binder of the node, apart from `avoid` and from the names `chosen` for the others.
    fn another_name(&self, old: Id, node: Id, avoid: &[Id], chosen: &[Id], keys: bool) -> Id {
        let children = self.children(node);
        let mut taken = self.declared_by(self.shape(node).map_or(0, |shape| shape.binders), &children);
        // A closure counts as closed, but its body has variables that must stay free.
        taken.extend(avoid.iter().chain(chosen).chain(&children).copied());
        if keys || self.layout.exposes_names {
            self.fresh_name(old.name_sort(), &taken)
        } else {
            self.unused_variable(old.name_sort(), &taken)
        }
    }

    /// Renames those of these binders that are free in one of `avoid`.
    pub(super) fn avoid_capture(&mut self, node: Id, binders: u32, avoid: &[Id]) -> Id {
        self.rename_each(node, binders, |store, name, chosen| {
            let clashes = avoid.iter().any(|&term| store.is_free(name, term));
            if clashes { store.another_name(name, node, avoid, chosen, false) } else { name }
        })
    }

    /// Renames a node's own binders so that they differ from each other, and are neither free in
    /// nor exposed by any of `avoid`; with `keys`, so that they are not the keys of its contexts either.
    pub fn rename_binders(&mut self, node: Id, avoid: &[Id], keys: bool) -> Id {
        let (binders, mut fixed) = (self.renamable(node), Ids::new());
        if self.layout.exposes_names {
            let others = self.shape(node).map_or(0, |shape| shape.binders) & !binders;
            fixed = self.declared_by(others, &self.children(node));
            avoid.iter().for_each(|&term| self.exposed_names(term, &mut fixed));
        }
        self.rename_each(node, binders, |store, name, chosen| {
            let meets =
                |&term: &Id| if keys { !store.is_apart(name, term) } else { store.is_free(name, term) };
            let clashes = chosen.contains(&name) || fixed.contains(&name) || avoid.iter().any(meets);
            if clashes { store.another_name(name, node, avoid, chosen, keys) } else { name }
        })
    }

    /// Gives the binder in `slot` the name `wanted`, unless that would make another term.
    pub fn with_binder(&mut self, node: Id, slot: usize, wanted: Id) -> Option<Id> {
        if self.child(node, slot).is_name() && wanted.is_name() {
            self.with_names(node, &[slot], wanted)
        } else {
            Some(node)
        }
    }

    /// Makes the part of a binder at `path` declare the names that `wanted` does, unless that
    /// would make another term. Each is a name, a pattern or a sequence.
    pub fn with_names(&mut self, node: Id, path: &[usize], wanted: Id) -> Option<Id> {
        let (&slot, inner) = path.split_first()?;
        let (mut part, mut before, mut names) = (self.child(node, slot), 0, Ids::new());
        for &next in inner {
            let exports =
                self.shape(part).map(|shape| shape.exports).filter(|exports| exports >> next & 1 == 1)?;
            before += self.declared_by(exports & ((1 << next) - 1), &self.children(part)).len();
            part = self.child(part, next);
        }
        let own = self.declared_by(1, &[part]);
        self.declared(wanted, &mut names);
        if own == names {
            return Some(node);
        }
        if own.len() != names.len() || self.renamable(node) >> slot & 1 == 0 {
            return None;
        }
        // The names may be each other's, so a pattern goes by way of new ones.
        let mut apart = node;
        if self.child(node, slot).is_node() {
            apart = self.rename_each(node, 1 << slot, |store, name, chosen| {
                store.another_name(name, node, &[wanted], chosen, true)
            });
        }
        let old = self.declarations(node, 1 << slot);
        let name_for = |declaration: &Declaration| {
            let at = old[before..][..own.len()].iter().position(|each| each == declaration);
            at.map_or(declaration.0, |at| names[at])
        };
        let new: Ids = old.iter().map(name_for).collect();
        let renamed = self.redeclare(apart, 1 << slot, &mut new.iter());
        self.equal(renamed, node).then_some(renamed)
    }
}
