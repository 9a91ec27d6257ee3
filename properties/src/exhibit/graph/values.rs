//! Tells a value from a stuck term. Nothing declares which is which, but a progress lemma says it.

use counterlemma_engine::{Code, Fuel, Machine, Truth};
use counterlemma_rules::calculus::Lemma;
use counterlemma_rules::expr::{Expr, Form};
use counterlemma_rules::grammar::{ClassId, Refinement, SortId};
use counterlemma_rules::{Calculus, Term};
use std::sync::Arc;

/// What values are called, where there is no such lemma.
const CUSTOMARY: [&str; 5] = ["v", "V", "w", "val", "value"];

pub(super) enum Values {
    /// The calculus with one lemma, which holds of values.
    ByLemma(Arc<Code>, SortId),
    Subsort(ClassId, SortId),
    Judgment(usize, SortId),
}

impl Values {
    /// `steps` are the judgments that take a step, and `sorts` those of what they change.
    pub fn of(calculus: &Calculus, steps: &[usize], sorts: &[SortId]) -> Option<Values> {
        let subsort = |name: &str| match calculus.grammar.roots.get(name)? {
            &(sort, Refinement::Class(class)) if sorts.contains(&sort) => Some(Values::Subsort(class, sort)),
            _ => None,
        };
        let judgment = |name: &str| {
            let id = calculus.judgments.iter().position(|own| own.name == name && own.inputs == 1)?;
            let [only] = &calculus.judgments[id].slots[..] else { return None };
            sorts.contains(&only.sort).then_some(Values::Judgment(id, only.sort))
        };
        let by_lemma = calculus.lemmas.iter().find_map(|lemma| by_lemma(calculus, lemma, steps));
        by_lemma.or_else(|| CUSTOMARY.iter().find_map(|name| subsort(name).or_else(|| judgment(name))))
    }

    /// `None` if it cannot tell.
    pub fn includes(&self, machine: &mut Machine, parts: &[(SortId, &Term)]) -> Option<bool> {
        let (Values::ByLemma(_, wanted) | Values::Subsort(_, wanted) | Values::Judgment(_, wanted)) = *self;
        let calculus = &machine.code.calculus;
        let term = parts.iter().find_map(|&(sort, term)| {
            let id = machine.import(term);
            Some(machine.export(machine.store.narrow(&calculus.grammar, id, sort, wanted)?))
        })?;
        let ask = |machine: &mut Machine, procedure| {
            let id = machine.import(&term);
            Some(machine.holds(procedure, &[id]))
                .filter(|&own| own != Truth::Unknown)
                .map(|own| own == Truth::Yes)
        };
        match self {
            Values::ByLemma(code, _) => {
                ask(&mut Machine::new(code, Fuel::TEST), code.calculus.program.lemmas[0].conclusion)
            }
            Values::Subsort(class, _) => Some(calculus.grammar.in_class(&term, *class)),
            Values::Judgment(id, _) => ask(machine, calculus.program.relations[*id].procedures[0]),
        }
    }
}

fn alternatives(formula: &Expr) -> Vec<&Expr> {
    if formula.form == Form::Or {
        formula.children.iter().flat_map(alternatives).collect()
    } else {
        vec![formula]
    }
}

/// Of `A or B or exists t'. t --> t'`, those of `A` and `B` that are about `t` alone.
fn by_lemma(calculus: &Calculus, lemma: &Lemma, steps: &[usize]) -> Option<Values> {
    let is_step = |part: &&Expr| matches!(part.form, Form::Judgment(id) if steps.contains(&id));
    let (stepping, mut others): (Vec<&Expr>, Vec<&Expr>) =
        alternatives(&lemma.conclusion).into_iter().partition(|own| own.walk().any(|part| is_step(&part)));
    let call = stepping.first()?.walk().find(is_step)?;
    let Form::Judgment(id) = call.form else { return None };
    let subject = call.children[calculus.program.relations[id].subject?].metas().next()?;
    let is_stated = |meta| lemma.premises.iter().flat_map(Expr::metas).any(|own| own == meta);
    others.retain(|own| {
        own.metas().any(|meta| meta == subject) && own.metas().all(|meta| meta == subject || !is_stated(meta))
    });
    let either = |a: Expr, b: Expr| Expr::new(Form::Or, vec![a, b], &call.span);
    let conclusion = others.into_iter().cloned().reduce(either)?;
    let lemmas = vec![Lemma { premises: Vec::new(), quantified: Vec::new(), conclusion, ..lemma.clone() }];
    let mut own = calculus.clone();
    (own.lemmas, own.examples) = (lemmas, Vec::new());
    let own = own.checked().ok()?;
    let is_unary = own.program.arguments(&own.program.lemmas[0].premises).len() == 1;
    is_unary.then(|| Values::ByLemma(Code::new(own), subject.sort))
}
