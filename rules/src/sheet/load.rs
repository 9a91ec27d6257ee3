//! Finds files, follows `extends` and applies variants.

use super::ott::{self, Survey, Translation, Translator};
use super::outline::{Entry, Item, outline};
use super::{FunctionText, LemmaText, Named, RuleText, Sheet, names};
use crate::Calculus;
use crate::diagnostic::{Diagnostic, Diagnostics};
use crate::source::{Source, Span, read_file};
use std::ops::Range;
use std::path::{Path, PathBuf};

/// How many files may stand in one chain of `extends`.
const MAX_CHAIN: usize = 100;
/// Each name is compared with all before it.
const MAX_DECLARATIONS: usize = 5000;
const DUPLICATE: &str = "duplicate ";

/// What a loader has to hand, besides the files on disk.
#[derive(Debug, Clone, Copy, Default)]
pub struct Library<'a> {
    /// The rule files that are known by name: `(name, text)`.
    pub files: &'a [(&'a str, &'a str)],
    /// The Ott front end, which is a crate that stands on this one.
    pub ott: Option<Translator>,
}

/// Where a rule file comes from.
#[derive(Debug, Clone, PartialEq)]
enum Origin {
    Builtin(usize),
    File(PathBuf),
    /// However many there are, they make one layer.
    Ott(Vec<PathBuf>),
    Text,
}

impl Library<'_> {
    /// Loads a built-in name or a path, followed by any `+variant`s.
    pub fn load(&self, spec: &str) -> Result<Sheet, Diagnostics> {
        let mut loader = Loader::new(*self);
        let (origin, variants) = loader.find(spec, Some(Path::new("")))?;
        let file = loader.read(&origin)?;
        loader.finish(origin, &file, &variants)
    }

    /// Loads rules from text. Paths in it are relative to the current directory.
    pub fn load_text(&self, name: &str, text: &str, variants: &[&str]) -> Result<Sheet, Diagnostics> {
        let variants: Vec<String> = variants.iter().map(|&name| name.to_owned()).collect();
        Loader::new(*self).finish(Origin::Text, &Span::whole(&Source::file(name, text)), &variants)
    }
}

impl Sheet {
    /// The sheet of some texts that extend nothing.
    pub fn of_texts(texts: &[Span]) -> Result<Sheet, Diagnostics> {
        let mut loader = Loader::new(Library::default());
        let entries: Vec<Entry> = texts.iter().flat_map(|text| outline(text, &mut loader.errors)).collect();
        loader.apply(&Origin::Text, None, &entries);
        loader.errors.finish().map(|()| loader.sheet)
    }
}

/// A file or variant that has been applied.
struct Layer {
    origin: Origin,
    variant: Option<String>,
    /// The layers whose declarations this one may replace.
    extended: Vec<Range<usize>>,
}

struct Loader<'a> {
    library: Library<'a>,
    sheet: Sheet,
    errors: Diagnostics,
    layers: Vec<Layer>,
    /// The files being read, outermost first.
    chain: Vec<(Origin, String)>,
    declarations: usize,
    survey: Survey,
    /// The Ott files as rules, once a first pass has found them all.
    translation: Option<Translation>,
}

impl<'a> Loader<'a> {
    fn new(library: Library<'a>) -> Self {
        let (sheet, errors, layers, chain, declarations, survey, translation) = Default::default();
        Loader { library, sheet, errors, layers, chain, declarations, survey, translation }
    }

