//! The workflow commands with which GitHub Actions marks a line of a rule file.

use super::text::{clip, dedent, line, visible};
use crate::document::{Case, Document};
use counterlemma_properties::Outcome;
use counterlemma_properties::describe::Location;
use counterlemma_rules::Diagnostics;
use std::path::Path;

/// GitHub cuts a message at about this length.
const MAX_MESSAGE: usize = 4_000;
/// Of each level, GitHub shows so many annotations for one step, and drops the rest unsaid.
const MOST_SHOWN: usize = 10;

/// Annotations for the cases that are not as expected, and a notice of how the search was run.
/// `root` is the checkout, to which GitHub wants paths to be relative. With none it is the current folder.
pub fn render(document: &Document, root: Option<&Path>) -> String {
    let whole = document.unexplained();
    let own = document.suites.iter().flat_map(|suite| suite.cases.iter().map(|case| (&*suite.name, case)));
    let mut cases: Vec<(&str, &Case)> = whole.iter().map(|case| ("counterlemma", case)).chain(own).collect();
    cases.retain(|(_, case)| case.outcome != Outcome::AsExpected);
    // A term that goes wrong is worse than the lack of one that was expected to.
    cases.sort_by_cached_key(|(_, case)| {
        (case.details.trim().is_empty(), place(case.location.as_ref(), root).is_none())
    });
    let mut out = String::new();
    for (outcome, level) in [(Outcome::Unexpected, "error"), (Outcome::Inconclusive, "warning")] {
        let mark = |(scope, case): &(&str, &Case)| Annotation {
            place: place(case.location.as_ref(), root).unwrap_or_default(),
            title: format!("{scope}: {} ({})", case.name, case.verdict),
            message: format!("{}\n\n{}", line(&case.summary), dedent(&case.details)).trim().to_owned(),
        };
        out += &commands(level, cases.iter().filter(|(_, case)| case.outcome == outcome).map(mark).collect());
    }
    let facts = document.provenance().into_iter().map(|(name, value)| format!("{name} {value}"));
    let hashes = document.suites.iter().map(|suite| format!("{} {}", line(&suite.name), suite.rules_hash));
    let facts =
        format!("{}\n{}", facts.collect::<Vec<_>>().join(", "), hashes.collect::<Vec<_>>().join("\n"));
    out + &command("notice", "", &document.title(), &facts)
}

/// Annotations for the mistakes in a rule file.
pub fn diagnostics(errors: &Diagnostics, root: Option<&Path>) -> String {
    let annotation = |error: &counterlemma_rules::Diagnostic| {
        let span = error.span.as_ref()?;
        let help = error.help.as_ref().map_or_else(String::new, |help| format!("\nhelp: {help}"));
        let place = place(Some(&span.into()), root).map(|place| format!("{place}col={},", span.column()));
        Some(Annotation {
            place: place.unwrap_or_default(),
            title: span.place(),
            message: format!("{}{help}", error.message),
        })
    };
    commands("error", errors.0.iter().filter_map(annotation).collect())
}

struct Annotation {
    place: String,
    title: String,
    message: String,
}

/// If they are too many, the last that is shown counts and names the rest.
fn commands(level: &str, mut all: Vec<Annotation>) -> String {
    if all.len() > MOST_SHOWN {
        let left: Vec<String> = all.drain(MOST_SHOWN - 1..).map(|each| line(&each.title)).collect();
        let title = format!("{} more {level}s are not shown", left.len());
        let message = format!("{title}. The report has them all.\n{}", left.join("\n"));
        all.push(Annotation { place: String::new(), title, message });
    }
    all.iter().map(|each| command(level, &each.place, &each.title, &each.message)).collect()
}

/// `None` for a file that GitHub cannot show, such as a built-in one.
fn place(location: Option<&Location>, root: Option<&Path>) -> Option<String> {
    let (file, root) = (
        Path::new(&location?.file).canonicalize().ok()?,
        root.unwrap_or(Path::new(".")).canonicalize().ok()?,
    );
    let inside = file.strip_prefix(root).ok()?.to_string_lossy();
    Some(format!("file={},line={},", property(&inside), location?.line))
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
