//! The search, where a rule lets a bound name [out of its scope](crate::escapes).
//!
//! The search keeps the name of a binder apart from the free names of the question. If that name can
//! reach an output, the question may state the output with any name that no input has. Swapping the two
//! names changes no input, so one derivation gives the other. Two names that escape may also be the same.

use super::Task;
use super::alternatives::Alternative;
use super::binders::MADE_NAMES;
use super::search::LAST_RESORT;
use crate::escapes::Escape;
use crate::machine::Machine;
use crate::store::{Id, Ids, descend};
use counterlemma_rules::program::{ClauseId, ProcedureId, RelationId, all, positions};

#[derive(Default)]
pub(super) struct Escapes {
    /// The names that binders which escape have had, on any branch.
    pub names: Ids,
    /// Whether such a binder may take the name of another.
    pub are_shared: bool,
}

impl Machine<'_> {
    /// The ways to apply a clause in which a binder that escapes has a name that the outputs ask for.
    pub(super) fn escaping_alternatives(&self, task: Task, id: ClauseId) -> Vec<Alternative> {
        let binders = &self.code.templates.clauses[id].escaping_binders;
        if binders.is_empty() {
            return Vec::new();
        }
        let (program, arguments) = (&self.code.calculus.program, self.arguments(task));
        let clause = &program.clauses[id];
        let inputs = program.relations[clause.relation].inputs.unwrap_or(0);
        let [taken, mut names] = [inputs, all(arguments.len()) & !inputs].map(|places| {
            self.store.outer_variables(&positions(places).map(|at| arguments[at]).collect::<Ids>())
        });
        if self.logic.escapes.are_shared {
            // A name that another branch made could be made again on this one.
            let unmade = self.first_new_name()..MADE_NAMES;
            names.extend(
                self.logic.escapes.names.iter().copied().filter(|own| !unmade.contains(&own.name_index())),
            );
            names.sort_unstable();
            names.dedup();
        }
        names.retain(|name| !taken.contains(name));
        let pairs = binders.iter().flat_map(|&binder| names.iter().map(move |&name| (binder, name)));
        let alike = pairs.filter(|&(binder, name)| name.name_sort() == clause.variables[binder].sort);
        alike.map(|(binder, name)| Alternative::Capture(task, id, binder, name)).collect()
    }

    /// `forward_answers`, each also spelled as the outputs among these arguments ask.
    pub(crate) fn answers_spelled_for(
        &mut self,
        id: ProcedureId,
        inputs: &[Id],
        arguments: &[Id],
    ) -> (Ids, usize) {
        let (answers, count) = self.forward_answers(id, inputs);
        let procedure = &self.code.calculus.program.procedures[id];
        if self.code.escapes[procedure.relation] <= Escape::Chosen || answers.is_empty() {
            return (answers, count);
        }
        let outputs = positions(all(arguments.len()) & !procedure.inputs);
        let wanted: Ids = outputs.map(|at| self.store.follow(arguments[at])).collect();
        if wanted.iter().all(|term| term.is_unknown()) {
            return (answers, count);
        }
        let rows: Vec<Ids> = answers
            .chunks(wanted.len())
            .flat_map(|answer| self.spellings(inputs, answer, &wanted, &[]))
            .collect();
        (rows.iter().flatten().copied().collect(), rows.len())
    }

    /// Whether a ground question holds with escaped names for those that only its outputs have free.
    /// Its binders must be apart from its free names.
    pub(super) fn holds_with_escaped_names(&mut self, relation: RelationId, arguments: &[Id]) -> bool {
        let calculus = &self.code.calculus;
        let Some(inputs) = calculus.program.relations[relation].inputs else { return false };
        let is_in_inputs = |machine: &Self, name: Id| {
            positions(inputs).any(|at| !machine.store.is_apart(name, arguments[at]))
        };
        let mut strays = self.store.outer_variables(arguments);
        strays.retain(|name| !is_in_inputs(self, *name));
        if strays.is_empty() {
            return false;
        }
        let unknowns = strays.iter().map(|name| self.store.unknown(name.name_sort())).collect();
        let mut holes = Holes { question: arguments, strays, unknowns, binders: Ids::new() };
        let open: Ids = arguments.iter().map(|&argument| self.with_holes(argument, &mut holes, 0)).collect();
        let post = |machine: &mut Self| {
            machine.post_new(relation, &open, 0, 0);
            true
        };
        let mut are_new = |machine: &mut Self| {
            let names: Ids = holes.unknowns.iter().map(|&hole| machine.store.follow(hole)).collect();
            let is_new = |(at, name): (usize, &Id)| {
                name.is_name()
                    && !is_in_inputs(machine, *name)
                    && !names[..at].contains(name)
                    && !holes.binders.contains(name)
            };
            names.iter().enumerate().all(is_new)
        };
        self.with_share_of_fuel(LAST_RESORT, |machine| machine.search_from(&open, post, &mut are_new))
    }

    fn with_holes(&mut self, mut term: Id, holes: &mut Holes, depth: u32) -> Id {
        if let Some(at) = holes.strays.iter().position(|&name| name == term) {
            return holes.unknowns[at];
        }
        let has_name = holes.strays.iter().any(|&name| !self.store.is_apart(name, term));
        let Some(constructor) = self.store.constructor(term).filter(|_| has_name && self.spend()) else {
            return term;
        };
        let slots = positions(self.store.layout.shapes[constructor].binders.into());
        let mut taken: Ids = holes.question.iter().chain(&holes.binders).copied().collect();
        slots.clone().for_each(|slot| self.store.declared(self.store.child(term, slot), &mut taken));
        term = self.store.rename_binders(term, &taken, true);
        slots.for_each(|slot| self.store.declared(self.store.child(term, slot), &mut holes.binders));
        let mut children = self.store.children(term);
        for child in &mut children {
            *child = descend(depth, || self.with_holes(*child, holes, depth + 1));
        }
        self.store.node(constructor, &children)
    }
}

/// The unknowns that stand for a question's stray names.
struct Holes<'a> {
    question: &'a [Id],
    strays: Ids,
    unknowns: Ids,
    /// The binders over them. A hole that took such a name would be captured.
    binders: Ids,
}
