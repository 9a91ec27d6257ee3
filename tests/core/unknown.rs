//! Running out of fuel never becomes a pass, a refutation or a successful negation.

use crate::support::*;
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_generators::source::Source;
use counterlemma_properties::check::tester::{Case, Subject};
use counterlemma_properties::check::{Verdict, check};
use counterlemma_properties::{Loaded, Unobserved};
use rayon::prelude::*;

/// `n climbs` and `up n -->* stop` are undecided for every `n`. `n circles` has no derivation.
const ENDLESS: &str = "
calculus endless
syntax
  n : natural
  s ::= up n | round n | stop
judgment climbing:  n climbs

  n' = n + 1    n' climbs
  ----------------------- Climb
  n climbs

judgment circling:  n circles

  n circles
  --------- Circle
  n circles

judgment step:  s --> s'   gives s'

  n' = n + 1
  -------------- Up
  up n --> up n'

  ------------------- Round
  round n --> round n

function pick(n) gives n'
  pick(n) = 0   if n climbs
  pick(n) = 1
";

fn verdict(lemma: &str) -> Verdict {
    let loaded = load_text("endless.rules", &format!("{ENDLESS}\nlemma claim\n  {lemma}\n"), &[]);
    check(&[&loaded], &[], &search(0, 20), &Unobserved).unwrap().calculi[0].lemmas[0].verdict
}

#[test]
fn what_depends_on_an_unknown_is_inconclusive() {
    for lemma in [
        "n climbs",
        "not n climbs",
        "not not n climbs",
        "n climbs or n != n",
        "n = n and not n climbs",
        "n climbs implies n != n",
        "n climbs iff n climbs",
        "n climbs iff n != n",
        "pick(n) = 1",
        "pick(n) != 1",
        "up n -->* stop",
        "not up n -->* stop",
        "up n -->* s implies s != stop",
        "n climbs\n  ---\n  n = n",
        "not n climbs\n  ---\n  n != n",
        "not n climbs\n  ---\n  n = n",
        "up n -->* s\n  ---\n  s != stop",
    ] {
        assert_eq!(verdict(lemma), Verdict::Inconclusive, "{lemma}");
    }
}

#[test]
fn an_unknown_that_does_not_matter_leaves_a_definite_verdict() {
    assert_eq!(verdict("n = n or n climbs"), Verdict::Passed);
    assert_eq!(verdict("n != n and n climbs"), Verdict::Refuted);
    assert_eq!(verdict("up n -->* s\n  ---\n  s = up n"), Verdict::Refuted);
}

#[test]
fn a_cycle_is_a_definite_no() {
    assert_eq!(verdict("not n circles"), Verdict::Passed);
    assert_eq!(verdict("not round n -->* stop"), Verdict::Passed);
    assert_eq!(verdict("round n -->* stop"), Verdict::Refuted);
}

#[test]
fn exhaustive_search_claims_nothing_past_an_unknown() {
    let scratch =
        Scratch::with("endless.rules", format!("{ENDLESS}\nlemma claim\n  s != up 2 or 0 climbs\n"));
    let report = scratch.line("check endless.rules --exhaustive 3 --format json").exits(3).json();
    let lemma = &report["calculi"][0]["lemmas"][0];
    assert_eq!(lemma["unknown"], 1);
    assert!(lemma["exhaustive"]["size"].as_u64().is_none_or(|size| size == 0), "{lemma}");
}

/// How many cases less fuel made unknown.
fn starve(loaded: &Loaded, lemma: usize) -> usize {
    let (subject, mut rng) = (Subject::new(loaded, lemma), fastrand::Rng::with_seed(lemma as u64));
    let (mut machine, mut source) = (subject.machine(), Source::new(&subject.target, 5));
    let mut starved = 0;
    for _ in 0..25 {
        machine.reset();
        let Some(roots) = source.propose(&mut machine) else { continue };
        let instance: Vec<_> = roots.iter().map(|&root| machine.export(root)).collect();
        let full = subject.test(&mut machine, &roots, &mut Default::default());
        let mut fuel = Fuel::TEST;
        match rng.u8(..5) {
            0 => fuel.steps = rng.usize(..4),
            1 => fuel.depth = rng.u32(..6),
            2 => fuel.term_size = rng.u32(..20),
            _ => fuel.calls = rng.u64(..40),
        }
        let mut poor = Machine::new(&loaded.code, fuel);
        let roots: Vec<_> = instance.iter().map(|term| poor.import(term)).collect();
        match (full, subject.test(&mut poor, &roots, &mut Default::default())) {
            (Case::Unknown(_), _) | (Case::Refuted(_), Case::Refuted(_)) => {}
            (_, Case::Unknown(_)) => starved += 1,
            (full, short) => {
                let shown: Vec<_> =
                    instance.iter().map(|term| loaded.calculus().printer().term(term)).collect();
                assert_eq!(
                    short,
                    full,
                    "{}, {}, on {shown:?} with {fuel:?}",
                    loaded.spec,
                    subject.lemma().name
                );
            }
        }
    }
    starved
}

#[test]
fn less_fuel_gives_the_same_outcome_or_unknown() {
    built_in().par_iter().for_each(|loaded| {
        let starved: usize = (0..loaded.calculus().lemmas.len()).map(|lemma| starve(loaded, lemma)).sum();
        assert!(starved > 0, "{}", loaded.spec);
    });
}

#[test]
fn an_example_that_runs_out_of_fuel_is_unknown() {
    let loaded = load_text("endless.rules", &format!("{ENDLESS}\nexample not 0 climbs\n"), &[]);
    let mut machine = Machine::new(&loaded.code, Fuel::TEST);
    assert_eq!(machine.holds(loaded.calculus().program.examples[0], &[]), Truth::Unknown);
}
