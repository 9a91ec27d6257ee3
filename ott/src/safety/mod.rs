//! Finds the typing judgment, the step relation and the values, and proposes the usual lemmas.

mod finals;
mod form;
mod lemmas;
mod stores;

use super::Companion;
use super::directions::Direction;
use super::language::{Kind, Language, ProductionId, SortId};
use super::meaning::Meaning;
use super::modes::is_arrow;
use super::plan::{Plan, Relation};
use super::rule::Rule;
use super::tree::{Mark, Tree};
use counterlemma_rules::diagnostic::Diagnostic;
use counterlemma_rules::source::Span;
use form::Form;

struct Finder<'a> {
    language: &'a mut Language,
    plan: &'a Plan,
    forms: Vec<(Form, &'a Relation)>,
}

fn is_open(language: &Language, plan: &Plan, companion: &Companion, id: ProductionId) -> bool {
    language.productions[id].meaning == Meaning::Open
        && !companion.forms.contains_key(&plan.name(language, id))
}

/// Adds the operations, and those lemmas that the companion file leaves room for.
pub(super) fn propose(
    language: &mut Language,
    plan: &mut Plan,
    companion: &Companion,
    notes: &mut Vec<Diagnostic>,
) {
    let defined = plan.relations.iter().filter(|own| !is_open(language, plan, companion, own.id));
    let forms = defined.filter_map(|own| Some((Form::of(language, plan, own.id)?, own))).collect();
    let mut finder = Finder { language, plan, forms };
    let (step, evaluation) = (finder.step(), finder.evaluation());
    let terms =
        step.as_ref().or(evaluation.as_ref()).and_then(|form| Some(form.sorts[finder.subject(form)?]));
    let typing = finder.typing(terms);
    let operations = [("type", &typing), ("step", &step), ("eval", &evaluation)];
    let mut operations: Vec<Rule> =
        operations.into_iter().filter_map(|(name, form)| finder.operation(name, form.as_ref()?)).collect();
    let mut said = Vec::new();
    let mut lemmas = finder.lemmas(typing.as_ref(), step.as_ref(), evaluation.as_ref(), &mut said);
    lemmas.retain(|lemma| !companion.has_lemmas || companion.mentions.contains(&lemma.name));
    if !companion.has_lemmas {
        notes.append(&mut said);
    }
    // An operation that cannot run must not stand in the way of lemmas that can.
    let is_incomplete =
        |rule: &Rule| plan.is_incomplete(rule.trees(), |id| is_open(language, plan, companion, id));
    if companion.has_lemmas || (!lemmas.is_empty() && !lemmas.iter().any(is_incomplete)) {
        for lost in operations.extract_if(.., |own| is_incomplete(own)) {
            let message = format!(
                "there is no operation `{}`, as a rule or a meaning that it needs is missing",
                lost.name
            );
            notes.push(Diagnostic::at(&lost.span, message));
        }
    }
    (plan.operations, plan.lemmas) = (operations, lemmas);
}

