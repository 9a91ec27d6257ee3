//! Binders of which a rule says more than that they are new, as Gen does by `guess a` or `a in fv(T)`.
//!
//! Such a binder may take a name that an input has free, and capture it. Renaming it apart would
//! quietly add the side condition whose lack is the fault.

use super::Task;
use super::alternatives::Alternative;
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{Clause, ClauseId, Goal, Mask, Op, VarId, positions};

/// A binder that only an output has, and whose name the premises choose.
#[derive(Debug, Clone, Copy)]
pub(super) struct ChosenBinder {
    pub variable: VarId,
    pub sort: SortId,
    /// The inputs that can have the name free, for all that the premises say.
    exposed: Mask,
}

impl ChosenBinder {
    /// `variable` must be a binder that neither an input nor a premise gives.
    pub fn of(calculus: &Calculus, clause: &Clause, variable: VarId) -> Option<ChosenBinder> {
        let (relation, sort) =
            (&calculus.program.relations[clause.relation], clause.variables[variable].sort);
        let about = || clause.goals.iter().filter(|goal| is_about(goal, variable));
        let is_protected = |at: usize| {
            about().any(|goal| {
                matches!(goal.op, Op::Free(false) | Op::Apart) && goal.arguments[1] == clause.head[at]
            })
        };
        let is_exposed =
            |&at: &usize| calculus.grammar.contains(relation.sorts[at], sort) && !is_protected(at);
        let exposed = positions(relation.inputs?).filter(is_exposed).map(|at| 1 << at).sum();
        let is_chosen = about().any(|goal| goal.op == Op::Guess || goal.restricts(variable))
            && about().all(|goal| goal.op != Op::Apart);
        (is_chosen && exposed != 0).then_some(ChosenBinder { variable, sort, exposed })
    }
}

fn is_about(goal: &Goal, name: VarId) -> bool {
    goal.arguments.first().is_some_and(|first| first.as_variable() == Some(name))
}

impl Machine<'_> {
    /// Whether applying a clause involves a choice of name.
    pub(super) fn may_capture(&mut self, task: Task, clause: ClauseId) -> bool {
        self.logic.search.works_under_binders && !self.capturing_alternatives(task, clause).is_empty()
    }

    /// The ways to apply a clause in which one of its chosen binders has a name that is not new.
    pub(super) fn capturing_alternatives(&mut self, task: Task, clause: ClauseId) -> Vec<Alternative> {
        let mut alternatives = self.escaping_alternatives(task, clause);
        for binder in &self.code.templates.clauses[clause].chosen_binders {
            let inputs: Ids = positions(binder.exposed).map(|at| self.argument(task, at)).collect();
            let mut names = self.names_in_play();
            inputs.iter().for_each(|&input| self.collect_names(input, &mut names));
            let may_be_free = |name: Id| {
                let mut open = Ids::new();
                inputs.iter().any(|&input| self.has_free(name, input, &mut open))
                    || open.iter().any(|&unknown| !self.is_kept_out(name, unknown))
            };
            let names =
                names.into_iter().filter(|&name| name.name_sort() == binder.sort && may_be_free(name));
            alternatives.extend(names.map(|name| Alternative::Capture(task, clause, binder.variable, name)));
        }
        alternatives
    }
}
