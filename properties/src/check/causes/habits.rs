//! Which rules ordinary tests use, and which they use together.

use crate::check::tester::{Case, Tester};
use counterlemma_engine::Answers;
use counterlemma_generators::source::{Size, Source};
use counterlemma_generators::{is_halted, named_seed};
use counterlemma_rules::calculus::RuleId;
use std::collections::BTreeSet;

/// Sampling ends at so many attempts, or once they have cost this much fuel.
const ATTEMPTS: usize = 4_000;
const MOST_CALLS: u64 = 3_000_000;
/// The first attempts are as small as counterexamples are. Later ones must reach the rare rules.
const SMALL_ATTEMPTS: usize = 600;
const SMALL: Size = Size::UpTo(16);
const LARGE: Size = Size::UpTo(30);
/// How many uses of a rule show what always comes with it.
const ENOUGH_USES: usize = 8;

pub(super) struct Habits {
    /// By rule: the attempts that were decided and used it.
    users: Vec<BTreeSet<usize>>,
    /// The small attempts that passed.
    passed: BTreeSet<usize>,
}

impl Habits {
    pub fn sample(tester: &Tester, seed: u64) -> Habits {
        let (mut machine, mut answers, mut calls) = (tester.machine(), Answers::default(), 0);
        let mut source = Source::new(&tester.target, named_seed(seed, "causes"));
        let mut habits = Habits { users: vec![BTreeSet::new(); machine.hits.len()], passed: BTreeSet::new() };
        for attempt in 0..ATTEMPTS {
            if calls > MOST_CALLS || is_halted(&machine) {
                break;
            }
            machine.reset();
            source.size = if attempt < SMALL_ATTEMPTS { SMALL } else { LARGE };
            let Some(roots) = source.propose(&mut machine) else { continue };
            let before = machine.hits.clone();
            let case = tester.test(&mut machine, &roots, &mut answers);
            calls += machine.calls_used();
            if matches!(case, Case::Passed | Case::Refuted(_)) {
                source.accept();
                habits.passed.extend((case == Case::Passed && attempt < SMALL_ATTEMPTS).then_some(attempt));
                for rule in (0..before.len()).filter(|&rule| machine.hits[rule] > before[rule]) {
                    habits.users[rule].insert(attempt);
                }
            }
        }
        habits
    }

    /// That a small passing test uses the rule.
    pub fn odds(&self, rule: RuleId) -> f64 {
        let with = self.users[rule].intersection(&self.passed).count();
        with as f64 / (self.passed.len() - with + 1) as f64
    }

    /// Whether `rule` is the commoner of the two, and is used whenever `sharper` is.
    pub fn only_accompanies(&self, rule: RuleId, sharper: RuleId) -> bool {
        let (own, others) = (&self.users[rule], &self.users[sharper]);
        others.len() >= ENOUGH_USES && others.len() < own.len() && others.is_subset(own)
    }
}
