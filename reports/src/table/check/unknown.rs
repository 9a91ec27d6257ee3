//! The cases that ran out of fuel: a suspected counterexample, and the smallest of the rest.

use super::refutation::{bindings, premises, statement};
use crate::table::{count, counted};
use counterlemma_properties::check::{LemmaReport, UnknownCase, UnknownCause, UnknownCounts};
use counterlemma_rules::token::with_symbols;

/// Empty unless the lemma has one.
pub(super) fn suspect(lemma: &LemmaReport) -> String {
    let Some(found) = &lemma.suspect else { return String::new() };
    let mut out = statement(&format!("{} may be false", lemma.name), &found.statement);
    out += &format!("\n    Suspected counterexample ({}):\n", counted(found.case.total_size.into(), "node"));
    out += &bindings(&found.bindings);
    out += &premises(&found.premises);
    out += "    The conclusion stays undecided with far more fuel:\n";
    out += &ran_out(&found.case);
    with_symbols(&out) + &format!("    To reproduce:\n      {}\n", found.reproduce)
}

fn ran_out(case: &UnknownCase) -> String {
    format!("      searching  {}\n        {}\n", case.goal, case.limit)
}

/// What `--unknown` adds.
pub(super) fn smallest(lemma: &LemmaReport) -> String {
    if lemma.unknown == 0 {
        return String::new();
    }
    let UnknownCounts { long_reduction, other } = lemma.unknown_by_cause;
    let unrecorded = lemma.unknown.saturating_sub(long_reduction.saturating_add(other));
    let causes = [
        (long_reduction, "from a long reduction"),
        (other, "from another cause"),
        (unrecorded, "with no recorded cause"),
    ];
    let causes: Vec<String> = causes
        .iter()
        .filter(|each| each.0 > 0)
        .map(|(number, cause)| format!("{} {cause}", count(*number)))
        .collect();
    let mut out =
        format!("\n  {} has {}: {}\n", lemma.name, counted(lemma.unknown, "unknown case"), causes.join(", "));
    for case in &lemma.unknown_cases {
        let title = match case.cause {
            UnknownCause::LongReduction => "A long reduction",
            UnknownCause::Other => "Undecided",
        };
        out += &format!("    {title} ({}):\n", counted(case.total_size.into(), "node"));
        out += &bindings(&case.instance);
        out += &ran_out(case);
    }
    with_symbols(&out)
}

/// The saved failures that ran out of fuel, other than the suspect.
pub(super) fn saved(lemma: &LemmaReport) -> String {
    let is_shown =
        |case: &UnknownCase| lemma.suspect.as_ref().is_some_and(|found| found.case.instance == case.instance);
    let cases =
        lemma.regressions.iter().flat_map(|saved| &saved.unknown_cases).filter(|case| !is_shown(case));
    let one = |case: &UnknownCase| {
        format!(
            "\n  A saved failure of {} ran out of fuel:\n{}{}",
            lemma.name,
            bindings(&case.instance),
            ran_out(case)
        )
    };
    with_symbols(&cases.map(one).collect::<String>())
}
