//! The search finds known bugs with no help from examples, however the rules are written.

use crate::support::*;
use counterlemma_engine::{Fuel, Machine};
use counterlemma_generators::Target;
use counterlemma_generators::derive::{Generator, Method, Request};
use counterlemma_generators::tactics::TacticId;
use counterlemma_properties::check::tester::Tester;
use counterlemma_properties::check::{check, search_randomly};
use counterlemma_properties::{DEFAULT_TESTS, Loaded, Search, Unobserved};
use counterlemma_rules::grammar::CONS;
use counterlemma_rules::{Calculus, Term};
use rayon::prelude::*;

/// The tests that it takes to refute a lemma, without the examples, or `None` if the budget ends first.
fn tests_to_bug(loaded: &Loaded, lemma: &str, seed: u64) -> Option<u64> {
    let lemma = loaded.calculus().lemmas.iter().position(|own| own.name == lemma).unwrap();
    let search = Search { without_tactics: vec!["examples".to_owned()], ..search(seed, DEFAULT_TESTS) };
    let tally = search_randomly(&Tester::new(loaded, lemma), &search, &Unobserved);
    tally.refutation.map(|_| tally.tests)
}

#[test]
fn bugs_of_each_kind_fall_at_the_default_budget() {
    let bugs = [
        ("hm-ref", "bug2", "preservation"),
        ("covref", "bug1", "preservation"),
        ("while-ifc", "bug1", "noninterference"),
        ("handlers", "bug3", "determinism"),
        ("etna-fsub", "bug11", "single-preserve"),
        ("etna-rbt", "bug10", "delete-valid"),
    ];
    let missed = |&(file, variant, lemma): &(&str, &str, &str)| {
        let loaded = load_spec(&format!("tests/cases/calculi/{file}.rules+{variant}"));
        (0..2).all(|seed| tests_to_bug(&loaded, lemma, seed).is_none()).then(|| format!("{file}+{variant}"))
    };
    assert_none(bugs.par_iter().filter_map(missed).collect::<Vec<_>>());
}

#[test]
fn a_redex_that_a_helper_judgment_finds_is_aimed_at() {
    let loaded = load_spec("tests/core/search/sessions.rules+bug5");
    assert!([0, 3].par_iter().all(|&seed| tests_to_bug(&loaded, "preservation", seed).is_some()));
}

#[test]
fn a_fault_that_needs_a_loop_to_go_round_is_found() {
    let bugs = [("liveness", 2, "dce-sound"), ("signs", 3, "soundness"), ("intervals", 5, "soundness")];
    bugs.par_iter().for_each(|&(file, bug, lemma)| {
        let path = format!("tests/cases/loops/{file}.rules");
        let faulty = load_spec(&format!("{path}+bug{bug}"));
        assert!((0..2).any(|seed| tests_to_bug(&faulty, lemma, seed).is_some()), "{file}");
        assert_eq!(tests_to_bug(&load_spec(&path), lemma, 0), None, "{file}");
    });
}

#[test]
fn a_fault_that_needs_several_statements_about_one_variable_is_found() {
    let faulty = load_spec("tests/cases/flow/borrows.rules+move-while-borrowed");
    assert!((0..2).any(|seed| tests_to_bug(&faulty, "safety", seed).is_some()));
}

#[test]
fn a_fault_that_needs_two_threads_at_one_cell_is_found_and_shrunk() {
    let report = Scratch::with("locks.rules", read("tests/cases/races/locks.rules"))
        .line("check locks.rules+unguarded-read --format json")
        .exits(0)
        .json();
    let term = report["calculi"][0]["lemmas"][0]["counterexample"]["term"].as_str().unwrap();
    assert!(term.starts_with("new-lock") && term.matches('\\').count() <= 3, "{term}");
}

#[test]
fn a_result_of_the_wrong_type_is_used_until_the_program_is_stuck() {
    let faulty = load_spec("tests/cases/runs/occurrence.rules+else-as-then");
    assert!((0..2).any(|seed| tests_to_bug(&faulty, "safety", seed).is_some()));
}

#[test]
fn a_method_is_overridden_and_called_through_an_upcast() {
    let faulty = load_spec("tests/cases/tables/classes.rules+covariant-parameters");
    assert!((0..2).any(|seed| tests_to_bug(&faulty, "preservation", seed).is_some()));
}

