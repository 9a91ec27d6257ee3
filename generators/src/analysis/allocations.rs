//! The steps that make a new name, such as a location, and the steps that consume one.

use super::shapes::SingledOut;
use super::sketch::{Path, Sketch, joined};
use counterlemma_engine::Code;
use counterlemma_rules::grammar::SortId;

#[derive(Debug, Clone)]
pub(crate) struct Allocation {
    /// The left side of the step.
    pub redex: Sketch,
    /// The left sides that have a name of the new one's sort as a term, each with its place.
    pub consumers: Vec<(Sketch, Path)>,
}

impl Allocation {
    /// Those among terms of one sort.
    pub(super) fn all(code: &Code, shapes: &[SingledOut], sort: SortId) -> Vec<Allocation> {
        let (calculus, redexes) =
            (&code.calculus, || shapes.iter().filter(move |own| own.sort == sort && !own.rules.is_empty()));
        let mut found = Vec::new();
        for (clause, template) in calculus.program.clauses.iter().zip(&code.templates.clauses) {
            let is_step =
                calculus.judgments.get(clause.relation).is_some_and(|own| own.iteration().is_some());
            let Some((&(_, names), rule)) = template.fresh.first().zip(clause.rule).filter(|_| is_step)
            else {
                continue;
            };
            let consumer =
                |own: &SingledOut| Some((own.sketch.clone(), place_of_name(&own.sketch, names, &[])?));
            let consumers: Vec<(Sketch, Path)> = redexes().filter_map(consumer).collect();
            let own = redexes().filter(|own| own.rules.contains(&rule));
            found.extend(
                own.map(|own| Allocation { redex: own.sketch.clone(), consumers: consumers.clone() }),
            );
        }
        found
    }
}

fn place_of_name(sketch: &Sketch, names: SortId, path: &[usize]) -> Option<Path> {
    let Sketch::Node(_, children) = sketch else { return None };
    if children[..] == [Sketch::Hole(names)] {
        return (!path.is_empty()).then(|| path.to_vec());
    }
    children.iter().enumerate().find_map(|(slot, child)| place_of_name(child, names, &joined(path, &[slot])))
}
