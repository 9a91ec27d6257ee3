//! Puts a counterexample into words.

use super::tester::{Case, Tester};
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
pub(super) fn with_blame(tester: &Tester, found: &Minimised, seed: u64, reproduce: String) -> Counterexample {
    let tester = &tester.in_phase(Phase::Explain);
    let (clock, described) = (&tester.clock, counterexample(tester, found, reproduce));
    let ranking =
        (!clock.must_stop(Phase::Explain)).then(|| blame(tester, &found.instance, &found.neighbours, seed));
    Counterexample {
        blame: ranking.filter(|_| !clock.has_stopped(Phase::Explain)).unwrap_or_default(),
        unfinished: clock.has_stopped(Phase::Shrink) || clock.has_stopped(Phase::Explain),
        ..described
    }
}

fn counterexample(tester: &Tester, found: &Minimised, reproduce: String) -> Counterexample {
    let (calculus, target) = (tester.loaded.calculus(), &tester.target);
    let (mut machine, mut judge) = (tester.machine(), Judge::new(tester));
    let roots = instance::import(&mut machine, &found.instance);
    let printed = instance::print(tester, &found.instance);
    let mut described = Counterexample {
        term: target.subject.map_or_else(String::new, |at| printed[at].clone()),
        size: target.subject.map_or(0, |at| machine.store.size(roots[at])),
        total_size: Some(instance::size(&machine, &roots)),
        minimal: found.minimal,
        minimal_scope: found.minimal.then(|| Scope::of(tester, &numbers::enumerated(&calculus.program))),
        bindings: instance::named(tester, printed.clone()),
        instance: instance::named(tester, printed),
        statement: statement(tester),
        needs_shadowing: needs_shadowing(tester, &mut machine, &roots),
        premises: Vec::new(),
        failures: Vec::new(),
        blame: Vec::new(),
        unfinished: false,
        reproduce,
    };
    if let Some(row) = refuted_row(&mut judge, &mut machine, &roots).map(|row| judge.answers.row(row)) {
        described.bindings = bindings(tester, &machine, row);
        described.premises = premises(tester, &mut machine, row);
        let failure = machine.explain(calculus.program.procedures[tester.program().conclusion].relation, row);
        if !is_halted(&machine) {
            described.failures = describe::failures(calculus, &failure);
        }
    }
    described
}

/// `row` is an answer of the premises.
pub(super) fn bindings(tester: &Tester, machine: &Machine, row: &[Id]) -> Bindings {
    let (calculus, mut bindings) = (tester.loaded.calculus(), Bindings::new());
    for (variable, &value) in calculus.program.arguments(&tester.target.query).iter().zip(row) {
        if let Some(name) = variable.name.clone().filter(|name| name != "_") {
            bindings.insert(name, describe::binding(calculus, variable.sort, &machine.export(value)).into());
        }
    }
    bindings
}

pub(super) fn premises(tester: &Tester, machine: &mut Machine, row: &[Id]) -> Vec<Premise> {
    let calculus = tester.loaded.calculus();
    let relation = calculus.program.clauses[tester.target.query.clause].relation;
    let premise = |derivation| Premise {
        fired: describe::fired(calculus, derivation),
        derivation: pruned(describe::tree(calculus, derivation), MAX_LEVELS),
    };
    machine.derive(relation, row).unwrap_or_default().iter().map(premise).collect()
}

pub(super) fn statement(tester: &Tester) -> Statement {
    let lemma = tester.lemma();
    Statement {
        premises: lemma.premises.iter().map(|premise| premise.span.one_line()).collect(),
        conclusion: lemma.conclusion.span.one_line(),
        location: (&lemma.span).into(),
    }
}

fn needs_shadowing(tester: &Tester, machine: &mut Machine, roots: &[Id]) -> bool {
    let mut renamed = roots.to_vec();
    machine.store.separate_binders(&mut renamed);
    renamed != roots
        && matches!(tester.test(machine, &renamed, &mut Answers::default()), Case::Passed | Case::Discarded)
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

pub(super) fn command(tester: &Tester, search: &Search) -> String {
    let (spec, lemma) =
        (describe::shell_word(&tester.loaded.spec), describe::shell_word(&tester.lemma().name));
    let mut command = format!("counterlemma check {spec} --lemma {lemma} --seed {}", search.seed);
    match (search.budget.exhaustive, search.budget.tests) {
        (Some(size), _) => command += &format!(" --exhaustive {size}"),
        (None, Some(DEFAULT_TESTS)) => {}
        // The search stops at the counterexample, so any budget that reaches it will do.
        (None, tests) => command += &format!(" --tests {}", tests.unwrap_or(ENDLESS_TESTS)),
    }
    command.extend(search.without_tactics.iter().map(|name| format!(" --no-tactic {name}")));
    command.extend(search.shard.map(|shard| format!(" --shard {shard}")));
    command
}
