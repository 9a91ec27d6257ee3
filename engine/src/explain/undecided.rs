//! Which goals left a question without an answer. The question is taken apart at its connectives,
//! and each judgment in it is put to the engine alone.

use super::Statement;
use crate::machine::{Exhausted, Fuel, Machine};
use crate::store::{Id, Ids};
use counterlemma_rules::program::{
    Clause, ClauseId, Goal, Op, Pattern, RelationId, RelationKind, VarId, has, positions,
};
use counterlemma_rules::source::Span;
use counterlemma_rules::{Term, deep};
use std::ops::ControlFlow::{self, Break, Continue};

/// The whole account may cost this many times the fuel of one question.
const QUESTIONS: u64 = 8;
/// What looking at a goal costs, beyond the fuel that it burns.
const VISIT_CALLS: u64 = 20;
/// How many rules deep a cause is looked for.
const MAX_HEIGHT: usize = 16;
/// How many solutions of a goal that must guess are followed up.
const MAX_GUESSES: usize = 8;
/// A run that needs more than this is long. Only a short one is held against another that does not end.
const SHORT_RUN: Fuel = Fuel { calls: 2_000, steps: 60, depth: 120, term_size: 500, ..Fuel::TEST };

/// How a relation recurs, which tells why it might not end.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Recursion {
    None,
    /// Only on parts of its subject.
    Structural,
    /// It runs a program: many steps, or a big-step evaluation.
    Run,
    /// In any other way, or by guessing.
    Search,
}

#[derive(Debug, Clone, Copy)]
pub struct Termination {
    pub recursion: Recursion,
    /// Whether it, or anything that it calls, is a `Recursion::Search` or guesses.
    pub may_search: bool,
}

#[derive(Debug, Clone)]
pub struct Undecided {
    /// `None` for a side condition.
    pub statement: Option<Statement>,
    /// The premise that asked for it.
    pub origin: Option<Span>,
    pub cause: Exhausted,
    /// Whether it is only a program that runs long.
    pub is_long_run: bool,
    /// Whether the question needs it to come to an end, rather than supposing that it does.
    pub is_claimed: bool,
    is_search: bool,
}

struct Walk<'t> {
    /// By relation.
    terminations: &'t [Termination],
    found: Vec<Undecided>,
    calls_left: u64,
    height: usize,
    /// The fuel that runs have cost, and the first of them.
    run_calls: u64,
    first_run: Option<Undecided>,
}

#[derive(Clone, Copy)]
struct Place<'c> {
    is_claimed: bool,
    origin: Option<&'c Span>,
}

/// A clause that has been entered: its goals' arguments, and the goals that are still to run.
#[derive(Clone, Copy)]
struct Body<'b> {
    clause: ClauseId,
    rows: &'b [Ids],
    rest: &'b [usize],
    /// Whether the question is just this conjunction.
    is_outermost: bool,
}

/// Is called on each solution.
type Then<'f, 'c> = &'f mut dyn FnMut(&mut Machine<'c>, &mut Walk) -> ControlFlow<()>;

impl<'c> Machine<'c> {
    /// The goals of a query that the fuel does not decide. There may be none, if each has
    /// enough alone. `is_claimed` tells a conclusion from premises.
    pub fn undecided(
        &mut self,
        terminations: &[Termination],
        query: RelationId,
        arguments: &[Id],
        is_claimed: bool,
    ) -> Vec<Undecided> {
        let (hits, calls_left) = (self.hits.clone(), self.fuel.calls.saturating_mul(QUESTIONS));
        let mut walk =
            Walk { terminations, found: Vec::new(), calls_left, height: 0, run_calls: 0, first_run: None };
        let place = Place { is_claimed, origin: None };
        // The question may have left the arena full.
        let fuel = self.fuel;
        self.fuel.memory += self.store.heap.len();
        let _ = self.walk_clauses(&mut walk, query, arguments, place, true, &mut |_, _| Continue(()));
        (self.hits, self.fuel) = (hits, fuel);
        // Runs that each end can still be too long together.
        let is_of_runs = walk.found.is_empty() && walk.run_calls > fuel.calls / 2;
        walk.found.extend(walk.first_run.filter(|_| is_of_runs));
        walk.found
    }

