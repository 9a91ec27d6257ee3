//! One question put to both sides, and how their answers compare.

use super::bridge::{Bridge, spelling};
use super::{Kind, NEW, OLD};
use crate::Loaded;
use crate::clock::{Clock, Phase};
use crate::conform::scope::with_numbered_locations;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Exhausted, Fuel, Id, Machine, Truth};
use counterlemma_rules::calculus::{Judgment, RuleId};
use counterlemma_rules::expr::{Expr, Form, JudgmentId};
use counterlemma_rules::grammar::{ConId, Grammar, Role, SortId};
use counterlemma_rules::program::{Mask, ProcedureId, RelationId, has, positions};
use counterlemma_rules::{Calculus, Term, deep};

/// The operation that `diff` adds to each side: the terms at which a reduction ends.
pub const NORMAL_FORM: &str = "normal form";

/// Two calculi. Everything in it is by side.
pub struct Pair<'a> {
    pub sides: [&'a Loaded; 2],
    /// To the other side.
    pub bridges: [&'a Bridge; 2],
    pub changed: [Vec<RuleId>; 2],
    /// By clause: the weights that aim at the changes.
    pub weights: [Vec<f32>; 2],
    pub fuel: Fuel,
}

#[derive(Debug, Clone)]
pub struct Question {
    pub judgment: String,
    pub operation: Option<String>,
    pub inputs: Mask,
    pub modes: [Mode; 2],
}

/// How one side is asked.
#[derive(Debug, Clone)]
pub struct Mode {
    pub relation: RelationId,
    pub procedure: ProcedureId,
    /// Decides a whole row.
    verification: ProcedureId,
    pub sorts: Vec<SortId>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Comparison {
    Same,
    /// The first side that ran out of fuel.
    Unknown(usize),
    Differs(Kind),
}

/// A machine for each side, and its last answers.
pub struct Bench<'a> {
    pub machines: [Machine<'a>; 2],
    pub answers: [Answers; 2],
    /// The fuel used so far.
    pub calls: u64,
}

impl Question {
    /// Whether its answers are what programs come to.
    pub fn gives_values(&self) -> bool {
        matches!(self.operation.as_deref(), Some("eval" | NORMAL_FORM))
    }

    pub fn is(&self, operation: &str) -> bool {
        self.operation.as_deref() == Some(operation)
    }
}

impl<'a> Pair<'a> {
    pub fn calculus(&self, side: usize) -> &'a Calculus {
        self.sides[side].calculus()
    }

    pub fn bench(&self, clock: &Clock, phase: Phase) -> Bench<'a> {
        let machines = self.sides.map(|side| clock.machine(phase, &side.code, self.fuel));
        Bench { machines, answers: Default::default(), calls: 0 }
    }

    /// The judgments that both sides have with one shape, under one name or one spelling.
    pub fn judgments(&self) -> Vec<Question> {
        let (old, new) = (&self.calculus(OLD).judgments, &self.calculus(NEW).judgments);
        let question = |(id, own): (JudgmentId, &Judgment)| {
            let is_renamed = |other: &Judgment| {
                old.iter().all(|known| known.name != other.name)
                    && spelling(&other.pieces) == spelling(&own.pieces)
            };
            let twin = new
                .iter()
                .position(|other| other.name == own.name)
                .or_else(|| new.iter().position(is_renamed))?;
            let mode = |side: usize| {
                let relation = [id, twin][side];
                let lowered = &self.calculus(side).program.relations[relation];
                let procedure = lowered.procedures[0];
                Mode { relation, procedure, verification: procedure, sorts: lowered.sorts.clone() }
            };
            (new[twin].inputs == own.inputs && new[twin].slots.len() == own.slots.len()).then(|| Question {
                judgment: new[twin].name.clone(),
                operation: None,
                inputs: own.inputs,
                modes: [OLD, NEW].map(mode),
            })
        };
        old.iter().enumerate().filter_map(question).collect()
    }

    /// The operations that both sides have on their programs, `type` first.
    pub fn operations(&self) -> Vec<Question> {
        let mode = |side: usize, name: &str| {
            let calculus = self.calculus(side);
            let program = &calculus.program;
            let (operation, programs) =
                (&program.operations[calculus.operation(name).ok()?], program.programs.as_ref()?);
            (program.arguments(programs)[programs.subject?].sort == operation.input_sort).then(|| Mode {
                relation: program.procedures[operation.procedure].relation,
                procedure: operation.procedure,
                verification: operation.verification,
                sorts: vec![operation.input_sort, operation.output_sort],
            })
        };
        let new = self.calculus(NEW);
        let question = |operation: &counterlemma_rules::calculus::Operation| {
            let name = &operation.name;
            let judgment = match &operation.premises[..] {
                [Expr { form: Form::Judgment(id), .. }] => &new.judgments[*id].name,
                _ => name,
            };
            let modes = [mode(OLD, name)?, mode(NEW, name)?];
            Some(Question { judgment: judgment.clone(), operation: Some(name.clone()), inputs: 1, modes })
        };
        let mut questions: Vec<Question> = new.operations.iter().filter_map(question).collect();
        questions.sort_by_key(|question| !question.is("type"));
        questions
    }

    /// A term of one side on the other, if that has the syntax for it. `sorts` is by side.
    pub fn carry(
        &self,
        machines: &mut [Machine; 2],
        side: usize,
        term: Id,
        sorts: [SortId; 2],
    ) -> Option<Id> {
        let [old, new] = machines;
        if side == OLD {
            self.bridges[OLD].carry(old, new, term, (sorts[OLD], sorts[NEW]))
        } else {
            self.bridges[NEW].carry(new, old, term, (sorts[NEW], sorts[OLD]))
        }
    }

    /// A question's inputs on both sides, from those on one.
    pub fn share(
        &self,
        bench: &mut Bench,
        question: &Question,
        side: usize,
        inputs: &[Id],
    ) -> Option<[Ids; 2]> {
        let mut shared = [Ids::new(), Ids::new()];
        for (at, &input) in positions(question.inputs).zip(inputs) {
            let sorts = [OLD, NEW].map(|side| question.modes[side].sorts[at]);
            let carried = self.carry(&mut bench.machines, side, input, sorts)?;
            let grammar = &self.calculus(1 - side).grammar;
            bench.machines[1 - side].store.is_well_formed(grammar, sorts[1 - side], carried).then_some(())?;
            shared[side].push(input);
            shared[1 - side].push(carried);
        }
        Some(shared)
    }

    /// They differ only if one side has an answer that the other certainly has not.
    pub fn compare(&self, bench: &mut Bench, question: &Question, inputs: &[Ids; 2]) -> Comparison {
        for side in [OLD, NEW] {
            let (machine, answers) = (&mut bench.machines[side], &mut bench.answers[side]);
            machine.solve_into(question.modes[side].procedure, &inputs[side], answers);
            bench.calls += machine.calls_used();
            if answers.cut.is_some_and(|cause| cause != Exhausted::Search || answers.is_empty()) {
                return Comparison::Unknown(side);
            }
        }
        match (bench.answers[OLD].is_empty(), bench.answers[NEW].is_empty()) {
            (true, true) => return Comparison::Same,
            (true, false) => return Comparison::Differs(Kind::NewlyAccepted),
            (false, true) => return Comparison::Differs(Kind::NewlyRejected),
            (false, false) => {}
        }
        let mut comparison = Comparison::Same;
        for side in [OLD, NEW] {
            for row in 0..bench.answers[side].len() {
                match self.find(bench, question, side, row) {
                    other @ Comparison::Differs(Kind::OtherResult) => return other,
                    Comparison::Same => {}
                    Comparison::Unknown(_) if comparison != Comparison::Same => {}
                    other => comparison = other,
                }
            }
        }
        comparison
    }

    /// Looks for one side's answer on the other side, which has some answer.
    pub fn find(&self, bench: &mut Bench, question: &Question, side: usize, row: usize) -> Comparison {
        let (other, Bench { machines, answers, .. }) = (1 - side, bench);
        let guesses =
            |side: usize| self.calculus(side).program.procedures[question.modes[side].procedure].searches;
        let mut wanted = Ids::from_slice(answers[other].row(0));
        let outputs = (0..wanted.len()).filter(|&at| !has(question.inputs, at));
        for at in outputs.clone() {
            let sorts = [OLD, NEW].map(|side| question.modes[side].sorts[at]);
            match self.carry(machines, side, answers[side].row(row)[at], sorts) {
                Some(carried) => wanted[at] = carried,
                // A guess may well fall on syntax that only this side has.
                None if guesses(side) => return Comparison::Same,
                None => return Comparison::Differs(Kind::OtherResult),
            }
        }
        let machine = &mut machines[other];
        if answers[other]
            .rows()
            .any(|known| outputs.clone().all(|at| machine.store.equal(known[at], wanted[at])))
        {
            return Comparison::Same;
        }
        match guesses(other).then(|| machine.holds(question.modes[other].verification, &wanted)) {
            Some(Truth::Yes) => return Comparison::Same,
            Some(Truth::Unknown) => return Comparison::Unknown(other),
            Some(Truth::No) | None => {}
        }
        let Some(at) = outputs.clone().next().filter(|_| question.gives_values()) else {
            return Comparison::Differs(Kind::OtherResult);
        };
        let (grammar, locations) = (&self.calculus(other).grammar, self.calculus(other).run_time_forms());
        let value = |row: &[Id]| without_location_names(grammar, &locations, machine.export(row[at]));
        let (wanted, known) = (value(&wanted), Vec::from_iter(answers[other].rows().map(value)));
        match () {
            _ if known.contains(&wanted) => Comparison::Same,
            _ if known.iter().any(|own| same_data(grammar, own, &wanted)) => {
                Comparison::Differs(Kind::OtherFunction)
            }
            _ => Comparison::Differs(Kind::OtherResult),
        }
    }
}

/// A value with its locations numbered, unless it holds a store that gives their names a meaning.
fn without_location_names(grammar: &Grammar, locations: &[ConId], value: Term) -> Term {
    let has_entry = value
        .subterms()
        .filter_map(Term::constructor)
        .any(|con| grammar.constructors[con].role == Role::Entry);
    if has_entry { value } else { with_numbered_locations(locations, &value) }
}

/// Whether two values are equal outside the functions in them.
fn same_data(grammar: &Grammar, a: &Term, b: &Term) -> bool {
    let (Term::Node(left, _), Term::Node(right, _)) = (a, b) else { return a == b };
    let closures = grammar.constructors[*left].closure && grammar.constructors[*right].closure;
    let parts = || a.children().iter().zip(b.children()).all(|(a, b)| deep(|| same_data(grammar, a, b)));
    closures || (left == right && ((grammar.is_function(a) && grammar.is_function(b)) || parts()))
}

impl Bench<'_> {
    pub fn reset(&mut self) {
        self.machines.iter_mut().for_each(Machine::reset);
        self.calls = 0;
    }
}
