//! Rules on partly unknown terms: unification, goals that wait, and search.
//!
//! Searching, generating and enumerating share what is here, and differ in how they choose.

mod agenda;
mod alternatives;
mod binders;
mod chosen_binders;
mod clause_names;
mod closings;
mod coercions;
mod constraints;
mod escapes;
mod generalisation;
mod maps;
mod narrowing;
mod orders;
mod ranges;
mod search;
mod sets;
mod settle;
mod substitution;
mod tables;
mod templates;
mod unify;

pub use constraints::Progress;
pub(crate) use orders::SharedCache;
pub use templates::{ClauseTemplate, GoalTemplate, Template, Templates};
pub use unify::Frame;

use crate::machine::Machine;
use crate::store::{Extent, Id, Ids, WATCHERS, ids};
use counterlemma_rules::program::{Op, RelationId};

/// A goal with its arguments, kept in the arena. A newer one is greater.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct Task(u32);

// A task is its kind, then these, then its arguments, and then any extra terms.
const STATE: usize = 1;
const DEPTH: usize = 2;
const ARGUMENTS: usize = 3;

// The flags in a task's state.
const DONE: u32 = 1;
const LISTED: u32 = 1 << 1;
/// The goal stands for any chain of its order's rules, or is a helper that leads to such goals.
const CLOSURE: u32 = 1 << 2;
/// The chain may be empty, as where subsumption can be left out.
const OPTIONAL: u32 = 1 << 3;
/// A soft goal will check this one against the rules as they stand.
const CONFIRMED: u32 = 1 << 4;
/// The goal waits until the end. If it then fails, the answer is unknown rather than no.
const SOFT: u32 = 1 << 5;
/// A soft goal that is needless if its two extra terms are equal.
const UNLESS_EQUAL: u32 = 1 << 6;
/// The goal is searched by its rules as they stand.
const LITERAL: u32 = 1 << 7;
/// A syntax-directed rule gives the extra term as the type. What is left is to reach the goal's.
const RETYPING: u32 = 1 << 8;
/// The comparison has finitely many ways to go on, and they are all known.
const FINITE: u32 = 1 << 9;
/// The comparison is to be met by stated rules in a row. Its stage is how many more may follow.
const BY_LINKS: u32 = 1 << 10;
/// The goal is the one whose table is being filled.
const FILLS_TABLE: u32 = 1 << 11;
/// The comparison is of two records or the like, a field at a time.
const FIELDWISE: u32 = 1 << 12;
/// The equation is of a rule's output, and waits for the names that this binds.
const LATE: u32 = 1 << 13;
/// Above the flags is the stage. For a judgment, 0 allows every rule that keeps its subject, and
/// `1 + n` only the coercions after the first `n`.
const STAGE: u32 = 16;

#[derive(Default)]
pub(crate) struct Logic {
    /// Words of the arena that were overwritten, with what they held.
    trail: Vec<(u32, u32)>,
    /// Every task that has had to wait. A nested search sees only those from `floor` on.
    waiting: Vec<Task>,
    floor: usize,
    awake: Vec<Task>,
    next_awake: usize,
    /// Whether binders that cannot yet be compared count as alike.
    lenient: bool,
    search: search::Settings,
    escapes: escapes::Escapes,
    agenda: agenda::Agenda,
    tables: tables::Tables,
    /// The ground comparisons being decided, outermost first. None needs itself.
    open_comparisons: Vec<(RelationId, Ids)>,
    derived: orders::Cache,
    /// Whether this machine is only there to derive the rules of a shape.
    is_deriving: bool,
}

impl Logic {
    pub(crate) fn clear(&mut self) {
        self.trail.clear();
        self.waiting.clear();
        self.awake.clear();
        (self.floor, self.next_awake) = (0, 0);
    }
}

/// A point to backtrack to.
#[derive(Debug, Clone, Copy)]
pub struct Mark {
    extent: Extent,
    trail: u32,
    waiting: u32,
    awake: u32,
    next_awake: u32,
}

