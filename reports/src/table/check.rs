//! The verdicts of `check`, and each counterexample.

mod coverage;
mod overview;
mod refutation;
mod unknown;

pub use overview::overview;

use super::{count, counted, explanation, grid};
use crate::document::{Case, Document, Report, Suite};
use counterlemma_properties::Outcome;
use counterlemma_properties::check::{CalculusReport, CheckReport, ExampleReport, LemmaReport, Verdict};
use counterlemma_rules::token::with_symbols;

impl Report for CheckReport {
    fn table(&self) -> String {
        check(self)
    }

    fn document(&self) -> Document {
        let suite = |calculus: &CalculusReport| {
            let lemmas = calculus.lemmas.iter().map(|lemma| lemma_case(self, lemma));
            Suite {
                name: calculus.name.clone(),
                spec: calculus.spec.clone(),
                rules_hash: calculus.rules_hash.clone(),
                cases: lemmas.chain(example_cases(calculus)).collect(),
                tables: coverage::table(self, calculus).into_iter().collect(),
            }
        };
        Document {
            command: if self.replay { "replay" } else { "check" },
            version: self.version.clone(),
            search: self.search.clone(),
            partial: self.partial,
            outcome: self.outcome(),
            suites: self.calculi.iter().map(suite).collect(),
        }
    }
}

fn lemma_case(report: &CheckReport, lemma: &LemmaReport) -> Case {
    let terms: Vec<&str> = lemma.counterexamples().map(|found| found.term.as_str()).collect();
    let summary = match (&lemma.suspect, &lemma.reason) {
        _ if !terms.is_empty() => terms.join("  and  "),
        (Some(found), _) => format!("suspected counterexample  {}", found.case.term).trim_end().to_owned(),
        (_, Some(reason)) => reason.clone(),
        _ if report.replay => "it no longer fails".to_owned(),
        _ if lemma.outcome() == Outcome::Unexpected => {
            format!("a counterexample was expected, but {} found none", counted(lemma.tests, "test"))
        }
        _ => counted(lemma.tests, "test"),
    };
    let cut = cut_short(report, lemma).map_or_else(String::new, |note| format!("; {note}"));
    let location = lemma.counterexample.as_ref().map(|found| {
        found.blame.first().map_or(&found.statement.location, |suspect| &suspect.location).clone()
    });
    Case {
        name: lemma.name.clone(),
        outcome: lemma.outcome(),
        verdict: lemma.verdict.to_string(),
        summary: summary + &cut,
        details: details(report, lemma),
        location: location.or_else(|| Some(lemma.suspect.as_ref()?.statement.location.clone())),
        seconds: lemma.seconds,
    }
}

fn details(report: &CheckReport, lemma: &LemmaReport) -> String {
    let smallest = if report.shows_unknown { unknown::smallest(lemma) } else { String::new() };
    refutation::of(lemma) + &unknown::suspect(lemma) + &unknown::saved(lemma) + &smallest
}

fn cut_short(report: &CheckReport, lemma: &LemmaReport) -> Option<String> {
    let budget = Some(&report.search.budget).filter(|_| lemma.out_of_time)?;
    let goal = budget
        .exhaustive
        .map(|size| format!("size {size}"))
        .or(budget.tests.map(|tests| counted(tests, "test")))?;
    Some(format!("--time ended the search short of {goal}"))
}

/// One for each example that did not pass, and one for those that did.
fn example_cases(calculus: &CalculusReport) -> Vec<Case> {
    let case = |name: String, verdict: Verdict, summary: String| Case {
        name,
        outcome: verdict.against(Verdict::Passed),
        verdict: verdict.to_string(),
        summary,
        details: String::new(),
        location: None,
        seconds: 0.0,
    };
    let failed = |example: &ExampleReport| Case {
        details: failed_example(example),
        location: Some(example.location.clone()),
        ..case(format!("example at {}", example.location), example.verdict, example.text.clone())
    };
    let mut cases: Vec<Case> = failed_examples(calculus).map(failed).collect();
    let held = (calculus.examples.len() - cases.len()) as u64;
    cases.extend((held > 0).then(|| case("examples".to_owned(), Verdict::Passed, counted(held, "example"))));
    cases
}

