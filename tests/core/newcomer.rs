//! Each file in `tests/cases/language` gives the result on its first line.

use crate::support::*;
use counterlemma_properties::Unobserved;
use counterlemma_properties::check::{Verdict, check};

#[test]
fn each_file_loads_with_true_examples_and_the_stated_verdicts() {
    use Verdict::{Passed, Refuted};
    let expected: [(&str, &[Verdict], usize); 10] = [
        ("conditional", &[], 0),
        ("exported-names", &[], 3),
        ("let-star", &[], 2),
        ("map-removal", &[Passed], 0),
        ("negated-guard", &[Refuted], 0),
        ("nested-sequences", &[Passed], 0),
        ("remove-clause", &[], 0),
        ("sets", &[Passed], 0),
        ("strings", &[Refuted], 1),
        ("two-dots", &[], 0),
    ];
    assert_eq!(files_in("tests/cases/language").len(), expected.len() + 1);
    for (name, verdicts, examples) in expected {
        let loaded = load_spec(&format!("tests/cases/language/{name}.rules"));
        let report = check(&[&loaded], &[], &search(0, 500), &Unobserved).unwrap().calculi.remove(0);
        assert_eq!(Vec::from_iter(report.lemmas.iter().map(|lemma| lemma.verdict)), verdicts, "{name}");
        assert_eq!(loaded.calculus().examples.len(), examples);
        assert_none(false_examples(&loaded));
    }
}

#[test]
fn an_expectation_may_stand_above_its_lemma() {
    let loaded = load_spec("tests/cases/language/expect-before-lemma.rules+v");
    assert_eq!(false_lemmas(&loaded).len(), 1);
    assert_none(missed(&loaded, &search(0, 500)));
}

#[test]
fn a_removed_clause_is_gone_from_the_rules_and_from_what_is_shown() {
    let loaded = load_spec("tests/cases/language/remove-clause.rules+b");
    let names = Vec::from_iter(loaded.calculus().rules.iter().map(|rule| rule.name.as_str()));
    assert_eq!(names, ["shift.2", "shift.3"]);
    let shown = load_text("shown.rules", &loaded.calculus().sheet.show(), &[]);
    assert_eq!(shown.calculus().rules.len(), 2);
    assert_eq!(shown.calculus().fingerprint(), loaded.calculus().fingerprint());
}
