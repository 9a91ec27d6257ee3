//! What every search is given: a seed, a budget, a shard, and someone to tell of its progress.

use counterlemma_generators::tactics::TacticId;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub const DEFAULT_TESTS: u64 = 10_000;

#[derive(Debug, Clone, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Search {
    pub seed: u64,
    pub budget: Budget,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub shard: Option<Shard>,
    /// The tactics that are switched off.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub without_tactics: Vec<String>,
}

/// For each lemma. The search ends at whichever limit comes first.
#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Budget {
    pub tests: Option<u64>,
    pub seconds: Option<f64>,
    /// Instead of random tests: every instance up to this size.
    pub exhaustive: Option<u32>,
}

impl Default for Budget {
    fn default() -> Budget {
        Budget { tests: Some(DEFAULT_TESTS), seconds: None, exhaustive: None }
    }
}

/// One of `count` disjoint parts of a search. `index` counts from 1.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Shard {
    pub index: u64,
    pub count: u64,
}

impl std::fmt::Display for Shard {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}/{}", self.index, self.count)
    }
}

impl Search {
    /// The options that its shards must agree on, each with its value.
    pub fn settings(&self) -> Vec<(&'static str, String)> {
        let or_none = |value: Option<String>| value.unwrap_or_else(|| "none".to_owned());
        vec![
            ("--seed", self.seed.to_string()),
            ("--exhaustive", or_none(self.budget.exhaustive.map(|size| size.to_string()))),
            ("--tests", or_none(self.budget.tests.map(|tests| tests.to_string()))),
            ("--time", or_none(self.budget.seconds.map(|seconds| format!("{seconds}s")))),
            ("--no-tactic", or_none(Some(self.without_tactics.join(" ")).filter(|names| !names.is_empty()))),
        ]
    }

    pub(crate) fn tactics_off(&self) -> Vec<TacticId> {
        self.without_tactics.iter().filter_map(|name| TacticId::named(name)).collect()
    }

    /// How many of so many pieces of work fall to this shard.
    pub fn share_of(&self, pieces: u64) -> u64 {
        self.shard.map_or(pieces, |shard| pieces.saturating_sub(shard.index - 1).div_ceil(shard.count))
    }

    /// The number of the `nth` piece of work that falls to this shard.
    pub fn piece(&self, nth: u64) -> u64 {
        self.shard.map_or(nth, |shard| nth.saturating_mul(shard.count).saturating_add(shard.index - 1))
    }
}

/// Is told of progress, from any thread.
pub trait Observer: Sync {
    fn tested(&self, _tests: u64) {}

    fn finished(&self, _name: &str) {}

    /// Something worth telling before the report is ready.
    fn found(&self, _what: &str) {}

    /// Whether the result is no longer wanted. Once it is true, it must stay so.
    fn has_lost_interest(&self) -> bool {
        false
    }
}

pub struct Unobserved;

impl Observer for Unobserved {}
