//! Tells the judgments that run programs from those that search, by the shape of their rules.

use counterlemma_engine::explain::{Recursion, Termination};
use counterlemma_rules::program::{
    Clause, Goal, Op, Pattern, Program, RelationId, RelationKind, all, has, positions,
};

/// By relation.
pub fn analyse(program: &Program) -> Vec<Termination> {
    let callees: Vec<Vec<bool>> = (0..program.relations.len()).map(|id| callees(program, id)).collect();
    let recursions: Vec<Recursion> = (0..callees.len()).map(|id| recursion(program, &callees, id)).collect();
    let is_search = |id: RelationId| recursions[id] == Recursion::Search || guesses(program, id);
    let termination = |id: RelationId| Termination {
        recursion: recursions[id],
        may_search: (0..callees.len()).any(|other| (other == id || callees[id][other]) && is_search(other)),
    };
    (0..callees.len()).map(termination).collect()
}

fn clauses(program: &Program, id: RelationId) -> impl Iterator<Item = &Clause> {
    program.relations[id].clauses.iter().map(|&clause| &program.clauses[clause])
}

fn callee(goal: &Goal) -> Option<RelationId> {
    match goal.op {
        Op::Call(callee) | Op::Not(callee) => Some(callee),
        _ => None,
    }
}

/// By relation: whether `from` calls it, directly or not.
fn callees(program: &Program, from: RelationId) -> Vec<bool> {
    let (mut is_called, mut pending) = (vec![false; program.relations.len()], vec![from]);
    while let Some(id) = pending.pop() {
        let called = clauses(program, id).flat_map(|clause| &clause.goals).filter_map(callee);
        pending.extend(called.filter(|&other| !std::mem::replace(&mut is_called[other], true)));
    }
    is_called
}

fn guesses(program: &Program, id: RelationId) -> bool {
    program.relations[id].inputs.is_some() && program.searches(id)
}

fn recursion(program: &Program, callees: &[Vec<bool>], id: RelationId) -> Recursion {
    let relation = &program.relations[id];
    let inputs = match (&relation.kind, relation.inputs) {
        (RelationKind::Steps(..), _) => return Recursion::Run,
        _ if !callees[id][id] => return Recursion::None,
        (_, None) => return Recursion::Structural,
        (_, Some(inputs)) => inputs,
    };
    let in_cycle = |other: RelationId| callees[id][other] && callees[other][id];
    let judgments =
        (0..callees.len()).filter(|&other| in_cycle(other) && program.relations[other].inputs.is_some());
    let rules: Vec<&Clause> = judgments.flat_map(|other| clauses(program, other)).collect();
    let calls = || {
        let goals = rules.iter().flat_map(|&rule| rule.goals.iter().map(move |goal| (rule, goal)));
        goals.filter(|(_, goal)| callee(goal).is_some_and(in_cycle))
    };
    let has_guess = rules.iter().flat_map(|rule| &rule.goals).any(|goal| goal.op == Op::Guess);
    if (has_guess && guesses(program, id)) || calls().any(|(rule, goal)| asks_itself(program, rule, goal)) {
        Recursion::Search
    } else if calls().all(|(rule, goal)| descends(program, rule, goal)) {
        Recursion::Structural
    } else if inputs != all(relation.sorts.len()) {
        Recursion::Run
    } else {
        Recursion::Search
    }
}

/// Whether a premise puts its conclusion's own question for another answer, as transitivity does.
fn asks_itself(program: &Program, rule: &Clause, goal: &Goal) -> bool {
    let inputs = program.relations[rule.relation].inputs.unwrap_or(0);
    goal.op == Op::Call(rule.relation)
        && goal.arguments != rule.head
        && positions(inputs).all(|at| goal.arguments[at] == rule.head[at])
}

/// Whether a premise is about a part of what the rule was given, or hands that on as it is.
fn descends(program: &Program, rule: &Clause, goal: &Goal) -> bool {
    let Some(callee) = callee(goal).map(|id| &program.relations[id]) else { return true };
    let Some(inputs) = callee.inputs else { return callee.kind != RelationKind::Formula };
    let own = program.relations[rule.relation].inputs.unwrap_or(0);
    let given = || positions(own).map(|at| &rule.head[at]);
    let is_part = |term: &Pattern| {
        given().any(|whole| match term.as_variable() {
            Some(variable) => rule.is_part(variable, whole),
            None => whole.walk().skip(1).any(|part| part == term),
        })
    };
    let is_computed = |at: usize| {
        goal.arguments[at]
            .variables()
            .any(|variable| given().flat_map(Pattern::variables).all(|own| own != variable))
    };
    let is_smaller = |at: usize| {
        is_part(&goal.arguments[at])
            || (given().any(|whole| *whole == goal.arguments[at]) && !positions(inputs).any(is_computed))
    };
    match callee.subject.filter(|&at| has(inputs, at)) {
        Some(subject) => is_smaller(subject),
        None => positions(inputs).any(is_smaller),
    }
}