    fn walk_clauses(
        &mut self,
        walk: &mut Walk,
        id: RelationId,
        arguments: &[Id],
        place: Place<'c>,
        is_outermost: bool,
        then: Then<'_, 'c>,
    ) -> ControlFlow<()> {
        let code = self.code;
        let (relation, known) = (&code.calculus.program.relations[id], walk.found.len());
        for &clause in &relation.clauses {
            let mark = self.mark();
            let mut arguments: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
            if code.calculus.program.clauses[clause].rule.is_some() {
                self.separate_inputs(clause, &mut arguments);
            }
            let flow = self.enter(clause, &arguments).map_or(Continue(()), |frame| {
                self.name_fresh(clause, frame, &arguments);
                let goals = code.templates.clauses[clause].goals.iter();
                let rows: Vec<Ids> = goals.map(|goal| self.instantiate_all(&goal.arguments, frame)).collect();
                let order = self.running_order(clause);
                self.walk_body(walk, Body { clause, rows: &rows, rest: &order, is_outermost }, place, then)
            });
            self.undo(mark);
            flow?;
            // A function never gets past a clause that it cannot decide.
            if matches!(relation.kind, RelationKind::Function(_)) && walk.found.len() > known {
                break;
            }
        }
        Continue(())
    }

    fn walk_body(
        &mut self,
        walk: &mut Walk,
        body: Body,
        place: Place<'c>,
        then: Then<'_, 'c>,
    ) -> ControlFlow<()> {
        let is_halted = self.halt.as_ref().is_some_and(|halt| halt());
        walk.calls_left = if is_halted { 0 } else { walk.calls_left.saturating_sub(VISIT_CALLS) };
        if walk.calls_left == 0 || !self.may_hold() {
            return Continue(());
        }
        let Some((&index, rest)) = body.rest.split_first() else { return then(self, walk) };
        let program = &self.code.calculus.program;
        let source = &program.clauses[body.clause];
        let (goal, row, later) = (&source.goals[index], &body.rows[index], Body { rest, ..body });
        let own = Place { origin: goal.origin.as_ref().or(place.origin), ..place };
        let mut go_on =
            |machine: &mut Self, walk: &mut Walk| deep(|| machine.walk_body(walk, later, place, then));
        match goal.op {
            Op::Not(callee) => {
                let (known, denied) = (walk.found.len(), Place { is_claimed: !own.is_claimed, ..own });
                if self.walk_clauses(walk, callee, row, denied, false, &mut |_, _| Break(())).is_break() {
                    walk.found.truncate(known);
                } else if walk.found.len() == known {
                    return go_on(self, walk);
                } else {
                    self.walk_past(walk, later, place, known);
                }
                Continue(())
            }
            Op::Call(callee) => match program.relations[callee].kind {
                RelationKind::Formula | RelationKind::Sequence => {
                    self.walk_clauses(walk, callee, row, own, false, &mut go_on)
                }
                _ => {
                    let own = Place { is_claimed: own.is_claimed && !self.joins(source, goal), ..own };
                    self.walk_call(walk, (body.clause, index), callee, row, own, &mut go_on)
                }
            },
            _ => {
                let (solutions, cut) = self.search_goal(walk, (body.clause, index), row);
                walk.found.extend(cut.map(|cause| own.undecided(None, cause, cause == Exhausted::Search)));
                self.each_solution(walk, row, &solutions, &mut go_on)
            }
        }
    }

    /// The engine stops at a condition that it cannot decide, so what follows must not hide behind it.
    fn walk_past(&mut self, walk: &mut Walk, later: Body, place: Place<'c>, first: usize) {
        let known = walk.found.len();
        let fails = self.walk_body(walk, later, place, &mut |_, _| Break(())).is_continue();
        if fails && later.is_outermost && place.is_claimed && walk.found.len() == known && walk.calls_left > 0
        {
            walk.found[first..]
                .iter_mut()
                .for_each(|goal| (goal.is_claimed, goal.is_long_run) = (true, false));
        }
    }

