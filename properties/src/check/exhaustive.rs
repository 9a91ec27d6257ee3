//! Tests every instance up to a size, smallest first.

use super::Exhaustive;
use super::batch::Tally;
use super::tester::{Case, Subject};
use crate::{Observer, Search};
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_generators::enumerate::{Ending, Enumeration};
use rayon::prelude::*;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

/// Each shard deals each size into this many parts, for its threads to share.
const PARTS: u64 = 31;

pub(super) fn search_exhaustively(
    subject: &Subject,
    largest: u32,
    search: &Search,
    observer: &dyn Observer,
) -> Tally {
    let start = Instant::now();
    let is_late = || search.budget.seconds.is_some_and(|seconds| start.elapsed().as_secs_f64() >= seconds);
    let parts = PARTS * search.shard.map_or(1, |shard| shard.count);
    let mut tally = Tally::default();
    for size in 0..=largest {
        let first_refuted = AtomicU64::new(u64::MAX);
        let run = |nth: u64| {
            let (mut machine, mut answers, mut own) =
                (subject.machine(), Answers::default(), Tally::default());
            let mut visit = |machine: &mut Machine, roots: &[Id]| {
                let case = subject.test(machine, roots, &mut answers);
                own.record(machine, roots, case);
                if matches!(case, Case::Refuted(_)) {
                    first_refuted.fetch_min(nth, Ordering::Relaxed);
                }
                let stops = first_refuted.load(Ordering::Relaxed) <= nth
                    || ((own.tests + own.discarded) % 256 == 0 && is_late());
                if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
            };
            let enumeration = Enumeration { part: (search.piece(nth), parts), ..Enumeration::of_size(size) };
            let ending = enumeration.run(&mut machine, &subject.target, &mut visit);
            observer.tested(own.tests);
            (Tally { hits: machine.hits, ..own }, ending)
        };
        let mut complete = true;
        for (own, ending) in
            (0..PARTS as usize).into_par_iter().with_max_len(1).map(|nth| run(nth as u64)).collect::<Vec<_>>()
        {
            tally.add(own);
            complete &= matches!(ending, Ending::Complete { .. });
            if tally.refutation.is_some() {
                return tally;
            }
        }
        if complete && tally.unknown == 0 {
            tally.exhaustive = Some(Exhaustive { size, instances: tally.tests });
        }
        if !complete || is_late() {
            break;
        }
    }
    tally
}
