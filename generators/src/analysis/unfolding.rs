//! Redexes that a reduction rule finds by a helper judgment, as `try e catch l => u` does by `e raises l`.
//!
//! The rule's left side then says little. Putting the helper's smallest derivations in gives the
//! shapes that the rule is really about, such as `try (raise l) catch l => u`.

use super::SortProfile;
use super::sketch::Sketch;
use crate::tuning::rules::{UNFOLDED_RULES, UNFOLDED_SHAPES, UNFOLDING_TRIES};
use counterlemma_engine::logic::{Frame, GoalTemplate, Task};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{Clause, ClauseId, Goal, Op, Pattern, RelationKind};

struct Unfolding {
    redex: Id,
    sort: SortId,
    tries_left: u32,
    found: Vec<Sketch>,
}

/// The shapes of a rule's redex, if it has helpers that look into it.
pub(super) fn redexes(machine: &mut Machine, id: ClauseId, sorts: &[SortProfile]) -> Vec<(Sketch, SortId)> {
    let (calculus, template) = (&machine.code.calculus, &machine.code.templates.clauses[id]);
    let (clause, relations) = (&calculus.program.clauses[id], &calculus.program.relations);
    let is_reduction = calculus.judgments.get(clause.relation).is_some_and(|own| own.iteration().is_some());
    let Some(subject) = relations[clause.relation].subject.filter(|_| is_reduction && clause.rule.is_some())
    else {
        return Vec::new();
    };
    let fills = |goal: &Goal| matches!(goal.op, Op::Call(own) if relations[own].kind == RelationKind::Plug);
    let (pattern, redex) = match clause.goals.iter().position(fills) {
        Some(at) => (&clause.goals[at].arguments[1], &template.goals[at].arguments[1]),
        None => (&clause.head[subject], &template.head[subject]),
    };
    let helpers = helpers(calculus, clause, pattern, sorts);
    let Some(root) = pattern.constructor().filter(|_| !helpers.is_empty()) else { return Vec::new() };
    machine.reset();
    let frame = machine.frame(template.variables);
    let (redex, sort) = (machine.instantiate(redex, frame), calculus.grammar.constructors[root].sort);
    let calls: Vec<Task> =
        helpers.iter().rev().map(|&at| machine.instantiate_goal(&template.goals[at], frame)).collect();
    let mut unfolding = Unfolding { redex, sort, tries_left: UNFOLDING_TRIES, found: Vec::new() };
    (1..=UNFOLDED_RULES).for_each(|rules| unfolding.search(machine, &calls, rules));
    unfolding.found.into_iter().map(|sketch| (sketch, sort)).collect()
}

/// The premises about a part of the redex, or about what such a premise gives, that are no reductions.
fn helpers(calculus: &Calculus, clause: &Clause, redex: &Pattern, sorts: &[SortProfile]) -> Vec<usize> {
    let (mut parts, mut found) = (Vec::from_iter(redex.variables()), Vec::new());
    let is_helper = |goal: &Goal, parts: &[usize]| {
        let Op::Call(callee) = goal.op else { return false };
        let relation = &calculus.program.relations[callee];
        let is_about_part = |at: usize| {
            sorts[relation.sorts[at]].is_bulk
                && goal.arguments[at].as_variable().is_some_and(|own| parts.contains(&own))
        };
        // A premise that gives a mere metavariable, as `e --> e'` does, asks for no shape.
        let asks_something = |at: usize| {
            let is_shared = |own| redex.variables().any(|part| part == own);
            Some(at) != relation.subject && goal.arguments[at].as_variable().is_none_or(is_shared)
        };
        matches!(relation.kind, RelationKind::Judgment(_))
            && relation.subject.is_some_and(is_about_part)
            && (0..goal.arguments.len()).any(asks_something)
            && !calculus.program.searches(callee)
            && !calculus.program.reachable(callee).contains(&clause.relation)
    };
    while let Some(at) =
        (0..clause.goals.len()).find(|at| !found.contains(at) && is_helper(&clause.goals[*at], &parts))
    {
        parts.extend(clause.goals[at].variables());
        found.push(at);
    }
    found
}

impl Unfolding {
    /// Meets the calls, the last one first, by just so many rules.
    fn search(&mut self, machine: &mut Machine, calls: &[Task], rules: usize) {
        let Some((&call, rest)) = calls.split_last() else {
            let sketch =
                Sketch::of_open_term(&machine.code.calculus.grammar, &machine.store, self.redex, self.sort);
            return self.found.extend((rules == 0 && !self.found.contains(&sketch)).then_some(sketch));
        };
        let arguments = machine.arguments(call);
        for &clause in machine.indexed_clauses(machine.kind(call), &arguments) {
            if calls.len() > rules || self.tries_left == 0 || self.found.len() >= UNFOLDED_SHAPES {
                return;
            }
            let (mark, goals) = (machine.mark(), &machine.code.templates.clauses[clause].goals);
            self.tries_left -= 1;
            if let Some(frame) = machine.enter(clause, &arguments) {
                let calls = [rest, &post_conditions(machine, goals, frame)].concat();
                if machine.may_hold() {
                    self.search(machine, &calls, rules - 1);
                }
            }
            machine.undo(mark);
        }
    }
}

/// Returns the other goals, which are to be unfolded in turn. The first is last.
fn post_conditions(machine: &mut Machine, goals: &[GoalTemplate], frame: Frame) -> Vec<Task> {
    let (relations, mut calls) = (&machine.code.calculus.program.relations, Vec::new());
    for goal in goals.iter().rev() {
        let task = machine.instantiate_goal(goal, frame);
        match goal.op {
            Op::Call(id) if matches!(relations[id].kind, RelationKind::Judgment(_) | RelationKind::Plug) => {
                calls.push(task)
            }
            _ => machine.post(task),
        }
    }
    calls
}
