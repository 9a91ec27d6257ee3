//! Safety where a step changes a store.

use super::lemmas::{AFTER_NEXT, NEXT, Proposal};
use super::{Finder, Form};
use crate::elements::Element;
use crate::language::{FORMULA, SortId};
use crate::meaning::{Flow, Meaning};
use crate::plan::Relation;
use crate::rule::Rule;
use crate::tree::{Mark, Tree};

impl Finder<'_> {
    /// Progress of all that a program steps to from empty stores. It needs no store typing.
    pub(super) fn safety_of_runs(
        &mut self,
        typing: &Form,
        step: &Form,
        proposal: &mut Proposal,
    ) -> Option<()> {
        let terms = step.sorts[self.subject(step)?];
        let (start, term) = (self.var(terms, &[]), self.var(terms, &NEXT));
        let (reached, mut next) = (self.row(step, &start, &NEXT), self.row(step, &term, &AFTER_NEXT));
        let is_replaced = |&&at: &&usize| step.outputs.iter().any(|&own| step.sorts[own] == step.sorts[at]);
        for (&input, &output) in step.inputs.iter().filter(is_replaced).zip(&step.outputs) {
            next[input] = reached[output].clone();
        }
        let arrow = self.arrow(step)?;
        let star = |own: &Element| {
            if own.terminal() == Some(arrow) { Element::word(&format!("{arrow}*")) } else { own.clone() }
        };
        let elements = self.language.productions[step.id].elements.iter().map(star).collect();
        let steps = self.language.synthesise(step.id, FORMULA, elements, Meaning::Relation);
        let premises = vec![
            self.call(typing, self.typed(typing, &start)),
            Tree::Node(steps, step.children(self.language, reached)),
        ];
        let conclusion = self.goes_on(typing, step, next, proposal)?;
        proposal.lemmas.push(Rule::new("safety", &self.span(step), premises, conclusion));
        Some(())
    }

    /// Progress and preservation as the textbook states them, if a judgment says that a store is well typed.
    pub(super) fn safety_of_typed_stores(
        &mut self,
        typing: &Form,
        step: &Form,
        proposal: &mut Proposal,
    ) -> Option<()> {
        let (from, to) = (self.subject(step)?, self.answer(step)?);
        let others = |all: &[usize], but: usize| Vec::from_iter(all.iter().copied().filter(|&at| at != but));
        let (&[before], &[after]) = (&others(&step.inputs, from)[..], &others(&step.outputs, to)[..]) else {
            return None;
        };
        let store = step.sorts[before];
        let types_store = |&at: &usize| {
            typing.sorts[at] != store
                && self.key(store).is_some_and(|key| self.language.has_key(typing.sorts[at], key))
        };
        let place = typing.inputs.iter().copied().find(types_store)?;
        let (types, fits) = (typing.sorts[place], self.store_typing(store, typing.sorts[place])?);
        let term = self.var(step.sorts[from], &[]);
        let mut next = self.row(step, &term, &NEXT);
        next[before] = self.var(store, &[]);
        let typed = |term: &Tree, stored: &Tree, suffix: &[Mark]| {
            let (mut row, own) = (self.typed(typing, term), self.var(types, suffix));
            row[place] = own.clone();
            let argument = |&sort: &SortId| match sort {
                _ if sort == store => Some(stored.clone()),
                _ if sort == types => Some(own.clone()),
                _ => self.language.empty(sort),
            };
            Some(vec![
                self.call(typing, row),
                self.call(&fits, fits.sorts.iter().map(argument).collect::<Option<_>>()?),
            ])
        };
        let (mut premises, kept) =
            (typed(&term, &next[before], &[])?, typed(&next[to], &next[after], &NEXT)?);
        let span = self.span(step);
        proposal.roles.push(format!("`{}` as the typing of stores", self.span(&fits).one_line()));
        if let Some(conclusion) = self.goes_on(typing, step, next.clone(), proposal) {
            proposal.lemmas.push(Rule::new("progress", &span, premises.clone(), conclusion));
        }
        premises.push(self.call(step, next));
        let parts = [vec![self.var(types, &NEXT), self.var(types, &[])], kept].concat();
        let conclusion =
            self.language.formula(step.id, "exists $0. $0 supseteq $1 and $2 and $3", Flow::Or, parts);
        proposal.lemmas.push(Rule::new("preservation", &span, premises, conclusion));
        Some(())
    }

    fn key(&self, environment: SortId) -> Option<SortId> {
        let entry = *self.language.entries(environment).first()?;
        self.language.productions[entry].vars().nth(1).map(|var| var.sort)
    }

    /// The outermost judgment that is about a store and its types alone.
    fn store_typing(&self, store: SortId, types: SortId) -> Option<Form> {
        let relates = |(form, _): &&(Form, &Relation)| {
            form.sorts.iter().filter(|&&sort| sort == store).count() == 1
                && form.sorts.contains(&types)
                && form.sorts.iter().all(|&sort| self.language.is_environment(sort))
        };
        let candidates = || self.forms.iter().filter(relates);
        let is_inner = |form: &Form| {
            candidates().any(|(other, caller)| other.id != form.id && self.calls(caller, form.id))
        };
        candidates().map(|own| &own.0).find(|form| !is_inner(form)).cloned()
    }
}
