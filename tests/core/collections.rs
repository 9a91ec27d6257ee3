//! Collections and strings in every command. Their laws are lemmas in `language/`.

use crate::support::*;
use counterlemma::Calculus;
use counterlemma_engine::{Fuel, Machine, reference};
use std::collections::{BTreeMap, BTreeSet};

const RULES: &str = r#"
calculus bags
syntax
  l : label
  x : variable
  n : integer
  s : string
  F : set of l
  H : finite map l |-> n
  ns : sequence of n
  M : multiset of e
  e ::= x | fun x M  @Fun bind x in M | all F H ns s  @All

judgment step:  e --> e'   gives e'

  F' = F ∪ {l}    s' = s ++ "!"
  ------------------------------------------------- Step
  all F (H, l |-> n) ns s --> all F' H (ns ++ [n]) s'

lemma grows
  all F H ns s --> all F' H' ns' s'
  ---
  F subseteq F' and s < s'

notation python
  @All: run($F, $s)
  @Set: frozenset([$($l)(, )])

variant forgets
  expect refuted grows

  F' = {l}    s' = s ++ "!"
  ------------------------------------------------- Step
  all F (H, l |-> n) ns s --> all F' H (ns ++ [n]) s'
"#;

#[test]
fn they_run_and_print_in_one_order() {
    let scratch = Scratch::with("bags.rules", RULES);
    let ran = scratch.run(&["run", "bags.rules", "eval", r#"all {c, a, c} {b |-> 1} [7] "x \"y""#]).exits(0);
    assert_contains(&ran.stdout, "{a, b, c}");
    assert_contains(&ran.stdout, r#"[7, 1] "x \"y!""#);
}

#[test]
fn a_counterexample_is_shrunk_and_written_in_every_format() {
    let scratch = Scratch::with("bags.rules", RULES);
    assert_contains(&scratch.line("check bags.rules+forgets").exits(0).stdout, "and none is smaller");
    assert_contains(&scratch.line("show bags.rules --format latex").exits(0).stdout, "\\cup");
    assert_contains(&scratch.line("check bags.rules --format html --tests 50").exits(0).stdout, "∪");
    scratch.line("check bags.rules --exhaustive 5").exits(0);
}

#[test]
fn diff_and_mutate_see_through_them() {
    let scratch = Scratch::with("bags.rules", RULES);
    assert_contains(&scratch.line("diff bags.rules bags.rules+forgets --tests 500").exits(1).stdout, "Step");
    let report = scratch.line("mutate bags.rules --format json").stdout;
    assert_contains(&report, "killed");
}

#[test]
fn the_tree_has_arrays_and_strings() {
    let loaded = load_text("bags.rules", RULES, &[]);
    let calculus = loaded.calculus();
    let term = calculus.parse(calculus.grammar.roots["e"].0, "term", r#"all {a} {} [1, 2] "é""#).unwrap();
    assert_eq!(
        counterlemma_properties::conform::ast::to_json(&calculus.grammar, &term),
        r#"{"node":"All","args":[["a"],{"node":"Empty","args":[]},[1,2],"é"]}"#
    );
}

#[test]
fn serde_reads_them_as_rust_collections() {
    #[derive(serde::Deserialize, Debug, PartialEq)]
    enum Expr {
        All(BTreeSet<String>, BTreeMap<String, i32>, Vec<i32>, String),
    }
    let term =
        Calculus::from_text("bags.rules", RULES).unwrap().parse(r#"all {a} {b |-> 3} [1] "q\n""#).unwrap();
    let expected = Expr::All(["a".into()].into(), [("b".into(), 3)].into(), vec![1], "q\n".into());
    assert_eq!(term.deserialize::<Expr>().unwrap(), expected);
}

/// A small term, with the members of each multiset in an order that `shuffle` chooses.
fn nested(shape: &mut fastrand::Rng, shuffle: &mut fastrand::Rng, names: [&str; 2], depth: u32) -> String {
    if depth == 0 || shape.u8(..4) == 0 {
        return names[shape.usize(..2)].to_owned();
    }
    let name = names[shape.usize(..2)];
    let mut members = Vec::from_iter((0..shape.usize(..4)).map(|_| nested(shape, shuffle, names, depth - 1)));
    shuffle.shuffle(&mut members);
    format!("fun {name} {{{}}}", members.join(", "))
}

#[test]
fn equality_ignores_order_and_bound_names_as_the_reference_does() {
    let loaded = load_text("bags.rules", RULES, &[]);
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
    let (mut shuffle, mut counts) = (fastrand::Rng::with_seed(1), [0, 0]);
    for seed in 0..scale(300) as u64 {
        let [original, reordered, swapped] = [["x", "y"], ["x", "y"], ["y", "x"]].map(|names| {
            let text = nested(&mut fastrand::Rng::with_seed(seed), &mut shuffle, names, 3);
            calculus.parse(calculus.grammar.roots["e"].0, "term", &text).unwrap()
        });
        let [a, b, c] = [&original, &reordered, &swapped].map(|term| machine.import(term));
        assert!(machine.store.equal(a, b) && reference::equivalent(calculus, &original, &reordered));
        let is_equal = machine.store.equal(a, c);
        assert_eq!(is_equal, machine.store.is_closed(a), "{seed}");
        assert_eq!(is_equal, reference::equivalent(calculus, &original, &swapped), "{seed}");
        counts[usize::from(is_equal)] += 1;
    }
    assert!(counts.iter().all(|&count| count > 30), "{counts:?}");
}

#[test]
fn a_notation_can_respell_them() {
    let loaded = load_text("bags.rules", RULES, &[]);
    let (calculus, sort) = (loaded.calculus(), loaded.calculus().grammar.roots["e"].0);
    let term = calculus.parse(sort, "term", r#"all {a, b} {} [] "hi""#).unwrap();
    let notation = counterlemma_rules::notation::Notation::named(calculus, "python").unwrap();
    assert_eq!(notation.term((&term, sort)), r#"run(frozenset([a, b]), "hi")"#);
}

#[test]
fn a_conditional_sees_a_binder_that_shadows_a_key() {
    let rules = "syntax\n  x : variable\n  n : natural\n  t ::= x | fun x t  @Fun bind x in t\n  G : map x to n\n\
                 function hides(G, t) gives n\n  hides(G, fun x t) = if x in dom(G) then 1 else 0\n\
                 example hides((empty, x:0), fun x x) = 1 and hides(empty, fun x x) = 0\n";
    assert_none(false_examples(&load_text("shadow.rules", rules, &[])));
}

#[test]
fn a_derivation_finds_the_key_that_a_rule_chose() {
    let rules = "syntax\n  l : label\n  n : natural\n  t ::= new n | done\n  H : finite map l |-> n\n\
                 judgment step: H | t --> H' | t'  gives H', t'\n\n  l not in dom(H)\n  --- New\n  \
                 H | new n --> H ⊎ {l |-> n} | done\n";
    let ran = Scratch::with("heap.rules", rules).run(&["run", "heap.rules", "step", "new 1", "--derivation"]);
    assert_contains(&ran.exits(0).stdout, "New");
}
