//! The traces that a slip tends to leave in the text of a rule. None is wrong in itself, so each
//! counts only as far as the other rules of the judgment are without it.

use crate::mutate::places::{self, Name};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::{Rule, RuleId};
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{ConId, Refinement, Role};
use counterlemma_rules::program::{has, positions};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Oddity {
    /// A premise gives something that nothing uses.
    UnusedResult,
    /// Nothing uses a subterm of the subject, a bound name, or some other input.
    UnusedSubterm,
    UnusedName,
    UnusedInput,
    /// The conclusion matches only where two of its inputs' parts are equal.
    RepeatedInput,
    /// An output repeats one metavariable, or an input that a premise has worked on.
    RepeatedOutput,
    StaleOutput,
    /// A premise steps a part, and the conclusion changes the constructor round it.
    ChangesForm,
    /// Another rule is about the same form of subject.
    SharesForm,
    /// Another rule applies in just the same cases.
    Redundant,
    /// Premises of two judgments are about the same part of the subject.
    StaleSubject,
    /// A premise must give what is known already.
    RepeatedResult,
}

/// By rule.
pub struct Oddities(Vec<Vec<Oddity>>);

impl Oddities {
    /// Only the rules of the judgments that `wanted` belong to are looked at.
    pub fn new(calculus: &Calculus, wanted: &[RuleId]) -> Oddities {
        let is_wanted = |rule: &Rule| wanted.iter().any(|&id| calculus.rules[id].judgment == rule.judgment);
        Oddities(
            calculus
                .rules
                .iter()
                .map(|rule| if is_wanted(rule) { of(calculus, rule) } else { Vec::new() })
                .collect(),
        )
    }

    /// From 0 to 1.
    pub fn surprise(&self, calculus: &Calculus, rule: RuleId, oddity: Oddity) -> f64 {
        if !self.0[rule].contains(&oddity) {
            return 0.0;
        }
        let judgment = calculus.rules[rule].judgment;
        let peers =
            || (0..self.0.len()).filter(|&other| other != rule && calculus.rules[other].judgment == judgment);
        let alike = peers().filter(|&other| self.0[other].contains(&oddity)).count();
        (1.0 - alike as f64 / (peers().count() + 1) as f64).powi(3)
    }
}

/// The outermost constructor that has syntax of its own.
pub fn form(calculus: &Calculus, expr: &Expr) -> Option<ConId> {
    match expr.form {
        Form::Node(con) if calculus.grammar.constructors[con].role == Role::Injection => {
            form(calculus, &expr.children[0]).or(Some(con))
        }
        Form::Node(con) => Some(con),
        _ => None,
    }
}

/// The argument that a judgment, as a premise or a conclusion, is about.
pub fn subject<'e>(calculus: &Calculus, call: &'e Expr) -> Option<&'e Expr> {
    let Form::Judgment(id) = call.form else { return None };
    call.children.get(calculus.program.relations[id].subject?)
}

/// How often a name is mentioned, with a range as once.
fn mentions(expr: &Expr, name: &Name) -> usize {
    match expr.form {
        Form::Meta(_) | Form::Range | Form::Extend(_) => usize::from(name.is_in(expr)),
        _ => expr.children.iter().map(|child| mentions(child, name)).sum(),
    }
}

/// The inputs and premises, with each metavariable as the place where it first stands.
fn applicability<'r>(calculus: &Calculus, rule: &'r Rule) -> Vec<Result<&'r Form, (usize, Refinement)>> {
    let judgment = &calculus.judgments[rule.judgment];
    let inputs = positions(judgment.inputs).map(|at| &rule.conclusion.children[at]);
    let parts: Vec<&Expr> = inputs.chain(&rule.premises).flat_map(Expr::walk).collect();
    let place = |part: &Expr| parts.iter().position(|other| other.form == part.form).unwrap_or(0);
    parts
        .iter()
        .map(|&part| part.meta().map_or(Ok(&part.form), |meta| Err((place(part), meta.refinement))))
        .collect()
}

