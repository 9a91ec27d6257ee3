//! Changes a table of declarations, such as classes, a little at a time, and derives a new program for each table.
//!
//! A table that is derived along with a program declares just what that uses. So it seldom has two declarations
//! that are alike, as an overriding method is like the one that it hides.

use super::{Proposal, Supplies, Tactic};
use crate::derive::{Generator, Request};
use crate::sites::Sites;
use crate::tuning::declare::*;
use crate::tuning::feedback::{CANDIDATE_FUEL, MOST_KEPT_PARTS};
use counterlemma_engine::store::{Ids, Packed};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::program::Op;

#[derive(Default)]
pub(super) struct Declare {
    /// The latest test that it made.
    latest: Option<Packed>,
    /// How many declarations the walk is heading for.
    declarations: usize,
}

impl Tactic for Declare {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let Some(kept) = supplies.parent(machine) else { return Proposal::Idle };
        let generator = &mut *supplies.generator;
        let mut roots = match self.latest.as_ref().filter(|_| !generator.random.chance(RESTART)) {
            Some(latest) => machine.store.unpack(latest),
            None => {
                self.declarations = generator.random.one_of(&DECLARATIONS);
                kept.clone()
            }
        };
        (0..CHANGES).for_each(|_| generator.walk_tables(machine, &mut roots, &kept, self.declarations));
        let Some(roots) = generator.program_under(machine, roots) else { return Proposal::Failed };
        let mut packed = Packed::default();
        self.latest = machine.store.pack(&roots, MOST_KEPT_PARTS, &mut packed).then_some(packed);
        Proposal::Instance(roots)
    }
}

impl Generator<'_> {
    /// One step of a Metropolis walk among the tables that the premises allow.
    fn walk_tables(&mut self, machine: &mut Machine, roots: &mut [Id], kept: &[Id], declarations: usize) {
        let root = self.random.one_of(&self.target.tables);
        let sites_of =
            |machine: &Machine, table: Id| Sites::new(machine, &self.target.sorts[root..=root], &[table]);
        let old = sites_of(machine, roots[root]);
        let donor = self.random.chance(KEPT_DONOR).then(|| sites_of(machine, kept[root]));
        let Some(new) = self.changed_table(machine, &old, donor.as_ref().unwrap_or(&old)) else { return };
        let [before, after] =
            [&old, &sites_of(machine, new)].map(|own| self.table_cost(machine, own, declarations));
        roots[root] = new;
        if !(self.random.chance((before - after).exp()) && self.tables_hold(machine, roots)) {
            roots[root] = old.roots[0];
        }
    }

    /// Whether those premises hold that are about the tables alone.
    fn tables_hold(&self, machine: &mut Machine, roots: &[Id]) -> bool {
        let (target, program) = (self.target, &machine.code.calculus.program);
        let table = |variable| target.tables.iter().find(|&&at| target.query.roots[at] == variable);
        program.clauses[target.query.clause].goals.iter().all(|goal| {
            let arguments: Option<Ids> =
                goal.arguments.iter().map(|own| Some(roots[*table(own.as_variable()?)?])).collect();
            let (Op::Call(id), Some(arguments)) = (goal.op, arguments) else { return true };
            let Some((procedure, inputs)) = machine.forward_mode(id, &arguments) else { return true };
            machine.with_calls_at_most(CANDIDATE_FUEL, |machine| machine.has_answer(procedure, &inputs))
        })
    }

    /// An instance with these tables, whose program names something that they declare.
    fn program_under(&mut self, machine: &mut Machine, mut roots: Ids) -> Option<Ids> {
        let (target, subject) = (self.target, self.target.subject?);
        (0..roots.len()).filter(|at| !target.tables.contains(at)).for_each(|at| roots[at] = Id::NONE);
        // With no aiming, a redex is as often an operand as it is the whole program.
        let (budget, is_eager) = (self.random.one_of(&BUDGETS), self.random.chance(EAGER_SHARE));
        let roots =
            self.generate(machine, Request { given: &roots, budget, is_eager, ..Request::default() })?;
        let program = Sites::new(machine, &target.sorts[subject..=subject], &roots[subject..=subject]);
        (program.labels(machine).len() >= LEAST_LABELS && target.holds(machine, &roots)).then_some(roots)
    }
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::tables};

    #[test]
    fn it_walks_to_tables_in_which_two_modules_declare_one_name() {
        let tables = tables(TacticId::Declare, 300);
        let repeats = |table: &&String| table.matches("a =").count() > 1;
        assert!(tables.iter().filter(repeats).count() > 30, "{tables:?}");
    }
}
