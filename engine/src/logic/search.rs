//! Backtracking search with iterative deepening, for rules that must guess. It answers no only
//! when no branch was cut.

use super::{CONFIRM, Task};
use crate::machine::{Answers, Exhausted, Machine};
use crate::store::{Found, Id, Ids};
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{Op, RelationId};
use counterlemma_rules::{Term, deep};

/// A judgment that guesses may have endless answers.
const MAX_ANSWERS: usize = 6;
/// Unification costs more than matching, so less of it fits the same time.
const MAX_CALLS: u64 = 2_000_000;
const DEPTHS: [u32; 9] = [1, 2, 3, 4, 6, 8, 12, 24, 200];

#[derive(Default, Clone)]
pub(super) struct Settings {
    /// How many guesses may nest.
    pub bound: u32,
    /// Whether the bound cut a branch, so that a deeper search could find more.
    pub bounded: bool,
    /// Whether transitivity and subsumption are searched like any other rule.
    pub literal: bool,
    /// Whether ordering goals are left over for the caller, rather than solved.
    pub collecting: bool,
    /// Whether an unknown that need only be in a subsort is left unknown.
    pub leaves_subsorts: bool,
    /// The terms that the caller will read.
    pub protected: Ids,
}

/// Called on each solution. Returns true to stop.
pub(super) type Finish<'f, 'c> = &'f mut dyn FnMut(&mut Machine<'c>) -> bool;

impl<'c> Machine<'c> {
    pub(crate) fn search_once(&mut self, relation: RelationId, arguments: &[Id]) -> bool {
        self.search_call(relation, arguments, false, &mut |_| true)
    }