fn of(calculus: &Calculus, rule: &Rule) -> Vec<Oddity> {
    let (names, mut found) = (places::names(rule), Vec::new());
    let side = |call: &Expr, input: bool, name: &Name| -> usize {
        let Form::Judgment(id) = call.form else { return 0 };
        let arguments = call.children.iter().enumerate();
        arguments
            .filter(|(at, _)| has(calculus.judgments[id].inputs, *at) == input)
            .map(|(_, each)| mentions(each, name))
            .sum()
    };
    let (conclusion, judgment) = (&rule.conclusion, &calculus.judgments[rule.judgment]);
    let own_subject = subject(calculus, conclusion);
    let subject_sort = calculus.program.relations[rule.judgment].subject.map(|at| judgment.slots[at].sort);
    let calls: Vec<&Expr> = rule
        .premises
        .iter()
        .flat_map(Expr::walk)
        .filter(|part| matches!(part.form, Form::Judgment(_)))
        .collect();
    let subjects: Vec<&Expr> = calls.iter().filter_map(|call| subject(calculus, call)).collect();
    for name in &names {
        let (given, made) = (side(conclusion, true, name), side(conclusion, false, name));
        let in_premises: usize = rule.premises.iter().map(|premise| mentions(premise, name)).sum();
        let is_subject = subjects.iter().any(|each| each.meta().is_some_and(|meta| name.covers(meta)));
        let is_context = calculus.grammar.empty_context(name.meta.sort).is_some();
        found.extend(match (given, in_premises + made) {
            (0, 1) => Some(Oddity::UnusedResult),
            (1, 0) if is_context => None,
            (1, 0) if calculus.grammar.sorts[name.meta.sort].is_variable() => Some(Oddity::UnusedName),
            (1, 0) if Some(name.meta.sort) == subject_sort => Some(Oddity::UnusedSubterm),
            (1, 0) => Some(Oddity::UnusedInput),
            (2.., _) => Some(Oddity::RepeatedInput),
            _ => None,
        });
        found.extend((made > 1).then_some(Oddity::RepeatedOutput));
        found.extend((given > 0 && made > 0 && is_subject).then_some(Oddity::StaleOutput));
    }
    let own_form = own_subject.and_then(|subject| form(calculus, subject));
    let recurs = calls.iter().any(|call| call.form == conclusion.form);
    let is_other_form = |&(_, output): &(usize, usize)| {
        form(calculus, &conclusion.children[output]).is_some_and(|con| Some(con) != own_form)
    };
    found.extend(
        (recurs && judgment.iteration().is_some_and(|pairs| pairs.iter().any(is_other_form)))
            .then_some(Oddity::ChangesForm),
    );
    let has_form = |other: &&Rule| {
        other.judgment == rule.judgment
            && subject(calculus, &other.conclusion).and_then(|each| form(calculus, each)) == own_form
    };
    found.extend((calculus.rules.iter().filter(has_form).count() > 1).then_some(Oddity::SharesForm));
    let applies = applicability(calculus, rule);
    let is_double = |other: &Rule| other.name != rule.name && applicability(calculus, other) == applies;
    found.extend(calculus.rules.iter().filter(has_form).any(is_double).then_some(Oddity::Redundant));

    let is_stale = |(at, call): (usize, &&Expr)| {
        calls[..at]
            .iter()
            .any(|other| other.form != call.form && subject(calculus, other) == subject(calculus, call))
    };
    found.extend(calls.iter().enumerate().any(is_stale).then_some(Oddity::StaleSubject));
    let is_repeated = |name: &Name| {
        let results: usize = calls.iter().map(|call| side(call, false, name)).sum();
        results > 0 && results + side(conclusion, true, name) > 1
    };
    found.extend(names.iter().any(is_repeated).then_some(Oddity::RepeatedResult));
    found
}
