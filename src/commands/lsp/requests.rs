//! What the editor is shown of one document, and the answers to what it asks.

use super::analysis::extended;
use super::document::Document;
use super::fixes::{Fix, fixes};
use super::lookup::symbol_at;
use super::places::{Places, uri_of};
use super::testing::Run;
use super::verdicts::{self, Kind, Mark};
use counterlemma_reports::formats::text::{clip, visible};
use counterlemma_rules::diagnostic::Severity;
use counterlemma_rules::sheet::Item;
use counterlemma_rules::source::Span;
use lsp_types::{
    CodeAction, CodeActionKind, CodeLens, Command, Diagnostic, DiagnosticRelatedInformation,
    DiagnosticSeverity, DiagnosticTag, Hover, HoverContents, Location, MarkupContent, MarkupKind, Position,
    Range, TextEdit, WorkspaceEdit,
};
use std::collections::HashMap;
use std::path::Path;

const MAX_MESSAGE: usize = 8_000;

pub struct View<'a> {
    pub document: &'a Document,
    pub run: Option<&'a Run>,
    pub open: &'a [Document],
    pub places: &'a Places,
}

impl View<'_> {
    fn locate(&self, span: &Span) -> Option<Location> {
        match self.open.iter().find(|own| own.draft.has(span)) {
            Some(Document { draft, .. }) => Some(Location::new(draft.uri.clone(), draft.text.range(span)?)),
            None => self.places.locate(span),
        }
    }

    /// A mistake in another file is shown too, since it keeps this one from loading.
    fn mistake(&self, found: &counterlemma_rules::Diagnostic, severity: DiagnosticSeverity) -> Mark {
        let help = found.help.as_ref().map_or_else(String::new, |help| format!("\nhelp: {help}"));
        let mut mark =
            Mark::new(found.span.as_ref(), severity, Kind::Mistake, format!("{}{help}", found.message));
        if let Some(elsewhere) = mark.span.take_if(|span| !self.document.draft.has(span)) {
            mark.message = format!("{}: {}", elsewhere.place(), mark.message);
            mark.related.push((elsewhere, found.message.clone()));
        }
        mark
    }

    fn verdicts(&self) -> Vec<Mark> {
        let Document { draft, analysis, .. } = self.document;
        let stages = self.run.iter().flat_map(|run| &run.stages);
        let marks = stages.filter_map(|stage| {
            let version =
                analysis.versions.iter().find(|own| own.variant_name() == stage.variant.as_deref())?;
            Some(verdicts::marks(stage, version, analysis.is_broken, &|span| draft.has(span)))
        });
        marks.flatten().collect()
    }

    fn range(&self, mark: &Mark) -> Option<Range> {
        let draft = &self.document.draft;
        mark.span.as_ref().map_or_else(|| Some(draft.anchor()), |span| draft.range(span))
    }

    fn diagnostic(&self, mark: &Mark) -> Option<Diagnostic> {
        let related = |(span, message): &(Span, String)| {
            Some(DiagnosticRelatedInformation { location: self.locate(span)?, message: visible(message) })
        };
        Some(Diagnostic {
            range: self.range(mark)?,
            severity: Some(mark.severity),
            source: Some("counterlemma".to_owned()),
            message: visible(&clip(&mark.message, MAX_MESSAGE)),
            related_information: Some(mark.related.iter().filter_map(related).collect()),
            tags: (mark.kind == Kind::Unused).then(|| vec![DiagnosticTag::UNNECESSARY]),
            ..Diagnostic::default()
        })
    }

    pub fn diagnostics(&self) -> Vec<Diagnostic> {
        let Document { draft, analysis, .. } = self.document;
        let is_here =
            |own: &&counterlemma_rules::Diagnostic| own.span.as_ref().is_none_or(|span| draft.has(span));
        let mistakes = analysis.mistakes.iter().filter(|own| own.severity == Severity::Error || is_here(own));
        let mistakes = mistakes.map(|own| self.mistake(own, severity(own)));
        let notes =
            analysis.notes.iter().filter(is_here).map(|own| self.mistake(own, DiagnosticSeverity::HINT));
        mistakes.chain(self.verdicts()).chain(notes).filter_map(|mark| self.diagnostic(&mark)).collect()
    }

    /// Some editors all but hide a hint, so each verdict stands above its lemma too.
    pub fn lenses(&self) -> Vec<CodeLens> {
        let lens = |range: Range, title: &str| CodeLens {
            range: Range::new(range.start, range.start),
            command: Some(Command::new(visible(&clip(title, 160)), String::new(), None)),
            data: None,
        };
        let verdicts =
            self.verdicts().into_iter().filter(|mark| matches!(mark.kind, Kind::Verdict | Kind::Surprise(_)));
        let verdicts =
            verdicts.filter_map(|mark| Some(lens(self.range(&mark)?, mark.message.lines().next()?)));
        let next = self.run.and_then(|run| run.waiting.first());
        let title = |variant: &Option<String>| {
            variant.as_ref().map_or("testing…".to_owned(), |name| format!("testing +{name}…"))
        };
        verdicts.chain(next.map(|variant| lens(self.document.draft.anchor(), &title(variant)))).collect()
    }

    pub fn hover(&self, position: Position) -> Option<Hover> {
        let value = symbol_at(self.document, self.document.draft.text.offset(position))?.description;
        Some(Hover {
            contents: HoverContents::Markup(MarkupContent { kind: MarkupKind::Markdown, value }),
            range: None,
        })
    }

    pub fn definition(&self, position: Position) -> Option<Location> {
        let draft = &self.document.draft;
        let offset = draft.text.offset(position);
        for entry in draft.entries() {
            if let Item::Extends(name) = entry.item
                && (name.start..=name.end).contains(&offset)
            {
                let file =
                    self.places.file(&extended(&name, draft.path.as_deref().and_then(Path::parent))?)?;
                return Some(Location::new(uri_of(&file)?, Range::default()));
            }
        }
        self.locate(&symbol_at(self.document, offset)?.declaration)
    }

    /// For the marks on the lines of `asked`.
    pub fn actions(&self, asked: Range) -> Vec<CodeAction> {
        let Document { draft, analysis, .. } = self.document;
        let calculus = analysis.versions.first().filter(|_| !analysis.is_broken).map(|base| &base.calculus);
        let mistakes =
            analysis.mistakes.iter().map(|own| (self.mistake(own, severity(own)), fixes(own, calculus)));
        let surprises = self.verdicts().into_iter().filter(|_| !draft.is_ott).filter_map(|mark| {
            let Kind::Surprise(lemma) = &mark.kind else { return None };
            let (whole, line) = (draft.whole(), format!("expect refuted {lemma}"));
            let (title, replaced) = (format!("Add `{line}`"), whole.slice(whole.end, whole.end));
            Some((mark.clone(), vec![Fix { title, replaced, text: format!("\n{line}\n") }]))
        });
        let is_asked = |own: &Diagnostic| {
            own.range.start.line <= asked.end.line && asked.start.line <= own.range.end.line
        };
        let mut actions = Vec::new();
        for (mark, fixes) in mistakes.chain(surprises) {
            let Some(diagnostic) = self.diagnostic(&mark).filter(is_asked) else { continue };
            let is_current = |fix: &Fix| fix.replaced.source.text == draft.text.normal;
            actions.extend(fixes.into_iter().filter(is_current).filter_map(
                |Fix { title, replaced, text }| {
                    let edit = TextEdit::new(draft.range(&replaced)?, text);
                    Some(CodeAction {
                        title,
                        kind: Some(CodeActionKind::QUICKFIX),
                        diagnostics: Some(vec![diagnostic.clone()]),
                        edit: Some(WorkspaceEdit::new(HashMap::from([(draft.uri.clone(), vec![edit])]))),
                        ..CodeAction::default()
                    })
                },
            ));
        }
        actions
    }
}

fn severity(mistake: &counterlemma_rules::Diagnostic) -> DiagnosticSeverity {
    if mistake.severity == Severity::Error { DiagnosticSeverity::ERROR } else { DiagnosticSeverity::WARNING }
}
