//! The lemmas that are proposed for the judgments that were found.

use super::{Finder, Form};
use crate::language::Kind;
use crate::meaning::Flow;
use crate::plan::Relation;
use crate::rule::Rule;
use crate::tree::{Item, Mark, Tree};
use counterlemma_rules::diagnostic::Diagnostic;

const HELP: &str = "state lemmas in a .rules file that extends the Ott files";
/// The suffix of a type, which may have the sort of terms.
const TYPE: [Mark; 1] = [Mark::Digit('0')];
pub(super) const NEXT: [Mark; 1] = [Mark::Prime];
pub(super) const AFTER_NEXT: [Mark; 2] = [Mark::Prime, Mark::Prime];

/// The lemmas so far, what each judgment was taken as, and what was not proposed.
#[derive(Default)]
pub(super) struct Proposal {
    pub lemmas: Vec<Rule>,
    pub roles: Vec<String>,
    gaps: Vec<&'static str>,
}

impl Finder<'_> {
    pub(super) fn lemmas(
        &mut self,
        typing: Option<&Form>,
        step: Option<&Form>,
        evaluation: Option<&Form>,
        notes: &mut Vec<Diagnostic>,
    ) -> Vec<Rule> {
        let (mut proposal, run) = (Proposal::default(), step.or(evaluation));
        match run {
            Some(run) => _ = self.safety(typing, run, step.is_some(), &mut proposal),
            None => proposal.gaps.push("no step relation was recognised, so safety is not proposed"),
        }
        if proposal.lemmas.is_empty() {
            self.subtyping(&mut proposal);
        }
        let Proposal { lemmas, roles, gaps } = proposal;
        let span = run.map(|run| self.span(run)).or(lemmas.first().map(|own| own.span.clone()));
        let note = |message: String| Diagnostic { span: span.clone(), ..Diagnostic::general(message) };
        notes.extend(gaps.into_iter().map(|gap| note(gap.to_owned()).help(HELP)));
        if !lemmas.is_empty() {
            let names: Vec<&str> = lemmas.iter().map(|lemma| lemma.name.as_str()).collect();
            notes.push(note(format!("proposing {}, with {}", names.join(", "), roles.join(", "))));
        }
        lemmas
    }

    fn safety(
        &mut self,
        typing: Option<&Form>,
        run: &Form,
        is_small_step: bool,
        proposal: &mut Proposal,
    ) -> Option<()> {
        let (from, to) = (run.sorts[self.subject(run)?], run.sorts[self.answer(run)?]);
        let (span, term) = (self.span(run), self.var(from, &[]));
        let looks_like_typing = |(form, _): &(Form, &Relation)| {
            let has = |words: &[&str]| {
                self.language.productions[form.id]
                    .terminals()
                    .any(|own| words.iter().any(|word| own.contains(word)))
            };
            has(&["|-", "⊢"]) && has(&[":"]) && form.sorts.contains(&from)
        };
        proposal.roles.push(format!("`{}` as evaluation", span.one_line()));
        let mut typed = Vec::new();
        if let Some(typing) = typing {
            proposal.roles.push(format!("`{}` as typing", self.span(typing).one_line()));
            typed.push(self.call(typing, self.typed(typing, &term)));
            if run.outputs.len() == 1 {
                let next = self.row(run, &term, &NEXT);
                let conclusion = is_small_step.then(|| self.goes_on(typing, run, next, proposal)).flatten();
                proposal
                    .lemmas
                    .extend(conclusion.map(|own| Rule::new("progress", &span, typed.clone(), own)));
                self.preservation(typing, run, proposal);
            } else {
                if is_small_step {
                    self.safety_of_runs(typing, run, proposal);
                }
                if !is_small_step || self.safety_of_typed_stores(typing, run, proposal).is_none() {
                    proposal.gaps.push("no typing of stores was recognised, so preservation is not proposed");
                }
            }
        } else {
            proposal
                .gaps
                .push("no typing judgment was recognised, so progress and preservation are not proposed");
            // Rules may overlap on terms that have no type.
            (!self.forms.iter().any(looks_like_typing)).then_some(())?;
        }
        let suffixes = [[Mark::Digit('1')], [Mark::Digit('2')]];
        typed.extend(suffixes.iter().map(|suffix| self.call(run, self.row(run, &term, suffix))));
        // A judgment that is spelled `t = t'` would capture the plain wording.
        let equates =
            |(form, _): &(Form, &Relation)| self.language.productions[form.id].terminals().eq(["="]);
        let template = if self.forms.iter().any(equates) { "not $0 != $1" } else { "$0 = $1" };
        let results = suffixes.iter().map(|suffix| self.var(to, suffix)).collect();
        let conclusion = self.language.formula(run.id, template, Flow::Computes, results);
        proposal.lemmas.push(Rule::new("determinism", &span, typed, conclusion));
        Some(())
    }

    /// The arguments that type `term`.
    pub(super) fn typed(&self, typing: &Form, term: &Tree) -> Vec<Tree> {
        let sort = |at: Option<usize>| at.map(|at| typing.sorts[at]);
        let is_dependent = sort(self.answer(typing)) == sort(self.typed_term(typing));
        self.row(typing, term, if is_dependent { &TYPE } else { &[] })
    }

    /// The formula that says that the subject of `next` is final, or takes that step.
    pub(super) fn goes_on(
        &mut self,
        typing: &Form,
        step: &Form,
        next: Vec<Tree>,
        proposal: &mut Proposal,
    ) -> Option<Tree> {
        let Some((is_final, roles)) = self.is_final(typing, step, &next[self.subject(step)?]) else {
            let gap = "no values were recognised, so progress is not proposed";
            proposal.gaps.extend(Some(gap).filter(|own| !proposal.gaps.contains(own)));
            return None;
        };
        proposal.roles.retain(|own| !roles.contains(own));
        proposal.roles.extend(roles);
        let parts = vec![is_final, listed(&next, &step.outputs), self.call(step, next)];
        Some(self.language.formula(step.id, "$0 or exists $1. $2", Flow::Or, parts))
    }

    fn preservation(&mut self, typing: &Form, run: &Form, proposal: &mut Proposal) -> Option<()> {
        let (from, to) = (self.subject(run)?, self.answer(run)?);
        let term = self.var(run.sorts[from], &[]);
        let mut next = self.row(run, &term, &NEXT);
        if self.is_wider(run.sorts[to], run.sorts[from]) {
            next[to] = self.var(run.sorts[from], &NEXT);
        }
        // A step may lose an annotation, so the result need only check. It may also lose an effect.
        let mut kept = Self::directed(typing, self.typed(typing, &next[to]), |own| own.checks);
        let others =
            Vec::from_iter(typing.outputs.iter().copied().filter(|&at| self.answer(typing) != Some(at)));
        others.iter().for_each(|&at| kept[at] = self.var(typing.sorts[at], &[Mark::Prime, Mark::Local(at)]));
        let (binders, mut conclusion) = (listed(&kept, &others), self.call(typing, kept));
        if !others.is_empty() {
            conclusion = self.language.formula(run.id, "exists $0. $1", Flow::Or, vec![binders, conclusion]);
        }
        let premises = vec![self.call(typing, self.typed(typing, &term)), self.call(run, next)];
        proposal.lemmas.push(Rule::new("preservation", &self.span(run), premises, conclusion));
        Some(())
    }

    /// Reflexivity and transitivity of a relation that is spelled `<:`, on closed types.
    fn subtyping(&mut self, proposal: &mut Proposal) -> Option<()> {
        let sides = |form: &Form| {
            let is_spelled = self.language.productions[form.id].terminals().any(|own| own == "<:");
            let sides = Vec::from_iter(
                (0..form.sorts.len()).filter(|&at| !self.language.is_environment(form.sorts[at])),
            );
            matches!(sides[..], [a, b] if is_spelled && form.sorts[a] == form.sorts[b]).then_some(sides)
        };
        let (form, sides) = self.forms.iter().find_map(|(form, _)| Some((form.clone(), sides(form)?)))?;
        let (sort, span) = (form.sorts[sides[0]], self.span(&form));
        let types = ['1', '2', '3'].map(|digit| self.var(sort, &[Mark::Digit(digit)]));
        let below = |pair: [usize; 2]| {
            let argument = |(at, &sort): (usize, &usize)| match sides.iter().position(|&own| own == at) {
                Some(side) => Some(types[pair[side]].clone()),
                None => self.language.empty(sort),
            };
            Some(Tree::Node(form.id, form.sorts.iter().enumerate().map(argument).collect::<Option<_>>()?))
        };
        let (same, chain, ends) = (below([0, 0])?, vec![below([0, 1])?, below([1, 2])?], below([0, 2])?);
        let reached = self.language.reach([sort]);
        let has_variables =
            (0..reached.len()).any(|own| reached[own] && self.language.kind(own) == Kind::Variable);
        let closed = has_variables
            .then(|| self.language.formula(form.id, "$0 closed", Flow::Computes, vec![types[0].clone()]));
        proposal.roles = vec![format!("`{}` as subtyping", span.one_line())];
        proposal.lemmas.push(Rule::new("reflexivity", &span, Vec::from_iter(closed), same));
        proposal.lemmas.push(Rule::new("transitivity", &span, chain, ends));
        Some(())
    }
}

fn listed(row: &[Tree], places: &[usize]) -> Tree {
    Tree::List(places.iter().map(|&at| Item { parts: vec![row[at].clone()], bound: None }).collect())
}
