//! Side conditions: they wait until their arguments take shape, and are then met by choosing.

use super::Generator;
use super::goals::Goal;
use crate::Choices;
use crate::tuning::chains::DECLARATION_WEIGHT;
use crate::tuning::conditions::*;
use crate::tuning::effort::CONDITION_STEPS;
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::program::{ClauseId, Op, Relation, RelationId, RelationKind, all, positions};

impl Generator<'_> {
    /// Works off the awake tasks. A choice among them is undone if a later one fails.
    #[inline]
    pub(super) fn propagate(&mut self, machine: &mut Machine) -> bool {
        while let Some(task) = machine.next_awake() {
            if let Some(outcome) = self.wake(machine, task) {
                return outcome;
            }
        }
        true
    }

    /// `None` if the task needed no choice and did not fail. Otherwise the rest of the queue has
    /// been worked off under that choice, and this is the outcome.
    fn wake(&mut self, machine: &mut Machine, task: Task) -> Option<bool> {
        match machine.op(task) {
            Op::Call(relation) => self.call(machine, task, relation, false),
            Op::Lookup(constructor) => self.look_up(machine, task, constructor),
            Op::Substitute(variable) => self.substitution(machine, task, variable),
            Op::SubstituteAll(variable) => self.instantiation(machine, task, variable),
            Op::Primitive(primitive, con) => self.primitive(machine, task, primitive, con),
            Op::Update(_) => self.update(machine, task),
            Op::InDomain(true) => self.find_key(machine, task),
            _ => (!machine.constrain(task)).then_some(false),
        }
    }

    /// Meets a call that waits, by choosing among its rules.
    pub(super) fn force(&mut self, machine: &mut Machine, task: Task) -> bool {
        let Op::Call(relation) = machine.op(task) else { return false };
        self.effort.spend()
            && self.call(machine, task, relation, true).unwrap_or_else(|| self.propagate(machine))
    }

    /// Runs backwards each function, from `oldest` on, whose result is known and whose input is not.
    pub(super) fn invert_functions(&mut self, machine: &mut Machine, oldest: Task) -> bool {
        let is_inverted = |machine: &Machine, task: Task| {
            function(machine, task)
                .is_some_and(|own| outputs(own).any(|at| !machine.argument(task, at).is_unknown()))
        };
        loop {
            let next = machine
                .waiting()
                .rev()
                .take_while(|&task| task >= oldest)
                .filter(|&task| is_inverted(machine, task))
                .last();
            let Some(task) = next else { return true };
            if !self.force(machine, task) {
                return false;
            }
        }
    }

    /// Where a leaf looks its subject up in a table, as of constants, the row is chosen at once.
    pub(super) fn choose_leaf(&mut self, machine: &mut Machine, goal: Goal) -> bool {
        let Some(at) = machine.code.calculus.program.relations[goal.relation].subject else { return true };
        loop {
            let (store, mut waiting) = (&machine.store, None);
            store.find_unknown(machine.argument(goal.task, at), |hole| {
                let is_call = |&task: &Task| matches!(machine.op(task), Op::Call(_));
                waiting = machine
                    .waiting_for(hole)
                    .find(is_call)
                    .filter(|_| self.target.is_bulk(store.sort_of_unknown(hole)));
                waiting.is_some()
            });
            let Some(task) = waiting else { return true };
            if !self.force(machine, task) {
                return false;
            }
        }
    }

    /// Takes one answer at random, if the call's inputs are ground.
    pub(super) fn run_forwards(
        &mut self,
        machine: &mut Machine,
        relation: RelationId,
        arguments: &[Id],
    ) -> Option<bool> {
        let (procedure, inputs) = machine.forward_mode(relation, arguments)?;
        let (answers, count) = machine.forward_answers(procedure, &inputs);
        let first = self.random.below(count);
        if count == 1 {
            self.effort.refund();
        }
        Some((0..count.min(ANSWER_TRIES)).any(|row| {
            self.attempt(machine, |_, machine| {
                machine.take_answer(procedure, arguments, &answers, (first + row) % count)
            })
        }))
    }

    /// Whether meeting a condition may take a choice among stated rules.
    pub(super) fn is_choice(&self, machine: &Machine, task: Task) -> bool {
        matches!(machine.op(task), Op::Call(id) if machine.code.calculus.program.relations[id].inputs.is_some())
    }

    /// Whether a condition only relates unknowns, and so is best left until a premise binds one.
    pub(super) fn relates_unknowns(&self, machine: &Machine, task: Task) -> bool {
        let Op::Call(id) = machine.op(task) else { return false };
        matches!(machine.code.calculus.program.relations[id].kind, RelationKind::Judgment(_))
            && self.awaited(machine, id, &machine.arguments(task)).is_some_and(|unknowns| unknowns.len() > 1)
    }

    /// The unknowns that a call waits for, if too little is known of it to go on.
    fn awaited(&self, machine: &Machine, id: RelationId, arguments: &[Id]) -> Option<Ids> {
        let (relation, profile) = (&machine.code.calculus.program.relations[id], &self.target.relations[id]);
        if relation.drivers != 0 {
            return machine.undriven(id, arguments);
        }
        if profile.is_table || relation.kind == RelationKind::Formula {
            return None;
        }
        let mut unknowns = Ids::new();
        if let (RelationKind::Function(_), Some(inputs)) = (&relation.kind, relation.inputs) {
            // A function is cheapest run forwards, unless its result is asked for or one clause is left.
            unknowns.extend(outputs(relation).map(|at| arguments[at]).filter(|own| own.is_unknown()));
            let subject = relation
                .subject
                .map(|at| machine.store.unwrapped(arguments[at]))
                .filter(|own| own.is_unknown());
            let input = || positions(inputs).find_map(|at| machine.store.first_unknown(arguments[at]));
            let clauses = machine
                .indexed_clauses(id, arguments)
                .iter()
                .filter(|&&own| machine.may_enter(own, arguments));
            let is_plain = || unknowns.is_empty() || clauses.count() <= 1;
            unknowns.push(subject.or_else(|| input().filter(|_| !is_plain()))?);
            return Some(unknowns);
        }
        for at in positions(all(arguments.len()) & !profile.passive) {
            arguments[at].is_unknown().then(|| unknowns.push(arguments[at]))?;
        }
        // `A * A` may never hold, and it is better to learn that now than at the end.
        Some(unknowns).filter(|own| relation.inputs.is_none() || !matches!(own[..], [a, b] if a == b))
    }

    fn call(&mut self, machine: &mut Machine, task: Task, id: RelationId, is_forced: bool) -> Option<bool> {
        let arguments = machine.arguments(task);
        if let Some(holds) = arguments.first().and_then(|&term| machine.class_test(id, term)) {
            machine.retire(task);
            return (!holds).then_some(false);
        }
        match self.target.relations[id].ordering.map(|sides| sides.map(|at| arguments[at])) {
            Some([a, b]) if a == b => {
                machine.retire(task);
                None
            }
            // One open side can be met by the other, first or as a last resort.
            Some([a, b]) if a.is_unknown() != b.is_unknown() => {
                machine.retire(task);
                let (is_first, equate) =
                    (self.random.chance(self.style.equality), |_: &mut Self, machine: &mut Machine| {
                        machine.unify(a, b)
                    });
                let by_rules = |own: &mut Self, machine: &mut Machine| {
                    own.choose_clause(machine, task, id, &arguments, false).unwrap_or(true)
                };
                Some(
                    (is_first && self.attempt(machine, equate))
                        || self.within(CONDITION_STEPS, |own| own.attempt(machine, by_rules))
                        || (!is_first && self.attempt(machine, equate)),
                )
            }
            _ => self.wait_or_choose(machine, task, id, &arguments, is_forced),
        }
    }

    fn wait_or_choose(
        &mut self,
        machine: &mut Machine,
        task: Task,
        id: RelationId,
        arguments: &[Id],
        is_forced: bool,
    ) -> Option<bool> {
        if !is_forced && let Some(unknowns) = self.awaited(machine, id, arguments) {
            if unknowns.last().is_some_and(|&unknown| machine.is_repeat(task, unknown)) {
                machine.retire(task);
            } else {
                machine.suspend(task, &unknowns);
            }
            return None;
        }
        machine.retire(task);
        self.choose_clause(machine, task, id, arguments, is_forced)
    }

    fn choose_clause(
        &mut self,
        machine: &mut Machine,
        task: Task,
        id: RelationId,
        arguments: &[Id],
        is_forced: bool,
    ) -> Option<bool> {
        let relation = &machine.code.calculus.program.relations[id];
        let is_list = relation.kind == RelationKind::Sequence;
        if !is_list && let Some(held) = self.run_forwards(machine, id, arguments) {
            return Some(held);
        }
        let (depth, mut choices) = (machine.depth(task), Choices::<ClauseId>::new());
        for &clause in machine.indexed_clauses(id, arguments) {
            if machine.may_enter(clause, arguments) {
                choices.push((clause, 0.0));
            }
        }
        if let [(only, _)] = choices[..] {
            return (!self.effort.go_on() || !expand(machine, only, arguments, depth)).then_some(false);
        }
        // A choice made before a premise sets its goal, which must be easy to meet.
        let recursion = RECURSION_WEIGHT
            * if is_forced || self.target.relations[id].ordering.is_some() {
                1.0
            } else {
                (1.0 - self.style.equality).max(LEAST_WEIGHT)
            };
        let list = relation.subject.map(|at| arguments[at]).filter(|_| is_list && self.target.has_chains);
        let known = list.map(|own| machine.store.resolve(own)).filter(|&own| machine.store.is_ground(own));
        let others = known.map_or(0, |own| machine.store.elements(own).count().saturating_sub(1));
        let arity = list.zip(relation.subject).and_then(|own| self.arity_of(machine, relation.sorts[own.1]));
        for (clause, weight) in &mut choices {
            let profile = &self.target.clauses[*clause];
            let calls =
                profile.recursive_calls + machine.code.templates.clauses[*clause].classed.len() as i32;
            let presence = profile.form.and_then(|own| self.weigh_presence(machine, own));
            *weight = match calls {
                0 if is_list => 1.0,
                // Each member of a known list is then as likely, such as each label around a branch.
                _ if is_list && others > 0 => others as f32,
                _ if arity.is_some() => {
                    if Some(depth as usize) < arity {
                        1.0 / LEAST_WEIGHT
                    } else {
                        LEAST_WEIGHT
                    }
                }
                _ if is_list && self.target.has_chains => DECLARATION_WEIGHT / (1 + depth / 2) as f32,
                _ if is_list => ELEMENT_WEIGHT / (1 + depth / 2) as f32,
                0 if presence.is_some() => presence.unwrap_or(1.0),
                // A walk down a known term, such as a context, ends by itself.
                1.. if profile.descends && relation.subject.is_some_and(|at| !arguments[at].is_unknown()) => {
                    DESCENT_WEIGHT
                }
                _ => {
                    let taste = self.style.swarm_weight(*clause).max(LEAST_WEIGHT) * self.bias[*clause];
                    // Equal sides have had their chance.
                    let strictness = if profile.is_reflexive { self.style.equality } else { 1.0 };
                    taste * strictness * (recursion / (1 + depth) as f32).powi(calls.min(3))
                }
            };
        }
        // What fails may be a later task that no choice here can help, so retries are kept short.
        let mut steps = CONDITION_STEPS * if is_forced { FORCED_PATIENCE } else { 1 };
        while let Some(clause) =
            self.random.draw(&mut choices).filter(|_| depth < MOST_DEPTH && !self.effort.is_spent())
        {
            let (step, before) = (
                |_: &mut Self, machine: &mut Machine| expand(machine, clause, arguments, depth + 1),
                self.effort.left,
            );
            if self.within(steps, |own| own.attempt(machine, step)) {
                return Some(true);
            }
            if before - self.effort.left > CHEAP_FAILURE {
                break;
            }
            steps = RETRY_STEPS;
        }
        Some(false)
    }
}

/// The function that a task calls, if it calls one.
pub(super) fn function<'c>(machine: &Machine<'c>, task: Task) -> Option<&'c Relation> {
    let Op::Call(id) = machine.op(task) else { return None };
    Some(&machine.code.calculus.program.relations[id])
        .filter(|own| matches!(own.kind, RelationKind::Function(_)))
}

pub(super) fn outputs(relation: &Relation) -> impl Iterator<Item = usize> {
    positions(all(relation.sorts.len()) & !relation.inputs.unwrap_or(0))
}

/// Replaces a side condition by the goals of one clause.
fn expand(machine: &mut Machine, clause: ClauseId, arguments: &[Id], depth: u32) -> bool {
    let Some(frame) = machine.enter(clause, arguments) else { return false };
    for goal in
        machine.code.templates.clauses[clause].goals.iter().filter(|goal| !matches!(goal.op, Op::Guess))
    {
        let task = machine.instantiate_goal(goal, frame);
        machine.set_depth(task, depth);
        machine.post(task);
    }
    true
}
