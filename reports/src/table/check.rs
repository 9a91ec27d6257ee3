//! The verdicts of `check`, and each counterexample.

use super::{count, counted, explanation, grid};
use crate::document::{Case, Document, Report, Suite};
use counterlemma_properties::Outcome;
use counterlemma_properties::check::{CalculusReport, CheckReport, Counterexample, LemmaReport, Verdict};

impl Report for CheckReport {
    fn table(&self) -> String {
        check(self)
    }

    fn document(&self) -> Document {
        let case = |lemma: &LemmaReport| Case {
            name: lemma.name.clone(),
            outcome: lemma.outcome(),
            verdict: lemma.verdict.to_string(),
            summary: lemma
                .counterexample
                .as_ref()
                .map(|found| found.term.clone())
                .or(lemma.reason.clone())
                .unwrap_or_else(|| counted(lemma.tests, "test")),
            details: lemma.counterexample.as_ref().map_or_else(String::new, |found| refutation(lemma, found)),
            location: lemma.counterexample.as_ref().map(|found| found.statement.location.clone()),
            seconds: lemma.seconds,
        };
        let suite = |calculus: &CalculusReport| Suite {
            name: calculus.name.clone(),
            spec: calculus.spec.clone(),
            rules_hash: calculus.rules_hash.clone(),
            cases: calculus.lemmas.iter().map(case).collect(),
            tables: Vec::new(),
        };
        Document {
            command: "check",
            version: self.version.clone(),
            search: self.search.clone(),
            partial: false,
            outcome: self.outcome(),
            suites: self.calculi.iter().map(suite).collect(),
        }
    }
}

pub fn check(report: &CheckReport) -> String {
    let mut out = String::new();
    for calculus in &report.calculi {
        out += &verdicts(calculus, report.search.budget.exhaustive.is_some());
        out += &coverage(calculus);
        for example in calculus.examples.iter().filter(|example| example.verdict != Verdict::Passed) {
            let verdict = if example.verdict == Verdict::Refuted { "is false" } else { "ran out of fuel" };
            out += &format!("\n  The example at {} {verdict}:\n    {}\n", example.location, example.text);
            out += &explanation::failures(&example.failures, "    ");
        }
        for lemma in &calculus.lemmas {
            out.extend(lemma.counterexample.as_ref().map(|found| refutation(lemma, found)));
        }
        out.push('\n');
    }
    out + &summary(report)
}

fn verdicts(calculus: &CalculusReport, exhaustive: bool) -> String {
    if calculus.lemmas.is_empty() {
        return format!("{}\n  It has no lemmas to test.\n", calculus.name);
    }
    let row = |lemma: &LemmaReport| {
        let verdict = match (lemma.outcome(), lemma.verdict) {
            (Outcome::Unexpected, Verdict::Passed) => "passed, NOT AS EXPECTED".to_owned(),
            (Outcome::Unexpected, _) => "REFUTED".to_owned(),
            (Outcome::AsExpected, Verdict::Refuted) => "refuted, as expected".to_owned(),
            (_, verdict) => verdict.to_string(),
        };
        [lemma.name.clone(), verdict, count(lemma.tests), count(lemma.discarded), count(lemma.unknown)]
    };
    let table = grid(
        ["lemma", "verdict", "tests", "discarded", "unknown"],
        calculus.lemmas.iter().map(row),
        &[2, 3, 4],
    );
    let mut out = format!("{}\n{table}", calculus.name);
    for lemma in &calculus.lemmas {
        out.extend(lemma.reason.as_ref().map(|reason| format!("  {}: {reason}\n", lemma.name)));
        if let Some(shown) = lemma.exhaustive.filter(|shown| exhaustive && shown.instances > 0) {
            out += &format!(
                "  {}: no counterexample up to size {} ({})\n",
                lemma.name,
                shown.size,
                counted(shown.instances, "instance")
            );
        }
    }
    out
}

fn coverage(calculus: &CalculusReport) -> String {
    let missed: Vec<&str> =
        calculus.coverage.iter().filter(|rule| rule.hits == 0).map(|rule| rule.rule.as_str()).collect();
    let total = calculus.coverage.len();
    if missed.is_empty() {
        return format!("  All {} covered.\n", counted(total as u64, "rule"));
    }
    let line =
        format!("{} of {total} rules covered. No test reached: {}", total - missed.len(), missed.join(", "));
    explanation::wrap(&line, "  ")
}

fn refutation(lemma: &LemmaReport, found: &Counterexample) -> String {
    let statement = &found.statement;
    let mut out = format!("\n  {} is false ({})\n", lemma.name, statement.location);
    if !statement.premises.is_empty() {
        out += &format!("    if    {}\n", statement.premises.join("    "));
    }
    out += &format!(
        "    {}  {}\n",
        if statement.premises.is_empty() { "that" } else { "then" },
        statement.conclusion
    );
    let minimal = if found.minimal { ", and none is smaller" } else { "" };
    out += &format!("\n    Counterexample ({}{minimal}):\n", counted(found.size.into(), "node"));
    let width = found.bindings.keys().map(|name| name.chars().count()).max().unwrap_or(0);
    for (name, value) in &found.bindings {
        out += &format!("      {name:width$} = {}\n", value.as_str().unwrap_or(""));
    }
    if !found.premises.is_empty() {
        out += "    The premises hold:\n";
    }
    for premise in &found.premises {
        let rules = if premise.fired.is_empty() {
            premise.derivation.rule.clone()
        } else {
            Some(explanation::fired(&premise.fired))
        };
        out += &format!(
            "      {}{}\n",
            premise.derivation.conclusion,
            rules.map_or_else(String::new, |rules| format!("    by {rules}"))
        );
    }
    out += "    The conclusion fails:\n";
    out += &explanation::failures(&found.failures, "      ");
    out + &format!("    To reproduce:\n      {}\n", found.reproduce)
}

fn summary(report: &CheckReport) -> String {
    let lemmas = || report.calculi.iter().flat_map(|calculus| &calculus.lemmas);
    let part =
        |verdict: Verdict| format!("{} {verdict}", lemmas().filter(|lemma| lemma.verdict == verdict).count());
    let ending = match report.outcome() {
        Outcome::AsExpected => "All as expected.",
        Outcome::Inconclusive => "Inconclusive.",
        Outcome::Unexpected => "NOT AS EXPECTED.",
    };
    let parts = [Verdict::Passed, Verdict::Refuted, Verdict::Inconclusive].map(part).join(", ");
    format!("{parts} (seed {}). {ending}\n", report.search.seed)
}
