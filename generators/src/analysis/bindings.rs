//! The forms in which a calculus gives a name to a term.

use super::sketch::{Path, Sketch, scoped_holes};
use counterlemma_engine::Id;
use counterlemma_rules::grammar::{Grammar, SortId};

/// A form that binds a variable to a term, as `(\x. t) u` and `let x = u in t` do.
#[derive(Debug, Clone)]
pub(crate) struct Binding {
    pub sketch: Sketch,
    /// The constructor that makes the variable a term.
    pub variable: usize,
    pub name: Path,
    pub body: Path,
    pub argument: Path,
}

impl Binding {
    pub fn all(grammar: &Grammar, sketches: &[Sketch], sort: SortId) -> Vec<Binding> {
        let bare = grammar.sorts[sort].constructors.iter().map(|&con| Sketch::bare(grammar, con));
        let forms: Vec<Sketch> = sketches.iter().cloned().chain(bare).collect();
        let binding = |sketch: &Sketch| {
            let Sketch::Node(constructor, children) = sketch else { return None };
            let parts =
                grammar.constructors[*constructor].slots.iter().filter(|slot| slot.sort == sort).count();
            let [(binders, body)] = &scoped_holes(grammar, sketch, sort, &[], &[])[..] else { return None };
            let is_argument = |&at: &usize| children[at] == Sketch::Hole(sort) && body[0] != at;
            let argument =
                (0..children.len()).find(is_argument).filter(|_| binders.len() == 1 && parts == 2)?;
            let names = |&con: &usize| {
                grammar.constructors[con].sort == sort
                    && *sketch.at(&binders[0]) == Sketch::Hole(grammar.constructors[con].slots[0].sort)
            };
            let variable = grammar.variable_constructors().find(names)?;
            Some(Binding {
                sketch: sketch.clone(),
                variable,
                name: binders[0].clone(),
                body: body.clone(),
                argument: vec![argument],
            })
        };
        forms.iter().filter_map(binding).collect()
    }

    /// Whether this production is one of those above its body.
    pub fn has_form(&self, form: usize) -> bool {
        (0..self.body.len()).any(|depth| self.sketch.at(&self.body[..depth]).is(form))
    }

    /// The form around these parts, with any annotation left a hole.
    pub fn around(&self, name: Id, argument: Id, body: Id) -> Sketch {
        let parts = [(&self.name, name), (&self.body, body), (&self.argument, argument)];
        parts
            .into_iter()
            .fold(self.sketch.clone(), |sketch, (path, term)| sketch.with(path, Sketch::Term(term)))
    }
}
