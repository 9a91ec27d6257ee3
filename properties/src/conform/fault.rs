//! One shrunk mismatch, and what it points at.

use super::features::{Features, Spectrum};
use super::needs::Needs;
use super::report::NO_DERIVATION;
use super::trial::{Finding, Hazard, Trial};
use super::{Implicated, Kind, Mismatch, Related, excerpt};
use crate::describe;
use counterlemma_rules::Calculus;
use serde::{Deserialize, Serialize};

const MOST_RULES: usize = 4;
/// Two faults are one if a feature of both predicts failure this well, beside the better of their marks.
pub(super) const NEARLY_AS_RELIABLE: f64 = 0.5;
/// Likewise for the outermost production of both, which is where a least term goes wrong.
const RELIABLE_AT_ROOT: f64 = 0.2;

#[derive(Serialize, Deserialize)]
pub(super) struct Fault {
    pub finding: Finding,
    pub mark: Mark,
    pub occurrences: u64,
    pub alone: bool,
    /// A smaller fault that it shrinks to.
    #[serde(default)]
    pub cause: Option<usize>,
    #[serde(default)]
    pub origin: Origin,
    #[serde(default)]
    pub needs: Needs,
}

#[derive(Default, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub(super) enum Origin {
    /// It is in the file of known differences.
    Known,
    /// The user gave its term, or saved it.
    Given,
    #[default]
    Found,
}

#[derive(Serialize, Deserialize)]
pub(super) enum Mark {
    Feature(usize),
    /// From the outermost rule down.
    Premises(Vec<Implicated>),
    /// It has no term of its own.
    Any,
}

pub(super) fn mark_of(trial: &Trial, Finding { question, .. }: &Finding, spectra: &[Spectrum]) -> Mark {
    if question.ill_typed {
        return Mark::Premises(trial.oracle().obstacles(question));
    }
    spectra[question.operation].rank(&question.features).first().map_or(Mark::Any, |top| Mark::Feature(top.0))
}

impl Fault {
    pub fn new(finding: Finding, mark: Mark, origin: Origin) -> Fault {
        Fault { finding, mark, occurrences: 0, alone: true, cause: None, origin, needs: Needs::default() }
    }

    fn is_refusal(&self) -> bool {
        self.finding.difference.actual == NO_DERIVATION
    }

    /// Whether two shrunk faults of one operation point at the same rule, production or need.
    pub fn has_same_cause(&self, other: &Fault, calculus: &Calculus, spectra: &[Spectrum]) -> bool {
        let (a, b) = (&self.finding.question, &other.finding.question);
        if a.operation != b.operation || a.term == b.term {
            return a.operation == b.operation;
        }
        if let Some(same) = self.needs.is_same(&other.needs) {
            return same;
        }
        let is_on = |path: &[Implicated], feature: usize| {
            Features::as_rule(calculus, feature)
                .is_some_and(|rule| path.iter().any(|own| own.rule == calculus.rules[rule].name))
        };
        let share = |feature: usize| spectra[a.operation].excess_failing_share(feature);
        match (&self.mark, &other.mark) {
            (Mark::Any, _) | (_, Mark::Any) => false,
            (&Mark::Feature(own), &Mark::Feature(theirs)) if self.is_refusal() != other.is_refusal() => {
                own == theirs
            }
            (&Mark::Feature(own), &Mark::Feature(theirs)) => {
                let (best, root) = (share(own).max(share(theirs)), a.term.constructor());
                let root = root.filter(|_| root == b.term.constructor()).map(Features::of_production);
                let is_shared = |&feature: &usize| b.features.contains(feature);
                own == theirs
                    || a.features
                        .iter()
                        .filter(is_shared)
                        .any(|feature| share(feature) >= NEARLY_AS_RELIABLE * best)
                    || root.is_some_and(|root| share(root) >= RELIABLE_AT_ROOT * best)
            }
            _ if self.needs.shares_type_form(&other.needs) => true,
            (Mark::Feature(feature), Mark::Premises(path))
            | (Mark::Premises(path), Mark::Feature(feature)) => is_on(path, *feature),
            (Mark::Premises(own), Mark::Premises(theirs)) => own.last() == theirs.last(),
        }
    }