impl Machine<'_> {
    #[inline]
    pub fn mark(&self) -> Mark {
        let Logic { trail, waiting, awake, next_awake, .. } = &self.logic;
        let (trail, waiting, awake) = (trail.len() as u32, waiting.len() as u32, awake.len() as u32);
        Mark { extent: self.store.extent(), trail, waiting, awake, next_awake: *next_awake as u32 }
    }

    /// Unbinds what was bound since the mark, and forgets what was made since.
    pub fn undo(&mut self, mark: Mark) {
        self.unbind(mark);
        self.store.truncate(mark.extent);
    }

    /// Unbinds what was bound since the mark, but keeps the terms that were made.
    pub fn unbind(&mut self, mark: Mark) {
        let heap = &mut self.store.heap[..];
        for &(offset, old) in self.logic.trail[mark.trail as usize..].iter().rev() {
            heap[offset as usize] = old;
        }
        self.logic.trail.truncate(mark.trail as usize);
        self.logic.waiting.truncate(mark.waiting as usize);
        self.logic.awake.truncate(mark.awake as usize);
        self.logic.next_awake = mark.next_awake as usize;
    }

    #[inline]
    fn overwrite(&mut self, offset: usize, word: u32) {
        let old = std::mem::replace(&mut self.store.heap[offset], word);
        self.logic.trail.push((offset as u32, old));
    }

    /// Binds an unbound unknown, and wakes the tasks that wait for it.
    #[inline]
    pub fn bind(&mut self, unknown: Id, term: Id) {
        self.overwrite(unknown.offset(), term.0);
        let mut link = self.store.heap[unknown.offset() + WATCHERS] as usize;
        while link != 0 {
            self.logic.awake.push(Task(self.store.heap[link]));
            link = self.store.heap[link + 1] as usize;
        }
    }

    /// A task of one of the kinds in `Templates::kinds`.
    pub fn task(&mut self, kind: usize, arguments: &[Id]) -> Task {
        let task = self.blank_task(kind, arguments.len());
        arguments.iter().enumerate().for_each(|(at, &argument)| self.set_argument(task, at, argument));
        task
    }

    /// A task with flags, a depth and extra terms.
    fn new_task(&mut self, kind: usize, arguments: &[Id], extras: &[Id], state: u32, depth: u32) -> Task {
        let start = self.store.heap.len();
        self.store.heap.extend_from_slice(&[kind as u32, state, depth]);
        arguments.iter().chain(extras).for_each(|term| self.store.heap.push(term.0));
        Task(start as u32)
    }

    fn post_new(&mut self, kind: usize, arguments: &[Id], state: u32, depth: u32) {
        let task = self.new_task(kind, arguments, &[], state, depth);
        self.post(task);
    }

    #[inline]
    fn blank_task(&mut self, kind: usize, arity: usize) -> Task {
        let start = self.store.zeroed(ARGUMENTS + arity);
        self.store.heap[start] = kind as u32;
        Task(start as u32)
    }

    #[inline]
    fn set_argument(&mut self, task: Task, at: usize, argument: Id) {
        self.store.heap[task.0 as usize + ARGUMENTS + at] = argument.0;
    }

    pub fn call_task(&mut self, relation: RelationId, arguments: &[Id]) -> Task {
        self.task(relation, arguments)
    }

    pub fn kind(&self, task: Task) -> usize {
        self.store.heap[task.0 as usize] as usize
    }

    pub fn op(&self, task: Task) -> Op {
        self.code.templates.kinds[self.kind(task)].0
    }

    #[inline]
    pub fn argument(&self, task: Task, at: usize) -> Id {
        self.store.follow(Id(self.store.heap[task.0 as usize + ARGUMENTS + at]))
    }

    /// The task's arguments, each followed to a term or an unbound unknown.
    #[inline]
    pub fn arguments(&self, task: Task) -> Ids {
        let words =
            &self.store.heap[task.0 as usize + ARGUMENTS..][..self.code.templates.kinds[self.kind(task)].1];
        let term = |word: u32| self.store.follow(Id(word));
        let few = |[a, b, c]: [Id; 3], count| {
            Ids::from_buf_and_len([a, b, c, Id::NONE, Id::NONE, Id::NONE, Id::NONE, Id::NONE], count)
        };
        match *words {
            [a] => few([term(a), Id::NONE, Id::NONE], 1),
            [a, b] => few([term(a), term(b), Id::NONE], 2),
            [a, b, c] => few([term(a), term(b), term(c)], 3),
            _ => ids(words.len(), |at| term(words[at])),
        }
    }

    fn extra(&self, task: Task, at: usize) -> Id {
        self.argument(task, self.code.templates.kinds[self.kind(task)].1 + at)
    }

    #[inline]
    fn state(&self, task: Task) -> u32 {
        self.store.heap[task.0 as usize + STATE]
    }

    #[inline]
    fn is(&self, task: Task, flag: u32) -> bool {
        self.state(task) & flag != 0
    }

    fn stage(&self, task: Task) -> usize {
        (self.state(task) >> STAGE) as usize
    }

    fn deepen(&mut self, task: Task) {
        self.overwrite(task.0 as usize + DEPTH, self.depth(task) + 1);
    }

    fn flag(&mut self, task: Task, flag: u32) {
        let state = task.0 as usize + STATE;
        self.overwrite(state, self.store.heap[state] | flag);
    }

    /// How many choices led to this task.
    pub fn depth(&self, task: Task) -> u32 {
        self.store.heap[task.0 as usize + DEPTH]
    }

    /// Only for a task made since the last mark.
    pub fn set_depth(&mut self, task: Task, depth: u32) {
        self.store.heap[task.0 as usize + DEPTH] = depth;
    }

    pub fn retire(&mut self, task: Task) {
        self.flag(task, DONE);
    }

    /// Queues a task to be looked at.
    pub fn post(&mut self, task: Task) {
        self.logic.awake.push(task);
    }

    pub fn has_awake(&self) -> bool {
        self.logic.next_awake < self.logic.awake.len()
    }

    /// The next task that is new, or whose unknowns have changed.
    #[inline]
    pub fn next_awake(&mut self) -> Option<Task> {
        while let Some(&task) = self.logic.awake.get(self.logic.next_awake) {
            self.logic.next_awake += 1;
            if !self.is(task, DONE) {
                return Some(task);
            }
        }
        None
    }

    /// Sets a task aside until one of these unbound unknowns is bound.
    pub fn suspend(&mut self, task: Task, unknowns: &[Id]) {
        if !self.is(task, LISTED) {
            self.flag(task, LISTED);
            self.logic.waiting.push(task);
        }
        for unknown in unknowns {
            let (watchers, link) = (unknown.offset() + WATCHERS, self.store.heap.len());
            if !self.newest_watchers(*unknown).any(|watcher| watcher == task) {
                self.store.heap.extend_from_slice(&[task.0, self.store.heap[watchers]]);
                self.overwrite(watchers, link as u32);
            }
        }
    }

    #[inline]
    fn newest_watchers(&self, unknown: Id) -> impl Iterator<Item = Task> {
        self.watchers(unknown).take(12)
    }

    #[inline]
    fn watchers(&self, unknown: Id) -> impl Iterator<Item = Task> {
        let heap = &self.store.heap;
        let links = std::iter::successors(Some(heap[unknown.offset() + WATCHERS]), |&link| {
            Some(heap[link as usize + 1])
        });
        links.take_while(|&link| link != 0).map(|link| Task(heap[link as usize]))
    }

    /// The tasks that wait for an unbound unknown, newest first.
    pub fn waiting_for(&self, unknown: Id) -> impl Iterator<Item = Task> {
        self.watchers(unknown).filter(|&task| !self.is(task, DONE))
    }

    /// Whether another task with the same goal waits for this unknown, and makes this one needless.
    pub fn is_repeat(&self, task: Task, unknown: Id) -> bool {
        self.newest_watchers(unknown).any(|other| {
            other != task
                && self.kind(other) == self.kind(task)
                && !self.is(other, DONE)
                && (0..self.code.templates.kinds[self.kind(task)].1)
                    .all(|at| self.argument(other, at) == self.argument(task, at))
        })
    }

    /// The tasks that are set aside, oldest first.
    pub fn waiting(&self) -> impl DoubleEndedIterator<Item = Task> {
        self.logic.waiting[self.logic.floor..].iter().copied().filter(|&task| !self.is(task, DONE))
    }

    /// Runs `work` with the waiting tasks out of sight, and undoes all that it did.
    fn isolated<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> R {
        let mark = self.mark();
        let floor = std::mem::replace(&mut self.logic.floor, self.logic.waiting.len());
        self.logic.next_awake = self.logic.awake.len();
        let (settings, lenient) =
            (std::mem::take(&mut self.logic.search), std::mem::take(&mut self.logic.lenient));
        let result = counterlemma_rules::deep(|| work(self));
        (self.logic.floor, self.logic.search, self.logic.lenient) = (floor, settings, lenient);
        self.undo(mark);
        result
    }
}
