//! Side conditions: they wait until their arguments take shape, and are then met by choosing.

use super::{Choices, Generator};
use crate::Target;
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine, Truth};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::{ClauseId, Op, RelationId, RelationKind, all};

/// How many choices may nest in one side condition.
const MAX_DEPTH: u32 = 12;
/// The plainness below which an instance seeks out strict orderings.
const STRICT: f32 = 0.2;

impl Generator<'_> {
    /// Works off the awake tasks. A choice among them is undone if a later one fails.
    #[inline]
    pub(super) fn propagate(&mut self, machine: &mut Machine) -> bool {
        while let Some(task) = machine.next_awake() {
            if let Some(outcome) = self.wake(machine, task, false) {
                return outcome;
            }
        }
        true
    }

    /// `None` if the task needed no choice and did not fail. Otherwise the rest of the queue has
    /// been worked off under that choice, and this is the outcome.
    fn wake(&mut self, machine: &mut Machine, task: Task, forced: bool) -> Option<bool> {
        match machine.op(task) {
            Op::Call(relation) => self.call(machine, task, relation, forced),
            Op::Lookup(constructor) => self.look_up(machine, task, constructor),
            Op::Substitute(variable) => self.substitution(machine, task, variable, forced),
            Op::Update(_) => {
                let arguments = machine.arguments(task);
                self.name_keys(machine, arguments[0], arguments[1]);
                self.close_context(machine, arguments[0], arguments[1]);
                (!machine.constrain(task)).then_some(false)
            }
            Op::InDomain(true) if machine.arguments(task)[0].is_unknown() => {
                let (arguments, mut entries) = (machine.arguments(task), Ids::new());
                machine.store.visible_entries(arguments[1], &mut entries);
                machine.retire(task);
                let key = entries.get(self.below(entries.len())).map(|&entry| machine.store.child(entry, 1));
                (!key.is_some_and(|key| machine.unify(key, arguments[0]))).then_some(false)
            }
            _ => (!machine.constrain(task)).then_some(false),
        }
    }

    /// Settles what still waits for its arguments, by choosing them.
    pub(super) fn force_conditions(&mut self, machine: &mut Machine) -> bool {
        loop {
            let is_call = |task: &Task| matches!(machine.op(*task), Op::Call(_));
            let inverts = |task: &Task| {
                matches!(machine.op(*task), Op::Substitute(_)) && machine.arguments(*task)[2].is_unknown()
            };
            // A condition on two unknowns is harder to meet after one on each has chosen them.
            let hardest = machine.waiting().find(|&task| self.can_wait(machine, task));
            let Some(task) = hardest
                .or_else(|| machine.waiting().find(is_call))
                .or_else(|| machine.waiting().find(inverts))
            else {
                return true;
            };
            self.steps_left += 2;
            if !self.wake(machine, task, true).unwrap_or_else(|| self.propagate(machine)) {
                return false;
            }
            self.steps_left -= 2;
        }
    }

    pub(super) fn attempt(
        &mut self,
        machine: &mut Machine,
        step: impl FnOnce(&mut Self, &mut Machine) -> bool,
    ) -> bool {
        self.steps_left -= 1;
        let mark = machine.mark();
        let held = !self.is_spent() && step(self, machine) && deep(|| self.propagate(machine));
        if !held {
            machine.undo(mark);
        }
        held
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
        let first = self.below(count);
        Some((0..count.min(8)).any(|row| {
            self.attempt(machine, |_, machine| {
                machine.take_answer(procedure, arguments, &answers, (first + row) % count)
            })
        }))
    }

    pub(super) fn is_judgment(&self, machine: &Machine, task: Task) -> bool {
        matches!(machine.op(task), Op::Call(id) if machine.code.calculus.program.relations[id].inputs.is_some())
    }

    /// Whether a condition only relates unknowns, and so is best left until a premise binds one.
    pub(super) fn can_wait(&self, machine: &Machine, task: Task) -> bool {
        let Op::Call(id) = machine.op(task) else { return false };
        machine.code.calculus.program.relations[id].sorts.len() > 1
            && self.is_judgment(machine, task)
            && awaited(self.target, machine, id, &machine.arguments(task))
                .is_some_and(|unknowns| unknowns.len() > 1)
    }

    /// Left to wait, `S <: T` is mostly met by two base types, where it says nothing. So some
    /// instances choose compound types for it first, and build terms to suit.
    pub(super) fn wants_strictly(&mut self, machine: &mut Machine, task: Task) -> bool {
        self.plainness < STRICT
            && matches!(machine.op(task), Op::Call(id) if self.reflexive_in(machine, id).is_some())
    }

    /// The two arguments of a test that holds of equal terms, going by the least terms.
    #[inline]
    pub(super) fn reflexive_in(&mut self, machine: &mut Machine, id: RelationId) -> Option<(usize, usize)> {
        self.reflexive.get(id).copied().flatten().unwrap_or_else(|| self.try_reflexivity(machine, id))
    }

    fn try_reflexivity(&mut self, machine: &mut Machine, id: RelationId) -> Option<(usize, usize)> {
        let (code, relation) = (machine.code, &machine.code.calculus.program.relations[id]);
        self.reflexive.resize(self.reflexive.len().max(id + 1), None);
        *self.reflexive[id].get_or_insert_with(|| {
            let (b, sorts) = (relation.sorts.len().checked_sub(1)?, &relation.sorts);
            let a = b
                .checked_sub(1)
                .filter(|&a| sorts[a] == sorts[b] && relation.inputs == Some(all(sorts.len())))
                .filter(|_| matches!(relation.kind, RelationKind::Judgment(_)))?;
            let holds_of = |machine: &mut Machine, &con: &ConId| {
                let mut least: Ids = sorts.iter().map(|&sort| code.least[sort]).collect();
                let children: Ids = code.calculus.grammar.constructors[con]
                    .slots
                    .iter()
                    .map(|slot| code.least[slot.sort])
                    .collect();
                least[a] = machine.store.node(con, &children);
                least[b] = least[a];
                !machine.store.is_closed(least[a])
                    || machine.holds(relation.procedures[0], &least) == Truth::Yes
            };
            let hits = machine.hits.clone();
            let forms = &code.calculus.grammar.sorts[sorts[a]].constructors;
            let holds = !forms.is_empty() && forms.iter().all(|con| holds_of(machine, con));
            machine.hits = hits;
            holds.then_some((a, b))
        })
    }

    fn call(&mut self, machine: &mut Machine, task: Task, id: RelationId, forced: bool) -> Option<bool> {
        let (relation, arguments) = (&machine.code.calculus.program.relations[id], machine.arguments(task));
        let mut is_starting = false;
        if let Some(holds) = arguments.first().and_then(|&term| machine.class_test(id, term)) {
            machine.retire(task);
            return (!holds).then_some(false);
        }
        if let Some((a, b)) = self.reflexive_in(machine, id) {
            let one_is_open = arguments[a].is_unknown() != arguments[b].is_unknown();
            if arguments[a] == arguments[b] {
                machine.retire(task);
                return None;
            }
            let equate = |_: &mut Self, machine: &mut Machine| {
                machine.retire(task);
                machine.unify(arguments[a], arguments[b])
            };
            if one_is_open && self.chance(self.plainness) && self.attempt(machine, equate) {
                return Some(true);
            }
            is_starting = self.plainness < STRICT
                && self.strict_left > 0
                && self.chance([0.9, 0.7, 0.3, 0.0][machine.depth(task).min(3) as usize]);
            self.strict_left -=
                u32::from(is_starting && arguments[a].is_unknown() && arguments[b].is_unknown());
        }
        // `A * A` may never hold, and it is better to learn that now than at the end.
        let repeats = |unknowns: &Ids| relation.inputs.is_some() && matches!(unknowns[..], [a, b] if a == b);
        let awaited = awaited(self.target, machine, id, &arguments)
            .filter(|unknowns| !is_starting && !repeats(unknowns));
        if let Some(unknowns) = awaited.filter(|_| !forced && relation.kind != RelationKind::Formula) {
            if unknowns.first().is_some_and(|&unknown| machine.is_repeat(task, unknown)) {
                machine.retire(task);
            } else {
                machine.suspend(task, &unknowns);
            }
            return None;
        }
        machine.retire(task);
        let is_list = relation.kind == RelationKind::Sequence;
        if !is_list && let Some(held) = self.run_forwards(machine, id, &arguments) {
            return Some(held);
        }
        let depth = machine.depth(task);
        let mut candidates = Choices::<ClauseId>::new();
        for &clause in machine.indexed_clauses(id, &arguments) {
            if machine.may_enter(clause, &arguments) {
                candidates.push((clause, 0.0));
            }
        }
        if let [(only, _)] = candidates[..] {
            self.steps_left -= i32::from(!is_list || self.rng.u8(..) < 64);
            return (self.is_spent() || !expand(machine, only, &arguments, depth)).then_some(false);
        }
        for (clause, weight) in &mut candidates {
            let calls = self.target.clauses[*clause].calls as i32
                + machine.code.templates.clauses[*clause].classed.len() as i32;
            *weight = match calls {
                _ if is_starting => self.strict_weight(*clause),
                0 if is_list => 1.0,
                _ if is_list => {
                    (if self.style.plainness < STRICT { 1.4 } else { 0.9 }) / (1 + depth / 2) as f32
                }
                _ => {
                    self.swarm_weight(*clause).max(0.2)
                        * self.emphasis[*clause]
                        * (if forced { 0.3 } else { 0.6 } / (1 + depth) as f32).powi(calls.min(3))
                }
            };
        }
        // What fails may be a later task that no choice here can help, so retries are kept short.
        let mut steps = if forced { 200 } else { 30 };
        while let Some(clause) = self.draw(&mut candidates).filter(|_| depth < MAX_DEPTH && !self.is_spent())
        {
            let step = |_: &mut Self, machine: &mut Machine| expand(machine, clause, &arguments, depth + 1);
            let before = self.steps_left;
            if self.within_steps(steps, |generator| generator.attempt(machine, step)) {
                return Some(true);
            }
            if before - self.steps_left > 6 {
                break;
            }
            steps = 12;
        }
        Some(false)
    }

    /// The weight of a clause as the start of a strict ordering.
    fn strict_weight(&self, clause: ClauseId) -> f32 {
        if self.target.clauses[clause].can_be_strict { self.swarm_weight(clause).max(0.3) } else { 0.05 }
    }
}

/// Replaces a side condition by the goals of one clause.
fn expand(machine: &mut Machine, clause: ClauseId, arguments: &[Id], depth: u32) -> bool {
    let Some(frame) = machine.enter(clause, arguments) else { return false };
    for goal in machine.code.templates.clauses[clause].goals.iter().filter(|goal| goal.op != Op::Guess) {
        let task = machine.instantiate_goal(goal, frame);
        machine.set_depth(task, depth);
        machine.post(task);
    }
    true
}

/// The unknowns that a call waits for, if nothing is known of it yet.
fn awaited(target: &Target, machine: &Machine, id: RelationId, arguments: &[Id]) -> Option<Ids> {
    let relation = &machine.code.calculus.program.relations[id];
    if relation.drivers != 0 {
        return machine.undriven(id, arguments);
    }
    if target.is_table[id] {
        return None;
    }
    let mut unknowns = Ids::new();
    for (at, &argument) in arguments.iter().enumerate() {
        if relation.subject == Some(at) || !target.is_context[relation.sorts[at]] {
            argument.is_unknown().then(|| unknowns.push(argument))?;
        }
    }
    Some(unknowns)
}
