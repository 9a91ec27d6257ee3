//! No answer changes when the bound names in a question do, even so that they shadow one another.

use crate::reference::comparable;
use crate::support::*;
use crate::terms::{Terms, renamed};
use counterlemma_engine::{Fuel, Id, Machine, reference};
use counterlemma_generators::Target;
use counterlemma_generators::source::{Size, Source};
use counterlemma_properties::Loaded;
use counterlemma_rules::program::{Query, positions};
use counterlemma_rules::{Calculus, Term};
use rayon::prelude::*;
use std::collections::HashSet;

const INSTANCES: usize = 40;
/// The reference interpreter is slow, so it is asked of every fourth instance.
const REFERENCE_PERIOD: usize = 4;

const CASES: [&str; 7] = [
    "hole-under-binder.rules",
    "name-twice-in-frame.rules",
    "pattern-binds-one.rules",
    "same-binder-alarm.ott",
    "sequential-let.rules",
    "shadow-nameless.rules",
    "weak-freshness.rules",
];

type Rows = Vec<Vec<Term>>;

/// The answers up to bound names. `None` if the fuel ran out.
fn answers(machine: &mut Machine, query: &Query, instance: &[Term], plainly: bool) -> Option<Rows> {
    let calculus = &machine.code.calculus;
    if plainly {
        return reference::solve(calculus, query.procedure, instance, 1_500);
    }
    let ids: Vec<Id> = instance.iter().map(|term| machine.import(term)).collect();
    let found = machine.solve(query.procedure, &ids);
    found
        .cut
        .is_none()
        .then(|| found.rows().map(|row| row.iter().map(|&id| machine.export(id)).collect()).collect())
}

/// A name that a rule chooses or lets out of its scope is any that the question does not have free.
pub fn canonical(calculus: &Calculus, instance: &[Term], rows: &Rows) -> HashSet<Vec<Term>> {
    let given: Vec<Term> = instance.iter().map(|term| comparable(&calculus.grammar, term)).collect();
    let is_given = |name: &Term| given.iter().flat_map(Term::subterms).any(|part| part == name);
    let of_row = |row: &Vec<Term>| {
        let mut others: Vec<Term> = Vec::new();
        let mut number = |part: &Term| {
            (matches!(part, Term::Name(..)) && !is_given(part)).then(|| {
                others.extend((!others.contains(part)).then(|| part.clone()));
                Term::text(&format!("new {:?}", others.iter().position(|other| other == part)))
            })
        };
        row.iter().map(|term| comparable(&calculus.grammar, term).rewrite(&mut number)).collect()
    };
    rows.iter().map(of_row).collect()
}

/// For rows with collections, which `canonical` does not put in order.
fn has_all(calculus: &Calculus, all: &Rows, some: &Rows) -> bool {
    let same =
        |a: &Vec<Term>, b: &Vec<Term>| a.iter().zip(b).all(|(a, b)| reference::equivalent(calculus, a, b));
    calculus.grammar.constructors.iter().any(|con| con.is_unordered())
        && some.iter().all(|a| all.iter().any(|b| same(a, b)))
}

/// How many questions with an answer were asked under two spellings.
fn compare(loaded: &Loaded) -> usize {
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
    let (program, mut compared) = (&calculus.program, 0);
    for (judgment, query) in calculus.judgments.iter().zip(&program.judgments) {
        let procedure = &program.procedures[query.procedure];
        if procedure.searches || !query.roots.iter().copied().eq(positions(judgment.inputs)) {
            continue;
        }
        let target = Target::new(&loaded.code, query);
        let (mut source, mut terms) = (Source::new(&target, 2), Terms::new(&calculus.grammar, 2));
        source.size = Size::UpTo(20);
        for nth in 0..INSTANCES {
            let Some(roots) = source.next(&mut machine, 20) else { continue };
            let mut instance: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
            if let Some(at) = target.subject.filter(|_| nth % 3 == 2) {
                instance[at] = terms.damage(target.sorts[at], &instance[at]);
            }
            terms.names = [2, 3, 8][nth / 3 % 3];
            let other: Vec<Term> = instance.iter().map(|term| renamed(&mut terms, term)).collect();
            let ids: Vec<Id> = instance.iter().map(|term| machine.import(term)).collect();
            if other == instance || !target.is_well_formed(&machine, &ids) {
                continue;
            }
            for plainly in [false, true].into_iter().filter(|plainly| !plainly || nth % REFERENCE_PERIOD == 0)
            {
                let first = answers(&mut machine, query, &instance, false);
                let Some((first, second)) = first.zip(answers(&mut machine, query, &other, plainly)) else {
                    continue;
                };
                let show = |row: &Vec<Term>| {
                    row.iter().map(|term| calculus.printer().term(term)).collect::<Vec<_>>()
                };
                assert!(
                    canonical(calculus, &instance, &first) == canonical(calculus, &other, &second)
                        || (has_all(calculus, &first, &second) && has_all(calculus, &second, &first)),
                    "{}, {}, by the reference: {plainly}\n{:?} gives {:?}\n{:?} gives {:?}",
                    calculus.name,
                    judgment.name,
                    show(&instance),
                    first.iter().map(show).collect::<Vec<_>>(),
                    show(&other),
                    second.iter().map(show).collect::<Vec<_>>(),
                );
                compared += usize::from(!plainly && !first.is_empty());
            }
        }
    }
    compared
}

fn compare_file(path: &str) -> usize {
    compare(&load_spec(path))
}

#[test]
fn in_the_built_in_calculi() {
    let compared: usize = built_in().par_iter().map(compare).sum();
    assert!(compared > 1_000, "{compared}");
}

#[test]
fn in_the_examples_and_every_form_of_the_language() {
    let paths: Vec<String> =
        crate::examples::FILES.map(str::to_owned).into_iter().chain(crate::language::files()).collect();
    let compared: usize = paths.par_iter().map(|path| compare_file(path)).sum();
    assert!(compared > 400, "{compared}");
}

#[test]
fn in_the_cases_about_binders() {
    let compared: usize =
        CASES.iter().map(|name| compare_file(&format!("tests/cases/verdicts/{name}"))).sum();
    assert!(compared > 100, "{compared}");
}
