//! What a report says of unknown cases.

use super::smallest::Smallest;
use crate::Search;
use crate::campaign::Partition;
use crate::check::{Bindings, Premise, Statement};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How many unknown cases of each cause a report shows.
pub(super) const MOST_SHOWN: usize = 3;

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub enum UnknownCause {
    /// A reduction or a big-step evaluation did not end, or its terms or numbers grew too large.
    LongReduction,
    Other,
}

/// The unknown cases by cause. Those from a report or a checkpoint that gives no causes are in neither.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct UnknownCounts {
    pub long_reduction: u64,
    pub other: u64,
}

/// An instance on which the fuel ran out.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct UnknownCase {
    /// The lemma's subject.
    pub term: String,
    /// The metavariables from which the premises compute the rest.
    pub instance: Bindings,
    /// The number of nodes in all of `instance`.
    pub total_size: u32,
    pub cause: UnknownCause,
    /// What was being searched.
    pub goal: String,
    /// Which limit that search reached.
    pub limit: String,
}

/// Its premises hold, and its conclusion stayed undecided with far more fuel.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct SuspectedCase {
    #[serde(flatten)]
    pub case: UnknownCase,
    /// Every metavariable of the premises.
    pub bindings: Bindings,
    /// The lemma as written.
    pub statement: Statement,
    /// Why each judgment among the premises holds.
    pub premises: Vec<Premise>,
    /// A command that finds it again.
    pub reproduce: String,
}

/// The cases that have been among a search's smallest, from which those of any first part of it follow.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct UnknownHistory {
    pub(super) long_reductions: Smallest<UnknownCase>,
    pub(super) others: Smallest<UnknownCase>,
    pub(super) suspects: Smallest<SuspectedCase>,
}

impl UnknownCase {
    /// The limit and the goal, as a phrase.
    pub fn ran_out(&self) -> String {
        format!("{} on  {}", self.limit, self.goal)
    }
}

impl UnknownHistory {
    pub fn is_empty(&self) -> bool {
        self.long_reductions.is_empty() && self.others.is_empty() && self.suspects.is_empty()
    }

    /// The smallest of each cause. Long reductions say least, and come last.
    pub(crate) fn smallest(&self) -> Vec<UnknownCase> {
        self.others.first(MOST_SHOWN).chain(self.long_reductions.first(MOST_SHOWN)).cloned().collect()
    }

    pub(crate) fn suspect(&self) -> Option<SuspectedCase> {
        self.suspects.first(1).next().cloned()
    }

    /// A search that comes as far as the suspect. One that the clock ended would otherwise not end.
    pub(crate) fn search_to_suspect(&self, search: &Search, partition: Partition) -> Search {
        let mut bounded = search.clone();
        if let Some(rank) = self.suspects.least_rank().filter(|_| search.budget.seconds.is_some()) {
            let (budget, tests) = (&mut bounded.budget, partition.start(rank.place + 1));
            budget.exhaustive = budget.exhaustive.map(|size| u32::try_from(rank.place).unwrap_or(size));
            budget.tests = Some(budget.tests.map_or(tests, |all| all.min(tests)));
        }
        bounded
    }

    /// Joins the histories of shards, as far as the piece or size `end`.
    pub(crate) fn before<'h>(
        end: u64,
        all: impl Iterator<Item = &'h UnknownHistory> + Clone,
    ) -> UnknownHistory {
        UnknownHistory {
            long_reductions: Smallest::before(end, all.clone().map(|each| &each.long_reductions)),
            others: Smallest::before(end, all.clone().map(|each| &each.others)),
            suspects: Smallest::before(end, all.map(|each| &each.suspects)),
        }
    }
}
