//! The tuned engine gives the answers of the plain interpreter.

use crate::support::*;
use crate::terms::{Terms, nameless};
use counterlemma_engine::{Fuel, Id, Machine, reference};
use counterlemma_generators::Target;
use counterlemma_generators::source::{Size, Source};
use counterlemma_properties::Loaded;
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{Grammar, Role};
use counterlemma_rules::program::{ProcedureId, Query};
use rayon::prelude::*;

const INSTANCES: usize = 15;
const REFERENCE_FUEL: usize = 1_500;

pub fn comparable(grammar: &Grammar, term: &Term) -> Term {
    without_environments(grammar, &nameless(grammar, term))
}

/// The two choose different keys for an environment, so a closure takes in the values it uses.
fn without_environments(grammar: &Grammar, term: &Term) -> Term {
    term.rewrite(&mut |part| {
        let con = part.constructor().filter(|&con| grammar.constructors[con].closure)?;
        let (environment, code) = part.children().split_last()?;
        let is_entry = |rest: &&Term| {
            rest.constructor().is_some_and(|con| grammar.constructors[con].role == Role::Entry)
        };
        let mut look_up = |name: &Term| {
            let entries = std::iter::successors(Some(environment), |entry| entry.children().first());
            let entry = entries.take_while(is_entry).find(|entry| entry.children()[1] == *name)?;
            Some(without_environments(grammar, &entry.children()[2]))
        };
        Some(Term::node(con, code.iter().map(|child| child.rewrite(&mut look_up))))
    })
}

/// Whether damage has left something that is no finite map.
fn repeats_a_key(grammar: &Grammar, term: &Term) -> bool {
    let is_entry = |part: &&Term| {
        let con = part.constructor().map(|con| &grammar.constructors[con]);
        con.is_some_and(|con| con.role == Role::Entry && con.is_unordered())
    };
    let entries = std::iter::successors(Some(term), |entry| entry.children().first()).take_while(is_entry);
    entries.skip(1).any(|entry| entry.children()[1] == term.children()[1])
        || term.children().iter().any(|child| repeats_a_key(grammar, child))
}

struct Comparison<'a> {
    loaded: &'a Loaded,
    machine: Machine<'a>,
    derivable: usize,
    underivable: usize,
}

impl Comparison<'_> {
    /// The answers that both gave, or none if either could not decide.
    fn agree(&mut self, what: &str, procedure: ProcedureId, inputs: &[Term]) -> Vec<Vec<Term>> {
        let (calculus, machine) = (self.loaded.calculus(), &mut self.machine);
        let ids: Vec<Id> = inputs.iter().map(|term| machine.import(term)).collect();
        let answers = machine.solve(procedure, &ids);
        let plain =
            answers.cut.is_none().then(|| reference::solve(calculus, procedure, inputs, REFERENCE_FUEL));
        let Some(plain) = plain.flatten() else { return Vec::new() };
        let tuned: Vec<Vec<Term>> =
            answers.rows().map(|row| row.iter().map(|&id| machine.export(id)).collect()).collect();

        let grammar = &calculus.grammar;
        let has_collections = grammar.constructors.iter().any(|con| con.is_unordered());
        let same = |a: &[Term], b: &[Term]| {
            a.iter().zip(b).all(|(a, b)| {
                comparable(grammar, a) == comparable(grammar, b)
                    || (has_collections && reference::equivalent(calculus, a, b))
            })
        };
        let within =
            |some: &[Vec<Term>], all: &[Vec<Term>]| some.iter().all(|a| all.iter().any(|b| same(a, b)));
        let show = |row: &[Term]| row.iter().map(|term| calculus.printer().term(term)).collect::<Vec<_>>();
        let show_all = |rows: &[Vec<Term>]| rows.iter().map(|row| show(row)).collect::<Vec<_>>();
        assert!(
            within(&tuned, &plain) && within(&plain, &tuned),
            "{}, {what}, on {:?}\ntuned: {:?}\nplain: {:?}",
            calculus.name,
            show(inputs),
            show_all(&tuned),
            show_all(&plain)
        );
        *(if tuned.is_empty() { &mut self.underivable } else { &mut self.derivable }) += 1;
        tuned
    }

    /// Compares on generated instances, and on damaged copies, which are mostly ill typed.
    fn query(&mut self, what: &str, query: &Query, conclusion: Option<ProcedureId>) {
        let calculus = self.loaded.calculus();
        let target = Target::new(&self.loaded.code, query);
        let (mut source, mut terms) = (Source::new(&target, 1), Terms::new(&calculus.grammar, 1));
        source.size = Size::UpTo(25);
        for _ in 0..INSTANCES {
            let Some(roots) = source.next(&mut self.machine, 20) else { continue };
            let sound: Vec<Term> = roots.iter().map(|&root| self.machine.export(root)).collect();
            let mut damaged = sound.clone();
            if let Some(at) = target.subject {
                damaged[at] = terms.damage(target.sorts[at], &sound[at]);
            }
            for instance in [sound, damaged] {
                let ids: Vec<Id> = instance.iter().map(|term| self.machine.import(term)).collect();
                let has_key_twice = instance.iter().any(|term| repeats_a_key(&calculus.grammar, term));
                if has_key_twice || !target.is_well_formed(&self.machine, &ids) {
                    continue;
                }
                let rows = self.agree(what, query.procedure, &instance);
                if let Some((conclusion, row)) = conclusion.zip(rows.first()) {
                    self.agree(what, conclusion, row);
                }
            }
        }
    }
}

/// How many of the compared questions had answers, and how many had none.
fn compare(loaded: &Loaded) -> (usize, usize) {
    let (calculus, machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
    let mut comparison = Comparison { loaded, machine, derivable: 0, underivable: 0 };
    let searches = |query: &Query| calculus.program.procedures[query.procedure].searches;
    for (judgment, query) in calculus.judgments.iter().zip(&calculus.program.judgments) {
        if !searches(query) {
            comparison.query(&judgment.name, query, None);
        }
    }
    for (lemma, program) in calculus.lemmas.iter().zip(&calculus.program.lemmas) {
        if !searches(&program.premises) {
            comparison.query(&lemma.name, &program.premises, Some(program.conclusion));
        }
    }
    (comparison.derivable, comparison.underivable)
}

#[test]
fn on_every_built_in_calculus() {
    built_in().par_iter().for_each(|loaded| {
        let (derivable, underivable) = compare(loaded);
        assert!(derivable >= 30 && underivable >= 3, "{}: only {derivable} and {underivable}", loaded.spec);
    });
}

#[test]
fn on_the_examples_and_every_form_of_the_language() {
    let paths = [crate::examples::FILES.map(str::to_owned).into(), crate::language::files()].concat();
    let compared: usize = paths.par_iter().map(|path| compare(&load_text(path, &read(path), &[])).0).sum();
    assert!(compared > 300, "{compared}");
}
