//! The names that terms hold, and choosing others.

use super::{Found, Id, Ids, Store};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::{CONS, ConId, Constructor, Grammar, SortId};
use counterlemma_rules::program::{Variable, positions};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

impl Store {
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

    /// What a `variable` that a rule chooses may be, besides new: the `wanted` names of its sort that
    /// mean something outside these ground terms. These are labels, keys, and the variables that are
    /// free or exposed.
    pub fn names_at_hand(&self, variable: &Variable, terms: &[Id], wanted: impl Fn(Id) -> bool) -> Vec<Id> {
        let (sort, mut all, mut exposed) = (variable.sort, FxHashSet::default(), Ids::new());
        for &term in terms {
            self.names_in(term, &mut all);
            self.exposed_names(term, &mut exposed);
        }
        if !variable.unrelated.is_empty() {
            let [related, unrelated] = self.names_by_slot(terms, &variable.unrelated);
            all.retain(|name| related.contains(name) || !unrelated.contains(name));
        }
        let is_at_hand = |&name: &Id| {
            self.free(name) == 0
                || exposed.contains(&name)
                || terms.iter().any(|&term| !self.is_apart(name, term))
        };
        let mut names: Vec<Id> = all
            .into_iter()
            .filter(|name| name.name_sort() == sort && wanted(*name))
            .filter(is_at_hand)
            .collect();
        names.sort_unstable();
        names
    }

    /// The variables that mean something outside these terms: keys, and those that are free or exposed.
    /// Only the known part of a term counts, where a binder without a name binds nothing.
    pub(crate) fn outer_variables(&self, terms: &[Id]) -> Ids {
        let mut found = self.outer_names(terms);
        found.retain(|name| self.free(*name) != 0);
        found
    }

    /// The same, with the labels.
    pub(crate) fn outer_names(&self, terms: &[Id]) -> Ids {
        let (mut found, mut seen) = (Ids::new(), Ids::new());
        for &term in terms {
            self.add_outer_variables(term, &mut Ids::new(), &mut seen, &mut found);
            if self.is_ground(term) {
                self.exposed_names(term, &mut found);
            }
        }
        found.sort_unstable();
        found.dedup();
        found
    }

    /// `seen` has the open terms so far, which can share parts without limit.
    fn add_outer_variables(&self, term: Id, bound: &mut Ids, seen: &mut Ids, found: &mut Ids) {
        let term = self.follow(term);
        let Some(shape) = self.shape(term).filter(|shape| !shape.is_closure) else {
            return found.extend(
                (term.is_name() && !bound.contains(&term) && !found.contains(&term)).then_some(term),
            );
        };
        if !self.is_ground(term) {
            if seen.contains(&term) {
                return;
            }
            seen.push(term);
        }
        for slot in (0..shape.arity).filter(|slot| shape.uses >> slot & 1 == 1 || shape.is_entry) {
            let outer = bound.len();
            for binder in positions(shape.scopes[slot].into()) {
                self.declared(self.follow(self.child(term, binder)), bound);
            }
            deep(|| self.add_outer_variables(self.child(term, slot), bound, seen, found));
            bound.truncate(outer);
        }
    }

    /// Exchanges two variables wherever they stand in a ground term.
    pub(crate) fn swap(&mut self, a: Id, b: Id, term: Id) -> Id {
        let Some(constructor) = self.constructor(term).filter(|&own| !self.layout.shapes[own].is_closure)
        else {
            return if term == a {
                b
            } else if term == b {
                a
            } else {
                term
            };
        };
        let old = self.children(term);
        let new: Ids = old.iter().map(|&child| deep(|| self.swap(a, b, child))).collect();
        if new == old { term } else { self.ground_node(constructor, &new) }
    }

    /// The names that stand in other slots than these, and the names that stand in these.
    fn names_by_slot(&self, terms: &[Id], slots: &[(ConId, usize)]) -> [FxHashSet<Id>; 2] {
        let (mut found, mut seen) = (<[FxHashSet<Id>; 2]>::default(), FxHashSet::default());
        let mut stack = terms.to_vec();
        while let Some(term) = stack.pop() {
            let Some(constructor) = self.constructor(term).filter(|_| seen.insert(term)) else { continue };
            let children = self.children(term);
            for (slot, &child) in children.iter().enumerate().filter(|_| constructor != CONS) {
                let names = self.elements(child).chain([child]).filter(|part| part.is_name());
                found[usize::from(slots.contains(&(constructor, slot)))].extend(names);
            }
            stack.extend(children);
        }
        found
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
    #[inline(always)]
    fn early_names(&self, sort: SortId, term: Id, mask: &mut u64, steps: &mut u32) -> bool {
        let term = self.follow(term);
        if term.is_name() && term.name_sort() == sort && term.name_index() < 64 {
            *mask |= 1 << term.name_index();
        }
        !term.is_node() || self.early_names_below(sort, term, mask, steps)
    }

    fn early_names_below(&self, sort: SortId, node: Id, mask: &mut u64, steps: &mut u32) -> bool {
        *steps = steps.saturating_sub(1);
        *steps > 0 && self.each_child(node).all(|child| self.early_names(sort, child, mask, steps))
    }

    /// The first variable of a sort that is neither free nor a key in any of these terms.
    pub(super) fn unused_variable(&self, sort: SortId, terms: &[Id]) -> Id {
        let unused = |name: &Id| {
            terms.iter().all(|&term| !self.is_free(*name, term) && self.find(term, *name) == Found::Absent)
        };
        (0..).map(|index| Id::name(sort, index)).find(unused).unwrap_or_default()
    }

    /// Whether a ground term has a free variable of a sort that some production binds.
    pub fn has_strays(&self, grammar: &Grammar, term: Id) -> bool {
        let binds = |con: &Constructor, name: Id| {
            positions((con.binders | con.exports).into()).any(|slot| con.slots[slot].sort == name.name_sort())
        };
        let is_bound = |&name: &Id| grammar.constructors.iter().any(|con| binds(con, name));
        self.free(term) != 0 && self.free_variables(term).iter().any(is_bound)
    }

    /// The variables that are free in a ground term.
    pub(crate) fn free_variables(&self, term: Id) -> Ids {
        let mut names = Default::default();
        self.names_in(term, &mut names);
        names.into_iter().filter(|&name| self.free(name) != 0 && self.is_free(name, term)).collect()
    }
}
