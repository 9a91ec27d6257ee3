//! Every instance of a query of one size, each once up to renaming.
//!
//! The roots are built a node at a time, left to right, so no instance can come twice. After each
//! node the premises take every step that needs no choice, and a failure prunes all completions.
//! Memory is the depth of one instance.

use crate::{Target, is_halted, numbers};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::{CONS, NIL, SortId, SortKind};
use counterlemma_rules::program::positions;
use std::ops::ControlFlow;

/// How many distinct labels of each sort an instance may have.
pub const LABELS: usize = 3;
/// The work is dealt out among parts after this many choices.
const SPLIT_DEPTH: u32 = 4;
/// How much effort passes between two questions whether to stop.
const STOP_PERIOD: u64 = 64;

/// What to enumerate.
#[derive(Debug, Clone, Copy)]
pub struct Enumeration<'n> {
    /// The size of all the roots together.
    pub size: u32,
    /// This run takes `part.0` of `part.1` disjoint parts.
    pub part: (u64, u64),
    /// How much work to do before giving up: a unit for each choice, and more for the fuel used.
    pub effort: u64,
    /// Without pruning, every term of the grammar is visited.
    pub prunes: bool,
    /// The numbers to try, if not those of `numbers::enumerated`.
    pub numbers: Option<&'n [i64]>,
}

/// Why an enumeration ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Ending {
    /// It visited every instance.
    Complete {
        /// The work that it took.
        effort: u64,
    },
    /// It was told to stop.
    Stopped,
    /// It had done all the work that it was allowed.
    OutOfEffort,
}

/// Gets ground roots that the premises have not ruled out. It must check them.
pub type Visit<'v> = &'v mut dyn FnMut(&mut Machine, &[Id]) -> ControlFlow<()>;

/// Also gets the number of the instance's share: the least piece of work, which is the same
/// however many parts there are.
pub type VisitShare<'v> = &'v mut dyn FnMut(&mut Machine, &[Id], u64) -> ControlFlow<()>;

impl Enumeration<'_> {
    /// All of one size, with no limit.
    pub fn of_size(size: u32) -> Self {
        Enumeration { size, part: (0, 1), effort: u64::MAX, prunes: true, numbers: None }
    }

    /// Visits the instances in order.
    pub fn run(&self, machine: &mut Machine, target: &Target, visit: Visit) -> Ending {
        self.run_until(machine, target, &mut |machine, roots, _| visit(machine, roots), &|| false)
    }

    /// Like `run`, but goes on from `position`, and leaves there the place at which it stopped.
    pub fn resume(
        &self,
        machine: &mut Machine,
        target: &Target,
        position: &mut Vec<u32>,
        visit: Visit,
    ) -> Ending {
        self.walk(machine, target, &mut |machine, roots, _| visit(machine, roots), &|| false, position)
    }

    /// Like `run`, but asks `stop` now and then, since instances can be far apart.
    pub fn run_until(
        &self,
        machine: &mut Machine,
        target: &Target,
        visit: VisitShare,
        stop: &dyn Fn() -> bool,
    ) -> Ending {
        self.walk(machine, target, visit, stop, &mut Vec::new())
    }

    fn walk(
        &self,
        machine: &mut Machine,
        target: &Target,
        visit: VisitShare,
        stop: &dyn Fn() -> bool,
        position: &mut Vec<u32>,
    ) -> Ending {
        let program = &machine.code.calculus.program;
        let mark = machine.mark();
        let arguments: Ids = program
            .arguments(&target.query)
            .iter()
            .map(|variable| machine.store.unknown(variable.sort))
            .collect();
        let roots: Ids = target.query.roots.iter().map(|&root| arguments[root]).collect();
        if self.prunes {
            let task = machine.call_task(program.clauses[target.query.clause].relation, &arguments);
            machine.post(task);
        }
        let agenda = roots
            .iter()
            .zip(&target.sorts)
            .rev()
            .map(|(&term, &sort)| Place {
                term,
                sort,
                scope: None,
                role: Role::Use,
                in_list: false,
                least: machine.code.calculus.grammar.sorts[sort].least_size,
            })
            .collect();
        let names = vec![0; machine.code.calculus.grammar.sorts.len()];
        let mut walk = Walk {
            plan: *self,
            numbers: self.numbers.map_or_else(|| numbers::enumerated(program), <[i64]>::to_vec),
            visit,
            stop,
            roots,
            agenda,
            scopes: Vec::new(),
            names,
            binders: 0,
            dealt: 0,
            effort: 0,
            asked_at: 0,
            path: std::mem::take(position),
        };
        let flow =
            if machine.may_hold() { walk.next(machine, self.size, 0) } else { ControlFlow::Continue(()) };
        machine.undo(mark);
        *position = walk.path;
        flow.break_value().unwrap_or(Ending::Complete { effort: walk.effort })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Role {
    Use,
    Binder,
}

/// A part of a root that is still to be looked at.
#[derive(Clone, Copy)]
struct Place {
    term: Id,
    sort: SortId,
    /// The innermost link in `Walk::scopes`.
    scope: Option<usize>,
    role: Role,
    in_list: bool,
    /// The size of the smallest term that can stand here.
    least: u32,
}

struct Walk<'v> {
    plan: Enumeration<'v>,
    numbers: Vec<i64>,
    visit: VisitShare<'v>,
    stop: &'v dyn Fn() -> bool,
    roots: Ids,
    agenda: Vec<Place>,
    /// A binder's term, and the link outside it.
    scopes: Vec<(Id, Option<usize>)>,
    /// By sort: how many free names are in use. A new one is always the next.
    names: Vec<usize>,
    binders: usize,
    dealt: u64,
    effort: u64,
    /// The effort at the last question whether to stop.
    asked_at: u64,
    /// The choices that lead here. Any beyond those are where an earlier walk is to go on.
    path: Vec<u32>,
}

