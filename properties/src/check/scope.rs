//! What an enumeration leaves out, which bounds every claim that rests on one.

use super::tester::Tester;
use counterlemma_generators::enumerate::LABELS;
use counterlemma_generators::numbers::INTEGERS;
use counterlemma_rules::grammar::SortKind;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The instances that were enumerated have only these numbers, and so many labels.
#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Scope {
    /// In order. Empty if an instance can have no number.
    pub numbers: Vec<i64>,
    /// The most distinct labels of each sort. Null if an instance can have none.
    pub labels: Option<usize>,
}

impl Default for Scope {
    /// That of a report that states none.
    fn default() -> Scope {
        let mut numbers = INTEGERS.to_vec();
        numbers.sort_unstable();
        Scope { numbers, labels: Some(LABELS) }
    }
}

impl Scope {
    /// `numbers` is what the enumeration tried.
    pub(super) fn of(tester: &Tester, numbers: &[i64]) -> Scope {
        let grammar = &tester.loaded.calculus().grammar;
        let has = |is_kind: fn(&SortKind) -> bool| {
            let mut sorts = (0..grammar.sorts.len()).filter(|&sort| is_kind(&grammar.sorts[sort].kind));
            sorts.any(|sort| {
                tester.target.sorts.iter().any(|&root| root == sort || grammar.contains(root, sort))
            })
        };
        let (signed, natural) =
            (has(|kind| matches!(kind, SortKind::Integer)), has(|kind| matches!(kind, SortKind::Natural)));
        let mut numbers: Vec<i64> =
            numbers.iter().copied().filter(|&value| signed || (natural && value >= 0)).collect();
        numbers.sort_unstable();
        Scope { numbers, labels: has(|kind| matches!(kind, SortKind::Label)).then_some(LABELS) }
    }

    /// What follows a claim in print, such as ` with the numbers -1..2`. It is empty if
    /// nothing was left out.
    pub fn proviso(&self) -> String {
        let run = |run: &[i64]| match run {
            [first, _, .., last] => format!("{first}..{last}"),
            _ => run.iter().map(i64::to_string).collect::<Vec<_>>().join(", "),
        };
        let runs: Vec<String> = self.numbers.chunk_by(|a, b| a.checked_add(1) == Some(*b)).map(run).collect();
        let numbers = (!runs.is_empty()).then(|| format!("the numbers {}", runs.join(", ")));
        let labels = self.labels.map(|count| format!("{count} labels of a sort"));
        let parts: Vec<String> = numbers.into_iter().chain(labels).collect();
        if parts.is_empty() { String::new() } else { format!(" with {}", parts.join(" and ")) }
    }
}
