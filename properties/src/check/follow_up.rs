//! After a quick check, more tests for the rules that it never used.

use super::coverage::uses;
use super::lemma::{self, Finished};
use super::lineage::Lineage;
use super::tester::Tester;
use super::{Options, Verdict};
use crate::{Loaded, Search, Unobserved, interrupt};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;
use std::ops::ControlFlow;

/// How many tests a false lemma goes on for, to use rules that no other lemma does.
const TESTS_AFTER_REFUTATION: u64 = 2_000;

/// `results` has one for each lemma, and `longer` is the budget to give one again.
pub(super) fn cover(loaded: &Loaded, options: &Options, longer: &Search, results: &mut [Finished]) {
    let calculus = loaded.calculus();
    for rule in 0..calculus.rules.len() {
        let is_missed = |results: &[Finished]| results.iter().all(|finished| uses(finished, rule) == 0);
        if !is_missed(results) {
            continue;
        }
        let mut nearest: Vec<usize> = (0..results.len()).filter(|&at| reaches(calculus, at, rule)).collect();
        nearest.sort_by(|&a, &b| {
            nearness(calculus, &results[b], rule).total_cmp(&nearness(calculus, &results[a], rule))
        });
        let (refuted, passed): (Vec<usize>, Vec<usize>) =
            nearest.into_iter().partition(|&at| results[at].report.verdict == Verdict::Refuted);
        for at in refuted.into_iter().take(2) {
            if is_missed(results) {
                go_on(&Tester::new(loaded, at), longer, &mut results[at].hits);
            }
        }
        if let Some(&at) = passed
            .first()
            .filter(|&&at| is_missed(results) && Some(results[at].report.tests) < longer.budget.tests)
        {
            results[at] = lemma::run(&Tester::new(loaded, at), options, longer, &Unobserved);
        }
    }
}

fn reaches(calculus: &Calculus, lemma: usize, rule: RuleId) -> bool {
    super::coverage::relations(calculus, &calculus.program.lemmas[lemma])
        .contains(&calculus.rules[rule].judgment)
}

/// How often a test of the lemma used some rule of the same judgment.
fn nearness(calculus: &Calculus, finished: &Finished, rule: RuleId) -> f64 {
    let is_sibling = |&other: &RuleId| calculus.rules[other].judgment == calculus.rules[rule].judgment;
    let used: f64 =
        (0..calculus.rules.len()).filter(is_sibling).map(|other| uses(finished, other) as f64).sum();
    used / finished.report.tests.max(1) as f64
}

/// Tests a lemma that is known to be false, past its counterexamples.
fn go_on(tester: &Tester, search: &Search, hits: &mut Vec<u64>) {
    let lineage = Lineage {
        seed: search.seed,
        number: 1,
        wanted: TESTS_AFTER_REFUTATION,
        off: &search.tactics_off(),
        seeds: &[],
    };
    let more = lineage.run_with(tester, &interrupt::is_requested, &mut |_| ControlFlow::Continue(())).hits;
    hits.resize(more.len(), 0);
    hits.iter_mut().zip(more).for_each(|(sum, own)| *sum += own);
}
