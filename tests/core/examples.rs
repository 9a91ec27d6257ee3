//! The rule files that users copy are safe, and each bug planted in them is found.

use crate::support::*;
use counterlemma_properties::Unobserved;
use counterlemma_properties::check::{Verdict, check};
use rayon::prelude::*;

pub const FILES: [&str; 8] = [
    "examples/system-f.rules",
    "examples/references.rules",
    "examples/featherweight-java.rules",
    "examples/blame.rules",
    "examples/effects.rules",
    "examples/pi.rules",
    "examples/equirecursive.rules",
    "examples/ml-patterns.rules",
];

#[test]
fn the_lemmas_pass_with_every_rule_covered() {
    for path in FILES {
        let loaded = load_text(path, &read(path), &[]);
        let report = check(&[&loaded], &[], &search(0, 1_000), &Unobserved).unwrap().calculi.remove(0);
        assert!(report.lemmas.len() >= 2);
        assert!(report.lemmas.iter().all(|lemma| lemma.verdict == Verdict::Passed), "{:#?}", report.lemmas);
        assert_none(report.coverage.iter().filter(|rule| rule.hits == 0).map(|rule| rule.rule.clone()));
        assert_none(false_examples(&loaded));
    }
}

#[test]
fn every_planted_bug_is_found() {
    for path in FILES {
        let text = read(path);
        let variants = variant_names(path, &text);
        assert!(variants.len() >= 3);
        variants.par_iter().for_each(|variant| {
            let loaded = load_text(path, &text, &[variant]);
            assert!(!false_lemmas(&loaded).is_empty(), "{variant} expects no refutation");
            assert_none(missed(&loaded, &search(0, 10_000)));
            assert_none(false_examples(&loaded));
        });
    }
}
