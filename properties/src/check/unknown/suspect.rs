//! Shrinks a case that only more fuel can decide, or that even that cannot, and puts it into words.

use super::{Finding, Judge, MORE_FUEL, SuspectedCase, Unknown, UnknownCase};
use crate::check::counterexample::{bindings, premises, statement};
use crate::check::instance;
use crate::check::tester::{Case, Tester};
use crate::describe;
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::shrink::Shrinker;
use counterlemma_rules::Term;
use std::cell::Cell;

// What each kind of shrinking may spend on unknown cases. A suspect is shrunk in every batch that
// has one, and a counterexample only once.
const QUICK_SHRINK: u64 = 3 * MORE_FUEL.calls;
const CAREFUL_SHRINK: u64 = 6 * MORE_FUEL.calls;
const FAILURE_SHRINK: u64 = 30 * MORE_FUEL.calls;

/// A suspect, as terms and in words.
type Shrunk = (Vec<Term>, SuspectedCase);

/// Takes only steps whose finding it `keeps`, and none after one that `is_final`.
fn shrink(
    tester: &Tester,
    instance: &[Term],
    (budget, retries): (u64, bool),
    keeps: fn(&Finding) -> bool,
    is_final: fn(&Finding) -> bool,
) -> Vec<Term> {
    let (mut judge, is_spent, is_done) = (Judge::new(tester), Cell::new(false), Cell::new(false));
    let mut interesting = |machine: &mut Machine, roots: &[Id]| {
        let finding = judge.decide(machine, roots, retries);
        let was_done = is_done.replace(is_done.get() || is_final(&finding));
        is_spent.set(is_done.get() || judge.spent > budget);
        is_final(&finding) || (!was_done && keeps(&finding))
    };
    Shrinker::new(&tester.target)
        .shrink_until(&mut tester.machine(), instance, &mut interesting, &|| is_spent.get())
}

/// Shrinks a counterexample that the fuel of a test may not show to be one.
pub fn shrink_slow_failure(tester: &Tester, instance: &[Term]) -> Vec<Term> {
    match instance::test(tester, &mut tester.machine(), instance) {
        Case::Unknown(_) => shrink(tester, instance, (FAILURE_SHRINK, true), Finding::is_refuted, |_| false),
        _ => instance.to_vec(),
    }
}

/// Shrinks a suspect. It is `Err` of a counterexample if one is met on the way, and `None` if
/// the search is stopped. The command to reproduce it is left for the caller.
pub fn pursue(tester: &Tester, instance: &[Term]) -> Option<Result<Shrunk, Vec<Term>>> {
    // With the fuel of a test it may shrink to a case that is only slow, so the result is tried again.
    let attempts = [Some((QUICK_SHRINK, false)), Some((CAREFUL_SHRINK, true)), None];
    attempts.into_iter().find_map(|attempt| {
        let shrunk = attempt.map_or_else(
            || instance.to_vec(),
            |how| shrink(tester, instance, how, Finding::is_suspect, Finding::is_refuted),
        );
        let (mut judge, mut machine) = (Judge::new(tester), tester.machine());
        let roots = instance::import(&mut machine, &shrunk);
        match judge.decide(&mut machine, &roots, true) {
            Finding::Decided(Case::Refuted(_)) => Some(Err(shrunk)),
            Finding::Unknown(unknown) => {
                Some(Ok((shrunk, describe(&judge, &mut machine, &roots, &unknown)?)))
            }
            Finding::Decided(_) => None,
        }
    })
}

/// `None` unless the case that the judge has just decided is a suspect.
pub fn describe(
    judge: &Judge,
    machine: &mut Machine,
    roots: &[Id],
    unknown: &Unknown,
) -> Option<SuspectedCase> {
    let (tester, row) = (judge.tester, judge.answers.row(unknown.suspected_row?));
    let instance: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
    Some(SuspectedCase {
        case: unknown.describe(tester, &instance, instance::size(machine, roots)),
        bindings: bindings(tester, machine, row),
        statement: statement(tester),
        premises: premises(tester, machine, row),
        reproduce: String::new(),
    })
}

impl Unknown {
    pub fn describe(&self, tester: &Tester, instance: &[Term], total_size: u32) -> UnknownCase {
        let (printed, written) = (instance::print(tester, instance), statement(tester));
        let whole = if self.is_in_premises { written.premises.join("    ") } else { written.conclusion };
        UnknownCase {
            term: tester.target.subject.map_or_else(String::new, |at| printed[at].clone()),
            instance: instance::named(tester, printed),
            total_size,
            cause: self.cause,
            goal: self
                .goal
                .as_ref()
                .and_then(|goal| describe::goal(tester.loaded.calculus(), goal))
                .unwrap_or(whole),
            limit: self.limit.to_string(),
        }
    }
}