fn held_examples(calculus: &CalculusReport) -> String {
    let (all, failed) = (calculus.examples.len() as u64, failed_examples(calculus).count() as u64);
    match (all, all - failed) {
        (0, _) => String::new(),
        (1, 1) => "  1 example holds.\n".to_owned(),
        _ if failed == 0 => format!("  All {} hold.\n", counted(all, "example")),
        (_, held) => format!(
            "  {} of {} {}.\n",
            count(held),
            counted(all, "example"),
            if held == 1 { "holds" } else { "hold" }
        ),
    }
}

fn failed_examples(calculus: &CalculusReport) -> impl Iterator<Item = &ExampleReport> {
    calculus.examples.iter().filter(|example| example.verdict != Verdict::Passed)
}

fn failed_example(example: &ExampleReport) -> String {
    let verdict = match example.verdict {
        Verdict::Refuted => "is false",
        _ if example.stopped => "was stopped before it had an answer",
        _ => "ran out of fuel",
    };
    let goal = example
        .ran_out
        .as_ref()
        .map_or_else(String::new, |ran_out| with_symbols(&format!("    {ran_out}\n")));
    format!("\n  The example at {} {verdict}:\n    {}\n{goal}", example.location, example.text)
        + &with_symbols(&explanation::failures(&example.failures, "    "))
}

pub fn check(report: &CheckReport) -> String {
    let mut out = String::new();
    for calculus in &report.calculi {
        out += &format!("{}\n", calculus.name);
        out += &verdicts(report, calculus);
        out += &coverage::lines(report, calculus);
        out += &held_examples(calculus);
        out.extend(failed_examples(calculus).map(failed_example));
        out.extend(calculus.lemmas.iter().map(|lemma| details(report, lemma)));
        out += &hint(report, calculus);
        out.push('\n');
    }
    out + &summary(report)
}

fn verdicts(report: &CheckReport, calculus: &CalculusReport) -> String {
    if calculus.lemmas.is_empty() {
        return if report.replay { "" } else { "  It has no lemmas to test.\n" }.to_owned();
    }
    let row = |lemma: &LemmaReport| {
        let verdict = match (lemma.outcome(), lemma.verdict) {
            (_, Verdict::Passed) if report.replay => "no longer fails".to_owned(),
            (Outcome::Unexpected, Verdict::Passed) => "passed, NOT AS EXPECTED".to_owned(),
            (Outcome::Unexpected, _) => "REFUTED".to_owned(),
            (Outcome::AsExpected, Verdict::Refuted) => "refuted, as expected".to_owned(),
            (_, Verdict::Passed) if lemma.expected == Verdict::Refuted => "passed, in this shard".to_owned(),
            (_, verdict) => verdict.to_string(),
        };
        let verdict = if lemma.out_of_time { verdict + ", cut short" } else { verdict };
        [lemma.name.clone(), verdict, count(lemma.tests), count(lemma.discarded), count(lemma.unknown)]
    };
    let mut out = grid(
        ["lemma", "verdict", "tests", "discarded", "unknown"],
        calculus.lemmas.iter().map(row),
        &[2, 3, 4],
    );
    for lemma in &calculus.lemmas {
        out.extend(
            notes(report, lemma)
                .iter()
                .map(|note| explanation::wrap(&format!("{}: {note}", lemma.name), "  ")),
        );
    }
    out
}

