//! Backtracking search, for rules that must guess. It answers no only when no branch was cut.
//!
//! Each pass allows deeper guesses and more departures from the likeliest choices than the last.
//! Goals that share no unknown are solved apart, so that one cannot make the other be tried again.

use super::agenda::{Choice, Next};
use super::alternatives::Alternatives;
use super::{LITERAL, Task};
use crate::machine::{Answers, Exhausted, Machine};
use crate::store::{Id, Ids};
use counterlemma_rules::program::RelationId;
use counterlemma_rules::{Term, deep};
use std::mem::{replace, take};

/// A judgment that guesses may have endless answers.
const MAX_ANSWERS: usize = 6;
/// Unification costs more than matching, so less of it fits the same time.
const MAX_CALLS: u64 = 2_000_000;
/// The bound of each pass.
const BOUNDS: [u32; 9] = [1, 2, 3, 4, 6, 8, 12, 24, 200];
/// How many alternatives of one choice a pass may follow, for each unit of its bound.
const BREADTH: u32 = 4;
/// A search that is only a last resort gets the fuel that is left, divided by this.
pub(super) const LAST_RESORT: u64 = 8;

#[derive(Default)]
pub(super) struct Settings {
    /// How many guesses may nest, and one more than how many detours may be taken.
    pub bound: u32,
    /// Whether the bound cut a branch, so that a later pass could find more.
    pub bounded: bool,
    /// How often this branch has passed over a likelier alternative.
    pub detours: u32,
    /// Whether comparisons and stuck goals are left over for the caller, rather than solved.
    pub collecting: bool,
    /// Whether substitution and renaming go into partly unknown terms, which makes new tasks.
    pub works_under_binders: bool,
    /// Whether an unknown that need only be in a subsort is left unknown.
    pub leaves_subsorts: bool,
    /// Whether some branch gave up for a reason that the rules as they stand might overcome.
    pub is_unconfirmed: bool,
    /// Whether some `let` has been given only its most general scheme.
    pub has_closed_type: bool,
    /// The question's arguments. The caller wants every value of their unknowns.
    pub question: Ids,
    /// Other terms of which the caller wants several values, though not all.
    pub observed: Ids,
    /// The index of the next new name, or 0 until one is needed.
    pub next_name: usize,
}

/// Called on each solution. Returns true to stop.
pub(super) type Finish<'f, 'c> = &'f mut dyn FnMut(&mut Machine<'c>) -> bool;

impl<'c> Machine<'c> {
    pub(crate) fn search_once(&mut self, relation: RelationId, arguments: &[Id]) -> bool {
        self.search_call(relation, arguments, &mut |_| true)
    }

    pub(crate) fn search_answers(&mut self, relation: RelationId, row: &[Id], answers: &mut Answers) {
        let open: Vec<usize> = (0..row.len()).filter(|&at| row[at].is_unknown()).collect();
        let mut found: Vec<Vec<Term>> = Vec::new();
        let (mut endless, mut repeats) = (false, 0);
        let stopped = self.search_call(relation, row, &mut |machine| {
            endless |= machine.fill_least(row);
            let answer: Vec<Term> = open.iter().map(|&at| machine.export(row[at])).collect();
            if found.contains(&answer) {
                repeats += 1;
            } else {
                found.push(answer);
            }
            open.is_empty() || found.len() >= MAX_ANSWERS || repeats > 200
        });
        if open.is_empty() && stopped {
            self.cut = None;
        } else if stopped || endless {
            self.give_up(Exhausted::Search);
        }
        for answer in found {
            let mut row = Ids::from_slice(row);
            open.iter().zip(&answer).for_each(|(&at, term)| row[at] = self.import(term));
            if !answers.rows().any(|known| known.iter().zip(&row).all(|(&a, &b)| self.store.equal(a, b))) {
                answers.cells.extend(row);
                answers.count += 1;
            }
        }
    }

    /// With fresh fuel, shows `visit` each answer while the parts that no rule decides are still
    /// unknown, until it returns true. Returns whether it saw them all.
    pub fn each_open_answer(
        &mut self,
        relation: RelationId,
        row: &[Id],
        mut visit: impl FnMut(&Self) -> bool,
    ) -> bool {
        self.refuel();
        !self.search_call(relation, row, &mut |machine| visit(machine)) && self.cut.is_none()
    }

