//! What stands under the cursor: where it is declared, and what to say of it.

use super::document::{Document, Draft};
use super::text::follow;
use counterlemma_reports::formats::text::{clip, dedent};
use counterlemma_reports::table::counted;
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{ConId, Piece, Refinement, Role};
use counterlemma_rules::program::has;
use counterlemma_rules::sheet::Named;
use counterlemma_rules::sheet::declaration::{Body, root_text};
use counterlemma_rules::source::Span;
use counterlemma_rules::token::tokenise_text;
use counterlemma_rules::{Calculus, Term};

const MAX_CODE: usize = 2_000;

pub struct Symbol {
    pub declaration: Span,
    /// Markdown.
    pub description: String,
}

impl Symbol {
    fn new(declaration: &Span, summary: &str, code: &str) -> Option<Symbol> {
        let description = format!("{summary}\n\n````counterlemma\n{}\n````", clip(code, MAX_CODE));
        Some(Symbol { declaration: declaration.clone(), description })
    }
}

/// `offset` is in the document's normalised text.
pub fn symbol_at(Document { draft, analysis, .. }: &Document, offset: usize) -> Option<Symbol> {
    let line = draft.whole().lines().into_iter().find(|line| line.end >= offset)?;
    let column = offset - line.start;
    let tokens = tokenise_text(line.code());
    let token = tokens.iter().rfind(|own| own.start <= column && column <= own.end)?;
    let word = line.words().into_iter().find(|own| own.start <= offset && offset <= own.end)?;
    let name = word.code().trim_matches([':', '(', ')', '[', ']']);
    let calculi = || analysis.versions.iter().map(|version| &version.calculus);
    let in_formula = calculi().find_map(|own| in_formula(own, draft, line.start + token.start, &token.text));
    in_formula.or_else(|| {
        calculi().find_map(|own| {
            let production = || {
                (0..own.grammar.constructors.len()).find(|&id| {
                    let con = &own.grammar.constructors[id];
                    spells(&con.pieces, &token.text) || name.strip_prefix('@') == Some(&con.name)
                })
            };
            named(own, name)
                .or_else(|| metavariable(own, &token.text))
                .or_else(|| self::production(own, production()?))
        })
    })
}

fn spells(pieces: &[Piece], token: &str) -> bool {
    pieces.iter().filter_map(Piece::ascii).any(|own| tokenise_text(own).iter().any(|part| part.is(token)))
}

fn in_formula(calculus: &Calculus, draft: &Draft, offset: usize, token: &str) -> Option<Symbol> {
    let rules = calculus.rules.iter().flat_map(|rule| rule.premises.iter().chain([&rule.conclusion]));
    let lemmas = calculus.lemmas.iter().flat_map(|lemma| lemma.premises.iter().chain([&lemma.conclusion]));
    let operations = calculus.operations.iter().flat_map(|operation| &operation.premises);
    let formulas: Vec<&Expr> = rules
        .chain(lemmas)
        .chain(operations)
        .chain(&calculus.examples)
        .filter(|own| draft.has(&own.span))
        .collect();
    let offset = follow(&draft.text.normal, &formulas.first()?.span.origin().source.text, offset)?;
    let covers = |part: &&Expr| (part.span.origin().start..part.span.origin().end).contains(&offset);
    let parts: Vec<&Expr> = formulas.into_iter().flat_map(Expr::walk).filter(covers).collect();
    // The line may have changed since it was read, and all of a translated line has one origin.
    // So a part counts only if it has the very token.
    parts.into_iter().rev().find_map(|part| match &part.form {
        Form::Meta(_) => metavariable(calculus, token)
            .filter(|_| !part.span.source.is_translation() || part.span.code() == token),
        Form::Node(id) if spells(&calculus.grammar.constructors[*id].pieces, token) => {
            production(calculus, *id)
        }
        Form::Judgment(id) | Form::Steps(id) | Form::Apply(id)
            if spells(&calculus.judgments[*id].pieces, token) =>
        {
            judgment(calculus, *id)
        }
        _ => None,
    })
}

