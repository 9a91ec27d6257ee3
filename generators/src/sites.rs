//! The places in a term: where a subterm could be swapped for another.

use counterlemma_engine::store::{Ids, ids};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::SortId;
use smallvec::SmallVec;

/// Every subterm of some ground roots, parents first.
pub struct Sites {
    /// The terms.
    pub roots: Ids,
    /// Their subterms.
    pub all: SmallVec<[Site; 36]>,
}

/// One subterm, and where it stands.
#[derive(Debug, Clone, Copy)]
pub struct Site {
    /// The subterm.
    pub term: Id,
    /// Its sort.
    pub sort: SortId,
    /// Which of the roots it is in.
    pub root: usize,
    /// The site above, and which of its children this is.
    pub parent: Option<(usize, usize)>,
    /// One past the last site inside this one.
    pub end: usize,
}

impl Sites {
    /// The sites of ground roots of these sorts.
    pub fn new(machine: &Machine, sorts: &[SortId], roots: &[Id]) -> Sites {
        let grammar = &machine.code.calculus.grammar;
        let mut all: SmallVec<[Site; 36]> = SmallVec::new();
        let mut stack: SmallVec<[Site; 16]> = (0..roots.len())
            .rev()
            .map(|root| Site { term: roots[root], sort: sorts[root], root, parent: None, end: 0 })
            .collect();
        while let Some(site) = stack.pop() {
            if let Some(constructor) = machine.store.constructor(site.term) {
                stack.extend((0..machine.store.arity(site.term)).rev().map(|slot| Site {
                    term: machine.store.child(site.term, slot),
                    sort: grammar.sort_of_child(site.sort, constructor, slot),
                    parent: Some((all.len(), slot)),
                    ..site
                }));
            }
            all.push(Site { end: all.len() + 1, ..site });
        }
        for at in (0..all.len()).rev() {
            if let Some((parent, _)) = all[at].parent {
                all[parent].end = all[parent].end.max(all[at].end);
            }
        }
        Sites { roots: roots.into(), all }
    }

    /// The roots with `new`, which may be partly unknown, at one site.
    pub fn replace(&self, machine: &mut Machine, mut at: usize, mut new: Id) -> Ids {
        while let Some((parent, slot)) = self.all[at].parent {
            let mut children = machine.store.children(self.all[parent].term);
            children[slot] = new;
            new = machine
                .store
                .node(machine.store.constructor(self.all[parent].term).unwrap_or_default(), &children);
            at = parent;
        }
        let mut roots = self.roots.clone();
        roots[self.all[at].root] = new;
        roots
    }

    /// The roots rebuilt from the leaves. `change` sees each site with its rebuilt term.
    pub fn rebuild(
        &self,
        machine: &mut Machine,
        mut change: impl FnMut(&mut Machine, usize, Id) -> Id,
    ) -> Ids {
        let mut built: SmallVec<[Id; 32]> = SmallVec::new();
        for (at, site) in self.all.iter().enumerate().rev() {
            let term = match machine.store.constructor(site.term) {
                Some(constructor) => {
                    let children = ids(machine.store.arity(site.term), |_| built.pop().unwrap_or_default());
                    if (0..children.len()).all(|slot| children[slot] == machine.store.child(site.term, slot))
                    {
                        site.term
                    } else {
                        machine.store.node(constructor, &children)
                    }
                }
                None => site.term,
            };
            built.push(change(machine, at, term));
        }
        built.into_iter().rev().collect()
    }

    /// The names that binders above a site declare for it, innermost first.
    pub fn scope(&self, machine: &Machine, mut at: usize) -> Ids {
        let mut names = Ids::new();
        while let Some((parent, slot)) = self.all[at].parent {
            let node = self.all[parent].term;
            let scopes = machine
                .store
                .constructor(node)
                .map_or(0, |con| machine.store.layout.shapes[con].scopes[slot]);
            for binder in counterlemma_rules::program::positions(scopes.into()) {
                machine.store.declared(machine.store.child(node, binder), &mut names);
            }
            at = parent;
        }
        names
    }
}
