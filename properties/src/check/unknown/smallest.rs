//! The smallest few of many cases, in an order that does not depend on who ran which.

use counterlemma_rules::Term;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::hash::BuildHasher;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
pub struct Rank {
    pub size: u32,
    /// The number of its batch, or in an exhaustive search its size.
    pub place: u64,
    /// In an exhaustive search, the number of its share of that size.
    pub share: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Ranked<T> {
    pub rank: Rank,
    /// Of the instance, to keep out a second copy.
    pub hash: u32,
    pub case: T,
}

/// Smallest first. A case stays when smaller ones come, for a merge that ends before those.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
#[serde(transparent)]
pub struct Smallest<T>(Vec<Ranked<T>>);

impl<T> Default for Smallest<T> {
    fn default() -> Self {
        Smallest(Vec::new())
    }
}

pub fn hash(instance: &[Term]) -> u32 {
    rustc_hash::FxBuildHasher.hash_one(instance) as u32
}

impl<T> Smallest<T> {
    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn first(&self, count: usize) -> impl Iterator<Item = &T> {
        self.0.iter().take(count).map(|each| &each.case)
    }

    pub fn least_rank(&self) -> Option<Rank> {
        self.0.first().map(|each| each.rank)
    }

    /// Whether a case of this rank would be among the first `count`.
    pub fn admits(&self, rank: Rank, count: usize) -> bool {
        self.0.get(count - 1).is_none_or(|last| rank < last.rank)
    }

    /// Makes the case only if it is new, and among the first `count`.
    pub fn offer(&mut self, rank: Rank, hash: u32, count: usize, case: impl FnOnce() -> T) {
        if self.admits(rank, count) && !self.0.iter().any(|old| old.hash == hash && old.rank <= rank) {
            self.0.retain(|old| old.hash != hash);
            self.0
                .insert(self.0.partition_point(|old| old.rank <= rank), Ranked { rank, hash, case: case() });
        }
    }

    /// Offers the first `count` of another's cases.
    pub fn add<U>(&mut self, other: Smallest<U>, count: usize, convert: impl Fn(U) -> T) {
        for Ranked { rank, hash, case } in other.0.into_iter().take(count) {
            self.offer(rank, hash, count, || convert(case));
        }
    }
}

impl<T: Clone> Smallest<T> {
    pub fn before<'s>(end: u64, all: impl Iterator<Item = &'s Smallest<T>>) -> Smallest<T>
    where
        T: 's,
    {
        let mut whole = Smallest::default();
        for each in all.flat_map(|own| &own.0).filter(|each| each.rank.place < end) {
            whole.offer(each.rank, each.hash, usize::MAX, || each.case.clone());
        }
        whole
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn shards_give_the_smallest_of_any_first_part() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..200 {
            let (end, count) = (rng.u64(1..12), rng.usize(1..5));
            let (mut whole, mut shards) = (Smallest::default(), vec![Smallest::default(); count]);
            for place in (0..60).map(|nth| nth / 5) {
                let case = rng.u32(..20);
                let rank = Rank { size: case / 4, place, share: 0 };
                shards[place as usize % count].offer(rank, case, 3, || case);
                if place < end {
                    whole.offer(rank, case, 3, || case);
                }
            }
            assert!(Smallest::before(end, shards.iter()).first(3).eq(whole.first(3)));
        }
    }
}
