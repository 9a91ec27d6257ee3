//! The tests that a ranking rests on. Most stay close to the counterexample: its variations
//! show which of its rules are incidental, and leave out other faults of the calculus.

use super::usage::{Inquiry, Trial};
use crate::Loaded;
use crate::check::tester::Tester;
use crate::clock::{Clock, Phase};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Fuel, Id, Machine};
use counterlemma_generators::derive::Generator;
use counterlemma_generators::named_seed;
use counterlemma_generators::source::{Size, Source};
use counterlemma_generators::tactics::regrow;
use counterlemma_rules::Term;

const LEAST_FUEL: u64 = 1_500;
const VARIATIONS: usize = 50;
const MOST_FAILURES: usize = 8;
/// The search's kept tests, and random ones if it has too few.
const PASSING_TESTS: usize = 24;
/// How many of the failing terms are put to the other lemmas.
const SHARED_TERMS: usize = 3;
const TESTS_OF_OTHERS: usize = 16;

/// The counterexample's own trial comes first.
pub fn gather(
    tester: &Tester,
    others: &[&Tester],
    instance: &[Term],
    kept: &[Vec<Term>],
    seed: u64,
) -> Vec<Trial> {
    let (mut machine, seed) = (tester.machine(), named_seed(seed, "blame"));
    let roots: Ids = instance.iter().map(|term| machine.import(term)).collect();
    let first = Trial::of_lemma(tester, &mut machine, &roots, Inquiry::Derive).filter(|trial| trial.failed);
    let mut trials = Vec::from_iter(first);
    if trials.is_empty() {
        return trials;
    }
    // A variation that loops should cost little more than the counterexample does.
    machine.fuel = Fuel::TEST;
    machine.fuel.calls = machine.fuel.calls.min(LEAST_FUEL.max(20 * machine.hits.iter().sum::<u64>()));
    machine.fuel.steps = machine.fuel.steps.min(machine.fuel.calls as usize / 30);
    if let Some(at) = tester.target.subject {
        let failing = add_variations(tester, &mut machine, (instance, at), seed, &mut trials);
        let sort = |lemma: &Tester| lemma.target.subject.map(|at| lemma.target.sorts[at]);
        for other in others.iter().filter(|other| sort(other) == sort(tester)) {
            let mut generator = Generator::new(&other.target, seed);
            for term in failing.iter().take(SHARED_TERMS) {
                machine.reset();
                let term = machine.import(term);
                trials.extend(try_term(other, &mut machine, &mut generator, term));
            }
        }
    }
    let is_quiet =
        |other: &&&Tester| !trials.iter().any(|trial| trial.failed && trial.lemma == Some(other.index));
    let quiet: Vec<&&Tester> = others.iter().filter(is_quiet).collect();
    trials.extend(quiet.into_iter().filter_map(|other| small_failure(other, &mut machine, seed)));
    let mut source = Source::new(&tester.target, seed);
    source.size = Size::UpTo(14);
    for at in 0..PASSING_TESTS {
        machine.reset();
        let known = kept.get(at).map(|test| test.iter().map(|term| machine.import(term)).collect());
        let Some(roots) = known.or_else(|| source.propose(&mut machine)) else { continue };
        // One that fails may have another cause.
        trials.extend(
            Trial::of_lemma(tester, &mut machine, &roots, Inquiry::Dismiss).inspect(|_| source.accept()),
        );
    }
    let examples = 0..tester.loaded.calculus().examples.len();
    trials.extend(examples.filter_map(|example| Trial::of_example(&mut machine, example, Inquiry::Explain)));
    trials
}

/// Every example, with the one that is in question first.
pub fn of_examples(loaded: &Loaded, first: usize, clock: &Clock) -> Vec<Trial> {
    let mut machine = clock.machine(Phase::Explain, &loaded.code, Fuel::TEST);
    let Some(own) = Trial::of_example(&mut machine, first, Inquiry::Derive).filter(|trial| trial.failed)
    else {
        return Vec::new();
    };
    let others = (0..loaded.calculus().examples.len()).filter(|&example| example != first);
    [own]
        .into_iter()
        .chain(others.filter_map(|example| Trial::of_example(&mut machine, example, Inquiry::Explain)))
        .collect()
}

/// A wrong rule often breaks a lemma of another kind too, and few rules are in both failures.
fn small_failure(tester: &Tester, machine: &mut Machine, seed: u64) -> Option<Trial> {
    let mut source = Source::new(&tester.target, seed);
    source.size = Size::UpTo(10);
    (0..TESTS_OF_OTHERS).find_map(|_| {
        machine.reset();
        let roots = source.propose(machine)?;
        let trial = Trial::of_lemma(tester, machine, &roots, Inquiry::Explain)?;
        source.accept();
        trial.failed.then_some(trial)
    })
}

fn try_term(tester: &Tester, machine: &mut Machine, generator: &mut Generator, term: Id) -> Option<Trial> {
    let roots = generator.around(machine, term)?;
    Trial::of_lemma(tester, machine, &roots, Inquiry::Explain)
}

/// Returns the terms that fail, the original first.
fn add_variations(
    tester: &Tester,
    machine: &mut Machine,
    (instance, at): (&[Term], usize),
    seed: u64,
    trials: &mut Vec<Trial>,
) -> Vec<Term> {
    let (mut generator, mut failing) = (Generator::new(&tester.target, seed), vec![instance[at].clone()]);
    for _ in 0..VARIATIONS {
        machine.reset();
        let parent = machine.import(&failing[generator.random.below(failing.len())]);
        let Some(varied) = regrow(&mut generator, machine, parent, &[]) else { continue };
        let term = machine.export(varied);
        if failing.contains(&term) {
            continue;
        }
        // The failure may need its context and its store as much as its subject.
        let mut roots: Ids = instance.iter().map(|root| machine.import(root)).collect();
        roots[at] = varied;
        let in_place = Trial::of_lemma(tester, machine, &roots, Inquiry::Explain);
        let elsewhere = || (roots.len() > 1).then(|| try_term(tester, machine, &mut generator, varied))?;
        let Some(trial) = in_place.or_else(elsewhere) else { continue };
        failing.extend(trial.failed.then_some(term));
        trials.push(Trial { is_near: true, ..trial });
        if failing.len() >= MOST_FAILURES {
            break;
        }
    }
    failing
}
