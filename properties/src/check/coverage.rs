//! Which rules the tests used, and which they had a fair chance to use and did not.

use super::lemma::Finished;
use super::tester::Tester;
use super::{Coverage, Gap, Miss};
use counterlemma_rules::Calculus;
use counterlemma_rules::program::{LemmaProgram, Op, RelationId, RelationKind};

pub(super) fn uses(finished: &Finished, rule: usize) -> u64 {
    finished.hits.get(rule).copied().unwrap_or(0)
}

pub(super) fn hits(calculus: &Calculus, results: &[Finished]) -> Vec<Coverage> {
    let sum = |rule: usize| results.iter().map(|finished| uses(finished, rule)).fold(0, u64::saturating_add);
    let rules = calculus.rules.iter().enumerate();
    rules.map(|(id, rule)| Coverage { rule: rule.name.clone(), hits: sum(id) }).collect()
}

/// `hits` is by rule.
pub(super) fn of_lemma(tester: &Tester, hits: &[u64]) -> Vec<Coverage> {
    let (calculus, reached) =
        (tester.loaded.calculus(), relations(tester.loaded.calculus(), tester.program()));
    let rules = calculus.rules.iter().enumerate().filter(|(_, rule)| reached.contains(&rule.judgment));
    rules
        .map(|(id, rule)| Coverage { rule: rule.name.clone(), hits: hits.get(id).copied().unwrap_or(0) })
        .collect()
}

/// All that testing a lemma may call.
pub(super) fn relations(calculus: &Calculus, lemma: &LemmaProgram) -> Vec<RelationId> {
    let program = &calculus.program;
    let parts =
        [program.clauses[lemma.premises.clause].relation, program.procedures[lemma.conclusion].relation];
    parts.into_iter().flat_map(|part| program.reachable(part)).collect()
}

/// A judgment that a lemma only denies, as in `not T races`. While the lemma passes, no test can use its rules.
fn denied(calculus: &Calculus, lemma: &LemmaProgram) -> Option<RelationId> {
    let program = &calculus.program;
    let only_goal = |id: RelationId| match program.relations[id].clauses[..] {
        [clause] if program.relations[id].kind == RelationKind::Formula => {
            program.clauses[clause].goals.first().filter(|_| program.clauses[clause].goals.len() == 1)
        }
        _ => None,
    };
    let Some(Op::Not(id)) = only_goal(program.procedures[lemma.conclusion].relation).map(|goal| goal.op)
    else {
        return None;
    };
    let id = if let Some(Op::Call(inner)) = only_goal(id).map(|goal| goal.op) { inner } else { id };
    let assumed = program.reachable(program.clauses[lemma.premises.clause].relation);
    (!assumed.contains(&id)).then_some(id)
}

/// What one lemma's tests could have reached.
struct Scope<'a> {
    finished: &'a Finished,
    relations: Vec<RelationId>,
    denied: Option<RelationId>,
    is_typed: bool,
}

/// `results` has one for each lemma. A search that stopped early shows no gap.
pub(super) fn gaps(calculus: &Calculus, results: &[Finished]) -> Vec<Gap> {
    let program = &calculus.program;
    let typing = program.programs.iter().filter(|_| calculus.operation("type").is_ok());
    let typing: Vec<Op> =
        typing.flat_map(|query| &program.clauses[query.clause].goals).map(|goal| goal.op).collect();
    let scope = |(finished, lemma): (_, &LemmaProgram)| {
        let assumed = program.reachable(program.clauses[lemma.premises.clause].relation);
        let is_typed = assumed.iter().any(|&relation| typing.contains(&Op::Call(relation)));
        Scope { finished, relations: relations(calculus, lemma), denied: denied(calculus, lemma), is_typed }
    };
    let scopes: Vec<Scope> = results.iter().zip(&program.lemmas).map(scope).collect();
    let gap = |id: usize| {
        let rule = &calculus.rules[id];
        let users: Vec<&Scope> =
            scopes.iter().filter(|scope| scope.relations.contains(&rule.judgment)).collect();
        let is_missed = |among: &[&Scope]| {
            among.iter().any(|scope| scope.finished.is_thorough && scope.denied != Some(rule.judgment))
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
