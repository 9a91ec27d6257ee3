//! Finds out why a case is unknown, and tries its conclusion again unless a long run explains it.

use super::{MORE_FUEL, UnknownCause};
use crate::check::tester::{Case, Tester};
use crate::{Loaded, describe};
use counterlemma_engine::explain::Undecided;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Exhausted, Fuel, Id, Machine, Truth};
use counterlemma_generators::is_halted;
use counterlemma_generators::tuning::feedback::{CANDIDATE_FUEL, CANDIDATE_ROWS};
use counterlemma_rules::program::RelationId;

/// A run among the premises can hold in thousands of ways. Once so many of them only run long,
/// the rest are taken to.
const LONG_ROWS: usize = 4;
/// The most of those ways whose conclusion gets more fuel.
const MOST_ROWS: usize = 64;
/// A term has blown up once it is this many times the size of the instance, and this much more.
const GROWTH: (u32, u32) = (8, 100);
/// The least that an unknown case is taken to cost, however soon it hit a limit.
const LEAST_COST: u64 = 2_000;
/// The fuel of the last try, with tables. A call then costs several times as much.
const TABLED_CALLS: u64 = MORE_FUEL.calls / 2;

#[derive(Debug, Clone)]
pub enum Finding {
    /// Never `Case::Unknown`.
    Decided(Case),
    Unknown(Unknown),
}

#[derive(Debug, Clone)]
pub struct Unknown {
    pub cause: UnknownCause,
    /// `None` if no one goal is to blame.
    pub goal: Option<Undecided>,
    pub limit: Exhausted,
    /// The row of the premises' answers whose conclusion is undecided with no long run to excuse it.
    pub suspected_row: Option<usize>,
    pub is_in_premises: bool,
}

/// Tests instances of one lemma.
pub struct Judge<'s> {
    pub tester: &'s Tester<'s>,
    /// Those of the last instance's premises.
    pub answers: Answers,
    /// The rows of the answers whose conclusion was unknown.
    rows: Vec<usize>,
    /// About how much fuel the unknown cases have cost.
    pub spent: u64,
    /// Whether the last conclusion that got more fuel also got tables.
    needs_tables: bool,
}

impl<'s> Judge<'s> {
    pub fn new(tester: &'s Tester<'s>) -> Self {
        Judge { tester, answers: Answers::default(), rows: Vec::new(), spent: 0, needs_tables: false }
    }

    /// With the machine's own fuel.
    pub fn test(&mut self, machine: &mut Machine, roots: &[Id]) -> Case {
        self.rows.clear();
        self.tester.test_rows(machine, roots, &mut self.answers, |row| self.rows.push(row))
    }

    /// `test`, for an instance that likely breaks the premises. Unless they soon hold, and in few
    /// ways, it is discarded.
    pub(crate) fn test_candidate(&mut self, machine: &mut Machine, roots: &[Id]) -> Case {
        let truth = machine.with_calls_at_most(CANDIDATE_FUEL, |machine| {
            self.tester.target.check(machine, roots, &mut self.answers)
        });
        self.rows.clear();
        match truth {
            Truth::Yes if self.answers.len() > CANDIDATE_ROWS => {
                self.answers = Answers::default();
                Case::Discarded
            }
            Truth::Yes if self.answers.cut.is_some() => self.test(machine, roots),
            Truth::Yes => self.tester.conclude(machine, &mut self.answers, |row| self.rows.push(row)),
            Truth::No | Truth::Unknown => Case::Discarded,
        }
    }

    /// Goes into the case that `test` has just given. Without `retries` a suspect is only a candidate.
    pub fn settle(&mut self, machine: &mut Machine, roots: &[Id], case: Case, retries: bool) -> Finding {
        let Case::Unknown(limit) = case else { return Finding::Decided(case) };
        self.spent += LEAST_COST + 2 * machine.calls_used();
        let finding = self.examine(machine, roots, limit.unwrap_or(Exhausted::Calls), retries);
        match finding {
            Finding::Unknown(_) if is_halted(machine) => Finding::Decided(Case::Halted),
            _ => finding,
        }
    }

    pub fn decide(&mut self, machine: &mut Machine, roots: &[Id], retries: bool) -> Finding {
        let case = self.test(machine, roots);
        self.settle(machine, roots, case, retries)
    }

