//! One thread's arena, stacks and fuel, and the questions that can be put to them.

use crate::code::Code;
use crate::escapes::Escape;
use crate::features::Features;
use crate::forward::Stacks;
use crate::logic::Logic;
use crate::store::{Id, Ids, Leaves, Store};
use crate::tabling::Tabling;
use counterlemma_rules::Term;
use counterlemma_rules::program::{ProcedureId, all, has, positions};
use std::cell::RefCell;
use std::sync::Arc;

/// Running out of fuel is `Unknown`, which never turns into either of the others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Truth {
    Yes,
    No,
    Unknown,
}

/// What one question may use.
#[derive(Debug, Clone, Copy)]
pub struct Fuel {
    /// Judgments tried.
    pub calls: u64,
    /// Terms visited by one `-->*`.
    pub steps: usize,
    /// The height of a derivation.
    pub depth: u32,
    pub term_size: u32,
    pub integer_bits: u64,
    /// The arena, in words of four bytes.
    pub memory: usize,
}

impl Fuel {
    /// For one of many generated cases, where a divergent one must not cost much.
    pub const TEST: Fuel = Fuel {
        calls: 30_000,
        steps: 300,
        depth: 1_000,
        term_size: 2_000,
        integer_bits: 4_096,
        memory: 2 << 20,
    };
    /// For one term that a user asked about.
    pub const RUN: Fuel = Fuel {
        calls: 100_000_000,
        steps: 1_000_000,
        depth: 500_000,
        term_size: 20_000_000,
        integer_bits: 1 << 20,
        memory: 128 << 20,
    };
}

/// The limit that made an answer unknown.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Exhausted {
    Calls,
    Steps,
    Depth,
    TermSize,
    IntegerSize,
    Memory,
    /// A goal that needs itself has more answers than a table holds.
    Answers,
    /// A guess had more cases than the search could try.
    Search,
    /// The machine's `halt` asked it to stop.
    Halted,
}

impl std::fmt::Display for Exhausted {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Exhausted::Calls => "the fuel for rule applications ran out",
            Exhausted::Steps => "the fuel for steps ran out",
            Exhausted::Depth => "the limit on the depth of a derivation was reached",
            Exhausted::TermSize => "the limit on term size was reached",
            Exhausted::IntegerSize => "the limit on integer size was reached",
            Exhausted::Memory => "the limit on memory for terms was reached",
            Exhausted::Answers => "the limit on the answers to one goal was reached",
            Exhausted::Search => "a rule that guesses has more cases than the search tries",
            Exhausted::Halted => "the search was stopped",
        })
    }
}

/// The answers to a question. Each is a row of all the relation's arguments.
#[derive(Debug, Clone, Default)]
pub struct Answers {
    pub(crate) cells: Vec<Id>,
    width: usize,
    pub(crate) count: usize,
    /// Why there may be more answers than these.
    pub cut: Option<Exhausted>,
}

impl Answers {
    pub fn len(&self) -> usize {
        self.count
    }

    pub fn is_empty(&self) -> bool {
        self.count == 0
    }

    pub fn row(&self, at: usize) -> &[Id] {
        &self.cells[at * self.width..][..self.width]
    }

    pub fn rows(&self) -> impl Iterator<Item = &[Id]> {
        (0..self.count).map(|at| self.row(at))
    }

    pub fn truth(&self) -> Truth {
        match (self.count, self.cut) {
            (0, None) => Truth::No,
            (0, Some(_)) => Truth::Unknown,
            _ => Truth::Yes,
        }
    }
}

/// Asked every few thousand units of fuel whether to stop, as on a signal or at a deadline.
pub type Halt = Arc<dyn Fn() -> bool + Send + Sync>;

/// How many units of fuel pass between two looks at `Machine::halt`. It is a power of two.
const HALT_PERIOD: u64 = 1 << 10;

pub struct Machine<'c> {
    pub code: &'c Code,
    pub store: Store,
    /// The limits, which each question starts afresh from.
    pub fuel: Fuel,
    /// By rule: how many times it has given an answer.
    pub hits: Vec<u64>,
    /// What the questions have exercised, while it records.
    pub features: Features,
    /// Once this says yes, the question at hand is unknown, with the cause `Exhausted::Halted`.
    pub halt: Option<Halt>,
    /// Gives every judgment a table from the start, which pays where rules overlap and so put the
    /// same goals many times.
    pub tables_all: bool,
    pub(crate) calls_left: u64,
    /// The fuel that the last question began with, and that the earlier ones used.
    calls_given: u64,
    earlier_calls: u64,
    /// Why some branch of the current question was given up.
    pub(crate) cut: Option<Exhausted>,
    pub(crate) met_cycle: bool,
    pub(crate) stacks: Stacks,
    pub(crate) tabling: Tabling,
    pub(crate) logic: Logic,
    leaves: RefCell<Leaves>,
}

