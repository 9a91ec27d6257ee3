//! Runs batches against the implementation, and sorts their mismatches into faults.

use super::faults::Faults;
use super::oracle::Verdict;
use super::trial::{Finding, Hazard, Paper, Tally, Trial};
use super::{Kind, Patience, known};
use crate::campaign::{Abandon, Checkpoint, Partition, Piece, Position, Runner, State};
use crate::{Observer, Search, interrupt};
use counterlemma_rules::{Diagnostic, Term};
use serde::{Deserialize, Serialize};
use std::ops::ControlFlow;

/// What a checkpoint calls the search.
pub(super) const KEY: &str = "conform";
/// Mismatches are sorted into faults when this many are waiting, so that memory stays flat.
const MOST_WAITING: usize = 5_000;
/// The search stops when so many batches were cut short, or so many replies never came.
const MOST_CUTS: usize = 10;
const MOST_TIMEOUTS: usize = 2;
/// Batches in a row with nothing to ask, after which there never will be.
const MOST_EMPTY: usize = 4;

#[derive(Serialize, Deserialize)]
pub(super) struct Results {
    pub position: Position,
    pub tally: Tally,
    pub faults: Faults,
    pub notes: Vec<String>,
    hazards: Vec<Hazard>,
    /// The batches that were cut short, the replies that never came, and the latest empty batches.
    cuts: usize,
    timeouts: usize,
    empty: usize,
    is_over: bool,
    /// How many tests there were when mismatches were last sorted, and whether it is time again.
    #[serde(default)]
    sorted_at: u64,
    #[serde(default)]
    is_due: bool,
    #[serde(skip)]
    error: Option<Diagnostic>,
}

impl State for Results {
    fn position(&mut self) -> &mut Position {
        &mut self.position
    }
}

impl Piece for Result<Tally, Diagnostic> {
    fn tests(&self) -> u64 {
        self.as_ref().map_or(0, |batch| batch.tests)
    }

    /// What follows a batch that was cut short runs again, with what that one taught.
    fn ends_run(&self) -> bool {
        !self.as_ref().is_ok_and(|batch| !batch.cut_short)
    }
}

impl Results {
    pub fn new(trial: &Trial) -> Results {
        let (position, faults, notes, hazards, cuts, timeouts, empty, is_over, error) = Default::default();
        Results {
            position,
            tally: Tally::new(trial.calculus()),
            faults,
            notes,
            hazards,
            cuts,
            timeouts,
            empty,
            is_over,
            sorted_at: 0,
            is_due: false,
            error,
        }
    }

    /// Tests particular terms, each under some operations. Their mismatches are not shrunk.
    pub fn try_terms(&mut self, trial: &Trial, terms: &[(Term, Vec<usize>)]) -> Result<(), Diagnostic> {
        let (mut oracle, mut paper, mut tally) =
            (trial.oracle().patient(), Paper::default(), Tally::new(trial.calculus()));
        for (term, operations) in terms {
            trial.set(&mut oracle, (term, operations), None, (&mut paper, &mut tally));
        }
        trial.sit(&mut oracle, &paper, &mut tally, usize::MAX, &interrupt::is_requested)?;
        for finding in std::mem::take(&mut tally.findings) {
            self.faults.keep(trial, finding, &tally.spectra);
        }
        self.tally.add(tally);
        Ok(())
    }

    /// Tests the entries of a file of known differences.
    pub fn try_known(&mut self, trial: &Trial, entries: &[known::Entry]) -> Result<(), Diagnostic> {
        let mut oracle = trial.oracle().patient();
        for entry in entries.iter().filter(|entry| trial.operations.contains(&entry.operation)) {
            let patience = Patience { hurried: false, stop: &interrupt::is_requested };
            let mut questions = Vec::from_iter(oracle.ask(&entry.term, entry.operation));
            let verdict = trial.put(&mut oracle, &questions, patience)?.pop();
            match (questions.pop(), verdict) {
                (Some(question), Some(Verdict::Differs(difference))) => {
                    self.faults.keep_known(trial, Finding { question, difference })?
                }
                (Some(_), None) => {}
                _ => self.notes.push(format!(
                    "The known difference at {} no longer occurs: {}",
                    entry.line.place(),
                    entry.line.one_line()
                )),
            }
        }
        Ok(())
    }

