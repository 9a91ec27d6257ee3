//! Ranks the rules that may be at fault for a counterexample, from their use in failing and
//! passing tests.

mod evidence;
mod oddity;
mod score;
mod usage;
mod weights;

pub use score::Candidates;
pub use weights::WEIGHTS;

use crate::Loaded;
use crate::check::tester::Tester;
use crate::clock::{Clock, Phase};
use crate::describe::Location;
use counterlemma_rules::{Calculus, Term};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The longest that a ranking is.
const MOST_SUSPECTS: usize = 5;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Suspect {
    pub rule: String,
    pub location: Location,
    /// From 0 to 1: its share of the suspicion, among the rules that the failure involves.
    pub score: f64,
}

/// The rules most likely at fault, likeliest first. `instance` must refute the lemma, and the
/// smaller it is the sharper the ranking. `kept` is tests that passed, if there are any.
pub fn blame(tester: &Tester, instance: &[Term], kept: &[Vec<Term>], seed: u64) -> Vec<Suspect> {
    let lemmas = tester.loaded.calculus().lemmas.iter().enumerate();
    let others: Vec<Tester> = lemmas
        .filter(|(index, lemma)| *index != tester.index && !lemma.expect_refuted)
        .take_while(|_| !tester.clock.must_stop(Phase::Explain))
        .map(|(index, _)| Tester::new(tester.loaded, index))
        .collect();
    suspects(
        tester.loaded.calculus(),
        &candidates(tester, &others.iter().collect::<Vec<_>>(), instance, kept, seed),
    )
}

/// The evidence for `blame`, given the other lemmas that should hold.
pub(crate) fn candidates(
    tester: &Tester,
    others: &[&Tester],
    instance: &[Term],
    kept: &[Vec<Term>],
    seed: u64,
) -> Candidates {
    score::candidates(tester.loaded.calculus(), &evidence::gather(tester, others, instance, kept, seed))
}

/// The rules most likely at fault for an example that is false.
pub fn blame_example(loaded: &Loaded, example: usize) -> Vec<Suspect> {
    suspects(loaded.calculus(), &candidates_for_example(loaded, example, &Clock::default()))
}

pub(crate) fn candidates_for_example(loaded: &Loaded, example: usize, clock: &Clock) -> Candidates {
    score::candidates(loaded.calculus(), &evidence::of_examples(loaded, example, clock))
}

pub(crate) fn suspects(calculus: &Calculus, candidates: &Candidates) -> Vec<Suspect> {
    let suspect = |(at, score): (usize, f64)| {
        let rule = &calculus.rules[candidates.rules[at]];
        Suspect {
            rule: rule.name.clone(),
            location: (&rule.span).into(),
            score: (score * 100.0).round() / 100.0,
        }
    };
    let weights: Vec<f64> = WEIGHTS.iter().map(|&(_, weight)| weight).collect();
    candidates.ranking(&weights).into_iter().take(MOST_SUSPECTS).map(suspect).collect()
}
