//! Rules that let a bound name out of its scope, as one does that forgets a substitution.
//!
//! The search keeps the name of a binder apart from the free names of the question. If that name can
//! reach an output, the question may state the output with any name that no input has. Swapping the two
//! names changes no input, so one derivation gives the other.

use super::search::LAST_RESORT;
use crate::machine::Machine;
use crate::store::{Id, Ids, descend};
use counterlemma_rules::Calculus;
use counterlemma_rules::program::{Clause, Op, Pattern, RelationId, VarId, positions};

/// Whether a premise of a rule gives a term under a binder, which the conclusion has outside it.
pub(super) fn lets_a_name_escape(calculus: &Calculus, clause: &Clause) -> bool {
    let is_inside = |name: &VarId| {
        calculus.grammar.sorts[clause.variables[*name].sort].is_variable()
            && clause.head.iter().flat_map(Pattern::variables).all(|own| own != *name)
    };
    clause.rule.is_some()
        && (0..clause.variables.len()).filter(is_inside).any(|name| escapes(calculus, clause, name))
}

fn escapes(calculus: &Calculus, clause: &Clause, name: VarId) -> bool {
    let mut scoped: Vec<VarId> = Vec::new();
    for part in clause.goals.iter().flat_map(|goal| &goal.arguments).flat_map(Pattern::walk) {
        let Pattern::Node(con, slots) = part else { continue };
        for (slot, &binders) in slots.iter().zip(calculus.grammar.constructors[*con].scopes.iter()) {
            if positions(binders.into()).any(|binder| slots[binder].as_variable() == Some(name)) {
                scoped.extend(slot.variables());
            }
        }
    }
    let is_kept_out = clause
        .goals
        .iter()
        .any(|goal| goal.op == Op::Free(false) && goal.arguments[0].as_variable() == Some(name));
    !is_kept_out && clause.head.iter().flat_map(Pattern::variables).any(|own| scoped.contains(&own))
}

impl Machine<'_> {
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
