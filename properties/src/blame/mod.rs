//! Ranks the rules that may be at fault for a counterexample, from their use in failing and
//! passing tests.

mod evidence;
mod score;
mod usage;

use crate::check::tester::Subject;
use crate::describe::Location;
use counterlemma_rules::Term;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The longest that a ranking is.
const MOST_SUSPECTS: usize = 5;

#[derive(Debug, Clone, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Suspect {
    pub rule: String,
    pub location: Location,
    /// From 0 to 1: how well the rule's use tells the failing tests from the passing ones.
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
    let rules = &subject.loaded.calculus().rules;
    let suspect = |(rule, score): (usize, f64)| Suspect {
        rule: rules[rule].name.clone(),
        location: (&rules[rule].span).into(),
        score: (score * 100.0).round() / 100.0,
    };
    let trials = evidence::gather(subject, others, instance, seed);
    score::rank(subject.loaded.calculus(), &trials).into_iter().take(MOST_SUSPECTS).map(suspect).collect()
}
