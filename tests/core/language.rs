//! Every form in `docs/language.md`.
//!
//! Each file in `language/` covers a part of the page. Its examples run the forms forwards, and its
//! lemmas, true and false, generate through them.

use crate::support::*;
use counterlemma_properties::Unobserved;
use counterlemma_properties::check::{Verdict, check};
use rayon::prelude::*;

fn problems(name: &str, text: &str, variants: &[&str]) -> Vec<String> {
    let loaded = load_text(name, text, variants);
    let lemmas = loaded.calculus().lemmas.iter().filter(|lemma| !lemma.expect_refuted);
    let names: Vec<String> = lemmas.map(|lemma| lemma.name.clone()).collect();
    assert!(!names.is_empty(), "{name} has no true lemma");
    let report = check(&[&loaded], &names, &search(0, 250), &Unobserved).unwrap();
    let failed =
        report.calculi[0].lemmas.iter().filter(|lemma| lemma.verdict != Verdict::Passed).map(|lemma| {
            let bindings = lemma.counterexample.as_ref().map(|found| &found.bindings);
            format!("{name}: {} is {}: {bindings:?} {:?}", lemma.name, lemma.verdict, lemma.reason)
        });
    failed.chain(false_examples(&loaded)).chain(missed(&loaded, &search(0, 10_000))).collect()
}

pub fn files() -> Vec<String> {
    let entries = std::fs::read_dir(repository("tests/core/language")).unwrap();
    entries.map(|entry| format!("tests/core/language/{}", entry.unwrap().file_name().display())).collect()
}

fn problems_with_variants(path: &str) -> Vec<String> {
    let text = read(path);
    let variants = variant_names(path, &text);
    let of_variants = variants.iter().flat_map(|variant| problems(path, &text, &[variant]));
    of_variants.chain(problems(path, &text, &[])).collect()
}

#[test]
fn each_file_and_variant_is_as_expected() {
    assert!(files().len() >= 7);
    assert_none(files().par_iter().flat_map(|path| problems_with_variants(path)).collect::<Vec<_>>());
}

/// These stand apart, since the reference interpreter spells a name that escapes in its own way.
#[test]
fn files_whose_names_leave_their_scopes_are_as_expected() {
    let paths = files_in("tests/core/escaping");
    assert!(paths.len() >= 2);
    assert_none(paths.par_iter().flat_map(|path| problems_with_variants(path)).collect::<Vec<_>>());
}

#[test]
fn every_fragment_loads_by_itself() {
    for (name, _) in counterlemma::builtins::LIBRARY.files {
        load_text("user.rules", &format!("calculus user\nextends {name}{}\n", filling(name)), &[]);
    }
}

/// The fragments that declare a sort and leave it empty need another to fill it.
fn filling(fragment: &str) -> &'static str {
    match fragment {
        "tapl/untyped-lambda" | "tapl/fsub" => "",
        "tapl/application" => ", tapl/untyped-lambda",
        _ if fragment.starts_with("tapl/") => ", tapl/typed-booleans",
        _ => "",
    }
}

#[test]
fn the_opening_example_loads() {
    let page = read("docs/language.md");
    let loaded = load_text("language.md", fenced_blocks(&page)[0].2, &[]);
    assert_eq!(loaded.calculus().lemmas[0].name, "progress");
}

#[test]
fn files_extend_files_and_variants_follow_one_another() {
    let scratch = Scratch::with("base.rules", read("tests/core/language/variants.rules"));
    scratch.write("top.rules", "calculus top\nextends \"base.rules+doubled\"\n");
    for (spec, result) in [
        ("base.rules", "3\n"),
        ("base.rules+doubled", "6\n"),
        ("base.rules+doubled+squared", "9\n"),
        ("base.rules+squared+doubled", "6\n"),
        ("top.rules", "6\n"),
    ] {
        assert_eq!(scratch.run(&["run", spec, "eval", "scale 3"]).exits(0).stdout, result, "{spec}");
    }
}

