//! The lemmas that are proposed for the judgments that were found.

use super::{Finder, Form, Values};
use crate::elements::Element;
use crate::language::{FORMULA, Kind};
use crate::meaning::{Flow, Meaning};
use crate::plan::Relation;
use crate::rule::Rule;
use crate::tree::{Item, Mark, Tree};
use counterlemma_rules::diagnostic::Diagnostic;

const HELP: &str = "state lemmas in a .rules file that extends the Ott files";
/// The suffix of a type, which may have the sort of terms.
const TYPE: [Mark; 1] = [Mark::Digit('0')];
const NEXT: [Mark; 1] = [Mark::Prime];

/// The lemmas so far, what each judgment was taken as, and what was not proposed.
#[derive(Default)]
struct Proposal {
    lemmas: Vec<Rule>,
    roles: Vec<String>,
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
            let suffix =
                if self.answer(typing).is_some_and(|at| typing.sorts[at] == from) { &TYPE[..] } else { &[] };
            typed.push(self.about(typing, &term, suffix));
            if is_small_step {
                self.progress(&typed, run, proposal);
            }
            if run.outputs.len() == 1 && typing.outputs.len() == 1 {
                // A step may lose an annotation, so the result need only check.
                let conclusion = self.directed(typing, &self.var(to, &NEXT), suffix, |own| own.checks);
                let premises = [&typed[..], &[self.about(run, &term, &NEXT)]].concat();
                proposal.lemmas.push(Rule::new("preservation", &span, premises, conclusion));
            } else {
                proposal.gaps.push("a store or a second output needs a statement of its own, so preservation is not proposed");
            }
        } else {
            proposal
                .gaps
                .push("no typing judgment was recognised, so progress and preservation are not proposed");
            // Rules may overlap on terms that have no type.
            (!self.forms.iter().any(looks_like_typing)).then_some(())?;
        }
        let suffixes = [[Mark::Digit('1')], [Mark::Digit('2')]];
        typed.extend(suffixes.iter().map(|suffix| self.about(run, &term, suffix)));
        // A judgment that is spelled `t = t'` would capture the plain wording.
        let equates =
            |(form, _): &(Form, &Relation)| self.language.productions[form.id].terminals().eq(["="]);
        let template = if self.forms.iter().any(equates) { "not $0 != $1" } else { "$0 = $1" };
        let results = suffixes.iter().map(|suffix| self.var(to, suffix)).collect();
        let conclusion = self.language.formula(run.id, template, Flow::Computes, results);
        proposal.lemmas.push(Rule::new("determinism", &span, typed, conclusion));
        Some(())
    }

    /// With a store this is `safety`: progress of all that a program with no store steps to.
    fn progress(&mut self, typed: &[Tree], step: &Form, proposal: &mut Proposal) -> Option<()> {
        let (terms, has_store) = (step.sorts[self.subject(step)?], step.outputs.len() > 1);
        let start = self.var(terms, &[]);
        let term = if has_store { self.var(terms, &NEXT) } else { start.clone() };
        let value = match self.values(terms) {
            Some(Values::Sort(sort)) => {
                proposal.roles.push(format!("`{}` as the values", self.language.sorts[sort].roots[0]));
                let parts = vec![term.clone(), self.var(sort, &[])];
                self.language.formula(step.id, "$0 is $1", Flow::Computes, parts)
            }
            Some(Values::Judgment(id)) => {
                proposal
                    .roles
                    .push(format!("`{}` as the values", self.language.productions[id].text.span.one_line()));
                Tree::Node(id, vec![term.clone()])
            }
            None => {
                proposal.gaps.push("no values were recognised, so progress is not proposed");
                return None;
            }
        };
        let (mut premises, mut next) = (
            typed.to_vec(),
            self.about(step, &term, if has_store { &[Mark::Prime, Mark::Prime] } else { &NEXT }),
        );
        if has_store {
            let Tree::Node(_, reached) = self.about(step, &start, &NEXT) else { return None };
            for (&input, &output) in step
                .inputs
                .iter()
                .filter(|&&at| step.outputs.iter().any(|&own| step.sorts[own] == step.sorts[at]))
                .zip(&step.outputs)
            {
                *next.children_mut()[input] = reached[output].clone();
            }
            let arrow = Element::word(self.arrow(step)?);
            let star = |own: &Element| {
                if *own == arrow {
                    Element::word(&format!("{}*", own.terminal().unwrap_or("")))
                } else {
                    own.clone()
                }
            };
            let elements = self.language.productions[step.id].elements.iter().map(star).collect();
            premises.push(Tree::Node(
                self.language.synthesise(step.id, FORMULA, elements, Meaning::Relation),
                reached,
            ));
        }
        let outputs =
            step.outputs.iter().map(|&at| Item { parts: vec![next.children()[at].clone()], bound: None });
        let parts = vec![value, Tree::List(outputs.collect()), next];
        let conclusion = self.language.formula(step.id, "$0 or exists $1. $2", Flow::Or, parts);
        proposal.lemmas.push(Rule::new(
            if has_store { "safety" } else { "progress" },
            &self.span(step),
            premises,
            conclusion,
        ));
        Some(())
    }

    /// Reflexivity and transitivity of a relation that is spelled `<:`, on closed types.
    fn subtyping(&mut self, proposal: &mut Proposal) -> Option<()> {
        let sides = |form: &Form| {
            let is_spelled = self.language.productions[form.id].terminals().any(|own| own == "<:");
            let sides =
                Vec::from_iter((0..form.sorts.len()).filter(|&at| !self.is_environment(form.sorts[at])));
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
