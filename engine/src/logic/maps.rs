//! Unification of finite maps whose keys are known, as of rows: the entries for one key are unified, and
//! each open end takes the entries that only the other map has.

use crate::machine::Machine;
use crate::store::{Id, Ids, Spine};
use counterlemma_rules::collection::Collection;
use counterlemma_rules::deep;
use counterlemma_rules::grammar::ConId;

impl Machine<'_> {
    /// `None` if they are no finite maps, or if it is not yet known which entries belong together.
    pub(super) fn unify_maps(&mut self, entry: ConId, a: Id, b: Id) -> Option<bool> {
        (self.store.collection(entry) == Some(Collection::Map)).then_some(())?;
        let (mut left, mut right) = (self.keyed_spine(entry, a)?, self.keyed_spine(entry, b)?);
        self.charge((left.members.len() * right.members.len()) as u64 / 32);
        let mut values = Vec::new();
        left.members.retain(|own| {
            let place = right.members.iter().position(|&other| self.have_one_key(*own, other));
            values.extend(
                place.map(|at| [*own, right.members.remove(at)].map(|side| self.store.child(side, 2))),
            );
            place.is_none()
        });
        let ends_agree = match (left.tail, right.tail) {
            (own, other) if own == other => left.members.is_empty() && right.members.is_empty(),
            (Some(own), Some(_)) => {
                let rest = Some(self.store.unknown(self.store.sort_of_unknown(own)));
                self.take_entries(entry, left.tail, &right.members, rest)
                    && self.take_entries(entry, right.tail, &left.members, rest)
            }
            _ => {
                self.take_entries(entry, left.tail, &right.members, None)
                    && self.take_entries(entry, right.tail, &left.members, None)
            }
        };
        Some(ends_agree && self.spend() && deep(|| values.into_iter().all(|[a, b]| self.unify(a, b))))
    }

    /// The entries of a map, if their keys are known and differ.
    fn keyed_spine(&mut self, entry: ConId, map: Id) -> Option<Spine> {
        let spine = self.store.spine(entry, map);
        let is_known = |&own: &Id| self.store.is_ground(self.store.follow(self.store.child(own, 1)));
        let is_first =
            |at: usize| !spine.members[..at].iter().any(|&own| self.have_one_key(own, spine.members[at]));
        (spine.members.iter().all(is_known) && (0..spine.members.len()).all(is_first)).then_some(spine)
    }

    fn have_one_key(&self, a: Id, b: Id) -> bool {
        let [a, b] = [a, b].map(|own| self.store.follow(self.store.child(own, 1)));
        self.store.equal(a, b)
    }

    /// Makes an open end these entries and then the `rest`. A map with no open end can take none.
    fn take_entries(&mut self, entry: ConId, end: Option<Id>, entries: &Ids, rest: Option<Id>) -> bool {
        let Some(end) = end else { return entries.is_empty() };
        let more = self.store.assemble(entry, entries, rest);
        self.unify(end, more)
    }
}
