//! Let-polymorphism by syntax-directed rules, as in `G, x:gen(G, T) |- e : U`.
//!
//! The premises that make the scheme become one relation, so that the search can hold them back
//! until the type is finished. `principal.rs` says when the most general scheme is all that it need try.

use super::{Builder, stated_goals};
use crate::declarative::{Closing, Quantifier};
use crate::grammar::{ConId, Grammar, SortId};
use crate::program::{
    Clause, ClauseId, Goal, Mask, Op, Pattern, RelationId, RelationKind, VarId, Variable, all, has,
};

/// Reads a constructor as `forall a. S` or `forall a1, ..., an. T`, where a type holds no such thing.
fn prenex_quantifier(grammar: &Grammar, constructor: ConId) -> Option<Quantifier> {
    let con = &grammar.constructors[constructor];
    let binder = con.binders.trailing_zeros() as usize;
    (con.slots.len() == 2 && con.binders.is_power_of_two()).then_some(())?;
    let list = grammar.sorts[con.slots[binder].sort].as_list();
    let names = list.map_or(con.slots[binder].sort, |list| list.element.sort);
    let variable = grammar.variable_constructors().find(|&own| {
        let own = &grammar.constructors[own];
        own.slots[0].sort == names
            && grammar.contains(con.slots[1 - binder].sort, own.sort)
            && !grammar.contains(own.sort, con.sort)
    })?;
    Some(Quantifier { constructor, binder, variable, binds_sequence: list.is_some() })
}

/// The variable for the names that a pattern quantifies at its root.
fn binder_of(pattern: &Pattern, quantifier: &Quantifier) -> Option<VarId> {
    match pattern {
        Pattern::Node(con, parts) if *con == quantifier.constructor => parts[quantifier.binder].as_variable(),
        _ => None,
    }
}

fn replace(pattern: &mut Pattern, old: &Pattern, new: VarId) {
    if pattern == old {
        *pattern = Pattern::Variable(new);
    } else if let Pattern::Node(_, children) = pattern {
        children.iter_mut().for_each(|child| replace(child, old, new));
    }
}

fn mentions(goal: &Goal, variable: VarId) -> bool {
    goal.variables().any(|own| own == variable)
}

/// A rule's goals, divided.
struct Division {
    /// The scheme as the rule writes it, and the variable that stands for it in the search.
    scheme: Pattern,
    variable: VarId,
    sort: SortId,
    /// The places of the goals that make it, and the variables that they take from the rest of the rule.
    makers: Vec<usize>,
    inputs: Vec<VarId>,
}

