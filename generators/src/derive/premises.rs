//! Applies one rule: orders its premises, and shares the budget among them.

use super::Generator;
use super::goals::Goal;
use super::grammar::Scope;
use crate::Choices;
use crate::analysis::PremiseProfile;
use crate::tuning::effort::{CONDITION_STEPS, GOAL_STEPS_PER_NODE, LEAST_GOAL_STEPS};
use crate::tuning::premises::*;
use counterlemma_engine::logic::Task;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::{ClauseId, Mask, Op, has};
use smallvec::SmallVec;

/// A main goal that is still to be derived.
#[derive(Clone, Copy)]
struct Premise<'t> {
    goal: Goal,
    /// Its place among the clause's goals.
    place: usize,
    profile: &'t PremiseProfile,
    /// Whether it takes a share of the budget: it can grow, and no other premise builds its subject.
    shares: bool,
}

impl Premise<'_> {
    #[inline(always)]
    fn subject(&self, machine: &Machine) -> Option<Id> {
        self.profile.subject.map(|at| machine.argument(self.goal.task, at))
    }
}

type Premises<'t> = SmallVec<[Premise<'t>; 4]>;

type Conditions = SmallVec<[Task; 4]>;

impl<'t> Generator<'t> {
    /// Applies one clause. For the query's own, `skipped` is the goals to leave out.
    pub(super) fn apply(
        &mut self,
        machine: &mut Machine,
        clause: ClauseId,
        arguments: &[Id],
        budget: i32,
        skipped: Option<Mask>,
    ) -> Option<i32> {
        let (code, profile) = (machine.code, &self.target.clauses[clause]);
        let (frame, outer_depth) = (machine.enter(clause, arguments)?, self.scope_depth);
        if profile.premises.is_empty() && profile.declares.is_empty() {
            return self.propagate(machine).then_some(0);
        }
        if !profile.declares.is_empty() && (outer_depth == 0 || profile.has_built_context) {
            self.scope_depth = names_in_contexts(machine, arguments).max(outer_depth);
        }
        for &(variable, sort) in profile.declares.iter().filter(|_| skipped.is_none()) {
            match machine.value(frame, variable) {
                Id::NONE => machine.assign(frame, variable, self.binder_name(sort)),
                unknown if unknown.is_unknown() => machine.bind(unknown, self.binder_name(sort)),
                _ => self.scope_depth += 1,
            }
        }
        let (mut premises, mut conditions) = (Premises::new(), Conditions::new());
        for (place, goal) in code.templates.clauses[clause].goals.iter().enumerate() {
            if matches!(goal.op, Op::Guess) || skipped.is_some_and(|skipped| has(skipped, place)) {
                continue;
            }
            let task = machine.instantiate_goal(goal, frame);
            let Some(premise) = &profile.premises[place] else {
                conditions.push(task);
                continue;
            };
            let subsumption = &code.calculus.program.relations[premise.relation].subsumption;
            let barred = subsumption.as_ref().map(|own| own.clause).filter(|&own| own == clause);
            premises.push(Premise {
                goal: Goal { relation: premise.relation, task, barred, is_leaf: false },
                place,
                profile: premise,
                shares: false,
            });
        }
        let used = self.derive_premises(machine, &mut premises, &mut conditions, budget);
        self.scope_depth = outer_depth;
        used
    }

