//! One line of a `syntax` block, split into roots and alternatives.

use crate::diagnostic::Diagnostic;
use crate::source::Span;
use crate::token::{Gap, INDEX_LETTERS, Kind, Token, tokenise};

/// The words that may follow a production.
pub const ATTRIBUTES: [&str; 9] =
    ["left", "right", "nonassoc", "prefix", "bind", "distinct", "nonempty", "closure", "function"];
/// These are attributes only after `@Name` or another attribute, so that a production can have such a keyword.
pub const EXPORTS: &str = "exports";
pub const RUNTIME: &str = "runtime";

#[derive(Debug, Clone)]
pub struct Declaration {
    pub roots: Vec<Span>,
    pub body: Body,
    pub span: Span,
}

#[derive(Debug, Clone)]
pub enum Body {
    /// What follows the colon: `variable`, `map x to T`.
    Builtin(Span),
    /// With a parent, a subsort or an evaluation context.
    Productions { parent: Option<Span>, alternatives: Vec<Alternative> },
}

#[derive(Debug, Clone)]
pub struct Alternative {
    pub shape: Span,
    pub name: Option<Span>,
    pub attributes: Span,
}

impl Alternative {
    /// Equal for two spellings of one production, such as `t t` and `t1 t2`.
    pub fn key(&self) -> String {
        let plain = |token: &Token| match token.kind {
            Kind::Word => {
                token.text.trim_end_matches(|c: char| c.is_numeric() || "'_".contains(c)).to_owned()
            }
            _ => token.text.to_string(),
        };
        tokenise(&self.shape).iter().map(plain).collect::<Vec<_>>().join(" ")
    }

    /// Whether `other` declares this production again.
    pub fn is_restated_by(&self, other: &Alternative) -> bool {
        match (&self.name, &other.name) {
            (Some(a), Some(b)) => a.code() == b.code(),
            _ => self.key() == other.key(),
        }
    }
}

/// A root in ASCII, so that `Γ` and `Gamma` are one.
pub fn root_text(root: &Span) -> String {
    tokenise(root).iter().map(|token| &*token.text).collect()
}

impl Declaration {
    pub fn read(span: &Span) -> Result<Declaration, Diagnostic> {
        let (names, body) = if let Some((left, right)) = span.split_once("::=") {
            let (names, parent) = match left.split_at_word("in").or(left.split_at_word("∈")) {
                Some((names, parent)) => (names, Some(parent)),
                None => (left, None),
            };
            (names, Body::Productions { parent, alternatives: alternatives(&right)? })
        } else if let Some((names, kind)) = span.split_once(":") {
            if kind.code().starts_with('=') {
                let sign = span.slice(kind.start - span.start - 1, kind.start - span.start + 1);
                return Err(Diagnostic::at(&sign, "productions follow `::=`").help("write `t ::= a | b`"));
            }
            (names, Body::Builtin(kind))
        } else {
            return Err(Diagnostic::at(span, "this declares no syntax")
                .help("write `t ::= a | b`, `v in t ::= a` or `x : variable`"));
        };
        let roots = names.words();
        let is_word = |root: &Span| matches!(&tokenise(root)[..], [only] if only.kind == Kind::Word);
        if roots.is_empty() || !roots.iter().all(is_word) {
            return Err(Diagnostic::at(&names, "expected metavariables, such as `t, u`"));
        }
        Ok(Declaration { roots, body, span: span.clone() })
    }

    pub fn shares_root(&self, other: &Declaration) -> bool {
        self.roots.iter().any(|a| other.roots.iter().any(|b| root_text(a) == root_text(b)))
    }

    pub fn alternatives(&self) -> &[Alternative] {
        match &self.body {
            Body::Productions { alternatives, .. } => alternatives,
            Body::Builtin(_) => &[],
        }
    }

