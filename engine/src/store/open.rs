//! Walks over partly unknown terms. Unification shares subterms, so that a term can be exponentially
//! larger than its nodes; a walk that grows long therefore starts to remember where it has been.

use super::{Id, Store, descend};
use rustc_hash::{FxBuildHasher, FxHashMap, FxHashSet};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const SHORT_WALK: usize = 128;

/// The steps of long walks for which no fuel has been taken yet. It is atomic only so that a store can be shared.
#[derive(Debug, Default)]
pub(crate) struct FarSteps(AtomicU64);

impl Clone for FarSteps {
    fn clone(&self) -> FarSteps {
        FarSteps::default()
    }
}

impl FarSteps {
    fn add_one(&self) {
        self.0.store(self.0.load(Relaxed) + 1, Relaxed);
    }

    pub fn take(&mut self) -> u64 {
        std::mem::take(self.0.get_mut())
    }
}

impl Store {
    /// The first unbound unknown, from the left, that `wanted` accepts.
    #[inline]
    pub fn find_unknown(&self, id: Id, mut wanted: impl FnMut(Id) -> bool) -> Option<Id> {
        let id = self.follow(id);
        if id.is_unknown() {
            return wanted(id).then_some(id);
        }
        if self.is_ground(id) { None } else { self.find_nearby(id, &mut wanted, &mut { SHORT_WALK }) }
    }

    /// Recurs on an open node for as long as `steps` last, which is fastest on the small terms that are usual.
    fn find_nearby(&self, node: Id, wanted: &mut impl FnMut(Id) -> bool, steps: &mut usize) -> Option<Id> {
        let Some(fewer) = steps.checked_sub(1) else { return self.find_far(node, wanted) };
        *steps = fewer;
        for child in self.each_child(node).map(|child| self.follow(child)) {
            if child.is_unknown() {
                if wanted(child) {
                    return Some(child);
                }
            } else if !self.is_ground(child)
                && let Some(found) = self.find_nearby(child, wanted, steps)
            {
                return Some(found);
            }
        }
        None
    }

    #[cold]
    fn find_far(&self, id: Id, wanted: &mut dyn FnMut(Id) -> bool) -> Option<Id> {
        let (mut stack, mut seen) =
            (vec![id], FxHashSet::with_capacity_and_hasher(SHORT_WALK, FxBuildHasher));
        while let Some(id) = stack.pop().map(|id| self.follow(id)) {
            if id.is_unknown() {
                if wanted(id) {
                    return Some(id);
                }
            } else if !self.is_ground(id) && seen.insert(id) {
                self.far_steps.add_one();
                stack.extend((0..self.arity(id)).rev().map(|slot| self.child(id, slot)));
            }
        }
        None
    }

    #[inline]
    pub fn first_unknown(&self, id: Id) -> Option<Id> {
        self.find_unknown(id, |_| true)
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
        let remembers = *steps > 8 * SHORT_WALK;
        if let Some(&resolved) = remembers.then(|| done.get(&node)).flatten() {
            return resolved;
        }
        let (constructor, arity) = (self.constructor(node).unwrap_or_default(), self.arity(node));
        let resolved = self.node_with(
            constructor,
            arity,
            #[inline(always)]
            |store, slot| {
                let own = store.follow(store.child(node, slot));
                let is_done = store.is_ground(own) || own.is_unknown();
                if is_done { own } else { descend(depth, || store.resolve_node(own, depth + 1, steps, done)) }
            },
        );
        done.extend(remembers.then_some((node, resolved)));
        resolved
    }
}
