//! The figures of `generate --stats`.

use super::{count, grid};
use counterlemma_properties::statistics::Statistics;
use std::collections::BTreeMap;

fn share(part: u64, whole: u64) -> String {
    format!("{:.1}%", 100.0 * part as f64 / whole.max(1) as f64)
}

fn spread(name: &str, histogram: &BTreeMap<u32, u64>) -> [String; 6] {
    let total: u64 = histogram.values().sum();
    let quantile = |fraction: f64| {
        let mut below = 0;
        let reached = histogram.iter().find(|(_, count)| {
            below += **count;
            below as f64 >= fraction * total as f64
        });
        reached.map_or(0, |(value, _)| *value).to_string()
    };
    let mean = histogram.iter().map(|(&value, &count)| f64::from(value) * count as f64).sum::<f64>()
        / total.max(1) as f64;
    [name.to_owned(), format!("{mean:.1}"), quantile(0.0), quantile(0.5), quantile(0.9), quantile(1.0)]
}

pub fn statistics(all: &Statistics) -> String {
    let stepping = all.programs - all.steps.get(&0).copied().unwrap_or(0);
    let shares = [
        ("programs distinct up to renaming", all.distinct, all.programs),
        ("programs that take a step", stepping, all.programs),
        ("programs that recur twice and finish", all.recursive, all.programs),
        ("programs that do not stop", all.unfinished, all.programs),
        ("binders that are used", all.used_binders, all.binders),
        ("attempts that were discarded", all.discarded, all.programs + all.discarded),
    ];
    let shares =
        shares.map(|(name, part, whole)| [name.to_owned(), count(part), count(whole), share(part, whole)]);
    let rules = all.rules.iter().map(|rule| [rule.rule.clone(), count(rule.hits)]);
    [
        grid(["", "count", "of", "share"], shares, &[1, 2, 3]),
        grid(
            ["", "mean", "least", "median", "90%", "most"],
            [spread("size", &all.sizes), spread("steps", &all.steps)],
            &[1, 2, 3, 4, 5],
        ),
        grid(["rule", "uses"], rules, &[1]),
    ]
    .join("\n")
}
