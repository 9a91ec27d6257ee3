//! Calculi as papers print them get definite verdicts. The files are in `tests/cases`.

use crate::support::*;
use counterlemma_properties::check::tester::Tester;
use counterlemma_properties::check::{LemmaReport, Options, Verdict, check, check_with, search_randomly};
use counterlemma_properties::regressions::Regressions;
use counterlemma_properties::{DEFAULT_TESTS, Loaded, Unobserved};
use counterlemma_rules::expr::Form;
use counterlemma_rules::program::has;
use rayon::prelude::*;

/// The lemmas of `tests/cases/verdicts` that are false. All others pass, and every example holds.
const REFUTED: [(&str, &str); 4] = [
    ("absurd-beta.rules", "preservation"),
    ("none-is-smaller.rules", "all-good"),
    ("subsumption-miss.ott", "preservation"),
    ("weak-freshness.rules", "keeps-free-variables"),
];

fn lemmas(loaded: &Loaded, tests: u64) -> Vec<LemmaReport> {
    check(&[loaded], &[], &search(0, tests), &Unobserved).unwrap().calculi.remove(0).lemmas
}

#[test]
fn each_small_file_gives_the_result_on_its_first_line() {
    let paths = files_in("tests/cases/verdicts");
    // An Ott file with a companion is loaded by it.
    let is_loaded =
        |path: &&String| !path.ends_with(".ott") || !paths.contains(&path.replace(".ott", ".rules"));
    paths.par_iter().filter(is_loaded).for_each(|path| {
        let loaded = load_spec(path);
        assert_none(false_examples(&loaded));
        let false_lemma = REFUTED.iter().find(|each| path.ends_with(each.0)).map(|each| each.1);
        // A generated type may have an unbound variable, which leaves a comparison undecided.
        let allowed = if path.ends_with("subsumption-miss.ott") { 10 } else { 0 };
        let lemmas = lemmas(&loaded, 1_000);
        assert!(false_lemma.is_none_or(|name| lemmas.iter().any(|lemma| lemma.name == name)), "{path}");
        for lemma in lemmas {
            if false_lemma == Some(&lemma.name) {
                assert_eq!(lemma.verdict, Verdict::Refuted, "{path}: {lemma:#?}");
            } else {
                assert!(
                    lemma.verdict == Verdict::Passed && lemma.unknown_by_cause.other <= allowed,
                    "{path}: {lemma:#?}"
                );
            }
        }
    });
}

#[test]
fn the_sound_calculi_pass_with_few_unknown_cases() {
    let paths = files_in("tests/cases/calculi").into_iter();
    let problems = |path: &String| -> Vec<String> {
        let is_doubtful = |lemma: &LemmaReport| {
            lemma.verdict != Verdict::Passed
                || lemma.unknown_by_cause.other * 50 >= lemma.tests + lemma.unknown
        };
        let doubtful = lemmas(&load_spec(path), 500).into_iter().filter(is_doubtful);
        doubtful.map(|lemma| format!("{path}: {lemma:#?}")).collect()
    };
    assert_none(paths.collect::<Vec<_>>().par_iter().flat_map(problems).collect::<Vec<_>>());
}

#[test]
fn the_examples_of_every_variant_are_decided() {
    for path in files_in("tests/cases/calculi") {
        let variants = load_spec(&path).calculus().sheet.variants.clone();
        let specs: Vec<String> =
            variants.iter().map(|own| format!("{path}+{}", own.name.code())).chain([path.clone()]).collect();
        assert_none(specs.par_iter().flat_map(|spec| false_examples(&load_spec(spec))).collect::<Vec<_>>());
    }
}

#[test]
fn each_witness_is_a_definite_refutation() {
    let (path, text) = ("tests/cases/witnesses.txt", read("tests/cases/witnesses.txt"));
    let saved = Regressions::read(&repository(path)).unwrap();
    let headings: Vec<&str> = text.lines().filter_map(|line| line.strip_prefix("check ")).collect();
    assert_eq!(headings.len(), 9);
    for heading in headings {
        let (name, lemma) = heading.split_once(' ').unwrap();
        let loaded = load_spec(&format!("tests/cases/calculi/{}", name.replacen('+', ".rules+", 1)));
        let options =
            Options { lemmas: &[lemma.to_owned()], regressions: Some(&saved), ..Options::default() };
        let report = check_with(&[&loaded], &options, &search(0, 1), &Unobserved).unwrap();
        let lemma = &report.calculi[0].lemmas[0];
        assert_eq!(
            lemma.regressions.as_ref().map(|recalled| recalled.failed),
            Some(1),
            "{heading}: {lemma:#?}"
        );
    }
}