impl Finder<'_> {
    fn span(&self, form: &Form) -> Span {
        self.language.productions[form.id].text.span.clone()
    }

    /// The only input that is no environment.
    fn subject(&self, form: &Form) -> Option<usize> {
        let terms = form.inputs.iter().copied().filter(|&at| !self.language.is_environment(form.sorts[at]));
        if let [only] = terms.collect::<Vec<_>>()[..] { Some(only) } else { None }
    }

    /// For typing, which may also take a direction or a grade: the input that has the richest sort.
    fn typed_term(&self, form: &Form) -> Option<usize> {
        let is_term = |&at: &usize| {
            !self.language.is_environment(form.sorts[at]) && form.direction.is_none_or(|own| own.slot != at)
        };
        let richness = |&at: &usize| self.language.constructors(form.sorts[at]).count();
        let (term, inputs) =
            (form.inputs.iter().copied().filter(is_term).max_by_key(richness)?, form.inputs.iter());
        (inputs.filter(|&&at| form.sorts[at] == form.sorts[term]).count() == 1).then_some(term)
    }

    /// The only output that is no environment.
    fn answer(&self, form: &Form) -> Option<usize> {
        form.outputs.iter().copied().find(|&at| !self.language.is_environment(form.sorts[at]))
    }

    fn calls(&self, caller: &Relation, callee: ProductionId) -> bool {
        let mut missing = self.plan.missing.iter().filter(|own| own.relation == caller.id);
        let premises = caller.rules.iter().flat_map(|rule| &rule.premises);
        premises.flat_map(|line| line.tree.productions()).any(|id| id == callee)
            || missing.any(|own| own.mentions(&self.language.productions[callee]))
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
            // In a congruence rule that is a slip, and one worth finding.
            let recurs =
                rule.premises.iter().flat_map(|line| line.tree.productions()).any(|id| id == form.id);
            let is_same = |((from, to), row): ((usize, usize), Vec<&Tree>)| {
                let is_injection = |id: ProductionId| self.language.productions[id].injected().is_some();
                let inside = row[to].as_node().filter(|own| is_injection(own.0)).map(|own| own.1[0].bare());
                [Some(row[to].bare()), inside].contains(&Some(row[from].bare()))
            };
            !recurs && pair.zip(form.row(rule)).is_some_and(is_same)
        };
        relation.rules.iter().any(fixes)
    }

    /// Whether `results` has all the terms and more, as `r ::= e | blame` does.
    fn is_wider(&self, results: SortId, terms: SortId) -> bool {
        let holds =
            |id: ProductionId| self.language.productions[id].injected().is_some_and(|var| var.sort == terms);
        self.language.constructors(results).any(holds)
    }

    fn step(&self) -> Option<Form> {
        let steps = |(form, relation): &&(Form, &Relation)| {
            let repeats = |&at: &usize| {
                self.answer(form) == Some(at)
                    || form.inputs.iter().any(|&input| form.sorts[input] == form.sorts[at])
            };
            let big = |arrow: &str| {
                arrow.contains(['*', '⇓']) || arrow.contains("Downarrow") || arrow.contains("||")
            };
            let arrow = self.arrow(form).is_some_and(|arrow| !big(arrow));
            let same = self.answer(form).zip(self.subject(form)).is_some_and(|(to, from)| {
                form.sorts[to] == form.sorts[from] || self.is_wider(form.sorts[to], form.sorts[from])
            });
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
            let Some((term, answer)) = self.typed_term(form).zip(self.answer(form)) else { return false };
            let (term, answer) = (form.sorts[term], form.sorts[answer]);
            let has = |words: &[&str]| {
                self.language.productions[form.id].terminals().any(|text| words.contains(&text))
            };
            let spelled = form.direction.is_some()
                || has(&[":", "::"])
                || (has(&["|-", "⊢"]) && has(&["=>", "⇒", "==>"]) && !self.language.injects(answer, term));
            spelled && self.language.kind(term) == Kind::Grammar && terms.is_none_or(|terms| terms == term)
        };
        self.forms
            .iter()
            .filter(types)
            .min_by_key(|each| {
                (
                    self.subject(&each.0).is_none() && each.0.direction.is_none(),
                    usize::MAX - each.1.rules.len(),
                )
            })
            .map(|each| each.0.clone())
    }

    fn var(&self, sort: SortId, suffix: &[Mark]) -> Tree {
        Tree::Var(self.language.var_of(sort, suffix.to_vec()))
    }

    /// The arguments of the judgment about `term`, in empty environments. Its outputs have the suffix given.
    fn row(&self, form: &Form, term: &Tree, suffix: &[Mark]) -> Vec<Tree> {
        let argument = |(at, &sort): (usize, &SortId)| match self.language.empty(sort) {
            _ if self.typed_term(form) == Some(at) => term.clone(),
            Some(empty) if form.inputs.contains(&at) && self.language.is_environment(sort) => empty,
            _ if form.inputs.contains(&at) => self.var(sort, &[Mark::Local(at)]),
            _ if self.answer(form) == Some(at) => self.var(sort, suffix),
            _ => self.var(sort, &[suffix, &[Mark::Local(at)]].concat()),
        };
        form.sorts.iter().enumerate().map(argument).collect()
    }

    fn call(&self, form: &Form, row: Vec<Tree>) -> Tree {
        Tree::Node(form.id, form.children(self.language, row))
    }

    /// The row in one direction, if the judgment has any.
    fn directed(form: &Form, mut row: Vec<Tree>, way: fn(Direction) -> ProductionId) -> Vec<Tree> {
        if let Some(direction) = form.direction {
            row[direction.slot] = Tree::Node(way(direction), Vec::new());
        }
        row
    }

    fn operation(&self, name: &str, form: &Form) -> Option<Rule> {
        let (from, to) = (form.sorts[self.typed_term(form)?], form.sorts[self.answer(form)?]);
        let (term, suffix) = (self.var(from, &[]), if from == to { &[Mark::Prime][..] } else { &[] });
        let question = self.call(form, Self::directed(form, self.row(form, &term, suffix), |own| own.infers));
        // Nothing says which grade to ask about.
        let others =
            form.inputs.iter().filter(|&&at| !self.language.is_environment(form.sorts[at])).count() - 1;
        (others == usize::from(form.direction.is_some()))
            .then(|| Rule::new(name, &self.span(form), vec![term, self.var(to, suffix)], question))
    }
}
