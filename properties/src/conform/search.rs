//! Runs batches in parallel, and adds them up in order as if they had run one by one.

use super::Kind;
use super::faults::Faults;
use super::trial::{Finding, Hazard, Paper, Tally, Trial};
use crate::programs::BATCH_PROGRAMS;
use crate::{Observer, Search, interrupt};
use counterlemma_rules::{Diagnostic, Term};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Batches for each thread between two barriers.
const WAVE: u64 = 16;
/// Mismatches are sorted into faults when this many are waiting, so that memory stays flat.
const MOST_WAITING: usize = 5_000;
/// The search stops when so many batches were cut short, or so many replies never came.
const MOST_CUTS: usize = 10;
const MOST_TIMEOUTS: usize = 2;
/// Batches in a row with nothing to ask, after which there never will be.
const MOST_EMPTY: usize = 4;

pub(super) struct Results {
    pub tally: Tally,
    pub faults: Faults,
    pub notes: Vec<String>,
}

impl Results {
    pub fn new(trial: &Trial) -> Results {
        Results { tally: Tally::new(trial.calculus()), faults: Faults::default(), notes: Vec::new() }
    }

    /// Tests particular terms, each under some operations. Their mismatches are not shrunk.
    pub fn try_terms(&mut self, trial: &Trial, terms: &[(Term, Vec<usize>)]) -> Result<(), Diagnostic> {
        let (mut oracle, mut paper, mut tally) =
            (trial.oracle().patient(), Paper::default(), Tally::new(trial.calculus()));
        for (term, operations) in terms {
            trial.set(&mut oracle, (term, operations), &[], (&mut paper, &mut tally));
        }
        trial.sit(&mut oracle, &paper, &mut tally, usize::MAX, &interrupt::is_requested)?;
        for finding in std::mem::take(&mut tally.findings) {
            self.faults.keep(trial, finding, &tally.spectra);
        }
        self.tally.add(tally);
        Ok(())
    }

    fn sort(&mut self, trial: &Trial, which: fn(&Finding) -> bool) -> Result<Vec<Hazard>, Diagnostic> {
        let findings = self.tally.findings.extract_if(.., |finding| which(finding)).collect();
        self.faults.sort(trial, findings, &self.tally.spectra, self.tally.answered)
    }

    pub fn search(
        &mut self,
        trial: &Trial,
        search: &Search,
        observer: &dyn Observer,
    ) -> Result<(), Diagnostic> {
        let start = Instant::now();
        let is_over = || {
            interrupt::is_requested()
                || search.budget.seconds.is_some_and(|limit| start.elapsed().as_secs_f64() >= limit)
        };
        let total = search.budget.tests.unwrap_or(u64::MAX);
        let quota = |nth: u64| {
            total.saturating_sub(search.piece(nth).saturating_mul(BATCH_PROGRAMS)).min(BATCH_PROGRAMS)
        };
        let threads = rayon::current_num_threads() as u64;
        let (mut hazards, mut next, mut cuts, mut timeouts, mut empty) = (Vec::new(), 0, 0, 0, 0);
        'search: while quota(next) > 0 && !is_over() {
            let wave: Vec<u64> =
                (next..next + threads * next.clamp(1, WAVE)).take_while(|&nth| quota(nth) > 0).collect();
            // What follows a batch that was cut short runs again, with what that one taught.
            let first_cut = AtomicU64::new(u64::MAX);
            let run = |&nth: &u64| {
                let stop = || first_cut.load(Ordering::Relaxed) < nth || is_over();
                let batch = trial.batch(search.piece(nth), quota(nth), &hazards, &stop);
                match &batch {
                    Ok(batch) if !batch.cut_short => observer.tested(batch.tests),
                    _ => drop(first_cut.fetch_min(nth, Ordering::Relaxed)),
                }
                (nth, batch)
            };
            // In order, so that a cut wastes little.
            let mut batches: Vec<_> = wave.iter().par_bridge().map(run).collect();
            batches.sort_by_key(|batch| batch.0);
            for (_, batch) in batches {
                let batch = batch?;
                let cut_short = batch.cut_short;
                timeouts +=
                    batch.findings.iter().filter(|found| found.difference.kind == Kind::Timeout).count();
                empty = if batch.tests == 0 { empty + 1 } else { 0 };
                next += 1;
                self.tally.add(batch);
                if self.tally.findings.len() > MOST_WAITING && !cut_short {
                    self.sort(trial, |_| true)?;
                }
                if self.tally.barren.is_some() || (empty >= MOST_EMPTY && !is_over()) {
                    break 'search;
                }
                if cut_short {
                    cuts += 1;
                    self.tally.answered = self.tally.answered || trial.ever_answers()?;
                    if !self.tally.answered || cuts >= MOST_CUTS || timeouts >= MOST_TIMEOUTS {
                        let why = if self.tally.answered { "kept breaking down" } else { "never answered" };
                        self.notes.push(format!("The search stopped early: the implementation {why}."));
                        break 'search;
                    }
                    hazards.extend(self.sort(trial, |finding| finding.difference.broke)?);
                    break;
                }
            }
        }
        self.sort(trial, |_| true).map(drop)
    }
}
