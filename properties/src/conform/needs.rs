//! What a shrunk mismatch cannot do without. One bug in scoping, or in comparing types, shows under
//! many rules, and these are what its mismatches have in common.

use super::Patience;
use super::departure::{Departure, has_sort, is_compound};
use super::oracle::{Question, Verdict};
use super::order::Order;
use super::trial::{Finding, Trial};
use crate::subterm_types::subterm_types;
use counterlemma_engine::{Fuel, Id, Machine, Store};
use counterlemma_rules::grammar::{ConId, Grammar, SortId};
use counterlemma_rules::program::positions;
use counterlemma_rules::{Diagnostic, Term, deep};
use serde::{Deserialize, Serialize};
use std::collections::BTreeSet;

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Needs {
    /// Its binding productions, if the mismatch goes away when each binds a new name.
    binders: Vec<ConId>,
    /// The compound forms of type that two of its parts have, and so were probably compared.
    type_forms: Vec<ConId>,
    #[serde(default)]
    order: Order,
    #[serde(default)]
    departure: Option<Departure>,
}

/// What a mismatch has before it is shrunk. A fault that needs something else does not explain it.
#[derive(Default)]
pub(super) struct Signs {
    order: Order,
    /// The productions in its annotations and in the types of its parts, if it is about typing.
    type_forms: Option<Vec<ConId>>,
    /// As in [`Needs`], if that was asked.
    binders: Option<Vec<ConId>>,
}

impl Signs {
    /// Also returns how many terms it asked about.
    pub fn find(trial: &Trial, question: &Question, renames: bool) -> Result<(Signs, usize), Diagnostic> {
        let binders = renames.then(|| binders_at_fault(trial, question)).transpose()?;
        let (order, asked) = Order::find(trial, question)?;
        let is_typing = trial.calculus().operation("type").is_ok_and(|own| own == question.operation);
        let types = is_typing.then(|| subterm_types(trial.loaded, &question.term)).flatten();
        let type_forms = types.map(|types| {
            let terms = question.term.subterms().filter_map(|part| types.get(part)).chain([&question.term]);
            let forms = terms.flat_map(Term::subterms).filter_map(Term::constructor);
            Vec::from_iter(BTreeSet::from_iter(forms))
        });
        Ok((Signs { order, type_forms, binders }, asked + usize::from(renames)))
    }
}

impl Needs {
    pub fn find(trial: &Trial, finding: &Finding) -> Result<Needs, Diagnostic> {
        let question = &finding.question;
        let calculus = trial.calculus();
        let mut needs = Needs { binders: binders_at_fault(trial, question)?, ..Needs::default() };
        if !needs.is_in_scoping() {
            needs.order = Order::find(trial, question)?.0;
        }
        if calculus.operation("type").is_ok_and(|typing| typing == question.operation) {
            let sort = calculus.program.operations[question.operation].output_sort;
            let types = compared_types(trial, &question.term, sort);
            let is_shared = |&con: &ConId| {
                let is_form = |part: &Term| {
                    part.constructor() == Some(con) && is_compound(&calculus.grammar, sort, part)
                };
                types.iter().filter(|own| own.subterms().any(is_form)).count() > 1
            };
            needs.type_forms =
                calculus.grammar.sorts[sort].constructors.iter().copied().filter(is_shared).collect();
            needs.departure = Departure::of(calculus, finding);
        }
        Ok(needs)
    }

    pub fn is_in_scoping(&self) -> bool {
        !self.binders.is_empty()
    }

    /// Whether two faults are one. `None` if their needs cannot tell.
    pub fn is_same(&self, other: &Needs) -> Option<bool> {
        if self.is_in_scoping() || other.is_in_scoping() {
            return Some(self.binders.iter().any(|con| other.binders.contains(con)));
        }
        if self.departure.is_some() && self.departure == other.departure {
            return Some(true);
        }
        let compare_types = !self.type_forms.is_empty() && !other.type_forms.is_empty();
        self.order.is_same(&other.order).or((compare_types && !self.shares_type_form(other)).then_some(false))
    }

    /// A wrong type may have forms that were never compared, so only an acceptance or a refusal counts.
    pub fn compares_more(&self, other: &Needs) -> bool {
        self.departure.is_none() && self.type_forms.iter().any(|con| !other.type_forms.contains(con))
    }

