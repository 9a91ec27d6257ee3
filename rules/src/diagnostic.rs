//! Errors that point at a line and say what to do.

use crate::source::Span;
use annotate_snippets::{AnnotationKind, Group, Level, Renderer, Snippet};
use std::fmt;
use std::ops::Range;

/// How much of a long line is shown on each side of the error.
const CONTEXT_CHARS: usize = 70;
/// Later errors mostly follow from earlier ones.
const MOST_SHOWN: usize = 20;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Severity {
    /// The input is refused.
    Error,
    /// It is accepted, but is probably not what was meant.
    Warning,
}

/// One mistake in the input.
#[derive(Debug, Clone)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub span: Option<Span>,
    pub help: Option<String>,
}

impl Diagnostic {
    pub fn at(span: &Span, message: impl Into<String>) -> Diagnostic {
        Diagnostic { span: Some(span.clone()), ..Diagnostic::general(message) }
    }

    pub fn general(message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Error, message: message.into(), span: None, help: None }
    }

    pub fn help(mut self, help: impl Into<String>) -> Diagnostic {
        self.help = Some(help.into());
        self
    }

    pub fn into_warning(self) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..self }
    }

    /// The short form, for what is worth saying but is no mistake.
    pub fn as_note(&self) -> String {
        let place = self.span.as_ref().map(|span| format!("{}: ", span.place())).unwrap_or_default();
        let help = self.help.as_ref().map(|help| format!("\n{help}")).unwrap_or_default();
        printable(&format!("note: {place}{}{help}", self.message)).replace('\n', "\n      ")
    }

    /// Suggests the candidate nearest to `name`, or lists the candidates when none is near.
    pub fn suggest<'a>(self, name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Self {
        let candidates: Vec<&str> = candidates.into_iter().collect();
        match nearest(name, candidates.iter().copied()) {
            Some(near) => self.help(format!("did you mean `{near}`?")),
            None if candidates.is_empty() => self.help("there are none to choose from"),
            None if candidates.len() <= 24 => self.help(format!("choose from: {}", candidates.join(", "))),
            None => self,
        }
    }
}

/// The candidate that `name` is most likely a misspelling of.
pub fn nearest<'a>(name: &str, candidates: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    if name.len() > 200 {
        return None;
    }
    let lower = name.to_lowercase();
    candidates
        .into_iter()
        .map(|each| (strsim::damerau_levenshtein(&lower, &each.to_lowercase()), each))
        .filter(|&(distance, _)| distance <= name.len().div_ceil(3))
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, each)| each)
}

/// Keeps escape codes in the input away from the terminal, and a huge word to a few lines.
fn printable(text: &str) -> String {
    let visible = |c: char| match c {
        '\n' => c,
        '\t' => ' ',
        _ if c.is_control() => '\u{fffd}',
        _ => c,
    };
    text.chars().take(2000).map(visible).collect()
}

/// The line that a span starts on, cut down if it is long, and the bytes of that which it covers.
fn excerpt(span: &Span) -> (String, Range<usize>) {
    let line = |text: &str, most: usize| {
        printable(&text.chars().take_while(|&c| c != '\n').take(most).collect::<String>())
    };
    let (text, skipped) = (&span.source.text, (span.column() - 1).saturating_sub(2 * CONTEXT_CHARS));
    let before = printable(&text[span.line_start()..span.start].chars().skip(skipped).collect::<String>());
    let (marked, rest) = (line(span.text(), CONTEXT_CHARS), line(&text[span.start..], 2 * CONTEXT_CHARS));
    // The renderer counts the column, and then trims this margin.
    let before = " ".repeat(skipped) + &before;
    let range = before.len()..before.len() + marked.len();
    (before + &rest, range)
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let level = if self.severity == Severity::Error { Level::ERROR } else { Level::WARNING };
        let mut group = Group::with_title(level.primary_title(printable(&self.message)));
        if let Some(written) = &self.span {
            let (span, (text, marked)) = (written.origin(), excerpt(written.origin()));
            let snippet = Snippet::source(text).path(printable(&span.source.name)).line_start(span.line());
            group = group.element(snippet.annotation(AnnotationKind::Primary.span(marked)));
            if written.source.is_translation() {
                let line = written.source.text[written.line_start()..].lines().next().unwrap_or("");
                group = group.element(Level::NOTE.with_name("translated as").message(printable(line.trim())));
            }
        }
        let drawn = Renderer::plain().term_width(2 * CONTEXT_CHARS).render(&[group]);
        f.write_str(drawn.trim_end())?;
        self.help
            .iter()
            .try_for_each(|help| write!(f, "\nhelp: {}", printable(help).replace('\n', "\n      ")))
    }
}

impl std::error::Error for Diagnostic {}

/// Every mistake found in one run.
#[derive(Debug, Clone, Default)]
pub struct Diagnostics(pub Vec<Diagnostic>);

impl Diagnostics {
    pub fn push(&mut self, diagnostic: Diagnostic) {
        self.0.push(diagnostic);
    }

    /// Records the error of `result`, if any, so that checking can go on.
    pub fn keep<T>(&mut self, result: Result<T, Diagnostic>) -> Option<T> {
        result.map_err(|error| self.push(error)).ok()
    }

    /// Whether enough has gone wrong that looking further is wasted time.
    pub fn is_full(&self) -> bool {
        self.0.len() > MOST_SHOWN
    }

    /// Ends a stage: fails if anything was recorded.
    pub fn finish(&mut self) -> Result<(), Diagnostics> {
        if self.0.is_empty() { Ok(()) } else { Err(std::mem::take(self)) }
    }
}

impl From<Diagnostic> for Diagnostics {
    fn from(diagnostic: Diagnostic) -> Self {
        Diagnostics(vec![diagnostic])
    }
}

impl fmt::Display for Diagnostics {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let shown: Vec<String> = self.0.iter().take(MOST_SHOWN).map(|d| d.to_string()).collect();
        write!(f, "{}", shown.join("\n\n"))?;
        if self.is_full() {
            write!(f, "\n\nonly the first {MOST_SHOWN} errors are shown")?;
        }
        Ok(())
    }
}

impl std::error::Error for Diagnostics {}
