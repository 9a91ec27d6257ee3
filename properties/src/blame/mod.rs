//! Ranks the rules that may be at fault for a counterexample, from their use in failing and
//! passing tests.

mod evidence;
mod oddity;
mod score;
mod usage;
mod weights;

pub use score::Lineup;
pub use weights::WEIGHTS;

use crate::Loaded;
use crate::check::tester::Subject;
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

/// The rules most likely at fault, likeliest first. `instance` must refute the subject, and the
/// smaller it is the sharper the ranking.
pub fn blame(subject: &Subject, instance: &[Term], seed: u64) -> Vec<Suspect> {
    let lemmas = subject.loaded.calculus().lemmas.iter().enumerate();
    let others: Vec<Subject> = lemmas
        .filter(|(index, lemma)| *index != subject.index && !lemma.expect_refuted)
        .take_while(|_| !subject.clock.must_stop(Phase::Explain))
        .map(|(index, _)| Subject::new(subject.loaded, index))
        .collect();
    suspects(subject.loaded.calculus(), &line_up(subject, &others.iter().collect::<Vec<_>>(), instance, seed))
}

/// The evidence for `blame`, given the other lemmas that should hold.
pub(crate) fn line_up(subject: &Subject, others: &[&Subject], instance: &[Term], seed: u64) -> Lineup {
    score::line_up(subject.loaded.calculus(), &evidence::gather(subject, others, instance, seed))
}

/// The rules most likely at fault for an example that is false.
pub fn blame_example(loaded: &Loaded, example: usize) -> Vec<Suspect> {
    suspects(loaded.calculus(), &line_up_for_example(loaded, example, &Clock::default()))
}

pub(crate) fn line_up_for_example(loaded: &Loaded, example: usize, clock: &Clock) -> Lineup {
    score::line_up(loaded.calculus(), &evidence::of_examples(loaded, example, clock))
}

pub(crate) fn suspects(calculus: &Calculus, lineup: &Lineup) -> Vec<Suspect> {
    let suspect = |(at, score): (usize, f64)| {
        let rule = &calculus.rules[lineup.rules[at]];
        Suspect {
            rule: rule.name.clone(),
            location: (&rule.span).into(),
            score: (score * 100.0).round() / 100.0,
        }
    };
    let weights: Vec<f64> = WEIGHTS.iter().map(|&(_, weight)| weight).collect();
    lineup.ranking(&weights).into_iter().take(MOST_SUSPECTS).map(suspect).collect()
}
