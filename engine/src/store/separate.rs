//! Renames binders apart from all that is in scope, so that unification can ignore scope.

use super::{Id, Ids, Store, descend};
use rustc_hash::FxHashSet;

#[derive(Default)]
struct Names {
    /// The free variables, the keys of contexts, and the binders passed.
    visible: FxHashSet<Id>,
    /// Every name in the terms, and those made since.
    taken: FxHashSet<Id>,
    next: usize,
}

impl Store {
    /// Renames the binders that shadow anything. Terms that are not ground stay as they are.
    pub fn separate_binders(&mut self, terms: &mut [Id]) {
        let has_binder =
            |store: &Store, term: Id| term.is_node() && store.is_ground(term) && store.has_binder(term);
        if !terms.iter().any(|&term| has_binder(self, term)) {
            return;
        }
        let mut names = Names::default();
        for &term in terms.iter().filter(|&&term| self.is_ground(term)) {
            self.unbound_names(term, &mut FxHashSet::default(), &mut names.visible);
            let mut exposed = Ids::new();
            self.exposed_names(term, &mut exposed);
            names.visible.extend(exposed);
        }
        let originals = terms.to_vec();
        for term in terms.iter_mut() {
            if has_binder(self, *term) {
                *term = self.separate(*term, &originals, &mut names);
            }
        }
    }

    fn unbound_names(&self, term: Id, bound: &mut FxHashSet<Id>, found: &mut FxHashSet<Id>) {
        let Some(shape) = self.shape(term).filter(|shape| !shape.is_closure) else {
            return found.extend((term.is_name() && !bound.contains(&term)).then_some(term));
        };
        let children = self.children(term);
        for slot in (0..shape.arity).filter(|slot| shape.uses >> slot & 1 == 1 || shape.is_entry) {
            let mut added = self.declared_by(shape.scopes[slot], &children);
            added.retain(|name| bound.insert(*name));
            descend(self.size(term), || self.unbound_names(children[slot], bound, found));
            for name in &added {
                bound.remove(name);
            }
        }
    }

    fn separate(&mut self, mut term: Id, originals: &[Id], names: &mut Names) -> Id {
        let Some(constructor) = self.constructor(term).filter(|_| self.has_binder(term)) else { return term };
        if self.layout.shapes[constructor].is_closure {
            return term;
        }
        let mut added = Vec::new();
        term = self.rename_each(term, self.renamable(term), |store, old, _| {
            let mut name = old;
            if names.visible.contains(&name) {
                if names.taken.is_empty() {
                    originals.iter().for_each(|&original| store.names_in(original, &mut names.taken));
                }
                while !names.taken.insert(name) {
                    (name, names.next) = (Id::name(old.name_sort(), names.next), names.next + 1);
                }
            }
            names.visible.insert(name);
            added.push(name);
            name
        });
        let mut children = self.children(term);
        for child in &mut children {
            *child = descend(self.size(term), || self.separate(*child, originals, names));
        }
        for name in &added {
            names.visible.remove(name);
        }
        if children == self.children(term) { term } else { self.ground_node(constructor, &children) }
    }
}