fn notes(report: &CheckReport, lemma: &LemmaReport) -> Vec<String> {
    let mut notes = Vec::from_iter(lemma.reason.clone());
    notes.extend(cut_short(report, lemma));
    if report.replay && lemma.discarded > 0 {
        notes.push(format!("the premises no longer hold of {}", counted(lemma.discarded, "counterexample")));
    }
    if let Some(shown) =
        lemma.exhaustive.filter(|shown| report.search.budget.exhaustive.is_some() && shown.instances > 0)
    {
        let within = if report.search.shard.is_some() { " in this shard" } else { "" };
        notes.push(format!(
            "no counterexample up to size {}{}{within} ({})",
            shown.size,
            lemma.exhaustive_scope.clone().unwrap_or_default().proviso(),
            counted(shown.instances, "instance")
        ));
    }
    if let Some(saved) = &lemma.regressions {
        let others = [
            (saved.unknown, "out of fuel"),
            (saved.discarded, "not meeting the premises"),
            (saved.stopped, "skipped for lack of time"),
        ];
        let others: String = others
            .iter()
            .filter(|each| each.0 > 0)
            .map(|(number, what)| format!(", {} {what}", count(*number)))
            .collect();
        notes.push(format!(
            "{} tried, {} still failing{others}",
            counted(saved.tried, "saved failure"),
            count(saved.failed)
        ));
    }
    notes
}

/// A variant that is broken on purpose tends to break more than its author has listed.
fn hint(report: &CheckReport, calculus: &CalculusReport) -> String {
    let refuted = |expected: Verdict| {
        calculus
            .lemmas
            .iter()
            .filter(move |lemma| lemma.verdict == Verdict::Refuted && lemma.expected == expected)
    };
    let surprises: Vec<&str> = refuted(Verdict::Passed).map(|lemma| lemma.name.as_str()).collect();
    let mut lines = Vec::from_iter(
        (!surprises.is_empty()).then(|| format!("    expect refuted {}\n", surprises.join(", "))),
    );
    if calculus.examples.iter().any(|example| example.verdict == Verdict::Refuted) {
        lines.push("    remove examples\n".to_owned());
    }
    let is_broken_variant = calculus.name.contains('+') && refuted(Verdict::Refuted).next().is_some();
    if report.replay || !is_broken_variant || lines.is_empty() {
        return String::new();
    }
    format!("\n  If the variant is meant to break these too, add to it:\n{}", lines.concat())
}

fn summary(report: &CheckReport) -> String {
    if report.replay && report.calculi.is_empty() {
        return "The report has no failures to replay.\n".to_owned();
    }
    let lemmas = || report.calculi.iter().flat_map(|calculus| &calculus.lemmas);
    let part =
        |verdict: Verdict| format!("{} {verdict}", lemmas().filter(|lemma| lemma.verdict == verdict).count());
    let ending = match report.outcome() {
        Outcome::AsExpected => "All as expected.",
        Outcome::Inconclusive => "Inconclusive.",
        Outcome::Unexpected => "NOT AS EXPECTED.",
    };
    let mut parts = [Verdict::Passed, Verdict::Refuted, Verdict::Inconclusive].map(part).join(", ");
    for (verdict, what) in [(Verdict::Refuted, "failed"), (Verdict::Inconclusive, "undecided")] {
        match report.calculi.iter().flat_map(failed_examples).filter(|each| each.verdict == verdict).count() {
            0 => {}
            number => parts += &format!(", {} {what}", counted(number as u64, "example")),
        }
    }
    match lemmas().filter(|lemma| lemma.out_of_time).count() {
        0 => {}
        number => parts += &format!(", {number} cut short by --time"),
    }
    let shard = report.search.shard.map_or_else(String::new, |shard| format!(", shard {shard}"));
    let source =
        if report.replay { "replayed".to_owned() } else { format!("seed {}{shard}", report.search.seed) };
    let partial = if report.partial { "This report is partial: the search did not finish.\n" } else { "" };
    let line = format!("{parts} ({source}).");
    let gap = if line.len() + 1 + ending.len() > super::WIDTH { '\n' } else { ' ' };
    format!("{partial}{line}{gap}{ending}\n")
}
