//! Joins the shards of one comparison.

use super::{DiffReport, Difference};
use crate::check::{UnknownCase, Verdict};
use counterlemma_rules::Diagnostic;

pub fn merge(shards: Vec<DiffReport>) -> Result<DiffReport, Diagnostic> {
    let mut shards = shards.into_iter();
    let mut whole = shards.next().ok_or_else(|| Diagnostic::general("there is no report to merge"))?;
    for shard in shards {
        for (own, other) in [(&whole.old, &shard.old), (&whole.new, &shard.new)] {
            if own.rules_hash != other.rules_hash {
                let message =
                    format!("the shards tested different rules: `{}` and `{}` differ", own.spec, other.spec);
                return Err(Diagnostic::general(message).help("run every shard on the same two calculi"));
            }
        }
        whole.partial |= shard.partial;
        whole.out_of_time |= shard.out_of_time;
        for (own, other) in whole.lemmas.iter_mut().zip(shard.lemmas) {
            join((&mut own.old, &mut own.old_suspect), other.old, other.old_suspect);
            join((&mut own.new, &mut own.new_suspect), other.new, other.new_suspect);
            own.out_of_time |= other.out_of_time;
            let found = own.counterexample.take().into_iter().chain(other.counterexample);
            own.counterexample = found.min_by_key(String::len);
        }
        for (own, other) in whole.compared.iter_mut().zip(shard.compared) {
            (own.tests, own.unknown) = (own.tests + other.tests, own.unknown + other.unknown);
        }
        let programs = &mut whole.programs;
        programs.old_programs += shard.programs.old_programs;
        for (form, row) in shard.programs.by_type {
            programs.by_type.entry(form).or_default().add(&row);
        }
        programs.normal_forms.extend(shard.programs.normal_forms);
        whole.differences.extend(shard.differences);
    }
    keep_smallest(&mut whole.programs.normal_forms);
    keep_smallest(&mut whole.differences);
    let place = |found: &Difference| {
        whole
            .compared
            .iter()
            .position(|each| each.judgment == found.judgment && each.operation == found.operation)
    };
    whole.differences.sort_by_key(|found| (place(found), found.kind));
    whole.conclude();
    Ok(whole)
}

/// One shard's suspect outweighs another's pass, and gives way to a counterexample.
fn join(
    (verdict, suspect): (&mut Option<Verdict>, &mut Option<UnknownCase>),
    other: Option<Verdict>,
    other_suspect: Option<UnknownCase>,
) {
    *verdict = stronger(*verdict, other);
    let suspects = suspect.take().into_iter().chain(other_suspect);
    *suspect = suspects.min_by_key(|case| case.total_size).filter(|_| *verdict != Some(Verdict::Refuted));
    if suspect.is_some() {
        *verdict = Some(Verdict::Inconclusive);
    }
}

fn stronger(a: Option<Verdict>, b: Option<Verdict>) -> Option<Verdict> {
    [Verdict::Refuted, Verdict::Passed]
        .map(Some)
        .into_iter()
        .find(|verdict| [a, b].contains(verdict))
        .unwrap_or(a)
}

fn keep_smallest(differences: &mut Vec<Difference>) {
    differences.sort_by_key(|found| (found.operation.is_none(), found.size));
    for found in std::mem::take(differences) {
        if !differences.iter().any(|kept| kept.covers(&found)) {
            differences.push(found);
        }
    }
}
