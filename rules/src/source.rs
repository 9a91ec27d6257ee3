//! Source text, normalised, and spans into it.

mod files;

pub use files::{read_file, read_text, read_unsaved};

use crate::diagnostic::Diagnostic;
use std::sync::Arc;
use unicode_normalization::UnicodeNormalization;

/// The largest file, term or reply that is read.
pub const MAX_INPUT_BYTES: usize = 16 << 20;

/// A named, normalised text.
#[derive(Debug)]
pub struct Source {
    pub name: String,
    pub text: String,
    /// `text` with its comments blanked, so that offsets agree.
    code: String,
    /// For a translation: where the text from each offset on came from.
    origins: Vec<(usize, Span)>,
}

impl Source {
    /// A rule file, in which `#` starts a comment.
    pub fn file(name: &str, text: &str) -> Arc<Source> {
        let text = normalise(text);
        let code = blank_comments(&text);
        Arc::new(Source { name: name.to_owned(), text, code, origins: Vec::new() })
    }

    /// A term, which has no comments.
    pub fn plain(name: &str, text: &str) -> Arc<Source> {
        let text = normalise(text);
        Arc::new(Source { name: name.to_owned(), code: text.clone(), text, origins: Vec::new() })
    }

    /// Rules that a front end wrote, as parts that each stand for some of its input.
    pub fn translation(parts: &[(String, Span)]) -> Arc<Source> {
        let (mut text, mut origins) = (String::new(), Vec::new());
        for (part, origin) in parts {
            origins.push((text.len(), origin.clone()));
            text.push_str(part);
        }
        let name = parts.first().map(|(_, origin)| origin.source.name.clone()).unwrap_or_default();
        Arc::new(Source { name, code: blank_comments(&text), text, origins })
    }

    pub fn is_translation(&self) -> bool {
        !self.origins.is_empty()
    }
}

/// A range of bytes in a source.
#[derive(Clone)]
pub struct Span {
    pub source: Arc<Source>,
    pub start: usize,
    pub end: usize,
}

impl std::fmt::Debug for Span {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{:?}", self.code())
    }
}

impl Span {
    pub fn whole(source: &Arc<Source>) -> Span {
        Span { source: source.clone(), start: 0, end: source.text.len() }
    }

    /// The text without comments.
    pub fn code(&self) -> &str {
        &self.source.code[self.start..self.end]
    }

    /// The text as written.
    pub fn text(&self) -> &str {
        &self.source.text[self.start..self.end]
    }

    /// The text on one line, with single spaces.
    pub fn one_line(&self) -> String {
        self.code().split_whitespace().collect::<Vec<_>>().join(" ")
    }

    /// A part of this span, by offsets from its start.
    pub fn slice(&self, from: usize, to: usize) -> Span {
        Span { source: self.source.clone(), start: self.start + from, end: self.start + to }
    }

    pub fn after(&self, from: usize) -> Span {
        self.slice(from, self.end - self.start).trim()
    }

    pub fn before(&self, to: usize) -> Span {
        self.slice(0, to).trim()
    }

    pub fn through(&self, last: &Span) -> Span {
        Span { source: self.source.clone(), start: self.start, end: last.end }
    }

    pub fn trim(&self) -> Span {
        let code = self.code();
        let end = code.trim_end().len();
        self.slice(end - code[..end].trim_start().len(), end)
    }

    pub fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// The parts before and after the first `separator`.
    pub fn split_once(&self, separator: &str) -> Option<(Span, Span)> {
        let at = self.code().find(separator)?;
        Some((self.before(at), self.after(at + separator.len())))
    }

    /// The parts before and after the first `word` that stands alone.
    pub fn split_at_word(&self, word: &str) -> Option<(Span, Span)> {
        let found = self.words().into_iter().find(|each| each.code() == word)?;
        Some((self.before(found.start - self.start), self.after(found.end - self.start)))
    }

    /// The runs between spaces and commas.
    pub fn words(&self) -> Vec<Span> {
        let mut words = Vec::new();
        let mut start = None;
        let end = [(self.end - self.start, ' ')];
        for (at, c) in self.code().char_indices().chain(end) {
            if c.is_whitespace() || c == ',' {
                words.extend(start.take().map(|from| self.slice(from, at)));
            } else {
                start.get_or_insert(at);
            }
        }
        words
    }