#[test]
fn a_table_is_shrunk_with_its_program_and_printed_once() {
    let text = Scratch::with("my.rules", read("tests/cases/tables/interfaces.rules"))
        .line("check my.rules+implements-by-name --lemma preservation --tests 100000")
        .exits(0)
        .stdout;
    assert_eq!(text.matches("implements {I} <>").count(), 1, "{text}");
    assert_contains(&text, "CT wf    by");
}

#[test]
fn a_rule_that_a_lemma_denies_is_no_gap_in_coverage() {
    let rules =
        "syntax\n  n : integer\njudgment odd: n strange\n\n  n < n\n  --- Never\n  n strange\n\nlemma ";
    let gaps = |lemma: &str| {
        Scratch::with("never.rules", format!("{rules}{lemma}")).line("check never.rules").stdout
    };
    assert!(!gaps("none\n  ---\n  not n strange\n").contains("Never"));
    assert_contains(&gaps("either\n  ---\n  n strange or n = n\n"), "No test reached: Never");
}

#[test]
fn an_example_seeds_the_search() {
    let loaded = load_spec("tests/cases/calculi/hm-ref.rules+bug1");
    let tally = search_randomly(&Tester::new(&loaded, 0), &search(0, 250), &Unobserved);
    assert_eq!(tally.refutation.and_then(|found| found.tactic).map(|id| id.name()), Some("examples"));
}

/// Ways to write one calculus, in which arrows are wrongly covariant.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Spelling {
    Plain,
    Renamed,
    RulesReversed,
    PremisesReversed,
    ArgumentsReversed,
    ConstantArgument,
}

fn calculus(spelling: Spelling) -> Loaded {
    let sub = |a: &str, b: &str| match spelling {
        Spelling::ArgumentsReversed => format!("{b} :> {a}"),
        Spelling::ConstantArgument => format!("{a} <: {b} at here"),
        _ => format!("{a} <: {b}"),
    };
    let has = |context: &str, term: &str, of: &str| match spelling {
        Spelling::ArgumentsReversed => format!("{of} types {term} under {context}"),
        _ => format!("{context} |- {term} : {of}"),
    };
    let rule = |name: &str, mut premises: Vec<String>, conclusion: String| {
        if spelling == Spelling::PremisesReversed {
            premises.reverse();
        }
        format!("  {}\n  --- {name}\n  {conclusion}\n\n", premises.join("    "))
    };
    let judgment = |form: String, mut rules: Vec<String>| {
        if spelling == Spelling::RulesReversed {
            rules.reverse();
        }
        format!("judgment {form}\n\n{}", rules.concat())
    };
    let subtyping = vec![
        rule("S-Top", vec![], sub("S", "Top")),
        rule("S-Bool", vec![], sub("Bool", "Bool")),
        rule("S-Arrow", vec![sub("S1", "T1"), sub("S2", "T2")], sub("S1 -> S2", "T1 -> T2")),
    ];
    let typing = vec![
        rule("T-Var", vec!["x:T in G".to_owned()], has("G", "x", "T")),
        rule("T-True", vec![], has("G", "true", "Bool")),
        rule("T-Not", vec![has("G", "e", "Bool")], has("G", "neg e", "Bool")),
        rule("T-Abs", vec![has("G, x:S", "e", "T")], has("G", r"\x:S. e", "S -> T")),
        rule(
            "T-App",
            vec![has("G", "e1", "T1 -> T2"), has("G", "e2", "S"), sub("S", "T1")],
            has("G", "e1 e2", "T2"),
        ),
    ];
    let step = vec![
        rule("E-Beta", vec![], r"E[(\x:S. e) v] --> E[[x |-> v] e]".to_owned()),
        rule("E-Not", vec![], "E[neg true] --> E[true]".to_owned()),
    ];
    let mut premises = [has("empty", "e", "T"), "e --> e'".to_owned()];
    if spelling == Spelling::PremisesReversed {
        premises.reverse();
    }
    let text = format!(
        "calculus arrows\nsyntax\n  x : variable\n  m ::= here\n  S, T ::= Top | Bool | T -> T @Arrow right 1\n  \
         e ::= x | true | neg e @Not prefix 10 | \\x:T. e @Abs bind x in e | e e @App left 9\n  \
         v in e ::= true | \\x:T. e\n  E in e ::= [] | E e | v E | neg E\n  G : map x to T\n\n{}{}{}\
         lemma preservation\n  {}\n  ---\n  exists S. {} and {}\n",
        judgment(format!("subtyping: {}", sub("S", "T").replace("here", "m")), subtyping),
        judgment(format!("typing: {} gives T", has("G", "e", "T")), typing),
        judgment("step: e --> e' gives e'".to_owned(), step),
        premises.join("    "),
        has("empty", "e'", "S"),
        sub("S", "T"),
    );
    let renamed = text.replace("S1", "S9").replace("T1", "S7").replace("e1", "e8").replace('G', "Ctx");
    load_text("arrows", if spelling == Spelling::Renamed { &renamed } else { &text }, &[])
}

