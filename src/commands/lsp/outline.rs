//! The declarations of a document, as a tree.

use super::document::{Document, Draft};
use counterlemma_reports::formats::text::clip;
use counterlemma_rules::Calculus;
use counterlemma_rules::sheet::declaration::Declaration;
use counterlemma_rules::sheet::{Entry, Item};
use counterlemma_rules::source::Span;
use lsp_types::{DocumentSymbol, Range, SymbolKind};

pub fn outline(Document { draft, analysis, .. }: &Document) -> Vec<DocumentSymbol> {
    match analysis.versions.first() {
        Some(base) if draft.is_ott => of_translation(draft, &base.calculus),
        _ => of_entries(draft, &draft.entries()),
    }
}

#[expect(deprecated, reason = "the protocol's type has no constructor, and a field that is retired")]
fn symbol(
    draft: &Draft,
    kind: SymbolKind,
    name: &Span,
    whole: &Span,
    detail: &str,
) -> Option<DocumentSymbol> {
    let selection_range = draft.range(name).filter(|_| !name.one_line().is_empty())?;
    Some(DocumentSymbol {
        name: clip(&name.one_line(), 80),
        detail: Some(clip(detail, 80)),
        kind,
        range: union(draft.range(whole).unwrap_or(selection_range), selection_range),
        selection_range,
        children: None,
        tags: None,
        deprecated: None,
    })
}

fn union(a: Range, b: Range) -> Range {
    Range::new(a.start.min(b.start), a.end.max(b.end))
}

fn adopt(parent: &mut DocumentSymbol, child: DocumentSymbol) {
    parent.range = union(parent.range, child.range);
    parent.children.get_or_insert_default().push(child);
}

fn of_entries(draft: &Draft, entries: &[Entry]) -> Vec<DocumentSymbol> {
    let mut all: Vec<DocumentSymbol> = Vec::new();
    for Entry { item, text } in entries {
        let new = |kind, name: &Span, detail: &str| symbol(draft, kind, name, text, detail);
        let found = match item {
            Item::Syntax(span) => {
                Declaration::read(span).ok().and_then(|own| new(SymbolKind::ENUM, &own.roots[0], "syntax"))
            }
            Item::Judgment { name, form } => {
                new(SymbolKind::INTERFACE, name, &form.as_ref().map_or_else(String::new, Span::one_line))
            }
            Item::Function { name, form, .. } => new(SymbolKind::FUNCTION, name, &form.one_line()),
            Item::Clause { name, .. } => new(SymbolKind::FUNCTION, name, "clause"),
            Item::Rule { rule, .. } => new(SymbolKind::METHOD, &rule.name, &rule.conclusion.one_line()),
            Item::Lemma(lemma) => new(SymbolKind::PROPERTY, &lemma.name, "lemma"),
            Item::Operation { name, .. } => new(SymbolKind::OPERATOR, name, "operation"),
            Item::Notation { name, .. } => new(SymbolKind::STRING, name, "notation"),
            Item::Variant { name, entries, .. } => {
                new(SymbolKind::MODULE, name, "variant").map(|mut variant| {
                    of_entries(draft, entries).into_iter().for_each(|child| adopt(&mut variant, child));
                    variant
                })
            }
            _ => None,
        };
        match (found, item, all.last_mut()) {
            (Some(rule), Item::Rule { judgment: Some(name), .. }, Some(last)) if last.name == *name => {
                adopt(last, rule)
            }
            (found, ..) => all.extend(found),
        }
    }
    all
}

/// An Ott file has no outline of its own, but each line of its translation knows where it is from.
fn of_translation(draft: &Draft, calculus: &Calculus) -> Vec<DocumentSymbol> {
    let new = |kind, name: &Span, detail: &str| symbol(draft, kind, name, name, detail);
    let sorts = calculus.sheet.syntax.iter().filter_map(|own| new(SymbolKind::ENUM, &own.roots[0], "syntax"));
    let mut all: Vec<DocumentSymbol> = sorts.collect();
    for (id, judgment) in calculus.judgments.iter().enumerate() {
        let rules = calculus.rules.iter().filter(|rule| rule.judgment == id && !judgment.is_function);
        let rules =
            rules.filter_map(|rule| new(SymbolKind::METHOD, &rule.span, &rule.conclusion.span.one_line()));
        match new(SymbolKind::INTERFACE, &judgment.span, "judgment") {
            Some(mut parent) => {
                rules.for_each(|rule| adopt(&mut parent, rule));
                all.push(parent);
            }
            None => all.extend(rules),
        }
    }
    all.sort_by_key(|own| own.range.start);
    all
}