    /// Searches for one answer, with fresh fuel, and binds the unknowns in the arguments to it.
    pub fn bind_first_answer(&mut self, relation: RelationId, arguments: &[Id]) -> bool {
        let row: Ids = arguments.iter().map(|&argument| self.store.resolve(argument)).collect();
        let open: Ids = row.iter().copied().filter(|&argument| !self.store.is_ground(argument)).collect();
        let mut answer: Vec<Term> = Vec::new();
        self.refuel();
        let is_found = self.search_call(relation, &row, &mut |machine| {
            machine.fill_least(&open);
            answer = open.iter().map(|&argument| machine.export(argument)).collect();
            true
        });
        self.refuel();
        is_found
            && open.iter().zip(&answer).all(|(&argument, term)| {
                let term = self.import(term);
                self.unify(argument, term)
            })
    }

    /// Binds each unknown to the least term of its sort. Returns whether there was any.
    pub fn fill_least(&mut self, terms: &[Id]) -> bool {
        let mut filled = false;
        while let Some(unknown) = terms.iter().find_map(|&term| self.store.first_unknown(term)) {
            self.bind(unknown, self.code.least[self.store.sort_of_unknown(unknown)]);
            filled = true;
        }
        filled
    }

    fn search_call(&mut self, relation: RelationId, arguments: &[Id], finish: Finish<'_, 'c>) -> bool {
        // A table must not outlive the terms in it, and those made here are undone.
        let (outer_tables, mark) = ((take(&mut self.logic.tables), take(&mut self.tabling)), self.mark());
        let mut arguments = Ids::from_slice(arguments);
        self.store.separate_binders(&mut arguments);
        let (separated, outer_escapes) = (self.mark(), take(&mut self.logic.escapes));
        let mut ask = |machine: &mut Self, state: u32| {
            let post = |machine: &mut Self| {
                if let first @ 1.. = machine.code.templates.first_unwritten_name[relation] {
                    machine.logic.search.next_name = machine.first_new_name().max(first);
                }
                machine.post_new(relation, &arguments, state, 0);
                true
            };
            machine.search_passes(&arguments, post, finish)
        };
        let (mut stopped, is_unconfirmed) = ask(self, 0);
        let may_share = self.logic.escapes.names.len() > 1;
        if !stopped && is_unconfirmed && self.cut == Some(Exhausted::Search) {
            stopped = self.with_share_of_fuel(LAST_RESORT, |machine| ask(machine, LITERAL).0);
        }
        if !stopped && may_share {
            (self.logic.escapes.are_shared, self.logic.tables) = (true, Default::default());
            stopped = self.with_share_of_fuel(LAST_RESORT, |machine| ask(machine, 0).0);
        }
        if !stopped
            && self.code.templates.has_escapes
            && arguments.iter().all(|&argument| self.store.is_ground(argument))
        {
            self.undo(separated);
            stopped = self.holds_with_escaped_names(relation, &arguments) && finish(self);
        }
        self.undo(mark);
        ((self.logic.tables, self.tabling), self.logic.escapes) = (outer_tables, outer_escapes);
        stopped
    }

    /// Runs `work` on the fuel that is left divided by `divisor`. Running out of that is a cut.
    pub(super) fn with_share_of_fuel<R>(&mut self, divisor: u64, work: impl FnOnce(&mut Self) -> R) -> R {
        let (kept, outer_cut) = (self.calls_left - self.calls_left / divisor, self.cut.take());
        self.calls_left -= kept;
        let result = work(self);
        match self.cut {
            Some(Exhausted::Halted) => {}
            Some(_) => {
                (self.calls_left, self.cut) = (self.calls_left + kept, outer_cut.or(Some(Exhausted::Search)))
            }
            None => (self.calls_left, self.cut) = (self.calls_left + kept, outer_cut),
        }
        result
    }

    /// Searches for solutions of the tasks that `post` posts, which are about `question`. Returns
    /// true if `finish` stopped it.
    pub(crate) fn search_from(
        &mut self,
        question: &[Id],
        post: impl FnOnce(&mut Self) -> bool,
        finish: Finish<'_, 'c>,
    ) -> bool {
        self.search_passes(question, post, finish).0
    }

    /// Also returns `Settings::is_unconfirmed`.
    fn search_passes(
        &mut self,
        question: &[Id],
        post: impl FnOnce(&mut Self) -> bool,
        finish: Finish<'_, 'c>,
    ) -> (bool, bool) {
        let (spare, outer_cut) = (self.calls_left.saturating_sub(MAX_CALLS), self.cut.take());
        self.calls_left -= spare;
        self.stacks.depth += 1;
        let result = self.isolated(|machine| {
            machine.logic.search =
                Settings { works_under_binders: true, question: question.into(), ..Settings::default() };
            if machine.stacks.depth > machine.fuel.depth {
                machine.give_up(Exhausted::Depth);
                return (false, false);
            }
            let stopped = post(machine) && machine.settle() && machine.run_passes(finish);
            (stopped, machine.logic.search.is_unconfirmed)
        });
        self.stacks.depth -= 1;
        if self.cut != Some(Exhausted::Halted) {
            (self.calls_left, self.cut) = (self.calls_left + spare, outer_cut.or(self.cut));
        }
        result
    }

