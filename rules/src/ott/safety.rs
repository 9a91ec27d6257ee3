//! Finds the typing judgment, the step relation and the values, and proposes the usual lemmas.

use super::Companion;
use super::language::{FORMULA, Kind, Language, ProductionId, SortId};
use super::meaning::{Flow, Meaning};
use super::modes::is_arrow;
use super::plan::{Plan, Relation};
use super::rule::Rule;
use super::tree::{Mark, Tree};
use crate::diagnostic::Diagnostic;
use crate::source::Span;

/// A judgment whose slots are all single terms.
#[derive(Clone)]
struct Form {
    id: ProductionId,
    sorts: Vec<SortId>,
    inputs: Vec<usize>,
    outputs: Vec<usize>,
}

struct Finder<'a> {
    language: &'a mut Language,
    plan: &'a Plan,
    forms: Vec<(Form, &'a Relation)>,
}

enum Values {
    Sort(SortId),
    Judgment(ProductionId),
}

/// Adds the operations, and those lemmas that the companion file leaves room for.
pub(super) fn propose(
    language: &mut Language,
    plan: &mut Plan,
    companion: &Companion,
    notes: &mut Vec<Diagnostic>,
) {
    let form = |relation: &Relation| {
        let (id, production) = (relation.id, &language.productions[relation.id]);
        let sorts: Vec<SortId> =
            production.slots().iter().map(|slot| Some(slot.slot()?.sort)).collect::<Option<_>>()?;
        let outputs = plan.modes.get(&id)?;
        let (outputs, inputs) = (0..sorts.len()).partition(|at| outputs >> at & 1 == 1);
        (production.sort == FORMULA && production.meaning == Meaning::Relation).then_some(Form {
            id,
            sorts,
            inputs,
            outputs,
        })
    };
    let forms = plan.relations.iter().filter_map(|relation| Some((form(relation)?, relation))).collect();
    let mut finder = Finder { language, plan, forms };
    let (step, evaluation) = (finder.step(), finder.evaluation());
    let terms =
        step.as_ref().or(evaluation.as_ref()).and_then(|form| Some(form.sorts[finder.subject(form)?]));
    let typing = finder.typing(terms);
    let operations = [("type", &typing), ("step", &step), ("eval", &evaluation)];
    let operations =
        operations.into_iter().filter_map(|(name, form)| finder.operation(name, form.as_ref()?)).collect();
    let mut said = Vec::new();
    let mut lemmas = finder.lemmas(typing.as_ref(), step.as_ref(), evaluation.as_ref(), &mut said);
    lemmas.retain(|lemma| !companion.has_lemmas || companion.mentions.contains(&lemma.name));
    if !companion.has_lemmas {
        notes.append(&mut said);
    }
    (plan.operations, plan.lemmas) = (operations, lemmas);
}

