//! Propagation: takes every step that involves no choice.

use super::templates::GoalTemplate;
use super::{BY_LINKS, CLOSURE, CONFIRMED, LATE, LITERAL, RETYPING, SOFT, Task, UNLESS_EQUAL};
use crate::machine::{Exhausted, Machine};
use crate::store::{Id, Ids};
use counterlemma_rules::program::{ClauseId, Op, ProcedureId, RelationId, VarId, positions};
use smallvec::SmallVec;

pub(super) type Clauses = SmallVec<[ClauseId; 8]>;

/// A call with a choice of clauses looks again when one of this many of its unknowns is bound.
const WATCHED: usize = 12;

/// A task costs more where its terms have grown large.
const FAR_STEPS_PER_CALL: u64 = 8;

impl Machine<'_> {
    /// False only if no instance of the unknowns satisfies the tasks. What cannot be decided
    /// within the fuel counts as possible, so an enumeration can prune by this and lose nothing.
    pub fn may_hold(&mut self) -> bool {
        self.refuel();
        self.logic.lenient = true;
        let possible = self.settle() || self.cut.is_some();
        self.logic.lenient = false;
        possible
    }

    /// Works off the awake tasks. Returns false if one fails.
    pub(super) fn settle(&mut self) -> bool {
        while let Some(task) = self.next_awake() {
            let lazily = self.logic.search.works_under_binders;
            let alive = match self.op(task) {
                _ if self.is(task, SOFT) => {
                    self.suspend(task, &[]);
                    true
                }
                _ if !self.spend() => false,
                Op::Call(relation) => self.settle_call(task, relation),
                Op::Substitute(variable) if lazily => self.settle_substitution(task, variable),
                Op::SubstituteAll(variable) if lazily => self.settle_simultaneous(task, variable),
                Op::Equal if self.is(task, LATE) => self.settle_late_output(task),
                Op::Free(false) if lazily => self.settle_absence(task),
                _ => self.constrain(task),
            };
            if let steps @ 1.. = self.store.far_steps.take() {
                self.charge(steps / FAR_STEPS_PER_CALL);
            }
            if !alive {
                return false;
            }
        }
        true
    }

    fn settle_call(&mut self, task: Task, id: RelationId) -> bool {
        let program = &self.code.calculus.program;
        let arguments = self.arguments(task);
        if self.is(task, RETYPING) {
            return self.settle_retyping(task, id, &arguments);
        }
        if let Some(order) = &program.relations[id].order {
            if self.is(task, CLOSURE) {
                return self.settle_comparison(task, id, order, &arguments);
            }
            if (order.is_transitive() || order.is_partly_transitive)
                && program.searches(id)
                && !self.is(task, LITERAL)
            {
                self.retire(task);
                self.post_comparison(id, &arguments, 0, self.depth(task));
                return true;
            }
        }
        if let Some(holds) = arguments.first().and_then(|&term| self.class_test(id, term)) {
            self.retire(task);
            return holds;
        }
        if let Some(alive) = self.settle_declarative(task, id, &arguments) {
            return alive;
        }
        if self.closing_of(task).is_some() {
            self.suspend(task, &[]);
            return true;
        }
        if let Some(unknowns) = self.undriven(id, &arguments) {
            self.suspend(task, &unknowns);
            return true;
        }
        if let Some((procedure, inputs)) = self.forward_mode_of(task, id, &arguments) {
            let outer_cut = self.cut.take();
            let (answers, count) = self.answers_spelled_for(procedure, &inputs, &arguments);
            let complete = self.cut.is_none();
            if count <= 1 && (complete || !self.logic.lenient) {
                self.cut = outer_cut.or(self.cut);
                self.retire(task);
                return count == 1 && self.take_answer(procedure, &arguments, &answers, 0);
            }
            self.cut = outer_cut;
            self.suspend(task, &[]);
            return true;
        }
        // Its rules, read as they are here, would give the least fixed point.
        if program.relations[id].is_coinductive() {
            self.suspend_on_parts(task, &arguments);
            return true;
        }
        match self.applicable(task, id, &arguments)[..] {
            [] => false,
            // A rule that may lead back to its own goal is a choice, which the search can bound.
            [only] if !self.code.templates.clauses[only].may_loop && !self.may_capture(task, only) => {
                self.expand(task, only, false)
            }
            _ => {
                self.suspend_on_parts(task, &arguments);
                true
            }
        }
    }

    pub(super) fn suspend_on_parts(&mut self, task: Task, terms: &[Id]) {
        let mut unknowns = Ids::new();
        for &term in terms {
            self.store.find_unknown(term, |unknown| {
                unknowns.push(unknown);
                unknowns.len() >= WATCHED
            });
        }
        self.suspend(task, &unknowns);
    }

    /// `forward_mode`, but without a rule that this task is the premise of.
    pub(super) fn forward_mode_of(
        &mut self,
        task: Task,
        id: RelationId,
        arguments: &[Id],
    ) -> Option<(ProcedureId, Ids)> {
        let (procedure, inputs) = self.forward_mode(id, arguments)?;
        let modulo = self.code.calculus.program.declarative.treatment(id).modulo.as_ref();
        Some((modulo.filter(|_| self.stage(task) > 0).map_or(procedure, |modulo| modulo.core), inputs))
    }

    /// The unknowns that a call recurs on, if it has nothing else to go by.
    #[inline]
    pub fn undriven(&self, relation: RelationId, arguments: &[Id]) -> Option<Ids> {
        let relation = &self.code.calculus.program.relations[relation];
        let drivers = if relation.drivers != 0 { relation.drivers } else { 1 << relation.subject? };
        let mut unknowns = Ids::new();
        for at in positions(drivers) {
            let driver = self.store.unwrapped(arguments[at]);
            driver.is_unknown().then(|| unknowns.push(driver))?;
        }
        Some(unknowns)
    }

    /// The clauses whose head unifies and whose premises are not plainly hopeless.
    pub(super) fn applicable(&mut self, task: Task, id: RelationId, arguments: &[Id]) -> Clauses {
        let treatment = self.code.calculus.program.declarative.treatment(id);
        let is_spent = |clause: ClauseId| {
            treatment.replaced.contains(&clause)
                || treatment.modulo.as_ref().is_some_and(|modulo| modulo.clause == clause)
        };
        let (is_plain, mut clauses) = (self.stage(task) > 0, Clauses::new());
        for &clause in self.indexed_clauses(id, arguments) {
            if self.may_enter(clause, arguments) && !(is_plain && is_spent(clause)) {
                clauses.push(clause);
            }
        }
        let needs_matching = |&clause: &ClauseId| self.code.templates.clauses[clause].needs_matching;
        if self.logic.search.works_under_binders && clauses.iter().any(needs_matching) {
            self.give_up(Exhausted::Search);
        }
        if clauses.len() > 1 {
            clauses.retain(|clause| self.looks_feasible(*clause, arguments));
        }
        clauses
    }

    fn looks_feasible(&mut self, clause: ClauseId, arguments: &[Id]) -> bool {
        let mark = self.mark();
        let feasible = self.enter(clause, arguments).is_some_and(|frame| {
            self.code.templates.clauses[clause].goals.iter().all(|goal| {
                let arguments = self.instantiate_all(&goal.arguments, frame);
                match goal.op {
                    _ if goal.is_soft_in_chains || goal.is_soft_under_generalisation => true,
                    Op::Call(callee) => self
                        .indexed_clauses(callee, &arguments)
                        .iter()
                        .any(|&inner| self.may_enter(inner, &arguments)),
                    Op::Equal | Op::Differ => self.reduce(goal.op, &arguments) != super::Progress::Failed,
                    _ => true,
                }
            })
        });
        self.undo(mark);
        feasible
    }

    /// Replaces a call by the goals of one clause. `chosen` says that others could have applied.
    pub(super) fn expand(&mut self, task: Task, id: ClauseId, chosen: bool) -> bool {
        self.expand_with(task, id, chosen, None)
    }

    /// `capture` is a binder that the clause chooses, with its name.
    pub(super) fn expand_with(
        &mut self,
        task: Task,
        id: ClauseId,
        chosen: bool,
        capture: Option<(VarId, Id)>,
    ) -> bool {
        let code = self.code;
        let (clause, relation) = (&code.templates.clauses[id], code.calculus.program.clauses[id].relation);
        let mut arguments = self.arguments(task);
        let guessed = chosen && self.undriven(relation, &arguments).is_some();
        self.retire(task);
        let Some(frame) = self.enter_apart(id, &mut arguments, capture) else { return false };
        let (state, depth) = (self.state(task), self.depth(task));
        let search = &self.logic.search;
        let is_searched = search.works_under_binders && !search.collecting && state & LITERAL == 0;
        let goals = clause.searched_goals.as_ref().filter(|_| is_searched).unwrap_or(&clause.goals);
        for goal in goals.iter().filter(|goal| !matches!(goal.op, Op::Guess)) {
            let depth = depth + u32::from(guessed || (chosen && !goal.descends));
            if state & (CLOSURE | LITERAL) == 0 && !goal.is_soft_under_generalisation {
                let child = self.instantiate_goal(goal, frame);
                self.set_depth(child, depth);
                self.post(child);
            } else {
                let arguments = self.instantiate_all(&goal.arguments, frame);
                self.post_premise(relation, state, goal, &arguments, depth);
            }
        }
        if !self.logic.lenient {
            self.count_rule(Some(id));
        }
        true
    }

    /// Posts a goal of a task that had this `state`.
    fn post_premise(
        &mut self,
        relation: RelationId,
        state: u32,
        goal: &GoalTemplate,
        arguments: &[Id],
        depth: u32,
    ) {
        let (code, inherited) = (self.code, state & (CLOSURE | CONFIRMED));
        let callee = if let Op::Call(callee) = goal.op {
            Some(&code.calculus.program.relations[callee])
        } else {
            None
        };
        let state = match callee {
            _ if state & LITERAL != 0 => {
                let is_query = code.calculus.program.relations[relation].inputs.is_none()
                    && callee.is_some_and(|callee| callee.order.is_none());
                if is_query || code.templates.is_recursive(relation, goal.op) { LITERAL } else { 0 }
            }
            _ if state & CLOSURE == 0 => SOFT,
            _ if goal.is_soft_in_chains && state & CONFIRMED != 0 => return,
            _ if goal.is_soft_in_chains => SOFT,
            Some(callee) if callee.order.is_some() => {
                return self.post_comparison(goal.kind, arguments, inherited, depth);
            }
            Some(callee) if callee.inputs.is_none() => inherited,
            _ => 0,
        };
        self.post_new(goal.kind, arguments, state, depth);
    }

    /// Makes ordinary goals of the soft ones. Returns whether they lack the unknowns that the caller asks for.
    pub(super) fn harden_soft_goals(&mut self) -> bool {
        let mut is_exact = true;
        for task in self.waiting().filter(|&task| self.is(task, SOFT)).collect::<SmallVec<[Task; 16]>>() {
            let (arguments, state) = (self.arguments(task), self.state(task) & (LITERAL | BY_LINKS));
            self.retire(task);
            // Only ground terms are compared up to their bound names.
            let sides = self
                .is(task, UNLESS_EQUAL)
                .then(|| [0, 1].map(|at| self.store.resolve(self.extra(task, at))));
            if !sides.is_some_and(|[a, b]| self.is_same(a, b)) {
                let is_asked_for = |unknown: Id| self.logic.agenda.is_of_interest(unknown);
                is_exact &= arguments.iter().all(|&own| self.store.find_unknown(own, is_asked_for).is_none());
                self.post_new(self.kind(task), &arguments, state, self.depth(task));
            }
        }
        is_exact
    }

    /// Whether two terms are equal whatever their unknowns turn out to be.
    pub(super) fn is_same(&self, a: Id, b: Id) -> bool {
        self.is_same_within(a, b, &mut 200)
    }

    fn is_same_within(&self, a: Id, b: Id, nodes: &mut u32) -> bool {
        let (store, a, b) = (&self.store, self.store.follow(a), self.store.follow(b));
        if a == b || (store.is_ground(a) && store.is_ground(b)) {
            return a == b || store.equal(a, b);
        }
        *nodes = nodes.saturating_sub(1);
        *nodes > 0
            && store.constructor(a).is_some_and(|own| store.constructor(b) == Some(own))
            && (0..store.arity(a))
                .all(|slot| self.is_same_within(store.child(a, slot), store.child(b, slot), nodes))
    }

    /// Makes the search at hand stop short of choosing a member for each subsort.
    pub(crate) fn leave_subsorts(&mut self) {
        self.logic.search.leaves_subsorts = true;
    }

    /// Makes the search at hand offer several values of these terms.
    pub(crate) fn observe(&mut self, terms: &[Id]) {
        self.logic.search.observed.extend_from_slice(terms);
    }

    /// Posts one goal of a clause that the caller entered itself. The premise of a rule that keeps
    /// its subject is not derived by that rule again.
    pub(crate) fn post_goal(&mut self, clause: ClauseId, index: usize, arguments: &[Id]) {
        let (program, goal) =
            (&self.code.calculus.program, &self.code.templates.clauses[clause].goals[index]);
        let relation = program.clauses[clause].relation;
        let treatment = program.declarative.treatment(relation);
        let is_own = |own: Option<ClauseId>| own == Some(clause);
        let stage = match treatment
            .coercions
            .iter()
            .position(|each| (each.clause, each.premise) == (clause, index))
        {
            Some(at) => 2 + at as u32,
            None if goal.op != Op::Call(relation) => 0,
            None if is_own(treatment.modulo.as_ref().map(|rule| rule.clause)) => 1,
            None if is_own(treatment.introduction.as_ref().map(|rule| rule.clause)) => 0,
            None if treatment.generalisations.iter().any(|rule| rule.clause == clause) => 0,
            None => u32::from(treatment.replaced.contains(&clause)),
        };
        self.post_new(goal.kind, arguments, stage << super::STAGE, 0);
    }
}
