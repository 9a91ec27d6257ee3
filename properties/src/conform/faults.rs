//! Sorts many mismatches into a few distinct faults.
//!
//! The smallest mismatch that no known fault explains is shrunk, and becomes one. A fault explains
//! the mismatches that share its *mark*: whichever feature of its shrunk term fails most reliably,
//! or for an ill-typed term the premise that was not enforced. One bug can show as several faults,
//! so each is also shrunk with no regard to how it goes wrong, and those with one cause are reported once.

use super::fault::{Fault, Mark, NEARLY_AS_RELIABLE, Origin, mark_of};
use super::features::Spectrum;
use super::needs::{Needs, Signs};
use super::oracle::Oracle;
use super::shrink::Class;
use super::trial::{Finding, Hazard, Trial};
use super::{Kind, Mismatch, Related};
use crate::Observer;
use counterlemma_rules::{Calculus, Diagnostic};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

/// How many faults of one class are reported. An implementation that is all wrong has endless ones.
const MOST_WRONG: usize = 10;
const MOST_BROKEN: usize = 3;
/// How many doubtful mismatches a report lists. More would bury it.
const MOST_RELATED: usize = 3;
/// How many terms may be sent to see whether mismatches that seem explained have another cause.
const MOST_RECHECKS: usize = 600;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Faults {
    all: Vec<Fault>,
    /// Mismatches that were not shrunk, since there were enough faults of their class.
    pub others: u64,
    #[serde(default)]
    rechecks: usize,
}

/// The last lines of standard error, without what varies between terms.
fn trace(stderr: &str) -> Vec<String> {
    let unquoted = |line: &str| line.split(['\'', '"', '`']).step_by(2).collect::<String>();
    stderr.lines().rev().filter(|line| !line.trim().is_empty()).take(4).map(unquoted).collect()
}

/// A rule with at most one rival, as that for a whole module or for a sequence, is on the way to every fault.
fn tells_terms_apart(calculus: &Calculus, name: &str) -> bool {
    let judgment = calculus.rules.iter().find(|rule| rule.name == name).map(|rule| rule.judgment);
    calculus.rules.iter().filter(|rule| Some(rule.judgment) == judgment).count() > 2
}

impl Faults {
    fn of_class(&self, class: Class) -> impl Iterator<Item = (usize, &Fault)> {
        self.all.iter().enumerate().filter(move |(_, fault)| fault.finding.class() == class)
    }

    /// A fault that explains the finding, which is, or was shrunk from, one with these `signs`.
    fn explanation(
        &self,
        oracle: &mut Oracle,
        finding: &Finding,
        signs: &Signs,
        spectra: &[Spectrum],
    ) -> Option<usize> {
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
        let (calculus, mut path, mut same_ends) = (oracle.calculus, None, 0);
        let mut explains_by_mark = |fault: &Fault| match &fault.mark {
            Mark::Feature(feature) => {
                let (features, spectrum) = (&finding.question.features, &spectra[class.operation]);
                let is_better = |own: usize| {
                    NEARLY_AS_RELIABLE * spectrum.least_failing_share(own) > spectrum.failing_share(*feature)
                };
                let least = fault.cause.map_or(fault, |at| &self.all[at]);
                least.needs.explain(signs).unwrap_or_else(|| {
                    features.contains(*feature)
                        && (features.includes(&fault.finding.question.features)
                            || !features.iter().any(is_better))
                })
            }
            Mark::Any => true,
            Mark::Premises(premises) => {
                let path = path.get_or_insert_with(|| oracle.obstacles(&finding.question));
                // One lax premise may need any of many rules around it to show.
                same_ends += usize::from(premises.last() == path.last());
                let outermost = premises.iter().find(|own| tells_terms_apart(calculus, &own.rule));
                same_ends == 2 || outermost.map_or(premises.last() == path.last(), |own| path.contains(own))
            }
        };
        self.of_class(class)
            .find(|(_, fault)| {
                fault.needs.explain_by_scoping(signs).unwrap_or_else(|| explains_by_mark(fault))
            })
            .map(|(at, _)| at)
    }

