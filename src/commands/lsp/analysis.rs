//! Reads a document as it stands in the editor, with each of its variants.

use super::document::Draft;
use counterlemma::builtins::LIBRARY;
use counterlemma_ott as ott;
use counterlemma_rules::sheet::{Companion, Item, Named, Sheet, outline};
use counterlemma_rules::source::{Source, Span, read_file, read_unsaved};
use counterlemma_rules::{Calculus, Diagnostic, Diagnostics};
use std::path::{Path, PathBuf};

/// How many of the files beside a document are searched for one that extends it.
const MOST_NEIGHBOURS: usize = 200;
const MOST_VARIANTS: usize = 50;

#[derive(Default)]
pub struct Analysis {
    /// The file to load and test: the document, or one that completes it.
    pub root: Option<PathBuf>,
    pub files: Vec<PathBuf>,
    pub mistakes: Vec<Diagnostic>,
    /// What the Ott front end had to assume.
    pub notes: Vec<Diagnostic>,
    /// The calculus, and then its variants. They may be of an earlier text, if `is_broken`.
    pub versions: Vec<Version>,
    pub is_broken: bool,
}

pub struct Version {
    pub variant: Option<Named<()>>,
    pub calculus: Calculus,
    pub rules_hash: String,
}

impl Version {
    pub fn variant_name(&self) -> Option<&str> {
        self.variant.as_ref().map(|own| own.name.code())
    }
}

/// `open` are all the documents, whose texts stand in for their files.
pub fn analyse(draft: &Draft, open: &[Draft]) -> Analysis {
    let unsaved = |own: &Draft| Some((own.path.as_ref()?.canonicalize().ok()?, own.text.typed.clone()));
    read_unsaved(open.iter().filter_map(unsaved).collect());
    let is_fragment =
        draft.entries().iter().any(|entry| matches!(entry.item, Item::Title { fragment: true, .. }));
    let own = draft.path.clone().filter(|path| path.is_file());
    let completer =
        own.as_ref().filter(|_| draft.is_ott || is_fragment).and_then(|path| completer(draft, path));
    let is_partial = is_fragment && completer.is_none();
    let mut analysis = Analysis { root: completer.or(own), ..Analysis::default() };
    analysis.add(draft, None);
    analysis.is_broken = analysis.versions.is_empty();
    let variants = analysis.versions.first().map(|base| base.calculus.sheet.variants.clone());
    for variant in variants.into_iter().flatten().take(MOST_VARIANTS) {
        analysis.add(draft, Some(variant));
    }
    if is_partial {
        // It may lean on what the file that extends it declares.
        analysis.mistakes.retain(|own| !own.message.ends_with("has no finite term"));
        analysis.mistakes = analysis.mistakes.into_iter().map(Diagnostic::into_warning).collect();
    }
    analysis
}

impl Analysis {
    fn add(&mut self, draft: &Draft, variant: Option<Named<()>>) {
        let found = match self.load(draft, variant.as_ref().map(|own| own.name.code())) {
            Ok(calculus) => {
                let mut found = calculus.warnings();
                found.extend(ott::require_meanings(&calculus).err().unwrap_or_default().0);
                found.extend(calculus.sheet.missing_rules.iter().map(|own| own.1.clone().into_warning()));
                if variant.is_none() {
                    let gaps = ott::open_gaps(&calculus).map(|(_, gap)| gap);
                    self.notes = calculus.sheet.notes.iter().chain(gaps).cloned().collect();
                }
                self.versions.push(Version {
                    variant: variant.clone(),
                    rules_hash: calculus.fingerprint(),
                    calculus,
                });
                found
            }
            Err(errors) => errors.0,
        };
        let key = |own: &Diagnostic| own.span.as_ref().map(|span| (span.place(), span.column()));
        for mut mistake in found {
            if self
                .mistakes
                .iter()
                .all(|old| key(old) != key(&mistake) || !old.message.starts_with(&mistake.message))
            {
                mistake
                    .message
                    .extend(variant.as_ref().map(|own| format!(" (in the variant {})", own.name.code())));
                self.mistakes.push(mistake);
            }
        }
        let mistakes = &self.mistakes;
        self.notes.retain(|note| mistakes.iter().all(|own| own.message != note.message));
    }

    fn load(&mut self, draft: &Draft, variant: Option<&str>) -> Result<Calculus, Diagnostics> {
        let sheet = match &self.root {
            Some(root) => LIBRARY.load(&spec(root, variant))?,
            None if draft.is_ott => {
                Sheet::of_texts(&ott::translate(&[draft.whole()], &Companion::default())?.texts)?
            }
            None => LIBRARY.load_text(&draft.name(), &draft.text.typed, variant.as_slice())?,
        };
        self.files.extend(sheet.files.iter().cloned());
        Calculus::from_sheet(sheet)
    }
}

pub fn spec(root: &Path, variant: Option<&str>) -> String {
    format!("{}{}", root.display(), variant.map_or_else(String::new, |name| format!("+{name}")))
}

/// A rule file in the same folder, or the one above, that extends this one and is no fragment.
fn completer(draft: &Draft, path: &Path) -> Option<PathBuf> {
    let folders = path.ancestors().skip(1).take(2).filter_map(|folder| folder.read_dir().ok());
    let mut files: Vec<PathBuf> = folders.flatten().flatten().map(|entry| entry.path()).collect();
    files.retain(|file| file.extension().is_some_and(|own| own == "rules") && file.is_file());
    files.sort_by_cached_key(|file| {
        (*file != path.with_extension("rules"), file.parent() != path.parent(), file.clone())
    });
    files.into_iter().take(MOST_NEIGHBOURS).find(|file| {
        let text = Span::whole(&Source::file("", &read_file(file).unwrap_or_default()));
        let items = Vec::from_iter(outline(&text, &mut Diagnostics::default()).into_iter().map(|entry| entry.item));
        let names_it = |item: &Item| matches!(item, Item::Extends(name) if extended(name, file.parent()).is_some_and(|own| draft.is_file(own.as_ref())));
        items.iter().any(names_it) && !items.iter().any(|item| matches!(item, Item::Title { fragment: true, .. }))
    })
}

/// The file that a name after `extends` stands for, as its spans would call it.
pub fn extended(name: &Span, folder: Option<&Path>) -> Option<String> {
    let spec = name.code().replace('"', "");
    let mut stems = spec.match_indices('+').map(|(at, _)| &spec[..at]).chain([&*spec]).rev();
    stems.find_map(|stem| {
        let file = format!("{stem}.rules");
        if LIBRARY.files.iter().any(|own| own.0 == stem) {
            return Some(file);
        }
        let found = [folder?.join(stem), folder?.join(file)].into_iter().find(|path| path.is_file());
        found.map(|path| path.display().to_string())
    })
}
