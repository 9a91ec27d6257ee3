//! What `diff` found.

use crate::check::{Bindings, UnknownCase, Verdict};
use crate::describe::{Failure, Location, Tree};
use crate::{Loaded, Outcome, Search};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct DiffReport {
    pub format: u32,
    pub version: String,
    #[serde(flatten)]
    pub search: Search,
    /// Whether the search was interrupted.
    pub partial: bool,
    /// Whether `--time` ended some search short of `--tests`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_time: bool,
    pub old: Identity,
    pub new: Identity,
    pub rules: Vec<RuleChange>,
    pub syntax: SyntaxChanges,
    /// The lemmas that the change can bear on.
    pub lemmas: Vec<LemmaVerdicts>,
    pub compared: Vec<Compared>,
    /// The judgments that only one side has, or that have another shape on the other.
    pub not_compared: Vec<String>,
    /// The smallest input for each judgment and kind of difference.
    pub differences: Vec<Difference>,
    pub programs: Programs,
}

/// Which calculus a report is about.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Identity {
    pub name: String,
    /// The built-in name or path that was loaded, with its variants.
    pub spec: String,
    pub rules_hash: String,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Edit {
    Changed,
    Added,
    Removed,
    Renamed,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct RuleChange {
    pub rule: String,
    pub change: Edit,
    pub old: Option<RuleText>,
    pub new: Option<RuleText>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct RuleText {
    pub name: String,
    pub location: Location,
    pub premises: Vec<String>,
    pub conclusion: String,
}

/// Productions of sorts, subsorts and evaluation contexts.
#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct SyntaxChanges {
    pub added: Vec<String>,
    pub removed: Vec<String>,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct LemmaVerdicts {
    pub name: String,
    /// Null if that side has no such lemma.
    pub old: Option<Verdict>,
    pub new: Option<Verdict>,
    /// The subject of a counterexample, on the new side if it has one.
    pub counterexample: Option<String>,
    /// The suspected counterexample that makes a side inconclusive.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub old_suspect: Option<UnknownCase>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub new_suspect: Option<UnknownCase>,
    /// Whether `--time` ended a side's search short of `--tests`.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub out_of_time: bool,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Compared {
    pub judgment: String,
    /// The operation, if the inputs were programs. Otherwise they were any that either side derives.
    pub operation: Option<String>,
    /// Whether an edit can bear on it. If none can, it gets fewer tests.
    pub at_stake: bool,
    /// The inputs on which both sides gave a definite answer.
    pub tests: u64,
    pub unknown: u64,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Kind {
    /// Only the new side has a derivation.
    NewlyAccepted,
    NewlyRejected,
    /// Both have, with another type, step or value.
    OtherResult,
    /// The two values are equal except inside functions.
    OtherFunction,
}

#[derive(Debug, Clone, Serialize, Deserialize, JsonSchema)]
pub struct Difference {
    pub judgment: String,
    /// The operation that shows it, if `term` is a program.
    pub operation: Option<String>,
    pub kind: Kind,
    /// The input that the judgment is about.
    pub term: String,
    /// All its inputs.
    pub inputs: Bindings,
    /// The number of nodes in the inputs.
    pub size: u32,
    /// The answers. A judgment with no outputs answers `holds`.
    pub old: Vec<String>,
    pub new: Vec<String>,
    pub old_account: Account,
    pub new_account: Account,
}

/// How one side derives its first answer, or why it has none.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Account {
    pub derivations: Vec<Tree>,
    pub failures: Vec<Failure>,
}

/// What became of the programs that both sides accept.
#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct Programs {
    pub behaviour: Behaviour,
    /// By the outermost form of their type.
    pub by_type: BTreeMap<String, TypeRow>,
    /// Programs whose reductions end in different terms.
    pub normal_forms: Vec<Difference>,
    /// How many of the programs came from the old side.
    pub old_programs: u64,
    /// If syntax was added: whether those kept their types and values.
    pub conservative: Option<bool>,
}

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Behaviour {
    /// No program could be run on both sides.
    #[default]
    Unknown,
    Same,
    /// The steps or the functions differ, but no other final value does.
    SameValues,
    OtherValues,
}

#[derive(Debug, Clone, Default, Serialize, Deserialize, JsonSchema)]
pub struct TypeRow {
    /// Those that both sides ran to a definite end.
    pub programs: u64,
    /// Those whose first step differs.
    pub other_step: u64,
    /// Those whose values differ only inside functions.
    pub other_function: u64,
    pub other_value: u64,
}

impl From<&Loaded> for Identity {
    fn from(loaded: &Loaded) -> Identity {
        let calculus = loaded.calculus();
        Identity {
            name: calculus.name.clone(),
            spec: loaded.spec.clone(),
            rules_hash: calculus.fingerprint(),
        }
    }
}

impl TypeRow {
    pub fn add(&mut self, other: &TypeRow) {
        self.programs += other.programs;
        self.other_step += other.other_step;
        self.other_function += other.other_function;
        self.other_value += other.other_value;
    }
}

impl SyntaxChanges {
    pub fn is_empty(&self) -> bool {
        self.added.is_empty() && self.removed.is_empty()
    }
}

impl LemmaVerdicts {
    /// Whether it passed on one side and is refuted on the other.
    pub fn has_changed(&self) -> bool {
        let verdicts = [self.old, self.new];
        verdicts.contains(&Some(Verdict::Passed)) && verdicts.contains(&Some(Verdict::Refuted))
    }

    /// Whether a suspect on one side alone leaves it open if the verdict has changed.
    pub fn is_in_doubt(&self) -> bool {
        self.old.is_some() && self.new.is_some() && self.old_suspect.is_some() != self.new_suspect.is_some()
    }
}

impl Compared {
    /// Whether too few inputs were decided to say that nothing changed.
    pub fn is_in_doubt(&self) -> bool {
        self.at_stake && self.unknown > self.tests
    }
}

impl Difference {
    /// Whether a smaller or plainer input makes the other one redundant.
    pub(super) fn covers(&self, other: &Difference) -> bool {
        let alike = self.kind == other.kind
            || (self.kind == Kind::OtherFunction
                && other.kind == Kind::OtherResult
                && other.operation.is_none());
        self.judgment == other.judgment
            && alike
            && (other.operation.is_none() || self.operation == other.operation)
    }
}

impl DiffReport {
    pub fn has_difference(&self) -> bool {
        !self.differences.is_empty()
            || !self.programs.normal_forms.is_empty()
            || self.lemmas.iter().any(LemmaVerdicts::has_changed)
    }

    pub fn outcome(&self) -> Outcome {
        // A shard may have been dealt no work at all.
        let is_idle = self.compared.iter().all(|each| each.tests == 0) && self.search.shard.is_none();
        let is_in_doubt = self.compared.iter().any(Compared::is_in_doubt)
            || self.lemmas.iter().any(LemmaVerdicts::is_in_doubt);
        match self.has_difference() {
            true => Outcome::Unexpected,
            false if self.partial || is_idle || is_in_doubt => Outcome::Inconclusive,
            false => Outcome::AsExpected,
        }
    }

    /// Draws the conclusions about programs from the counts and the differences.
    pub(super) fn conclude(&mut self) {
        let (mut total, programs) = (TypeRow::default(), &mut self.programs);
        programs.by_type.values().for_each(|row| total.add(row));
        let operations =
            || self.differences.iter().filter_map(|each| Some((each.operation.as_deref()?, each.kind)));
        let steps_differ = operations().any(|(operation, _)| operation == "step");
        programs.behaviour = match total {
            TypeRow { programs: 0, .. } => Behaviour::Unknown,
            TypeRow { other_value: 1.., .. } => Behaviour::OtherValues,
            _ if steps_differ || total.other_function > 0 => Behaviour::SameValues,
            _ => Behaviour::Same,
        };
        let retyped =
            operations().any(|(operation, kind)| operation == "type" && kind != Kind::NewlyAccepted);
        programs.conservative = (!self.syntax.added.is_empty() && programs.old_programs > 0)
            .then_some(!retyped && programs.behaviour != Behaviour::OtherValues);
    }
}
