use crate::{refusal, stdout};
use counterlemma::Calculus;
use std::collections::HashSet;

fn near_misses(calculus: &str, count: &str) -> Vec<String> {
    stdout(&["generate", calculus, "--ill-typed", "--count", count]).lines().map(str::to_owned).collect()
}

#[test]
fn they_read_back_and_are_ill_typed() {
    for name in ["stlc", "l1", "l23rr", "lambda-i", "stlc-full", "stlc-sums", "subtyping"] {
        let (calculus, terms) = (Calculus::load(name).unwrap(), near_misses(name, "60"));
        assert!(terms.iter().collect::<HashSet<_>>().len() > 35, "{name}: {terms:#?}");
        for term in terms {
            assert_eq!(calculus.run("type", &term).unwrap(), [""; 0], "{name}: {term}");
        }
    }
}

/// With one premise waived, a term is well typed just if that is the only one that it fails.
#[test]
fn each_fails_one_premise_and_each_premise_is_failed() {
    let waive = |premises: &str, conclusion: &str| {
        let rules = format!(
            "calculus lax\nextends tyarith\n\njudgment typing\n\n  {premises}\n  --- Lax\n  {conclusion}\n"
        );
        Calculus::from_text("lax", &rules).unwrap()
    };
    let conditional = "G |- if t1 then t2 else t3 : T";
    let lax = [
        waive("G |- t : T", "G |- succ t : Nat"),
        waive("G |- t : T", "G |- pred t : Nat"),
        waive("G |- t : T", "G |- iszero t : Bool"),
        waive("G |- t1 : T1    G |- t2 : T    G |- t3 : T", conditional),
        waive("G |- t1 : Bool    G |- t2 : T2    G |- t3 : T3    T = T2 or T = T3", conditional),
    ];
    let mut excused = [0; 5];
    for term in near_misses("tyarith", "200") {
        let accepts = |calculus: &Calculus| !calculus.run("type", &term).unwrap().is_empty();
        excused[lax.iter().position(accepts).unwrap_or_else(|| panic!("{term} fails several"))] += 1;
    }
    assert!(excused.iter().all(|&count| count >= 3), "{excused:?}");
}

#[test]
fn a_calculus_without_types_has_none() {
    assert!(refusal(&["generate", "untyped", "--ill-typed"]).contains("no operation `type`"));
}

/// Types are shared while they are derived, and can double with each node.
#[test]
fn none_is_exponentially_larger_than_was_asked_for() {
    let options = counterlemma::ProgramOptions::new().ill_typed().size(100);
    let programs = Calculus::load("l23rr").unwrap().programs(&options).unwrap();
    let largest = (0..1_500).map(|seed| programs.generate(seed).unwrap().size()).max().unwrap();
    assert!((50..=5_000).contains(&largest), "{largest} nodes");
}
