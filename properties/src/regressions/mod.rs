//! Shrunk failures, kept as text to commit, and tried first on later runs.
//!
//! The file only ever grows: comments, and entries that no longer read, stay as they are.

mod text;

use counterlemma_rules::grammar::SortId;
use counterlemma_rules::source::{MAX_INPUT_BYTES, Span, read_file};
use counterlemma_rules::token::tokenise;
use counterlemma_rules::{Calculus, Diagnostic, Diagnostics, Term};
use rustc_hash::FxHashSet;
use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use text::Entry;

/// The version of the regression files that this release writes.
pub const REGRESSIONS_FORMAT: u64 = 1;

/// The command whose failure an entry is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    Check,
    Conform,
}

impl Kind {
    fn word(self) -> &'static str {
        match self {
            Kind::Check => "check",
            Kind::Conform => "conform",
        }
    }
}

/// A regression file as it was read, and what is to be added to it. Threads can share it.
#[derive(Debug)]
pub struct Regressions {
    path: PathBuf,
    entries: Vec<Entry>,
    /// By entry: whether it was tried, or has a problem that says why not.
    is_accounted: Vec<AtomicBool>,
    problems: Mutex<Diagnostics>,
    /// The entries that have been read, as they would be written. A user may have spelled one otherwise.
    recalled: Mutex<FxHashSet<String>>,
    added: Mutex<Vec<String>>,
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

fn read_if_present(path: &Path) -> Result<String, Diagnostic> {
    if path.try_exists().is_ok_and(|exists| !exists) { Ok(String::new()) } else { read_file(path) }
}

fn without_variants(name: &str) -> &str {
    name.split('+').next().unwrap_or(name)
}

impl Regressions {
    /// A file that does not exist yet has no entries.
    pub fn read(path: &Path) -> Result<Regressions, Diagnostic> {
        let mut problems = Diagnostics::default();
        let entries = text::read(&path.display().to_string(), &read_if_present(path)?, &mut problems)?;
        let entries = entries.unwrap_or_default();
        Ok(Regressions {
            path: path.to_owned(),
            is_accounted: entries.iter().map(|_| AtomicBool::new(false)).collect(),
            entries,
            problems: Mutex::new(problems),
            recalled: Mutex::default(),
            added: Mutex::default(),
        })
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// The saved failures of a lemma or an operation: for each, a term for each of `fields`.
    ///
    /// A failure of one variant is tried on the others, if it reads there. One that does not
    /// read becomes a [problem](Self::take_problems).
    pub fn recall(
        &self,
        kind: Kind,
        calculus: &Calculus,
        property: &str,
        fields: &[(&str, SortId)],
    ) -> Vec<Vec<Term>> {
        let name = text::one_line(&calculus.name);
        let is_related = |entry: &Entry| {
            entry.kind == kind
                && entry.property == property
                && without_variants(&entry.calculus) == without_variants(&name)
        };
        let (mut seen, mut instances) = (FxHashSet::default(), Vec::new());
        for entry in self.account_for(is_related) {
            match read_terms(entry, calculus, fields) {
                Ok(terms) => {
                    let texts: Vec<String> = terms.iter().map(|term| calculus.printer().term(term)).collect();
                    let printed = Vec::from_iter(
                        fields.iter().zip(&texts).map(|(field, text)| (field.0, text.as_str())),
                    );
                    lock(&self.recalled).insert(text::write_entry(kind, &entry.calculus, property, &printed));
                    instances.extend(seen.insert(terms.clone()).then_some(terms));
                }
                Err(problem) if entry.calculus == name => lock(&self.problems).push(problem),
                Err(problem) => {
                    let message = format!("this entry does not read in `{name}`: {}", problem.message);
                    lock(&self.problems).push(Diagnostic { message, ..problem });
                }
            }
        }
        instances
    }

    /// Makes a problem of each entry of this calculus whose lemma or operation has gone.
    pub fn note_orphans(&self, kind: Kind, calculus: &Calculus) {
        let (what, known): (_, Vec<&str>) = match kind {
            Kind::Check => ("lemma", calculus.lemmas.iter().map(|each| each.name.as_str()).collect()),
            Kind::Conform => {
                ("operation", calculus.operations.iter().map(|each| each.name.as_str()).collect())
            }
        };
        let name = text::one_line(&calculus.name);
        let is_orphan = |entry: &Entry| {
            entry.kind == kind
                && without_variants(&entry.calculus) == without_variants(&name)
                && !known.contains(&entry.property.as_str())
        };
        for entry in self.account_for(is_orphan) {
            let message = format!("`{name}` has no {what} `{}`", entry.property);
            let problem = Diagnostic::at(&entry.heading, message);
            lock(&self.problems).push(problem.suggest(&entry.property, known.iter().copied()));
        }
    }

    fn account_for(&self, is_chosen: impl Fn(&Entry) -> bool) -> impl Iterator<Item = &Entry> {
        let chosen = self.entries.iter().zip(&self.is_accounted).filter(move |(entry, _)| is_chosen(entry));
        chosen.map(|(entry, is_accounted)| {
            is_accounted.store(true, Ordering::Relaxed);
            entry
        })
    }

    /// The entries that this run has had no use for: each heading once, with its lines.
    pub fn untried(&self) -> Vec<(String, Vec<usize>)> {
        let mut headings: BTreeMap<String, Vec<usize>> = BTreeMap::new();
        for (entry, _) in
            self.entries.iter().zip(&self.is_accounted).filter(|each| !each.1.load(Ordering::Relaxed))
        {
            headings.entry(entry.heading.one_line()).or_default().push(entry.heading.line());
        }
        let mut headings = Vec::from_iter(headings);
        headings.sort_by_key(|(_, lines)| lines[0]);
        headings
    }

    /// Adds a failure: each field's name, and its term as printed.
    pub fn remember(&self, kind: Kind, calculus: &str, property: &str, fields: &[(&str, &str)]) {
        lock(&self.added).push(text::write_entry(kind, calculus, property, fields));
    }

    /// What could not be read so far, in the order of the file.
    pub fn take_problems(&self) -> Vec<Diagnostic> {
        let mut problems = std::mem::take(&mut lock(&self.problems).0);
        let start = |problem: &Diagnostic| problem.span.as_ref().map(|span| span.start);
        problems.sort_by_cached_key(|problem| (start(problem), problem.message.clone()));
        problems.dedup_by_key(|problem| (start(problem), problem.message.clone()));
        problems
    }

    /// Gives `write` the file with the new failures at its end, and returns how many those are.
    /// It reads the file again first, since other shards may be adding to it too.
    pub fn save<E: From<Diagnostic>>(
        &self,
        write: impl FnOnce(&Path, &str) -> Result<(), E>,
    ) -> Result<usize, E> {
        let mut added = std::mem::take(&mut *lock(&self.added));
        added.retain(|entry| !lock(&self.recalled).contains(entry));
        if added.is_empty() {
            return Ok(0);
        }
        let _turn = lock_directory(&self.path);
        let (name, mut whole) = (self.path.display().to_string(), read_if_present(&self.path)?);
        let entries = text::read(&name, &whole, &mut Diagnostics::default())?;
        let rewrite = |entry: &Entry| {
            let fields: Vec<_> = entry.fields.iter().map(|(name, term)| (name.code(), term.code())).collect();
            text::write_entry(entry.kind, &entry.calculus, &entry.property, &fields)
        };
        let mut known: FxHashSet<String> = entries.iter().flatten().map(rewrite).collect();
        added.retain(|entry| known.insert(entry.clone()));
        if added.is_empty() {
            return Ok(0);
        }
        let mut more =
            if whole.is_empty() || whole.ends_with('\n') { String::new() } else { "\n".to_owned() };
        more.extend(entries.is_none().then(text::preamble));
        more.extend(added.iter().map(|entry| format!("\n{entry}")));
        whole += &if whole.contains("\r\n") { more.replace('\n', "\r\n") } else { more };
        if whole.len() > MAX_INPUT_BYTES {
            return Err(Diagnostic::general(format!("{name} would go over the size limit of 16 MiB")).into());
        }
        write(&self.path, &whole).map(|()| added.len())
    }
}

fn read_terms(
    entry: &Entry,
    calculus: &Calculus,
    fields: &[(&str, SortId)],
) -> Result<Vec<Term>, Diagnostic> {
    // `τ₁` and `tau_1` are one name.
    let named = |name: &str| {
        let is_spelling = |own: &Span| match &tokenise(own)[..] {
            [only] => calculus.grammar.meta(&only.text).is_some_and(|meta| meta.name() == name),
            _ => false,
        };
        let fields = || entry.fields.iter();
        fields().find(|field| field.0.code() == name).or_else(|| fields().find(|field| is_spelling(&field.0)))
    };
    let is_variable = |sort: SortId| calculus.grammar.sorts[sort].is_variable();
    let by_name: Vec<_> = fields.iter().map(|field| named(field.0)).collect();
    let given = match by_name.iter().any(Option::is_none) {
        false => by_name,
        // If the lemma's metavariables were only renamed, their order still tells them apart.
        true if fields.len() == entry.fields.len() => entry.fields.iter().map(Some).collect(),
        // A variable, such as one that the lemma only binds, may stand for itself.
        true if by_name.iter().flatten().count() == entry.fields.len()
            && fields.iter().zip(&by_name).all(|(field, own)| own.is_some() || is_variable(field.1)) =>
        {
            by_name
        }
        true => {
            let names: Vec<&str> = fields.iter().map(|field| field.0).collect();
            let message = format!("`{}` needs a line for each of: {}", entry.property, names.join(", "));
            return Err(Diagnostic::at(&entry.heading, message));
        }
    };
    let read = |(&(name, sort), field): (&(&str, SortId), Option<&(_, Span)>)| {
        let Some((_, text)) = field else { return calculus.parse(sort, name, name) };
        calculus.parse(sort, name, text.code()).map_err(|error| {
            let within = error.span.as_ref().filter(|span| text.code().get(span.start..span.end).is_some());
            let span = within.map_or_else(|| text.clone(), |span| text.slice(span.start, span.end));
            Diagnostic { span: Some(span), ..error }
        })
    };
    fields.iter().zip(given).map(read).collect()
}

/// The file itself is replaced on saving, so its directory is what writers take turns on. Where
/// that cannot be locked, they go ahead.
#[cfg(unix)]
fn lock_directory(path: &Path) -> Option<nix::fcntl::Flock<std::fs::File>> {
    let directory = path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut file = std::fs::File::open(directory).ok()?;
    for _ in 0..500 {
        match nix::fcntl::Flock::lock(file, nix::fcntl::FlockArg::LockExclusiveNonblock) {
            Ok(held) => return Some(held),
            Err((returned, nix::errno::Errno::EWOULDBLOCK)) => file = returned,
            Err(_) => break,
        }
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    None
}

#[cfg(not(unix))]
fn lock_directory(_: &Path) -> Option<()> {
    None
}