#[test]
fn operations_are_declared_or_follow_from_the_judgments() {
    let scratch = Scratch::with("my.rules", read("tests/core/language/contexts.rules"));
    for (operation, term, result) in [
        ("type", "set a 1; get a", "Int\n"),
        ("eval", "set a 1; set b 2; get a", "1\n"),
        ("store", "set a 1; set a 2; 0", "a |-> 2\n"),
    ] {
        let printed = scratch.run(&["run", "my.rules", operation, term]).exits(0).stdout;
        assert_eq!(printed.trim_start_matches("empty, "), result);
    }
}

#[test]
fn forall_makes_an_output_range_over_its_sort() {
    let text = "calculus c\nextends stlc\n\
        lemma some-context\n  forall T. exists G. G |- x : T\n\
        lemma every-type\n  forall T. empty |- true : T\n";
    let names = ["some-context", "every-type"].map(str::to_owned);
    let report = check(&[&load_text("c", text, &[])], &names, &search(0, 100), &Unobserved).unwrap();
    let verdicts: Vec<Verdict> = report.calculi[0].lemmas.iter().map(|lemma| lemma.verdict).collect();
    assert_eq!(verdicts, [Verdict::Passed, Verdict::Refuted]);
}

#[test]
fn the_type_is_the_first_thing_that_typing_gives() {
    let text = "calculus c\nsyntax\n  T ::= Unit\n  F ::= pure | impure\n  t ::= unit | fail\n\
        judgment typing:  t : T ! F  gives T, F\n  --- T-Unit\n  unit : Unit ! pure\n";
    let folder = Scratch::with("c.rules", text);
    assert_eq!(folder.line("run c.rules type unit --format json").exits(0).json()["results"][0], "Unit");
    folder.line("run c.rules type fail").exits(1);
}

#[test]
fn a_rule_that_lets_a_bound_name_out_still_has_its_derivation() {
    let text = "calculus c\nsyntax\n  X : variable\n  T ::= Unit | X | mu X. T  @Mu bind X in T\n\
        judgment unfolding:  T ~> T'  gives T'\n  --- Unfold\n  mu X. T ~> T\n\
        lemma stays-closed\n  T closed    T ~> T'\n  ---\n  T' closed\n";
    let report = Scratch::with("c.rules", text).line("check c.rules --format json").exits(1).json();
    let premises = &report["calculi"][0]["lemmas"][0]["counterexample"]["premises"];
    assert_eq!(premises[0]["derivation"]["rule"], "Unfold");
}

#[test]
fn exports_is_still_free_as_a_keyword_and_as_a_metavariable() {
    for syntax in [
        "x : variable\n  t ::= x | module t  exports x\nexample not (module x exports x) closed",
        "x, exports : variable\n  t ::= x | hide exports. t  @Hide bind exports in t\nexample (hide x. x) closed",
    ] {
        assert_none(false_examples(&load_text("c", &format!("calculus c\nsyntax\n  {syntax}\n"), &[])));
    }
}

#[test]
fn a_dependent_type_in_a_pattern_keeps_its_own_binders() {
    let text = "calculus c\nsyntax\n  x, y : variable\n  T ::= Vec t | pi x. T  @Pi bind x in T\n  p ::= x : T\n\
        \x20 t ::= x | nil T | fn p. t  @Fn bind p in t\n\
        example (nil pi x. Vec x) = (nil pi y. Vec y) and y in fv(fn x : (pi y. Vec y). y)\n";
    assert_none(false_examples(&load_text("c", text, &[])));
}

#[test]
fn a_chosen_name_is_new_first_and_never_an_unrelated_label() {
    let text = read("tests/core/language/side-conditions.rules")
        + "\noperation step:  e | empty --> e' | H   takes e gives e'\n";
    let scratch = Scratch::with("c.rules", text);
    for (term, results) in [("new loc a", "loc b\nloc a\n"), ("new {a = zero}", "loc b\n")] {
        assert_eq!(scratch.run(&["run", "c.rules", "step", term]).exits(0).stdout, results);
    }
}
