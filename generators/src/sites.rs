//! The places in a term: where a subterm could be swapped for another.

use counterlemma_engine::store::{Ids, ids};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::SortId;
use smallvec::SmallVec;

/// Most instances have fewer, and so take one allocation.
const USUAL_SITES: usize = 96;
/// Below this depth a walk needs no care for the stack.
const SHALLOW: u32 = 64;

/// Every subterm of some ground roots, parents first.
pub struct Sites {
    /// The terms.
    pub roots: Ids,
    /// Their subterms.
    pub all: Vec<Site>,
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
        let mut all = Vec::with_capacity(USUAL_SITES);
        for (root, (&term, &sort)) in roots.iter().zip(sorts).enumerate() {
            add_sites(machine, Site { term, sort, root, parent: None, end: 0 }, 0, &mut all);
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

    /// The first site of each label.
    pub fn labels(&self, machine: &Machine) -> SmallVec<[usize; 8]> {
        let (sorts, mut firsts) = (&machine.code.calculus.grammar.sorts, SmallVec::<[usize; 8]>::new());
        for (at, site) in self.all.iter().enumerate() {
            let is_label = site.term.is_name() && !sorts[site.sort].is_variable();
            if is_label && firsts.iter().all(|&first| self.all[first].term != site.term) {
                firsts.push(at);
            }
        }
        firsts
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

#[inline(always)]
fn add_sites(machine: &Machine, site: Site, depth: u32, all: &mut Vec<Site>) {
    all.push(Site { end: all.len() + 1, ..site });
    match machine.store.arity(site.term) {
        0 => {}
        _ if depth < SHALLOW => add_children(machine, depth + 1, all),
        _ => deep(|| add_children(machine, depth, all)),
    }
}

/// Adds the sites inside the last one.
fn add_children(machine: &Machine, depth: u32, all: &mut Vec<Site>) {
    let (at, grammar) = (all.len() - 1, &machine.code.calculus.grammar);
    let (site, constructor) = (all[at], machine.store.constructor(all[at].term).unwrap_or_default());
    for (slot, term) in machine.store.each_child(site.term).enumerate() {
        let sort = grammar.sort_of_child(site.sort, constructor, slot);
        add_sites(machine, Site { term, sort, parent: Some((at, slot)), ..site }, depth, all);
    }
    all[at].end = all.len();
}