    pub(crate) fn search_answers(&mut self, relation: RelationId, row: &[Id], answers: &mut Answers) {
        let open: Vec<usize> = (0..row.len()).filter(|&at| row[at].is_unknown()).collect();
        let mut found: Vec<Vec<Term>> = Vec::new();
        let (mut endless, mut repeats) = (false, 0);
        let stopped = self.search_call(relation, row, false, &mut |machine| {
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

    /// Binds each unknown to the least term of its sort. Returns whether there was any.
    pub fn fill_least(&mut self, terms: &[Id]) -> bool {
        let mut filled = false;
        while let Some(unknown) = terms.iter().find_map(|&term| self.store.first_unknown(term)) {
            self.bind(unknown, self.code.least[self.store.sort_of_unknown(unknown)]);
            filled = true;
        }
        filled
    }

    pub(super) fn search_call(
        &mut self,
        relation: RelationId,
        arguments: &[Id],
        literal: bool,
        finish: Finish<'_, 'c>,
    ) -> bool {
        let mut arguments = Ids::from_slice(arguments);
        let post = |machine: &mut Self| {
            machine.store.separate_binders(&mut arguments);
            machine.logic.search = Settings { literal, protected: arguments.clone(), ..Default::default() };
            let task = machine.call_task(relation, &arguments);
            machine.confirm_later(task);
            machine.post(task);
            true
        };
        self.search_from(post, finish)
    }

    /// Searches for solutions of the tasks that `post` posts. Returns true if `finish` stopped it.
    pub(crate) fn search_from(
        &mut self,
        post: impl FnOnce(&mut Self) -> bool,
        finish: Finish<'_, 'c>,
    ) -> bool {
        let spare = self.calls_left.saturating_sub(MAX_CALLS);
        self.calls_left -= spare;
        self.stacks.depth += 1;
        let stopped = self.isolated(|machine| {
            machine.logic.search = Settings::default();
            if machine.stacks.depth > machine.fuel.depth {
                machine.give_up(Exhausted::Depth);
                return false;
            }
            if !post(machine) || !machine.settle() {
                return false;
            }
            for bound in DEPTHS {
                (machine.logic.search.bound, machine.logic.search.bounded) = (bound, false);
                let mark = machine.mark();
                if machine.explore(finish) {
                    return true;
                }
                machine.undo(mark);
                if !machine.logic.search.bounded {
                    return false;
                }
            }
            machine.give_up(Exhausted::Search);
            false
        });
        self.stacks.depth -= 1;
        self.calls_left += spare;
        stopped
    }

    /// The fuel that the search at hand has used, if it started with fresh fuel.
    pub(crate) fn search_calls_used(&self) -> u64 {
        self.fuel.calls.min(MAX_CALLS).saturating_sub(self.calls_left)
    }

    /// Tries one way forward, and undoes it unless the search stops there.
    pub(super) fn attempt(&mut self, finish: Finish<'_, 'c>, step: impl FnOnce(&mut Self) -> bool) -> bool {
        let mark = self.mark();
        if self.spend() && step(self) && deep(|| self.explore(finish)) {
            return true;
        }
        self.undo(mark);
        false
    }

    pub(super) fn explore(&mut self, finish: Finish<'_, 'c>) -> bool {
        if !self.settle() {
            return false;
        }
        let (mut guess, mut blocked, mut missing, mut orderings) = (None, None, None, Vec::new());
        let waiting: Vec<Task> = self.waiting().filter(|&task| !self.is(task, CONFIRM)).collect();
        self.calls_left = self.calls_left.saturating_sub(waiting.len() as u64 / 8);
        for &task in &waiting {
            let arguments = self.arguments(task);
            match self.op(task) {
                Op::Call(_) if self.is_ordering(task) => orderings.push(task),
                Op::Call(relation) if self.undriven(relation, &arguments).is_none() => {
                    return self.branch(task, relation, finish);
                }
                Op::Call(relation)
                    if self.logic.search.leaves_subsorts
                        && self.code.calculus.program.classes.contains(&relation) => {}
                Op::Call(relation) => guess = guess.or(Some((task, relation))),
                Op::Lookup(_)
                    if self.store.visible_entries(arguments[0], &mut Ids::new()).is_node()
                        && arguments[1].is_unknown() =>
                {
                    return self.branch_on_entries(task, finish);
                }
                Op::Lookup(constructor) if !self.logic.search.collecting => {
                    if let Found::Blocked(end) = self.store.find(arguments[0], arguments[1])
                        && end == self.store.visible_entries(arguments[0], &mut Ids::new())
                        && arguments[1].is_name()
                    {
                        missing = missing.or(Some((constructor, end, arguments)));
                    }
                    blocked = blocked.or(Some(task));
                }
                Op::Distinct(_) if self.logic.search.collecting => {}
                _ => blocked = blocked.or(Some(task)),
            }
        }
        if self.logic.search.collecting {
            if guess.is_none() && blocked.is_none() {
                return finish(self);
            }
            self.give_up(Exhausted::Search);
            return false;
        }
        let is_ordered = |entry: &(usize, Id, Ids)| self.code.templates.ordered_entries.contains(&entry.0);
        if let Some((constructor, end, lookup)) =
            missing.filter(|entry| guess.is_none() || !is_ordered(entry))
        {
            return self.add_entry(constructor, end, &lookup, finish);
        }
        if let Some(stopped) = self.advance_orderings(&orderings, guess.is_some(), finish) {
            return stopped;
        }
        match (guess, blocked) {
            (Some((task, relation)), _) => self.branch(task, relation, finish),
            (None, Some(task)) => self.try_values(task, finish),
            (None, None) => self.confirm() && finish(self),
        }
    }

    pub(super) fn is_too_deep(&mut self, task: Task) -> bool {
        let too_deep = self.depth(task) > self.logic.search.bound;
        self.logic.search.bounded |= too_deep;
        too_deep
    }

    fn branch(&mut self, task: Task, relation: RelationId, finish: Finish<'_, 'c>) -> bool {
        let arguments = self.arguments(task);
        if let Some((procedure, inputs)) = self.forward_mode(relation, &arguments) {
            let (answers, count) = self.forward_answers(procedure, &inputs);
            self.retire(task);
            return (0..count).any(|row| {
                self.attempt(finish, |machine| machine.take_answer(procedure, &arguments, &answers, row))
            });
        }
        let mut clauses = self.applicable(task, relation, &arguments);
        if !clauses.is_empty() && self.is_too_deep(task) {
            return false;
        }
        clauses.sort_by_key(|&clause| {
            self.code.templates.clauses[clause].goals.iter().filter(|goal| !goal.descends).count()
        });
        clauses.into_iter().any(|clause| self.attempt(finish, |machine| machine.expand(task, clause, true)))
    }

    fn branch_on_entries(&mut self, task: Task, finish: Finish<'_, 'c>) -> bool {
        let (arguments, mut entries) = (self.arguments(task), Ids::new());
        self.store.visible_entries(arguments[0], &mut entries);
        entries.retain(|entry| self.store.constructor(*entry).map(Op::Lookup) == Some(self.op(task)));
        self.retire(task);
        entries.into_iter().any(|entry| self.attempt(finish, |machine| machine.take_entry(entry, &arguments)))
    }

    /// Meets a look-up in an unfinished context by making the entry its next. That passes over
    /// other orders of the entries, which matters only if some rule takes a context apart.
    fn add_entry(&mut self, constructor: usize, end: Id, lookup: &[Id], finish: Finish<'_, 'c>) -> bool {
        let stopped = self.attempt(finish, |machine| {
            let mut children = Ids::from_slice(lookup);
            children[0] = machine.store.unknown(machine.store.sort_of_unknown(end));
            let entry = machine.store.node(constructor, &children);
            machine.unify(end, entry)
        });
        if !stopped && self.code.templates.ordered_entries.contains(&constructor) {
            self.give_up(Exhausted::Search);
        }
        stopped
    }

    /// Only conditions are left, so a few values are tried for what they wait on. That can find a
    /// solution, but never show that there is none.
    fn try_values(&mut self, task: Task, finish: Finish<'_, 'c>) -> bool {
        let arguments = self.arguments(task);
        let Some(unknown) = arguments.iter().find_map(|&argument| self.store.first_unknown(argument)) else {
            return self.attempt(finish, |machine| {
                machine.constrain(task) && machine.waiting().all(|other| other != task)
            });
        };
        let sort = self.store.sort_of_unknown(unknown);
        let stopped = self.some_values(sort, &arguments).into_iter().any(|value| {
            self.attempt(finish, |machine| {
                machine.bind(unknown, value);
                true
            })
        });
        if !stopped {
            self.give_up(Exhausted::Search);
        }
        stopped
    }

    fn some_values(&mut self, id: SortId, nearby: &[Id]) -> Ids {
        let (grammar, least) = (&self.code.calculus.grammar, &self.code.least);
        let sort = &grammar.sorts[id];
        if sort.is_name() {
            return Ids::from_slice(&[self.store.fresh_name(id, nearby), least[id]]);
        }
        if sort.is_number() {
            return [0, 1, 2, -1].into_iter().map(|value| self.store.number(value)).collect();
        }
        let simplest = |&con: &usize| {
            let children: Ids = grammar.constructors[con].slots.iter().map(|slot| least[slot.sort]).collect();
            self.store.node(con, &children)
        };
        [least[id]]
            .into_iter()
            .chain(sort.constructors.iter().take(5).map(simplest).filter(|&term| term != least[id]))
            .collect()
    }
}
