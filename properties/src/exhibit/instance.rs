//! The parts of a lemma, with a counterexample's terms for its metavariables.

use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::program::has;
use counterlemma_rules::{Calculus, Term};

/// Metavariables and their terms, as text.
pub type Bindings = [(String, String)];

/// `None` if it must be computed, or has a metavariable that is not bound.
pub(super) fn term_of(calculus: &Calculus, pattern: &Expr, bindings: &Bindings) -> Option<Term> {
    match &pattern.form {
        Form::Meta(meta) => {
            let (_, value) = bindings.iter().find(|(bound, _)| *bound == meta.name())?;
            calculus.parse(meta.sort, "", value).ok()
        }
        Form::Literal(term) => Some(term.clone()),
        Form::Node(constructor) => {
            let children = pattern.children.iter().map(|child| term_of(calculus, child, bindings));
            Some(Term::node(*constructor, children.collect::<Option<Vec<_>>>()?))
        }
        _ => None,
    }
}

/// The arguments of a call of a judgment. Its outputs are blank.
pub(super) fn arguments(
    calculus: &Calculus,
    judgment: usize,
    call: &Expr,
    bindings: &Bindings,
) -> Option<Vec<Term>> {
    let argument = |(at, child): (usize, &Expr)| match has(calculus.judgments[judgment].inputs, at) {
        true => term_of(calculus, child, bindings),
        false => Some(Term::text("")),
    };
    call.children.iter().enumerate().map(argument).collect()
}

pub(super) fn judgment_of(formula: &Expr) -> Option<usize> {
    match formula.form {
        Form::Judgment(id) | Form::Steps(id) => Some(id),
        _ => None,
    }
}