#[test]
fn the_spelling_of_the_rules_does_not_double_the_tests_to_a_bug() {
    let median = |spelling: Spelling| {
        let loaded = calculus(spelling);
        let tests = |seed| tests_to_bug(&loaded, "preservation", seed).unwrap_or(DEFAULT_TESTS);
        let mut all: Vec<u64> = (0..61).into_par_iter().map(tests).collect();
        all.sort_unstable();
        all[all.len() / 2]
    };
    let plain = median(Spelling::Plain);
    assert!(plain < DEFAULT_TESTS);
    for spelling in [
        Spelling::Renamed,
        Spelling::RulesReversed,
        Spelling::PremisesReversed,
        Spelling::ArgumentsReversed,
        Spelling::ConstantArgument,
    ] {
        let other = median(spelling);
        println!("{spelling:?}: {other} tests, against {plain}");
        assert!(other < 2 * plain && plain < 2 * other, "{spelling:?}: {other} tests, against {plain}");
    }
}

#[test]
fn a_rarely_used_rule_is_named_with_its_lemma() {
    let rules = "calculus rare\nsyntax\n  n : integer\njudgment small: n fine\n\n  n * n != 7921\n  --- Common\n  n fine\n\n  \
                 n * n = 7921\n  --- Seldom\n  n fine\n\nlemma all-fine\n  ---\n  n fine\n\nexample 89 fine\n";
    let scratch = Scratch::with("rare.rules", rules);
    assert_contains(
        &scratch.line("check rare.rules --no-tactic regrow --no-tactic edit").exits(0).stdout,
        "Rarely used by all-fine: Seldom (",
    );
    let report = scratch.line("check rare.rules --format json").json();
    assert_eq!(report["calculi"][0]["lemmas"][0]["coverage"][1]["rule"], "Seldom");
}

#[test]
fn a_lemma_that_runs_whole_programs_derives_them_by_typing() {
    let loaded = load_spec("tests/core/search/programs.rules");
    let report = check(&[&loaded], &[], &search(0, 1_000), &Unobserved).unwrap().calculi.remove(0);
    let conditionals = report.coverage.iter().find(|own| own.rule == "T-If").unwrap().hits;
    assert!(report.lemmas[0].discarded < 50 && conditionals > 4_000, "{report:#?}");
}

/// The subjects of so many derivations for a file's first lemma, each if it met the premises.
fn derived_subjects(loaded: &Loaded, count: usize) -> Vec<Option<String>> {
    let (target, mut machine) = (Tester::new(loaded, 0).target, Machine::new(&loaded.code, Fuel::TEST));
    let mut generator = Generator::new(&target, 1);
    let derive = |_| {
        machine.reset();
        let roots = generator.generate(&mut machine, Request { budget: 10, ..Request::default() })?;
        let subject = loaded.calculus().printer().term(&machine.export(roots[target.subject?]));
        Some(target.holds(&mut machine, &roots).then_some(subject))
    };
    (0..count).filter_map(derive).collect()
}

#[test]
fn a_variable_is_used_at_an_instance_of_its_type_scheme() {
    let rules = read("tests/cases/declarative/milner.rules");
    let typed = rules.replacen("lemma ", "lemma typed\n  empty |- e : T\n  ---\n  e = e\n\nlemma ", 1);
    let subjects = derived_subjects(&load_text("milner", &typed, &[]), 500);
    let ill_typed = subjects.iter().filter(|own| own.is_none()).count();
    assert!(subjects.len() > 300 && 10 * ill_typed < subjects.len(), "{ill_typed} of {}", subjects.len());
}

