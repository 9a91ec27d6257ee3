//! Ranks the rules that may be at fault for a counterexample, from their use in failing and
//! passing tests.

mod evidence;
mod oddity;
mod score;
mod usage;

use crate::Loaded;
use crate::check::tester::Subject;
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
        .map(|(index, _)| Subject::new(subject.loaded, index))
        .collect();
    blame_among(subject, &others.iter().collect::<Vec<_>>(), instance, seed)
}

/// `blame`, given the other lemmas that should hold.
pub(crate) fn blame_among(
    subject: &Subject,
    others: &[&Subject],
    instance: &[Term],
    seed: u64,
) -> Vec<Suspect> {
    suspects(subject.loaded.calculus(), &evidence::gather(subject, others, instance, seed))
}

/// The rules most likely at fault for an example that is false.
pub fn blame_example(loaded: &Loaded, example: usize) -> Vec<Suspect> {
    suspects(loaded.calculus(), &evidence::of_examples(loaded, example))
}

fn suspects(calculus: &Calculus, trials: &[usage::Trial]) -> Vec<Suspect> {
    let rules = &calculus.rules;
    let suspect = |(rule, score): (usize, f64)| Suspect {
        rule: rules[rule].name.clone(),
        location: (&rules[rule].span).into(),
        score: (score * 100.0).round() / 100.0,
    };
    score::rank(calculus, trials).into_iter().take(MOST_SUSPECTS).map(suspect).collect()
}