    /// For an instance that the user gave, whose premises get more fuel too.
    pub fn decide_given(&mut self, machine: &mut Machine, roots: &[Id]) -> Finding {
        let mut case = self.test(machine, roots);
        if matches!(case, Case::Unknown(_)) && self.answers.is_empty() {
            case = match with_more_fuel(machine, |machine| {
                self.tester.target.check(machine, roots, &mut self.answers)
            }) {
                Truth::No => Case::Discarded,
                _ => self.tester.conclude(machine, &mut self.answers, |row| self.rows.push(row)),
            };
        }
        self.settle(machine, roots, case, true)
    }

    fn examine(&mut self, machine: &mut Machine, roots: &[Id], limit: Exhausted, retries: bool) -> Finding {
        let (mut long, mut premises) = (Vec::new(), None);
        if self.rows.len() > MOST_ROWS {
            self.answers.cut = self.answers.cut.or(Some(Exhausted::Calls));
        }
        // Where some ways of meeting the premises go untested, the case stays unknown in any event.
        let most_rows = if self.answers.cut.is_some() { LONG_ROWS } else { MOST_ROWS };
        for at in self.rows.clone().into_iter().take(most_rows) {
            let row = Ids::from_slice(self.answers.row(at));
            let mut goals = self.conclusion_goals(machine, &row);
            if !is_excused(&goals) {
                let premises = premises.get_or_insert_with(|| self.premise_goals(machine, roots));
                let run = premises.iter().find(|goal| goal.is_long_run);
                if let Some(run) = run.filter(|_| self.follows_long_run(machine, roots, &row, &goals)) {
                    goals = vec![run.clone()];
                } else if !retries {
                    return Finding::Unknown(suspected(goals, limit, at));
                } else {
                    let (truth, limit) = self.retry(machine, &row, &mut goals);
                    match truth {
                        Truth::Yes => continue,
                        Truth::No => return Finding::Decided(Case::Refuted(at)),
                        Truth::Unknown if is_excused(&goals) => {}
                        Truth::Unknown => return Finding::Unknown(suspected(goals, limit, at)),
                    }
                }
            }
            long.extend(goals.into_iter().next());
            if long.len() >= LONG_ROWS || is_halted(machine) {
                break;
            }
        }
        let (is_in_premises, goals) = match self.answers.cut {
            _ if !long.is_empty() => (false, long),
            Some(_) => (true, premises.unwrap_or_else(|| self.premise_goals(machine, roots))),
            None => return Finding::Decided(Case::Passed),
        };
        let goal = goals.iter().find(|goal| !goal.is_long_run).or(goals.first()).cloned();
        Finding::Unknown(Unknown { is_in_premises, ..Unknown::on(goal, limit) })
    }

    /// Whether the conclusion is only as costly as a long run in the premises has made it: it is
    /// about a term that has blown up, or runs a program that is known to take long.
    fn follows_long_run(&self, machine: &Machine, roots: &[Id], row: &[Id], goals: &[Undecided]) -> bool {
        let size: u32 = roots.iter().map(|&root| machine.store.size(root)).sum();
        row.iter().any(|&term| machine.store.size(term) > GROWTH.0 * size + GROWTH.1)
            || (self.answers.cut.is_none() && !goals.is_empty() && goals.iter().all(|goal| goal.is_long_run))
    }

    /// Also brings `goals` up to date, if more fuel may have decided the ones that matter.
    fn retry(&mut self, machine: &mut Machine, row: &[Id], goals: &mut Vec<Undecided>) -> (Truth, Exhausted) {
        with_more_fuel(machine, |machine| {
            let (mut truth, limit) = self.conclusion(machine, row);
            self.needs_tables =
                truth == Truth::Unknown && matches!(limit, Exhausted::Calls | Exhausted::Memory);
            if self.needs_tables {
                (machine.tables_all, machine.fuel.calls) = (true, TABLED_CALLS);
                truth = self.conclusion(machine, row).0;
                (machine.tables_all, machine.fuel) = (false, MORE_FUEL);
            }
            match &mut goals[..] {
                _ if truth != Truth::Unknown => {}
                [only] => only.cause = limit,
                _ => {
                    *goals = self.conclusion_goals(machine, row);
                    self.spent += MORE_FUEL.calls;
                }
            }
            (truth, limit)
        })
    }