    pub fn headline(&self, trial: &Trial) -> String {
        let Related { term, expected, actual } = self.as_related(trial);
        let name = &trial.calculus().operations[self.finding.question.operation].name;
        excerpt(&format!("{name} of `{term}`: expected {expected}, got {actual}"), 400)
    }

    pub fn hazard(&self, trial: &Trial, operation: usize) -> Option<Hazard> {
        let Finding { question, difference } = &self.finding;
        if matches!(self.mark, Mark::Any) {
            return None;
        }
        // A time-out costs too much to find it again under each operation.
        if difference.kind == Kind::Timeout && !question.ill_typed {
            // If it hangs on a constant, it is the operation that hangs.
            if question.size <= 1 {
                return Some(Hazard { operation: Some(operation), features: Features::default() });
            }
            return Some(Hazard {
                operation: None,
                features: Features::of_term(trial.calculus(), &question.term),
            });
        }
        Some(Hazard {
            operation: Some(operation),
            features: trial.oracle().ask(&question.term, operation)?.features,
        })
    }

    fn rules(&self, trial: &Trial, spectra: &[Spectrum]) -> Vec<Implicated> {
        let (calculus, question) = (trial.calculus(), &self.finding.question);
        let innermost = |path: &[Implicated]| path.iter().rev().take(MOST_RULES).cloned().collect();
        // Where the rules are stuck, those that applied are beside the point.
        let obstacles =
            if question.answers.is_empty() { trial.oracle().obstacles(question) } else { Vec::new() };
        match &self.mark {
            Mark::Any => Vec::new(),
            Mark::Premises(path) => innermost(path),
            Mark::Feature(_) if !obstacles.is_empty() => innermost(&obstacles),
            Mark::Feature(_) => {
                let ranked = spectra[question.operation].rank(&question.features).into_iter();
                let ranked: Vec<_> = ranked
                    .filter_map(|(feature, share)| {
                        Some((&calculus.rules[Features::as_rule(calculus, feature)?], share))
                    })
                    .collect();
                let likely = ranked.iter().take(MOST_RULES).filter(|(_, share)| *share >= 0.4 * ranked[0].1);
                likely
                    .map(|(rule, _)| Implicated {
                        rule: rule.name.clone(),
                        location: (&rule.span).into(),
                        premise: None,
                    })
                    .collect()
            }
        }
    }

    pub fn as_related(&self, trial: &Trial) -> Related {
        let Finding { question, difference } = &self.finding;
        let expected = trial.oracle().expected(question).into_iter().next();
        Related {
            term: describe::term(trial.calculus(), trial.programs.sort(), &question.term),
            expected: expected.unwrap_or_else(|| NO_DERIVATION.to_owned()),
            actual: difference.actual.clone(),
        }
    }

    pub fn describe(self, trial: &Trial, spectra: &[Spectrum], related: Vec<Related>) -> Mismatch {
        let rules = self.rules(trial, spectra);
        let Finding { question, difference } = self.finding;
        let term = describe::term(trial.calculus(), trial.programs.sort(), &question.term);
        let (request, mut expected) =
            (trial.request(&question), trial.oracle().expected(&question).into_iter());
        let differs = |sent: &String| *sent != term && *sent != format!("({term})");
        Mismatch {
            op: request.operation.to_owned(),
            kind: difference.kind,
            size: question.size,
            expected: expected.next().unwrap_or_else(|| NO_DERIVATION.to_owned()),
            alternatives: expected.collect(),
            actual: difference.actual,
            sent: trial.implementation.spell(&request).filter(differs),
            stderr: difference.stderr,
            stdout: difference.stdout,
            rules,
            occurrences: self.occurrences,
            related,
            alone: self.alone,
            reproduce: None,
            term,
        }
    }
}
