//! Rules that let a bound name out of its scope: on purpose, as the label of a bound output does, or
//! by forgetting a substitution.
//!
//! To swap two names that the inputs of a call lack changes no input, and so turns one answer into
//! another. There are endlessly many, so a call gives one spelling, and others only on demand.

use crate::machine::{Exhausted, Machine};
use crate::store::{Id, Ids};
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::ClassId;
use counterlemma_rules::program::{Clause, Goal, Op, Pattern, RelationKind, Step, VarId, all, positions};
use std::collections::BTreeSet;

/// Of one answer.
const MOST_SPELLINGS: usize = 256;

/// How the name of a binder can reach the outputs of a relation.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Escape {
    #[default]
    Never,
    /// None can, but a rule chooses a new name, such as a location. An example may spell that as it likes.
    Chosen,
    /// Inside a term that may have it free.
    Possible,
    /// A rule writes it there, or passes on a heap that may have it.
    Stated,
}

/// By relation. Only a judgment, and the closure of one, has several spellings of an answer.
pub(crate) fn escapes(calculus: &Calculus) -> Vec<Escape> {
    let program = &calculus.program;
    let mut found = vec![Escape::Never; program.relations.len()];
    for clause in &program.clauses {
        let own = escaping_binders(calculus, clause).into_iter().map(|binder| binder.1).max();
        found[clause.relation] = found[clause.relation].max(own.unwrap_or_default());
    }
    for plan in program.procedures.iter().flat_map(|procedure| &procedure.plans) {
        let relation = program.clauses[plan.clause].relation;
        if !program.examples.is_empty() && plan.steps.iter().any(|step| matches!(step, Step::Fresh(_))) {
            found[relation] = found[relation].max(Escape::Chosen);
        }
    }
    let inherited = |id: usize| match program.relations[id].kind {
        RelationKind::Judgment(_) => program.reachable(id),
        RelationKind::Steps(judgment, _) => program.reachable(judgment),
        _ => Vec::new(),
    };
    if found.iter().all(|&own| own == Escape::Never) {
        return found;
    }
    (0..found.len())
        .map(|id| inherited(id).into_iter().map(|own| found[own]).max().unwrap_or_default())
        .collect()
}

/// The binders that a rule opens, where it has an output that nothing keeps the name out of.
pub(crate) fn escaping_binders(calculus: &Calculus, clause: &Clause) -> Vec<(VarId, Escape)> {
    let (program, grammar) = (&calculus.program, &calculus.grammar);
    let Some(inputs) = program.relations[clause.relation].inputs.filter(|_| clause.rule.is_some()) else {
        return Vec::new();
    };
    let has_only_constants =
        |class: ClassId| grammar.classes[class].shapes.iter().all(|own| own.children.is_empty());
    let escape = |name: VarId| {
        let outside = |at: usize| clause.head[at].outside_scope(grammar, name);
        let given: Vec<VarId> = positions(inputs).flat_map(outside).collect();
        let may_hold = |own: VarId| {
            !given.contains(&own)
                && !clause.variables[own].class.is_some_and(has_only_constants)
                && grammar.contains(clause.variables[own].sort, clause.variables[name].sort)
                && !clause.goals.iter().any(|goal| keeps_out(goal, name, own))
        };
        let outputs = || positions(all(clause.head.len()) & !inputs);
        if !given.contains(&name) && outputs().any(|at| outside(at).contains(&name)) {
            return Some((name, Escape::Stated));
        }
        let is_free = |at: usize, own: VarId| clause.head[at].outside_scope(grammar, own).contains(&own);
        let is_heap = |own: VarId| {
            let sort = clause.variables[own].sort;
            grammar.entries(sort).next().is_some()
                && positions(inputs).any(|at| program.relations[clause.relation].sorts[at] == sort)
        };
        let holders = outputs().flat_map(|at| {
            outside(at).into_iter().filter(move |&own| own != name && may_hold(own) && is_free(at, own))
        });
        holders.map(|own| (name, if is_heap(own) { Escape::Stated } else { Escape::Possible })).max()
    };
    let names: BTreeSet<VarId> =
        clause.patterns().flat_map(Pattern::walk).flat_map(|part| part.binders(grammar, u32::MAX)).collect();
    names.into_iter().filter_map(escape).collect()
}

/// Whether a goal says that a term lacks the name, or makes it by substituting for that.
fn keeps_out(goal: &Goal, name: VarId, term: VarId) -> bool {
    matches!(goal.op, Op::Free(false) | Op::Substitute(_))
        && goal.arguments[0].as_variable() == Some(name)
        && goal.arguments.last().is_some_and(|last| last.variables().any(|own| own == term))
}

impl Machine<'_> {
    /// One answer to ground `inputs`, and then its other spellings: with an escaped name changed to one
    /// of the terms that are `wanted` of it, or to a new one if a term `beside` the call has it.
    pub(crate) fn spellings(
        &mut self,
        inputs: &[Id],
        answer: &[Id],
        wanted: &[Id],
        beside: &[Id],
    ) -> Vec<Ids> {
        let mut rows = vec![Ids::from_slice(answer)];
        let may_clash = self.store.may_share_more_than(answer, beside, inputs);
        let is_taken =
            |&term: &Id| term.is_name() && inputs.iter().any(|&input| self.store.is_free(term, input));
        if !may_clash && wanted.iter().all(is_taken) {
            return rows;
        }
        self.charge(
            inputs.iter().chain(answer).map(|&term| u64::from(self.store.size(term))).sum::<u64>() / 8,
        );
        let taken = self.store.outer_names(inputs);
        let escaped = |machine: &Self, terms: &[Id]| {
            let mut names = machine.store.outer_names(terms);
            names.retain(|name| !taken.contains(name));
            names
        };
        let own = escaped(self, answer);
        if own.is_empty() {
            return rows;
        }
        let mut apart = rows[0].clone();
        for name in self.store.outer_variables(beside).into_iter().filter(|name| own.contains(name)) {
            let new = self.store.fresh_name(name.name_sort(), &[inputs, &apart, wanted, beside].concat());
            apart.iter_mut().for_each(|term| *term = self.store.swap(name, new, *term));
        }
        rows.extend(Some(apart).filter(|apart| apart[..] != *answer));
        let wanted = escaped(self, wanted);
        for &name in &wanted {
            for at in 0..rows.len() {
                for old in
                    escaped(self, &rows[at]).into_iter().filter(|old| old.name_sort() == name.name_sort())
                {
                    let row: Ids = rows[at].iter().map(|&term| self.store.swap(old, name, term)).collect();
                    let is_same = |known: &Ids| known.iter().zip(&row).all(|(&a, &b)| self.store.equal(a, b));
                    if !rows.iter().any(is_same) {
                        rows.push(row);
                    }
                    if rows.len() > MOST_SPELLINGS || !self.spend() {
                        self.give_up(Exhausted::Answers);
                        return rows;
                    }
                }
            }
        }
        rows
    }
}