impl Builder<'_> {
    pub(super) fn find_closings(&mut self) {
        let grammar = &self.calculus.grammar;
        let quantifiers: Vec<Quantifier> =
            (0..grammar.constructors.len()).filter_map(|con| prenex_quantifier(grammar, con)).collect();
        let mut found = Vec::new();
        for id in if quantifiers.is_empty() { Vec::new() } else { self.judgment_clauses() } {
            let relation = self.program.clauses[id].relation;
            if self.program.searches(relation)
                && self.program.declarative.treatment(relation).generalisations.is_empty()
                && let Some((quantifier, division)) =
                    quantifiers.iter().find_map(|own| Some((*own, self.divide(id, own)?)))
                && let Some(closing) = self.closing(id, quantifier, &division)
            {
                self.program.declarative.closings.push(closing);
                found.extend(division.makers.into_iter().map(|at| (id, at)));
            }
        }
        for at in 0..self.program.declarative.closings.len() {
            let protected = self.protected_inputs(&self.program.declarative.closings[at], &found);
            self.program.declarative.closings[at].protected = protected;
        }
    }

    /// Whether a goal is of a judgment that finds types by search, and reads a context.
    fn is_typing(&self, goal: &Goal) -> bool {
        let Op::Call(callee) = goal.op else { return false };
        let looks_up = |clause: &Clause| clause.goals.iter().any(|own| matches!(own.op, Op::Lookup(_)));
        self.program.searches(callee) && self.program.clauses_reachable(callee).any(looks_up)
    }

    fn divide(&self, id: ClauseId, quantifier: &Quantifier) -> Option<Division> {
        let (clause, grammar) = (&self.program.clauses[id], &self.calculus.grammar);
        let (typings, sides): (Vec<_>, Vec<_>) =
            clause.goals.iter().enumerate().partition(|(_, goal)| self.is_typing(goal));
        let outer = || typings.iter().flat_map(|own| &own.1.arguments).chain(&clause.head);
        let uses =
            |variable: VarId| outer().flat_map(Pattern::variables).filter(|&own| own == variable).count();
        let scheme_sort = grammar.constructors[quantifier.constructor].sort;
        let is_called_for = |variable: VarId| {
            let quantifies = |clause: &Clause| {
                clause.patterns().flat_map(Pattern::walk).any(|own| binder_of(own, quantifier).is_some())
            };
            grammar.contains(clause.variables[variable].sort, scheme_sort) && sides.iter().any(|(_, goal)| {
                let at = goal.arguments.iter().position(|own| own.as_variable() == Some(variable));
                at.is_some_and(|at| !has(self.needs(goal), at))
                    && matches!(goal.op, Op::Call(own) if self.program.clauses_reachable(own).any(quantifies))
            })
        };
        let in_head =
            |variable: VarId| clause.head.iter().flat_map(Pattern::variables).any(|own| own == variable);
        let mut parts = typings.iter().flat_map(|own| &own.1.arguments).flat_map(Pattern::walk);
        let (scheme, variable, sort) = parts.find_map(|part| {
            let written = binder_of(part, quantifier).filter(|_| quantifier.binds_sequence);
            let called = part.as_variable().filter(|&own| is_called_for(own));
            let variable = written.or(called).filter(|&own| uses(own) == 1 && !in_head(own))?;
            Some((part.clone(), variable, written.map_or(clause.variables[variable].sort, |_| scheme_sort)))
        })?;
        let (mut makers, mut reached) = (Vec::new(), vec![variable]);
        while let Some((at, goal)) = sides
            .iter()
            .find(|(at, goal)| !makers.contains(at) && reached.iter().any(|&own| mentions(goal, own)))
        {
            makers.push(*at);
            reached.extend(goal.variables().filter(|&own| uses(own) == 0));
        }
        makers.sort_unstable();
        let all_variables =
            makers.iter().flat_map(|&at| clause.goals[at].variables()).chain(scheme.variables());
        let mut inputs: Vec<VarId> = all_variables.filter(|own| !reached.contains(own)).collect();
        inputs.sort_unstable();
        inputs.dedup();
        let takes_type = inputs.iter().any(|&own| !in_head(own));
        (takes_type && !makers.is_empty()).then_some(Division { scheme, variable, sort, makers, inputs })
    }

    fn closing(&mut self, id: ClauseId, quantifier: Quantifier, division: &Division) -> Option<Closing> {
        let Division { scheme, variable, sort, makers, inputs } = division;
        let mut searched = self.program.clauses[id].clone();
        let sorts = inputs.iter().map(|&own| searched.variables[own].sort).chain([*sort]).collect();
        let relation: RelationId = self.relation(RelationKind::Formula, sorts, 0);
        let row = |last: Pattern| inputs.iter().copied().map(Pattern::Variable).chain([last]).collect();
        let goals = makers.iter().map(|&at| searched.goals[at].clone()).collect();
        let own = Clause { relation, rule: None, head: row(scheme.clone()), goals, ..searched.clone() };
        self.program.relations[relation].clauses.push(self.program.clauses.len());
        self.program.clauses.push(own);
        let procedure = self.procedure(relation, all(inputs.len())).ok()?;

        let is_given = |own: VarId| searched.head.iter().flat_map(Pattern::variables).any(|each| each == own);
        let types: Mask = (0..inputs.len()).filter(|&at| !is_given(inputs[at])).map(|at| 1 << at).sum();
        let others = stated_goals(&searched).filter(|(at, _)| !makers.contains(at));
        let mut goals: Vec<Goal> = others.map(|(_, goal)| goal.clone()).collect();
        goals.iter_mut().flat_map(|goal| &mut goal.arguments).for_each(|own| replace(own, scheme, *variable));
        goals.push(Goal {
            op: Op::Call(relation),
            arguments: row(Pattern::Variable(*variable)),
            origin: None,
        });
        (searched.goals, searched.variables[*variable]) = (goals, Variable::unnamed(*sort));
        Some(Closing { clause: id, searched, relation, procedure, quantifier, types, protected: None })
    }
}
