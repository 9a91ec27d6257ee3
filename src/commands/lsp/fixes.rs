//! Turns the help that comes with a mistake into edits. The tests apply each kind, so a change to
//! the wording of the help cannot lose one unnoticed.

use counterlemma_rules::sheet::{Entry, Inference, Item, outline};
use counterlemma_rules::source::Span;
use counterlemma_rules::{Calculus, Diagnostic, Diagnostics};

const MOST_CHOICES: usize = 8;

pub struct Fix {
    pub title: String,
    pub replaced: Span,
    pub text: String,
}

fn fix(title: impl Into<String>, replaced: Span, text: impl Into<String>) -> Option<Fix> {
    Some(Fix { title: title.into(), replaced, text: text.into() })
}

/// The code in backquotes that follows `lead`.
fn quoted<'a>(text: &'a str, lead: &str) -> Option<&'a str> {
    text.split_once(&format!("{lead}`"))?.1.split('`').next()
}

fn point(span: &Span, offset: usize) -> Span {
    Span { start: offset, end: offset, ..span.clone() }
}

fn part(span: &Span, text: &str) -> Option<Span> {
    span.code().find(text).map(|at| span.slice(at, at + text.len()))
}

pub fn fixes(mistake: &Diagnostic, calculus: Option<&Calculus>) -> Vec<Fix> {
    let (Some(span), Some(help)) = (&mistake.span, &mistake.help) else { return Vec::new() };
    if span.source.is_translation() {
        return Vec::new();
    }
    let choices = help.strip_prefix("choose from: ").map(|all| Vec::from_iter(all.split(", ")));
    let choices = choices.filter(|all| all.len() <= MOST_CHOICES).into_iter().flatten();
    let names = quoted(help, "did you mean ").into_iter().chain(choices);
    let mut fixes: Vec<Fix> = names.filter_map(|name| rename(mistake, span, name)).collect();
    fixes.extend(quoted(help, "add the premise ").and_then(|premise| add_premise(span, premise)));
    fixes.extend(quoted(help, "or write ").and_then(|text| add_exists(span, text.strip_suffix("...")?)));
    fixes.extend(calculus.and_then(|calculus| add_binder(mistake, quoted(help, "add ")?, calculus)));
    fixes.extend(quoted(help, "quote it in the form: ").and_then(|symbol| quote(span, symbol)));
    fixes.extend(match () {
        _ if help.starts_with("comments start with") => recomment(span),
        _ if help.starts_with("delete it") => fix("Delete this character", span.clone(), ""),
        _ if help.starts_with("if a new premise starts here") => {
            fix("Start a new premise here", point(span, span.start), "  ")
        }
        _ if mistake.message.starts_with("productions follow") => fix("Change to `::=`", span.clone(), "::="),
        _ => None,
    });
    fixes
}

/// The span may hold more than the name that is wrong, as in `extends stcl+lazy`.
fn rename(mistake: &Diagnostic, span: &Span, name: &str) -> Option<Fix> {
    let wrong = mistake.message.split('`').skip(1).step_by(2).find_map(|word| part(span, word));
    fix(format!("Change to `{name}`"), wrong.unwrap_or_else(|| span.clone()), name)
}

/// The rule or lemma that a span stands in.
fn enclosing(span: &Span) -> Option<Item> {
    let mut entries = outline(&Span::whole(&span.source), &mut Diagnostics::default());
    loop {
        match entries
            .into_iter()
            .find(|Entry { text, .. }| (text.start..text.end).contains(&span.start))?
            .item
        {
            Item::Variant { entries: inner, .. } => entries = inner,
            item => return Some(item),
        }
    }
}

fn add_premise(span: &Span, premise: &str) -> Option<Fix> {
    let Item::Rule { rule: Inference { name, .. }, .. } = enclosing(span)? else { return None };
    let bar = &span.source.text[name.line_start()..];
    let indent = &bar[..bar.len() - bar.trim_start().len()];
    fix(
        format!("Add the premise `{premise}`"),
        point(span, name.line_start()),
        format!("{indent}{premise}\n"),
    )
}

/// Before a `forall` it would say something stronger.
fn add_exists(span: &Span, binder: &str) -> Option<Fix> {
    let Item::Lemma(Inference { conclusion, .. }) = enclosing(span)? else { return None };
    let is_plain =
        binder.starts_with("exists") && !["forall", "∀"].iter().any(|word| conclusion.code().contains(word));
    fix(format!("Add `{}`", binder.trim()), point(span, conclusion.start), binder).filter(|_| is_plain)
}

fn add_binder(mistake: &Diagnostic, binder: &str, calculus: &Calculus) -> Option<Fix> {
    let name = mistake.message.split_once("the production @")?.1.split(' ').next()?;
    let declared = calculus.grammar.constructors.iter().find(|con| con.name == name)?.span.as_ref()?;
    let mut all = calculus.sheet.syntax.iter().flat_map(|declaration| declaration.alternatives());
    let production =
        all.find(|own| own.shape.start == declared.start && own.shape.source.name == declared.source.name)?;
    let gap = if production.name.is_none() && production.attributes.is_empty() { "  " } else { " " };
    let end = production.attributes.end.max(production.name.as_ref().unwrap_or(&production.shape).end);
    fix(format!("Add `{binder}` to the production"), point(declared, end), format!("{gap}{binder}"))
}

/// `name` is that of a judgment, whose form follows it.
fn quote(name: &Span, symbol: &str) -> Option<Fix> {
    let line = Span { end: name.source.text.len(), ..name.clone() }.lines().swap_remove(0);
    fix(format!("Change to `{symbol}`"), part(&line, &symbol.replace('"', ""))?, symbol)
}

fn recomment(line: &Span) -> Option<Fix> {
    let mark = line.code().find(|c| !"/%-*(".contains(c)).unwrap_or(line.code().len());
    fix("Start the comment with `#`", line.slice(0, mark), "#")
}