    fn finish(mut self, origin: Origin, file: &Span, variants: &[String]) -> Result<Sheet, Diagnostics> {
        let stem = Path::new(&file.source.name).file_stem().unwrap_or_default();
        self.sheet.name = match &origin {
            Origin::Ott(files) => ott::title(files),
            _ => stem.to_string_lossy().into_owned(),
        };
        self.include(origin.clone(), file, variants);
        match self.translation.take() {
            None if !self.survey.files.is_empty() => {
                let translation = Some(self.survey.translate(self.library.ott)?);
                let mut again = Loader { translation, ..Loader::new(self.library) };
                again.sheet.files = [self.sheet.files, self.survey.files].concat();
                return again.finish(origin, file, variants);
            }
            Some(Translation { notes, gaps, missing_rules, .. }) => {
                (self.sheet.notes, self.sheet.gaps, self.sheet.missing_rules) = (notes, gaps, missing_rules)
            }
            None => {}
        }
        if file.code().trim().is_empty() && !matches!(origin, Origin::Ott(_)) {
            let error = Diagnostic::general(format!("{} holds no rules", file.source.name));
            self.errors.push(error.help("`counterlemma new FILE` writes a starter"));
        }
        // A second use of a name leaves the rest readable, so its mistakes can be told too.
        let only_duplicates = self.errors.0.iter().all(|error| error.message.starts_with(DUPLICATE));
        if only_duplicates && !self.errors.0.is_empty() && !self.errors.is_full() {
            let more = Calculus::from_sheet(self.sheet.clone()).err().unwrap_or_default();
            self.errors.0.extend(more.0);
        }
        self.errors.finish()?;
        for variant in variants {
            self.sheet.name = format!("{}+{variant}", self.sheet.name);
            self.sheet.variants.clear();
        }
        Ok(self.sheet)
    }

    /// Splits `spec` into a file and variants. A path may itself hold a `+`.
    fn find(&self, spec: &str, directory: Option<&Path>) -> Result<(Origin, Vec<String>), Diagnostic> {
        let mut cuts: Vec<usize> = spec.match_indices('+').map(|(at, _)| at).collect();
        cuts.push(spec.len());
        for &cut in cuts.iter().rev() {
            let name = &spec[..cut];
            let variants = || spec[cut..].split('+').skip(1).map(str::to_owned).collect();
            if let Some(files) = directory.and_then(|directory| ott::paths(name, directory)) {
                return Ok((Origin::Ott(files?), variants()));
            }
            let builtin = self.library.files.iter().position(|each| each.0 == name);
            let on_disk = || {
                let paths = [directory?.join(name), directory?.join(format!("{name}.rules"))];
                paths.into_iter().find(|path| path.exists() && !path.is_dir())
            };
            if let Some(origin) = builtin.map(Origin::Builtin).or_else(|| on_disk().map(Origin::File)) {
                return Ok((origin, variants()));
            }
        }
        let name = &spec[..cuts[0]];
        if directory.is_some_and(|directory| !name.is_empty() && directory.join(name).is_dir()) {
            return Err(Diagnostic::general(format!("`{name}` is a directory, not a rule file")));
        }
        let error = Diagnostic::general(format!("there is no file or built-in calculus `{name}`"));
        let near = crate::diagnostic::nearest(name, self.library.files.iter().map(|each| each.0));
        Err(error.help(match near {
            Some(near) => format!("did you mean `{near}`?"),
            None => "`counterlemma list` names the built-in ones".to_owned(),
        }))
    }

    fn read(&mut self, origin: &Origin) -> Result<Span, Diagnostic> {
        let source = match origin {
            Origin::Builtin(at) => {
                let (name, text) = self.library.files[*at];
                Source::file(&format!("{name}.rules"), text)
            }
            Origin::File(path) => {
                if !self.sheet.files.contains(path) {
                    self.sheet.files.push(path.clone());
                }
                Source::file(&path.display().to_string(), &read_file(path)?)
            }
            Origin::Ott(_) | Origin::Text => Source::file("", ""),
        };
        Ok(Span::whole(&source))
    }

    /// Applies a file once, then its variants. Returns the layers that this stands on.
    fn include(&mut self, origin: Origin, file: &Span, variants: &[String]) -> Vec<Range<usize>> {
        let mut texts = std::slice::from_ref(file);
        if let Origin::Ott(files) = &origin {
            self.survey.add_files(files);
            texts = self.translation.as_ref().map_or(&[], |translation| &translation.texts);
        }
        let entries: Vec<Entry> = texts.iter().flat_map(|text| outline(text, &mut self.errors)).collect();
        let start = self.layers.len();
        let mut extended = Vec::new();
        self.chain.push((origin.clone(), file.source.name.clone()));
        match self.layer_of(&origin, None) {
            Some(layer) => {
                extended = self.layers[layer].extended.clone();
                extended.push(layer..layer + 1);
            }
            None => extended.extend(self.apply(&origin, None, &entries)),
        }
        for name in variants {
            self.variant(&origin, &entries, name, None, 0);
        }
        self.chain.pop();
        extended.push(start..self.layers.len());
        extended
    }

