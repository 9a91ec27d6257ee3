//! The counts of `conform`, and each mismatch.

use super::explanation::wrap;
use super::{count, counted, grid};
use crate::document::{Case, Document, Report, Suite, Table};
use counterlemma_properties::Outcome;
use counterlemma_properties::conform::{ConformReport, Kind, Mismatch, NO_DERIVATION, OperationReport};

const HEADER: [&str; 5] = ["operation", "agreed", "mismatched", "skipped", "unknown"];

fn row(operation: &OperationReport) -> [String; 5] {
    let OperationReport { op, agreed, mismatched, skipped, unknown, .. } = operation;
    [op.clone(), count(*agreed), count(*mismatched), count(*skipped), count(*unknown)]
}

impl Report for ConformReport {
    fn table(&self) -> String {
        let mut out =
            format!("{}\n{}", self.name, grid(HEADER, self.operations.iter().map(row), &[1, 2, 3, 4]));
        for operation in self.operations.iter().filter(|operation| !operation.skip_reasons.is_empty()) {
            out +=
                &wrap(&format!("{} was skipped: {}", operation.op, operation.skip_reasons.join("; ")), "  ");
        }
        let unused = self.unused_rules();
        if self.mismatches.is_empty() && !unused.is_empty() {
            out += &wrap(&format!("No test used: {}", unused.join(", ")), "  ");
            out += &wrap(
                "The search also starts from the file's `example` lines, so write one that does.",
                "  ",
            );
        }
        out.extend(self.mismatches.iter().map(details));
        out.push('\n');
        for known in &self.known {
            let times = count(known.occurrences);
            out += &wrap(&format!("Known, and {times} like it: {}: {}", known.op, known.term), "");
        }
        out.extend(self.notes.iter().map(|note| wrap(note, "")));
        if lacks_pattern(self) {
            out +=
                &wrap("If the program prints more than its answer, pick that out with `--answer REGEX`.", "");
        }
        out + &wrap(&summary(self), "")
    }

    fn document(&self) -> Document {
        let failed = |mismatch: &Mismatch| Case {
            name: format!("{} {}", mismatch.op, mismatch.term),
            outcome: Outcome::Unexpected,
            verdict: mismatch.kind.to_string(),
            summary: format!("expected {}, got {}", mismatch.expected, mismatch.actual),
            details: details(mismatch),
            location: mismatch.rules.first().map(|rule| rule.location.clone()),
            seconds: 0.0,
        };
        let passed = |operation: &OperationReport| Case {
            name: operation.op.clone(),
            outcome: if self.reason.is_some() { Outcome::Inconclusive } else { Outcome::AsExpected },
            verdict: if operation.agreed > 0 { "passed" } else { "not tested" }.to_owned(),
            summary: self.reason.clone().unwrap_or_else(|| {
                format!("{} agreed, {} skipped", count(operation.agreed), count(operation.skipped))
            }),
            details: String::new(),
            location: None,
            seconds: self.seconds / self.operations.len() as f64,
        };
        let sound = self
            .operations
            .iter()
            .filter(|operation| self.mismatches.iter().all(|own| own.op != operation.op));
        let counts = Table {
            title: "Requests".to_owned(),
            header: HEADER.map(str::to_owned).into(),
            rows: self.operations.iter().map(|operation| row(operation).into()).collect(),
        };
        Document {
            command: "conform",
            version: self.version.clone(),
            search: self.search.clone(),
            partial: self.partial,
            outcome: self.outcome(),
            suites: vec![Suite {
                name: self.name.clone(),
                spec: self.spec.clone(),
                rules_hash: self.rules_hash.clone(),
                cases: self.mismatches.iter().map(failed).chain(sound.map(passed)).collect(),
                tables: vec![counts],
            }],
        }
    }
}

fn lacks_pattern(report: &ConformReport) -> bool {
    let invocation = report.adapter.as_ref().and_then(|adapter| adapter.unmodified.as_ref());
    invocation.is_some_and(|invocation| invocation.answer.is_none())
        && report.mismatches.iter().any(|mismatch| mismatch.kind == Kind::Garbled)
}

fn headline(mismatch: &Mismatch) -> &'static str {
    let (expected, found) = (mismatch.expected != NO_DERIVATION, mismatch.actual != NO_DERIVATION);
    match (mismatch.kind, mismatch.op == "type") {
        (Kind::Crash, _) => "a crash",
        (Kind::Timeout, _) => "a time-out",
        (Kind::Garbled, _) => "a garbled reply",
        (Kind::Wrong, true) if !expected => "an ill-typed term is accepted",
        (Kind::Wrong, true) if !found => "a well-typed term is rejected",
        (Kind::Wrong, _) => "a wrong answer",
    }
}

fn details(mismatch: &Mismatch) -> String {
    let times = match mismatch.occurrences {
        0 | 1 => String::new(),
        times => format!(" ({} like it)", count(times)),
    };
    let mut out = format!("\n  {}: {}{times}\n", mismatch.op, headline(mismatch));
    let mut field = |name: &str, text: &str| {
        for (at, line) in text.lines().enumerate() {
            out += format!("    {:10}{line}", if at == 0 { name } else { "" }).trim_end();
            out.push('\n');
        }
    };
    field("term", &mismatch.term);
    field("sent as", mismatch.sent.as_deref().unwrap_or(""));
    field("expected", &mismatch.expected);
    mismatch.alternatives.iter().for_each(|other| field("or", other));
    field("actual", &mismatch.actual);
    for (at, rule) in mismatch.rules.iter().enumerate() {
        let premise = rule.premise.as_ref().map_or_else(String::new, |premise| format!(" needs  {premise}"));
        field(if at == 0 { "rules" } else { "" }, &format!("{} ({}){premise}", rule.rule, rule.location));
    }
    for other in &mismatch.related {
        field("also", &format!("{}\n  expected {}, got {}", other.term, other.expected, other.actual));
    }
    field("stdout", &mismatch.stdout);
    field("stderr", &mismatch.stderr);
    if !mismatch.alone {
        out += "    It does not happen when this term is the first that the implementation sees.\n";
    }
    out.extend(mismatch.reproduce.as_ref().map(|command| format!("    To reproduce:\n      {command}\n")));
    out
}

fn summary(report: &ConformReport) -> String {
    let ending = match (report.mismatches.len(), &report.reason) {
        (0, Some(reason)) => format!("Inconclusive: {reason}."),
        (0, None) if report.partial => "Inconclusive.".to_owned(),
        (0, None) if !report.known.is_empty() => "No new mismatch.".to_owned(),
        (0, None) => "No mismatch.".to_owned(),
        (1, _) => "1 MISMATCH.".to_owned(),
        (many, _) => format!("{many} MISMATCHES."),
    };
    let partial = if report.partial { " Interrupted." } else { "" };
    let ill_typed = match report.near_misses {
        0 => String::new(),
        some => format!(", {} of them ill typed", count(some)),
    };
    format!("{}{ill_typed} (seed {}).{partial} {ending}", counted(report.tests, "test"), report.search.seed)
}
