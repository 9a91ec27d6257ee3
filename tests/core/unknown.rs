//! Running out of fuel never becomes a pass, a refutation or a successful negation.

use crate::support::*;
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_generators::source::Source;
use counterlemma_properties::check::tester::{Case, Tester};
use counterlemma_properties::check::{LemmaReport, Verdict, check};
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

/// Judgments that run programs, under names that say nothing of it. `~>` is a step that climbs.
const RUNS: &str = "
judgment alpha:  s ==> n   gives n

  n' = n + 1    up n' ==> n''
  --------------------------- RunUp
  up n ==> n''

  ---------- RunStop
  stop ==> 0

judgment beta:  s halts

  s -->* stop
  ----------- Halts
  s halts

judgment gamma:  n ~> n'   gives n'

  n climbs
  -------- Hop
  n ~> n

judgment delta:  n => n'   gives n'

  n' = n * n + 2
  -------------- Square
  n => n'

judgment epsilon:  s rests n   gives n

  ------------ Rests
  s rests 0
";

fn report(lemma: &str) -> LemmaReport {
    let loaded = load_text("endless.rules", &format!("{ENDLESS}{RUNS}\nlemma claim\n  {lemma}\n"), &[]);
    check(&[&loaded], &[], &search(0, 20), &Unobserved).unwrap().calculi.remove(0).lemmas.remove(0)
}

fn verdict(lemma: &str) -> Verdict {
    report(lemma).verdict
}

#[test]
fn a_long_run_is_no_suspect_under_a_lemma_that_allows_it() {
    for lemma in [
        "not up n -->* stop",
        "up n -->* s implies s != stop",
        "up n -->* s\n  ---\n  s != stop",
        "up n ==> n' implies n' = 0",
        "up n ==> n'\n  ---\n  n' = 0",
        "up n ==> 0 iff up n -->* stop",
        "not up n halts",
        "not n =>* 1 or n = 1",
        "exists s. up n -->* s and round n -->* s",
        "exists s1, s2. up n -->* s1 and round n -->* s2 and s1 = s2",
    ] {
        let report = report(lemma);
        assert!(report.suspect.is_none() && report.unknown > 0, "{lemma}: {report:?}");
        assert_eq!(report.unknown_by_cause.long_reduction, report.unknown, "{lemma}");
    }
}

#[test]
fn any_other_undecided_conclusion_is_a_suspect_with_its_goal() {
    for (lemma, goal) in [
        ("n climbs", "0 climbs"),
        ("not n climbs", "0 climbs"),
        ("pick(n) = 1", "0 climbs"),
        ("not n ~>* 77777 or n = 77777", "0 climbs"),
        ("up n -->* up n' implies n' climbs", "0 climbs"),
        ("up n -->* up n'\n  ---\n  n' climbs", "0 climbs"),
        ("(not up n -->* stop) and n climbs", "0 climbs"),
        ("(not up n -->* stop) and n circles", "up 0 -->* stop"),
        ("up n -->* stop", "up 0 -->* stop"),
        ("up n halts", "up 0 -->* stop"),
        ("exists n'. up n ==> n'", "up 0 ==> n"),
        ("exists s. up n -->* s and not s --> _", "up 0 -->* s'"),
        ("exists s. up n -->* s and round n -->* s and not s --> _", "up 0 -->* s'"),
        ("up n rests n' iff up n ==> n'", "up 0 ==> "),
    ] {
        let report = report(lemma);
        let found = report.suspect.as_ref().unwrap_or_else(|| panic!("{lemma}: {report:?}"));
        assert!(
            report.verdict == Verdict::Inconclusive && found.case.goal.starts_with(goal),
            "{lemma}: {found:?}"
        );
    }
}

fn formula(rng: &mut fastrand::Rng, depth: u32) -> String {
    let atoms = ["n = n", "n != n", "n climbs", "n circles", "pick(n) = 1"];
    match if depth == 0 { 0 } else { rng.u8(..6) } {
        0 => atoms[rng.usize(..atoms.len())].to_owned(),
        1 => format!("not ({})", formula(rng, depth - 1)),
        choice => {
            let connective = ["and", "or", "implies", "iff"][usize::from(choice) - 2];
            format!("({}) {connective} ({})", formula(rng, depth - 1), formula(rng, depth - 1))
        }
    }
}

