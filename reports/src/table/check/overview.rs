//! Many calculi on one screen: a table of verdicts, and each counterexample in a line.

use super::{failed_example, failed_examples, summary};
use crate::formats::text;
use crate::table::count;
use counterlemma_properties::Outcome;
use counterlemma_properties::check::{CalculusReport, CheckReport, LemmaReport, Verdict};
use counterlemma_rules::token::with_symbols;

const COLUMN: usize = 4;

pub fn overview(report: &CheckReport) -> String {
    let examples: String = report.calculi.iter().flat_map(failed_examples).map(failed_example).collect();
    format!("{}{}{examples}\n{}{}", table(report), counterexamples(report), summary(report), advice(report))
}

/// Its mark, and what that means.
fn mark(lemma: &LemmaReport) -> (&'static str, &'static str) {
    match (lemma.verdict, lemma.outcome()) {
        (Verdict::Inconclusive, _) => ("?", "inconclusive"),
        (Verdict::Passed, Outcome::AsExpected) => ("ok", "no counterexample was found, which is no proof"),
        (Verdict::Passed, _) => ("ok!", "passed, NOT AS EXPECTED"),
        (Verdict::Refuted, Outcome::AsExpected) => ("X", "refuted, as the rule file expects"),
        (Verdict::Refuted, _) => ("X!", "REFUTED"),
    }
}

/// A lemma has a column if it does not simply pass everywhere. The commonest come first.
fn columns(report: &CheckReport) -> Vec<&str> {
    let lemmas = || report.calculi.iter().flat_map(|calculus| &calculus.lemmas);
    let mut names: Vec<&str> = Vec::new();
    for lemma in lemmas().filter(|lemma| mark(lemma).0 != "ok") {
        names.extend(Some(lemma.name.as_str()).filter(|name| !names.contains(name)));
    }
    names.sort_by_cached_key(|name| std::cmp::Reverse(lemmas().filter(|lemma| lemma.name == *name).count()));
    names
}

fn table(report: &CheckReport) -> String {
    let columns = columns(report);
    let width = report.calculi.iter().map(|calculus| calculus.name.chars().count() + 2).max().unwrap_or(0);
    let bar = format!("{:COLUMN$}", "|");
    let headings = columns.iter().chain(&["other lemmas"]).enumerate();
    let mut out: String =
        headings.map(|(at, name)| format!("{:width$}{}{name}\n", "", bar.repeat(at))).collect();
    for calculus in &report.calculi {
        let cell = |name: &&str| {
            let lemma = calculus.lemmas.iter().find(|lemma| lemma.name == *name);
            format!("{:COLUMN$}", lemma.map_or("-", |lemma| mark(lemma).0))
        };
        let others = calculus.lemmas.iter().filter(|lemma| !columns.contains(&lemma.name.as_str())).count();
        let cells: String = columns.iter().map(cell).collect();
        out += &format!("{:width$}{cells}{:>2} ok\n", text::line(&calculus.name), count(others as u64));
    }
    let mut marks: Vec<_> = report.calculi.iter().flat_map(|calculus| &calculus.lemmas).map(mark).collect();
    marks.sort_unstable_by(|a, b| b.cmp(a));
    marks.dedup();
    marks.push(("-", "no such lemma"));
    out + "\n"
        + &marks.iter().map(|(mark, meaning)| format!("  {mark:COLUMN$}{meaning}\n")).collect::<String>()
}

fn refutations(calculus: &CalculusReport) -> impl Iterator<Item = (&str, &str)> {
    calculus.lemmas.iter().filter_map(|lemma| Some((&*lemma.name, &*lemma.counterexample.as_ref()?.term)))
}

/// A variant does not repeat those of its calculus.
fn counterexamples(report: &CheckReport) -> String {
    let width = report.calculi.iter().flat_map(refutations).map(|own| own.0.chars().count()).max();
    let Some(width) = width else { return String::new() };
    let mut out = "\nCounterexamples\n".to_owned();
    for calculus in &report.calculi {
        let base = calculus
            .name
            .split_once('+')
            .and_then(|(base, _)| report.calculi.iter().find(|own| own.name == base));
        let is_new =
            |found: &(&str, &str)| base.is_none_or(|base| refutations(base).all(|own| own != *found));
        let line = |(lemma, term): (&str, &str)| format!("    {lemma:width$}  {}\n", with_symbols(term));
        let lines: String = refutations(calculus).filter(is_new).map(line).collect();
        if !lines.is_empty() {
            out += &format!("  {}\n{lines}", calculus.name);
        }
    }
    out
}

/// Its example is the worst outcome, or else a calculus as it stands with the most refutations.
fn advice(report: &CheckReport) -> String {
    let interest = |calculus: &&CalculusReport| {
        (calculus.outcome(), !calculus.name.contains('+'), refutations(calculus).count())
    };
    let Some(chosen) = report.calculi.iter().rev().max_by_key(interest) else { return String::new() };
    let commands = [
        (format!("check {}", chosen.spec), "one calculus, each verdict explained"),
        ("check --details".to_owned(), "the same for all of them"),
    ];
    let width = commands.iter().map(|own| own.0.len()).max().unwrap_or(0);
    let line = |(command, shows): (String, &str)| format!("  counterlemma {command:width$}  # {shows}\n");
    format!("To see more:\n{}", commands.map(line).concat())
}
