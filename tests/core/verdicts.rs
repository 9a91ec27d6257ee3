//! The verdicts of the built-in calculi, as `docs/calculi.md` gives them.

use crate::support::*;
use counterlemma_generators::derive::Generator;
use counterlemma_properties::check::tester::Tester;
use counterlemma_properties::check::{Verdict, check};
use counterlemma_properties::{DEFAULT_TESTS, Loaded, Unobserved};
use rayon::prelude::*;
use std::collections::BTreeSet;

fn tester<'a>(loaded: &'a Loaded, lemma: &str) -> Tester<'a> {
    let at = loaded.calculus().lemmas.iter().position(|each| each.name == lemma);
    Tester::new(loaded, at.unwrap_or_else(|| panic!("{} has no lemma {lemma}", loaded.spec)))
}

/// The calculus, lemma and counterexample of each row in the page's tables of false lemmas.
fn documented() -> Vec<[String; 3]> {
    let page = read("docs/calculi.md");
    let tables = page.split("| calculus | false lemma | smallest counterexample |").skip(1);
    let rows = tables.flat_map(|table| table.lines().skip(2).take_while(|line| line.starts_with('|')));
    let cells = |row: &str| {
        let quoted: Vec<String> =
            row.split('`').skip(1).step_by(2).map(|cell| cell.replace("\\|", "|")).collect();
        [0, 1, 2].map(|at| quoted[at].clone())
    };
    rows.map(cells).collect()
}

#[test]
fn the_false_lemmas_are_the_documented_ones() {
    let mut expected = BTreeSet::new();
    for loaded in built_in() {
        let names = false_lemmas(loaded).into_iter().map(|at| loaded.calculus().lemmas[at].name.clone());
        expected.extend(names.map(|name| (loaded.spec.clone(), name)));
    }
    assert_eq!(expected, documented().into_iter().map(|[spec, lemma, _]| (spec, lemma)).collect());
    assert!(expected.iter().all(|(spec, _)| !spec.ends_with("repaired")));
}

#[test]
fn each_documented_counterexample_refutes_its_lemma() {
    for [spec, lemma, text] in documented() {
        let loaded = built_in_named(&spec);
        let tester = tester(loaded, &lemma);
        let sort = tester.target.sorts[tester.target.subject.unwrap()];
        let term = loaded.calculus().parse(sort, "docs/calculi.md", &text).unwrap();
        // The page gives the subject, and a context or a type may still have to be chosen.
        let (mut machine, mut generator) = (tester.machine(), Generator::new(&tester.target, 0));
        let refutes = (0..5_000).any(|_| {
            machine.reset();
            let term = machine.import(&term);
            generator
                .around(&mut machine, term)
                .is_some_and(|roots| tester.is_refuted_by(&mut machine, &roots))
        });
        assert!(refutes, "{text} does not refute {lemma} of {spec}");
    }
}

#[test]
fn false_lemmas_are_refuted_by_search() {
    for seed in 1..=2 {
        let of_calculus = |loaded: &Loaded| missed(loaded, &search(seed, DEFAULT_TESTS));
        assert_none(built_in().par_iter().flat_map(of_calculus).collect::<Vec<_>>());
    }
}

#[test]
fn true_lemmas_and_examples_pass() {
    built_in().par_iter().for_each(|loaded| {
        let lemmas = loaded.calculus().lemmas.iter().filter(|lemma| !lemma.expect_refuted);
        let names: Vec<String> = lemmas.map(|lemma| lemma.name.clone()).collect();
        let report = check(&[loaded], &names, &search(1, 250), &Unobserved).unwrap();
        for lemma in &report.calculi[0].lemmas {
            assert_eq!(lemma.verdict, Verdict::Passed, "{}: {lemma:#?}", loaded.spec);
        }
        assert_none(false_examples(loaded));
    });
}

#[test]
fn the_counterexample_to_subject_reduction_is_small() {
    for seed in 1..=3 {
        let tester = tester(built_in_named("lambda-i"), "preservation-inf");
        let lemmas = [tester.lemma().name.clone()];
        let mut report = check(&[tester.loaded], &lemmas, &search(seed, DEFAULT_TESTS), &Unobserved).unwrap();
        let found = report.calculi.remove(0).lemmas.remove(0).counterexample.unwrap();
        assert!(found.size <= 11, "{} has {} nodes", found.term, found.size);
    }
}
