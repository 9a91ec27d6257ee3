//! Runs batches in parallel, and adds them up in order as if they had run one by one.

use super::batch::{self, BATCH_TESTS, Tally};
use super::tester::Subject;
use crate::{Observer, Search};
use rayon::prelude::*;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Batches for each thread between two barriers. More wastes less time, and holds more results.
const WAVE: u64 = 64;

/// Searches until the budget is spent or a counterexample is found.
pub fn search_randomly(subject: &Subject, search: &Search, observer: &dyn Observer) -> Tally {
    let start = Instant::now();
    let is_late = || search.budget.seconds.is_some_and(|seconds| start.elapsed().as_secs_f64() >= seconds);
    let total = search.budget.tests.unwrap_or(u64::MAX);
    let quota =
        |nth: u64| total.saturating_sub(search.piece(nth).saturating_mul(BATCH_TESTS)).min(BATCH_TESTS);
    let (threads, first_refuted) = (rayon::current_num_threads() as u64, AtomicU64::new(u64::MAX));
    let (mut tally, mut next) = (Tally::default(), 0);
    while quota(next) > 0 && !is_late() {
        let wave: Vec<u64> =
            (next..next + threads * next.clamp(1, WAVE)).take_while(|&nth| quota(nth) > 0).collect();
        next += wave.len() as u64;
        let run = |&nth: &u64| {
            let abandon = || first_refuted.load(Ordering::Relaxed) < nth || is_late();
            let mut result = batch::run(subject, search.seed, search.piece(nth), quota(nth), &abandon);
            if result.refutation.is_some() {
                first_refuted.fetch_min(nth, Ordering::Relaxed);
            } else if abandon() {
                result.wanted = result.tests;
            }
            observer.tested(result.tests);
            result
        };
        for result in wave.par_iter().with_max_len(1).map(run).collect::<Vec<Tally>>() {
            tally.add(result);
            if tally.refutation.is_some() || is_futile(&tally) {
                return tally;
            }
        }
    }
    tally
}

/// Whether more batches could only end inconclusive too.
fn is_futile(tally: &Tally) -> bool {
    (tally.wanted >= 4 * BATCH_TESTS && tally.tests == 0)
        || (tally.unknown > 2 * BATCH_TESTS && tally.unknown > tally.tests)
}
