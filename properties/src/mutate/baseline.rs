//! What is known of the original: which of its lemmas and examples hold, and small instances of
//! them that use each rule. Most mutants die of those, with nothing generated.

use super::lemma::FUEL;
use crate::check::tester::{Case, Tester};
use crate::clock::{Clock, Phase};
use crate::feedback::{Explorer, Outcome};
use crate::{Loaded, Search};
use counterlemma_engine::{Answers, Truth};
use counterlemma_generators::named_seed;
use counterlemma_rules::Term;
use rayon::prelude::*;

const ATTEMPTS: usize = 2_500;
const LARGEST_SAMPLE: u32 = 40;
const KEPT_PER_RULE: usize = 12;

pub struct Baseline<'a> {
    pub lemmas: Vec<Sound<'a>>,
    /// The lemmas that are false, and so can tell nothing of a mutant.
    pub refuted: Vec<String>,
    /// The examples that hold.
    pub examples: Vec<usize>,
}

/// A lemma with no known counterexample.
pub struct Sound<'a> {
    pub tester: Tester<'a>,
    /// By rule: the smallest instances that use it, with their sizes.
    pub users: Vec<Vec<(u32, Vec<Term>)>>,
}

impl<'a> Baseline<'a> {
    /// It gets the time of one mutant, and a moment more.
    pub fn new(loaded: &'a Loaded, search: &Search) -> Self {
        let (calculus, clock) = (loaded.calculus(), &Clock::start(search.budget.seconds, 0.0));
        let sample = |index: usize| {
            let lemma = &calculus.lemmas[index];
            let sound =
                (!lemma.expect_refuted).then(|| Sound::sample(Tester::new(loaded, index), search, clock));
            sound.flatten().ok_or_else(|| lemma.name.clone())
        };
        let mut baseline = Baseline { lemmas: Vec::new(), refuted: Vec::new(), examples: Vec::new() };
        for result in
            (0..calculus.lemmas.len()).into_par_iter().with_max_len(1).map(sample).collect::<Vec<_>>()
        {
            match result {
                Ok(sound) => baseline.lemmas.push(sound),
                Err(name) => baseline.refuted.push(name),
            }
        }
        let mut machine = clock.machine(Phase::Explain, &loaded.code, counterlemma_engine::Fuel::TEST);
        let holds = |&example: &usize| {
            machine.reset();
            machine.holds(calculus.program.examples[example], &[]) == Truth::Yes
        };
        baseline.examples = (0..calculus.examples.len()).filter(holds).collect();
        baseline
    }
}

impl<'a> Sound<'a> {
    fn sample(tester: Tester<'a>, search: &Search, clock: &Clock) -> Option<Self> {
        let (mut machine, mut answers) =
            (clock.machine(Phase::Shrink, &tester.loaded.code, FUEL), Answers::default());
        let mut users: Vec<Vec<(u32, Vec<Term>)>> = vec![Vec::new(); machine.hits.len()];
        let seed = named_seed(search.seed, &tester.lemma().name);
        let mut explorer = Explorer::new(&tester.target, seed, &search.tactics_off(), &[]);
        explorer.most_size = LARGEST_SAMPLE;
        for _ in (0..ATTEMPTS).take_while(|_| !clock.must_stop(Phase::Shrink)) {
            let Some(roots) = explorer.propose(&mut machine) else { continue };
            let case = tester.test(&mut machine, &roots, &mut answers);
            explorer.learn(&mut machine, &roots, Outcome::from(case));
            match case {
                Case::Refuted(_) => return None,
                Case::Passed => {}
                Case::Discarded | Case::Unknown(_) | Case::Halted => continue,
            }
            let size = roots.iter().map(|&root| machine.store.size(root)).sum();
            let instance = std::cell::LazyCell::new(|| {
                roots.iter().map(|&root| machine.export(root)).collect::<Vec<_>>()
            });
            for rule in (0..machine.hits.len()).filter(|&rule| machine.hits[rule] > 0) {
                let (kept, at) = (users[rule].len(), users[rule].partition_point(|known| known.0 <= size));
                if at < KEPT_PER_RULE
                    && users[rule].iter().all(|known| known.0 != size || known.1 != *instance)
                {
                    users[rule].truncate(kept.min(KEPT_PER_RULE - 1));
                    users[rule].insert(at, (size, instance.clone()));
                }
            }
        }
        drop(explorer);
        Some(Sound { tester, users })
    }
}
