//! Runs batches of random tests until the budget is spent.

use super::batch::{self, BATCH_TESTS, Tally};
use super::causes::{Form, Sieve};
use super::progress::{Counts, Piece, Progress};
use super::searcher::{Abandon, Searcher};
use super::tester::Subject;
use crate::{Observer, Search};
use std::ops::{ControlFlow, Range};

/// Batches for each thread between two barriers. More wastes less time, and holds more results.
const WAVE: u64 = 64;
/// The most batches that pass before the causes that one has found are known to the others.
const LONGEST_ROUND: u64 = 256;
/// A batch that goes on after a counterexample takes a number this much higher.
const SEQUEL: u64 = 1 << 40;

/// Searches until the budget is spent or a counterexample is found.
pub fn search_randomly(subject: &Subject, search: &Search, observer: &dyn Observer) -> Tally {
    let mut progress = Progress::default();
    advance(&Searcher::new(&subject.timed(search, 0.0), search, observer), &mut progress);
    progress.into_tally()
}

/// The tests that batch `number` owes.
pub(super) fn quota(search: &Search, number: u64) -> u64 {
    let total = search.budget.tests.unwrap_or(u64::MAX);
    total.saturating_sub(number.saturating_mul(BATCH_TESTS)).min(BATCH_TESTS)
}

pub(super) fn advance(searcher: &Searcher, progress: &mut Progress) {
    let (subject, search) = (searcher.subject, searcher.search);
    let quota = |nth: u64| quota(search, search.piece(nth));
    while quota(progress.done) > 0 {
        let wave = if searcher.all { round(progress.done) } else { wave(progress.done) };
        let end = (progress.done..wave.end).find(|&nth| quota(nth) == 0).unwrap_or(wave.end);
        let known = Form::known_at(&progress.forms, wave.start);
        let work = |nth: u64, abandon: Abandon| {
            let number = search.piece(nth);
            if search.budget.seconds.is_some() && (number >= batch::FIRST_RECURSIVE_BATCH || searcher.all) {
                subject.clock.excusing(|| subject.loaded.stock(&subject.target, search.seed, &subject.clock));
            }
            if !searcher.all {
                return Piece {
                    tally: batch::run(subject, search.seed, number, quota(nth), abandon),
                    ..Piece::default()
                };
            }
            let mut sieve = Sieve::new(subject, &known, nth + 1);
            let tally = run_to_the_end(searcher, number, quota(nth), abandon, &mut sieve);
            Piece { tally, forms: sieve.finish(abandon), is_cut: false }
        };
        let add = |progress: &mut Progress, piece: Piece| {
            let counts = Counts::of(&piece.tally);
            progress.add(subject, piece, search.piece(progress.done));
            if search.shard.is_some() {
                progress.enter_in_ledger(counts);
            }
            if progress.counts.are_futile(progress.wanted) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        };
        if searcher.run(progress.done..end, progress, work, add).is_break() {
            break;
        }
    }
}

fn wave(first: u64) -> Range<u64> {
    first..first + rayon::current_num_threads() as u64 * first.clamp(1, WAVE)
}

/// The batches that know of the same causes as the `nth`. This must not depend on the threads.
fn round(nth: u64) -> Range<u64> {
    let length = nth.checked_ilog2().map_or(1, |bits| 1 << bits).min(LONGEST_ROUND);
    let start = nth - nth % length;
    start..start + length
}

/// A batch that gives its counterexamples to the sieve, and goes on.
fn run_to_the_end(
    searcher: &Searcher,
    mut number: u64,
    wanted: u64,
    abandon: Abandon,
    sieve: &mut Sieve,
) -> Tally {
    let mut whole = Tally::default();
    while whole.tests < wanted {
        let mut part =
            batch::run(searcher.subject, searcher.search.seed, number, wanted - whole.tests, abandon);
        let refutation = part.refutation.take();
        whole.add(part);
        let Some(instance) = refutation else { break };
        sieve.offer(instance);
        number = number.wrapping_add(SEQUEL);
    }
    Tally { wanted, ..whole }
}
