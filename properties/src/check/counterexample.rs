//! Puts a counterexample into words.

use super::tester::{Case, Subject};
use super::unknown::{Judge, refuted_row};
use super::{Bindings, Counterexample, Minimised, Premise, Scope, Statement, instance};
use crate::blame::blame;
use crate::clock::Phase;
use crate::describe::Tree;
use crate::{DEFAULT_TESTS, Search, describe};
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_generators::{is_halted, numbers};

/// The most levels of a derivation that a report holds. Indentation makes the size of its JSON
/// grow with the square of this.
const MAX_LEVELS: usize = 100;
/// A budget that stands for no limit.
pub(super) const ENDLESS_TESTS: u64 = 1_000_000_000_000;

/// With the rules most likely at fault. What the clock stops is left out, since it would be wrong.
pub(super) fn with_blame(
    subject: &Subject,
    found: &Minimised,
    seed: u64,
    reproduce: String,
) -> Counterexample {
    let subject = &subject.in_phase(Phase::Explain);
    let (clock, described) = (&subject.clock, counterexample(subject, found, reproduce));
    let ranking = (!clock.must_stop(Phase::Explain)).then(|| blame(subject, &found.instance, seed));
    Counterexample {
        blame: ranking.filter(|_| !clock.has_stopped(Phase::Explain)).unwrap_or_default(),
        unfinished: clock.has_stopped(Phase::Shrink) || clock.has_stopped(Phase::Explain),
        ..described
    }
}

fn counterexample(subject: &Subject, found: &Minimised, reproduce: String) -> Counterexample {
    let (calculus, target) = (subject.loaded.calculus(), &subject.target);
    let (mut machine, mut judge) = (subject.machine(), Judge::new(subject));
    let roots = instance::import(&mut machine, &found.instance);
    let printed = instance::print(subject, &found.instance);
    let mut described = Counterexample {
        term: target.subject.map_or_else(String::new, |at| printed[at].clone()),
        size: target.subject.map_or(0, |at| machine.store.size(roots[at])),
        total_size: Some(instance::size(&machine, &roots)),
        minimal: found.minimal,
        minimal_scope: found.minimal.then(|| Scope::of(subject, &numbers::enumerated(&calculus.program))),
        bindings: instance::named(subject, printed.clone()),
        instance: instance::named(subject, printed),
        statement: statement(subject),
        needs_shadowing: needs_shadowing(subject, &mut machine, &roots),
        premises: Vec::new(),
        failures: Vec::new(),
        blame: Vec::new(),
        unfinished: false,
        reproduce,
    };
    if let Some(row) = refuted_row(&mut judge, &mut machine, &roots).map(|row| judge.answers.row(row)) {
        described.bindings = bindings(subject, &machine, row);
        described.premises = premises(subject, &mut machine, row);
        let failure =
            machine.explain(calculus.program.procedures[subject.program().conclusion].relation, row);
        if !is_halted(&machine) {
            described.failures = describe::failures(calculus, &failure);
        }
    }
    described
}

/// `row` is an answer of the premises.
pub(super) fn bindings(subject: &Subject, machine: &Machine, row: &[Id]) -> Bindings {
    let (calculus, mut bindings) = (subject.loaded.calculus(), Bindings::new());
    for (variable, &value) in calculus.program.arguments(&subject.target.query).iter().zip(row) {
        if let Some(name) = variable.name.clone().filter(|name| name != "_") {
            bindings.insert(name, describe::term(calculus, variable.sort, &machine.export(value)).into());
        }
    }
    bindings
}

pub(super) fn premises(subject: &Subject, machine: &mut Machine, row: &[Id]) -> Vec<Premise> {
    let calculus = subject.loaded.calculus();
    let relation = calculus.program.clauses[subject.target.query.clause].relation;
    let premise = |derivation| Premise {
        fired: describe::fired(calculus, derivation),
        derivation: pruned(describe::tree(calculus, derivation), MAX_LEVELS),
    };
    machine.derive(relation, row).unwrap_or_default().iter().map(premise).collect()
}

pub(super) fn statement(subject: &Subject) -> Statement {
    let lemma = subject.lemma();
    Statement {
        premises: lemma.premises.iter().map(|premise| premise.span.one_line()).collect(),
        conclusion: lemma.conclusion.span.one_line(),
        location: (&lemma.span).into(),
    }
}

fn needs_shadowing(subject: &Subject, machine: &mut Machine, roots: &[Id]) -> bool {
    let mut renamed = roots.to_vec();
    machine.store.separate_binders(&mut renamed);
    renamed != roots
        && matches!(subject.test(machine, &renamed, &mut Answers::default()), Case::Passed | Case::Discarded)
}

fn pruned(tree: Tree, levels: usize) -> Tree {
    match levels {
        0 => Tree { conclusion: "...".to_owned(), rule: None, premises: Vec::new() },
        _ => Tree {
            premises: tree.premises.into_iter().map(|premise| pruned(premise, levels - 1)).collect(),
            ..tree
        },
    }
}

pub(super) fn command(subject: &Subject, search: &Search) -> String {
    let (spec, lemma) =
        (describe::shell_word(&subject.loaded.spec), describe::shell_word(&subject.lemma().name));
    let mut command = format!("counterlemma check {spec} --lemma {lemma} --seed {}", search.seed);
    match (search.budget.exhaustive, search.budget.tests) {
        (Some(size), _) => command += &format!(" --exhaustive {size}"),
        (None, Some(DEFAULT_TESTS)) => {}
        // The search stops at the counterexample, so any budget that reaches it will do.
        (None, tests) => command += &format!(" --tests {}", tests.unwrap_or(ENDLESS_TESTS)),
    }
    command.extend(search.shard.map(|shard| format!(" --shard {shard}")));
    command
}
