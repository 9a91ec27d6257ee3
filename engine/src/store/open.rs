//! Walks over partly unknown terms. Unification shares subterms, so that a term can be exponentially
//! larger than its nodes; a walk that grows long therefore starts to remember where it has been.

use super::{Id, Ids, Store, descend};
use rustc_hash::{FxHashMap, FxHashSet};

const SHORT_WALK: usize = 256;

impl Store {
    /// The first unbound unknown, from the left, that `wanted` accepts.
    #[inline]
    pub fn find_unknown(&self, id: Id, mut wanted: impl FnMut(Id) -> bool) -> Option<Id> {
        let (mut stack, mut seen, mut steps) = (Ids::new(), FxHashSet::default(), 0);
        let mut next = Some(id);
        while let Some(id) = next.take().or_else(|| stack.pop()).map(|id| self.follow(id)) {
            if id.is_unknown() {
                if wanted(id) {
                    return Some(id);
                }
            } else if !self.is_ground(id) && (steps < SHORT_WALK || seen.insert(id)) {
                steps += 1;
                (1..self.arity(id)).rev().for_each(|slot| stack.push(self.child(id, slot)));
                next = Some(self.child(id, 0));
            }
        }
        None
    }

    #[inline]
    pub fn first_unknown(&self, id: Id) -> Option<Id> {
        if self.is_ground(id) { None } else { self.find_unknown(id, |_| true) }
    }

    /// Calls `visit` on each unbound unknown in a term, perhaps more than once.
    pub fn each_unknown(&self, id: Id, visit: &mut impl FnMut(Id)) {
        self.find_unknown(id, |unknown| {
            visit(unknown);
            false
        });
    }

    /// The term with its bindings filled in. It is ground if no unknown is left.
    #[inline]
    pub fn resolve(&mut self, id: Id) -> Id {
        let id = self.follow(id);
        if self.is_ground(id) || id.is_unknown() {
            id
        } else {
            self.resolve_node(id, 0, &mut 0, &mut FxHashMap::default())
        }
    }

    fn resolve_node(&mut self, node: Id, depth: u32, steps: &mut usize, done: &mut FxHashMap<Id, Id>) -> Id {
        *steps += 1;
        let remembers = *steps > 4 * SHORT_WALK;
        if let Some(&resolved) = remembers.then(|| done.get(&node)).flatten() {
            return resolved;
        }
        let mut children = Ids::new();
        for slot in 0..self.arity(node) {
            let child = self.follow(self.child(node, slot));
            let is_done = self.is_ground(child) || child.is_unknown();
            children.push(if is_done {
                child
            } else {
                descend(depth, || self.resolve_node(child, depth + 1, steps, done))
            });
        }
        let resolved = self.node(self.constructor(node).unwrap_or_default(), &children);
        done.extend(remembers.then_some((node, resolved)));
        resolved
    }
}
