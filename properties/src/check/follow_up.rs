//! After a quick check, more tests for the rules that it never used.

use super::coverage::uses;
use super::lemma::{self, Finished};
use super::tester::Subject;
use super::{Options, Verdict, batch};
use crate::{Loaded, Search, Unobserved, interrupt};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::RuleId;

/// How many tests a false lemma goes on for, to use rules that no other lemma does.
const TESTS_AFTER_REFUTATION: u64 = 2_000;
const MOST_BATCHES: u64 = 500;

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
                go_on(&Subject::new(loaded, at), longer.seed, rule, &mut results[at].hits);
            }
        }
        if let Some(&at) = passed
            .first()
            .filter(|&&at| is_missed(results) && Some(results[at].report.tests) < longer.budget.tests)
        {
            results[at] = lemma::run(&Subject::new(loaded, at), options, longer, &Unobserved);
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

/// Tests a lemma that is known to be false, until it has used the rule.
fn go_on(subject: &Subject, seed: u64, rule: RuleId, hits: &mut Vec<u64>) {
    let mut whole = batch::Tally { hits: std::mem::take(hits), ..Default::default() };
    for number in 1..=MOST_BATCHES {
        if whole.tests >= TESTS_AFTER_REFUTATION || whole.hits.get(rule).is_some_and(|&hits| hits > 0) {
            break;
        }
        whole.add(batch::run(subject, seed, number, batch::BATCH_TESTS, &interrupt::is_requested));
    }
    *hits = whole.hits;
}
