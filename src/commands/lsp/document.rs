//! An open file, and the last that was learnt of it.

use super::analysis::Analysis;
use super::places::path_of;
use super::text::Text;
use crate::commands::files::is_same_file;
use counterlemma_rules::Diagnostics;
use counterlemma_rules::sheet::{self, Entry};
use counterlemma_rules::source::{Source, Span};
use lsp_types::{Range, TextDocumentItem, Uri};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// What a thread needs in order to read it.
#[derive(Clone)]
pub struct Draft {
    pub uri: Uri,
    /// A new buffer has none.
    pub path: Option<PathBuf>,
    pub is_ott: bool,
    pub text: Arc<Text>,
}

pub struct Document {
    pub draft: Draft,
    pub version: i32,
    pub analysis: Analysis,
}

impl Draft {
    /// What its spans call it.
    pub fn name(&self) -> String {
        self.path.as_ref().map_or_else(|| self.uri.to_string(), |path| path.display().to_string())
    }

    pub fn is_file(&self, other: &Path) -> bool {
        other.is_absolute() && self.path.as_ref().is_some_and(|own| own == other || is_same_file(own, other))
    }

    pub fn has(&self, span: &Span) -> bool {
        let name = &span.origin().source.name;
        *name == self.name() || self.is_file(Path::new(name))
    }

    /// `None` unless the span is in this document.
    pub fn range(&self, span: &Span) -> Option<Range> {
        self.has(span).then(|| self.text.range(span)).flatten()
    }

    pub fn whole(&self) -> Span {
        let source = if self.is_ott { Source::plain } else { Source::file };
        Span::whole(&source(&self.name(), &self.text.typed))
    }

    /// The declarations that can be made out, whatever is wrong with the others.
    pub fn entries(&self) -> Vec<Entry> {
        if self.is_ott { Vec::new() } else { sheet::outline(&self.whole(), &mut Diagnostics::default()) }
    }

    /// Where to show what belongs to another file, or to none: at `extends`, or else at the top.
    pub fn anchor(&self) -> Range {
        let extends = self.entries().into_iter().find(|entry| matches!(entry.item, sheet::Item::Extends(_)));
        let first = || self.whole().trim().lines().swap_remove(0).trim();
        self.text.range(&extends.map_or_else(first, |entry| entry.text)).unwrap_or_default()
    }
}

impl Document {
    pub fn new(TextDocumentItem { uri, language_id, version, text }: TextDocumentItem) -> Document {
        let path = path_of(&uri);
        let is_ott = path
            .as_ref()
            .map_or(language_id == "ott", |path| path.extension().is_some_and(|own| own == "ott"));
        Document {
            draft: Draft { uri, path, is_ott, text: Arc::new(Text::new(&text)) },
            version,
            analysis: Analysis::default(),
        }
    }

    /// Whether a change to that file may change what it means. Rules that do not load may extend anything.
    pub fn depends_on(&self, other: &Draft) -> bool {
        self.draft.uri == other.uri
            || self.analysis.is_broken
            || self.analysis.files.iter().any(|file| other.is_file(file))
    }
}
