//! The rule files that users copy are safe, and each bug planted in them is found.

use crate::support::*;
use counterlemma_properties::Unobserved;
use counterlemma_properties::check::{Verdict, check};
use rayon::prelude::*;

pub const FILES: [&str; 4] = [
    "examples/system-f.rules",
    "examples/references.rules",
    "examples/featherweight-java.rules",
    "examples/blame.rules",
];

#[test]
fn the_lemmas_pass_with_every_rule_covered() {
    for path in FILES {
        let loaded = load_text(path, &read(path), &[]);
        let report = check(&[&loaded], &[], &search(0, 1_000), &Unobserved).unwrap().calculi.remove(0);
        for wanted in ["progress", "preservation"] {
            assert!(report.lemmas.iter().any(|lemma| lemma.name == wanted));
        }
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
        assert!(variants.len() >= 4);
        variants.par_iter().for_each(|variant| {
            let loaded = load_text(path, &text, &[variant]);
            assert!(!false_lemmas(&loaded).is_empty(), "{variant} expects no refutation");
            assert_none(missed(&loaded, &search(0, 10_000)));
            assert_none(false_examples(&loaded));
        });
    }
}
