//! A file of differences that are known, so that only new ones fail a run.

use counterlemma_rules::grammar::SortId;
use counterlemma_rules::source::{Source, Span, read_file};
use counterlemma_rules::{Calculus, Diagnostic, Diagnostics, Term};
use std::path::Path;

pub(super) struct Entry {
    pub operation: usize,
    pub term: Term,
    pub line: Span,
}

/// Each line is `operation: term`, and `#` starts a comment as in a rule file.
pub(super) fn read(calculus: &Calculus, sort: SortId, path: &Path) -> Result<Vec<Entry>, Diagnostics> {
    let (file, mut errors) =
        (Span::whole(&Source::file(&path.display().to_string(), &read_file(path)?)), Diagnostics::default());
    let entry = |line: Span| {
        let (name, text) = line.split_once(":").ok_or_else(|| {
            Diagnostic::general("expected an operation and a term").help("as in `eval: 1 / 0`")
        })?;
        let operation = super::operation_on(calculus, sort, name.code())?;
        Ok(Entry { operation, term: calculus.parse(sort, "the term", text.code())?, line })
    };
    let lines = file.lines().into_iter().map(|line| line.trim()).filter(|line| !line.is_empty());
    let located = |line: Span| {
        entry(line.clone()).map_err(|error: Diagnostic| Diagnostic { span: Some(line), ..error })
    };
    let entries = lines.filter_map(|line| errors.keep(located(line))).collect();
    errors.finish().map(|()| entries)
}
