//! Runs lineages of tests until the budget is spent.

use super::causes::{Form, Sieve};
use super::lineage::{Lineage, Tally};
use super::progress::{Counts, Findings, Progress, Searcher};
use super::tester::Tester;
use crate::campaign::Abandon;
use crate::{Observer, Search};
use counterlemma_generators::tactics::Seed;
use std::ops::{ControlFlow, Range};

/// The most pieces that pass before the causes that one has found are known to the others.
const LONGEST_ROUND: u64 = 256;

/// Searches until the budget is spent or a counterexample is found.
pub fn search_randomly(tester: &Tester, search: &Search, observer: &dyn Observer) -> Tally {
    let mut progress = Progress::new(Vec::new());
    advance(&Searcher::new(&tester.timed(search, 0.0), search, observer), &[], &mut progress);
    progress.into_tally()
}

pub(super) fn advance(searcher: &Searcher, seeds: &[Seed], progress: &mut Progress) {
    let (tester, search, partition) = (searcher.tester, searcher.runner.search, progress.partition);
    let (end, off) = (partition.pieces(search), &search.tactics_off());
    while progress.position.done < end {
        let round = if searcher.all { round(progress.position.done) } else { 0..end };
        let known = Form::known_at(&progress.forms, round.start);
        let work = |nth: u64, abandon: Abandon| {
            let number = search.piece(nth);
            let lineage =
                Lineage { seed: search.seed, number, wanted: partition.quota(search, number), off, seeds };
            if !searcher.all {
                return Findings { tally: lineage.run(tester, abandon), forms: Vec::new() };
            }
            let mut sieve = Sieve::new(tester, &known, nth + 1);
            let tally = lineage.run_with(tester, abandon, &mut |instance| {
                sieve.offer(instance.to_vec());
                ControlFlow::Continue(())
            });
            Findings { tally, forms: sieve.finish(abandon) }
        };
        let add = |progress: &mut Progress, findings: Findings| {
            let counts = Counts::of(&findings.tally);
            progress.add(tester, findings, search.piece(progress.position.done - 1));
            if search.shard.is_some() {
                progress.enter_in_ledger(counts);
            }
            let is_over = progress.refutation.is_some() || progress.counts.are_futile(progress.wanted);
            if is_over { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        if searcher.runner.run(round.end.min(end), progress, work, add).is_break() {
            break;
        }
    }
}

/// The pieces that know of the same causes as the `nth`. This must not depend on the threads.
fn round(nth: u64) -> Range<u64> {
    let length = nth.checked_ilog2().map_or(1, |bits| 1 << bits).min(LONGEST_ROUND);
    let start = nth - nth % length;
    start..start + length
}
