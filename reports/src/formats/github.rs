//! The workflow commands with which GitHub Actions marks a line of a rule file.

use super::text::{clip, dedent, line, visible};
use crate::document::{Case, Document};
use counterlemma_properties::Outcome;
use counterlemma_properties::describe::Location;
use counterlemma_rules::Diagnostics;
use std::path::Path;

/// GitHub cuts a message at about this length.
const MAX_MESSAGE: usize = 4_000;

/// An annotation for each case that is not as expected, and a notice of how the search was run.
/// `root` is the checkout, to which GitHub wants paths to be relative.
pub fn render(document: &Document, root: Option<&Path>) -> String {
    let mut out = String::new();
    let mut mark = |scope: &str, case: &Case| {
        let level = if case.outcome == Outcome::Unexpected { "error" } else { "warning" };
        let title = format!("{scope}: {} ({})", case.name, case.verdict);
        let message = format!("{}\n\n{}", line(&case.summary), dedent(&case.details));
        out += &command(level, &place(case.location.as_ref(), root), &title, message.trim());
    };
    for suite in &document.suites {
        let cases = suite.cases.iter().filter(|case| case.outcome != Outcome::AsExpected);
        cases.for_each(|case| mark(&suite.name, case));
    }
    document.unexplained().inspect(|case| mark("counterlemma", case));
    let facts = document.provenance().into_iter().map(|(name, value)| format!("{name} {value}"));
    let hashes = document.suites.iter().map(|suite| format!("{} {}", line(&suite.name), suite.rules_hash));
    let facts =
        format!("{}\n{}", facts.collect::<Vec<_>>().join(", "), hashes.collect::<Vec<_>>().join("\n"));
    out + &command("notice", "", &document.title(), &facts)
}

/// An annotation for each mistake in a rule file.
pub fn diagnostics(errors: &Diagnostics, root: Option<&Path>) -> String {
    let annotation = |error: &counterlemma_rules::Diagnostic| {
        let span = error.span.as_ref()?;
        let help = error.help.as_ref().map_or_else(String::new, |help| format!("\nhelp: {help}"));
        let place = format!("{}col={},", place(Some(&span.into()), root), span.column());
        Some(command("error", &place, "counterlemma", &format!("{}{help}", error.message)))
    };
    errors.0.iter().take(20).filter_map(annotation).collect()
}

fn place(location: Option<&Location>, root: Option<&Path>) -> String {
    let Some(location) = location else { return String::new() };
    let inside = || {
        let (file, root) = (Path::new(&location.file).canonicalize().ok()?, root?.canonicalize().ok()?);
        Some(file.strip_prefix(root).ok()?.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/"))
    };
    format!("file={},line={},", property(&inside().unwrap_or_else(|| location.file.clone())), location.line)
}

fn command(level: &str, place: &str, title: &str, message: &str) -> String {
    format!("::{level} {place}title={}::{}\n", property(&clip(title, 200)), data(&clip(message, MAX_MESSAGE)))
}

fn data(text: &str) -> String {
    visible(text).replace('%', "%25").replace('\n', "%0A")
}

fn property(text: &str) -> String {
    data(text).replace(':', "%3A").replace(',', "%2C")
}
