//! The layout of a regression file.
//!
//! ```text
//! counterlemma regressions 1
//!
//! check stlc preservation
//!   t = (\x:Bool. x) true
//! ```

use super::{Kind, REGRESSIONS_FORMAT};
use counterlemma_rules::source::{Source, Span};
use counterlemma_rules::{Diagnostic, Diagnostics};

const TITLE: &str = "counterlemma regressions";

/// One failure, with its terms still unread.
#[derive(Debug, Clone)]
pub(super) struct Entry {
    pub kind: Kind,
    pub calculus: String,
    pub property: String,
    pub heading: Span,
    /// Each name and its term.
    pub fields: Vec<(Span, Span)>,
}

pub(super) fn preamble() -> String {
    format!(
        "# Failures that counterlemma found, and now tries first. Commit this file.\n{TITLE} {REGRESSIONS_FORMAT}\n"
    )
}

pub(super) fn write_entry(kind: Kind, calculus: &str, property: &str, fields: &[(&str, &str)]) -> String {
    let field = |(name, term): &(&str, &str)| format!("  {name} = {term}").trim_end().to_owned() + "\n";
    format!(
        "{} {} {property}\n{}",
        kind.word(),
        one_line(calculus),
        fields.iter().map(field).collect::<String>()
    )
}

/// A name as a heading holds it. One that comes from a file's name may have any character.
pub(super) fn one_line(name: &str) -> String {
    Span::whole(&Source::plain("", name)).one_line()
}

/// The entries, or `None` if the file has no title yet. A line that is neither goes to `problems`.
pub(super) fn read(
    name: &str,
    text: &str,
    problems: &mut Diagnostics,
) -> Result<Option<Vec<Entry>>, Diagnostic> {
    let lines = Span::whole(&Source::plain(name, text)).lines();
    let mut lines =
        lines.iter().map(Span::trim).filter(|line| !line.is_empty() && !line.code().starts_with('#'));
    let Some(title) = lines.next() else { return Ok(None) };
    check_title(&title)?;
    let (mut entries, mut is_open) = (Vec::<Entry>::new(), false);
    for line in lines {
        if let Some(entry) = heading(&line) {
            entries.push(entry);
            is_open = true;
        } else if let Some((field, entry)) = field(&line).zip(entries.last_mut().filter(|_| is_open)) {
            entry.fields.push(field);
        } else if line.one_line() != title.one_line() {
            // What follows a broken heading must not join the entry above it.
            is_open = false;
            if !problems.is_full() {
                problems.push(
                    Diagnostic::at(&line, "this line is no part of an entry")
                        .help("an entry is `check CALCULUS LEMMA`, then lines such as `t = TERM`"),
                );
            }
        }
    }
    Ok(Some(entries))
}

fn check_title(line: &Span) -> Result<(), Diagnostic> {
    match line.one_line().strip_prefix(TITLE).and_then(|rest| rest.trim().parse::<u64>().ok()) {
        Some(format) if format <= REGRESSIONS_FORMAT => Ok(()),
        Some(format) => Err(Diagnostic::at(
            line,
            format!("this file has format {format}, and this release reads up to {REGRESSIONS_FORMAT}"),
        )
        .help("upgrade counterlemma")),
        None => Err(Diagnostic::at(line, "this is not a regression file")
            .help(format!("one starts with `{TITLE} {REGRESSIONS_FORMAT}`; name a new file to begin one"))),
    }
}

fn heading(line: &Span) -> Option<Entry> {
    let words: Vec<&str> = line.code().split_whitespace().collect();
    let [word, calculus @ .., property] = &words[..] else { return None };
    let kind = [Kind::Check, Kind::Conform].into_iter().find(|kind| kind.word() == *word)?;
    calculus.first().is_some_and(|first| !first.starts_with('=')).then(|| Entry {
        kind,
        calculus: calculus.join(" "),
        property: (*property).to_owned(),
        heading: line.clone(),
        fields: Vec::new(),
    })
}

fn field(line: &Span) -> Option<(Span, Span)> {
    line.split_once("=").filter(|(name, _)| !name.is_empty())
}
