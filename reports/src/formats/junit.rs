//! JUnit XML: a suite for each calculus, and a test case for each lemma, operation or mutant.

use super::text::{block, dedent, line};
use crate::document::{Case, Document, Suite};
use counterlemma_properties::Outcome;
use quick_junit::{NonSuccessKind, Property, SerializeError, TestCase, TestCaseStatus, TestSuite};
use std::collections::HashSet;
use std::time::Duration;

pub fn render(document: &Document) -> Result<String, SerializeError> {
    let mut report = quick_junit::Report::new(format!("counterlemma {}", document.command));
    let mut suites = document.suites.clone();
    // A reader that goes by the cases must not see a pass where the exit status says otherwise.
    if let Some(case) = document.unexplained() {
        suites.push(Suite { name: "counterlemma".to_owned(), cases: vec![case], ..Suite::default() });
    }
    tell_apart(&mut suites);
    report.add_test_suites(suites.iter().map(|suite| test_suite(document, suite)));
    report.set_time(duration(document.cases().map(|case| case.seconds).sum()));
    report.to_string()
}

/// Of the tests that have one name, GitLab keeps only the first.
fn tell_apart(suites: &mut [Suite]) {
    let names: Vec<String> = suites.iter().map(|suite| suite.name.clone()).collect();
    for suite in suites.iter_mut() {
        if names.iter().filter(|name| **name == suite.name).count() > 1 && suite.spec != suite.name {
            suite.name = format!("{} ({})", suite.name, suite.spec);
        }
        number_repeats(suite.cases.iter_mut().map(|case| &mut case.name));
    }
    number_repeats(suites.iter_mut().map(|suite| &mut suite.name));
}

fn number_repeats<'a>(names: impl Iterator<Item = &'a mut String>) {
    let mut taken = HashSet::new();
    for name in names {
        let (first, mut number) = (line(name), 1);
        name.clone_from(&first);
        while !taken.insert(name.clone()) {
            number += 1;
            *name = format!("{first} #{number}");
        }
    }
}

fn duration(seconds: f64) -> Duration {
    Duration::try_from_secs_f64(seconds).unwrap_or_default()
}

fn test_suite(document: &Document, suite: &Suite) -> TestSuite {
    let mut out = TestSuite::new(line(&suite.name));
    let own = [("calculus", suite.spec.clone()), ("rules_hash", suite.rules_hash.clone())];
    let properties = document.provenance().into_iter().chain(own).filter(|(_, value)| !value.is_empty());
    out.add_properties(properties.map(|(name, value)| Property::new(name, line(&value))));
    out.set_time(duration(suite.cases.iter().map(|case| case.seconds).sum()));
    out.add_test_cases(suite.cases.iter().map(|case| test_case(suite, case)));
    out
}

fn test_case(suite: &Suite, case: &Case) -> TestCase {
    let (message, details) = (line(&case.headline()), block(&dedent(&case.details)));
    let mut status = match case.outcome {
        Outcome::AsExpected => TestCaseStatus::success(),
        Outcome::Unexpected => TestCaseStatus::non_success(NonSuccessKind::Failure),
        // Not "skipped", which CI systems show as green.
        Outcome::Inconclusive => TestCaseStatus::non_success(NonSuccessKind::Error),
    };
    let body = format!("{message}\n\n{details}");
    status.set_message(&message).set_type(line(&case.verdict)).set_description(body.trim_end());
    let mut out = TestCase::new(line(&case.name), status);
    out.set_classname(line(&suite.name)).set_time(duration(case.seconds));
    if case.outcome == Outcome::AsExpected {
        out.set_system_out(body.trim_end());
    }
    if let Some(location) = &case.location {
        out.extra.insert("file".into(), line(&location.file).into());
        out.extra.insert("line".into(), location.line.to_string().into());
    }
    out
}
