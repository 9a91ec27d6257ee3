use crate::suite::{Bug, Model, models};
use counterlemma_engine::{Answers, Id};
use counterlemma_properties::check::tester::{Case, Tester};
use counterlemma_properties::check::{Verdict, check, search_randomly};
use counterlemma_properties::{Budget, Search, Unobserved};

fn for_each_bug(test: impl Fn(Bug)) {
    models().unwrap().iter().flat_map(|model| model.bugs().unwrap()).for_each(test);
}

fn judge_known(bug: Bug, tester: &Tester) -> Case {
    let mut machine = tester.machine();
    let roots: Vec<Id> = bug.known(tester).unwrap().iter().map(|term| machine.import(term)).collect();
    tester.test(&mut machine, &roots, &mut Answers::default())
}

#[test]
fn six_models_have_forty_bugs() {
    let count = |model: &Model| format!("{} {}", model.name, model.bugs().unwrap().len());
    assert_eq!(
        models().unwrap().iter().map(count).collect::<Vec<_>>(),
        ["let-poly 7", "list-machine 3", "poly-stlc 9", "rbtrees 3", "stlc 9", "stlc-sub 9"]
    );
}

#[test]
fn the_sound_models_pass() {
    let search = Search { budget: Budget { tests: Some(500), ..Budget::default() }, ..Search::default() };
    for model in models().unwrap() {
        let report = check(&[&model.load("").unwrap()], &[], &search, &Unobserved).unwrap();
        let report = &report.calculi[0];
        assert!(!report.lemmas.is_empty(), "{}", model.name);
        for lemma in &report.lemmas {
            assert_eq!(lemma.verdict, Verdict::Passed, "{}: {lemma:#?}", model.name);
        }
        for example in &report.examples {
            assert_eq!(example.verdict, Verdict::Passed, "{}: {}", model.name, example.text);
        }
    }
}

#[test]
fn each_known_counterexample_refutes_its_variant() {
    for_each_bug(|bug| {
        let faulty = bug.load().unwrap();
        let case = judge_known(bug, &bug.tester(&faulty).unwrap());
        assert!(matches!(case, Case::Refuted(_)), "{}: {case:?}", bug.name());
    });
}

#[test]
fn no_known_counterexample_refutes_a_sound_model() {
    for model in models().unwrap() {
        let sound = model.load("").unwrap();
        for bug in model.bugs().unwrap() {
            for lemma in 0..sound.calculus().lemmas.len() {
                let case = judge_known(bug, &Tester::new(&sound, lemma));
                assert!(matches!(case, Case::Passed | Case::Discarded), "{}: {case:?}", bug.name());
            }
        }
    }
}

#[test]
fn counterexamples_translate_into_redex_terms() {
    let expected = [
        ("stlc-9", "((λ (x1 int) (λ (x2 (list int)) x1)) 1)"),
        ("poly-stlc-5", "((tl @ int) (((cons @ int) 0) (nil @ int)))"),
        ("let-poly-7", "(let ((x1 (λ x1 x1))) (x1 x1))"),
        ("rbtrees-1", "(B (R E O E) (s (s O)) E)"),
        ("list-machine-2", "((l0 : (begin (cons v0 v0 v0) halt) end) (l0 : (v0 : nil empty) empty))"),
    ];
    for_each_bug(|bug| {
        let faulty = bug.load().unwrap();
        let tester = bug.tester(&faulty).unwrap();
        let term = bug.model.translate(&tester, &bug.known(&tester).unwrap()).unwrap();
        if let Some((_, expected)) = expected.iter().find(|(name, _)| *name == bug.name()) {
            assert_eq!(term, *expected);
        }
    });
}

#[test]
fn search_finds_each_bug_within_the_default_budget() {
    for_each_bug(|bug| {
        let faulty = bug.load().unwrap();
        let tally = search_randomly(&bug.tester(&faulty).unwrap(), &Search::default(), &Unobserved);
        assert!(tally.refutation.is_some(), "{}", bug.name());
    });
}
