//! GitHub-flavoured Markdown, for a job summary or a pull request.

use super::text::{block, clip, dedent, line};
use crate::document::{Case, Document, Suite};
use counterlemma_properties::Outcome;

/// GitHub refuses a job summary over 1 MiB. What follows this much is left out, and counted.
const MAX_BYTES: usize = 900_000;
const MAX_DETAILS: usize = 8_000;
const MAX_CELL: usize = 200;
const MAX_ROWS: usize = 500;

pub fn render(document: &Document) -> String {
    let facts = document.provenance().into_iter().map(|(name, value)| format!("{name} {}", inline(&value)));
    let mut out = format!("## {} {}\n\n", mark(document.outcome), document.title());
    out += &format!("{}\n", facts.collect::<Vec<_>>().join(" · "));
    out.extend(document.unexplained().map(|case| format!("\n**{}**\n", case.summary)));
    let mut suites: Vec<&Suite> = document.suites.iter().collect();
    suites.sort_by_key(|suite| std::cmp::Reverse(suite.outcome()));
    let mut parts = suites.into_iter().flat_map(sections);
    while out.len() < MAX_BYTES {
        let Some(part) = parts.next() else { return out };
        out += &part;
    }
    out + &format!("\n{} more sections are left out. The JSON report has them all.\n", parts.count())
}

fn mark(outcome: Outcome) -> &'static str {
    match outcome {
        Outcome::AsExpected => "✅",
        Outcome::Inconclusive => "⚠️",
        Outcome::Unexpected => "❌",
    }
}

fn sections(suite: &Suite) -> Vec<String> {
    let mut cases: Vec<&Case> = suite.cases.iter().collect();
    cases.sort_by_key(|case| std::cmp::Reverse(case.outcome));
    let row = |case: &&Case| {
        vec![mark(case.outcome).to_owned(), case.name.clone(), case.verdict.clone(), case.summary.clone()]
    };
    let header = ["", "name", "verdict", "summary"].map(str::to_owned);
    let mut out = vec![format!("\n### {}\n\nrules hash {}\n", inline(&suite.name), code(&suite.rules_hash))];
    out.push(table(&header, &cases.iter().map(row).collect::<Vec<_>>()));
    out.extend(cases.into_iter().filter(|case| !case.details.trim().is_empty()).map(details));
    for extra in suite.tables.iter().filter(|extra| !extra.rows.is_empty()) {
        out.push(fold(&extra.title, false, &table(&extra.header, &extra.rows)));
    }
    out
}

fn details(case: &Case) -> String {
    let text = block(&clip(&dedent(&case.details), MAX_DETAILS));
    let fence = "`".repeat(longest_backticks(&text).max(2) + 1);
    let place = case.location.as_ref().map_or_else(String::new, |at| format!(" ({at})"));
    let title = format!("{}: {}{place}", case.name, case.verdict);
    fold(&title, case.outcome != Outcome::AsExpected, &format!("\n{fence}text\n{text}\n{fence}\n"))
}

/// The title is HTML, not Markdown.
fn fold(title: &str, open: bool, body: &str) -> String {
    let title = line(&clip(title, MAX_CELL)).replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;");
    let open = if open { " open" } else { "" };
    format!("\n<details{open}><summary><code>{title}</code></summary>\n{body}\n</details>\n")
}

fn table(header: &[String], rows: &[Vec<String>]) -> String {
    if rows.is_empty() {
        return String::new();
    }
    let row = |cells: &[String]| {
        let cell = |cell: &String| format!(" {} |", inline(&clip(cell, MAX_CELL)).replace('|', "\\|"));
        format!("|{}\n", cells.iter().map(cell).collect::<String>())
    };
    let mut out = format!("\n{}|{}\n", row(header), "---|".repeat(header.len()));
    out.extend(rows.iter().take(MAX_ROWS).map(|cells| row(cells)));
    if rows.len() > MAX_ROWS {
        out += &format!("\n{} more rows are left out.\n", rows.len() - MAX_ROWS);
    }
    out
}

/// Plain words as they are. All else goes in a code span, where no markup, link or mention is live.
fn inline(text: &str) -> String {
    let plain = |c: char| c.is_alphanumeric() || " -+,.;%/'✅⚠\u{fe0f}❌".contains(c);
    if text.chars().all(plain) && !text.contains("www.") { text.to_owned() } else { code(text) }
}

fn code(text: &str) -> String {
    let text = line(text);
    let ticks = "`".repeat(longest_backticks(&text) + 1);
    let pad = if ticks.len() > 1 || text.is_empty() { " " } else { "" };
    format!("{ticks}{pad}{text}{pad}{ticks}")
}

fn longest_backticks(text: &str) -> usize {
    text.split(|c| c != '`').map(str::len).max().unwrap_or(0)
}
