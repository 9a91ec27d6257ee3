//! How far the search of one lemma has come, in a form that can be saved and taken up again.

use super::causes::Form;
use super::lineage::{Refutation, Tally};
use super::tester::Tester;
use super::unknown::UnknownHistory;
use super::{Exhaustive, LemmaReport, Search, UnknownCounts};
use crate::Observer;
use crate::campaign::{BATCH_TESTS, Partition, Piece, Position, Runner, State};
use counterlemma_generators::numbers::INTEGERS;
use serde::{Deserialize, Serialize};

/// Above this share of unknown cases, the rest say too little for a pass.
const MOST_UNKNOWN: f64 = 0.2;
/// How many pieces a ledger lists. There is room for every size of an exhaustive search.
const LEDGER_LENGTH: usize = 1_024;
pub(super) const SUSPECTED: &str = "a suspected counterexample could not be decided";

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Counts {
    pub tests: u64,
    pub discarded: u64,
    pub unknown: u64,
    #[serde(default)]
    pub causes: UnknownCounts,
}

impl Counts {
    pub const ONE_TEST: Counts =
        Counts { tests: 1, discarded: 0, unknown: 0, causes: UnknownCounts { long_reduction: 0, other: 0 } };

    pub fn of(tally: &Tally) -> Counts {
        Counts {
            tests: tally.tests,
            discarded: tally.discarded,
            unknown: tally.unknown,
            causes: tally.unknowns.counts,
        }
    }

    pub fn in_report(report: &LemmaReport) -> Counts {
        let LemmaReport { tests, discarded, unknown, unknown_by_cause: causes, .. } = *report;
        Counts { tests, discarded, unknown, causes }
    }

    fn combine(self, other: Counts, by: fn(u64, u64) -> u64) -> Counts {
        Counts {
            tests: by(self.tests, other.tests),
            discarded: by(self.discarded, other.discarded),
            unknown: by(self.unknown, other.unknown),
            causes: UnknownCounts {
                long_reduction: by(self.causes.long_reduction, other.causes.long_reduction),
                other: by(self.causes.other, other.causes.other),
            },
        }
    }

    pub fn plus(self, other: Counts) -> Counts {
        self.combine(other, u64::saturating_add)
    }

    pub fn minus(self, other: Counts) -> Counts {
        self.combine(other, u64::saturating_sub)
    }

    pub fn sum(all: impl IntoIterator<Item = Counts>) -> Counts {
        all.into_iter().fold(Counts::default(), Counts::plus)
    }

    /// Whether more tests could only end inconclusive too.
    pub fn are_futile(self, wanted: u64) -> bool {
        (wanted >= 4 * BATCH_TESTS && self.tests == 0)
            || (self.unknown > 2 * BATCH_TESTS && self.unknown > self.tests)
    }
}

impl LemmaReport {
    /// Enters the counts, and the unknown cases from before the piece or size `end`.
    pub(super) fn count<'h>(
        &mut self,
        counts: Counts,
        histories: impl Iterator<Item = &'h UnknownHistory> + Clone,
        end: u64,
    ) {
        Counts {
            tests: self.tests,
            discarded: self.discarded,
            unknown: self.unknown,
            causes: self.unknown_by_cause,
        } = counts;
        let history = UnknownHistory::before(end, histories);
        self.unknown_cases = history.smallest();
        self.suspect = history.suspect().filter(|_| self.counterexample.is_none());
    }

    /// Why a search that found no counterexample is still no pass.
    pub(super) fn doubt(&self, wanted: u64, ran_out: Option<&str>, search: &Search) -> Option<String> {
        if self.suspect.is_some() {
            return Some(SUSPECTED.to_owned());
        }
        let LemmaReport { tests, discarded, unknown, .. } = *self;
        let met = tests.saturating_add(unknown);
        let tolerated = if search.budget.exhaustive.is_some() { 0.0 } else { MOST_UNKNOWN };
        if unknown as f64 > tolerated * met as f64 {
            let smallest =
                self.unknown_cases.first().map(|case| format!("{} on `{}`", case.limit, case.goal));
            let cause =
                smallest.as_deref().or(ran_out).map_or_else(String::new, |cause| format!(" ({cause})"));
            return Some(format!("too many cases were unknown: {unknown} of {met}{cause}"));
        }
        // A shard may have been dealt no work at all.
        let idle = search.shard.is_some() && wanted == 0;
        (!idle && (tests == 0 || tests < wanted / 2))
            .then(|| format!("too few cases met the premises: {tests} of {}", met.saturating_add(discarded)))
    }
}

