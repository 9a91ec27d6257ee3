//! Which rules the tests used. Only a whole run can say that one is out of reach.

use crate::document::Table;
use crate::table::{counted, explanation};
use counterlemma_properties::check::{CalculusReport, CheckReport, Gap, LemmaReport, Miss};

fn is_whole(report: &CheckReport) -> bool {
    report.only_lemmas.is_empty() && report.search.shard.is_none() && !report.partial
}

fn wording(report: &CheckReport, miss: Miss) -> String {
    let bound =
        report.search.budget.exhaustive.map_or_else(String::new, |size| format!(" up to size {size}"));
    match miss {
        Miss::NoWellTypedTerm => format!("No well-typed term{bound} reached"),
        Miss::NoTest => format!("No test{bound} reached"),
        Miss::NoLemma => "No lemma depends on".to_owned(),
    }
}

pub(super) fn lines(report: &CheckReport, calculus: &CalculusReport) -> String {
    if report.replay || calculus.lemmas.is_empty() {
        return String::new();
    }
    unused(report, calculus) + &rarely_used(report, calculus)
}

/// A line for each lemma that passed on few uses of some rule.
fn rarely_used(report: &CheckReport, calculus: &CalculusReport) -> String {
    let line = |lemma: &LemmaReport| {
        let rules: Vec<String> =
            lemma.rarely_used().map(|rule| format!("{} ({})", rule.rule, rule.hits)).collect();
        (!rules.is_empty())
            .then(|| explanation::wrap(&format!("Rarely used by {}: {}", lemma.name, rules.join(", ")), "  "))
    };
    calculus.lemmas.iter().filter(|_| report.search.budget.exhaustive.is_none()).filter_map(line).collect()
}

fn unused(report: &CheckReport, calculus: &CalculusReport) -> String {
    let total = calculus.coverage.len();
    let unused: Vec<&str> =
        calculus.coverage.iter().filter(|rule| rule.hits == 0).map(|rule| rule.rule.as_str()).collect();
    let (used, rules) = (total - unused.len(), counted(total as u64, "rule"));
    if !is_whole(report) {
        return format!("  These tests used {used} of {rules}.\n");
    }
    let mut out = match unused.len() {
        0 => format!("  All {rules} covered.\n"),
        _ => format!("  {used} of {rules} covered.\n"),
    };
    for miss in [Miss::NoWellTypedTerm, Miss::NoTest, Miss::NoLemma] {
        let names: Vec<&str> =
            calculus.gaps.iter().filter(|gap| gap.miss == miss).map(|gap| gap.rule.as_str()).collect();
        if !names.is_empty() {
            out += &explanation::wrap(&format!("{}: {}", wording(report, miss), names.join(", ")), "  ");
        }
    }
    let others = unused.iter().filter(|&&rule| calculus.gaps.iter().all(|gap| gap.rule != rule)).count();
    if others > 0 {
        let which = if others == unused.len() { "The rest".to_owned() } else { format!("{others} more") };
        out += &format!("  {which} matter only to lemmas that deny them, or whose search stopped early.\n");
    }
    out
}

pub(super) fn table(report: &CheckReport, calculus: &CalculusReport) -> Option<Table> {
    let row = |gap: &Gap| {
        vec![gap.rule.clone(), gap.location.to_string(), format!("{} it", wording(report, gap.miss))]
    };
    (is_whole(report) && !calculus.gaps.is_empty()).then(|| Table {
        title: "Rules that were not reached".to_owned(),
        header: ["rule", "where", "why"].map(str::to_owned).to_vec(),
        rows: calculus.gaps.iter().map(row).collect(),
    })
}
