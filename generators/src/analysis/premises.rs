//! Which premises of a clause are best derived before which others. The order in which they were
//! written counts only among those of a sequence.

use super::clauses::Facts;
use counterlemma_rules::program::{Clause, Goal, Mask, Op, Pattern, RelationId, VarId, all, has, positions};

/// A goal that builds the bulk. Each mask is a set of the clause's goals.
#[derive(Debug, Clone, Copy)]
pub(crate) struct PremiseProfile {
    pub relation: RelationId,
    /// Of that relation: its subject, whether it has a declared mode, and whether it grows.
    pub subject: Option<usize>,
    pub has_mode: bool,
    pub grows: bool,
    /// Those that must come first: they build its subject or its whole context.
    pub needs: Mask,
    /// Those that give a part of its inputs, or describe the term that it steps.
    pub uses: Mask,
    /// Whether the rule demands a form of its type, as of the function in an application.
    pub is_principal: bool,
    /// Whether it is a step that takes a search, of a term that another premise describes.
    pub is_leading_step: bool,
    /// Whether it is about a lesser kind of phrase, as the guard of a statement is.
    pub is_operand: bool,
}

/// By goal.
pub(super) fn profiles(facts: Facts, clause: &Clause) -> Vec<Option<PremiseProfile>> {
    let relations = &facts.calculus.program.relations;
    let main_callee = |goal: &Goal| match goal.op {
        Op::Call(callee) if facts.relations[callee].is_main => Some(callee),
        _ => None,
    };
    let mains: Vec<(usize, RelationId)> = clause
        .goals
        .iter()
        .enumerate()
        .take(64)
        .filter_map(|(at, goal)| Some((at, main_callee(goal)?)))
        .collect();
    let sources = sources(facts, clause, &mains);
    let from = |pattern: &Pattern| pattern.variables().fold(0, |mask, variable| mask | sources[variable]);
    // A step, unlike a typing, has no context and gives another term of its subject's sort.
    let rewrites = |id: RelationId| {
        facts.relations[id].passive == 0
            && facts.calculus.judgments.get(id).is_some_and(|own| own.iteration().is_some())
    };
    let leads_back =
        |id: RelationId| id == clause.relation || facts.relations[id].callees.contains(&clause.relation);
    let mut siblings =
        relations[clause.relation].clauses.iter().map(|&id| &facts.calculus.program.clauses[id]);
    let is_tree = siblings.any(|own| facts.main_goals(own).filter(|goal| leads_back(goal.0)).count() > 1);
    let mut profiles = vec![None; clause.goals.len()];
    for &(at, id) in &mains {
        let (arguments, relation) = (&clause.goals[at].arguments, &relations[id]);
        let subject = facts.subject(id, arguments);
        let inputs = || positions(relation.inputs.unwrap_or(0)).filter(|&own| Some(own) != relation.subject);
        let precedes = |&&(other, callee): &&(usize, RelationId)| {
            let other_subject = facts.subject(callee, &clause.goals[other].arguments);
            let variable = other_subject.and_then(Pattern::as_variable);
            match (relations[callee].inputs, relation.inputs) {
                (None, None) => other < at,
                (_, None) => true,
                (None, _) => false,
                // Of two premises about one term, the one that says more of it builds it.
                _ if other_subject == subject => {
                    !rewrites(callee) && !rewrites(id) && rank(facts, callee) > rank(facts, id)
                }
                _ => inputs().any(|own| arguments[own].variables().any(|inner| Some(inner) == variable)),
            }
        };
        let is_whole_context =
            |&own: &usize| has(facts.relations[id].passive, own) && arguments[own].as_variable().is_some();
        let needs =
            mains.iter().filter(precedes).fold(subject.map_or(0, from), |mask, other| mask | 1 << other.0);
        let describes = |&&(other, callee): &&(usize, RelationId)| {
            rewrites(id)
                && !rewrites(callee)
                && facts.subject(callee, &clause.goals[other].arguments) == subject
        };
        let described = mains.iter().filter(describes).fold(0, |mask, other| mask | 1 << other.0);
        let is_leading_step = described != 0 && facts.calculus.program.searches(id);
        let described = if is_leading_step { 0 } else { described };
        profiles[at] = Some(PremiseProfile {
            relation: id,
            subject: relation.subject,
            has_mode: relation.inputs.is_some(),
            grows: facts.relations[id].grows,
            needs: inputs().filter(is_whole_context).fold(needs, |mask, own| mask | from(&arguments[own]))
                & !(1 << at),
            uses: inputs().fold(described, |mask, own| mask | from(&arguments[own])) & !(1 << at),
            is_leading_step,
            is_operand: is_tree && !leads_back(id),
            is_principal: facts.constrained(id, arguments) != 0,
        });
    }
    profiles
}

/// How much a relation says of its subject: its outputs, and then its other arguments.
pub(super) fn rank(facts: Facts, id: RelationId) -> (u32, u32) {
    let relation = &facts.calculus.program.relations[id];
    let arguments = all(relation.sorts.len());
    (
        (arguments & !relation.inputs.unwrap_or(arguments)).count_ones(),
        (arguments & !facts.relations[id].passive).count_ones(),
    )
}

/// By variable: the main goals whose outputs it comes from, perhaps through side conditions.
fn sources(facts: Facts, clause: &Clause, mains: &[(usize, RelationId)]) -> Vec<Mask> {
    let relations = &facts.calculus.program.relations;
    let given: Vec<VarId> = positions(relations[clause.relation].inputs.unwrap_or(0))
        .flat_map(|at| clause.head[at].variables())
        .collect();
    let outputs = |goal: &Goal| match goal.op {
        Op::Call(id) => all(goal.arguments.len()) & !relations[id].inputs.unwrap_or(Mask::MAX),
        Op::Equal => all(2),
        Op::Primitive(primitive, _) => all(goal.arguments.len()) & !primitive.modes()[0],
        Op::Substitute(_) | Op::Update(_) | Op::Arithmetic(_) | Op::Lookup(_) => {
            1 << (goal.arguments.len() - 1)
        }
        _ => 0,
    };
    let mut sources = vec![0; clause.variables.len()];
    let conditions = (0..clause.goals.len()).filter(|at| mains.iter().all(|main| main.0 != *at));
    // Twice, so that a chain of two conditions is followed in either order.
    for at in mains.iter().map(|main| main.0).chain(conditions.clone()).chain(conditions) {
        let (goal, is_main) = (&clause.goals[at], mains.iter().any(|main| main.0 == at));
        let source =
            if is_main { 1 << at } else { goal.variables().fold(0, |mask, own| mask | sources[own]) };
        for variable in positions(outputs(goal)).flat_map(|own| goal.arguments[own].variables()) {
            if !given.contains(&variable) && (is_main || sources[variable] == 0) {
                sources[variable] |= source;
            }
        }
    }
    sources
}
