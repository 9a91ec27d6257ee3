//! Rules that let a bound name out of its scope, as one does that forgets a substitution.
//!
//! The search keeps the name of a binder apart from the free names of the question. If that name can
//! reach an output, the question may state the output with any name that no input has. Swapping the two
//! names changes no input, so one derivation gives the other. Two names that escape may also be the same.

use super::Task;
use super::alternatives::Alternative;
use super::binders::MADE_NAMES;
use super::search::LAST_RESORT;
use crate::machine::Machine;
use crate::store::{Id, Ids, descend};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::{ClassId, Grammar};
use counterlemma_rules::program::{Clause, ClauseId, Goal, Op, Pattern, RelationId, VarId, positions};
use std::collections::BTreeSet;

#[derive(Default)]
pub(super) struct Escapes {
    /// The names that binders which escape have had, on any branch.
    pub names: Ids,
    /// Whether such a binder may take the name of another.
    pub are_shared: bool,
}

/// The binders that a searched rule opens, where it has an output that nothing keeps the name out of.
pub(super) fn escaping_binders(calculus: &Calculus, clause: &Clause) -> Box<[VarId]> {
    let (program, grammar) = (&calculus.program, &calculus.grammar);
    let Some(inputs) = program.relations[clause.relation].inputs.filter(|_| clause.rule.is_some()) else {
        return Box::default();
    };
    let given: Vec<VarId> = positions(inputs).flat_map(|at| clause.head[at].variables()).collect();
    let has_only_constants =
        |class: ClassId| grammar.classes[class].shapes.iter().all(|own| own.children.is_empty());
    let escapes = |name: VarId| {
        let may_hold = |own: VarId| {
            !given.contains(&own)
                && !clause.variables[own].class.is_some_and(has_only_constants)
                && grammar.contains(clause.variables[own].sort, clause.variables[name].sort)
                && !clause.goals.iter().any(|goal| keeps_out(goal, name, own))
        };
        clause.head.iter().any(|output| outside_scope(grammar, output, name).into_iter().any(may_hold))
    };
    let patterns = clause.head.iter().chain(clause.goals.iter().flat_map(|goal| &goal.arguments));
    let names: BTreeSet<VarId> =
        patterns.flat_map(Pattern::walk).flat_map(|part| binders(grammar, part, u32::MAX)).collect();
    names.into_iter().filter(|&name| program.searches(clause.relation) && escapes(name)).collect()
}

/// The variables in those of these slots of a node that are binders.
fn binders(grammar: &Grammar, node: &Pattern, slots: u32) -> Vec<VarId> {
    let Pattern::Node(con, children) = node else { return Vec::new() };
    positions((grammar.constructors[*con].binders & slots).into())
        .filter_map(|at| children[at].as_variable())
        .collect()
}

/// The variables of a pattern that are neither this binder nor under it.
fn outside_scope(grammar: &Grammar, pattern: &Pattern, name: VarId) -> Vec<VarId> {
    let Pattern::Node(con, children) = pattern else {
        return pattern.variables().filter(|&own| own != name).collect();
    };
    let scopes = &grammar.constructors[*con].scopes;
    let is_outside =
        |&at: &usize| !binders(grammar, pattern, scopes.get(at).copied().unwrap_or(0)).contains(&name);
    (0..children.len())
        .filter(is_outside)
        .flat_map(|at| outside_scope(grammar, &children[at], name))
        .collect()
}

/// Whether a goal says that a term lacks the name, or makes it by substituting for that.
fn keeps_out(goal: &Goal, name: VarId, term: VarId) -> bool {
    matches!(goal.op, Op::Free(false) | Op::Substitute(_))
        && goal.arguments[0].as_variable() == Some(name)
        && goal.arguments.last().is_some_and(|last| last.variables().any(|own| own == term))
}

impl Machine<'_> {
    /// The ways to apply a clause in which a binder that escapes has the name of another binder.
    pub(super) fn sharing_alternatives(&self, task: Task, id: ClauseId) -> Vec<Alternative> {
        let binders = &self.code.templates.clauses[id].escaping_binders;
        if binders.is_empty() || !self.logic.escapes.are_shared {
            return Vec::new();
        }
        let (program, mut names) = (&self.code.calculus.program, self.logic.escapes.names.clone());
        let clause = &program.clauses[id];
        let inputs = program.relations[clause.relation].inputs.unwrap_or(0);
        // A name that another branch made could be made again on this one.
        let unmade = self.first_new_name()..MADE_NAMES;
        names.retain(|name| {
            !unmade.contains(&name.name_index())
                && !positions(inputs).any(|at| self.has_free(*name, self.argument(task, at), &mut Ids::new()))
        });
        let pairs = binders.iter().flat_map(|&binder| names.iter().map(move |&name| (binder, name)));
        let alike = pairs.filter(|&(binder, name)| name.name_sort() == clause.variables[binder].sort);
        alike.map(|(binder, name)| Alternative::Capture(task, id, binder, name)).collect()
    }

    /// Whether a ground question holds with escaped names for those that only its outputs have free.
    /// Its binders must be apart from its free names.
    pub(super) fn holds_with_escaped_names(&mut self, relation: RelationId, arguments: &[Id]) -> bool {
        let calculus = &self.code.calculus;
        let Some(inputs) = calculus.program.relations[relation].inputs else { return false };
        let is_in_inputs = |machine: &Self, name: Id| {
            positions(inputs).any(|at| !machine.store.is_apart(name, arguments[at]))
        };
        let mut strays = Ids::new();
        arguments.iter().for_each(|&argument| self.collect_names(argument, &mut strays));
        strays.retain(|name| {
            calculus.grammar.sorts[name.name_sort()].is_variable()
                && !is_in_inputs(self, *name)
                && arguments.iter().any(|&argument| self.store.is_free(*name, argument))
        });
        if strays.is_empty() {
            return false;
        }
        let holes: Ids = strays.iter().map(|name| self.store.unknown(name.name_sort())).collect();
        let open: Ids =
            arguments.iter().map(|&argument| self.with_holes(argument, &strays, &holes, 0)).collect();
        let post = |machine: &mut Self| {
            machine.post_new(relation, &open, 0, 0);
            true
        };
        let mut are_new = |machine: &mut Self| {
            let names: Ids = holes.iter().map(|&hole| machine.store.follow(hole)).collect();
            let is_new = |(at, name): (usize, &Id)| {
                name.is_name() && !is_in_inputs(machine, *name) && !names[..at].contains(name)
            };
            names.iter().enumerate().all(is_new)
        };
        self.with_share_of_fuel(LAST_RESORT, |machine| machine.search_from(&open, post, &mut are_new))
    }

    fn with_holes(&mut self, term: Id, names: &[Id], holes: &[Id], depth: u32) -> Id {
        if let Some(at) = names.iter().position(|&name| name == term) {
            return holes[at];
        }
        let has_name = names.iter().any(|&name| self.store.is_free(name, term));
        let Some(constructor) = self.store.constructor(term).filter(|_| has_name && self.spend()) else {
            return term;
        };
        let mut children = self.store.children(term);
        children
            .iter_mut()
            .for_each(|child| *child = descend(depth, || self.with_holes(*child, names, holes, depth + 1)));
        self.store.node(constructor, &children)
    }
}
