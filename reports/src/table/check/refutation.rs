//! A false lemma: its counterexamples, why each is one, and the rules to look at.

use crate::table::{counted, explanation};
use counterlemma_properties::check::{Counterexample, LemmaReport, Premise, Statement};
use counterlemma_rules::token::with_symbols;

const MOST_BLAMED: usize = 3;
const SHADOWING: &str = "It needs a binder that shadows another name. Either a rule mishandles that, or \
    the rules assume that none does, and should say `x not in dom(G)`.";

/// Empty unless the lemma was refuted.
pub(super) fn of(lemma: &LemmaReport) -> String {
    let Some(first) = &lemma.counterexample else { return String::new() };
    let mut out = statement(&lemma.name, &first.statement);
    if lemma.causes.is_empty() {
        out += &counterexample("Counterexample", first);
    }
    for (at, cause) in lemma.causes.iter().enumerate() {
        out += &counterexample(&format!("Cause {} of {}", at + 1, lemma.causes.len()), &cause.counterexample);
        if !cause.similar.is_empty() {
            out += "    Probably for the same cause:\n";
            out.extend(cause.similar.iter().map(|term| format!("      {term}\n")));
        }
    }
    let gap = if lemma.causes.len() > 1 { "\n" } else { "" };
    with_symbols(&out) + &format!("{gap}    To reproduce:\n      {}\n", first.reproduce)
}

fn statement(name: &str, statement: &Statement) -> String {
    let heading = format!("\n  {name} is false ({})\n", statement.location);
    if statement.premises.is_empty() {
        return format!("{heading}    that  {}\n", statement.conclusion);
    }
    format!("{heading}    if    {}\n    then  {}\n", statement.premises.join("    "), statement.conclusion)
}

fn counterexample(title: &str, found: &Counterexample) -> String {
    let minimal = found.minimality();
    let mut out = format!("\n    {title} ({}{minimal}):\n", counted(found.size.into(), "node"));
    let bindings = found
        .bindings
        .iter()
        .map(|(name, value)| (name.as_str(), format!("= {}", value.as_str().unwrap_or(""))));
    out += &aligned(bindings.collect());
    if !found.premises.is_empty() {
        out += "    The premises hold:\n";
        out.extend(found.premises.iter().map(premise));
    }
    out += "    The conclusion fails:\n";
    out += &explanation::failures(&found.failures, "      ");
    if found.needs_shadowing {
        out += &explanation::wrap(SHADOWING, "    ");
    }
    if !found.blame.is_empty() {
        out += "    Most likely at fault:\n";
        let suspects = found.blame.iter().take(MOST_BLAMED);
        out += &aligned(
            suspects.map(|suspect| (suspect.rule.as_str(), format!(" {}", suspect.location))).collect(),
        );
    }
    out
}

fn premise(premise: &Premise) -> String {
    let rules = match &premise.fired[..] {
        [] => premise.derivation.rule.clone(),
        fired => Some(explanation::fired(fired)),
    };
    let by = rules.map_or_else(String::new, |rules| format!("    by {rules}"));
    format!("      {}{by}\n", premise.derivation.conclusion)
}

fn aligned(rows: Vec<(&str, String)>) -> String {
    let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(40);
    rows.iter().map(|(name, rest)| format!("      {name:width$} {rest}\n")).collect()
}