#[test]
fn no_connective_hides_an_undecided_goal() {
    let (mut rng, mut suspects) = (fastrand::Rng::with_seed(3), 0);
    for _ in 0..25 {
        let lemma = format!("n = 0\n  ---\n  n != n or ({})", formula(&mut rng, 2));
        let report = report(&lemma);
        let goal = report.suspect.as_ref().map(|found| found.case.goal.as_str());
        assert_eq!(goal, (report.unknown > 0).then_some("0 climbs"), "{lemma}");
        suspects += usize::from(goal.is_some());
    }
    assert!(suspects >= 5, "{suspects}");
}

#[test]
fn undecided_premises_are_counted_but_are_no_suspect() {
    let report = report("n climbs\n  ---\n  n = n");
    assert!(report.suspect.is_none() && report.unknown_by_cause.other == report.unknown);
    assert_contains(&report.reason.unwrap(), "on `0 climbs`");
}

#[test]
fn an_example_and_a_run_name_the_goal_that_ran_out() {
    let scratch = Scratch::with("endless.rules", format!("{ENDLESS}\nexample 1 = 1 and pick(3) = 1\n"));
    assert_contains(&scratch.line("check endless.rules").exits(3).stdout, "was reached on  3 climbs");
    let run = ["run", "endless.rules", "eval", "up 7"];
    assert_contains(&scratch.run(&run).exits(3).stderr, "ran out on  up 7 -->* s'");
    assert_contains(&scratch.run(&[&run[..], &["--format", "latex"]].concat()).exits(3).stdout, "up 7");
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
    let (tester, mut rng) = (Tester::new(loaded, lemma), fastrand::Rng::with_seed(lemma as u64));
    let (mut machine, mut source) = (tester.machine(), Source::new(&tester.target, 5));
    let mut starved = 0;
    for _ in 0..25 {
        machine.reset();
        let Some(roots) = source.propose(&mut machine) else { continue };
        let instance: Vec<_> = roots.iter().map(|&root| machine.export(root)).collect();
        let full = tester.test(&mut machine, &roots, &mut Default::default());
        let mut fuel = Fuel::TEST;
        match rng.u8(..5) {
            0 => fuel.steps = rng.usize(..4),
            1 => fuel.depth = rng.u32(..6),
            2 => fuel.term_size = rng.u32(..20),
            _ => fuel.calls = rng.u64(..40),
        }
        let mut poor = Machine::new(&loaded.code, fuel);
        let roots: Vec<_> = instance.iter().map(|term| poor.import(term)).collect();
        match (full, tester.test(&mut poor, &roots, &mut Default::default())) {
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
                    tester.lemma().name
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

/// Refusing `n splits` takes two to the `n` calls unless they are tabled.
const OVERLAPPING: &str = "
calculus overlapping
syntax
  n : natural
judgment splitting:  n splits

  n > 0    n' = n - 1    n' splits
  -------------------------------- One
  n splits

  n > 1    n' = n - 2    n' splits
  -------------------------------- Two
  n splits

lemma never
  n < 100    n' = n + 60
  ----------------------
  not n' splits

lemma always
  n < 100    n' = n + 60
  ----------------------
  n' splits
";

#[test]
fn overlapping_rules_are_decided_with_tables() {
    let loaded = load_text("overlapping.rules", OVERLAPPING, &[]);
    let lemmas = check(&[&loaded], &[], &search(0, 3), &Unobserved).unwrap().calculi.remove(0).lemmas;
    assert_eq!(Vec::from_iter(lemmas.iter().map(|lemma| lemma.verdict)), [Verdict::Passed, Verdict::Refuted]);
    assert!(lemmas.iter().all(|lemma| lemma.suspect.is_none() && lemma.unknown == 0));
}
