//! How a budget of tests is cut into pieces. It depends on nothing but the kind of partition, so the
//! first pieces of a longer run are those of a shorter one.

use crate::Search;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The tests of one batch.
pub const BATCH_TESTS: u64 = 250;
/// The first lineages are short, so that a small budget can be shared. They add up to the default
/// budget, of which most goes to one that has time to learn.
const FIRST_LINEAGES: [u64; 18] = [
    250, 250, 500, 1_000, 2_000, 6_000, 8_000, 8_000, 8_000, 8_000, 16_000, 16_000, 16_000, 16_000, 32_000,
    32_000, 32_000, 32_000,
];
/// A lineage that is under way is lost with its process, and this bounds the loss.
const LONGEST_LINEAGE: u64 = 64_000;

/// The lengths of the pieces of a random search.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Partition {
    /// 250 tests each. A file that names no partition has this one.
    #[default]
    Batches,
    /// Lengths that grow, since a search learns within a piece.
    Lineages,
}

impl Partition {
    /// The lengths of the first pieces, and of each of the others.
    fn lengths(self) -> (&'static [u64], u64) {
        match self {
            Partition::Batches => (&[], BATCH_TESTS),
            Partition::Lineages => (&FIRST_LINEAGES, LONGEST_LINEAGE),
        }
    }

    /// The tests of the pieces before this one.
    pub fn start(self, number: u64) -> u64 {
        let (first, later) = self.lengths();
        let listed = number.min(first.len() as u64);
        (number - listed).saturating_mul(later).saturating_add(first[..listed as usize].iter().sum())
    }

    /// The tests that a piece owes.
    pub fn quota(self, search: &Search, number: u64) -> u64 {
        let total = search.budget.tests.unwrap_or(u64::MAX);
        self.start(number.saturating_add(1)).min(total).saturating_sub(self.start(number))
    }

    /// How many pieces fall to the search's shard.
    pub fn pieces(self, search: &Search) -> u64 {
        let ((first, later), total) = (self.lengths(), search.budget.tests.unwrap_or(u64::MAX));
        let listed = (0..first.len() as u64).filter(|&number| self.start(number) < total).count() as u64;
        search.share_of(listed + total.saturating_sub(self.start(first.len() as u64)).div_ceil(later))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Budget, Shard};

    #[test]
    fn the_shards_owe_the_whole_budget_between_them() {
        let mut rng = fastrand::Rng::with_seed(1);
        for partition in [Partition::Batches, Partition::Lineages].repeat(100) {
            let (tests, count) = (rng.u64(1..1_000) * [1, 7, 1_000][rng.usize(..3)], rng.u64(1..9));
            let owed = |index: u64| {
                let budget = Budget { tests: Some(tests), ..Budget::default() };
                let search = Search { budget, shard: Some(Shard { index, count }), ..Search::default() };
                let quotas =
                    (0..partition.pieces(&search)).map(|nth| partition.quota(&search, search.piece(nth)));
                quotas.inspect(|&quota| assert!(quota > 0)).sum::<u64>()
            };
            assert_eq!((1..=count).map(owed).sum::<u64>(), tests);
        }
    }
}
