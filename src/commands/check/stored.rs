//! Reads back the JSON that an earlier run wrote: a report or a checkpoint.

use crate::commands::Failure;
use counterlemma_properties::campaign::{CHECKPOINT_FORMAT, Snapshot};
use counterlemma_properties::{REPORT_FORMAT, Search};
use counterlemma_rules::Diagnostic;
use counterlemma_rules::source::{Source, Span, read_file, read_text};
use serde::Deserialize;
use serde::de::{DeserializeOwned, IgnoredAny};
use std::path::Path;

const MAX_NESTING: usize = 10_000;
/// A checkpoint's derivations are pruned, and are handled on threads with small stacks.
const MAX_CHECKPOINT_NESTING: usize = 500;
/// Enough to read, copy, print and drop what is nested to the limit.
const STACK_BYTES: usize = 64 << 20;

/// The command that wrote a report.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Check,
    Conform,
    Diff,
    Mutate,
}

impl Kind {
    pub fn command(self) -> &'static str {
        ["check", "conform", "diff", "mutate"][self as usize]
    }
}

/// What tells one of our files from another.
#[derive(Deserialize)]
struct Heading {
    format: Option<u64>,
    version: Option<String>,
    checkpoint: Option<IgnoredAny>,
    calculi: Option<IgnoredAny>,
    mismatches: Option<IgnoredAny>,
    differences: Option<IgnoredAny>,
    mutants: Option<IgnoredAny>,
}

/// A file of JSON.
struct Json {
    name: String,
    text: String,
}

/// A report whose kind is known, and whose body is still to be read.
pub struct Stored {
    json: Json,
    pub kind: Kind,
    pub version: String,
    pub search: Search,
}

/// Runs what reads or handles reports, whose derivations can be deep.
pub fn with_room<R: Send>(work: impl FnOnce() -> Result<R, Failure> + Send) -> Result<R, Failure> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, work);
        let thread = thread.map_err(|error| Failure::new(format!("cannot start a thread: {error}")))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl Stored {
    /// `-` is standard input.
    pub fn read(path: &Path) -> Result<Stored, Diagnostic> {
        let help = "`--format json` writes one";
        let json = Json::read(path, MAX_NESTING)?;
        let heading = json.heading("a report", help)?;
        let kinds = [
            (Kind::Check, heading.calculi),
            (Kind::Conform, heading.mismatches),
            (Kind::Diff, heading.differences),
            (Kind::Mutate, heading.mutants),
        ];
        let Some((kind, _)) = kinds.into_iter().find(|(_, key)| key.is_some()) else {
            let what = if heading.checkpoint.is_some() {
                "a checkpoint, not a report"
            } else {
                "not the report of a search"
            };
            return Err(Diagnostic::general(format!("{} is {what}", json.name)).help(help));
        };
        let search: Search = json.parse()?;
        if let Some(shard) = search.shard.filter(|shard| !(1..=shard.count).contains(&shard.index)) {
            return Err(Diagnostic::general(format!("{} is damaged: there is no shard {shard}", json.name)));
        }
        Ok(Stored { kind, version: heading.version.unwrap_or_default(), search, json })
    }

    pub fn name(&self) -> &str {
        &self.json.name
    }

    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        self.json.parse()
    }
}

pub fn read_checkpoint(path: &Path) -> Result<Snapshot, Failure> {
    let help = "name a new file to begin one";
    let json = Json::read(path, MAX_CHECKPOINT_NESTING)?;
    if json.heading("a checkpoint", help)?.checkpoint.is_none() {
        return Err(Diagnostic::general(format!("{} is not a checkpoint", json.name)).help(help).into());
    }
    Ok(json.parse()?)
}

impl Json {
    fn read(path: &Path, max_nesting: usize) -> Result<Json, Diagnostic> {
        let (name, text) = match path.to_str() {
            Some("-") => ("standard input".to_owned(), read_text("standard input", std::io::stdin())?),
            _ => (path.display().to_string(), read_file(path)?),
        };
        match tidy(&text, max_nesting) {
            Some(text) => Ok(Json { name, text }),
            None => Err(Diagnostic::general(format!("{name} is over the nesting limit of {max_nesting}"))),
        }
    }

    fn heading(&self, what: &str, help: &str) -> Result<Heading, Diagnostic> {
        let other = || Diagnostic::general(format!("{} is not {what}", self.name)).help(help);
        if !self.text.trim_start().starts_with('{') {
            return Err(other());
        }
        let heading: Heading = self.parse()?;
        let newest = if heading.checkpoint.is_some() { CHECKPOINT_FORMAT } else { REPORT_FORMAT };
        match heading.format {
            None => Err(other()),
            Some(format) if format <= newest.into() => Ok(heading),
            Some(format) => {
                let message =
                    format!("{} has format {format}, and this release reads up to {newest}", self.name);
                Err(Diagnostic::general(message).help("upgrade counterlemma"))
            }
        }
    }

    fn parse<T: DeserializeOwned>(&self) -> Result<T, Diagnostic> {
        let mut reader = serde_json::Deserializer::from_str(&self.text);
        reader.disable_recursion_limit();
        T::deserialize(&mut reader).and_then(|value| reader.end().map(|()| value)).map_err(|error| {
            let whole = error.to_string();
            let cause = whole.rsplit_once(" at line ").map_or(&whole[..], |(cause, _)| cause);
            let state = if error.is_eof() { "cut short" } else { "damaged" };
            let lines = Span::whole(&Source::plain(&self.name, &self.text)).lines();
            let span = lines.get(error.line().saturating_sub(1)).map(|line| {
                let places = line.code().char_indices().map(|(at, _)| at);
                let at = places.take_while(|&at| at < error.column()).last().unwrap_or(0);
                line.slice(at, at)
            });
            Diagnostic { span, ..Diagnostic::general(format!("{} is {state}: {cause}", self.name)) }
        })
    }
}

/// Turns the odd spaces that stand outside strings into plain ones. `None` if it nests too deeply.
fn tidy(text: &str, max_nesting: usize) -> Option<String> {
    let (mut clean, mut depth, mut in_string, mut escaped) =
        (String::with_capacity(text.len()), 0usize, false, false);
    for mut c in text.chars() {
        match c {
            _ if escaped => escaped = false,
            '\\' if in_string => escaped = true,
            '"' => in_string = !in_string,
            _ if in_string => {}
            '[' | '{' if depth == max_nesting => return None,
            '[' | '{' => depth += 1,
            ']' | '}' => depth = depth.saturating_sub(1),
            '\n' => {}
            _ if c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}' | '\x1a') => c = ' ',
            _ => {}
        }
        clean.push(c);
    }
    Some(clean)
}
