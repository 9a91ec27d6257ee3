//! How a refutation reads. Exhaustive search finds the snapshots, so no random choice shapes them.

use crate::support::*;

/// The account of the counterexample, without the table of counts above it.
fn account(change: &str, lemma: &str) -> String {
    let scratch = Scratch::with("my.rules", format!("calculus my\nextends tyarith\n{change}\n"));
    let report = scratch.line(&format!("check my.rules --lemma {lemma} --exhaustive 6")).exits(1).stdout;
    let start = report.find(&format!("  {lemma} is false")).unwrap_or_else(|| panic!("{report}"));
    // Where a built-in lemma stands in its file is no part of the wording.
    let (first, rest) = report[start..].split_once('\n').unwrap();
    // The ranking of suspects has its own tests.
    let (evidence, ranking) = rest.split_once("    Most likely at fault").unwrap();
    let ending = &ranking[ranking.find("    To reproduce").unwrap()..];
    format!("{}\n{evidence}{ending}", first.split(" (").next().unwrap())
}

#[test]
fn a_step_that_changes_the_type() {
    insta::assert_snapshot!(account(
        "rules\n  --- E-PredSucc\n  pred (succ nv1) --> iszero nv1",
        "preservation"
    ));
}

#[test]
fn a_stuck_term() {
    insta::assert_snapshot!(account("remove E-IsZeroSucc", "progress"));
}

#[test]
fn two_semantics_that_disagree() {
    insta::assert_snapshot!(account("rules\n  --- E-IsZeroZero\n  iszero 0 --> false", "agreement"));
}

#[test]
fn a_stuck_term_blames_the_rule_that_spells_it_out() {
    let report = counterlemma("check l1 --lemma progress --all --tests 2000 --format json").exits(0).json();
    let causes = report["calculi"][0]["lemmas"][0]["causes"].as_array().unwrap();
    let division = causes.iter().find(|cause| cause["term"] == "0 / 0").unwrap();
    assert_eq!(division["blame"][0]["rule"], "R-BinOpDiv");
}

fn report(rules: &str) -> String {
    Scratch::with("my.rules", rules).line("check my.rules --tests 2000").exits(1).stdout
}

#[test]
fn an_implication_is_followed_to_its_conclusion() {
    let report = report(
        "calculus my\nsyntax\n  t ::= a | ★\nfunction flip(t) gives t'\n  flip(a) = ★\n  flip(★) = a\n\
         judgment good:  good t\n  --- Good\n  good a\n\
         judgment fine:  fine t\n  flip(t) = a implies good t\n  --- Fine\n  fine t\n\
         lemma all-fine\n  fine t\n",
    );
    assert_contains(&report, "no rule derives  good ★");
}

#[test]
fn a_false_equation_shows_what_was_computed() {
    let report = report(
        "calculus my\nsyntax\n  t ::= z | s t\nfunction twice(t) gives t'\n  twice(t) = s s t\n\
         lemma fixed\n  twice(t) = t\n",
    );
    assert_contains(&report, "twice(t) = s s z");
}

#[test]
fn a_counterexample_says_if_it_needs_shadowing() {
    let rules = |lemma: &str| {
        format!(
            "calculus my\nsyntax\n  x : variable\n  T ::= U\n  t ::= z | \\x. t  bind x in t\n  G : map x to T\n\
             judgment depth:  G |- t ~> G'  gives G'\n  --- Z\n  G |- z ~> G\n\n  G, x:U |- t ~> G'\n  --- Lam\n  G |- \\x. t ~> G'\n\
             lemma names\n  empty |- t ~> empty, x1:U, x2:U\n  ---\n  {lemma}\n"
        )
    };
    assert_contains(&report(&rules("x1 != x2")), "shadows another name");
    assert!(!report(&rules("t = z")).contains("shadows"));
}

#[test]
fn a_loop_is_told_from_a_dead_end() {
    let rules = |steps: &str| {
        format!(
            "calculus my\nsyntax\n  t ::= a | b | c\njudgment step:  t --> t'  gives t'\n  --- A\n  a --> b\n\n\
             {steps}lemma ends\n  a -->* c\n"
        )
    };
    assert_contains(&report(&rules("  --- B\n  b --> a\n")), "goes round in a loop after  a -->* b");
    assert_contains(&report(&rules("")), "gets only as far as  a -->* b");
}

#[test]
fn the_subject_is_what_the_premises_are_about() {
    let report = report(
        "calculus my\nsyntax\n  t ::= z | s t\n  k ::= done | t then k\njudgment big:  big t\n  --- Big\n  big s s t\n\
         lemma odd\n  big t\n  ---\n  k = t then k\n",
    );
    assert_contains(&report, "Counterexample (4 nodes");
}

#[test]
fn none_is_smaller_tries_and_states_the_numbers_that_the_rules_mention() {
    let rules = read("tests/cases/verdicts/none-is-smaller.rules");
    for (condition, term) in [("n != 7", "leaf 7"), ("n != 123456", "leaf 123456"), ("n <= 900", "leaf 901")]
    {
        let scratch = Scratch::with("c.rules", rules.replace("n != 7", condition));
        for options in ["", "--seed 5", "--exhaustive 2"] {
            let report =
                scratch.line(&format!("check c.rules --lemma all-good {options} --format json")).json();
            let found = &report["calculi"][0]["lemmas"][0]["counterexample"];
            assert!(found["term"] == term && found["minimal"] == true, "{found}");
        }
    }
    let text = Scratch::with("c.rules", rules).line("check c.rules").exits(1).stdout;
    assert_contains(&text, "(1 node, and none is smaller with the numbers -1..2, 6..8)");
    assert_contains(&text, "1 example holds.");
}

#[test]
fn a_size_counts_every_part_of_the_instance() {
    let rules =
        "calculus c\nsyntax\n  t ::= a | f t\nlemma commutes\n  t1 != a    t2 != a\n  ---\n  t1 = t2\n";
    let scratch = Scratch::with("c.rules", rules);
    assert_contains(&scratch.line("check c.rules").stdout, "(5 nodes, and none is smaller):");
    let report = scratch.line("check c.rules --format json").json();
    let found = &report["calculi"][0]["lemmas"][0]["counterexample"];
    assert!(found["total_size"] == 5 && found["size"].as_u64() < Some(4), "{found}");
}

#[test]
fn a_coinductive_goal_is_not_blamed_on_its_cycle() {
    let text = "calculus my\nsyntax\n  P, Q ::= loop | may | stop\njudgment step: P --> Q  gives Q\n\
        \x20 P != stop\n  --- Stay\n  P --> P\n\n  --- Stop\n  may --> stop\n\
        coinductive judgment bisimilar: P ~ Q\n\
        \x20 P --> P1 implies exists Q1. Q --> Q1 and P1 ~ Q1\n\
        \x20 Q --> Q2 implies exists P2. P --> P2 and P2 ~ Q2\n  --- Both\n  P ~ Q\n\
        example loop ~ may\n";
    let report = Scratch::with("my.rules", text).line("check my.rules").exits(1).stdout;
    assert!(report.contains("stop") && !report.contains("needs itself"), "{report}");
}

#[test]
fn the_edges_of_a_width_are_tried() {
    let text = "calculus my\nsyntax\n  n, m : integer\nlemma fits\n  n = signed(12, n)    m = signed(12, m)    m != 0\n\
        \x20 ---\n  n / m = signed(12, n / m)\n";
    assert_contains(&Scratch::with("my.rules", text).line("check my.rules").exits(1).stdout, "n = -2048");
}
