//! Recognises transitivity and subsumption by their shape. Both guess their middle term, and the
//! engine has a search for them that can answer no.

use crate::program::{Clause, Goal, Op, Order, Pattern, Program, RelationKind, Subsumption, VarId, has};

/// The arguments, if all are variables.
fn variables(patterns: &[Pattern]) -> Option<Vec<VarId>> {
    patterns.iter().map(Pattern::as_variable).collect()
}

/// The one position at which two rows differ.
fn difference(a: &[VarId], b: &[VarId]) -> Option<usize> {
    let mut differing = (0..a.len()).filter(|&at| a[at] != b[at]);
    differing.next().filter(|_| differing.next().is_none())
}

struct Step {
    premise: usize,
    comparison: usize,
    order: usize,
    lower: usize,
    upper: usize,
    middle: VarId,
}

/// Reads a clause as `J(.., a)  and  a R b  gives  J(.., b)`.
fn step_along_order(program: &Program, clause: &Clause) -> Option<Step> {
    let head = variables(&clause.head)?;
    if clause.goals.len() != 2 || clause.variables.iter().any(|variable| variable.class.is_some()) {
        return None;
    }
    [(0, 1), (1, 0)].into_iter().find_map(|(premise, comparison)| {
        let (own, other) = (&clause.goals[premise], &clause.goals[comparison]);
        let Op::Call(order) = other.op else { return None };
        let before = variables(&own.arguments).filter(|_| own.op == Op::Call(clause.relation))?;
        let (at, compared) = (difference(&head, &before)?, variables(&other.arguments)?);
        let lower = compared.iter().position(|&variable| variable == before[at])?;
        let upper = compared.iter().position(|&variable| variable == head[at])?;
        let relation = &program.relations[order];
        let tests = matches!(relation.kind, RelationKind::Judgment(_))
            && has(relation.inputs?, lower)
            && has(relation.inputs?, upper);
        let in_place =
            order != clause.relation || (upper == at && difference(&head, &compared) == Some(lower));
        (tests && in_place && !head.contains(&before[at])).then_some(Step {
            premise,
            comparison,
            order,
            lower,
            upper,
            middle: before[at],
        })
    })
}

pub(super) fn recognise(program: &mut Program) {
    for id in 0..program.clauses.len() {
        let clause = &program.clauses[id];
        let relation = clause.relation;
        let is_judgment = matches!(program.relations[relation].kind, RelationKind::Judgment(_));
        let Some(step) = step_along_order(program, clause).filter(|_| is_judgment) else { continue };
        let Step { premise, comparison, order, lower, upper, middle } = step;
        let is_reflexivity = |&id: &usize| {
            let clause = &program.clauses[id];
            let general =
                clause.goals.is_empty() && clause.variables.iter().all(|variable| variable.class.is_none());
            general
                && clause.variables.len() + 1 == clause.head.len()
                && variables(&clause.head).is_some_and(|head| head[lower] == head[upper])
        };
        let reflexivity = program.relations[order].clauses.iter().copied().find(is_reflexivity);
        let found = program.relations[order].order.get_or_insert(Order {
            lower,
            upper,
            reflexivity,
            transitivity: None,
        });
        if order == relation {
            found.transitivity.get_or_insert(id);
        } else {
            program.relations[relation].subsumption.get_or_insert(Subsumption {
                clause: id,
                premise,
                comparison,
            });
        }
        let clause = &mut program.clauses[id];
        let far_end = clause.goals[comparison].arguments[upper].clone();
        for guessed in [Pattern::Variable(middle), far_end] {
            clause.goals.push(Goal { op: Op::Guess, arguments: vec![guessed], origin: None });
        }
    }
}
