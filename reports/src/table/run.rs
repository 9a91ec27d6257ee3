//! The answer of `run`.

use super::explanation;
use counterlemma_properties::operation::{RunReport, Status};

/// The trace, the derivations and then the results, one a line.
pub fn run_results(report: &RunReport) -> String {
    let mut out = String::new();
    for step in &report.trace {
        out += &match &step.fired[..] {
            [] if out.is_empty() => format!("    {}\n", step.term),
            rules => format!("--> {}    [{}]\n", step.term, explanation::fired(rules)),
        };
    }
    out.extend(report.derivations.iter().map(explanation::tree));
    out.extend(report.results.iter().map(|result| format!("{result}\n")));
    out
}

/// Why there is no result, or may be others.
pub fn run_failure(report: &RunReport) -> String {
    let notes = |lead: &str| report.notes.iter().map(|note| format!("{lead}: {note}\n")).collect::<String>();
    match report.status {
        Status::Ok => notes("note"),
        Status::Unknown => notes("unknown"),
        Status::None => {
            format!("no derivation:\n{}{}", explanation::failures(&report.failures, "  "), notes("note"))
        }
    }
}