impl<'c> Machine<'c> {
    pub fn new(code: &'c Arc<Code>, fuel: Fuel) -> Machine<'c> {
        Machine::for_code(code, fuel)
    }

    pub(crate) fn for_code(code: &'c Code, fuel: Fuel) -> Machine<'c> {
        let (store, hits) = (code.constants.clone(), vec![0; code.calculus.rules.len()]);
        Machine {
            code,
            store,
            fuel,
            hits,
            halt: None,
            tables_all: false,
            features: Features::default(),
            calls_left: fuel.calls,
            calls_given: fuel.calls,
            earlier_calls: 0,
            cut: None,
            met_cycle: false,
            stacks: Stacks::default(),
            tabling: Tabling::default(),
            logic: Logic::default(),
            leaves: RefCell::default(),
        }
    }

    /// Forgets every term. Ids from before are no longer valid.
    pub fn reset(&mut self) {
        self.store.truncate(self.code.constants.extent());
        self.logic.clear();
        self.refuel();
    }

    /// Runs `work` with at most this many calls for each question.
    pub fn with_calls_at_most<R>(&mut self, most: u64, work: impl FnOnce(&mut Self) -> R) -> R {
        let calls = self.fuel.calls;
        self.fuel.calls = calls.min(most);
        let result = work(self);
        self.fuel.calls = calls;
        result
    }

    pub fn refuel(&mut self) {
        self.store.far_steps.take();
        (self.earlier_calls, self.calls_given) = (self.all_calls_used(), self.fuel.calls);
        (self.calls_left, self.cut, self.met_cycle) = (self.fuel.calls, None, false);
        // Each question counts its own uses of rules, so it may not draw on an earlier one.
        self.store.era += 1;
        if !self.stacks.given.is_empty() {
            self.stacks.given = Default::default();
        }
    }

    /// Whether the last question met a goal that needs itself, or stepped to a state twice. A no
    /// may then mean that the term diverges, not that it is stuck.
    pub fn met_cycle(&self) -> bool {
        self.met_cycle
    }

    /// The fuel that the last question used.
    pub fn calls_used(&self) -> u64 {
        self.fuel.calls.saturating_sub(self.calls_left)
    }

    /// The fuel that all questions have used.
    pub fn all_calls_used(&self) -> u64 {
        self.earlier_calls + self.calls_given.saturating_sub(self.calls_left)
    }

    pub fn import(&mut self, term: &Term) -> Id {
        self.store.import(&self.code.calculus.grammar, term)
    }

    pub fn export(&self, id: Id) -> Term {
        self.store.export(&self.code.calculus.grammar, id, &mut self.leaves.borrow_mut())
    }

    /// All the answers of a procedure to ground `inputs`, with fresh fuel.
    pub fn solve(&mut self, procedure: ProcedureId, inputs: &[Id]) -> Answers {
        let mut answers = Answers::default();
        self.solve_into(procedure, inputs, &mut answers);
        answers
    }

    /// `solve`, reusing the memory of earlier answers.
    pub fn solve_into(&mut self, id: ProcedureId, inputs: &[Id], answers: &mut Answers) {
        let program = &self.code.calculus.program;
        let procedure = &program.procedures[id];
        let sorts = &program.relations[procedure.relation].sorts;
        self.refuel();
        answers.cells.clear();
        (answers.width, answers.count) = (sorts.len(), 0);
        let mut given = inputs.iter().copied();
        let mut row: Ids = (0..sorts.len())
            .map(|at| has(procedure.inputs, at).then(|| given.next()).flatten().unwrap_or_default())
            .collect();
        let outputs = positions(all(sorts.len()) & !procedure.inputs);
        if procedure.searches {
            outputs.for_each(|at| row[at] = self.store.unknown(sorts[at]));
            self.search_answers(procedure.relation, &row, answers);
        } else {
            let start = self.stacks.results.len();
            answers.count = self.ask(id, inputs);
            let mut results = self.stacks.results.drain(start..);
            for _ in 0..answers.count {
                outputs.clone().zip(&mut results).for_each(|(at, result)| row[at] = result);
                answers.cells.extend_from_slice(&row);
            }
        }
        answers.cut = self.cut;
    }

    /// Whether a procedure is known to have some answer, with fresh fuel.
    pub fn has_answer(&mut self, id: ProcedureId, inputs: &[Id]) -> bool {
        let (program, procedure) = (&self.code.calculus.program, &self.code.calculus.program.procedures[id]);
        if !procedure.searches {
            return !self.solve(id, inputs).is_empty();
        }
        let mut row: Ids = program.relations[procedure.relation]
            .sorts
            .iter()
            .map(|&sort| self.store.unknown(sort))
            .collect();
        positions(procedure.inputs).zip(inputs).for_each(|(at, &input)| row[at] = input);
        self.refuel();
        self.search_once(procedure.relation, &row)
    }

    /// Whether a procedure that takes all its arguments holds of them, with fresh fuel.
    pub fn holds(&mut self, procedure: ProcedureId, arguments: &[Id]) -> Truth {
        self.refuel();
        self.decide(procedure, arguments)
    }

    /// Why the last question's answer was unknown or incomplete.
    pub fn exhausted(&self) -> Option<Exhausted> {
        self.cut
    }

    /// `holds` within a question. A definite answer leaves no trace of a cut on the way to it.
    pub(crate) fn decide(&mut self, id: ProcedureId, arguments: &[Id]) -> Truth {
        let procedure = &self.code.calculus.program.procedures[id];
        let outer = self.cut.take();
        let found = if procedure.searches {
            self.search_once(procedure.relation, arguments)
        } else {
            let start = self.stacks.results.len();
            let inputs: Ids = positions(procedure.inputs).map(|at| arguments[at]).collect();
            let count = self.ask(id, &inputs);
            let outputs = positions(all(arguments.len()) & !procedure.inputs);
            let width = arguments.len() - inputs.len();
            let agrees = |row: usize| {
                let results = &self.stacks.results[start + row * width..];
                outputs.clone().zip(results).all(|(at, &result)| self.store.equal(arguments[at], result))
            };
            let found = (0..count).any(agrees);
            let may_differ_in_spelling = count > 0 && self.code.escapes[procedure.relation] > Escape::Chosen;
            let answers = if found || !may_differ_in_spelling {
                Ids::new()
            } else {
                self.stacks.results[start..].into()
            };
            self.stacks.results.truncate(start);
            let wanted: Ids = outputs.filter(|_| !answers.is_empty()).map(|at| arguments[at]).collect();
            found
                || answers.chunks(width.max(1)).any(|answer| {
                    let rows = self.spellings(&inputs, answer, &wanted, &[]);
                    rows.iter().any(|row| row.iter().zip(&wanted).all(|(&a, &b)| self.store.equal(a, b)))
                })
        };
        let truth = match (found, self.cut) {
            (true, _) => Truth::Yes,
            (false, None) => Truth::No,
            (false, Some(_)) => Truth::Unknown,
        };
        self.cut = if truth == Truth::Unknown { outer.or(self.cut) } else { outer };
        truth
    }

    /// Takes one unit of fuel, or records that there is none.
    #[inline]
    pub(crate) fn spend(&mut self) -> bool {
        let is_due = self.calls_left.is_multiple_of(HALT_PERIOD) || self.store.heap.len() > self.fuel.memory;
        if is_due && !self.may_go_on() {
            return false;
        }
        self.calls_left -= 1;
        true
    }

    /// Takes fuel for work that is done already. The next `spend` notices if none is left.
    #[inline]
    pub(crate) fn charge(&mut self, units: u64) {
        let left = self.calls_left.saturating_sub(units);
        let passes_look = left / HALT_PERIOD != self.calls_left / HALT_PERIOD;
        self.calls_left = if passes_look && self.halt.as_ref().is_some_and(|halt| halt()) { 0 } else { left };
    }

    #[cold]
    fn may_go_on(&mut self) -> bool {
        if self.halt.as_ref().is_some_and(|halt| halt()) {
            (self.calls_left, self.cut) = (0, Some(Exhausted::Halted));
        } else if self.calls_left == 0 {
            self.give_up(Exhausted::Calls);
        } else if self.store.heap.len() > self.fuel.memory {
            self.give_up(Exhausted::Memory);
        } else {
            return true;
        }
        false
    }

    #[cold]
    pub(crate) fn give_up(&mut self, reason: Exhausted) {
        self.cut.get_or_insert(reason);
    }
}
