//! Contexts, environments and stores: lists of entries, newest outermost. These work on partly
//! unknown contexts too, and then say which unknown is in the way.

use super::{Id, Ids, Store};
use counterlemma_rules::grammar::ConId;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Found {
    Entry(Id),
    Absent,
    Blocked(Id),
}

impl Store {
    #[inline]
    fn as_entry(&self, context: Id) -> Option<Id> {
        let context = self.follow(context);
        self.shape(context).is_some_and(|shape| shape.is_entry).then_some(context)
    }

    /// The newest entry for a key.
    #[inline]
    pub fn find(&self, mut context: Id, key: Id) -> Found {
        let key = self.follow(key);
        while let Some(entry) = self.as_entry(context) {
            let own = self.follow(self.child(entry, 1));
            if own == key {
                return Found::Entry(entry);
            }
            if !(own.is_name() && key.is_name()) {
                if let Some(unknown) = self.first_unknown(key).or_else(|| self.first_unknown(own)) {
                    return Found::Blocked(unknown);
                }
                if self.same_once_resolved(own, key) {
                    return Found::Entry(entry);
                }
            }
            context = self.child(entry, 0);
        }
        match self.follow(context) {
            rest if rest.is_unknown() => Found::Blocked(rest),
            _ => Found::Absent,
        }
    }

    fn same_once_resolved(&self, a: Id, b: Id) -> bool {
        let (a, b) = (self.follow(a), self.follow(b));
        if self.is_ground(a) && self.is_ground(b) {
            return self.equal(a, b);
        }
        let same_child = |slot: usize| {
            counterlemma_rules::deep(|| self.same_once_resolved(self.child(a, slot), self.child(b, slot)))
        };
        self.constructor(a) == self.constructor(b) && (0..self.arity(a)).all(same_child)
    }

    /// The entries that no newer one hides, newest first, and what the context ends in.
    pub fn visible_entries(&self, mut context: Id, entries: &mut Ids) -> Id {
        // A bit for each key so far, by its hash. Only keys that share one need comparing.
        let (first, mut bits) = (entries.len(), 0_u64);
        while let Some(entry) = self.as_entry(context) {
            let key = self.follow(self.child(entry, 1));
            let same = |&newer: &Id| {
                let seen = self.follow(self.child(newer, 1));
                seen == key
                    || (key.is_node() && self.is_ground(key) && self.is_ground(seen) && self.equal(seen, key))
            };
            if bits & key.key_bit() == 0 || !entries[first..].iter().any(same) {
                bits |= key.key_bit();
                entries.push(entry);
            }
            context = self.child(entry, 0);
        }
        self.follow(context)
    }

    /// Sets a key's value in place, or adds it. Fails with the unknown that is in the way.
    pub fn update(&mut self, constructor: ConId, context: Id, key: Id, value: Id) -> Result<Id, Id> {
        let old = match self.find(context, key) {
            Found::Entry(entry) => entry,
            Found::Absent => return Ok(self.node(constructor, &[context, key, value])),
            Found::Blocked(unknown) => return Err(unknown),
        };
        let newer =
            std::iter::successors(self.as_entry(context), |&entry| self.as_entry(self.child(entry, 0)));
        let newer: Vec<Id> = newer.take_while(|&entry| entry != old).collect();
        let mut rebuilt = self.node(constructor, &[self.child(old, 0), key, value]);
        for entry in newer.into_iter().rev() {
            let mut children = self.children(entry);
            children[0] = rebuilt;
            rebuilt = self.node(self.constructor(entry).unwrap_or(constructor), &children);
        }
        Ok(rebuilt)
    }
}
