//! Propagation: takes every step that involves no choice.

use super::{CLOSURE, CONFIRM, PLAIN, Task};
use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::program::{ClauseId, Op, RelationId, positions};
use smallvec::SmallVec;

pub(super) type Clauses = SmallVec<[ClauseId; 8]>;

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
            let alive = match self.op(task) {
                _ if !self.spend() => false,
                Op::Call(relation) => self.settle_call(task, relation),
                _ => self.constrain(task),
            };
            if !alive {
                return false;
            }
        }
        true
    }

    fn settle_call(&mut self, task: Task, id: RelationId) -> bool {
        let relation = &self.code.calculus.program.relations[id];
        let arguments = self.arguments(task);
        if self.is(task, CONFIRM) {
            self.suspend(task, &[]);
            return true;
        }
        if self.is_ordering(task) {
            return self.settle_ordering(task, id, &arguments);
        }
        if let Some(holds) = arguments.first().and_then(|&term| self.class_test(id, term)) {
            self.retire(task);
            return holds;
        }
        if let Some(subsumption) =
            relation.subsumption.as_ref().filter(|_| !self.is(task, PLAIN) && !self.logic.search.literal)
        {
            return self.expand(task, subsumption.clause, false);
        }
        if let Some(unknowns) = self.undriven(id, &arguments) {
            self.suspend(task, &unknowns);
            return true;
        }
        if let Some((procedure, inputs)) = self.forward_mode(id, &arguments) {
            let outer_cut = self.cut.take();
            let (answers, count) = self.forward_answers(procedure, &inputs);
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
        match self.applicable(task, id, &arguments)[..] {
            [] => false,
            [only] => self.expand(task, only, false),
            _ => {
                let mut unknowns = Ids::new();
                arguments.iter().for_each(|&argument| {
                    self.store.each_unknown(argument, &mut |unknown| unknowns.push(unknown))
                });
                unknowns.truncate(12);
                self.suspend(task, &unknowns);
                true
            }
        }
    }

    /// The unknowns that a call recurs on, if it has nothing else to go by.
    pub fn undriven(&self, relation: RelationId, arguments: &[Id]) -> Option<Ids> {
        let relation = &self.code.calculus.program.relations[relation];
        let drivers = if relation.drivers != 0 { relation.drivers } else { 1 << relation.subject? };
        let mut unknowns = Ids::new();
        for at in positions(drivers) {
            arguments[at].is_unknown().then(|| unknowns.push(arguments[at]))?;
        }
        Some(unknowns)
    }

    /// The clauses whose head unifies and whose premises are not plainly hopeless.
    pub(super) fn applicable(&mut self, task: Task, id: RelationId, arguments: &[Id]) -> Clauses {
        let subsumption = self.code.calculus.program.relations[id].subsumption.as_ref();
        let excluded = subsumption.filter(|_| self.is(task, PLAIN)).map(|subsumption| subsumption.clause);
        let indexed = self.indexed_clauses(id, arguments).iter().copied();
        let mut clauses: Clauses =
            indexed.filter(|&clause| Some(clause) != excluded && self.may_enter(clause, arguments)).collect();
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
        let code = self.code;
        let (clause, source) = (&code.templates.clauses[id], &code.calculus.program.clauses[id]);
        let arguments = self.arguments(task);
        let guessed = chosen && self.undriven(source.relation, &arguments).is_some();
        self.retire(task);
        let Some(frame) = self.enter(id, &arguments) else { return false };
        self.name_fresh(id, frame, &arguments);
        let subsumption = code.calculus.program.relations[source.relation].subsumption.as_ref();
        let subsumption =
            subsumption.filter(|subsumption| subsumption.clause == id && !self.logic.search.literal);
        for (at, goal) in clause.goals.iter().enumerate().filter(|(_, goal)| goal.op != Op::Guess) {
            let child = self.instantiate_goal(goal, frame);
            self.set_depth(child, self.depth(task) + u32::from(guessed || (chosen && !goal.descends)));
            match subsumption {
                Some(subsumption) if at == subsumption.premise => self.flag(child, PLAIN),
                Some(_) => self.flag(child, CLOSURE),
                // Inside the closure, the order's own premises stand for the closure too.
                None if self.is(task, CLOSURE) && (goal.op == self.op(task) || self.is_helper(goal.op)) => {
                    self.flag(child, CLOSURE)
                }
                None => {}
            }
            if !self.is(task, CLOSURE) {
                self.confirm_later(child);
            }
            self.post(child);
        }
        if let Some(rule) = source.rule.filter(|_| !self.logic.lenient) {
            self.hits[rule] += 1;
        }
        true
    }

    /// Makes the search at hand stop short of choosing a member for each subsort.
    pub(crate) fn leave_subsorts(&mut self) {
        self.logic.search.leaves_subsorts = true;
    }

    /// Posts one goal of a clause that the caller entered itself.
    pub(crate) fn post_goal(&mut self, clause: ClauseId, index: usize, arguments: &[Id]) {
        let program = &self.code.calculus.program;
        let task = self.task(self.code.templates.clauses[clause].goals[index].kind, arguments);
        let subsumption = program.relations[program.clauses[clause].relation].subsumption.as_ref();
        if subsumption.is_some_and(|subsumption| (subsumption.clause, subsumption.premise) == (clause, index))
        {
            self.flag(task, PLAIN);
        }
        self.confirm_later(task);
        self.post(task);
    }

    fn is_helper(&self, op: Op) -> bool {
        matches!(op, Op::Call(callee) if self.code.calculus.program.relations[callee].inputs.is_none())
    }

    /// Gives the clause's fresh variables their names, unless the call has settled them.
    pub(crate) fn name_fresh(&mut self, clause: ClauseId, frame: super::Frame, arguments: &[Id]) {
        let mut taken = Ids::from_slice(arguments);
        for &(variable, sort) in self.code.templates.clauses[clause]
            .fresh
            .iter()
            .filter(|_| !self.logic.lenient)
            .collect::<Vec<_>>()
        {
            let value = self.instantiate(&super::Template::Variable(variable, sort), frame);
            if value.is_unknown() {
                let name = self.store.fresh_name(sort, &taken);
                taken.push(name);
                self.bind(value, name);
            }
        }
    }
}
