//! The result of testing an implementation.

use super::Adapter;
use crate::describe::Location;
use crate::{Outcome, Search};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How `expected` and `actual` spell a `null` result.
pub const NO_DERIVATION: &str = "no derivation";

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct ConformReport {
    pub format: u32,
    pub version: String,
    #[serde(flatten)]
    pub search: Search,
    /// Of the calculus.
    pub name: String,
    /// How to load the calculus again.
    pub spec: String,
    pub rules_hash: String,
    /// Whether the search was interrupted.
    #[serde(default)]
    pub partial: bool,
    /// How the implementation was run. It is absent for one in the same process.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub adapter: Option<Adapter>,
    /// The width of integers that the terms kept to.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub integer_bits: Option<u32>,
    /// The terms that were put to the implementation, each for one operation or more.
    pub tests: u64,
    /// How many of them were ill typed.
    pub near_misses: u64,
    pub operations: Vec<OperationReport>,
    /// One for each distinct fault.
    pub mismatches: Vec<Mismatch>,
    /// The faults that the file of known differences lists. They do not fail the run.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub known: Vec<Mismatch>,
    /// Whether answers were compared up to the order of fields.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub ignores_field_order: bool,
    /// For each rule, the requests about programs whose derivation uses it.
    #[serde(default)]
    pub coverage: Vec<RuleTally>,
    /// What kept the search from being complete.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<String>,
    /// Why the run is inconclusive if it has no mismatch.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reason: Option<String>,
    pub seconds: f64,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct OperationReport {
    pub op: String,
    pub agreed: u64,
    pub mismatched: u64,
    pub skipped: u64,
    /// Terms on which the rules gave no definite answer, or could not judge the one given.
    pub unknown: u64,
    /// The first few that the implementation gave.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub skip_reasons: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Kind {
    Wrong,
    Crash,
    Timeout,
    Garbled,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Mismatch {
    pub op: String,
    pub kind: Kind,
    pub term: String,
    pub size: u32,
    /// An answer that the rules give, or `no derivation`.
    pub expected: String,
    /// Other answers that would do.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub alternatives: Vec<String>,
    /// The answer, `no derivation`, or what went wrong.
    pub actual: String,
    /// The term as the implementation got it, if that reads differently.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub sent: Option<String>,
    /// The end of the implementation's standard error.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub stderr: String,
    /// After a crash, the end of its standard output.
    #[serde(default, skip_serializing_if = "String::is_empty")]
    pub stdout: String,
    /// The rules that it implicates, the likeliest first.
    pub rules: Vec<Implicated>,
    /// How many of the run's mismatches look like this one.
    pub occurrences: u64,
    /// A few of those that go wrong in another way. They may come from another bug.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub related: Vec<Related>,
    /// Whether it happens when the term is the first that the implementation sees.
    pub alone: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reproduce: Option<String>,
}

/// A shrunk mismatch that is counted under another.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Related {
    pub term: String,
    pub expected: String,
    pub actual: String,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Implicated {
    pub rule: String,
    pub location: Location,
    /// For an ill-typed term: the premise that it fails.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub premise: Option<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct RuleTally {
    pub rule: String,
    pub agreed: u64,
    pub mismatched: u64,
    /// The operations that can use it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub operations: Vec<String>,
}

impl ConformReport {
    /// The rules that an operation which was answered could have used, but that no test did.
    pub fn unused_rules(&self) -> Vec<&str> {
        let is_answered = |name: &String| self.operations.iter().any(|own| own.op == *name && own.agreed > 0);
        let is_unused =
            |own: &&RuleTally| own.agreed + own.mismatched == 0 && own.operations.iter().any(is_answered);
        self.coverage.iter().filter(is_unused).map(|own| own.rule.as_str()).collect()
    }

    pub fn outcome(&self) -> Outcome {
        if !self.mismatches.is_empty() {
            Outcome::Unexpected
        } else if self.partial || self.reason.is_some() {
            Outcome::Inconclusive
        } else {
            Outcome::AsExpected
        }
    }

    /// Why the counts show nothing, if they do not.
    pub(super) fn emptiness(&self) -> Option<String> {
        let total = |count: fn(&OperationReport) -> u64| self.operations.iter().map(count).sum::<u64>();
        match (total(|each| each.agreed + each.mismatched), total(|each| each.skipped)) {
            (1.., _) => None,
            (0, 1..) => Some("the implementation skipped every request".to_owned()),
            (0, 0) => Some("no term was tested on which the rules give a definite answer".to_owned()),
        }
    }
}

impl OperationReport {
    const MOST_REASONS: usize = 5;

    pub(super) fn add(&mut self, other: &OperationReport) {
        self.agreed += other.agreed;
        self.mismatched += other.mismatched;
        self.skipped += other.skipped;
        self.unknown += other.unknown;
        other.skip_reasons.iter().for_each(|reason| self.note_reason(reason));
    }

    pub(super) fn note_reason(&mut self, reason: &str) {
        if self.skip_reasons.len() < Self::MOST_REASONS {
            let reason = super::excerpt(reason, 200);
            self.skip_reasons.extend((!self.skip_reasons.contains(&reason)).then_some(reason));
        }
    }
}

impl std::fmt::Display for Kind {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["wrong", "crash", "timeout", "garbled"][*self as usize])
    }
}
