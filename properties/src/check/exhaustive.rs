//! Tests every instance up to a size, smallest first.

use super::Exhaustive;
use super::causes::{Form, Sieve};
use super::lineage::Tally;
use super::progress::{Counts, Findings, Progress, Searcher};
use super::tester::Case;
use super::unknown::Judge;
use crate::campaign::Abandon;
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::enumerate::Enumeration;
use std::ops::ControlFlow;

/// Each shard deals each size into this many parts, for its threads to share.
const PARTS: u64 = 31;

pub(super) fn advance(searcher: &Searcher, largest: u32, progress: &mut Progress) {
    let numbers = progress.numbers.clone();
    for size in (progress.position.done / PARTS).min(u32::MAX.into()) as u32..=largest {
        let pieces = u64::from(size) * PARTS..(u64::from(size) + 1) * PARTS;
        let known = Form::known_at(&progress.forms, pieces.start);
        let add = |progress: &mut Progress, piece: Findings| {
            progress.add(searcher.tester, piece, size.into());
            let smaller = Counts::sum(progress.ledger.iter().copied());
            if progress.refutation.is_some() {
                // How many of its own size came first depends on how the work was dealt out.
                progress.counts = smaller.plus(Counts::ONE_TEST);
                return ControlFlow::Break(());
            } else if progress.position.done == pieces.end && !progress.position.is_cut {
                progress.enter_in_ledger(progress.counts.minus(smaller));
                if progress.counts.unknown == 0 {
                    progress.exhaustive = Some(Exhaustive { size, instances: progress.counts.tests });
                }
            }
            ControlFlow::Continue(())
        };
        let plan = Enumeration { numbers: Some(&numbers), ..Enumeration::of_size(size) };
        let work = |nth: u64, abandon: Abandon| run_part(searcher, plan, nth, &known, abandon);
        if searcher.runner.run(pieces.end, progress, work, add).is_break() {
            break;
        }
    }
}

fn run_part(searcher: &Searcher, plan: Enumeration, nth: u64, known: &[Form], abandon: Abandon) -> Findings {
    let (tester, search) = (searcher.tester, searcher.runner.search);
    let (mut machine, mut judge, mut tally) = (tester.machine(), Judge::new(tester), Tally::default());
    let mut sieve = searcher.all.then(|| Sieve::new(tester, known, nth + 1));
    let mut visit = |machine: &mut Machine, roots: &[Id], share: u64| {
        // What pruning tried, and what the premises turned away, covers no rule.
        machine.hits.fill(0);
        let case = judge.test(machine, roots);
        tally.unknowns.enter_share(plan.size, share);
        tally.record(&mut judge, machine, roots, case);
        if let Some(sieve) = &mut sieve
            && let Some(found) = tally.refutation.take()
        {
            sieve.offer(found.instance);
        }
        if tally.refutation.is_some() || case == Case::Halted {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    };
    let part = (search.piece(nth % PARTS), PARTS * search.shard.map_or(1, |shard| shard.count));
    Enumeration { part, ..plan }.run_until(&mut machine, &tester.target, &mut visit, abandon);
    let forms = sieve.map_or_else(Vec::new, |sieve| sieve.finish(abandon));
    Findings { tally, forms }
}
