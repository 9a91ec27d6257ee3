//! Gives a value to each unknown: by the side conditions that wait for it, or else from the grammar.

use super::Generator;
use super::conditions::{function, outputs};
use super::grammar::Scope;
use crate::analysis::Sketch;
use crate::tuning::fill::{NAME_TRIES, STRAY_VARIABLES, TERM_TRIES};
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::{CONS, Role, SortKind};
use counterlemma_rules::program::{Op, positions};

impl Generator<'_> {
    /// Makes these terms ground. Their holes for bulk share the budget.
    pub(super) fn fill(&mut self, machine: &mut Machine, terms: &[Id], budget: i32) -> bool {
        let (target, mut holes) = (self.target, Ids::new());
        terms.iter().for_each(|&term| machine.store.each_unknown(term, &mut |hole| holes.push(hole)));
        let profile = |machine: &Machine, hole: Id| target.sort_profiles[machine.store.sort_of_unknown(hole)];
        let share =
            budget / holes.iter().filter(|&&hole| profile(machine, hole).is_bulk).count().max(1) as i32;
        let mut scope = Scope { names: Ids::new(), strays: 0.0, is_declaring: false };
        // The rules may say more of an unknown once their conditions are met, but not the reverse.
        if !holes.iter().all(|&hole| self.force_waiting(machine, hole)) {
            return false;
        }
        if holes.iter().all(|&hole| !profile(machine, hole).holds_variables) {
            return holes.into_iter().all(|hole| self.fill_term(machine, hole, &mut scope, share));
        }
        if !machine.waiting().any(|task| machine.op(task) == Op::Closed) {
            scope.strays = STRAY_VARIABLES;
        }
        terms.iter().for_each(|&term| scope.add_keys(machine, term));
        terms.iter().all(|&term| self.fill_term(machine, term, &mut scope, share))
    }

    /// Meets the calls that wait for a hole, but for functions that only need it as an input.
    fn force_waiting(&mut self, machine: &mut Machine, hole: Id) -> bool {
        loop {
            let hole = machine.store.follow(hole);
            if !hole.is_unknown() {
                return true;
            }
            let constrains = |&task: &Task| {
                let is_asked = |at: usize| {
                    !machine.argument(task, at).is_unknown() || machine.argument(task, at) == hole
                };
                matches!(machine.op(task), Op::Call(_))
                    && function(machine, task).is_none_or(|own| outputs(own).any(is_asked))
            };
            // A condition on two unknowns is harder to meet after one on each has chosen them.
            let rank =
                |&task: &Task| (function(machine, task).is_none(), self.relates_unknowns(machine, task));
            let Some(task) = machine.waiting_for(hole).filter(constrains).max_by_key(rank) else {
                return true;
            };
            if !self.force(machine, task) {
                return false;
            }
        }
    }

    pub(super) fn fill_term(
        &mut self,
        machine: &mut Machine,
        term: Id,
        scope: &mut Scope,
        share: i32,
    ) -> bool {
        if !self.force_waiting(machine, term) {
            return false;
        }
        let term = machine.store.follow(term);
        if machine.store.is_ground(term) {
            return true;
        }
        let Some(constructor) = machine.store.constructor(term) else {
            return self.fill_hole(machine, term, scope, share);
        };
        let (con, was_declaring) =
            (&machine.code.calculus.grammar.constructors[constructor], scope.is_declaring);
        let others = (0..machine.store.arity(term)).filter(|slot| con.binders >> slot & 1 == 0);
        for slot in positions(con.binders.into()).chain(others) {
            let (child, outer) = (machine.store.follow(machine.store.child(term, slot)), scope.names.len());
            if machine.store.is_ground(child) {
                continue;
            }
            for binder in positions(con.scopes.get(slot).copied().unwrap_or(0).into()) {
                machine.store.declared(machine.store.child(term, binder), &mut scope.names);
            }
            scope.is_declaring = if constructor == CONS { was_declaring } else { !con.uses_name(slot) };
            // Types are shared while they are built, so a walk over one can be exponential.
            if !(self.effort.go_on() && deep(|| self.fill_term(machine, child, scope, share))) {
                return false;
            }
            scope.names.truncate(outer);
        }
        scope.is_declaring = was_declaring;
        true
    }

    fn fill_hole(&mut self, machine: &mut Machine, hole: Id, scope: &mut Scope, share: i32) -> bool {
        let (grammar, id) = (&machine.code.calculus.grammar, machine.store.sort_of_unknown(hole));
        let sort = &grammar.sorts[id];
        // A field is filled a part at a time, since its label may have to avoid many others.
        if let [only] = sort.constructors[..]
            && grammar.constructors[only].role == Role::Element
        {
            let field = Sketch::bare(grammar, only).instantiate(machine);
            machine.bind(hole, field);
            return self.propagate(machine) && self.fill_term(machine, field, scope, share);
        }
        if sort.is_number() {
            return self.fill_number(machine, hole, 0);
        }
        let (labels, first_label) = (self.style.labels, self.random.below(self.style.labels));
        let tries = if sort.is_name() { NAME_TRIES } else { TERM_TRIES };
        (0..tries).any(|earlier| {
            let mark = machine.mark();
            let term = match sort.kind {
                SortKind::Label => {
                    Id::name(id, if earlier < labels { (first_label + earlier) % labels } else { earlier })
                }
                SortKind::Variable if earlier > 1 => Id::name(id, earlier - 2),
                _ if earlier + 1 == tries => machine.code.least[id],
                _ => self.any_filling(machine, id, scope, share),
            };
            machine.bind(hole, term);
            let held = self.propagate(machine);
            if !held {
                self.undo(machine, mark);
            }
            held
        })
    }
}