    /// Whether a fault in scoping explains a mismatch. `None` for other faults.
    pub fn explain_by_scoping(&self, signs: &Signs) -> Option<bool> {
        let binders = signs.binders.as_ref().filter(|_| self.is_in_scoping())?;
        Some(self.binders.iter().all(|con| binders.contains(con)))
    }

    /// Whether a fault with these needs explains a mismatch. `None` if they cannot tell.
    pub fn explain(&self, signs: &Signs) -> Option<bool> {
        let lacks = |forms: &Vec<ConId>| self.type_forms.iter().any(|con| !forms.contains(con));
        self.order.is_same(&signs.order).or(signs.type_forms.as_ref().is_some_and(lacks).then_some(false))
    }

    pub fn shares_type_form(&self, other: &Needs) -> bool {
        self.type_forms.iter().any(|con| other.type_forms.contains(con))
    }
}

/// The term's binding productions, if the mismatch goes away when each binds a new name.
fn binders_at_fault(trial: &Trial, question: &Question) -> Result<Vec<ConId>, Diagnostic> {
    let (grammar, mut oracle) = (&trial.calculus().grammar, trial.oracle());
    let mut machine = Machine::new(&trial.loaded.code, Fuel::TEST);
    let term = machine.import(&question.term);
    let renamed = rename_apart(grammar, &mut machine.store, term, &mut vec![term]);
    if renamed == term {
        return Ok(Vec::new());
    }
    let again = Vec::from_iter(oracle.ask(&machine.export(renamed), question.operation));
    let patience = Patience { hurried: true, stop: &|| trial.is_over() };
    let is_cured = trial.put(&mut oracle, &again, patience)? == [Verdict::Agrees];
    let forms = question.term.subterms().filter_map(Term::constructor);
    Ok(forms.filter(|&con| is_cured && grammar.constructors[con].binders != 0).collect())
}

/// The annotations, and the types of the outermost parts that have a type and a sibling.
fn compared_types(trial: &Trial, whole: &Term, types: SortId) -> Vec<Term> {
    let derived = subterm_types(trial.loaded, whole).unwrap_or_default();
    let grammar = &trial.calculus().grammar;
    // A part of an ill-typed term may have a type alone, or in its parent's place, where its variables are bound.
    let type_at = |path: &[usize], part: &Term| {
        let lifted = whole.replace(path, part.clone());
        subterm_types(trial.loaded, &lifted)?.get(lifted.at(path)).cloned()
    };
    let (mut found, mut pending) = (Vec::new(), vec![Vec::new()]);
    while let Some(path) = pending.pop() {
        let (term, is_program) =
            (whole.at(&path), |part: &&Term| has_sort(grammar, trial.programs.sort(), part));
        let has_siblings = term.children().iter().filter(is_program).count() > 1;
        for (slot, part) in term.children().iter().enumerate() {
            let own = if has_siblings && is_program(&part) {
                let in_place = || is_program(&term).then(|| type_at(&path, part)).flatten();
                derived.get(part).cloned().or_else(|| type_at(&[], part)).or_else(in_place)
            } else {
                has_sort(grammar, types, part).then(|| part.clone())
            };
            match own {
                Some(own) => found.push(own),
                None => pending.push([&path[..], &[slot]].concat()),
            }
        }
    }
    found
}

/// The same term, with a name for each binder that occurs nowhere in `seen`.
fn rename_apart(grammar: &Grammar, store: &mut Store, mut term: Id, seen: &mut Vec<Id>) -> Id {
    let Some(constructor) = store.constructor(term).filter(|_| store.has_binder(term)) else { return term };
    for slot in positions(grammar.constructors[constructor].binders.into()) {
        let old = store.child(term, slot);
        if old.is_name() {
            let new = store.fresh_name(old.name_sort(), seen);
            seen.push(new);
            term = store.with_binder(term, slot, new).unwrap_or(term);
        }
    }
    let mut children = store.children(term);
    for child in &mut children {
        *child = deep(|| rename_apart(grammar, store, *child, seen));
    }
    store.node(constructor, &children)
}
