//! Which premises of a query build its roots, and which take a step.

use super::RelationProfile;
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{
    Goal, Mask, Op, ProcedureId, Program, Query, RelationId, RelationKind, VarId, all, has, positions,
};

/// The goals that add no root to what the others build. In `t : T   t --> t'` that is the second,
/// in either order, and it is cheapest run forwards.
pub(super) fn filters(calculus: &Calculus, query: &Query, relations: &[RelationProfile]) -> Mask {
    let (program, goals) = (&calculus.program, &calculus.program.clauses[query.clause].goals);
    let is_main = |goal: &Goal| matches!(goal.op, Op::Call(id) if relations[id].is_main);
    // A goal that computes one term from another says less of it than one that describes it.
    let computes = |goal: &Goal| {
        let Op::Call(id) = goal.op else { return true };
        let relation = &program.relations[id];
        let rewrites = calculus.judgments.get(id).and_then(|judgment| judgment.iteration()).is_some()
            && !positions(relations[id].passive).any(|at| {
                calculus.grammar.empty_context(relation.sorts[at]).is_some() && is_only_read(program, id, at)
            });
        rewrites || !matches!(relation.kind, RelationKind::Judgment(_))
    };
    // An evaluation may have more arguments than typing, and its derivations are seldom well typed.
    let typing = typing_relations(calculus);
    let is_typing = |goal: &Goal| matches!(goal.op, Op::Call(id) if typing.contains(&id));
    let mut order: Vec<usize> = (0..goals.len().min(64)).collect();
    order.sort_by_key(|&at| {
        (computes(&goals[at]), !is_typing(&goals[at]), std::cmp::Reverse(goals[at].arguments.len()))
    });
    let (mut built, mut computed, mut filters): (Vec<VarId>, Vec<VarId>, Mask) = Default::default();
    for at in order {
        let goal = &goals[at];
        let adds_root = goal.variables().any(|own| query.roots.contains(&own) && !built.contains(&own));
        let selects = (is_main(goal) && (computes(goal) || goal.arguments.len() > 1))
            || goal.variables().any(|own| computed.contains(&own));
        if selects && !adds_root {
            computed.extend(goal.variables().filter(|own| !built.contains(own)));
            filters |= 1 << at;
        } else if is_main(goal) || !computes(goal) {
            built.extend(goal.variables());
        }
    }
    filters
}

/// The relations by which the `type` operation judges its input as a whole.
pub(super) fn typing_relations(calculus: &Calculus) -> Vec<RelationId> {
    let program = &calculus.program;
    let Some(typing) = calculus.operation("type").ok().and_then(|at| program.operations.get(at)) else {
        return Vec::new();
    };
    let mut reached = program.reachable(program.clauses[typing.instances.clause].relation);
    reached.retain(|&id| {
        let relation = &program.relations[id];
        relation.subject.is_some_and(|at| relation.sorts[at] == typing.input_sort)
    });
    reached
}

/// Whether no output of the relation has the sort of this input.
fn is_only_read(program: &Program, id: RelationId, input: usize) -> bool {
    let relation = &program.relations[id];
    positions(all(relation.sorts.len()) & !relation.inputs.unwrap_or(0))
        .all(|at| relation.sorts[at] != relation.sorts[input])
}

/// The main relations that the other goals can call.
pub(super) fn builders(
    program: &Program,
    query: &Query,
    filters: Mask,
    relations: &[RelationProfile],
) -> Vec<RelationId> {
    let mut found = Vec::new();
    for (at, goal) in program.clauses[query.clause].goals.iter().enumerate() {
        if let (Op::Call(id), false) = (goal.op, has(filters, at)) {
            found.extend(relations[id].callees.iter().chain([&id]).filter(|&&own| relations[own].is_main));
        }
    }
    found.sort_unstable();
    found.dedup();
    found
}

