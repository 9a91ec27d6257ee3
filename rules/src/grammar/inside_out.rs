//! Contexts that are built from each other from the inside out, as `E ::= F | F[[]<c>]` and `F ::= [] | E[[] t]` are.
//!
//! A term is taken apart from its root, so these are rewritten from the outside in. They are the states of an automaton
//! that reads frames from the root to the hole, and each new context is the paths from one state to another.

use super::contexts::{ContextText, filled, frames};
use super::{Context, Grammar, Refinement};
use crate::expr::{Expr, Form, Meta};

/// `to ::= from[frame]`, or `to ::= from`.
struct Transition {
    from: usize,
    frame: Option<Expr>,
    to: usize,
    /// The metavariable for `from`.
    written: Meta,
}

/// Rewrites each such group. The contexts that this adds have no metavariable.
pub(super) fn reverse_cycles(grammar: &mut Grammar, contexts: &mut Vec<ContextText>) {
    for id in 0..contexts.len() {
        let Some((states, transitions)) = automaton(contexts, id) else { continue };
        let starts: Vec<usize> =
            states.iter().copied().filter(|&own| contexts[own].contains(&None)).collect();
        for &end in &states {
            let first = contexts.len();
            let paths_from = |state: usize| first + states.iter().take_while(|&&own| own != state).count();
            for &state in &states {
                grammar.contexts.push(Context::clone(&grammar.contexts[state]));
                contexts.push(productions(&transitions, vec![state], end, paths_from));
            }
            contexts[end] = productions(&transitions, starts.clone(), end, paths_from);
        }
    }
}

/// The contexts that this one is built from, if they lead back to it and each only adds frames at the hole.
fn automaton(contexts: &[ContextText], id: usize) -> Option<(Vec<usize>, Vec<Transition>)> {
    let (mut states, mut transitions, mut next) = (vec![id], Vec::new(), 0);
    while let Some(&to) = states.get(next) {
        next += 1;
        for production in contexts[to].iter().flatten() {
            let (outer, added) = match &production.children[..] {
                [outer, inner] if production.form == Form::Plug => {
                    (outer, frames(contexts, inner)?.into_iter().cloned().map(Some).collect())
                }
                _ => (production, vec![None]),
            };
            let (from, written) = (outer.context()?, outer.meta()?);
            states.extend((!states.contains(&from)).then_some(from));
            transitions.extend(added.into_iter().map(|frame| Transition {
                from,
                frame,
                to,
                written: written.clone(),
            }));
        }
    }
    let is_cycle = transitions.iter().any(|own| own.from == id && own.to != id);
    is_cycle.then_some((states, transitions))
}

/// Those of the paths from any of `states` to `end`. `paths_from` gives the context for the rest of a path.
fn productions(
    transitions: &[Transition],
    mut states: Vec<usize>,
    end: usize,
    paths_from: impl Fn(usize) -> usize,
) -> ContextText {
    let (mut found, mut next) = (ContextText::new(), 0);
    while let Some(&state) = states.get(next) {
        next += 1;
        found.extend((state == end).then_some(None));
        for Transition { frame, to, written, .. } in transitions.iter().filter(|own| own.from == state) {
            let Some(frame) = frame else {
                states.extend((!states.contains(to)).then_some(*to));
                continue;
            };
            let rest = Meta { refinement: Refinement::Context(paths_from(*to)), ..written.clone() };
            found.push(Some(filled(frame, &Expr::new(Form::Meta(rest), Vec::new(), &frame.span))));
        }
    }
    found
}
