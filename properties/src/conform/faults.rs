//! Sorts many mismatches into a few distinct faults.
//!
//! The smallest mismatch that no known fault explains is shrunk, and becomes one. A fault explains
//! the mismatches that share its *mark*: whichever feature of its shrunk term fails most reliably,
//! or for an ill-typed term the premise that was not enforced.

use super::features::{Features, Spectrum};
use super::oracle::Oracle;
use super::report::NO_DERIVATION;
use super::shrink::Class;
use super::trial::{Finding, Hazard, Trial};
use super::{Implicated, Kind, Mismatch};
use crate::{describe, interrupt};
use counterlemma_rules::Diagnostic;
use serde::{Deserialize, Serialize};

/// How many faults of one class are reported. An implementation that is all wrong has endless ones.
const MOST_WRONG: usize = 10;
const MOST_BROKEN: usize = 3;
const MOST_RULES: usize = 4;

#[derive(Serialize, Deserialize)]
pub(super) struct Fault {
    finding: Finding,
    mark: Mark,
    occurrences: u64,
    alone: bool,
}

#[derive(Serialize, Deserialize)]
enum Mark {
    Feature(usize),
    /// From the outermost rule down.
    Premises(Vec<Implicated>),
    /// It has no term of its own.
    Any,
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Faults {
    all: Vec<Fault>,
    /// Mismatches that were not shrunk, since there were enough faults of their class.
    pub others: u64,
}

/// The last lines of standard error, without what varies between terms.
fn trace(stderr: &str) -> Vec<String> {
    let unquoted = |line: &str| line.split(['\'', '"', '`']).step_by(2).collect::<String>();
    stderr.lines().rev().filter(|line| !line.trim().is_empty()).take(4).map(unquoted).collect()
}

impl Faults {
    fn of_class(&self, class: Class) -> impl Iterator<Item = (usize, &Fault)> {
        self.all.iter().enumerate().filter(move |(_, fault)| fault.finding.class() == class)
    }

    fn explanation(&self, oracle: &mut Oracle, finding: &Finding) -> Option<usize> {
        let (class, own_trace) = (finding.class(), trace(&finding.difference.stderr));
        let same_breakdown = |fault: &Fault| {
            let other = &fault.finding.difference;
            let same_trace =
                class.kind == Kind::Crash && !own_trace.is_empty() && trace(&other.stderr) == own_trace;
            other.kind == class.kind && other.broke && (same_trace || matches!(fault.mark, Mark::Any))
        };
        if let Some(at) = self.all.iter().position(same_breakdown) {
            return Some(at);
        }
        let (mut path, mut same_ends) = (None, 0);
        let found = self.of_class(class).find(|(_, fault)| match &fault.mark {
            Mark::Feature(feature) => finding.question.features.contains(*feature),
            Mark::Any => true,
            Mark::Premises(premises) => {
                let path = path.get_or_insert_with(|| oracle.obstacles(&finding.question));
                // One lax premise may need any of many rules around it to show.
                same_ends += usize::from(premises.last() == path.last());
                same_ends == 2 || premises.first().is_none_or(|outermost| path.contains(outermost))
            }
        });
        found.map(|(at, _)| at)
    }

    /// Takes in findings, and returns what to avoid if the implementation is not to break again.
    pub fn sort(
        &mut self,
        trial: &Trial,
        mut findings: Vec<Finding>,
        spectra: &[Spectrum],
        ever_answered: bool,
    ) -> Result<Vec<Hazard>, Diagnostic> {
        findings.sort_by_key(|finding| finding.question.size);
        let (mut oracle, mut breakdowns) = (trial.oracle(), Vec::new());
        for finding in findings {
            let (class, broke) = (finding.class(), finding.difference.broke);
            let most = if class.kind == Kind::Wrong { MOST_WRONG } else { MOST_BROKEN };
            let at = match self.explanation(&mut oracle, &finding) {
                Some(at) => at,
                None if self.of_class(class).count() >= most => {
                    self.others += 1;
                    continue;
                }
                None => self.investigate(trial, finding, spectra, ever_answered)?,
            };
            self.all[at].occurrences += 1;
            breakdowns.extend(
                (broke && !breakdowns.contains(&(at, class.operation))).then_some((at, class.operation)),
            );
        }
        Ok(breakdowns
            .into_iter()
            .filter_map(|(at, operation)| self.all[at].hazard(trial, operation))
            .collect())
    }

    /// Takes in a finding as a fault of its own, as it is.
    pub fn keep(&mut self, trial: &Trial, finding: Finding, spectra: &[Spectrum]) {
        let mark = mark_of(trial, &finding, spectra);
        self.all.push(Fault { finding, mark, occurrences: 1, alone: true });
    }

    fn investigate(
        &mut self,
        trial: &Trial,
        finding: Finding,
        spectra: &[Spectrum],
        ever_answered: bool,
    ) -> Result<usize, Diagnostic> {
        let (finding, alone) = match trial.repeat(&finding, true)? {
            None => (finding, interrupt::is_requested()),
            Some(_) if finding.difference.kind == Kind::Timeout && !ever_answered => {
                let small = trial.shrink(finding.clone(), &|_, _| false)?;
                (Finding { difference: finding.difference, ..small }, true)
            }
            Some(again) => {
                let small =
                    trial.shrink(again, &|oracle, found| self.explanation(oracle, found).is_some())?;
                // It was shrunk in a hurry, and on an implementation that had seen other terms.
                match trial.repeat(&small, false)? {
                    Some(confirmed) => (confirmed, true),
                    None if interrupt::is_requested() => (small, true),
                    None => trial.repeat(&finding, false)?.map_or((finding, false), |again| (again, true)),
                }
            }
        };
        let mark = if alone && ever_answered { mark_of(trial, &finding, spectra) } else { Mark::Any };
        self.all.push(Fault { finding, mark, occurrences: 0, alone });
        Ok(self.all.len() - 1)
    }

    pub fn into_mismatches(mut self, trial: &Trial, spectra: &[Spectrum]) -> Vec<Mismatch> {
        self.all.sort_by_key(|fault| (fault.finding.question.operation, fault.finding.question.size));
        self.all.into_iter().map(|fault| fault.describe(trial, spectra)).collect()
    }
}

fn mark_of(trial: &Trial, Finding { question, .. }: &Finding, spectra: &[Spectrum]) -> Mark {
    if question.ill_typed {
        return Mark::Premises(trial.oracle().obstacles(question));
    }
    spectra[question.operation].rank(&question.features).first().map_or(Mark::Any, |top| Mark::Feature(top.0))
}

impl Fault {
    fn hazard(&self, trial: &Trial, operation: usize) -> Option<Hazard> {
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
        match &self.mark {
            Mark::Any => Vec::new(),
            Mark::Premises(path) => path.iter().rev().take(MOST_RULES).cloned().collect(),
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

    fn describe(self, trial: &Trial, spectra: &[Spectrum]) -> Mismatch {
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
            rules,
            occurrences: self.occurrences,
            alone: self.alone,
            reproduce: None,
            term,
        }
    }
}