#[test]
fn a_variable_whose_type_has_a_name_in_it_is_used() {
    let rules = "calculus regions
syntax
  x : variable
  r : variable
  T ::= unit | Ref r T
  e ::= x | nothing | new(r, e) | get(e) | let x = e1 in e2 @Let bind x in e2 | region r in e @Region bind r in e
  G ::= empty | G, x:T | G, r

judgment typing: G |- e : T gives T

  x:T in G
  --- Var
  G |- x : T

  --- Unit
  G |- nothing : unit

  r in dom(G)    G |- e : T
  --- New
  G |- new(r, e) : Ref r T

  G |- e : Ref r T
  --- Get
  G |- get(e) : T

  G |- e1 : T1    G, x:T1 |- e2 : T
  --- Let
  G |- let x = e1 in e2 : T

  G, r |- e : unit
  --- Region
  G |- region r in e : unit

lemma typed
  empty |- e : T
  ---
  e = e
";
    let subjects = derived_subjects(&load_text("regions", rules, &[]), 1_000);
    let reads_variable = |own: &&String| ["get(x)", "get(y)", "get(z)"].iter().any(|read| own.contains(read));
    assert!(subjects.iter().flatten().filter(reads_variable).count() > 10, "{subjects:?}");
}

/// The tactics vary the subject, and the report prints it as the `term`.
#[test]
fn the_subject_is_the_term_of_a_premise_though_its_translation_has_more_sorts() {
    let rules = "calculus elaboration
syntax
  x : variable
  T ::= base | T * T @Product left 1
  e ::= x | unit | pair(e, e)
  t ::= x | unit | cast(t, T)

judgment elaborates: e ~> t gives t

  guess T
  --- Unit
  unit ~> cast(unit, T)

  e1 ~> t    e2 ~> t
  --- Pair
  pair(e1, e2) ~> t

lemma anything
  e ~> t
  ---
  e = e
";
    let loaded = load_text("elaboration", rules, &[]);
    let target = Tester::new(&loaded, 0).target;
    assert_eq!((target.names.len(), target.names[target.subject.unwrap()].as_str()), (2, "e"));
}

/// A term with a part of the wrong sort can meet the premises, and would make a counterexample that is none.
#[test]
fn each_name_in_a_generated_instance_is_of_its_sort() {
    let folders =
        ["tests/core/language", "tests/cases/flow", "tests/cases/races", "tests/cases/unseen", "examples"];
    let files: Vec<String> = folders.into_iter().flat_map(files_in).collect();
    let ill_sorted = |file: &String| {
        let (loaded, mut ill_sorted) = (load_spec(file), Vec::new());
        let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
        for lemma in &calculus.program.lemmas {
            let target = Target::new(&loaded.code, &lemma.premises);
            let mut generator = Generator::new(&target, 1);
            let [can_write, can_bind] = [TacticId::Write, TacticId::Bind].map(|id| id.share(&target) > 0.0);
            for nth in 0..scale(30) {
                machine.reset();
                let method = if can_write && nth % 2 == 0 { Method::InOrder } else { Method::Derive };
                let bindings = if can_bind && method == Method::Derive { 6 } else { 0 };
                let request = Request { method, bindings, budget: 10, ..Request::default() };
                let roots = generator.generate(&mut machine, request);
                let roots = roots.filter(|roots| target.holds(&mut machine, roots)).unwrap_or_default();
                for (&root, &sort) in roots.iter().zip(&target.sorts) {
                    let term = machine.export(root);
                    let is_sorted = term.subterms().all(|part| has_sorted_names(calculus, part));
                    if !is_sorted || matches!(term, Term::Name(own, _) if own != sort) {
                        ill_sorted.push(format!("{file}: {}", calculus.printer().term(&term)));
                    }
                }
            }
        }
        ill_sorted.into_iter().next()
    };
    assert_none(files.par_iter().filter_map(ill_sorted).collect::<Vec<_>>());
}

/// Whether each child that is a name stands in a slot for such names.
fn has_sorted_names(calculus: &Calculus, term: &Term) -> bool {
    let Term::Node(con, children) = term else { return true };
    let mut slots = calculus.grammar.constructors[*con].slots.iter().zip(children.iter());
    *con == CONS || slots.all(|(slot, child)| !matches!(child, Term::Name(sort, _) if *sort != slot.sort))
}
