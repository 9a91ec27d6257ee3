//! Values for an unknown that no rule gives: each constructor in turn, with unknown children.

use super::Task;
use super::alternatives::{Alternative, Alternatives};
use super::ranges::is_linear;
use super::sets::Solution;
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::grammar::{CONS, ConId, NIL, Role, SortId, SortKind};
use counterlemma_rules::program::Op;

/// A condition that no small term meets is seldom met by a larger one, and the cases multiply.
const MOST_GUESSES: u32 = 4;

impl Machine<'_> {
    /// A node with unknown children. Its own binders get new names, which is no loss.
    pub(super) fn shell(&mut self, constructor: ConId) -> Id {
        let (grammar, mut children) = (&self.code.calculus.grammar, Ids::new());
        let con = &grammar.constructors[constructor];
        for (at, slot) in con.slots.iter().enumerate() {
            let is_binder = con.binders >> at & 1 == 1 && grammar.sorts[slot.sort].is_variable();
            children.push(if is_binder { self.new_name(slot.sort) } else { self.store.unknown(slot.sort) });
        }
        self.store.node(constructor, &children)
    }

    /// A sequence of unknown elements, before `rest`.
    pub(super) fn sequence_shell(&mut self, list: SortId, length: usize, rest: Id) -> Id {
        let grammar = &self.code.calculus.grammar;
        let sort = grammar.sort_of_child(list, CONS, 0);
        let only = grammar.sorts[sort]
            .constructors
            .first()
            .filter(|&&con| grammar.constructors[con].role == Role::Element);
        (0..length).fold(rest, |rest, _| {
            let element = match only {
                Some(&only) => self.shell(only),
                None => self.store.unknown(sort),
            };
            self.store.node(CONS, &[element, rest])
        })
    }

    /// Posts what the grammar says of a node's slots: their subsorts, and their sequences' keys.
    pub(super) fn post_promises(&mut self, node: Id) {
        let (code, Some(constructor)) = (self.code, self.store.constructor(node)) else { return };
        for (at, slot) in code.calculus.grammar.constructors[constructor].slots.iter().enumerate() {
            let (child, list) =
                (self.store.child(node, at), code.calculus.grammar.sorts[slot.sort].as_list());
            if let Some(class) = slot.class {
                self.post_new(code.calculus.program.classes[class], &[child], 0, 0);
            }
            if let Some(key) = list.and_then(|list| list.distinct) {
                self.post_new(code.templates.builtin_kind(Op::Distinct(key)), &[child], 0, 0);
            }
            if list.is_some_and(|list| list.nonempty) && self.store.follow(child).is_unknown() {
                let rest = self.store.unknown(slot.sort);
                let cell = self.sequence_shell(slot.sort, 1, rest);
                self.unify(child, cell);
            }
        }
    }

    /// The names in the waiting tasks and in the question.
    pub(super) fn names_in_play(&self) -> Ids {
        let (waiting, mut names) = (self.waiting().flat_map(|task| self.arguments(task)), Ids::new());
        let question = self.logic.search.question.iter().copied();
        waiting.chain(question).for_each(|term| self.collect_names(term, &mut names));
        names
    }

    /// The values that an unknown is split into, simplest first, and whether they cover it.
    pub(super) fn cases(&mut self, unknown: Id) -> (Ids, bool) {
        let (grammar, id) = (&self.code.calculus.grammar, self.store.sort_of_unknown(unknown));
        match &grammar.sorts[id].kind {
            // The names that stand nowhere are all alike.
            SortKind::Variable | SortKind::Label => {
                let mut names = self.names_in_play();
                names.insert(0, self.new_name(id));
                names.retain(|name| name.name_sort() == id);
                (names, true)
            }
            SortKind::Integer => {
                ([0, 1, 2, -1].into_iter().map(|value| self.store.number(value)).collect(), false)
            }
            SortKind::Natural => ((0..4).map(|value| self.store.number(value)).collect(), false),
            SortKind::List(_) => {
                let rest = self.store.unknown(id);
                (Ids::from_slice(&[self.store.node(NIL, &[]), self.sequence_shell(id, 1, rest)]), true)
            }
            SortKind::Syntax => {
                let mut constructors = grammar.sorts[id].constructors.clone();
                constructors
                    .sort_by_key(|&con| (grammar.least_size(con), grammar.constructors[con].slots.len()));
                (constructors.into_iter().map(|con| self.shell(con)).collect(), true)
            }
        }
    }

    /// Only conditions are left, so values are tried for what they wait on.
    pub(super) fn value_alternatives(&mut self, task: Task) -> Alternatives {
        let solution = match self.op(task) {
            Op::Primitive(primitive, con) => {
                match self.primitive_answers(primitive, con, &self.arguments(task)) {
                    Some((places, rows)) => {
                        return Alternatives::all(
                            rows.into_iter().map(|row| Alternative::Answer(task, places, row)),
                        );
                    }
                    None => self.solve_sets(con),
                }
            }
            op if is_linear(op) => self.solve_ranges(),
            _ => Solution::Unknown,
        };
        match solution {
            Solution::Impossible => Alternatives::all([]),
            Solution::Unknown => self.guesses(task),
            Solution::Found(values) => {
                let mut alternatives = self.guesses(task);
                alternatives.list.insert(0, Alternative::Values(values));
                alternatives
            }
        }
    }

    fn guesses(&mut self, task: Task) -> Alternatives {
        let (arguments, op) = (self.arguments(task), self.op(task));
        let awaited: Ids = match op {
            Op::Substitute(_) => [0, 2, 1].map(|at| arguments[at]).into_iter().collect(),
            _ => arguments.clone(),
        };
        let Some(unknown) = awaited.iter().find_map(|&argument| self.store.first_unknown(argument)) else {
            return Alternatives::all([Alternative::Least(task)]);
        };
        let is_name = self.code.calculus.grammar.sorts[self.store.sort_of_unknown(unknown)].is_name();
        let is_body = matches!(op, Op::Substitute(_)) && arguments[2] == unknown;
        let first = if is_body { Alternative::Unchanged(task) } else { Alternative::Least(task) };
        if self.depth(task) >= MOST_GUESSES && !is_name {
            return Alternatives::some([first]);
        }
        let (cases, is_exhaustive) = self.cases(unknown);
        // A body is no deeper than a known result, so splitting it is no guess.
        let is_free = is_name || (is_body && self.store.is_ground(arguments[3]));
        let case = |value: Id| {
            if is_free {
                Alternative::Equal(unknown, value)
            } else {
                Alternative::Guess(task, unknown, value)
            }
        };
        let list = (!is_name).then_some(first).into_iter().chain(cases.into_iter().map(case));
        Alternatives { is_exhaustive, ..Alternatives::some(list) }
    }
}