pub(super) fn write_ledger(ledger: &[Counts]) -> String {
    let entry = |each: &Counts| match each.unknown {
        0 => format!("{},{},0", each.tests, each.discarded),
        unknown => format!(
            "{},{},{unknown},{},{}",
            each.tests, each.discarded, each.causes.long_reduction, each.causes.other
        ),
    };
    ledger.iter().map(entry).collect::<Vec<_>>().join(" ")
}

pub(super) fn read_ledger(text: &str) -> Option<Vec<Counts>> {
    let entry = |entry: &str| {
        let mut numbers = entry.split(',').map(|number| number.parse().ok());
        let (tests, discarded, unknown) = (numbers.next()??, numbers.next()??, numbers.next()??);
        let mut cause = || numbers.next().unwrap_or(Some(0));
        Some(Counts {
            tests,
            discarded,
            unknown,
            causes: UnknownCounts { long_reduction: cause()?, other: cause()? },
        })
    };
    text.split_whitespace().map(entry).collect()
}

/// The search of one lemma.
pub(super) struct Searcher<'a> {
    pub tester: &'a Tester<'a>,
    pub runner: Runner<'a>,
    /// Whether to go on after a counterexample.
    pub all: bool,
}

impl<'a> Searcher<'a> {
    pub fn new(tester: &'a Tester<'a>, search: &'a Search, observer: &'a dyn Observer) -> Self {
        Searcher {
            tester,
            runner: Runner { search, observer, clock: tester.clock.clone(), checkpoint: None },
            all: false,
        }
    }
}

/// The result of one lineage, or of one part of a size.
pub(super) struct Findings {
    pub tally: Tally,
    pub forms: Vec<Form>,
}

impl Piece for Findings {
    fn tests(&self) -> u64 {
        self.tally.tests
    }

    fn ends_run(&self) -> bool {
        self.tally.refutation.is_some()
    }
}

#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub(super) struct Progress {
    #[serde(flatten)]
    pub position: Position,
    /// A search goes on with the one that it began with.
    #[serde(default)]
    pub partition: Partition,
    pub wanted: u64,
    pub counts: Counts,
    /// What the first unknown case ran out of, in a checkpoint that has no `unknowns`.
    pub ran_out: Option<String>,
    #[serde(default)]
    pub unknowns: UnknownHistory,
    /// What is enumerated. A search goes on with those that it began with.
    #[serde(default = "smallest_numbers")]
    pub numbers: Vec<i64>,
    pub hits: Vec<u64>,
    pub exhaustive: Option<Exhaustive>,
    /// The counts of each whole piece, or of each whole size.
    pub ledger: Vec<Counts>,
    pub forms: Vec<Form>,
    /// The counterexample, and the number of its piece or its size. Nothing is saved once this is
    /// set: a resumed search comes to the same point again.
    #[serde(skip)]
    pub refutation: Option<(Refutation, u64)>,
}

impl State for Progress {
    fn position(&mut self) -> &mut Position {
        &mut self.position
    }
}

fn smallest_numbers() -> Vec<i64> {
    INTEGERS.to_vec()
}

impl Progress {
    pub fn new(numbers: Vec<i64>) -> Progress {
        Progress { numbers, partition: Partition::Lineages, ..Progress::default() }
    }

    /// Adds the next piece. `place` is the number of its piece, or its size.
    pub fn add(&mut self, tester: &Tester, piece: Findings, place: u64) {
        let tally = piece.tally;
        self.wanted =
            self.wanted.saturating_add(if self.position.is_cut { tally.tests } else { tally.wanted });
        self.counts = self.counts.plus(Counts::of(&tally));
        self.unknowns.add(tester, tally.unknowns);
        self.hits.resize(tally.hits.len().max(self.hits.len()), 0);
        self.hits.iter_mut().zip(tally.hits).for_each(|(sum, hits)| *sum = sum.saturating_add(hits));
        self.exhaustive = self.exhaustive.or(tally.exhaustive);
        self.refutation = tally.refutation.map(|instance| (instance, place));
        piece.forms.into_iter().for_each(|form| form.add_to(&mut self.forms));
    }

    pub fn enter_in_ledger(&mut self, counts: Counts) {
        if !self.position.is_cut && self.ledger.len() < LEDGER_LENGTH {
            self.ledger.push(counts);
        }
    }

    pub fn into_tally(self) -> Tally {
        Tally {
            wanted: self.wanted,
            tests: self.counts.tests,
            discarded: self.counts.discarded,
            unknown: self.counts.unknown,
            hits: self.hits,
            refutation: self.refutation.map(|(instance, _)| instance),
            exhaustive: self.exhaustive,
            ..Tally::default()
        }
    }
}
