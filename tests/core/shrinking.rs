//! Shrinking never leaves the premises, and ends small.

use crate::support::*;
use counterlemma_engine::{Fuel, Id, Machine, reference};
use counterlemma_generators::Target;
use counterlemma_generators::shrink::Shrinker;
use counterlemma_generators::source::{Size, Source};
use counterlemma_properties::Loaded;
use counterlemma_rules::Term;
use rayon::prelude::*;

/// Shrinks instances of a lemma's premises, keeping one constructor of the subject as the "bug".
/// Gives the subjects' sizes in all, before and after.
fn shrink_some(loaded: &Loaded, lemma: usize) -> (u32, u32) {
    let calculus = loaded.calculus();
    let target = Target::new(&loaded.code, &calculus.program.lemmas[lemma].premises);
    let Some(subject) = target.subject else { return (0, 0) };
    let (mut machine, mut source) = (Machine::new(&loaded.code, Fuel::TEST), Source::new(&target, 3));
    source.size = Size::About(25);
    let (mut rng, mut before, mut after) = (fastrand::Rng::with_seed(3), 0, 0);
    for _ in 0..3 {
        let roots = source.next(&mut machine, 2_000).expect("an instance");
        let start: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
        before += machine.store.size(roots[subject]);
        let kept = rng.choice(start[subject].subterms().filter_map(Term::constructor).collect::<Vec<_>>());
        let has_bug = |term: &Term| term.subterms().any(|part| part.constructor() == kept);
        let assert_premises = |machine: &mut Machine, roots: &[Id]| {
            let instance: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
            let holds = match reference::solve(calculus, target.query.procedure, &instance, 1_000) {
                Some(rows) => !rows.is_empty() && target.is_well_formed(machine, roots),
                None => target.holds(machine, roots),
            };
            let shown = || instance.iter().map(|term| calculus.printer().term(term)).collect::<Vec<_>>();
            assert!(holds, "{}, {}: {:?}", calculus.name, calculus.lemmas[lemma].name, shown());
        };
        let shrunk = Shrinker::new(&target).shrink(&mut machine, &start, &mut |machine, roots| {
            assert_premises(machine, roots);
            has_bug(&machine.export(roots[subject]))
        });
        let roots: Vec<Id> = shrunk.iter().map(|term| machine.import(term)).collect();
        assert_premises(&mut machine, &roots);
        assert!(has_bug(&shrunk[subject]));
        after += machine.store.size(roots[subject]);
    }
    (before, after)
}

#[test]
fn every_candidate_meets_the_premises_and_the_result_is_smaller() {
    built_in().par_iter().filter(|loaded| !loaded.spec.contains('+')).for_each(|loaded| {
        let lemmas = loaded.calculus().lemmas.iter().enumerate();
        let chosen =
            lemmas.filter(|(_, lemma)| ["progress", "preservation", "determinism"].contains(&&*lemma.name));
        let sizes: Vec<(u32, u32)> = chosen.map(|(at, _)| shrink_some(loaded, at)).collect();
        let (before, after) = sizes.iter().fold((0, 0), |sum, each| (sum.0 + each.0, sum.1 + each.1));
        assert!(2 * after < before, "{}: from {before} nodes to {after}", loaded.spec);
    });
}

#[test]
fn names_and_numbers_end_canonical() {
    let loaded = built_in_named("l1");
    let calculus = loaded.calculus();
    let target = Target::new(&loaded.code, calculus.program.programs.as_ref().unwrap());
    let text = "let long:int = 917 in (fn other:bool => if other then 55 else long / (-4096)) true";
    let start = calculus.parse(target.sorts[0], "<term>", text).unwrap();
    let shrink = |keep: &str| {
        let mut machine = Machine::new(&loaded.code, Fuel::TEST);
        let shrunk = Shrinker::new(&target).shrink(
            &mut machine,
            std::slice::from_ref(&start),
            &mut |machine, roots| calculus.printer().term(&machine.export(roots[0])).contains(keep),
        );
        calculus.printer().term(&shrunk[0])
    };
    assert_eq!(shrink(" / "), "0 / 0");
    assert!(shrink("fn ").starts_with("fn x:"), "{}", shrink("fn "));
}

#[test]
fn an_idle_lambda_goes_together_with_its_arrows() {
    let loaded = built_in_named("lambda-i-values");
    let calculus = loaded.calculus();
    let target = Target::new(&loaded.code, calculus.program.programs.as_ref().unwrap());
    // The annotations must differ, in a way that inferring them again would not hit on.
    let (exact, loose) = ("(Int -> Int) -> Int)", "(Int -> Int) & Int -> Int)");
    let text = format!(r"((\x. \y. \z. 0 : Int -> Int -> {exact} : Int -> Int -> {loose}");
    let start = calculus.parse(target.sorts[0], "<term>", &text).unwrap();
    let mut machine = Machine::new(&loaded.code, Fuel::TEST);
    let shrunk = Shrinker::new(&target).shrink(&mut machine, &[start], &mut |machine, roots| {
        let text = calculus.printer().term(&machine.export(roots[0]));
        text.contains(&format!("{exact} : ")) && text.ends_with(loose)
    });
    assert_eq!(calculus.printer().term(&shrunk[0]), format!(r"((\x. 0 : {exact} : {loose}"));
}

#[test]
fn a_binding_is_inlined_where_no_rule_substitutes() {
    let rules = "syntax\n  x : variable\n  e ::= x | a | b | <e, e> | let x = e1 in e2 bind x in e2\n\
                 lemma same\n  e closed\n  ---\n  e = e\n";
    let loaded = load_text("pairs", rules, &[]);
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
    let target = Target::new(&loaded.code, &calculus.program.lemmas[0].premises);
    let [start, inlined] = ["let x = <b, b> in <x, a>", "<<b, b>, a>"]
        .map(|text| calculus.parse(target.sorts[0], "", text).unwrap());
    let shrunk = Shrinker::new(&target)
        .shrink(&mut machine, &[start], &mut |machine, roots| machine.export(roots[0]) == inlined);
    assert_eq!(shrunk, [inlined]);
}
