//! Applies one rule: orders its premises, and shares the budget among them.

use super::Generator;
use super::derive::Premise;
use crate::target::Progress;
use counterlemma_engine::logic::Task;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::program::{ClauseId, Mask, Op, has, positions};
use smallvec::SmallVec;

/// How often a rule's first premise gets a leaf. That is what applies and projects variables.
const LEAF_FIRST: f32 = 0.4;

/// Steps enough for anything.
const ENDLESS: i32 = i32::MAX / 2;

type Premises = SmallVec<[Premise; 4]>;

type Conditions = SmallVec<[Task; 4]>;

impl Generator<'_> {
    /// Applies one clause. For the query's own, `skipped` is the goals to leave out.
    pub(super) fn apply(
        &mut self,
        machine: &mut Machine,
        clause: ClauseId,
        arguments: &[Id],
        budget: i32,
        skipped: Option<Mask>,
    ) -> Option<i32> {
        let (code, target) = (machine.code, self.target);
        let frame = machine.enter(clause, arguments)?;
        let outer_depth = self.scope_depth;
        for &(variable, sort) in target.clauses[clause].declares.iter().filter(|_| skipped.is_none()) {
            match machine.value(frame, variable) {
                Id::NONE => machine.assign(frame, variable, self.binder_name(sort)),
                unknown if unknown.is_unknown() => machine.bind(unknown, self.binder_name(sort)),
                _ => self.scope_depth += 1,
            }
        }
        if code.templates.clauses[clause].goals.is_empty() {
            self.scope_depth = outer_depth;
            return self.propagate(machine).then_some(0);
        }
        let (mut premises, mut conditions) = (Premises::new(), Conditions::new());
        for (at, goal) in code.templates.clauses[clause].goals.iter().enumerate() {
            match goal.op {
                _ if skipped.is_some_and(|skipped| has(skipped, at)) => {}
                Op::Guess => {}
                Op::Call(relation) if target.is_main[relation] => {
                    let subsumed = code.calculus.program.relations[relation]
                        .subsumption
                        .as_ref()
                        .is_some_and(|own| own.clause == clause);
                    let delegated = target.clauses[clause].progress == Progress::Delegates
                        && budget <= 1
                        && skipped.is_none();
                    let (task, shares) = (
                        machine.instantiate_goal(goal, frame),
                        target.clauses[clause].sharers >> at.min(63) & 1 == 1,
                    );
                    premises.push(Premise { relation, task, subsumed, delegated, leaf: false, shares });
                }
                _ => conditions.push(machine.instantiate_goal(goal, frame)),
            }
        }
        // A function that is there only because its type demands one would be a constant or the
        // identity. A few get a real body all the same.
        let is_spared =
            target.clauses[clause].suspends && budget < 3 && self.spare_bodies > 0 && self.chance(0.5);
        self.spare_bodies -= u32::from(is_spared);
        let budget = if is_spared { 3 + self.below(3) as i32 } else { budget };
        let used = self.derive_premises(machine, &mut premises, &mut conditions, budget, skipped.is_none());
        self.scope_depth = outer_depth;
        used
    }

    fn derive_premises(
        &mut self,
        machine: &mut Machine,
        premises: &mut Premises,
        conditions: &mut Conditions,
        budget: i32,
        may_reorder: bool,
    ) -> Option<i32> {
        let relations = &machine.code.calculus.program.relations;
        let is_written = |machine: &Machine, premise: &Premise| {
            let relation = &relations[premise.relation];
            let subject = relation.subject.map(|at| machine.argument(premise.task, at));
            relation.inputs.is_some()
                && subject
                    .is_some_and(|term| !term.is_unknown() && machine.store.first_unknown(term).is_none())
        };
        // A premise about a finished term can only be checked, so it must bind before any guess.
        let mut is_first = may_reorder;
        while let Some(at) = premises.iter().position(|premise| may_reorder && is_written(machine, premise)) {
            self.derive(machine, premises.remove(at), 0)?;
            is_first = false;
        }
        // A body that goes first settles the type of its variable by using it.
        let first_inputs = || {
            positions(relations[premises[0].relation].inputs.unwrap_or(0))
                .map(|at| machine.argument(premises[0].task, at))
        };
        // But one whose context is another premise's result must wait for it.
        let lacks_context = |premise: &Premise| {
            machine.arguments(premise.task).into_iter().any(|argument| {
                argument.is_unknown()
                    && self.target.is_context[machine.store.sort_of_unknown(argument)]
                    && !first_inputs().any(|own| own == argument)
            })
        };
        if may_reorder
            && premises.len() > 1
            && relations[premises[0].relation].inputs.is_some()
            && self.rng.f32() < 0.3
            && premises[1..].iter().all(|premise| premise.shares && !lacks_context(premise))
        {
            premises.reverse();
            is_first = false;
        }
        let mut sharing = premises.iter().filter(|premise| premise.shares).count() as i32;
        let mut used = 0;
        for &premise in premises.iter() {
            let left = budget - used;
            let share = if !premise.shares || (sharing > 1 && left <= sharing) {
                left.min(1)
            } else if sharing == 1 {
                left
            } else {
                let most = (2 * left / sharing - 1).min(left - sharing + 1);
                // A function with no room for a body is the identity, again and again.
                let least = if self.is_compound(machine, premise) { most.min(4) } else { 1 };
                least + self.below((most - least + 1) as usize) as i32
            };
            sharing -= i32::from(premise.shares);
            if std::mem::take(&mut is_first)
                && sharing > 0
                && share > 1
                && self.chance(LEAF_FIRST)
                && self.derive_leaf(machine, premise, conditions)
            {
                used += 1;
                continue;
            }
            // What an earlier premise overdrew is not this one's debt.
            used += self.derive_under(machine, premise, conditions, share.max(budget.min(1)))?;
        }
        conditions.iter().for_each(|&task| machine.post(task));
        self.propagate(machine).then_some(used)
    }

    /// Whether the goal's last argument, its type as a rule, is known to have parts.
    fn is_compound(&self, machine: &Machine, premise: Premise) -> bool {
        machine.arguments(premise.task).last().is_some_and(|&last| machine.store.arity(last) > 1)
    }

    fn derive_leaf(&mut self, machine: &mut Machine, premise: Premise, conditions: &mut Conditions) -> bool {
        let (mark, mut left) = (machine.mark(), Conditions::from_slice(conditions));
        let found = self.derive_under(machine, Premise { leaf: true, ..premise }, &mut left, 1).is_some();
        if found {
            *conditions = left;
        } else {
            machine.undo(mark);
        }
        found
    }

    #[inline]
    fn derive_under(
        &mut self,
        machine: &mut Machine,
        premise: Premise,
        conditions: &mut Conditions,
        budget: i32,
    ) -> Option<i32> {
        if conditions.is_empty() {
            return self.propagate(machine).then(|| self.derive(machine, premise, budget))?;
        }
        self.derive_picked(machine, premise, conditions, budget)
    }

    /// Posts the conditions that have something to go by, and derives the premise. A condition
    /// such as `S <: T` picks the premise's goal, so if that fails it gets to pick again.
    fn derive_picked(
        &mut self,
        machine: &mut Machine,
        premise: Premise,
        conditions: &mut Conditions,
        budget: i32,
    ) -> Option<i32> {
        let mut ready = Conditions::new();
        conditions.retain(|task| {
            let waits = self.can_wait(machine, *task) && !self.wants_strictly(machine, *task);
            ready.extend((!waits).then_some(*task));
            waits
        });
        let picks = ready.iter().any(|&task| self.is_judgment(machine, task));
        // Each pick is plainer than the last, and a small budget has no room for a bold one.
        let skipped = if picks { (2 - budget).clamp(0, 2) as usize } else { 2 };
        for (attempt, plainness) in [self.style.plainness, 0.7, 1.0].into_iter().enumerate().skip(skipped) {
            let mark = machine.mark();
            ready.iter().for_each(|&task| machine.post(task));
            let outer =
                std::mem::replace(&mut self.plainness, if picks { plainness } else { self.style.plainness });
            let [picking, deriving] = if attempt < 2 { [25, 40 + 20 * budget] } else { [ENDLESS; 2] };
            let settled = self.within_steps(picking, |generator| generator.propagate(machine));
            self.plainness = outer;
            let derive = |generator: &mut Self| generator.derive(machine, premise, budget);
            if let Some(used) = settled.then(|| self.within_steps(deriving, derive)).flatten() {
                return Some(used);
            }
            machine.undo(mark);
            if self.is_spent() {
                break;
            }
        }
        None
    }

    /// Mostly a name that shadows nothing. Siblings share names, which is what makes capture.
    fn binder_name(&mut self, sort: usize) -> Id {
        let depth = self.scope_depth as usize;
        if depth > 0 && self.chance(self.style.shadowing) {
            return Id::name(sort, self.below(depth.min(20)));
        }
        self.scope_depth += 1;
        Id::name(sort, depth % 20)
    }
}