    fn walk_call(
        &mut self,
        walk: &mut Walk,
        goal: (ClauseId, usize),
        id: RelationId,
        row: &[Id],
        place: Place<'c>,
        then: Then<'_, 'c>,
    ) -> ControlFlow<()> {
        let row: Ids = row.iter().map(|&argument| self.store.resolve(argument)).collect();
        let fuel = self.fuel;
        let (is_run, calls_left) = (walk.terminations[id].recursion == Recursion::Run, walk.calls_left);
        if is_run && (!place.is_claimed || walk.height > 0) {
            self.fuel = Fuel { memory: fuel.memory, ..SHORT_RUN };
        }
        let (solutions, cut) =
            self.solve_call(walk, id, &row).unwrap_or_else(|| self.search_goal(walk, goal, &row));
        self.fuel = fuel;
        let long_run = |machine: &Self, cause: Exhausted| Undecided {
            is_long_run: true,
            ..place.undecided(machine.statement(id, &row), cause, false)
        };
        if is_run && walk.height == 0 {
            walk.run_calls += calls_left - walk.calls_left;
            walk.first_run.get_or_insert_with(|| long_run(self, Exhausted::Calls));
        }
        match cut {
            Some(cause) if !self.is_among(&row, &solutions) => {
                self.account_for(walk, id, &row, &solutions, cause, place);
            }
            // It holds, but the engine follows a run to its end before it looks at what was reached.
            Some(cause) if is_run => {
                walk.found.push(Undecided { is_claimed: false, ..long_run(self, cause) })
            }
            _ => {}
        }
        self.each_solution(walk, &row, &solutions, then)
    }

    /// Records a call that was cut short, or the goal inside it that is to blame.
    fn account_for(
        &mut self,
        walk: &mut Walk,
        id: RelationId,
        row: &[Id],
        solutions: &[Ids],
        cause: Exhausted,
        place: Place<'c>,
    ) {
        let (Termination { recursion, may_search }, known) = (walk.terminations[id], walk.found.len());
        let looks_inside = recursion == Recursion::None || (may_search && recursion != Recursion::Search);
        if looks_inside && walk.height < MAX_HEIGHT {
            let rise = usize::from(recursion != Recursion::None);
            walk.height += rise;
            if !self.walk_steps(walk, id, solutions, place) {
                let _ = self.walk_clauses(walk, id, row, place, false, &mut |_, _| Continue(()));
            }
            walk.height -= rise;
        }
        if recursion != Recursion::None {
            let search = walk.found.drain(known..).find(|inner| inner.is_search);
            walk.found.extend(search);
        }
        if walk.found.len() == known {
            let is_blow_up = matches!(cause, Exhausted::TermSize | Exhausted::IntegerSize);
            let is_search = cause == Exhausted::Search || (recursion == Recursion::Search && !is_blow_up);
            let is_long_run = recursion == Recursion::Run && !is_search;
            walk.found.push(Undecided {
                is_long_run,
                ..place.undecided(self.statement(id, row), cause, is_search)
            });
        }
    }

    /// For `-->*`: looks into the first step that is undecided, from any state that it reached.
    fn walk_steps(&mut self, walk: &mut Walk, id: RelationId, states: &[Ids], place: Place<'c>) -> bool {
        let relation = &self.code.calculus.program.relations[id];
        let RelationKind::Steps(step, pairs) = &relation.kind else { return false };
        for state in states {
            let mut row = state.clone();
            for &(input, output) in pairs {
                (row[input], row[output]) = (state[output], self.store.unknown(relation.sorts[output]));
            }
            if let Some((solutions, Some(cause))) = self.solve_call(walk, *step, &row) {
                self.account_for(walk, *step, &row, &solutions, cause, place);
                break;
            }
            if walk.calls_left == 0 {
                break;
            }
        }
        true
    }

