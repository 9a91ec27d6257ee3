//! Work is not done twice: neither a goal within a question, nor a test within a search.

use crate::support::*;
use counterlemma_engine::{Answers, Fuel, Machine, Truth};
use counterlemma_generators::tactics::TacticId;
use counterlemma_properties::check::tester::Tester;
use counterlemma_properties::feedback::{Explorer, Outcome};
use counterlemma_rules::Term;
use std::collections::HashSet;

/// As a tree, the derivation of `n rests on m` has a Fibonacci number of nodes.
const FIBONACCI: &str = "
calculus fibonacci
syntax
  n, m : integer
judgment resting:  n rests on m

  n <= 1    m <= n
  ---------------- Base
  n rests on m

  n > 1    n1 = n - 1    n2 = n - 2    n1 rests on m    n2 rests on m
  ------------------------------------------------------------------- Sum
  n rests on m

example 50 rests on 0
example 50 rests on 1
";

#[test]
fn a_goal_is_shown_once_in_a_question_and_afresh_in_the_next() {
    let loaded = load_text("fibonacci", FIBONACCI, &[]);
    let (examples, mut machine) =
        (&loaded.calculus().program.examples, Machine::new(&loaded.code, Fuel::RUN));
    let mut ask = |example: usize| {
        machine.refuel();
        (machine.holds(examples[example], &[]), machine.calls_used())
    };
    let (truth, calls) = ask(0);
    assert!(truth == Truth::Yes && (50..1_000).contains(&calls), "{truth:?} in {calls} calls");
    assert_eq!(ask(1).0, Truth::No);
    assert_eq!(ask(0), (truth, calls));
}

/// The first tests that a search of a lemma of `stlc` proposes, each with its tactic.
fn proposals(lemma: &str, off: &[TacticId], count: usize) -> Vec<(TacticId, Vec<Term>)> {
    let loaded = built_in_named("stlc");
    let lemma = loaded.calculus().lemmas.iter().position(|own| own.name == lemma).unwrap();
    let tester = Tester::new(loaded, lemma);
    let (mut machine, mut explorer) = (tester.machine(), Explorer::new(&tester.target, 0, off, &[]));
    let mut tests = Vec::new();
    while tests.len() < count {
        let Some(roots) = explorer.propose(&mut machine) else { continue };
        let terms = roots.iter().map(|&root| machine.export(root)).collect();
        let outcome = Outcome::from(tester.test(&mut machine, &roots, &mut Answers::default()));
        explorer.learn(&mut machine, &roots, outcome);
        if outcome == Outcome::Passed {
            tests.push((explorer.tactic().unwrap(), terms));
        }
    }
    tests
}

#[test]
fn hardly_any_test_is_run_twice() {
    let tests = proposals("progress", &[], 2_000);
    let distinct: HashSet<_> = tests.iter().map(|(_, terms)| terms).collect();
    assert!(distinct.len() >= 1_940, "{} distinct", distinct.len());
}

#[test]
fn a_lemma_with_few_instances_still_gets_its_tests() {
    let rules = "calculus two\nsyntax\n  b ::= on | off\njudgment lit: b lit\n\n  --- Any\n  b lit\n\n\
                 lemma all-lit\n  ---\n  b lit\n";
    let report = Scratch::with("two.rules", rules).line("check two.rules --format json").exits(0).json();
    assert_eq!(verdicts(&report), [("all-lit".to_owned(), "passed".to_owned())]);
}

#[test]
fn reducts_are_followed_more_once_new_terms_have_had_their_turn() {
    let tests = proposals("preservation", &[TacticId::Enumerate], 750);
    let followed = |tests: &[(TacticId, _)]| tests.iter().filter(|own| own.0 == TacticId::Follow).count();
    let (early, late) = (followed(&tests[..250]), followed(&tests[500..]));
    assert!(late * 2 > early * 3, "{early} at first, and {late} later");
}
