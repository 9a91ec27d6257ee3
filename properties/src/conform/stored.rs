//! Reports that were written earlier: running their mismatches again, and joining shards.

use super::{Adapter, ConformReport, DEFAULT_TIMEOUT_SECONDS, Options, conform_command};
use crate::{Loaded, Unobserved};
use counterlemma_rules::{Diagnostic, Diagnostics};

/// Asks `command` about each mismatch of a report, in the way that the report's own was asked.
/// The new report has the mismatches that remain.
pub fn rerun(
    loaded: &Loaded,
    report: &ConformReport,
    command: &[String],
) -> Result<ConformReport, Diagnostics> {
    let (command, timeout_seconds) = (command.to_vec(), DEFAULT_TIMEOUT_SECONDS);
    let adapter = match &report.adapter {
        Some(adapter) => Adapter { command, ..adapter.clone() },
        None => {
            Adapter { command, timeout_seconds, minimal_parens: false, text_notation: None, unmodified: None }
        }
    };
    let options = Options {
        operations: report.operations.iter().map(|operation| operation.op.clone()).collect(),
        terms: Some(
            report.mismatches.iter().map(|each| (each.term.clone(), Some(each.op.clone()))).collect(),
        ),
        integer_bits: report.integer_bits,
        ignores_field_order: report.ignores_field_order,
        ..Options::default()
    };
    let mut again = conform_command(loaded, &adapter, &options, &report.search, &Unobserved)?;
    again.reason = again.reason.filter(|_| !report.mismatches.is_empty());
    Ok(again)
}

/// Adds up the shards of one search. A fault that several found is reported once, at its smallest.
pub fn merge(shards: Vec<ConformReport>) -> Result<ConformReport, Diagnostic> {
    let mut shards = shards.into_iter();
    let mut whole = shards.next().ok_or_else(|| Diagnostic::general("there is no report to merge"))?;
    let names =
        |report: &ConformReport| report.operations.iter().map(|each| each.op.clone()).collect::<Vec<_>>();
    // That one shard tested nothing says nothing of the whole.
    let own_reason =
        |report: &ConformReport| report.reason.clone().filter(|_| report.reason != report.emptiness());
    whole.reason = own_reason(&whole);
    for shard in shards {
        if shard.rules_hash != whole.rules_hash {
            return Err(Diagnostic::general(format!(
                "the shards tested different rules of `{}`",
                whole.name
            )));
        }
        if names(&shard) != names(&whole) {
            let (ours, theirs) = (names(&whole).join(", "), names(&shard).join(", "));
            return Err(Diagnostic::general(format!(
                "the shards test different operations: {ours}, and {theirs}"
            )));
        }
        whole.reason = whole.reason.or(own_reason(&shard));
        whole.partial |= shard.partial;
        whole.tests += shard.tests;
        whole.near_misses += shard.near_misses;
        whole.seconds += shard.seconds;
        whole.operations.iter_mut().zip(&shard.operations).for_each(|(own, other)| own.add(other));
        for (own, other) in whole.coverage.iter_mut().zip(&shard.coverage) {
            (own.agreed, own.mismatched) = (own.agreed + other.agreed, own.mismatched + other.mismatched);
        }
        for note in shard.notes {
            whole.notes.extend((!whole.notes.contains(&note)).then_some(note));
        }
        for known in shard.known {
            match whole.known.iter_mut().find(|old| (&old.op, &old.term) == (&known.op, &known.term)) {
                Some(old) => old.occurrences += known.occurrences,
                None => whole.known.push(known),
            }
        }
        let earlier = whole.mismatches.len();
        for mut new in shard.mismatches {
            let same = whole.mismatches[..earlier].iter_mut().find(|old| {
                (&old.op, old.kind) == (&new.op, new.kind) && (old.term == new.term || old.rules == new.rules)
            });
            let Some(old) = same else {
                whole.mismatches.push(new);
                continue;
            };
            if new.size < old.size {
                std::mem::swap(old, &mut new);
            }
            old.occurrences += new.occurrences;
            if old.related.is_empty() {
                old.related = new.related;
            }
        }
    }
    whole.search.shard = None;
    whole.reason = whole.reason.take().or(whole.emptiness());
    Ok(whole)
}