fn metavariable(calculus: &Calculus, word: &str) -> Option<Symbol> {
    let meta = calculus.grammar.meta(word)?;
    let sort = &calculus.grammar.sorts[meta.sort].name;
    let summary = match meta.refinement {
        Refinement::All => format!("`{word}` is a metavariable of sort `{sort}`."),
        Refinement::Class(_) => {
            format!("`{word}` is a metavariable of `{}`, a subsort of `{sort}`.", meta.root)
        }
        Refinement::Context(_) => {
            format!("`{word}` is an evaluation context: a term of sort `{sort}` with a hole.")
        }
    };
    calculus.sheet.syntax.iter().find_map(|declaration| {
        let root = declaration.roots.iter().find(|root| root_text(root) == meta.root)?;
        let roots = Vec::from_iter(declaration.roots.iter().map(Span::code)).join(", ");
        let shapes = Vec::from_iter(declaration.alternatives().iter().map(|own| own.shape.one_line()));
        let body = match &declaration.body {
            Body::Builtin(kind) => format!(": {}", kind.one_line()),
            Body::Productions { .. } => format!("::= {}", shapes.join("\n  | ")),
        };
        Symbol::new(root, &summary, &format!("{roots} {body}"))
    })
}

fn production(calculus: &Calculus, id: ConId) -> Option<Symbol> {
    let con = Some(&calculus.grammar.constructors[id]).filter(|con| con.role != Role::Builtin)?;
    let summary =
        format!("The production `@{}` of sort `{}`.", con.name, calculus.grammar.sorts[con.sort].name);
    Symbol::new(con.span.as_ref()?, &summary, &con.span.as_ref()?.one_line())
}

fn judgment(calculus: &Calculus, id: usize) -> Option<Symbol> {
    let judgment = &calculus.judgments[id];
    let side = |is_input: bool| {
        let slots = judgment.slots.iter().enumerate().filter(|(at, _)| has(judgment.inputs, *at) == is_input);
        let names = Vec::from_iter(slots.map(|(_, slot)| format!("`{}`", slot.name)));
        if names.is_empty() { "none".to_owned() } else { names.join(", ") }
    };
    let (kind, part) = if judgment.is_function { ("function", "clause") } else { ("judgment", "rule") };
    let rules = counted(calculus.rules.iter().filter(|rule| rule.judgment == id).count() as u64, part);
    let summary = format!(
        "The {kind} `{}`, with {rules}. Inputs: {}. Outputs: {}.",
        judgment.name,
        side(true),
        side(false)
    );
    let slots = Vec::from_iter(judgment.slots.iter().map(|slot| Term::text(&slot.name)));
    let mut printer = calculus.printer();
    printer.ascii = false;
    Symbol::new(&judgment.span, &summary, &printer.judgment(judgment, &slots, false))
}

/// A rule, lemma, variant or judgment, as `remove`, `expect` and headings name them.
fn named(calculus: &Calculus, name: &str) -> Option<Symbol> {
    fn among<T>(all: &[Named<T>], kind: &str, name: &str) -> Option<Symbol> {
        let found = all.iter().find(|own| own.name.code() == name || own.name.origin().code() == name)?;
        let text = Span { start: found.text.line_start(), ..found.text.clone() };
        Symbol::new(&found.name, &format!("The {kind} `{}`.", found.name.code()), &dedent(text.text()))
    }
    let sheet = &calculus.sheet;
    among(&sheet.rules, "rule", name)
        .or_else(|| among(&sheet.lemmas, "lemma", name))
        .or_else(|| among(&sheet.variants, "variant", name))
        .or_else(|| judgment(calculus, calculus.judgments.iter().position(|own| own.name == name)?))
}
