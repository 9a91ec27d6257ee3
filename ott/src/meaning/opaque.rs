//! Sorts with no base case, which are tested over constants that nothing is known of.

use super::Meaning;
use crate::elements::Element;
use crate::language::{Kind, Language, SortId};
use crate::read::{FormText, blank_form};
use counterlemma_rules::diagnostic::Diagnostic;

impl Language {
    /// By sort, whether it has a finite term.
    fn finite_sorts(&self) -> Vec<bool> {
        let mut finite = Vec::from_iter(
            self.sorts.iter().map(|sort| sort.kind != Kind::Grammar || sort.context.is_some()),
        );
        loop {
            let can_end = |element: &Element| {
                element.list().is_some_and(|list| list.least == 0)
                    || element.vars().iter().all(|var| finite[self.top(var.sort)])
            };
            let ends = |&sort: &SortId| {
                !finite[sort]
                    && self.constructors(sort).any(|id| self.productions[id].elements.iter().all(can_end))
            };
            let Some(sort) = (0..self.sorts.len()).find(ends) else { return finite };
            finite[sort] = true;
        }
    }

    /// Gives two constants to as few of the `needed` sorts as it can.
    pub fn add_base_cases(&mut self, needed: &[bool], notes: &mut Vec<Diagnostic>) {
        loop {
            let finite = self.finite_sorts();
            let endless =
                (1..self.sorts.len()).filter(|&sort| needed[sort] && !finite[sort] && self.top(sort) == sort);
            let Some(sort) =
                endless.min_by_key(|&sort| self.reach([sort]).iter().filter(|&&own| own).count())
            else {
                return;
            };
            let (root, span) = (self.sorts[sort].roots[0].clone(), self.sorts[sort].span.clone());
            let names = ["some", "other"].map(|word| format!("{word}_{root}"));
            for name in &names {
                let text = FormText { name: name.clone(), ..blank_form(Vec::new(), span.clone()) };
                let id = self.add_production(sort, text, vec![Element::word(name)], Meaning::Constructor);
                self.sorts[sort].productions.push(id);
            }
            let message =
                format!("`{root}` has no base case, so is given the constants `{}`", names.join("` and `"));
            notes.push(Diagnostic::at(&span, message));
        }
    }
}