    /// Runs a call in a mode whose inputs it has. `None` if there is no such mode.
    fn solve_call(
        &mut self,
        walk: &mut Walk,
        id: RelationId,
        row: &[Id],
    ) -> Option<(Vec<Ids>, Option<Exhausted>)> {
        let program = &self.code.calculus.program;
        let is_known = |at: usize| self.store.first_unknown(row[at]).is_none();
        let fits = |&procedure: &usize| {
            let own = &program.procedures[procedure];
            // A search makes use of whatever is known of its outputs.
            let is_open = |at: usize| has(own.inputs, at) || row[at].is_unknown();
            positions(own.inputs).all(is_known) && (!own.searches || (0..row.len()).all(is_open))
        };
        let procedure = program.relations[id].procedures.iter().copied().find(fits)?;
        let inputs: Ids = positions(program.procedures[procedure].inputs).map(|at| row[at]).collect();
        let answers = self.solve(procedure, &inputs);
        walk.calls_left = walk.calls_left.saturating_sub(self.calls_used());
        Some((answers.rows().map(Ids::from_slice).collect(), answers.cut))
    }

    /// Whether the row is ground, and is one of the solutions.
    fn is_among(&self, row: &[Id], solutions: &[Ids]) -> bool {
        row.iter().all(|&argument| self.store.is_ground(argument))
            && solutions.iter().any(|found| found.iter().zip(row).all(|(&a, &b)| self.store.equal(a, b)))
    }

    /// Solves one goal of a clause by unification.
    fn search_goal(
        &mut self,
        walk: &mut Walk,
        (clause, index): (ClauseId, usize),
        row: &[Id],
    ) -> (Vec<Ids>, Option<Exhausted>) {
        let is_ground = row.iter().all(|&argument| self.store.first_unknown(argument).is_none());
        let mut solutions: Vec<Vec<Term>> = Vec::new();
        let post = |machine: &mut Self| {
            machine.observe(row);
            machine.post_goal(clause, index, row);
            true
        };
        self.refuel();
        let stopped = self.search_from(row, post, &mut |machine| {
            machine.fill_least(row);
            solutions.push(row.iter().map(|&argument| machine.export(argument)).collect());
            is_ground || solutions.len() >= MAX_GUESSES
        });
        walk.calls_left = walk.calls_left.saturating_sub(self.calls_used());
        let cut = if stopped { (!is_ground).then_some(Exhausted::Search) } else { self.exhausted() };
        (solutions.iter().map(|terms| terms.iter().map(|term| self.import(term)).collect()).collect(), cut)
    }

    fn each_solution(
        &mut self,
        walk: &mut Walk,
        row: &[Id],
        solutions: &[Ids],
        then: Then<'_, 'c>,
    ) -> ControlFlow<()> {
        for solution in solutions {
            let mark = self.mark();
            let fits = row.iter().zip(solution).all(|(&own, &found)| own == found || self.unify(own, found));
            let flow = if fits { then(self, walk) } else { Continue(()) };
            self.undo(mark);
            flow?;
        }
        Continue(())
    }

    /// Whether a `-->*` need only meet another one, as in confluence. Neither need then end.
    fn joins(&self, clause: &Clause, goal: &Goal) -> bool {
        let ends_of = |goal: &Goal| -> Option<Vec<VarId>> {
            let Op::Call(callee) = goal.op else { return None };
            let RelationKind::Steps(_, pairs) = &self.code.calculus.program.relations[callee].kind else {
                return None;
            };
            let is_free = |&end: &VarId| {
                clause.variables[end].class.is_none()
                    && clause.head.iter().flat_map(Pattern::variables).all(|given| given != end)
            };
            pairs.iter().map(|pair| goal.arguments[pair.1].as_variable().filter(is_free)).collect()
        };
        let runs: Vec<Vec<VarId>> = clause.goals.iter().filter_map(ends_of).collect();
        // A condition on one end alone, such as being a value, asks for more than a meeting.
        let relates_ends = |other: &Goal| {
            let mut ends: Vec<VarId> = other.variables().filter(|own| runs.concat().contains(own)).collect();
            ends.dedup();
            other.op == Op::Guess || ends.len() != 1 || ends_of(other).is_some()
        };
        ends_of(goal).is_some() && runs.len() > 1 && clause.goals.iter().all(relates_ends)
    }
}

impl Place<'_> {
    fn undecided(self, statement: Option<Statement>, cause: Exhausted, is_search: bool) -> Undecided {
        let (origin, is_claimed) = (self.origin.cloned(), self.is_claimed);
        Undecided { statement, origin, cause, is_long_run: false, is_claimed, is_search }
    }
}
