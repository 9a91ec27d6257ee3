//! Evaluation contexts: those built from other contexts, and where their holes are.

use super::{Grammar, HOLE};
use crate::diagnostic::Diagnostic;
use crate::expr::{Expr, Form};
use crate::program::positions;

/// The productions of an evaluation context. `None` is the hole.
pub(crate) type ContextText = Vec<Option<Expr>>;

/// Turns `E[F]` into `F[E]`, and that into a production for each frame of `F`.
pub(super) fn spell_out(contexts: &mut [ContextText]) -> Result<(), Diagnostic> {
    for id in 0..contexts.len() {
        let is_inside_out =
            |production: &Expr| production.form == Form::Plug && production.children[0].context() == Some(id);
        let mut spelt = ContextText::new();
        for production in &contexts[id] {
            let Some(plug @ Expr { form: Form::Plug, children, .. }) = production else {
                spelt.push(production.clone());
                continue;
            };
            let (mut outer, mut inner) = (&children[0], &children[1]);
            if is_inside_out(plug) {
                // The two orders give the same contexts only if no frame is added in the other.
                if !contexts[id].contains(&None) || !contexts[id].iter().flatten().all(is_inside_out) {
                    return Err(Diagnostic::at(
                        &plug.span,
                        "this context grows both at its hole and around it",
                    )
                    .help("besides `[]`, write every production as `E[F]`, or none"));
                }
                (outer, inner) = (inner, outer);
            }
            match frames(contexts, outer) {
                Some(frames) => spelt.extend(frames.into_iter().map(|frame| Some(filled(frame, inner)))),
                None if outer.context().is_some_and(|other| other != id) => {
                    spelt.push(Some(Expr::new(Form::Plug, vec![outer.clone(), inner.clone()], &plug.span)))
                }
                None => {
                    return Err(Diagnostic::at(&outer.span, "expected a frame here")
                        .help("a frame has its hole one level down, as in `F in t ::= [] t | v []`"));
                }
            }
        }
        contexts[id] = spelt;
    }
    Ok(())
}

/// The frames that a pattern stands for, unless they can be of any depth.
pub(super) fn frames<'e>(contexts: &'e [ContextText], pattern: &'e Expr) -> Option<Vec<&'e Expr>> {
    let is_frame =
        |frame: &&Expr| frame.walk().all(|part| part.context().is_none()) && frame.form != Form::Node(HOLE);
    match pattern.context() {
        Some(id) => contexts[id].iter().map(|frame| frame.as_ref().filter(is_frame)).collect(),
        None => is_frame(&pattern).then(|| vec![pattern]),
    }
}

pub(super) fn filled(frame: &Expr, filling: &Expr) -> Expr {
    if frame.form == Form::Node(HOLE) {
        return filling.clone();
    }
    let children = frame.children.iter().map(|child| filled(child, filling)).collect();
    Expr::new(frame.form.clone(), children, &frame.span)
}

/// A context with no `[]` of its own has the hole of the context inside it.
pub(super) fn find_hole_sorts(grammar: &mut Grammar, contexts: &[ContextText]) {
    for _ in contexts {
        for (at, productions) in contexts.iter().enumerate().filter(|(_, p)| p.iter().all(Option::is_some)) {
            let inner = productions.iter().flatten().flat_map(Expr::holes).filter_map(Expr::context);
            if let Some(inner) = inner.filter(|&inner| inner != at).last() {
                grammar.contexts[at].hole = grammar.contexts[inner].hole;
            }
        }
    }
}

/// Marks the slots that lead to a hole, and the binders that a hole can be under.
pub(super) fn find_captures(grammar: &mut Grammar, contexts: &[ContextText]) {
    for part in contexts.iter().flatten().flatten().flat_map(Expr::walk) {
        let Form::Node(con) = part.form else { continue };
        for (slot, _) in part.children.iter().enumerate().filter(|(_, child)| child.holes().next().is_some())
        {
            grammar.constructors[con].holes |= 1 << slot;
        }
    }
    for con in &mut grammar.constructors {
        con.captures = positions(con.holes.into()).fold(0, |mask, slot| mask | con.scopes[slot]);
    }
    // A hole inside a binder, such as a telescope, may be under the names that it exports.
    if grammar.constructors.iter().any(|con| con.captures & con.exports != 0) {
        grammar.constructors.iter_mut().for_each(|con| con.captures |= con.binders & con.holes);
    }
}
