//! Evaluation contexts: those under `contextrules`, and those that only look like one.

use super::{Flow, Meaning};
use crate::elements::Element;
use crate::language::{FORMULA, Language, Production, ProductionId, SortId};
use counterlemma_rules::diagnostic::Diagnostic;

const HOLES: [&str; 11] = ["__", "[]", "[.]", "[_]", "[-]", "[__]", "_", "hole", "Hole", "HOLE", "□"];

impl Production {
    pub fn is_hole(&self) -> bool {
        self.vars().next().is_none() && HOLES.contains(&self.terminals().collect::<String>().as_str())
    }
}

impl Language {
    pub(super) fn find_contexts(&mut self, notes: &mut Vec<Diagnostic>) {
        for id in 0..self.productions.len() {
            let Some((context, hole)) = self.filling(id) else { continue };
            let has_hole = |&id: &ProductionId| {
                self.productions[id].is_hole() || self.productions[id].terminals().any(|text| text == "__")
            };
            let sort = &self.sorts[context];
            let filled = self.top(self.productions[id].sort);
            // `[]` is also the empty list. A context has some form of the terms that it stands for.
            let is_frame = |&own: &ProductionId| {
                let (terminals, own) =
                    (|id: ProductionId| self.productions[id].terminals(), &self.productions[own]);
                let is_alike = |other: ProductionId| {
                    terminals(other).eq(own.terminals())
                        && self.productions[other].vars().count() == own.vars().count()
                };
                own.terminals().any(|text| text == "__") || self.constructors(filled).any(is_alike)
            };
            if sort.context.is_none()
                && sort.productions.iter().any(has_hole)
                && sort.productions.iter().any(is_frame)
            {
                let message = format!(
                    "`{}` is taken to be a context for `{}`",
                    sort.roots[0], self.sorts[filled].roots[0]
                );
                notes.push(Diagnostic::at(&sort.span, message));
                self.sorts[context].context = Some((filled, self.top(hole)));
            }
        }
        for id in 0..self.productions.len() {
            if self.filling(id).is_some_and(|(context, _)| self.sorts[context].context.is_some()) {
                self.productions[id].meaning = Meaning::builtin("$0[$1]", Flow::Matches);
                self.productions[id].assumption = Some("filling the context's hole".to_owned());
            }
        }
        for production in &mut self.productions {
            if self.sorts[production.sort].context.is_some() && production.meaning == Meaning::Constructor {
                production.meaning = Meaning::Frame;
            }
        }
    }

    /// The sorts of the context and of the hole, if the production looks like `E [ t ]`.
    fn filling(&self, id: ProductionId) -> Option<(SortId, SortId)> {
        let production = &self.productions[id];
        let [Element::Slot(context), Element::Slot(hole)] = production.slots()[..] else { return None };
        let brackets = production.terminals().eq(["[", "]"]);
        let spelled =
            production.meaning == Meaning::Open || (production.meaning == Meaning::Constructor && brackets);
        let apart = production.sort != FORMULA && self.top(context.sort) != self.top(production.sort);
        (spelled && apart && self.sorts[production.sort].context.is_none())
            .then_some((context.sort, hole.sort))
    }
}