    fn layer_of(&self, origin: &Origin, variant: Option<&str>) -> Option<usize> {
        self.layers.iter().position(|l| same_file(&l.origin, origin) && l.variant.as_deref() == variant)
    }

    fn variant(&mut self, origin: &Origin, file: &[Entry], name: &str, asked: Option<&Span>, depth: usize) {
        let variants: Vec<(&Span, &[Span], &[Entry])> = file
            .iter()
            .filter_map(|entry| match &entry.item {
                Item::Variant { name, bases, entries } => Some((name, &bases[..], &entries[..])),
                _ => None,
            })
            .collect();
        let Some(&(declared, bases, entries)) = variants.iter().find(|v| v.0.code() == name) else {
            let mut error = Diagnostic::general(format!("there is no variant `{name}`"));
            error.span = asked.cloned();
            return self.errors.push(error.suggest(name, variants.iter().map(|v| v.0.code())));
        };
        if depth > variants.len().min(MAX_CHAIN) {
            return self.errors.push(Diagnostic::at(declared, "this variant extends itself"));
        }
        if self.layer_of(origin, Some(name)).is_none() && self.errors.0.is_empty() {
            for base in bases {
                self.variant(origin, file, base.code(), Some(base), depth + 1);
            }
            self.apply(origin, Some(name), entries);
        }
    }

    fn extend(&mut self, from: &Origin, spec: &Span) -> Result<Vec<Range<usize>>, Diagnostic> {
        let directory = match from {
            Origin::Builtin(_) | Origin::Ott(_) => None,
            Origin::File(path) => path.parent(),
            Origin::Text => Some(Path::new("")),
        };
        let located = |mut error: Diagnostic| {
            error.span.get_or_insert_with(|| spec.clone());
            error
        };
        let (origin, variants) = self.find(&spec.code().replace('"', ""), directory).map_err(located)?;
        if let Some(at) = self.chain.iter().position(|(open, _)| same_file(open, &origin)) {
            let files: Vec<&str> = self.chain[at..].iter().map(|(_, name)| name.as_str()).collect();
            let message = format!("import cycle: {} extends {}", files.join(" extends "), files[0]);
            return Err(Diagnostic::at(spec, message).help("move what they share into a third file"));
        }
        if self.chain.len() >= MAX_CHAIN {
            return Err(Diagnostic::at(spec, format!("over the limit of {MAX_CHAIN} nested files")));
        }
        let file = self.read(&origin).map_err(located)?;
        Ok(self.include(origin, &file, &variants))
    }

    fn apply(&mut self, origin: &Origin, variant: Option<&str>, entries: &[Entry]) -> Vec<Range<usize>> {
        let mut extended = Vec::new();
        for entry in entries {
            if let Item::Extends(spec) = &entry.item {
                let layers = self.extend(origin, spec);
                extended.extend(self.errors.keep(layers).into_iter().flatten());
            }
        }
        let layer = self.layers.len();
        if variant.is_some() {
            extended.push(0..layer);
        }
        extended.sort_by_key(|range| (range.start, range.end));
        extended.dedup();
        let variant = variant.map(str::to_owned);
        self.layers.push(Layer { origin: origin.clone(), variant, extended: extended.clone() });
        // What refers to a declaration may stand above it.
        let (references, declarations): (Vec<&Entry>, Vec<&Entry>) = entries.iter().partition(|entry| {
            matches!(
                entry.item,
                Item::Expect { .. } | Item::Clause { .. } | Item::Judgment { form: None, .. }
            )
        });
        let (mut removed, mut missing) = (Vec::new(), Vec::new());
        for entry in declarations.into_iter().chain(references) {
            if matches!(&entry.item, Item::Expect { lemma, .. } if removed.contains(&lemma.code()) && !names(&self.sheet.lemmas).any(|own| own == lemma.code()))
            {
                continue;
            }
            self.declarations += 1;
            if self.declarations == MAX_DECLARATIONS + 1 {
                let message = format!("over the limit of {MAX_DECLARATIONS} rules and declarations");
                self.errors.0.insert(0, Diagnostic::at(&entry.text, message));
            }
            if self.declarations > MAX_DECLARATIONS {
                break;
            }
            self.survey.add(entry);
            // Nothing can be added to Ott files that are not translated yet.
            if self.survey.files.is_empty() || self.translation.is_some() {
                match (self.add(entry, layer), &entry.item) {
                    (Ok(()), Item::Remove(what)) => removed.push(what.code()),
                    (Err(_), Item::Remove(_)) => missing.push(entry),
                    (added, _) => drop(self.errors.keep(added)),
                }
            }
        }
        for entry in missing {
            let added = self.add(entry, layer);
            self.errors.keep(added);
        }
        extended
    }