    fn derive_premises(
        &mut self,
        machine: &mut Machine,
        premises: &mut Premises<'t>,
        conditions: &mut Conditions,
        budget: i32,
    ) -> Option<i32> {
        let (mut used, mut sharers) = (0, self.mark_sharers(machine, premises));
        let mut may_be_variable = sharers > 1;
        while let Some(premise) = self.next_premise(machine, premises) {
            let (goal, subject) = (premise.goal, premise.subject(machine));
            let (left, builds) = (budget - used, self.has_room(machine, premise.profile, subject));
            let is_leading = !premises.is_empty() && premise.profile.is_leading_step;
            let share = match sharers {
                // The typing that follows builds what the step leaves open.
                _ if is_leading => left.min(self.random.one_of(&STEP_BUDGETS)),
                _ if !builds || (sharers > 1 && left <= sharers) => left.min(1),
                ..=1 => left,
                _ => {
                    let most = (2 * left / sharers - 1).min(left - sharers + 1);
                    // A function with no room for a body is the identity, again and again.
                    let least = if premise.profile.is_principal { most.min(PRINCIPAL_BUDGET) } else { 1 };
                    least + self.random.below((most - least + 1) as usize) as i32
                }
            };
            let most = self.style.operand_budget.filter(|_| premise.profile.is_operand);
            let share = most.map_or(share, |most| share.min(1 + self.random.below(most) as i32));
            sharers -= i32::from(builds);
            // This is what applies and projects variables.
            let tries_variable = may_be_variable
                && builds
                && self.target.relations[goal.relation].chain.is_none()
                && subject.is_some_and(Id::is_unknown)
                && std::mem::take(&mut may_be_variable)
                && share > 1
                && self.random.chance(VARIABLE_FIRST);
            let as_variable = tries_variable
                .then(|| self.derive_premise(machine, Goal { is_leaf: true, ..goal }, conditions, 1));
            // What an earlier premise overdrew is not this one's debt.
            used += as_variable
                .flatten()
                .or_else(|| self.derive_premise(machine, goal, conditions, share.max(budget.min(1))))?;
        }
        conditions.iter().for_each(|&task| machine.post(task));
        self.propagate(machine).then_some(used)
    }

    /// Whether a premise can add to the bulk: it can grow, and its subject has a hole to grow in.
    #[inline(always)]
    fn has_room(&self, machine: &Machine, premise: &PremiseProfile, subject: Option<Id>) -> bool {
        let has_hole = |subject: Id| subject.is_unknown() || self.has_bulk_hole(machine, subject);
        premise.grows && (!premise.has_mode || subject.is_none_or(has_hole))
    }

    pub(super) fn has_bulk_hole(&self, machine: &Machine, term: Id) -> bool {
        let store = &machine.store;
        store.find_unknown(term, |hole| self.target.is_bulk(store.sort_of_unknown(hole))).is_some()
    }

    /// Returns how many premises share the budget.
    fn mark_sharers(&self, machine: &Machine, premises: &mut [Premise]) -> i32 {
        if let [only] = premises {
            only.shares = true;
            return 1;
        }
        let mut sharers = 0;
        for at in 0..premises.len() {
            let (profile, subject) = (premises[at].profile, premises[at].subject(machine));
            premises[at].shares = self.has_room(machine, profile, subject);
            let is_same = |other: &Premise| other.profile.has_mode && other.subject(machine) == subject;
            let is_repeat = profile.has_mode && subject.is_some() && premises[..at].iter().any(is_same);
            sharers += i32::from(premises[at].shares && !is_repeat);
        }
        sharers
    }