impl Walk<'_> {
    fn is_mine(&mut self) -> bool {
        self.dealt += 1;
        self.dealt % self.plan.part.1 == self.plan.part.0
    }

    fn next(&mut self, machine: &mut Machine, left: u32, choices: u32) -> ControlFlow<Ending> {
        if self.agenda.iter().map(|place| place.least).sum::<u32>() > left {
            return ControlFlow::Continue(());
        }
        let Some(mut place) = self.agenda.pop() else {
            if left > 0 || (choices < SPLIT_DEPTH && !self.is_mine()) {
                return ControlFlow::Continue(());
            }
            let roots: Ids = self.roots.iter().map(|&root| machine.store.resolve(root)).collect();
            let flow = (self.visit)(machine, &roots, self.dealt);
            match self.path.last_mut() {
                Some(last) if flow.is_break() => *last += 1,
                _ => {}
            }
            return flow.map_break(|()| Ending::Stopped);
        };
        let written = place.term;
        place.term = machine.store.follow(written);
        let flow = deep(|| {
            if place.term.is_unknown() {
                self.choose(machine, place, left, choices)
            } else {
                self.enter(machine, place, left, choices)
            }
        });
        self.agenda.push(Place { term: written, ..place });
        flow
    }

    /// Counts a part that is known, and puts its children on the agenda.
    fn enter(&mut self, machine: &mut Machine, place: Place, left: u32, choices: u32) -> ControlFlow<Ending> {
        let grammar = &machine.code.calculus.grammar;
        let Some(constructor) = machine.store.constructor(place.term) else {
            let large = || i64::try_from(machine.store.as_number(place.term)?).ok();
            let number = || place.term.small_number().map(i64::from).or_else(large);
            let allowed =
                place.term.is_name() || number().is_some_and(|number| self.numbers.contains(&number));
            return match left.checked_sub(place.in_list.into()).filter(|_| allowed) {
                Some(left) => self.next(machine, left, choices),
                None => ControlFlow::Continue(()),
            };
        };
        let con = &grammar.constructors[constructor];
        // An element counts at least one, or there would be endless sequences of one size.
        let weight = con.weight.max((place.in_list && grammar.least_size(constructor) == 0).into());
        let Some(left) = left.checked_sub(weight) else { return ControlFlow::Continue(()) };
        let (agenda, scopes) = (self.agenda.len(), self.scopes.len());
        let arity = machine.store.arity(place.term);
        for slot in
            positions(con.binders.into()).chain((0..arity).filter(|slot| con.binders >> slot & 1 == 0))
        {
            let mut scope = place.scope.filter(|_| !con.closure);
            for binder in positions(con.scopes.get(slot).copied().unwrap_or(0).into()) {
                self.scopes.push((machine.store.child(place.term, binder), scope));
                scope = Some(self.scopes.len() - 1);
            }
            let exported =
                place.role == Role::Binder && (constructor == CONS || con.exports >> slot & 1 == 1);
            let role = if exported || con.binders >> slot & 1 == 1 { Role::Binder } else { Role::Use };
            let (term, sort) =
                (machine.store.child(place.term, slot), grammar.sort_of_child(place.sort, constructor, slot));
            // The rest of a sequence may be empty, even where the whole may not.
            let least = if constructor == CONS && slot == 1 { 0 } else { grammar.sorts[sort].least_size };
            self.agenda.insert(
                agenda,
                Place { term, sort, scope, role, in_list: constructor == CONS && slot == 0, least },
            );
        }
        let flow = self.next(machine, left, choices);
        self.agenda.truncate(agenda);
        self.scopes.truncate(scopes);
        flow
    }

    fn choose(
        &mut self,
        machine: &mut Machine,
        place: Place,
        left: u32,
        choices: u32,
    ) -> ControlFlow<Ending> {
        let grammar = &machine.code.calculus.grammar;
        let sort = &grammar.sorts[place.sort];
        let mut leaves = Ids::new();
        // Free variables have even numbers and binders odd ones, so none is ever captured.
        let stride = if sort.is_variable() { 2 } else { 1 };
        let new_name = Id::name(place.sort, stride * self.names[place.sort]);
        match sort.kind {
            SortKind::Variable if place.role == Role::Binder => {
                leaves.push(Id::name(place.sort, 2 * self.binders + 1))
            }
            SortKind::Variable | SortKind::Label => {
                std::iter::successors(place.scope, |&link| self.scopes[link].1)
                    .for_each(|link| machine.store.declared(self.scopes[link].0, &mut leaves));
                leaves.retain(|name| name.name_sort() == place.sort);
                let count = if sort.is_variable() {
                    self.names[place.sort] + 1
                } else if grammar.is_character(place.sort) {
                    // Characters have an order, so one cannot stand for another.
                    LABELS
                } else {
                    LABELS.min(self.names[place.sort] + 1)
                };
                leaves.extend((0..count).map(|index| Id::name(place.sort, stride * index)));
            }
            SortKind::Integer | SortKind::Natural => {
                let fits = |&&value: &&i64| value >= 0 || matches!(sort.kind, SortKind::Integer);
                leaves.extend(self.numbers.iter().filter(fits).map(|&value| machine.store.number(value)));
            }
            _ => {}
        }
        let constructors = if sort.as_list().is_some() { &[NIL, CONS][..] } else { &sort.constructors };
        let others: u32 = self.agenda.iter().map(|other| other.least).sum();
        let (level, mut is_retraced) = (choices as usize, self.path.len() > choices as usize + 1);
        for choice in
            self.path.get(level).map_or(0, |&first| first as usize)..leaves.len() + constructors.len()
        {
            let is_new = !std::mem::take(&mut is_retraced);
            if is_new {
                self.path.truncate(level);
                self.path.push(choice as u32);
            }
            if constructors.get(choice).is_some_and(|&con| {
                grammar.least_size(con).saturating_add(others) > left || (con == NIL && place.least > 0)
            }) {
                continue;
            }
            self.effort += u64::from(is_new) * (1 + machine.calls_used() / 8);
            if self.effort > self.plan.effort && self.effort > 1 + machine.calls_used() / 8 {
                return ControlFlow::Break(Ending::OutOfEffort);
            }
            if self.effort - self.asked_at >= STOP_PERIOD {
                self.asked_at = self.effort;
                if (self.stop)() || is_halted(machine) {
                    return ControlFlow::Break(Ending::Stopped);
                }
            }
            let mark = machine.mark();
            let term = leaves.get(choice).copied().unwrap_or_else(|| {
                let con = constructors[choice];
                let children: Ids = (0..machine.store.layout.shapes[con].arity)
                    .map(|slot| machine.store.unknown(grammar.sort_of_child(place.sort, con, slot)))
                    .collect();
                machine.store.node(con, &children)
            });
            machine.bind(place.term, term);
            let (is_new, is_binder) = (
                usize::from(sort.is_name() && term == new_name),
                usize::from(sort.is_variable() && place.role == Role::Binder),
            );
            self.names[place.sort] += is_new;
            self.binders += is_binder;
            let goes_on = (choices + 1 != SPLIT_DEPTH || self.is_mine()) && machine.may_hold();
            let flow = if goes_on {
                self.enter(machine, Place { term, ..place }, left, choices + 1)
            } else {
                ControlFlow::Continue(())
            };
            self.names[place.sort] -= is_new;
            self.binders -= is_binder;
            machine.undo(mark);
            flow?;
        }
        self.path.truncate(level);
        ControlFlow::Continue(())
    }
}
