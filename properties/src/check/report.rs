//! What `check` found.

use crate::describe::{Failure, Location, Tree};
use crate::{Outcome, Search};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Metavariables and their values, in the order of the lemma.
pub type Bindings = serde_json::Map<String, serde_json::Value>;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct CheckReport {
    pub format: u32,
    pub version: String,
    #[serde(flatten)]
    pub search: Search,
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
    pub counterexample: Option<Counterexample>,
    /// Why the verdict is inconclusive.
    pub reason: Option<String>,
    pub exhaustive: Option<Exhaustive>,
    pub seconds: f64,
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
    /// Whether every smaller instance was tested, and passed.
    pub minimal: bool,
    /// The metavariables from which the premises compute the rest.
    pub instance: Bindings,
    /// The lemma as written.
    pub statement: Statement,
    /// Why each judgment among the premises holds.
    pub premises: Vec<Premise>,
    /// Why the conclusion does not.
    pub failures: Vec<Failure>,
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
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Coverage {
    pub rule: String,
    /// How many times the rule gave an answer.
    pub hits: u64,
}

impl Verdict {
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

impl LemmaReport {
    pub fn outcome(&self) -> Outcome {
        self.verdict.against(self.expected)
    }
}

impl CalculusReport {
    /// With nothing to test, nothing has been shown.
    pub fn outcome(&self) -> Outcome {
        let examples = self.examples.iter().map(|example| example.verdict.against(Verdict::Passed));
        self.lemmas.iter().map(LemmaReport::outcome).chain(examples).max().unwrap_or(Outcome::Inconclusive)
    }
}

impl CheckReport {
    pub fn outcome(&self) -> Outcome {
        self.calculi.iter().map(CalculusReport::outcome).max().unwrap_or(Outcome::Inconclusive)
    }
}