    /// Takes in findings, and returns what to avoid if the implementation is not to break again.
    pub fn sort(
        &mut self,
        trial: &Trial,
        mut findings: Vec<Finding>,
        spectra: &[Spectrum],
        ever_answered: bool,
        observer: &dyn Observer,
    ) -> Result<Vec<Hazard>, Diagnostic> {
        self.update_marks(trial, spectra);
        findings.sort_by_key(|finding| finding.question.size);
        let (mut oracle, mut breakdowns) = (trial.oracle(), Vec::new());
        for finding in findings {
            let (class, broke) = (finding.class(), finding.difference.broke);
            let most = if class.kind == Kind::Wrong { MOST_WRONG } else { MOST_BROKEN };
            let signs = self.signs_of(trial, &finding)?;
            let at = match self.explanation(&mut oracle, &finding, &signs, spectra) {
                Some(at) => at,
                None if self.of_class(class).count() >= if trial.is_over() { 1 } else { most } => {
                    self.others += 1;
                    continue;
                }
                None => {
                    let earlier = self.all.len();
                    let at = self.investigate(trial, finding, &signs, spectra, ever_answered)?;
                    let firsts = self.firsts(trial, spectra);
                    let is_new = (0..earlier).all(|old| firsts[old] != firsts[at]);
                    if is_new {
                        observer.found(&self.all[firsts[at]].headline(trial));
                    }
                    at
                }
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

    /// Found only where an earlier fault might explain the finding, and while that is cheap.
    fn signs_of(&mut self, trial: &Trial, finding: &Finding) -> Result<Signs, Diagnostic> {
        let has_rival = self.of_class(finding.class()).next().is_some();
        if !has_rival || finding.difference.broke || self.rechecks >= MOST_RECHECKS || trial.is_over() {
            return Ok(Signs::default());
        }
        let renames = self.of_class(finding.class()).any(|(_, fault)| fault.needs.is_in_scoping());
        let (signs, asked) = Signs::find(trial, &finding.question, renames)?;
        self.rechecks += asked.max(1);
        Ok(signs)
    }

    /// Takes in a finding as a fault of its own, as it is.
    pub fn keep(&mut self, trial: &Trial, finding: Finding, spectra: &[Spectrum]) {
        let is_listed = |own: &&mut Fault| {
            let (a, b) = (&own.finding.question, &finding.question);
            own.origin == Origin::Known && (a.operation, &a.term) == (b.operation, &b.term)
        };
        if let Some(known) = self.all.iter_mut().find(is_listed) {
            return known.occurrences += 1;
        }
        let mark = mark_of(trial, &finding, spectra);
        self.all.push(Fault { occurrences: 1, ..Fault::new(finding, mark, Origin::Given) });
    }

    /// It gets its mark once there are tests to compare it with.
    pub fn keep_known(&mut self, trial: &Trial, finding: Finding) -> Result<(), Diagnostic> {
        let needs = Needs::find(trial, &finding)?;
        self.all.push(Fault { needs, ..Fault::new(finding, Mark::Feature(0), Origin::Known) });
        Ok(())
    }

    /// More tests may show that another feature is the one that matters.
    fn update_marks(&mut self, trial: &Trial, spectra: &[Spectrum]) {
        for fault in self.all.iter_mut().filter(|fault| matches!(fault.mark, Mark::Feature(_))) {
            fault.mark = mark_of(trial, &fault.finding, spectra);
        }
    }

    /// By fault: the one that is reported for its cause.
    fn firsts(&self, trial: &Trial, spectra: &[Spectrum]) -> Vec<usize> {
        let mut order = Vec::from_iter(0..self.all.len());
        order.sort_by_key(|&at| {
            (self.all[at].origin, self.all[at].cause.is_some(), self.all[at].finding.question.size)
        });
        let mut firsts = Vec::from_iter(0..self.all.len());
        for (place, &at) in order.iter().enumerate().filter(|own| self.all[*own.1].origin == Origin::Found) {
            let same = |&&other: &&usize| {
                (self.all[other].cause.is_none()
                    && (self.all[at].needs.is_in_scoping() || firsts[other] == other))
                    && self.all[other].has_same_cause(&self.all[at], trial.calculus(), spectra)
            };
            firsts[at] = self.all[at]
                .cause
                .or_else(|| order[..place].iter().find(same).copied())
                .map_or(at, |own| firsts[own]);
        }
        firsts
    }

    fn investigate(
        &mut self,
        trial: &Trial,
        finding: Finding,
        signs: &Signs,
        spectra: &[Spectrum],
        ever_answered: bool,
    ) -> Result<usize, Diagnostic> {
        let (finding, alone) = match trial.repeat(&finding, true)? {
            None => (finding, trial.is_over()),
            Some(_) if finding.difference.kind == Kind::Timeout && !ever_answered => {
                let small = trial.shrink(finding.clone(), &|_, _| false)?;
                (Finding { difference: finding.difference, ..small }, true)
            }
            Some(again) => {
                let small = trial.shrink(again, &|oracle, found| {
                    self.explanation(oracle, found, signs, spectra).is_some()
                })?;
                // It was shrunk in a hurry, and on an implementation that had seen other terms.
                match trial.repeat(&small, false)? {
                    Some(confirmed) => (confirmed, true),
                    None if trial.is_over() => (small, true),
                    None => trial.repeat(&finding, false)?.map_or((finding, false), |again| (again, true)),
                }
            }
        };
        let mark = if alone && ever_answered { mark_of(trial, &finding, spectra) } else { Mark::Any };
        let mut fault = Fault { alone, ..Fault::new(finding, mark, Origin::Found) };
        if !matches!(fault.mark, Mark::Any) && fault.finding.difference.kind != Kind::Timeout {
            let least = Some(trial.shrink_to_cause(fault.finding.clone())?)
                .filter(|own| own.question.term != fault.finding.question.term);
            fault.needs = Needs::find(trial, &fault.finding)?;
            if let Some(least) = least.map(|own| trial.repeat(&own, false)).transpose()?.flatten() {
                let (mark, needs) = (mark_of(trial, &least, spectra), Needs::find(trial, &least)?);
                // A fault in scoping is not the cause of one that renaming does not cure.
                if fault.needs.is_in_scoping() || !needs.is_in_scoping() {
                    fault.cause = Some(self.all.len());
                    self.all.push(Fault { needs, ..Fault::new(least, mark, Origin::Found) });
                }
            }
        }
        self.all.push(fault);
        Ok(self.all.len() - 1)
    }

    /// The new faults, and the known ones.
    pub fn into_mismatches(mut self, trial: &Trial, spectra: &[Spectrum]) -> (Vec<Mismatch>, Vec<Mismatch>) {
        self.update_marks(trial, spectra);
        let firsts = self.firsts(trial, spectra);
        for (at, &first) in firsts.iter().enumerate().filter(|(at, first)| at != *first) {
            self.all[first].occurrences += self.all[at].occurrences;
        }
        let related = Vec::from_iter((0..firsts.len()).map(|first| self.related(trial, &firsts, first)));
        let all = self.all.into_iter().zip(related).enumerate();
        let mut all = Vec::from_iter(all.filter(|own| firsts[own.0] == own.0).map(|own| own.1));
        all.sort_by_key(|(fault, _)| (fault.finding.question.operation, fault.finding.question.size));
        let (known, new): (Vec<_>, Vec<_>) = all.into_iter().partition(|own| own.0.origin == Origin::Known);
        let describe = |(fault, related): (Fault, _)| fault.describe(trial, spectra, related);
        [new, known].map(|all| all.into_iter().map(describe).collect()).into()
    }

    /// The faults that are reported as `first` but may have another cause: the smallest for each way of going wrong.
    fn related(&self, trial: &Trial, firsts: &[usize], first: usize) -> Vec<Related> {
        let reported = &self.all[first];
        let way = |fault: &Fault| (fault.finding.class(), fault.needs.compares_more(&reported.needs));
        let is_doubtful = |fault: &&Fault| {
            let mut parts = fault.finding.question.term.subterms();
            fault.needs.is_same(&reported.needs) != Some(true)
                && fault.cause.is_none_or(|at| parts.all(|part| *part != self.all[at].finding.question.term))
        };
        let merged = self.all.iter().zip(firsts).filter(|own| *own.1 == first).map(|own| own.0);
        let mut others = Vec::from_iter(merged.filter(is_doubtful));
        others.sort_by_key(|fault| fault.finding.question.size);
        let mut seen = BTreeSet::from([way(reported)]);
        others.retain(|fault| seen.insert(way(fault)));
        others.iter().take(MOST_RELATED).map(|fault| fault.as_related(trial)).collect()
    }
}