    /// Takes out a premise that waits for no other.
    fn next_premise(&mut self, machine: &Machine, premises: &mut Premises<'t>) -> Option<Premise<'t>> {
        if premises.len() <= 1 {
            return premises.pop();
        }
        let pending = premises.iter().fold(0, |mask: Mask, premise| mask | 1 << premise.place);
        let mut choices = Choices::new();
        for (at, premise) in premises.iter().enumerate() {
            let own = premise.profile;
            if own.needs & pending != 0 {
                continue;
            }
            let weight = match () {
                _ if self.straight_line.rest.is_some()
                    && premise.subject(machine).is_some_and(|own| self.holds_rest(machine, own)) =>
                {
                    LAST_RESORT * LAST_RESORT
                }
                _ if own.uses & pending != 0 && (self.style.is_eager || !premise.shares) => LAST_RESORT,
                // A premise about a finished term can only be checked, so it must bind before any guess.
                _ if !premise.shares => 1.0 / LAST_RESORT,
                _ if own.uses & pending != 0 => EARLY_USER,
                _ if own.is_leading_step => STEP_FIRST,
                _ if self.style.is_eager && !premise.subject(machine).is_none_or(Id::is_unknown) => {
                    EAGER_SHAPE
                }
                _ if own.is_principal => PRINCIPAL_FIRST,
                _ => 1.0,
            };
            choices.push((at, weight));
        }
        // `remove` would call out to move the few that follow.
        for at in self.random.draw(&mut choices).unwrap_or(0) + 1..premises.len() {
            premises.swap(at - 1, at);
        }
        premises.pop()
    }

    #[inline(always)]
    fn derive_premise(
        &mut self,
        machine: &mut Machine,
        goal: Goal,
        conditions: &mut Conditions,
        budget: i32,
    ) -> Option<i32> {
        if conditions.is_empty() && !self.style.is_eager && !goal.is_leaf {
            return self.propagate(machine).then(|| self.derive(machine, goal, budget))?;
        }
        self.derive_under_conditions(machine, goal, conditions, budget)
    }

    /// Posts the conditions that have something to go by, and derives the premise. A condition
    /// such as `S <: T` picks the premise's goal, so if that fails it gets to pick again, plainly.
    #[inline(never)]
    fn derive_under_conditions(
        &mut self,
        machine: &mut Machine,
        goal: Goal,
        conditions: &mut Conditions,
        budget: i32,
    ) -> Option<i32> {
        // The type of a subject that is there already is no matter of choice.
        let subject = machine.code.calculus.program.relations[goal.relation].subject;
        let subject = subject.map(|at| machine.argument(goal.task, at));
        let is_open = subject.is_none_or(|own| own.is_unknown() || self.holds_rest(machine, own));
        let orders = |task: Task| matches!(machine.op(task), Op::Call(id) if self.target.relations[id].ordering.is_some());
        let (waiting, ready): (Conditions, Conditions) = conditions
            .iter()
            .copied()
            .partition(|&task| self.relates_unknowns(machine, task) || (!is_open && orders(task)));
        let picks = ready.iter().any(|&task| self.is_choice(machine, task));
        let tries = if !goal.is_leaf && (self.style.is_eager || (picks && budget > 1)) { 2 } else { 1 };
        let used = (1..=tries).find_map(|count| {
            let (mark, bold) = (machine.mark(), self.style.equality);
            ready.iter().for_each(|&task| machine.post(task));
            self.style.equality = if picks && count == tries { 1.0 } else { bold };
            let steps = if count == tries { i32::MAX } else { CONDITION_STEPS };
            let is_settled = self.within(steps, |own| {
                own.propagate(machine)
                    && ready.first().is_none_or(|&oldest| own.invert_functions(machine, oldest))
            });
            self.style.equality = bold;
            let steps = if count == tries {
                i32::MAX
            } else {
                LEAST_GOAL_STEPS + GOAL_STEPS_PER_NODE * budget.max(0)
            };
            let used =
                is_settled.then(|| self.within(steps, |own| own.derive(machine, goal, budget))).flatten();
            let used =
                used.filter(|_| !self.style.is_eager || self.fill(machine, &machine.arguments(goal.task), 0));
            if used.is_none() {
                self.undo(machine, mark);
            }
            used
        })?;
        *conditions = waiting;
        Some(used)
    }

    /// Mostly a name that shadows nothing. Siblings share names, which is what makes capture.
    fn binder_name(&mut self, sort: SortId) -> Id {
        let depth = self.scope_depth as usize;
        if depth > 0 && self.random.chance(self.style.shadowing) {
            return Id::name(sort, self.random.below(depth.min(BINDER_NAMES)));
        }
        self.scope_depth += 1;
        Id::name(sort, depth % BINDER_NAMES)
    }
}

/// One more than the number of the last variable that a context among the arguments has as a key.
fn names_in_contexts(machine: &Machine, arguments: &[Id]) -> u32 {
    let mut scope = Scope::default();
    arguments.iter().for_each(|&argument| scope.add_keys(machine, argument));
    let variables =
        scope.names.iter().filter(|name| machine.code.calculus.grammar.sorts[name.name_sort()].is_variable());
    variables.map(|name| name.name_index() + 1).filter(|&count| count < BINDER_NAMES).max().unwrap_or(0)
        as u32
}