    fn sort(
        &mut self,
        trial: &Trial,
        observer: &dyn Observer,
        which: fn(&Finding) -> bool,
    ) -> Result<Vec<Hazard>, Diagnostic> {
        let findings = self.tally.findings.extract_if(.., |finding| which(finding)).collect();
        self.faults.sort(trial, findings, &self.tally.spectra, self.tally.answered, observer)
    }

    pub fn search(
        &mut self,
        trial: &Trial,
        search: &Search,
        observer: &dyn Observer,
        checkpoint: Option<&Checkpoint>,
    ) -> Result<(), Diagnostic> {
        let (clock, end) = (trial.clock.clone(), Partition::Batches.pieces(search));
        let runner =
            Runner { search, observer, clock, checkpoint: checkpoint.map(|own| (own, KEY.to_owned())) };
        while !self.is_over && !self.position.is_cut && self.position.done < end {
            let hazards = self.hazards.clone();
            let work = |nth: u64, abandon: Abandon| {
                trial.batch(
                    search.piece(nth),
                    Partition::Batches.quota(search, search.piece(nth)),
                    &hazards,
                    abandon,
                )
            };
            _ = runner.run(end, self, work, Results::add);
            self.error.take().map_or(Ok(()), Err)?;
            if std::mem::take(&mut self.tally.cut_short) && !self.is_over {
                self.learn_from_breakdown(trial, observer)?;
            } else if self.is_due {
                self.sort(trial, observer, |_| true)?;
            }
            if std::mem::take(&mut self.is_due) {
                self.sorted_at = self.tally.tests;
            }
            // Sorting shrinks, and a signal cuts that short.
            self.position.is_cut |= interrupt::is_requested();
            runner.save(self);
        }
        self.sort(trial, observer, |_| true).map(drop)
    }

    /// Breaks where the next batch must wait for what this one found.
    fn add(&mut self, batch: Result<Tally, Diagnostic>) -> ControlFlow<()> {
        let Ok(batch) = batch.map_err(|error| self.error = Some(error)) else {
            return ControlFlow::Break(());
        };
        self.timeouts += batch.findings.iter().filter(|found| found.difference.kind == Kind::Timeout).count();
        (self.empty, self.tally.cut_short) =
            (if batch.tests == 0 { self.empty + 1 } else { 0 }, batch.cut_short);
        self.tally.add(batch);
        self.is_over = self.tally.barren.is_some() || self.empty >= MOST_EMPTY;
        // A first find is told at once. Later ones wait longer and longer, as most are the same fault.
        let has_waited =
            !self.tally.findings.is_empty() && self.tally.tests >= self.sorted_at + self.sorted_at / 2;
        self.is_due = has_waited || self.tally.findings.len() > MOST_WAITING;
        let must_wait = self.is_over || self.tally.cut_short || self.is_due;
        if must_wait { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
    }

    fn learn_from_breakdown(&mut self, trial: &Trial, observer: &dyn Observer) -> Result<(), Diagnostic> {
        self.cuts += 1;
        self.tally.answered = self.tally.answered || trial.ever_answers()?;
        self.is_over = !self.tally.answered || self.cuts >= MOST_CUTS || self.timeouts >= MOST_TIMEOUTS;
        if self.is_over {
            let why = if self.tally.answered { "kept breaking down" } else { "never answered" };
            self.notes.push(format!("The search stopped early: the implementation {why}."));
            return Ok(());
        }
        let hazards = self.sort(trial, observer, |finding| finding.difference.broke)?;
        self.hazards.extend(hazards);
        Ok(())
    }
}
