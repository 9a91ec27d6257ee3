//! Why a judgment holds, and why it does not. Nothing is recorded while rules run: an explanation
//! is rebuilt afterwards, one rule at a time, with the engine as its oracle.

mod derivation;
mod failure;
mod undecided;

pub use derivation::Derivation;
pub use failure::{Attempt, Failure};
pub use undecided::{Recursion, Termination, Undecided};

use crate::logic::Frame;
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::expr::JudgmentId;
use counterlemma_rules::print::Printer;
use counterlemma_rules::program::{ClauseId, Mask, Op, RelationId, Step, has};
use counterlemma_rules::{Calculus, Term};

/// A judgment about particular terms. An unknown part is its metavariable, as text.
#[derive(Debug, Clone)]
pub struct Statement {
    pub judgment: JudgmentId,
    /// Whether it is about any number of steps.
    pub starred: bool,
    pub arguments: Vec<Term>,
}

impl Statement {
    pub fn print(&self, calculus: &Calculus, printer: &Printer) -> String {
        printer.judgment(&calculus.judgments[self.judgment], &self.arguments, self.starred)
    }
}

impl<'c> Machine<'c> {
    fn statement(&self, relation: RelationId, arguments: &[Id]) -> Option<Statement> {
        let calculus = &self.code.calculus;
        let (judgment, starred) = calculus.program.relations[relation].judgment()?;
        let export = |(&argument, slot): (&Id, &counterlemma_rules::grammar::Slot)| match self
            .store
            .follow(argument)
        {
            unknown if unknown.is_unknown() => Term::text(&slot.name),
            known => self.export(known),
        };
        Some(Statement {
            judgment,
            starred,
            arguments: arguments.iter().zip(&calculus.judgments[judgment].slots).map(export).collect(),
        })
    }

    /// A clause's goals in the order in which they run.
    fn running_order(&self, clause: ClauseId) -> Vec<usize> {
        let program = &self.code.calculus.program;
        let source = &program.clauses[clause];
        let procedures =
            program.relations[source.relation].procedures.iter().map(|&id| &program.procedures[id]);
        let plan = procedures.flat_map(|procedure| &procedure.plans).find(|plan| plan.clause == clause);
        let index = |step: &Step| match step {
            Step::Goal { index, .. } => Some(*index),
            Step::Fresh(_) => None,
        };
        let mut order: Vec<usize> = plan.map_or_else(
            || (0..source.goals.len()).collect(),
            |plan| plan.steps.iter().filter_map(index).collect(),
        );
        order.retain(|&goal| source.goals[goal].op != Op::Guess);
        order
    }

    /// Renames binders apart, but not from the outputs: a wrong rule may let a bound name out there.
    fn separate_inputs(&mut self, clause: ClauseId, arguments: &mut [Id]) {
        let program = &self.code.calculus.program;
        let mask = program.relations[program.clauses[clause].relation].inputs.unwrap_or(Mask::MAX);
        let places = || (0..64).filter(move |&at| has(mask, at));
        let mut inputs: Ids = places().map_while(|at| arguments.get(at).copied()).collect();
        self.store.separate_binders(&mut inputs);
        places().zip(inputs).for_each(|(at, input)| arguments[at] = input);
    }

    /// Solves some goals of a clause for this call, and looks at each solution until `inspect`
    /// makes something of one. `inspect` gets the arguments of all the clause's goals.
    fn within<R>(
        &mut self,
        clause: ClauseId,
        arguments: &[Id],
        goals: &[usize],
        inspect: impl FnMut(&mut Self, Frame, &[Ids]) -> Option<R>,
    ) -> Option<R> {
        self.within_naming(clause, arguments, goals, true, inspect)
    }

    /// Without `names_apart`, binders keep their names, and the search finds those that the rule chooses.
    fn within_naming<R>(
        &mut self,
        clause: ClauseId,
        arguments: &[Id],
        goals: &[usize],
        names_apart: bool,
        mut inspect: impl FnMut(&mut Self, Frame, &[Ids]) -> Option<R>,
    ) -> Option<R> {
        let template = &self.code.templates.clauses[clause];
        let entered = std::cell::RefCell::new(None);
        let post = |machine: &mut Self| {
            let mut arguments: Ids =
                arguments.iter().map(|&argument| machine.store.resolve(argument)).collect();
            if names_apart && machine.code.calculus.program.clauses[clause].rule.is_some() {
                machine.separate_inputs(clause, &mut arguments);
            }
            let Some(frame) = machine.enter(clause, &arguments) else { return false };
            if names_apart {
                machine.name_fresh(clause, frame, &arguments);
            }
            if goals.len() < template.goals.len() {
                machine.leave_subsorts();
            }
            let rows: Vec<Ids> =
                template.goals.iter().map(|goal| machine.instantiate_all(&goal.arguments, frame)).collect();
            rows.iter().for_each(|row| machine.observe(row));
            goals.iter().for_each(|&goal| machine.post_goal(clause, goal, &rows[goal]));
            *entered.borrow_mut() = Some((frame, rows));
            true
        };
        let (mut result, mut tries) = (None, 0);
        self.refuel();
        self.search_from(arguments, post, &mut |machine| {
            let Some((frame, rows)) = entered.borrow().clone() else { return true };
            (result, tries) = (inspect(machine, frame, &rows), tries + 1);
            result.is_some() || tries > 8
        });
        result
    }
}
