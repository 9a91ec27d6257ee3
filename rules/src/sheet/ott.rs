//! Where Ott files meet rule files. All the Ott files of a calculus are one definition, and how it
//! is translated depends on what the rule files define, so both are surveyed before either is used.

use super::outline::{Entry, Item};
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::ott::{Companion, Translation, translate};
use crate::source::{Source, Span, read_file};
use std::path::{Path, PathBuf};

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

    pub fn translate(&self) -> Result<Translation, Diagnostics> {
        let mut errors = Diagnostics::default();
        let read =
            |path: &PathBuf| Ok(Span::whole(&Source::plain(&path.display().to_string(), &read_file(path)?)));
        let files: Vec<Span> = self.files.iter().filter_map(|path| errors.keep(read(path))).collect();
        errors.finish()?;
        translate(&files, &self.companion)
    }
}
