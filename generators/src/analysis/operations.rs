//! The forms that a straight-line program is made of, where a lemma runs programs that allocate.

use super::ClauseProfile;
use counterlemma_engine::Code;
use counterlemma_rules::grammar::{ConId, SortId};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Mask, Op, Pattern, Query, RelationKind, all, has, positions,
};

/// A rule for a form of the subject's sort that has subterms.
#[derive(Debug, Clone)]
pub(crate) struct Operation {
    pub clause: ClauseId,
    pub form: ConId,
    /// The slots of that sort.
    pub operands: Vec<usize>,
    /// Those whose type is that of the whole, as the body of a `let` is. If any is under a binder, only those that are.
    pub tails: Vec<usize>,
    /// Whether they are under a binder.
    pub declares: bool,
}

impl Operation {
    /// Those among these clauses.
    pub(super) fn all(
        code: &Code,
        clauses: &[ClauseId],
        profiles: &[ClauseProfile],
        sort: SortId,
    ) -> Vec<Operation> {
        let (program, grammar) = (&code.calculus.program, &code.calculus.grammar);
        let operation = |&clause: &ClauseId| {
            let form = profiles[clause].form.filter(|_| profiles[clause].grows)?;
            let con = Some(&grammar.constructors[form]).filter(|own| own.sort == sort)?;
            let operands: Vec<usize> =
                (0..con.slots.len()).filter(|&at| con.slots[at].sort == sort).collect();
            let mut tails = operands.clone();
            tails.retain(|&slot| is_tail(code, &program.clauses[clause], slot).unwrap_or(false));
            let declares = tails.iter().any(|&slot| con.scopes[slot] != 0);
            tails.retain(|&slot| !declares || con.scopes[slot] != 0);
            Some(Operation { clause, form, operands, tails, declares })
        };
        clauses.iter().filter_map(operation).collect()
    }
}

/// Whether a premise about this slot of the subject has an output of the conclusion for its own.
fn is_tail(code: &Code, clause: &Clause, slot: usize) -> Option<bool> {
    let relation = &code.calculus.program.relations[clause.relation];
    let (subject, outputs) = (relation.subject?, all(clause.head.len()) & !relation.inputs?);
    let Pattern::Node(_, children) = &clause.head[subject] else { return None };
    let passes_on = |goal: &Goal, at: usize| {
        goal.arguments[at] == clause.head[at] && clause.head[at].as_variable().is_some()
    };
    Some(clause.goals.iter().any(|goal| {
        goal.op == Op::Call(clause.relation)
            && goal.arguments[subject] == children[slot]
            && positions(outputs).any(|at| passes_on(goal, at))
    }))
}

/// Whether one of these premises takes many steps, or one big step, and can make a new name on the way.
pub(super) fn runs_and_allocates(
    code: &Code,
    query: &Query,
    filters: Mask,
    profiles: &[ClauseProfile],
) -> bool {
    let program = &code.calculus.program;
    program.clauses[query.clause].goals.iter().enumerate().any(|(at, goal)| {
        let (Op::Call(id), true) = (goal.op, has(filters, at)) else { return false };
        let relation = &program.relations[id];
        let is_run = matches!(relation.kind, RelationKind::Steps(..))
            || relation.clauses.iter().any(|&clause| profiles[clause].recursive_calls > 1);
        let allocates = |&clause: &ClauseId| !code.templates.clauses[clause].fresh.is_empty();
        is_run && program.reachable(id).iter().flat_map(|&own| &program.relations[own].clauses).any(allocates)
    })
}
