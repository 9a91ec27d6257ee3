//! A calculus as text: its files joined and its variants applied, with nothing yet parsed by its
//! own grammar.

pub mod declaration;
mod load;
mod ott;
mod outline;
mod show;

pub use load::Library;
pub use ott::{Companion, Translation, Translator};
pub use outline::{COINDUCTIVE, Entry, Inference, Item, RULES_FORMAT, outline};

use crate::diagnostic::Diagnostic;
use crate::source::Span;
use declaration::{Body, Declaration};
use std::path::PathBuf;

/// A named declaration and its text.
#[derive(Debug, Clone)]
pub struct Named<T> {
    pub name: Span,
    pub text: Span,
    pub value: T,
    /// The file or variant that declared it.
    layer: usize,
}

#[derive(Debug, Clone)]
pub struct FunctionText {
    pub form: Span,
    /// Each keeps its number when another is removed.
    pub clauses: Vec<(usize, Span)>,
    /// Whether a later file or variant changed a clause, so that its text is out of date.
    pub is_changed: bool,
}

#[derive(Debug, Clone)]
pub struct RuleText {
    pub rule: Inference,
    /// The block that it stood in. Its conclusion, not this, says what it defines.
    pub judgment: Option<String>,
}

#[derive(Debug, Clone)]
pub struct LemmaText {
    pub lemma: Inference,
    pub expect_refuted: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Sheet {
    /// The name with the applied variants, as in `name+variant`.
    pub name: String,
    /// A fragment is only there to be extended.
    pub fragment: bool,
    pub title: Option<Span>,
    pub syntax: Vec<Declaration>,
    pub judgments: Vec<Named<Span>>,
    pub functions: Vec<Named<FunctionText>>,
    pub rules: Vec<Named<RuleText>>,
    pub lemmas: Vec<Named<LemmaText>>,
    pub examples: Vec<Span>,
    /// Each `@Name` that was removed. The rules that use it can be told only once they are read.
    pub removed: Vec<Span>,
    pub operations: Vec<Named<Span>>,
    pub notations: Vec<Named<Span>>,
    /// The variants that the top file offers; none once one is applied.
    pub variants: Vec<Named<()>>,
    /// The files on disk that were read.
    pub files: Vec<PathBuf>,
    /// What a front end had to assume.
    pub notes: Vec<Diagnostic>,
    /// The judgments and functions that a front end declared but could not define, by name.
    pub gaps: Vec<(String, Diagnostic)>,
    /// Those of which it had to leave a rule out, and why.
    pub missing_rules: Vec<(String, Diagnostic)>,
}

fn take_out<T>(list: &mut Vec<Named<T>>, name: &str) -> bool {
    let before = list.len();
    list.retain(|each| each.name.code() != name);
    list.len() < before
}

fn names<T>(list: &[Named<T>]) -> impl Iterator<Item = &str> {
    list.iter().map(|each| each.name.code())
}

impl Sheet {
    /// The comment above the title, which says what the calculus is.
    pub fn summary(&self) -> String {
        self.title.as_ref().map_or_else(String::new, summary_above)
    }

    /// Each variant's name and the comment above it.
    pub fn variant_summaries(&self) -> Vec<(String, String)> {
        self.variants.iter().map(|v| (v.name.code().to_owned(), summary_above(&v.text))).collect()
    }

    fn declare(&mut self, span: &Span) -> Result<(), Diagnostic> {
        let new = Declaration::read(span)?;
        match self.syntax.iter_mut().find(|old| old.shares_root(&new)) {
            Some(old) => old.merge(new),
            None => {
                self.syntax.push(new);
                Ok(())
            }
        }
    }

    fn remove(&mut self, what: &Span) -> Result<(), Diagnostic> {
        let name = what.code();
        if name.contains("::=") {
            return self.remove_productions(&Declaration::read(what)?);
        }
        let mut found = take_out(&mut self.rules, name)
            || take_out(&mut self.lemmas, name)
            || take_out(&mut self.functions, name)
            || take_out(&mut self.operations, name);
        if name == "examples" && !found {
            self.examples.clear();
            found = true;
        }
        if found {
            return Ok(());
        }
        if name.starts_with('@') {
            self.removed.push(what.clone());
            return Ok(());
        }
        if outline::clause_name(name).is_some_and(|own| names(&self.functions).any(|known| known == own.0)) {
            return self.change_clause(what, None);
        }
        let known = names(&self.rules).chain(names(&self.lemmas)).chain(names(&self.functions));
        Err(Diagnostic::at(what, format!("there is no rule, lemma or function `{name}` to remove"))
            .suggest(name, known))
    }

    /// Replaces or removes a clause such as `shift.1`.
    fn change_clause(&mut self, name: &Span, new: Option<Span>) -> Result<(), Diagnostic> {
        let (function, number) = outline::clause_name(name.code()).unwrap_or_default();
        let Some(at) = names(&self.functions).position(|known| known == function) else {
            let error = Diagnostic::at(name, format!("there is no function `{function}`"));
            return Err(error.suggest(function, names(&self.functions)));
        };
        let text = &mut self.functions[at].value;
        let Some(at) = text.clauses.iter().position(|clause| clause.0 == number) else {
            let known: Vec<String> = text.clauses.iter().map(|own| format!("{function}.{}", own.0)).collect();
            return Err(Diagnostic::at(name, format!("there is no clause `{}`", name.code()))
                .help(format!("choose from: {}", known.join(", "))));
        };
        text.clauses.splice(at..=at, new.map(|clause| (number, clause)));
        text.is_changed = true;
        Ok(())
    }

    fn remove_productions(&mut self, gone: &Declaration) -> Result<(), Diagnostic> {
        let owner = self.syntax.iter_mut().find(|old| old.shares_root(gone));
        let Some(Declaration { body: Body::Productions { alternatives, .. }, .. }) = owner else {
            return Err(Diagnostic::at(&gone.roots[0], "there is no such sort to remove from"));
        };
        for each in gone.alternatives() {
            let Some(at) = alternatives.iter().position(|old| old.is_restated_by(each)) else {
                let shapes = alternatives.iter().map(|old| old.shape.code());
                return Err(Diagnostic::at(&each.shape, "there is no such production to remove")
                    .suggest(each.shape.code(), shapes));
            };
            alternatives.remove(at);
        }
        Ok(())
    }

    fn expect(&mut self, lemma: &Span, refuted: bool) -> Result<(), Diagnostic> {
        let name = lemma.code();
        match self.lemmas.iter_mut().find(|each| each.name.code() == name) {
            Some(found) => found.value.expect_refuted = refuted,
            None => {
                let error = Diagnostic::at(lemma, format!("there is no lemma `{name}`"));
                return Err(error.suggest(name, names(&self.lemmas)));
            }
        }
        Ok(())
    }
}

/// The comment lines directly above `span`, without their indentation.
fn comment_above(span: &Span) -> Vec<&str> {
    let above = span.source.text[..span.line_start()].lines().rev().map(str::trim);
    let mut lines: Vec<&str> = above.take_while(|line| line.starts_with('#')).collect();
    lines.reverse();
    lines
}

/// The first sentence of the comment above `span`.
fn summary_above(span: &Span) -> String {
    let lines: Vec<&str> = comment_above(span).iter().map(|l| l.trim_start_matches('#').trim()).collect();
    let text = lines.join(" ");
    text.split(". ").next().unwrap_or("").trim_end_matches('.').to_owned()
}