    fn run_passes(&mut self, finish: Finish<'_, 'c>) -> bool {
        let first_cut = self.cut;
        for bound in BOUNDS {
            // Each pass covers the last, so only its own cuts count.
            (self.logic.search.bound, self.logic.search.bounded, self.cut) = (bound, false, first_cut);
            let mark = self.mark();
            if self.explore(finish) {
                return true;
            }
            self.undo(mark);
            if !self.logic.search.bounded || !self.spend() {
                return false;
            }
        }
        self.give_up(Exhausted::Search);
        false
    }

    /// The fuel that the search at hand has used, if it started with fresh fuel.
    pub(crate) fn search_calls_used(&self) -> u64 {
        self.fuel.calls.min(MAX_CALLS).saturating_sub(self.calls_left)
    }

    /// Solves the waiting tasks. On failure the caller must undo what this did.
    pub(super) fn explore(&mut self, finish: Finish<'_, 'c>) -> bool {
        loop {
            if !self.settle() || !self.spend() {
                return false;
            }
            match self.next_step() {
                Next::Finish => return finish(self),
                Next::Propagate => {}
                Next::TooDeep => {
                    self.logic.search.bounded = true;
                    return false;
                }
                Next::Choose(choice, None) => return self.branch(choice, finish),
                Next::Choose(choice, Some(part)) => {
                    if !self.solve_apart(choice, &part) {
                        return false;
                    }
                }
            }
        }
    }

    /// Finds one solution of tasks that share no unknown with the others, and keeps it.
    fn solve_apart(&mut self, choice: Choice, part: &[Task]) -> bool {
        let outer = (self.cut.take(), take(&mut self.logic.search.bounded));
        let (mark, detours) = (self.mark(), self.logic.search.detours);
        let floor = replace(&mut self.logic.floor, self.logic.waiting.len());
        self.logic.waiting.extend(part);
        let is_solved = self.branch(choice, &mut |_| true);
        (self.logic.floor, self.logic.search.detours) = (floor, detours);
        let mut doubt = (self.cut.take(), take(&mut self.logic.search.bounded));
        if !is_solved
            && doubt != (None, false)
            && self.calls_left > 0
            && self.waiting().count() > 2 * part.len()
        {
            // This part is undecided, but the rest may fail for certain.
            self.undo(mark);
            part.iter().for_each(|&task| self.retire(task));
            let rest_holds = deep(|| self.explore(&mut |_| true));
            self.logic.search.detours = detours;
            if !rest_holds {
                doubt = match (self.cut, self.logic.search.bounded) {
                    (None, false) => (None, false),
                    (cut, bounded) => (doubt.0.or(cut), doubt.1 || bounded),
                };
            }
        }
        let doubt = if is_solved { (None, false) } else { doubt };
        (self.cut, self.logic.search.bounded) = (outer.0.or(doubt.0), outer.1 || doubt.1);
        is_solved
    }

    fn branch(&mut self, choice: Choice, finish: Finish<'_, 'c>) -> bool {
        if let Choice::Confirm = choice {
            return self.confirm(finish);
        }
        let Alternatives { list, is_exhaustive, is_ranked } = self.alternatives(choice);
        let Settings { bound, detours, next_name, .. } = self.logic.search;
        let mut followed = 0;
        for alternative in list {
            let mark = self.mark();
            if self.spend() && self.take_alternative(alternative) && self.settle() {
                let is_detour = is_ranked && followed > 0;
                if is_detour && (detours + 1 >= bound || followed >= BREADTH.saturating_mul(bound)) {
                    self.logic.search.bounded = true;
                    self.undo(mark);
                    break;
                }
                followed += 1;
                self.logic.search.detours += u32::from(is_detour);
                if deep(|| self.explore(finish)) {
                    return true;
                }
            }
            self.undo(mark);
            (self.logic.search.detours, self.logic.search.next_name) = (detours, next_name);
            if self.calls_left == 0 {
                return self.spend();
            }
        }
        if !is_exhaustive {
            self.give_up(Exhausted::Search);
        }
        false
    }

    /// Only soft goals are left, and now they must hold as they are stated.
    fn confirm(&mut self, finish: Finish<'_, 'c>) -> bool {
        let is_exact = self.harden_soft_goals();
        let mut is_met = false;
        let stopped = deep(|| {
            self.explore(&mut |machine| {
                is_met = true;
                finish(machine)
            })
        });
        if !(stopped || (is_met && is_exact)) {
            self.logic.search.is_unconfirmed = true;
            self.give_up(Exhausted::Search);
        }
        stopped
    }
}