/// Whether some premise has this variable as one of its declared outputs.
pub(super) fn is_output(program: &Program, query: &Query, variable: VarId) -> bool {
    program.clauses[query.clause].goals.iter().any(|goal| {
        let Op::Call(id) = goal.op else { return false };
        let outputs = program.relations[id].inputs.map_or(0, |inputs| all(goal.arguments.len()) & !inputs);
        positions(outputs).any(|at| goal.arguments[at].as_variable() == Some(variable))
    })
}

/// The roots that hold declarations: they can hold terms like the subject, and a premise that builds the subject
/// only reads them. A context of variables is not one, even if its types hold terms.
pub(super) fn tables(calculus: &Calculus, query: &Query, filters: Mask) -> Vec<usize> {
    let (program, grammar) = (&calculus.program, &calculus.grammar);
    let Some(subject) = query.subject else { return Vec::new() };
    let sort = |variable: VarId| program.arguments(query)[variable].sort;
    let reads = |goal: &Goal, root: VarId| {
        let place = |variable| goal.arguments.iter().position(|own| own.as_variable() == Some(variable));
        let (Op::Call(id), Some(at)) = (goal.op, place(root)) else { return false };
        place(subject).is_some() && !is_output(program, query, root) && is_only_read(program, id, at)
    };
    let is_variable = |sort: SortId| grammar.sorts[sort].is_variable();
    let is_table = |&at: &usize| {
        let (root, mut goals) =
            (query.roots[at], program.clauses[query.clause].goals.iter().take(64).enumerate());
        grammar.contains(sort(root), sort(subject))
            && !grammar.contains(sort(subject), sort(root))
            && grammar
                .entries(sort(root))
                .all(|entry| !is_variable(grammar.constructors[entry].slots[1].sort))
            && goals.any(|(place, goal)| !has(filters, place) && reads(goal, root))
    };
    (0..query.roots.len()).filter(is_table).collect()
}

/// A reduction of some of the roots.
#[derive(Debug, Clone)]
pub(crate) struct Step {
    pub procedure: ProcedureId,
    /// The roots that it takes.
    pub inputs: Vec<usize>,
    /// Each root that it replaces, with the place and the sort of the new value in an answer.
    pub outputs: Vec<(usize, usize, SortId)>,
}

impl Step {
    /// That of a premise, or else the calculus's `step` operation on the subject.
    pub(super) fn of(calculus: &Calculus, query: &Query, filters: Mask) -> Option<Step> {
        let (program, goals) = (&calculus.program, &calculus.program.clauses[query.clause].goals);
        let root = |variable: VarId| query.roots.iter().position(|&own| own == variable);
        let of_premise = |goal: &Goal| {
            let Op::Call(id) = goal.op else { return None };
            let (relation, root_at) =
                (&program.relations[id], |at: usize| root(goal.arguments[at].as_variable()?));
            let output =
                |(input, output): (usize, usize)| Some((root_at(input)?, output, relation.sorts[output]));
            let pairs = calculus.judgments.get(id)?.iteration()?;
            pairs.iter().any(|pair| Some(pair.0) == relation.subject).then_some(())?;
            Some(Step {
                procedure: *relation.procedures.first()?,
                inputs: positions(relation.inputs?).map(root_at).collect::<Option<_>>()?,
                outputs: pairs.into_iter().map(output).collect::<Option<_>>()?,
            })
        };
        let of_operation = || {
            let (step, subject) = (
                &program.operations[calculus.operations.iter().position(|own| own.name == "step")?],
                query.subject?,
            );
            (program.arguments(query)[subject].sort == step.input_sort).then_some(())?;
            let outputs = vec![(root(subject)?, step.output, step.output_sort)];
            Some(Step { procedure: step.procedure, inputs: vec![root(subject)?], outputs })
        };
        // A premise with more outputs changes more of the state.
        let steps = (0..goals.len()).filter_map(|at| Some((has(filters, at), of_premise(&goals[at])?)));
        match steps.max_by_key(|(is_filter, step)| {
            (step.outputs.len(), *is_filter, std::cmp::Reverse(step.inputs.len()))
        }) {
            Some((true, step)) => Some(step),
            Some((false, step)) if step.outputs.len() == step.inputs.len() => Some(step),
            _ => of_operation(),
        }
    }
}