    /// Adds what a later declaration of the same sort says.
    pub fn merge(&mut self, other: Declaration) -> Result<(), Diagnostic> {
        match (&mut self.body, other.body) {
            (Body::Builtin(old), Body::Builtin(new))
                if old.words().first().map(Span::code) == new.words().first().map(Span::code) => {}
            (
                Body::Productions { parent, alternatives },
                Body::Productions { parent: new_parent, alternatives: added },
            ) if parent.is_some() || new_parent.is_none() => {
                for new in added {
                    match alternatives.iter_mut().find(|old| old.is_restated_by(&new)) {
                        Some(_) if new.name.is_none() && new.attributes.is_empty() => {}
                        Some(old) => *old = new,
                        None => alternatives.push(new),
                    }
                }
            }
            _ => {
                let place = self.span.place();
                return Err(Diagnostic::at(&other.span, "this metavariable already has another meaning")
                    .help(format!("it is declared at {place}; choose another letter")));
            }
        }
        for root in other.roots {
            if !self.roots.iter().any(|known| root_text(known) == root_text(&root)) {
                self.roots.push(root);
            }
        }
        Ok(())
    }
}

fn alternatives(body: &Span) -> Result<Vec<Alternative>, Diagnostic> {
    let tokens = tokenise(body);
    let mut found = Vec::new();
    let (mut start, mut quoted) = (0, false);
    for at in 0..=tokens.len() {
        let alone = tokens.get(at + 1).is_none_or(|next| next.gap != Gap::None);
        let ends = tokens.get(at).is_none_or(|t| !quoted && t.is("|") && t.gap != Gap::None && alone);
        quoted ^= tokens.get(at).is_some_and(|token| token.is("\""));
        if ends {
            found.extend(alternative(body, &tokens[start..at], start == 0)?);
            start = at + 1;
        }
    }
    if quoted {
        return Err(Diagnostic::at(body, "a quotation mark here is never closed"));
    }
    Ok(found)
}

/// Whether a word after a single space is an attribute, rather than a keyword of the production.
fn opens_attributes(tokens: &[Token], at: usize) -> bool {
    let (shape, rest) = (&tokens[..at], &tokens[at + 1..]);
    let ends = |after: usize| rest.get(after).is_none_or(|next| ATTRIBUTES.contains(&&*next.text));
    let has_sequence = shape.windows(3).any(|three| three.iter().all(|token| token.is(".")));
    let names_slot = rest.first().is_some_and(|name| {
        let stem = name.text.strip_suffix(INDEX_LETTERS).filter(|_| has_sequence);
        shape
            .iter()
            .any(|token| token.text == name.text || stem.is_some_and(|stem| token.text.starts_with(stem)))
    });
    tokens[at].gap != Gap::None
        && match &*tokens[at].text {
            "left" | "right" | "nonassoc" | "prefix" => {
                rest.first().is_some_and(|t| t.kind == Kind::Number) && ends(1)
            }
            "bind" => names_slot && rest.iter().any(|token| token.is("in")),
            "distinct" => has_sequence && names_slot,
            "nonempty" => has_sequence && (ends(0) || names_slot),
            "closure" => at > 1 && ends(0),
            _ => false,
        }
}

fn alternative(body: &Span, tokens: &[Token], first: bool) -> Result<Option<Alternative>, Diagnostic> {
    let (Some(head), Some(last)) = (tokens.first(), tokens.last()) else { return Ok(None) };
    if tokens.len() == 3 && tokens.iter().all(|token| token.is(".")) {
        if first {
            return Ok(None);
        }
        return Err(Diagnostic::at(&body.slice(head.start, last.end), "`...` is no production")
            .help("if `|` separates the elements of a sequence, quote it: \"|\""));
    }
    let names = |at: usize| {
        let named = tokens.get(at + 1).is_some_and(|t| t.kind == Kind::Word && t.gap == Gap::None);
        tokens[at].is("@") && tokens[at].gap != Gap::None && named
    };
    let unnamed = |at: usize| tokens[at].gap == Gap::Wide && ATTRIBUTES.contains(&&*tokens[at].text);
    let cut = (1..tokens.len()).find(|&at| names(at) || unnamed(at));
    let close = (1..cut.unwrap_or(tokens.len())).find(|&at| opens_attributes(tokens, at));
    let cut = cut.filter(|&at| names(at)).or(close).or(cut).unwrap_or(tokens.len());
    let name = (cut < tokens.len() && names(cut)).then(|| &tokens[cut + 1]);
    let shape_end = tokens[cut - 1].end;
    Ok(Some(Alternative {
        shape: body.slice(head.start, shape_end),
        name: name.map(|name| body.slice(name.start, name.end)),
        attributes: body.slice(name.map_or(shape_end, |name| name.end), last.end).trim(),
    }))
}