    /// The lines, without their line breaks.
    pub fn lines(&self) -> Vec<Span> {
        let mut at = 0;
        let line = |text: &str| {
            at += text.len() + 1;
            self.slice(at - text.len() - 1, at - 1)
        };
        self.code().split('\n').map(line).collect()
    }

    /// Fails at a control character, which no output could write so that it reads back.
    pub fn refuse_controls(&self) -> Result<(), Diagnostic> {
        let found = self.code().char_indices().find(|(_, c)| c.is_control() && !c.is_whitespace());
        found.map_or(Ok(()), |(at, c)| {
            let message = format!("the control character U+{:04X} cannot stand here", c as u32);
            let help = "delete it; text that was copied from a terminal may hold colour codes";
            Err(Diagnostic::at(&self.slice(at, at + c.len_utf8()), message).help(help))
        })
    }

    /// The offset at which this span's first line starts.
    pub fn line_start(&self) -> usize {
        self.source.text[..self.start].rfind('\n').map_or(0, |at| at + 1)
    }

    /// What the user wrote: this span, or the one that it is a translation of.
    pub fn origin(&self) -> &Span {
        let origins = &self.source.origins;
        let passed = origins.partition_point(|&(offset, _)| offset <= self.start);
        origins[..passed].last().map_or(self, |(_, origin)| origin)
    }

    /// The file and line of the origin, as `file:line`.
    pub fn place(&self) -> String {
        format!("{}:{}", self.origin().source.name, self.line())
    }

    /// The line number of the origin, from 1.
    pub fn line(&self) -> usize {
        let origin = self.origin();
        origin.source.text[..origin.start].bytes().filter(|&byte| byte == b'\n').count() + 1
    }

    /// The column of the origin in characters, from 1.
    pub fn column(&self) -> usize {
        let origin = self.origin();
        origin.source.text[origin.line_start()..origin.start].chars().count() + 1
    }
}

/// Undoes what editors and PDF viewers do to text.
pub fn normalise(text: &str) -> String {
    if text.is_ascii() && !text.contains(['\r', '\x0c', '\x1a']) {
        return text.to_owned();
    }
    let mut clean = String::with_capacity(text.len());
    // NFKC would turn an acute accent into a space and a combining mark.
    let text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('´', "'");
    // An em space is the `\quad` between two premises.
    for c in text.replace(['\u{2001}', '\u{2003}'], "  ").stream_safe().nfkc() {
        match c {
            '\r' | '\u{2028}' | '\u{2029}' | '\u{85}' => clean.push('\n'),
            '′' | '’' | '‘' | 'ʹ' | 'ʼ' => clean.push('\''),
            '“' | '”' => clean.push('"'),
            '−' | '–' | '‐' | '‒' | '─' | '━' => clean.push('-'),
            '—' | '―' => clean.push_str("--"),
            '⌀' => clean.push('∅'),
            '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{fe0e}' | '\u{fe0f}' => {}
            '∗' => clean.push('*'),
            '∣' => clean.push('|'),
            '∼' => clean.push('~'),
            '∶' => clean.push(':'),
            '\u{feff}' | '\u{200b}'..='\u{200f}' | '\u{2060}' | '\u{ad}' | '\x0c' | '\x1a' => {}
            _ => clean.push(c),
        }
    }
    clean
}

/// A comment is a `#` that opens a line or stands alone, so `#1` and `"#"` can be syntax.
fn blank_comments(text: &str) -> String {
    let mut code = String::with_capacity(text.len());
    for line in text.split_inclusive('\n') {
        let body = line.trim_end_matches('\n');
        let indent = body.len() - body.trim_start().len();
        let opens_comment = |&at: &usize| {
            let spaced_after = body[at + 1..].chars().next().is_none_or(char::is_whitespace);
            at == indent || (body[..at].ends_with(char::is_whitespace) && spaced_after)
        };
        let cut = body.match_indices('#').map(|(at, _)| at).find(opens_comment);
        let cut = cut.unwrap_or(body.len());
        code.push_str(&body[..cut]);
        code.extend(std::iter::repeat_n(' ', body.len() - cut));
        code.push_str(&line[body.len()..]);
    }
    code
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pasted_text_reads_as_typed() {
        assert_eq!(normalise("t₁′\u{a0}−−> e\u{301}\r\n"), "t1' --> é\n");
    }

    #[test]
    fn only_a_lone_or_leading_hash_is_a_comment() {
        assert_eq!(blank_comments("#a\nt #1 # é\n"), "  \nt #1     \n");
    }
}
