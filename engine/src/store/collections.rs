//! Sets, multisets and finite maps. A ground one is put in order as it is built, so that equal ones
//! have equal hashes, whoever built them.

use super::{Id, Ids, Store};
use counterlemma_rules::collection::Collection;
use counterlemma_rules::grammar::{CONS, ConId, NIL};
use std::cmp::Ordering;

/// What is known of a collection that may be partly unknown.
pub struct Spine {
    /// Those of a finite map are maps of one entry.
    pub members: Ids,
    /// The unknown that stands for any more: a sequence, or a map.
    pub tail: Option<Id>,
}

impl Store {
    /// The list in a declared sequence. Any other term stands for itself.
    #[inline]
    pub fn unwrapped(&self, term: Id) -> Id {
        let term = self.follow(term);
        match self.constructor(term).and_then(|con| self.collection(con)) {
            Some(Collection::Sequence) => self.follow(self.child(term, 0)),
            _ => term,
        }
    }

    pub fn collection(&self, constructor: ConId) -> Option<Collection> {
        self.layout.shapes[constructor].collection
    }

    /// An order that renaming a bound variable can change only among terms of one hash.
    fn order(&self, a: Id, b: Id) -> Ordering {
        let key = |term: Id| (self.size(term), self.hash(term), term.is_name().then_some(term));
        self.as_number(a).cmp(&self.as_number(b)).then_with(|| key(a).cmp(&key(b)))
    }

    #[cold]
    pub(super) fn unordered_node(&mut self, constructor: ConId, children: &[Id]) -> Id {
        if let [rest, key, value] = *children {
            return self.with_entry(constructor, rest, key, value);
        }
        let given: Ids = self.elements(children[0]).collect();
        let mut members = given.clone();
        members.sort_by(|&a, &b| self.order(a, b));
        if self.collection(constructor) == Some(Collection::Set) {
            let mut kept = Ids::new();
            for member in members {
                let mut alike = kept.iter().rev().take_while(|&&old| self.order(old, member).is_eq());
                if !alike.any(|&old| self.equal(old, member)) {
                    kept.push(member);
                }
            }
            members = kept;
        }
        let list = if members == given { children[0] } else { self.list(&members, None) };
        self.summarised(constructor, &[list])
    }

    /// The greatest key is outermost. An old entry for the same key is dropped.
    fn with_entry(&mut self, entry: ConId, mut rest: Id, key: Id, value: Id) -> Id {
        let mut greater = Ids::new();
        while self.constructor(rest) == Some(entry) {
            match self.order(self.child(rest, 1), key) {
                Ordering::Less => break,
                Ordering::Equal => {}
                Ordering::Greater => greater.push(rest),
            }
            rest = self.child(rest, 0);
        }
        let inner = self.summarised(entry, &[rest, key, value]);
        greater
            .iter()
            .rev()
            .fold(inner, |rest, &old| self.summarised(entry, &[rest, self.child(old, 1), self.child(old, 2)]))
    }

    /// A sequence of these terms, before any `tail`.
    pub fn list(&mut self, terms: &[Id], tail: Option<Id>) -> Id {
        let end = tail.unwrap_or_else(|| self.node(NIL, &[]));
        terms.iter().rev().fold(end, |rest, &term| self.node(CONS, &[term, rest]))
    }

    /// The collection must be a node, unless it is a finite map.
    pub fn spine(&mut self, constructor: ConId, whole: Id) -> Spine {
        let (mut members, mut rest) = (Ids::new(), self.follow(whole));
        if self.collection(constructor) == Some(Collection::Map) {
            let empty = self.assemble(constructor, &[], None);
            while self.constructor(rest) == Some(constructor) {
                members.push(self.node(constructor, &[empty, self.child(rest, 1), self.child(rest, 2)]));
                rest = self.follow(self.child(rest, 0));
            }
            members.reverse();
        } else {
            rest = self.follow(self.child(rest, 0));
            while self.constructor(rest) == Some(CONS) {
                members.push(self.follow(self.child(rest, 0)));
                rest = self.follow(self.child(rest, 1));
            }
        }
        Spine { members, tail: rest.is_unknown().then_some(rest) }
    }

    /// The inverse of `spine`.
    pub fn assemble(&mut self, constructor: ConId, members: &[Id], tail: Option<Id>) -> Id {
        let Some(empty) = self.layout.shapes[constructor].empty_map else {
            let list = self.list(members, tail);
            return self.node(constructor, &[list]);
        };
        let end = tail.unwrap_or_else(|| self.node(empty, &[]));
        members.iter().fold(end, |rest, &member| {
            let member = self.follow(member);
            self.node(constructor, &[rest, self.child(member, 1), self.child(member, 2)])
        })
    }

    /// Whether matching its members in the order that they stand in loses no way to match it.
    pub(crate) fn has_one_order(&mut self, constructor: ConId, whole: Id) -> bool {
        let Spine { members, tail } = self.spine(constructor, whole);
        members.len() + usize::from(tail.is_some()) <= 1
    }

    /// The context without any entry for the key.
    pub(crate) fn without_key(&mut self, mut context: Id, key: Id) -> Id {
        let mut kept = Vec::new();
        while let Some(entry) = self.constructor(context).filter(|&con| self.layout.shapes[con].is_entry) {
            kept.extend((!self.equal(self.child(context, 1), key)).then(|| (entry, self.children(context))));
            context = self.child(context, 0);
        }
        kept.into_iter().rev().fold(context, |rest, (entry, mut children)| {
            children[0] = rest;
            self.ground_node(entry, &children)
        })
    }
}
