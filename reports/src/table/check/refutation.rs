//! A false lemma: its counterexamples, why each is one, and the rules to look at.

use crate::table::{WIDTH, counted, explanation};
use counterlemma_properties::check::{Bindings, Counterexample, LemmaReport, Premise, Statement};
use counterlemma_properties::describe::Tree;
use counterlemma_rules::token::with_symbols;

const MOST_BLAMED: usize = 3;
/// A derivation of more lines than this would bury the failure below it.
const SHORT_DERIVATION: usize = 8;
const LONG_VALUE: usize = 60;
const MANY_REPEATS: usize = 3;
const UNFINISHED: &str = "The run had to stop before this was fully shrunk and explained.";
const SHADOWING: &str = "It needs a binder that shadows another name. Either a rule mishandles that, or \
    the rules assume that none does, and should say `x not in dom(G)`.";

/// Empty unless the lemma was refuted.
pub(super) fn of(lemma: &LemmaReport) -> String {
    let Some(first) = &lemma.counterexample else { return String::new() };
    let mut out = statement(&format!("{} is false", lemma.name), &first.statement);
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

pub(super) fn statement(claim: &str, statement: &Statement) -> String {
    let heading = format!("\n  {claim} ({})\n", statement.location);
    if statement.premises.is_empty() {
        return format!("{heading}    that  {}\n", statement.conclusion);
    }
    format!("{heading}    if    {}\n    then  {}\n", statement.premises.join("    "), statement.conclusion)
}

fn counterexample(title: &str, found: &Counterexample) -> String {
    let heading = format!("{title} ({}{}):", counted(found.nodes().into(), "node"), found.minimality());
    let mut out = format!("\n{}", explanation::wrap(&heading, "    "));
    out += &bindings(&found.bindings);
    let mut reasons = premises(&found.premises);
    if !(found.unfinished && found.failures.is_empty()) {
        reasons += "    The conclusion fails:\n";
        reasons += &explanation::failures(&found.failures, "      ");
    }
    out += &abbreviated(reasons, found);
    if found.unfinished {
        out += &explanation::wrap(UNFINISHED, "    ");
    }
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

/// A long value that most lines repeat, such as a class table, goes by its name.
fn abbreviated(text: String, found: &Counterexample) -> String {
    let values = found.bindings.iter().filter_map(|(name, value)| Some((name, value.as_str()?)));
    values.filter(|(_, value)| value.len() >= LONG_VALUE && *value != found.term).fold(
        text,
        |text, (name, value)| match text.matches(value).count() {
            MANY_REPEATS.. => {
                text.replace(&format!("{name} = {value}"), &format!("{name} as above")).replace(value, name)
            }
            _ => text,
        },
    )
}

pub(super) fn bindings(bindings: &Bindings) -> String {
    let rows =
        bindings.iter().map(|(name, value)| (name.as_str(), format!("= {}", value.as_str().unwrap_or(""))));
    aligned(rows.collect())
}

pub(super) fn premises(premises: &[Premise]) -> String {
    let heading = if premises.is_empty() { "" } else { "    The premises hold:\n" };
    heading.to_owned() + &premises.iter().map(premise).collect::<String>()
}

/// What stands above a derivation's conclusion, if that is short. Each premise is indented below its rule.
fn short_derivation(root: &Tree) -> Option<String> {
    let (mut lines, mut stack) =
        (Vec::new(), Vec::from_iter(root.premises.iter().rev().map(|node| (node, 1))));
    while let Some((node, depth)) = stack.pop() {
        let by = node.rule.as_ref().map_or_else(String::new, |rule| format!("    by {rule}"));
        let line = format!("      {}{}{by}", "  ".repeat(depth), node.conclusion);
        if lines.len() + 1 >= SHORT_DERIVATION || line.chars().count() > WIDTH {
            return None;
        }
        lines.push(line + "\n");
        stack.extend(node.premises.iter().rev().map(|premise| (premise, depth + 1)));
    }
    Some(lines.concat())
}

/// A step is told by the rules that fired, and a run of steps by its ends.
fn premise(premise: &Premise) -> String {
    let is_reduction = !premise.fired.is_empty() || premise.derivation.rule.is_none();
    let above = (!is_reduction).then(|| short_derivation(&premise.derivation)).flatten().unwrap_or_default();
    let rules = match &premise.fired[..] {
        [] => premise.derivation.rule.clone(),
        fired => Some(explanation::fired(fired)),
    };
    let by = rules.map_or_else(String::new, |rules| format!("    by {rules}"));
    format!("      {}{by}\n{above}", premise.derivation.conclusion)
}

fn aligned(rows: Vec<(&str, String)>) -> String {
    let width = rows.iter().map(|(name, _)| name.chars().count()).max().unwrap_or(0).min(40);
    rows.iter().map(|(name, rest)| format!("      {name:width$} {rest}\n")).collect()
}