impl Finder<'_> {
    fn span(&self, form: &Form) -> Span {
        self.language.productions[form.id].text.span.clone()
    }

    fn is_environment(&self, sort: SortId) -> bool {
        let language = &self.language;
        let keyed = |&entry: &ProductionId| language.productions[entry].vars().count() > 1;
        let listed = |id: ProductionId| language.productions[id].vars().all(|var| var.sort != sort);
        let holds_entries = language.entries(sort).iter().any(keyed);
        holds_entries
            || (language.empty(sort).is_some()
                && language.constructors(sort).count() == 1
                && language.constructors(sort).all(listed))
    }

    /// The only input that is no environment.
    fn subject(&self, form: &Form) -> Option<usize> {
        let terms = form.inputs.iter().copied().filter(|&at| !self.is_environment(form.sorts[at]));
        if let [only] = terms.collect::<Vec<_>>()[..] { Some(only) } else { None }
    }

    /// The only output that is no environment.
    fn answer(&self, form: &Form) -> Option<usize> {
        form.outputs.iter().copied().find(|&at| !self.is_environment(form.sorts[at]))
    }

    fn calls(&self, caller: &Relation, callee: ProductionId) -> bool {
        caller
            .rules
            .iter()
            .flat_map(|rule| &rule.premises)
            .flat_map(|line| line.tree.productions())
            .any(|id| id == callee)
    }

    fn arrow(&self, form: &Form) -> Option<&str> {
        self.language.productions[form.id]
            .terminals()
            .filter(|text| is_arrow(text))
            .max_by_key(|text| text.len())
    }

    /// Whether some rule relates a term to itself, as those of many steps and of big steps do.
    fn has_fixed_point(&self, form: &Form, relation: &Relation) -> bool {
        let pair = self.subject(form).zip(self.answer(form));
        let fixes = |rule: &Rule| {
            pair.is_some_and(|(from, to)| rule.arguments()[from].bare() == rule.arguments()[to].bare())
        };
        relation.rules.iter().any(fixes)
    }

    fn step(&self) -> Option<Form> {
        let steps = |(form, relation): &&(Form, &Relation)| {
            let repeats = |&at: &usize| form.inputs.iter().any(|&input| form.sorts[input] == form.sorts[at]);
            let big = |arrow: &str| {
                arrow.contains(['*', '⇓']) || arrow.contains("Downarrow") || arrow.contains("||")
            };
            let arrow = self.arrow(form).is_some_and(|arrow| !big(arrow));
            let same = self
                .answer(form)
                .zip(self.subject(form))
                .is_some_and(|(to, from)| form.sorts[to] == form.sorts[from]);
            arrow && same && form.outputs.iter().all(repeats) && !self.has_fixed_point(form, relation)
        };
        let candidates: Vec<&(Form, &Relation)> = self.forms.iter().filter(steps).collect();
        // A notion of reduction is called by the relation that closes it under contexts.
        let rank = |(form, relation): &&(Form, &Relation)| {
            let inner =
                candidates.iter().any(|(other, caller)| other.id != form.id && self.calls(caller, form.id));
            let name = self.plan.name(self.language, form.id).to_lowercase();
            let typed = self.typing(self.subject(form).map(|at| form.sorts[at])).is_some();
            let named = ["step", "red"].iter().any(|word| name.contains(word));
            (inner, !typed, self.arrow(form) != Some("-->"), !named, usize::MAX - relation.rules.len())
        };
        candidates.iter().copied().min_by_key(rank).map(|each| each.0.clone())
    }

    fn evaluation(&self) -> Option<Form> {
        let evaluates = |(form, relation): &&(Form, &Relation)| {
            let Some((from, to)) = self.subject(form).zip(self.answer(form)) else { return false };
            let (from, to) = (form.sorts[from], form.sorts[to]);
            let to_value = (from != to && self.language.injects(to, from))
                || (from == to && self.has_fixed_point(form, relation));
            let iterates = self.forms.iter().any(|(other, _)| {
                other.id != form.id && other.sorts == form.sorts && self.calls(relation, other.id)
            });
            self.arrow(form).is_some_and(|arrow| !arrow.contains('*')) && to_value && !iterates
        };
        self.forms.iter().find(evaluates).map(|each| each.0.clone())
    }

    fn typing(&self, terms: Option<SortId>) -> Option<Form> {
        let types = |(form, _): &&(Form, &Relation)| {
            let Some((term, answer)) = self.subject(form).zip(self.answer(form)) else { return false };
            let (term, answer) = (form.sorts[term], form.sorts[answer]);
            let has = |words: &[&str]| {
                self.language.productions[form.id].terminals().any(|text| words.contains(&text))
            };
            let spelled = has(&[":", "::"])
                || (has(&["|-", "⊢"]) && has(&["=>", "⇒", "==>"]) && !self.language.injects(answer, term));
            spelled && self.language.kind(term) == Kind::Grammar && terms.is_none_or(|terms| terms == term)
        };
        self.forms
            .iter()
            .filter(types)
            .min_by_key(|each| usize::MAX - each.1.rules.len())
            .map(|each| each.0.clone())
    }

    fn values(&self, terms: SortId) -> Option<Values> {
        let names_values = |(form, _): &&(Form, &Relation)| {
            let production = &self.language.productions[form.id];
            let mut words = production.terminals().chain([production.text.name.as_str()]);
            form.sorts == [terms]
                && words.any(|word| word.to_lowercase().contains("val") && !word.contains("eval"))
        };
        let judgment = self.forms.iter().find(names_values).map(|each| Values::Judgment(each.0.id));
        judgment.or(self.language.values(terms).map(Values::Sort))
    }

    fn var(&self, sort: SortId, suffix: &[Mark]) -> Tree {
        Tree::Var(self.language.var_of(sort, suffix.to_vec()))
    }

    /// The judgment about `term`, in empty environments. Its outputs have the suffix given.
    fn about(&self, form: &Form, term: &Tree, suffix: &[Mark]) -> Tree {
        let argument = |(at, &sort): (usize, &SortId)| match self.language.empty(sort) {
            _ if self.subject(form) == Some(at) => term.clone(),
            Some(empty) if form.inputs.contains(&at) => empty,
            _ if self.answer(form) == Some(at) => self.var(sort, suffix),
            _ => self.var(sort, &[suffix, &[Mark::Local(at)]].concat()),
        };
        Tree::Node(form.id, form.sorts.iter().enumerate().map(argument).collect())
    }

    fn operation(&self, name: &str, form: &Form) -> Option<Rule> {
        let (from, to) = (form.sorts[self.subject(form)?], form.sorts[self.answer(form)?]);
        let (term, suffix) = (self.var(from, &[]), if from == to { &[Mark::Prime][..] } else { &[] });
        Some(Rule::new(
            name,
            &self.span(form),
            vec![term.clone(), self.var(to, suffix)],
            self.about(form, &term, suffix),
        ))
    }

    fn lemmas(
        &mut self,
        typing: Option<&Form>,
        step: Option<&Form>,
        evaluation: Option<&Form>,
        notes: &mut Vec<Diagnostic>,
    ) -> Vec<Rule> {
        let help = "state lemmas in a .rules file that extends the Ott files";
        let Some((run, (from, to))) =
            step.or(evaluation).and_then(|form| Some((form, self.subject(form).zip(self.answer(form))?)))
        else {
            notes.push(
                Diagnostic::general("no step relation was recognised, so no lemma is proposed").help(help),
            );
            return Vec::new();
        };
        let (span, terms) = (self.span(run), run.sorts[from]);
        let term = self.var(terms, &[]);
        let (next, first, second) = ([Mark::Prime], [Mark::Digit('1')], [Mark::Digit('2')]);
        let typed: Vec<Tree> = typing.iter().map(|typing| self.about(typing, &term, &[])).collect();
        let (mut lemmas, mut roles) = (Vec::new(), vec![format!("`{}` as evaluation", span.one_line())]);
        // With a store, preservation needs a typing of the store, which no form shows.
        match typing.filter(|typing| run.outputs.len() == 1 && typing.outputs.len() == 1) {
            Some(typing) => {
                roles.push(format!("`{}` as typing", self.span(typing).one_line()));
                let value = match self.values(terms).filter(|_| step.is_some()) {
                    Some(Values::Sort(sort)) => {
                        roles.push(format!("`{}` as the values", self.language.sorts[sort].roots[0]));
                        let parts = vec![term.clone(), self.var(sort, &[])];
                        Some(self.language.formula(run.id, "$0 is $1", Flow::Computes, parts))
                    }
                    Some(Values::Judgment(id)) => {
                        roles.push(format!(
                            "`{}` as the values",
                            self.language.productions[id].text.span.one_line()
                        ));
                        Some(Tree::Node(id, vec![term.clone()]))
                    }
                    None => None,
                };
                if let Some(value) = value {
                    let parts = vec![value, self.var(terms, &next), self.about(run, &term, &next)];
                    let conclusion = self.language.formula(run.id, "$0 or exists $1. $2", Flow::Or, parts);
                    lemmas.push(Rule::new("progress", &span, typed.clone(), conclusion));
                } else if step.is_some() {
                    notes.push(
                        Diagnostic::at(&span, "no values were recognised, so progress is not proposed")
                            .help(help),
                    );
                }
                let premises = [&typed[..], &[self.about(run, &term, &next)]].concat();
                lemmas.push(Rule::new(
                    "preservation",
                    &span,
                    premises,
                    self.about(typing, &self.var(run.sorts[to], &next), &[]),
                ));
            }
            None => {
                let why = if typing.is_some() {
                    "a store or a second output needs a statement of its own"
                } else {
                    "no typing judgment was recognised"
                };
                notes.push(
                    Diagnostic::at(&span, format!("{why}, so progress and preservation are not proposed"))
                        .help(help),
                );
            }
        }
        let premises =
            [&typed[..], &[self.about(run, &term, &first), self.about(run, &term, &second)]].concat();
        let results = vec![self.var(run.sorts[to], &first), self.var(run.sorts[to], &second)];
        // A judgment that is spelled `t = t'` would capture the plain wording.
        let equates =
            |(form, _): &(Form, &Relation)| self.language.productions[form.id].terminals().eq(["="]);
        let template = if self.forms.iter().any(equates) { "not $0 != $1" } else { "$0 = $1" };
        let conclusion = self.language.formula(run.id, template, Flow::Computes, results);
        lemmas.push(Rule::new("determinism", &span, premises, conclusion));
        let names: Vec<&str> = lemmas.iter().map(|lemma| lemma.name.as_str()).collect();
        notes.push(Diagnostic::at(
            &span,
            format!("proposing {}, with {}", names.join(", "), roles.join(", ")),
        ));
        lemmas
    }
}
