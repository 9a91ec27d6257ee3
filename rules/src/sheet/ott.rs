//! Where Ott files meet rule files. All the Ott files of a calculus are one definition, and how it
//! is translated depends on what the rule files define, so both are surveyed before either is used.

use super::outline::{Entry, Item};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::{Source, Span, read_file};
use rustc_hash::{FxHashMap, FxHashSet};
use std::path::{Path, PathBuf};

/// What the `.rules` files round some Ott files say, as far as it bears on the translation.
#[derive(Debug, Default)]
pub struct Companion {
    /// The judgments and functions that they declare, by name.
    pub forms: FxHashMap<String, Span>,
    /// The names of their rules, and those after `remove` and `expect`.
    pub mentions: FxHashSet<String>,
    pub has_lemmas: bool,
    pub texts: Vec<Span>,
}

#[derive(Debug, Clone, Default)]
pub struct Translation {
    /// Parts of one rule file.
    pub texts: Vec<Span>,
    pub notes: Vec<Diagnostic>,
    /// Each judgment or function that has no meaning yet, and what to do about it.
    pub gaps: Vec<(String, Diagnostic)>,
    /// Each that lacks a rule, and why.
    pub missing_rules: Vec<(String, Diagnostic)>,
}

/// Merges Ott files into one definition, and translates it.
pub type Translator = fn(&[Span], &Companion) -> Result<Translation, Diagnostics>;

#[derive(Default)]
pub(super) struct Survey {
    pub files: Vec<PathBuf>,
    companion: Companion,
}

/// The files of a name such as `a.ott` or `a.ott,b.ott`, if it is one.
pub(super) fn paths(name: &str, directory: &Path) -> Option<Result<Vec<PathBuf>, Diagnostic>> {
    let stems = name.strip_suffix(".ott")?;
    if directory.join(name).is_file() {
        return Some(Ok(vec![directory.join(name)]));
    }
    let path = |stem: &str| {
        let path = directory.join(format!("{stem}.ott"));
        let found = path.exists() && !path.is_dir();
        if found {
            Ok(path)
        } else {
            Err(Diagnostic::general(format!("there is no file `{}`", path.display())))
        }
    };
    Some(stems.split(".ott,").map(path).collect())
}

/// What to call a calculus that is only these files.
pub(super) fn title(files: &[PathBuf]) -> String {
    let stems: Vec<_> =
        files.iter().map(|file| file.file_stem().unwrap_or_default().to_string_lossy()).collect();
    match &stems[..] {
        [first, _, _, .., last] => format!("{first}..{last}"),
        _ => stems.join("-"),
    }
}

impl Survey {
    pub fn add_files(&mut self, files: &[PathBuf]) {
        for file in files {
            if self.files.iter().all(|known| known.canonicalize().ok() != file.canonicalize().ok()) {
                self.files.push(file.clone());
            }
        }
    }

    pub fn add(&mut self, Entry { item, text, .. }: &Entry) {
        let companion = &mut self.companion;
        companion.texts.push(text.clone());
        match item {
            Item::Judgment { name, form: Some(form) } | Item::Function { name, form, .. } => {
                companion.forms.insert(name.code().to_owned(), form.clone());
            }
            Item::Rule { rule, .. } => drop(companion.mentions.insert(rule.name.code().to_owned())),
            Item::Remove(name) | Item::Expect { lemma: name, .. } => {
                companion.mentions.insert(name.code().to_owned());
            }
            Item::Lemma(_) => companion.has_lemmas = true,
            _ => {}
        }
    }

    pub fn translate(&self, translator: Option<Translator>) -> Result<Translation, Diagnostics> {
        let translate = translator.ok_or_else(|| Diagnostic::general("Ott files cannot be read here"))?;
        let mut errors = Diagnostics::default();
        let read =
            |path: &PathBuf| Ok(Span::whole(&Source::plain(&path.display().to_string(), &read_file(path)?)));
        let files: Vec<Span> = self.files.iter().filter_map(|path| errors.keep(read(path))).collect();
        errors.finish()?;
        translate(&files, &self.companion)
    }
}
