//! No lemma passes for want of trying: each one is refuted once some rule is broken.
//!
//! `breaks/NAME.rules` extends the calculus with one variant for each break, whose `expect refuted`
//! line names the lemmas that must notice. A lemma that only one variant has goes in `NAME+VARIANT.rules`.
//! Breaks that serve as an example are in `examples/NAME/slips.rules` instead.

use crate::support::*;
use counterlemma_properties::Loaded;
use counterlemma_rules::calculus::Lemma;
use rayon::prelude::*;
use std::collections::BTreeSet;

/// The files in `breaks/shared/`, whose variants are added to those of several calculi.
const SHARED: [(&str, &[&str]); 3] = [
    ("booleans", &["tyarith", "stlc", "stlc-full", "stlc-sums", "subtyping"]),
    ("functions", &["stlc", "stlc-full", "stlc-sums", "subtyping"]),
    ("intersections", &["lambda-i", "lambda-i-values"]),
];

fn statement(lemma: &Lemma) -> Vec<String> {
    lemma.premises.iter().chain([&lemma.conclusion]).map(|formula| formula.span.one_line()).collect()
}

fn is_false(loaded: &Loaded, name: &str) -> bool {
    loaded.calculus().lemmas.iter().any(|lemma| lemma.name == name && lemma.expect_refuted)
}

/// The sound calculus of a file of breaks, and each broken one.
fn load_breaks(spec: &str) -> Option<(Loaded, Vec<Loaded>)> {
    let paths = [format!("tests/core/breaks/{spec}.rules"), format!("examples/{spec}/slips.rules")];
    let path = paths.into_iter().find(|path| repository(path).exists())?;
    let mut text = read(&path);
    for (shared, _) in SHARED.iter().filter(|(_, users)| users.contains(&spec)) {
        text += &read(&format!("tests/core/breaks/shared/{shared}.rules"));
    }
    let variants = variant_names(&path, &text);
    let broken = variants.par_iter().map(|variant| load_text(&path, &text, &[variant])).collect();
    Some((load_text(&path, &text, &[]), broken))
}

fn problems(calculus: &str) -> Vec<String> {
    let family = || built_in().iter().filter(|loaded| loaded.spec.split('+').next() == Some(calculus));
    let stated = || family().flat_map(|loaded| &loaded.calculus().lemmas);
    // A lemma that is false in every variant needs no break.
    let mut unbroken: BTreeSet<&str> =
        stated().filter(|lemma| !lemma.expect_refuted).map(|lemma| lemma.name.as_str()).collect();
    let mut problems: Vec<String> = Vec::new();
    for (sound, broken) in family().filter_map(|loaded| load_breaks(&loaded.spec)) {
        for lemma in broken.iter().flat_map(|loaded| &loaded.calculus().lemmas) {
            let is_built_in =
                stated().any(|own| own.name == lemma.name && statement(own) == statement(lemma));
            assert!(is_built_in, "{} restates {}", sound.spec, lemma.name);
            if lemma.expect_refuted && !is_false(&sound, &lemma.name) {
                unbroken.remove(lemma.name.as_str());
            }
        }
        problems.par_extend(broken.par_iter().flat_map(|loaded| missed(loaded, &search(0, 100_000))));
    }
    problems.extend(unbroken.iter().map(|lemma| format!("{calculus} has no break for {lemma}")));
    problems
}

#[test]
fn the_lemmas_of_the_checkers_fragments_notice_a_broken_rule() {
    for name in ["fullref", "fullpoly", "fsub"] {
        let (_, broken) = load_breaks(name).unwrap();
        assert_none(broken.iter().flat_map(|loaded| missed(loaded, &search(0, 100_000))));
    }
}

#[test]
fn every_lemma_of_every_calculus_notices_a_broken_rule() {
    let plain = built_in().iter().filter(|loaded| !loaded.spec.contains('+'));
    assert_none(plain.flat_map(|loaded| problems(&loaded.spec)));
}
