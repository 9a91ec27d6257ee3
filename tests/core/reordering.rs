//! No answer changes when the rules, or the premises of a rule, are written in another order.

use crate::guessing::{Question, declarative_specs, questions, show};
use crate::renaming::canonical;
use crate::support::*;
use counterlemma_engine::{Fuel, Id, Machine};
use counterlemma_properties::Loaded;
use counterlemma_rules::Term;
use fastrand::Rng;
use rayon::prelude::*;
use std::collections::HashSet;

/// The clauses of a function keep their order, which is part of its meaning.
fn shuffled(loaded: &Loaded, seed: u64) -> Loaded {
    let (mut calculus, mut rng) = (loaded.calculus().clone(), Rng::with_seed(seed));
    let (clauses, mut rules): (Vec<_>, Vec<_>) =
        calculus.rules.drain(..).partition(|rule| calculus.judgments[rule.judgment].is_function);
    rng.shuffle(&mut rules);
    rules.iter_mut().for_each(|rule| rng.shuffle(&mut rule.premises));
    calculus.rules = [rules, clauses].concat();
    Loaded::new(&loaded.spec, calculus.checked().unwrap_or_else(|errors| panic!("{errors}")))
}

/// `None` if they are unknown.
fn answers(machine: &mut Machine, question: &Question) -> Option<HashSet<Vec<Term>>> {
    machine.reset();
    let calculus = &machine.code.calculus;
    let ids: Vec<Id> = question.roots.iter().map(|term| machine.import(term)).collect();
    let found = machine.solve(calculus.program.judgments[question.judgment].procedure, &ids);
    let rows = found.rows().map(|row| row.iter().map(|&id| machine.export(id)).collect()).collect();
    found.cut.is_none().then(|| canonical(calculus, &question.roots, &rows))
}

/// How many questions had the same answers in both orders.
fn compare(spec: &String) -> usize {
    let loaded = load_spec(spec);
    let (questions, mut machine) =
        (questions(&loaded, scale(15), 15), Machine::new(&loaded.code, Fuel::TEST));
    let expected: Vec<_> = questions.iter().map(|question| answers(&mut machine, question)).collect();
    let (mut same, mut lost) = (0, 0);
    for seed in 1..=2 {
        let other = shuffled(&loaded, seed);
        let mut machine = Machine::new(&other.code, Fuel::TEST);
        for (question, expected) in questions.iter().zip(&expected).filter(|pair| pair.1.is_some()) {
            let found = answers(&mut machine, question);
            assert!(
                found.is_none() || found == *expected,
                "{}",
                show(&loaded, question.judgment, &question.roots)
            );
            *(if found.is_none() { &mut lost } else { &mut same }) += 1;
        }
    }
    assert!(lost * 50 <= same, "{spec}: {lost} became unknown, and {same} did not");
    same
}

#[test]
fn in_the_declarative_calculi() {
    assert!(declarative_specs().par_iter().map(compare).sum::<usize>() > 2_000);
}

#[test]
fn in_the_built_in_calculi_and_the_examples() {
    let built_in = built_in().iter().map(|loaded| loaded.spec.clone()).filter(|spec| !spec.contains('+'));
    let specs: Vec<String> = built_in.chain(crate::examples::FILES.map(str::to_owned)).collect();
    assert!(specs.par_iter().map(compare).sum::<usize>() > 2_000);
}