/// The calculus with the first output of one rule replaced by a term.
fn with_reduct(sound: &Loaded, rule: &str, reduct: &str) -> Loaded {
    let mut calculus = sound.calculus().clone();
    let at = calculus.rules.iter().position(|own| own.name == rule);
    let at = at.unwrap_or_else(|| panic!("{} has no rule {rule}", sound.spec));
    let judgment = &calculus.judgments[calculus.rules[at].judgment];
    let output = (0..judgment.slots.len()).find(|&slot| !has(judgment.inputs, slot)).unwrap();
    let term = calculus.parse(judgment.slots[output].sort, &sound.spec, reduct).unwrap();
    let result = &mut calculus.rules[at].conclusion.children[output];
    (result.form, result.children) = (Form::Literal(term), Vec::new());
    Loaded::new(&sound.spec, calculus.checked().unwrap())
}

#[test]
fn a_rule_that_gives_an_ill_typed_term_refutes_preservation_in_every_typed_calculus() {
    let table = read("tests/cases/ill-typed-reducts.tsv");
    let rows: Vec<Vec<&str>> = table.lines().skip(1).map(|line| line.split('\t').collect()).collect();
    let built_in = built_in().iter().map(|loaded| loaded.spec.clone()).filter(|spec| !spec.contains('+'));
    let files = ["examples", "examples/ott", "tests/cases/calculi"].into_iter().flat_map(files_in);
    for spec in built_in.chain(files.filter(|path| path.ends_with(".rules"))) {
        let is_typed = load_spec(&spec).calculus().lemmas.iter().any(|lemma| lemma.name.contains("preserv"));
        assert_eq!(rows.iter().any(|row| row[0].split('+').next() == Some(&spec)), is_typed, "{spec}");
    }
    let missed = |row: &Vec<&str>| {
        let broken = with_reduct(&load_spec(row[0]), row[2], row[3]);
        let lemma = broken.calculus().lemmas.iter().position(|lemma| lemma.name == row[1]).unwrap();
        let found = search_randomly(&Tester::new(&broken, lemma), &search(0, DEFAULT_TESTS), &Unobserved);
        found.refutation.is_none().then(|| format!("{} is not refuted in {}", row[1], row[0]))
    };
    assert_none(rows.par_iter().filter_map(missed).collect::<Vec<_>>());
}

#[test]
fn conversion_by_a_common_reduct_is_decided_where_a_star_is_a_term() {
    let context = r"z:*, x:z, y:(Pi w:z. *), f:(Pi w:z. y w)";
    let examples = [
        r"Pi x:*. (\y:*. y) x == Pi z:*. z".to_owned(),
        r"(\x:*. x) (* y) --> * y".to_owned(),
        r"not (\x:*. x) y --> * y".to_owned(),
        format!(r"{context} |- f ((\w:z. w) x) : y x"),
        format!(r"not {context} |- f x : z"),
        format!(r"not {context} |- f x : y w"),
    ];
    assert_none(false_examples(&with_examples("lambdap", "", &examples)));
}

#[test]
fn a_name_that_escapes_its_binder_can_be_any_that_the_inputs_lack() {
    let context = r"z:*, x:z, y:(Pi w:z. *), f:(Pi w:z. y w)";
    let examples = ["w", "g"].map(|name| format!("{context} |- f x : y {name}"));
    assert_none(false_examples(&with_examples("lambdap", "bug1", &examples)));
}

/// One of the calculi, with more examples at the end of a variant, or of its base.
fn with_examples(name: &str, variant: &str, examples: &[String]) -> Loaded {
    let lines: String = examples.iter().map(|example| format!("  example {example}\n")).collect();
    let parent = if variant.is_empty() { String::new() } else { format!(" extends {variant}") };
    let text =
        format!("{}\nvariant more{parent}\n{lines}", read(&format!("tests/cases/calculi/{name}.rules")));
    load_text(name, &text, &["more"])
}