    fn add(&mut self, entry: &Entry, layer: usize) -> Result<(), Diagnostic> {
        let top = self.chain.len() == 1;
        let sheet = &mut self.sheet;
        let place = Place { text: &entry.text, layer, extended: &self.layers[layer].extended };
        match entry.item.clone() {
            Item::Title { name, fragment } if top => {
                (sheet.name, sheet.fragment) = (name.code().to_owned(), fragment);
                sheet.title = Some(entry.text.clone());
            }
            Item::Variant { name, .. } if top => place.put(&mut sheet.variants, "variant", name, ())?,
            Item::Title { .. } | Item::Variant { .. } | Item::Extends(_) => {}
            Item::Syntax(span) => sheet.declare(&span)?,
            Item::Judgment { name, form: Some(form) } => {
                place.put(&mut sheet.judgments, "judgment", name, form)?;
            }
            Item::Judgment { name, form: None } => {
                if !names(&sheet.judgments).any(|known| known == name.code()) {
                    let message = format!("judgment `{}` has no form yet", name.code());
                    return Err(Diagnostic::at(&name, message)
                        .help("write it as `judgment typing:  G |- t : T   gives T`"));
                }
            }
            Item::Function { name, form, clauses } => {
                let text = FunctionText { form, clauses: (1..).zip(clauses).collect(), is_changed: false };
                place.put(&mut sheet.functions, "function", name, text)?;
            }
            Item::Clause { name, clause } => sheet.change_clause(&name, Some(clause))?,
            Item::Rule { rule, judgment } => {
                let old = sheet.rules.iter().find(|old| old.name.code() == rule.name.code());
                let judgment = judgment.or_else(|| old?.value.judgment.clone());
                place.put(&mut sheet.rules, "rule", rule.name.clone(), RuleText { rule, judgment })?;
            }
            Item::Lemma(lemma) => {
                let (name, value) = (lemma.name.clone(), LemmaText { lemma, expect_refuted: false });
                place.put(&mut sheet.lemmas, "lemma", name, value)?;
            }
            Item::Example(span) => sheet.examples.push(span),
            Item::Operation { name, body } => place.put(&mut sheet.operations, "operation", name, body)?,
            Item::Notation { name, body } => place.put(&mut sheet.notations, "notation", name, body)?,
            Item::Remove(what) => sheet.remove(&what)?,
            Item::Expect { lemma, refuted } => sheet.expect(&lemma, refuted)?,
        }
        Ok(())
    }
}

fn same_file(a: &Origin, b: &Origin) -> bool {
    match (a, b) {
        (Origin::File(a), Origin::File(b)) => {
            a == b || a.canonicalize().is_ok_and(|a| b.canonicalize().is_ok_and(|b| a == b))
        }
        (Origin::Ott(_), Origin::Ott(_)) => true,
        _ => a == b,
    }
}

/// Where a declaration stands.
struct Place<'a> {
    text: &'a Span,
    layer: usize,
    extended: &'a [Range<usize>],
}

impl Place<'_> {
    /// Adds a declaration, or replaces one of a layer that this one extends.
    fn put<T>(&self, list: &mut Vec<Named<T>>, kind: &str, name: Span, value: T) -> Result<(), Diagnostic> {
        let new = Named { name, text: self.text.clone(), value, layer: self.layer };
        match list.iter_mut().find(|old| old.name.code() == new.name.code()) {
            None => list.push(new),
            Some(old) if self.extended.iter().any(|range| range.contains(&old.layer)) => *old = new,
            // Two fragments may each state what both need.
            Some(old) if old.layer != new.layer && old.text.one_line() == new.text.one_line() => {}
            Some(old) => {
                let message = format!("{DUPLICATE}{kind} name `{}`", new.name.code());
                return Err(Diagnostic::at(&new.name, message)
                    .help(format!("the first is at {}; rename one of them", old.name.place())));
            }
        }
        Ok(())
    }
}
