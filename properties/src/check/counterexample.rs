//! Puts a counterexample into words.

use super::tester::{Case, Subject};
use super::{Bindings, Counterexample, Minimised, Premise, Statement, instance};
use crate::blame::blame;
use crate::describe::Tree;
use crate::{DEFAULT_TESTS, Search, describe};
use counterlemma_engine::{Answers, Id, Machine};

/// The most levels of a derivation that a report holds. Indentation makes the size of its JSON
/// grow with the square of this.
const MAX_LEVELS: usize = 100;
/// A budget that stands for no limit.
pub(super) const ENDLESS_TESTS: u64 = 1_000_000_000_000;

/// `counterexample`, with the rules most likely at fault.
pub(super) fn with_blame(subject: &Subject, found: &Minimised, search: &Search) -> Counterexample {
    Counterexample {
        blame: blame(subject, &found.instance, search.seed),
        ..counterexample(subject, found, search)
    }
}

pub fn counterexample(subject: &Subject, found: &Minimised, search: &Search) -> Counterexample {
    let (calculus, lemma, target) = (subject.loaded.calculus(), subject.lemma(), &subject.target);
    let (program, mut machine, mut answers) = (&calculus.program, subject.machine(), Answers::default());
    let roots: Vec<Id> = found.instance.iter().map(|term| machine.import(term)).collect();
    let row = match subject.test(&mut machine, &roots, &mut answers) {
        Case::Refuted(row) => answers.row(row),
        _ => &[],
    };
    let mut bindings = Bindings::new();
    for (variable, &value) in program.arguments(&target.query).iter().zip(row) {
        if let Some(name) = variable.name.clone().filter(|name| name != "_") {
            bindings.insert(name, describe::term(calculus, variable.sort, &machine.export(value)).into());
        }
    }
    let printed = instance::print(subject, &found.instance);
    let (mut premises, mut failures) = (Vec::new(), Vec::new());
    if row.len() == program.arguments(&target.query).len() {
        let derivations =
            machine.derive(program.clauses[target.query.clause].relation, row).unwrap_or_default();
        let premise = |derivation| Premise {
            fired: describe::fired(calculus, derivation),
            derivation: pruned(describe::tree(calculus, derivation), MAX_LEVELS),
        };
        premises.extend(derivations.iter().map(premise));
        failures = describe::failures(
            calculus,
            &machine.explain(program.procedures[subject.program().conclusion].relation, row),
        );
    }
    Counterexample {
        term: target.subject.map_or_else(String::new, |at| printed[at].clone()),
        size: target.subject.map_or(0, |at| machine.store.size(roots[at])),
        minimal: found.minimal,
        instance: instance::names(subject).into_iter().zip(printed.into_iter().map(Into::into)).collect(),
        statement: Statement {
            premises: lemma.premises.iter().map(|premise| premise.span.one_line()).collect(),
            conclusion: lemma.conclusion.span.one_line(),
            location: (&lemma.span).into(),
        },
        reproduce: command(subject, search),
        needs_shadowing: needs_shadowing(subject, &mut machine, &roots),
        blame: Vec::new(),
        bindings,
        premises,
        failures,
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

fn command(subject: &Subject, search: &Search) -> String {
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