    fn conclusion(&mut self, machine: &mut Machine, row: &[Id]) -> (Truth, Exhausted) {
        let mark = machine.mark();
        let truth = machine.holds(self.tester.program().conclusion, row);
        let limit = machine.exhausted().unwrap_or(Exhausted::Calls);
        self.spent += machine.calls_used();
        machine.undo(mark);
        (truth, limit)
    }

    fn conclusion_goals(&self, machine: &mut Machine, row: &[Id]) -> Vec<Undecided> {
        let (loaded, conclusion) = (self.tester.loaded, self.tester.program().conclusion);
        let relation = loaded.calculus().program.procedures[conclusion].relation;
        machine.undecided(loaded.terminations(), relation, row, true)
    }

    fn premise_goals(&self, machine: &mut Machine, roots: &[Id]) -> Vec<Undecided> {
        let (loaded, query) = (self.tester.loaded, &self.tester.target.query);
        let program = &loaded.calculus().program;
        let mut arguments: Ids =
            program.arguments(query).iter().map(|variable| machine.store.unknown(variable.sort)).collect();
        query.roots.iter().zip(roots).for_each(|(&at, &root)| arguments[at] = root);
        machine.undecided(loaded.terminations(), program.clauses[query.clause].relation, &arguments, false)
    }
}

impl Finding {
    pub fn is_suspect(&self) -> bool {
        matches!(self, Finding::Unknown(Unknown { suspected_row: Some(_), .. }))
    }

    pub fn is_refuted(&self) -> bool {
        matches!(self, Finding::Decided(Case::Refuted(_)))
    }
}

impl Unknown {
    fn on(goal: Option<Undecided>, limit: Exhausted) -> Unknown {
        let is_long = goal.as_ref().is_some_and(|goal| goal.is_long_run);
        Unknown {
            cause: if is_long { UnknownCause::LongReduction } else { UnknownCause::Other },
            limit: goal.as_ref().map_or(limit, |goal| goal.cause),
            goal,
            suspected_row: None,
            is_in_premises: false,
        }
    }
}

fn is_allowed(goal: &Undecided) -> bool {
    goal.is_long_run && !goal.is_claimed
}

/// Whether all that is undecided is a long run that the lemma allows.
fn is_excused(goals: &[Undecided]) -> bool {
    !goals.is_empty() && goals.iter().all(is_allowed)
}

fn suspected(goals: Vec<Undecided>, limit: Exhausted, row: usize) -> Unknown {
    Unknown {
        suspected_row: Some(row),
        ..Unknown::on(goals.into_iter().find(|goal| !is_allowed(goal)), limit)
    }
}

fn with_more_fuel<'c, R>(machine: &mut Machine<'c>, work: impl FnOnce(&mut Machine<'c>) -> R) -> R {
    let fuel = std::mem::replace(&mut machine.fuel, MORE_FUEL);
    let result = work(machine);
    machine.fuel = fuel;
    machine.refuel();
    result
}

/// The row of `judge.answers` for which the conclusion fails. If it takes more fuel to show
/// that, the machine keeps that fuel, to explain it with.
pub fn refuted_row(judge: &mut Judge, machine: &mut Machine, roots: &[Id]) -> Option<usize> {
    match judge.test(machine, roots) {
        Case::Refuted(row) => Some(row),
        Case::Unknown(_) => {
            let Finding::Decided(Case::Refuted(row)) = judge.decide_given(machine, roots) else {
                return None;
            };
            (machine.fuel, machine.tables_all) = (MORE_FUEL, judge.needs_tables);
            Some(row)
        }
        _ => None,
    }
}

/// The goal on which an example or an operation ran out of fuel.
pub fn name_goal(
    loaded: &Loaded,
    machine: &mut Machine,
    query: RelationId,
    arguments: &[Id],
) -> Option<String> {
    // To spend the whole fuel of a run again would take as long as the run did.
    let fuel = machine.fuel;
    machine.fuel =
        if fuel.calls > MORE_FUEL.calls { Fuel { term_size: fuel.term_size, ..MORE_FUEL } } else { fuel };
    let goals = machine.undecided(loaded.terminations(), query, arguments, true);
    machine.fuel = fuel;
    describe::goal(loaded.calculus(), goals.iter().find(|goal| !is_allowed(goal)).or(goals.first())?)
}
