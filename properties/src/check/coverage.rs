//! Which rules the tests used, and which they had a fair chance to use and did not.

use super::lemma::Finished;
use super::{Coverage, Gap, Miss};
use counterlemma_rules::Calculus;
use counterlemma_rules::calculus::Rule;
use counterlemma_rules::program::{LemmaProgram, Op, RelationId};
use std::collections::BTreeSet;

fn uses(finished: &Finished, rule: usize) -> u64 {
    finished.hits.get(rule).copied().unwrap_or(0)
}

pub(super) fn hits(calculus: &Calculus, results: &[Finished]) -> Vec<Coverage> {
    let sum = |rule: usize| results.iter().map(|finished| uses(finished, rule)).fold(0, u64::saturating_add);
    let rules = calculus.rules.iter().enumerate();
    rules.map(|(id, rule)| Coverage { rule: rule.name.clone(), hits: sum(id) }).collect()
}

/// The rules that no test used, though some used their judgment.
fn missed<'c>(calculus: &'c Calculus, results: &'c [Finished]) -> impl Iterator<Item = &'c Rule> {
    let is_missed = move |&(id, rule): &(usize, &Rule)| {
        results.iter().all(|finished| uses(finished, id) == 0)
            && results.iter().any(|finished| uses_beside(calculus, finished, rule) > 0)
    };
    calculus.rules.iter().enumerate().filter(is_missed).map(|(_, rule)| rule)
}

/// How often the rules of the same judgment were used.
fn uses_beside(calculus: &Calculus, finished: &Finished, rule: &Rule) -> u64 {
    let siblings = (0..calculus.rules.len()).filter(|&other| calculus.rules[other].judgment == rule.judgment);
    siblings.map(|other| uses(finished, other)).fold(0, u64::saturating_add)
}

pub(super) fn has_gaps(calculus: &Calculus, results: &[Finished]) -> bool {
    missed(calculus, results).next().is_some()
}

/// For each rule that was missed: the place of the passing lemma that made most use of its judgment.
pub(super) fn nearest_to_gaps(calculus: &Calculus, results: &[Finished]) -> BTreeSet<usize> {
    let passed = || (0..results.len()).filter(|&at| results[at].is_thorough);
    missed(calculus, results)
        .filter_map(|rule| passed().max_by_key(|&at| uses_beside(calculus, &results[at], rule)))
        .collect()
}

/// What one lemma's tests could have reached.
struct Scope<'a> {
    finished: &'a Finished,
    relations: Vec<RelationId>,
    is_typed: bool,
}

/// `results` has one for each lemma. A search that stopped early shows no gap.
pub(super) fn gaps(calculus: &Calculus, results: &[Finished]) -> Vec<Gap> {
    let program = &calculus.program;
    let typing = program.programs.iter().filter(|_| calculus.operation("type").is_ok());
    let typing: Vec<Op> =
        typing.flat_map(|query| &program.clauses[query.clause].goals).map(|goal| goal.op).collect();
    let scope = |(finished, lemma): (_, &LemmaProgram)| {
        let mut relations = program.reachable(program.clauses[lemma.premises.clause].relation);
        let is_typed = relations.iter().any(|&relation| typing.contains(&Op::Call(relation)));
        relations.extend(program.reachable(program.procedures[lemma.conclusion].relation));
        Scope { finished, relations, is_typed }
    };
    let scopes: Vec<Scope> = results.iter().zip(&program.lemmas).map(scope).collect();
    let gap = |id: usize| {
        let rule = &calculus.rules[id];
        let users: Vec<&Scope> =
            scopes.iter().filter(|scope| scope.relations.contains(&rule.judgment)).collect();
        let is_missed = |among: &[&Scope]| {
            among.iter().any(|scope| scope.finished.is_thorough)
                && among.iter().all(|scope| uses(scope.finished, id) == 0)
        };
        let typed: Vec<&Scope> = users.iter().copied().filter(|scope| scope.is_typed).collect();
        let miss = match () {
            _ if users.is_empty() => Miss::NoLemma,
            _ if is_missed(&typed) => Miss::NoWellTypedTerm,
            _ if is_missed(&users) => Miss::NoTest,
            _ => return None,
        };
        Some(Gap { rule: rule.name.clone(), location: (&rule.span).into(), miss })
    };
    (0..calculus.rules.len()).filter_map(gap).collect()
}
