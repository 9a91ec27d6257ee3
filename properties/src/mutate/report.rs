//! What `mutate` found.

use crate::blame::Candidates;
use crate::check::UnknownCase;
use crate::describe::Location;
use crate::diff::{Difference, Identity};
use crate::{Outcome, Search};
use counterlemma_rules::Diagnostic;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// What `killed_by` says when it was no lemma, but an `example` line.
pub const EXAMPLE: &str = "example";

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct MutateReport {
    pub format: u32,
    pub version: String,
    #[serde(flatten)]
    pub search: Search,
    /// Whether the run was interrupted, so that some mutants are missing.
    pub partial: bool,
    #[serde(flatten)]
    pub calculus: Identity,
    /// The rules that were asked for, or none if all were mutated.
    pub rules: Vec<String>,
    /// The percentage of the differing mutants that must be killed.
    pub required: f64,
    /// The lemmas that the mutants were put to.
    pub lemmas: Vec<String>,
    /// The lemmas that are false already, and so can kill nothing.
    pub refuted_lemmas: Vec<String>,
    /// How many mutants were discarded because they are not well-formed rules.
    pub ill_formed: u64,
    pub mutants: Vec<Mutant>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Mistake {
    DropRule,
    DropPremise,
    /// One alternative of an `in {...}`.
    DropCase,
    SwapMetavariables,
    ConfuseMetavariables,
    FlipVariance,
    LoosenValue,
    SkipSubstitution,
    /// A context is not extended or updated.
    SkipBinding,
    ChangeOperator,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Fate {
    Killed,
    /// It differs from the original, and no lemma was refuted. It may have a `suspect`.
    Survived,
    /// Every lemma passed, and no input was found on which it differs.
    NoDifference,
    /// The same, but it runs out of fuel on inputs that the original decides.
    Undecided,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Mutant {
    /// Its place among all the mistakes, well-formed or not.
    pub number: u64,
    pub rule: String,
    pub location: Location,
    pub mistake: Mistake,
    pub change: String,
    pub fate: Fate,
    /// A lemma, or `example`. Null if nothing killed it.
    pub killed_by: Option<String>,
    /// The subject that refutes the lemma, or the example.
    pub counterexample: Option<String>,
    /// Where the blame for that puts the mutated rule, from 1. Null if it does not name it.
    pub blame_rank: Option<u32>,
    /// If it was asked for: the evidence of that blame, and the mutated rule's place in it.
    #[serde(skip)]
    pub candidates: Option<(Candidates, Option<usize>)>,
    /// For a survivor. `old` is the original, and `new` the mutant.
    pub difference: Option<Difference>,
    /// For one that was not killed: a case that the original decides, and it does not.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suspect: Option<MutantSuspect>,
    /// If its fate is `undecided`: a goal on which it runs out of fuel.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub undecided_goal: Option<String>,
    /// Whether `--time` ended its search short of `--tests`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_time: bool,
    /// The tests of all its lemmas together.
    pub tests: u64,
    pub seconds: f64,
}

/// A suspected counterexample to one of a mutant's lemmas.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct MutantSuspect {
    pub lemma: String,
    #[serde(flatten)]
    pub case: UnknownCase,
}

impl MutateReport {
    pub fn count(&self, fate: Fate) -> u64 {
        self.mutants.iter().filter(|mutant| mutant.fate == fate).count() as u64
    }

    /// The percentage killed, of the mutants known to differ from the original.
    pub fn kill_rate(&self) -> Option<f64> {
        let (killed, survived) = (self.count(Fate::Killed), self.count(Fate::Survived));
        (killed + survived > 0).then(|| 100.0 * killed as f64 / (killed + survived) as f64)
    }

    pub fn outcome(&self) -> Outcome {
        match self.kill_rate() {
            Some(rate) if rate < self.required => Outcome::Unexpected,
            _ if self.partial => Outcome::Inconclusive,
            // A shard may have been dealt no work at all.
            None if self.search.shard.is_none() => Outcome::Inconclusive,
            _ => Outcome::AsExpected,
        }
    }
}

/// Joins the shards of one run.
pub fn merge(shards: Vec<MutateReport>) -> Result<MutateReport, Diagnostic> {
    let mut shards = shards.into_iter();
    let mut whole = shards.next().ok_or_else(|| Diagnostic::general("there is no report to merge"))?;
    for shard in shards {
        if shard.calculus.rules_hash != whole.calculus.rules_hash || shard.rules != whole.rules {
            let (own, other) = (&whole.calculus.spec, &shard.calculus.spec);
            return Err(Diagnostic::general(format!(
                "the shards mutated different rules of `{own}` and `{other}`"
            ))
            .help("run every shard on the same calculus, with the same `--rule` options"));
        }
        whole.partial |= shard.partial;
        whole.required = whole.required.max(shard.required);
        whole.ill_formed += shard.ill_formed;
        whole.mutants.extend(shard.mutants);
    }
    whole.mutants.sort_by_key(|mutant| mutant.number);
    Ok(whole)
}
