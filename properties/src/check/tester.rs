//! One lemma on one instance.

use crate::clock::{Clock, Phase};
use crate::feedback::Outcome;
use crate::{Loaded, Search};
use counterlemma_engine::explain::Recursion;
use counterlemma_engine::{Answers, Exhausted, Fuel, Id, Machine, Truth};
use counterlemma_generators::{Target, is_halted};
use counterlemma_rules::calculus::Lemma;
use counterlemma_rules::program::{LemmaProgram, RelationId, RelationKind};
use std::sync::Arc;

/// Premises can hold in thousands of ways. All their conclusions get the fuel of so many questions.
const CONCLUSIONS_FUEL: u64 = 16;

/// A lemma under test.
#[derive(Clone)]
pub struct Tester<'a> {
    pub loaded: &'a Loaded,
    pub index: usize,
    pub target: Arc<Target>,
    pub clock: Clock,
    /// Which of the clock's limits its machines keep to.
    phase: Phase,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Case {
    Passed,
    /// The conclusion fails for this row of the premises' answers.
    Refuted(usize),
    Discarded,
    Unknown(Option<Exhausted>),
    /// The machine was told to stop, so nothing is known of the case, not even that it is hard.
    Halted,
}

impl From<Case> for Outcome {
    fn from(case: Case) -> Outcome {
        match case {
            Case::Passed => Outcome::Passed,
            Case::Discarded => Outcome::Discarded,
            Case::Refuted(_) | Case::Unknown(_) | Case::Halted => Outcome::Unfit,
        }
    }
}

impl<'a> Tester<'a> {
    pub fn new(loaded: &'a Loaded, index: usize) -> Tester<'a> {
        let target = Arc::new(loaded.target(&loaded.calculus().program.lemmas[index].premises));
        Tester { loaded, index, target, clock: Clock::default(), phase: Phase::Search }
    }

    /// With a clock that starts now, and of whose time `earlier` seconds are spent.
    pub(crate) fn timed(&self, search: &Search, earlier: f64) -> Tester<'a> {
        Tester { clock: Clock::start(search.budget.seconds, earlier), ..self.clone() }
    }

    pub(crate) fn in_phase(&self, phase: Phase) -> Tester<'a> {
        Tester { phase, ..self.clone() }
    }

    pub fn lemma(&self) -> &'a Lemma {
        &self.loaded.calculus().lemmas[self.index]
    }

    pub fn program(&self) -> &'a LemmaProgram {
        &self.loaded.calculus().program.lemmas[self.index]
    }

    /// Whether the premises take many steps from the subject, or one big step, and the conclusion does not type the result.
    pub(crate) fn leaves_result_unused(&self) -> bool {
        let (program, target) = (&self.loaded.calculus().program, &self.target);
        let grammar = &self.loaded.calculus().grammar;
        let holds_subject =
            |&sort: &usize| target.subject.is_some_and(|at| grammar.contains(sort, target.sorts[at]));
        let is_run = |id: RelationId| {
            let relation = &program.relations[id];
            self.loaded.terminations()[id].recursion == Recursion::Run
                && matches!(relation.kind, RelationKind::Steps(..) | RelationKind::Judgment(_))
                && relation.sorts.iter().any(holds_subject)
                && !target.builds_by(program, id)
        };
        let concluded = program.reachable(program.procedures[self.program().conclusion].relation);
        program.reachable(program.clauses[target.query.clause].relation).into_iter().any(is_run)
            && !concluded.into_iter().any(|id| target.builds_by(program, id))
    }

    pub fn machine(&self) -> Machine<'a> {
        self.clock.machine(self.phase, &self.loaded.code, Fuel::TEST)
    }

    /// Tests the conclusion for every way in which the premises hold, which `answers` then has.
    pub fn test(&self, machine: &mut Machine, roots: &[Id], answers: &mut Answers) -> Case {
        self.test_rows(machine, roots, answers, |_| {})
    }

    /// `test`, which also tells `on_unknown` of each row whose conclusion is unknown.
    pub(crate) fn test_rows(
        &self,
        machine: &mut Machine,
        roots: &[Id],
        answers: &mut Answers,
        on_unknown: impl FnMut(usize),
    ) -> Case {
        if self.target.check(machine, roots, answers) == Truth::No {
            return Case::Discarded;
        }
        self.conclude(machine, answers, on_unknown)
    }

    /// Tests the conclusion on answers of the premises.
    pub(crate) fn conclude(
        &self,
        machine: &mut Machine,
        answers: &mut Answers,
        mut on_unknown: impl FnMut(usize),
    ) -> Case {
        let mut case = answers.cut.map_or(Case::Passed, |cause| Case::Unknown(Some(cause)));
        let limit =
            machine.all_calls_used().saturating_add(machine.fuel.calls.saturating_mul(CONCLUSIONS_FUEL));
        for at in 0..answers.len() {
            if machine.all_calls_used() > limit {
                answers.cut = Some(Exhausted::Calls);
                return Case::Unknown(answers.cut);
            }
            let mark = machine.mark();
            match machine.holds(self.program().conclusion, answers.row(at)) {
                // What many conclusions leave behind would fill the arena.
                Truth::Yes if at > 0 => machine.undo(mark),
                Truth::Yes => {}
                Truth::No => return Case::Refuted(at),
                Truth::Unknown if is_halted(machine) => return Case::Halted,
                Truth::Unknown => {
                    case = Case::Unknown(machine.exhausted());
                    on_unknown(at);
                }
            }
        }
        if case != Case::Passed && is_halted(machine) { Case::Halted } else { case }
    }

    pub fn is_refuted_by(&self, machine: &mut Machine, roots: &[Id]) -> bool {
        matches!(self.test(machine, roots, &mut Answers::default()), Case::Refuted(_))
    }
}
