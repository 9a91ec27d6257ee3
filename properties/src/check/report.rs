//! What `check` found.

use super::unknown::UnknownHistory;
use super::{Scope, SuspectedCase, UnknownCase, UnknownCounts};
use crate::blame::Suspect;
use crate::campaign::Partition;
use crate::describe::{Failure, Location, Tree};
use crate::{Loaded, Outcome, Search};
use counterlemma_rules::calculus::Lemma;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// How many other failing terms a cause lists.
pub(super) const MOST_SIMILAR: usize = 6;

/// A rule is rarely used if that is less than once in so many tests, and fewer times than is enough.
const RARE_USE: u64 = 500;
const ENOUGH_USES: u64 = 100;

/// Metavariables and their values, in the order of the lemma.
pub type Bindings = serde_json::Map<String, serde_json::Value>;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CheckReport {
    pub format: u32,
    pub version: String,
    #[serde(flatten)]
    pub search: Search,
    /// Whether the search was interrupted, or shards of it are missing.
    #[serde(default)]
    pub partial: bool,
    /// The lemmas that were asked for, unless all were.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub only_lemmas: Vec<String>,
    /// Whether the search went on after a counterexample, for other causes.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub all: bool,
    /// Whether this only tried the failures of an earlier report.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub replay: bool,
    /// Whether a text report lists the smallest unknown cases. JSON always has them.
    #[serde(skip)]
    pub shows_unknown: bool,
    pub calculi: Vec<CalculusReport>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CalculusReport {
    pub name: String,
    /// The built-in name or path that was loaded, with its variants.
    pub spec: String,
    pub rules_hash: String,
    pub lemmas: Vec<LemmaReport>,
    pub examples: Vec<ExampleReport>,
    pub coverage: Vec<Coverage>,
    /// The rules that went unused for some other reason than that a search stopped early, or that a lemma denies them.
    #[serde(default)]
    pub gaps: Vec<Gap>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Gap {
    pub rule: String,
    pub location: Location,
    pub miss: Miss,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Miss {
    /// No test of a lemma about well-typed terms used the rule.
    NoWellTypedTerm,
    /// No test used it.
    NoTest,
    /// No lemma depends on its judgment.
    NoLemma,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Verdict {
    /// No counterexample was found. This is not a proof.
    Passed,
    Refuted,
    Inconclusive,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct LemmaReport {
    pub name: String,
    pub verdict: Verdict,
    pub expected: Verdict,
    /// The cases whose premises held and whose conclusion was decided.
    pub tests: u64,
    /// The attempts that did not meet the premises.
    pub discarded: u64,
    /// The cases that ran out of fuel.
    pub unknown: u64,
    #[serde(default)]
    pub unknown_by_cause: UnknownCounts,
    /// The smallest few of each cause.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unknown_cases: Vec<UnknownCase>,
    pub counterexample: Option<Counterexample>,
    /// A suspected counterexample, which makes the verdict inconclusive.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub suspect: Option<SuspectedCase>,
    /// Why the verdict is inconclusive.
    pub reason: Option<String>,
    pub exhaustive: Option<Exhaustive>,
    /// The instances that `exhaustive` speaks of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub exhaustive_scope: Option<Scope>,
    /// Whether `--time` ended the search short of `--tests` or `--exhaustive`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_time: bool,
    pub seconds: f64,
    /// The uses of each rule that its tests could reach, unless it was refuted.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub coverage: Vec<Coverage>,
    /// With `--all`: a counterexample for each distinct cause, smallest first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub causes: Vec<Cause>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub regressions: Option<Recalled>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub part: Option<ShardPart>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Cause {
    #[serde(flatten)]
    pub counterexample: Counterexample,
    /// What its failures have in common: a rule, or a construct that is stuck.
    pub signature: String,
    /// Some other terms that were put down to it.
    pub similar: Vec<String>,
}

/// The saved failures that were tried before the search.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Recalled {
    pub tried: u64,
    pub failed: u64,
    pub unknown: u64,
    /// Those of `tried` that do not meet the premises, and so guard nothing.
    #[serde(default)]
    pub discarded: u64,
    /// Those that were not tried, since the search had to stop.
    #[serde(default)]
    pub stopped: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub unknown_cases: Vec<UnknownCase>,
}

/// What `merge` needs to know of one shard's search.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct ShardPart {
    /// The tests that it set out to do.
    pub wanted: u64,
    /// How the tests of all the shards were cut into pieces.
    #[serde(default)]
    pub partition: Partition,
    /// `tests,discarded,unknown` for each of its first pieces, or for each size. If some were
    /// unknown, their counts by cause follow.
    pub ledger: String,
    /// The piece or the size in which the counterexample was found.
    pub refuted_at: Option<u64>,
    /// What the first unknown case ran out of, in a report that has no `unknowns`.
    pub ran_out: Option<String>,
    pub interrupted: bool,
    #[serde(default, skip_serializing_if = "UnknownHistory::is_empty")]
    pub unknowns: UnknownHistory,
}

/// There is no counterexample up to this size: every instance was tested, and none was unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Exhaustive {
    pub size: u32,
    pub instances: u64,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Counterexample {
    /// The lemma's subject.
    pub term: String,
    /// Every metavariable of the premises.
    pub bindings: Bindings,
    /// The number of nodes in `term`, those of types included.
    pub size: u32,
    /// The number of nodes in all of `instance`, which is the size that `minimal` speaks of.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub total_size: Option<u32>,
    /// Whether every smaller instance within `minimal_scope` was tested, and passed.
    pub minimal: bool,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub minimal_scope: Option<Scope>,
    /// The metavariables from which the premises compute the rest.
    pub instance: Bindings,
    /// The lemma as written.
    pub statement: Statement,
    /// Why each judgment among the premises holds.
    pub premises: Vec<Premise>,
    /// Why the conclusion does not.
    pub failures: Vec<Failure>,
    /// Whether it stops being one when binders that shadow something are renamed.
    #[serde(default)]
    pub needs_shadowing: bool,
    /// The rules most likely at fault, likeliest first.
    #[serde(default)]
    pub blame: Vec<Suspect>,
    /// Whether `--time` or a signal stopped its shrinking, its explanation or its blame.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub unfinished: bool,
    /// A command that finds it again.
    pub reproduce: String,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Statement {
    pub premises: Vec<String>,
    pub conclusion: String,
    pub location: Location,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Premise {
    /// For a step: the rule that fired, and then those that it stands under.
    pub fired: Vec<String>,
    pub derivation: Tree,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct ExampleReport {
    pub text: String,
    pub location: Location,
    pub verdict: Verdict,
    pub failures: Vec<Failure>,
    /// If its fuel ran out: the limit, and the goal that was being searched.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub ran_out: Option<String>,
    /// Whether `--time` or a signal stopped it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub stopped: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Coverage {
    pub rule: String,
    /// How many times the rule gave an answer.
    pub hits: u64,
}

impl Verdict {
    pub(super) fn of(counterexample: &Option<Counterexample>, doubt: &Option<String>) -> Verdict {
        match (counterexample, doubt) {
            (Some(_), _) => Verdict::Refuted,
            (None, Some(_)) => Verdict::Inconclusive,
            (None, None) => Verdict::Passed,
        }
    }

    pub fn against(self, expected: Verdict) -> Outcome {
        match self {
            Verdict::Inconclusive => Outcome::Inconclusive,
            _ if self == expected => Outcome::AsExpected,
            _ => Outcome::Unexpected,
        }
    }
}

impl std::fmt::Display for Verdict {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(["passed", "refuted", "inconclusive"][*self as usize])
    }
}

impl Cause {
    pub(super) fn terms(&self) -> impl Iterator<Item = &String> {
        [&self.counterexample.term].into_iter().chain(&self.similar).filter(|term| !term.is_empty())
    }
}

impl LemmaReport {
    pub(super) fn empty(lemma: &Lemma) -> LemmaReport {
        LemmaReport::untested(
            &lemma.name,
            if lemma.expect_refuted { Verdict::Refuted } else { Verdict::Passed },
        )
    }

    pub(super) fn untested(name: &str, expected: Verdict) -> LemmaReport {
        LemmaReport {
            name: name.to_owned(),
            verdict: Verdict::Inconclusive,
            expected,
            tests: 0,
            discarded: 0,
            unknown: 0,
            unknown_by_cause: UnknownCounts::default(),
            unknown_cases: Vec::new(),
            counterexample: None,
            suspect: None,
            reason: None,
            exhaustive: None,
            exhaustive_scope: None,
            out_of_time: false,
            seconds: 0.0,
            coverage: Vec::new(),
            causes: Vec::new(),
            regressions: None,
            part: None,
        }
    }

    /// One for each cause, or the only one.
    pub fn counterexamples(&self) -> impl Iterator<Item = &Counterexample> {
        let only = self.counterexample.iter().filter(|_| self.causes.is_empty());
        only.chain(self.causes.iter().map(|cause| &cause.counterexample))
    }

    /// The rules that its tests used, but too seldom for a pass to say much of them.
    pub fn rarely_used(&self) -> impl Iterator<Item = &Coverage> {
        let is_rare =
            |rule: &&Coverage| rule.hits > 0 && rule.hits < (self.tests / RARE_USE).min(ENOUGH_USES);
        self.coverage.iter().filter(is_rare).filter(|_| self.verdict == Verdict::Passed)
    }

    pub(super) fn has_failure(&self) -> bool {
        self.counterexample.is_some() || self.suspect.is_some()
    }

    pub fn outcome(&self) -> Outcome {
        match self.verdict {
            // The counterexample that is expected may have fallen to another shard.
            Verdict::Passed if self.part.is_some() => Outcome::AsExpected,
            verdict => verdict.against(self.expected),
        }
    }
}

impl CalculusReport {
    pub(super) fn empty(loaded: &Loaded) -> CalculusReport {
        CalculusReport {
            name: loaded.calculus().name.clone(),
            spec: loaded.spec.clone(),
            rules_hash: loaded.calculus().fingerprint(),
            lemmas: Vec::new(),
            examples: Vec::new(),
            coverage: Vec::new(),
            gaps: Vec::new(),
        }
    }

    /// Whether a lemma was refuted or has a suspect, or an example did not pass.
    pub fn has_failures(&self) -> bool {
        self.lemmas.iter().any(LemmaReport::has_failure)
            || self.examples.iter().any(|example| example.verdict != Verdict::Passed)
    }

    /// With nothing to test, nothing has been shown.
    pub fn outcome(&self) -> Outcome {
        let examples = self.examples.iter().map(|example| example.verdict.against(Verdict::Passed));
        self.lemmas.iter().map(LemmaReport::outcome).chain(examples).max().unwrap_or(Outcome::Inconclusive)
    }
}

impl CheckReport {
    pub fn outcome(&self) -> Outcome {
        let with_none = if self.replay { Outcome::AsExpected } else { Outcome::Inconclusive };
        let worst = self.calculi.iter().map(CalculusReport::outcome).max().unwrap_or(with_none);
        if self.partial { worst.max(Outcome::Inconclusive) } else { worst }
    }
}

impl Counterexample {
    /// The size of the whole, or of its subject in a report that has no other.
    pub fn nodes(&self) -> u32 {
        self.total_size.unwrap_or(self.size)
    }

    /// What follows its size in print.
    pub fn minimality(&self) -> String {
        let parts = self.instance.values().filter(|part| part.as_str() != Some("empty")).count();
        let measure = if self.total_size.is_none() && parts > 1 { " in its subject" } else { "" };
        if !self.minimal {
            return measure.to_owned();
        }
        format!("{measure}, and none is smaller{}", self.minimal_scope.clone().unwrap_or_default().proviso())
    }
}
