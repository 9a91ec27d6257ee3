//! The terms at which a program may stop: values, and errors that the rules pass outwards.

use super::{Finder, Form};
use crate::language::{ProductionId, SortId};
use crate::meaning::{Flow, Meaning};
use crate::plan::Relation;
use crate::rule::Rule;
use crate::tree::{Mark, Tree};

/// What a subrule of final terms is called, where values are another sort.
const FINAL_WORDS: [&str; 8] = ["terminal", "answer", "ans", "result", "res", "final", "whnf", "nf"];

impl Finder<'_> {
    /// The formula that says that `term` is final, and how to tell the user what was taken as such.
    pub(super) fn is_final(
        &mut self,
        typing: &Form,
        step: &Form,
        term: &Tree,
    ) -> Option<(Tree, Vec<String>)> {
        let terms = step.sorts[self.subject(step)?];
        let (mut formula, name) = match (self.value_judgment(terms), self.value_sort(terms)) {
            (Some(id), _) => {
                (Tree::Node(id, vec![term.clone()]), self.language.productions[id].text.span.one_line())
            }
            (None, sort) => {
                let parts = vec![term.clone(), self.var(sort?, &[])];
                (
                    self.language.formula(step.id, "$0 is $1", Flow::Computes, parts),
                    self.language.sorts[sort?].roots[0].clone(),
                )
            }
        };
        let mut roles = vec![format!("`{name}` as the values")];
        for id in self.errors(typing, step) {
            let mut pattern = self.language.pattern(id);
            for (at, child) in pattern.children_mut().into_iter().enumerate() {
                child.rewrite(&mut |part| {
                    if let Tree::Var(var) = part {
                        var.suffix.extend([Mark::Digit('9'), Mark::Local(at)]);
                    }
                });
            }
            roles.push(format!("`{}` as an error", self.language.productions[id].text.span.one_line()));
            formula = self.language.formula(
                step.id,
                "$0 or $1 is $2",
                Flow::Or,
                vec![formula, term.clone(), pattern],
            );
        }
        Some((formula, roles))
    }

    fn value_judgment(&self, terms: SortId) -> Option<ProductionId> {
        let names_values = |(form, _): &&(Form, &Relation)| {
            let production = &self.language.productions[form.id];
            let mut words = production.terminals().chain([production.text.name.as_str()]);
            form.sorts == [terms]
                && words.any(|word| word.to_lowercase().contains("val") && !word.contains("eval"))
        };
        // Of `value` and `prevalue`, the shorter is meant.
        let shortest = |each: &&(Form, &Relation)| self.language.productions[each.0.id].text.name.len();
        self.forms.iter().filter(names_values).min_by_key(shortest).map(|each| each.0.id)
    }

    fn value_sort(&self, terms: SortId) -> Option<SortId> {
        let language = &self.language;
        let is_final = |&sort: &SortId| {
            let mut roots = language.sorts[sort].roots.iter();
            language.sorts[sort].uppers.contains(&terms)
                && roots.any(|root| FINAL_WORDS.contains(&&*root.to_lowercase()))
        };
        language.values(terms).or_else(|| (0..language.sorts.len()).find(is_final))
    }

    /// The productions, such as `blame p`, that have any type and that some step passes outwards.
    fn errors(&self, typing: &Form, step: &Form) -> Vec<ProductionId> {
        let rules = |wanted: &dyn Fn(&Form) -> bool| -> Vec<(&Form, &Rule)> {
            let forms = self.forms.iter().filter(|own| wanted(&own.0));
            forms.flat_map(|(form, relation)| relation.rules.iter().map(move |rule| (form, rule))).collect()
        };
        let has_any_type = |id: ProductionId| {
            rules(&|form| form.id == typing.id).into_iter().any(|(_, rule)| {
                let ends = self.typed_term(typing).zip(self.answer(typing)).zip(typing.row(rule));
                let Some(((term, answer), row)) = ends else { return false };
                let typings = rule
                    .premises
                    .iter()
                    .filter_map(|own| own.tree.as_node())
                    .filter(|own| own.0 == typing.id);
                let is_free = |var| !typings.flat_map(|own| own.1).flat_map(Tree::vars).any(|own| own == var);
                row[term].as_node().is_some_and(|own| own.0 == id)
                    && row[answer].as_var().is_some_and(is_free)
            })
        };
        let passed_out = |(form, rule): (&Form, &Rule)| {
            let (row, from, to) = (form.row(rule)?, self.subject(form)?, self.answer(form)?);
            let (result, (id, _)) = (row[to].bare(), row[to].as_node()?);
            let is_inside = row[from].bare().walk().skip(1).any(|part| part == result);
            (is_inside && self.language.productions[id].meaning == Meaning::Constructor).then_some(id)
        };
        let steps = rules(&|form| form.sorts == step.sorts && form.outputs == step.outputs);
        let mut errors =
            Vec::from_iter(steps.into_iter().filter_map(passed_out).filter(|&id| has_any_type(id)));
        errors.sort_unstable();
        errors.dedup();
        errors
    }
}
