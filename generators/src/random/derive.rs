//! The main goals: choosing a rule for each, and another if that fails.

use super::{Choices, Generator};
use crate::target::Progress;
use counterlemma_engine::logic::Task;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::program::{ClauseId, Mask, RelationId};
use smallvec::SmallVec;

/// How far a goal may overdraw its budget to finish at all, as when its type needs a lambda.
const OVERDRAFT: i32 = -20;
/// For how many instances a goal with no derivation is remembered.
const WARINESS: u32 = 8;

/// A call that builds the bulk.
#[derive(Clone, Copy)]
pub(super) struct Premise {
    pub relation: RelationId,
    pub task: Task,
    /// Subsumption twice in a row adds nothing.
    pub subsumed: bool,
    /// Whether another judgment handed this goal on unchanged.
    pub delegated: bool,
    pub leaf: bool,
    /// Whether it takes a share of the budget: it can grow, and is the first about its subject.
    pub shares: bool,
}

/// A premise, with its arguments as they now stand.
pub(super) struct Goal {
    pub premise: Premise,
    pub relation: RelationId,
    pub arguments: Ids,
}

impl Goal {
    #[inline]
    pub fn new(machine: &Machine, premise: Premise) -> Goal {
        Goal { premise, relation: premise.relation, arguments: machine.arguments(premise.task) }
    }

    fn barred(&self, machine: &Machine) -> Option<ClauseId> {
        let subsumption = &machine.code.calculus.program.relations[self.relation].subsumption;
        subsumption.as_ref().filter(|_| self.premise.subsumed).map(|subsumption| subsumption.clause)
    }
}

impl Generator<'_> {
    /// Derives a goal within a budget, and returns the size that it used. A goal with no
    /// derivation fails soon on a small budget but not on a large one, so for a while after
    /// that has happened each goal is tried small first.
    pub(super) fn derive(&mut self, machine: &mut Machine, premise: Premise, budget: i32) -> Option<i32> {
        self.steps_left -= 1;
        if self.is_spent() || budget < OVERDRAFT {
            return None;
        }
        let goal = &Goal::new(machine, premise);
        match self.reflexive_in(machine, goal.relation).map(|(a, b)| (goal.arguments[a], goal.arguments[b])) {
            Some((a, b)) if a.is_unknown() != b.is_unknown() => {
                self.derive_ordering(machine, goal, [a, b], budget)
            }
            _ => self.derive_by_rules(machine, goal, budget),
        }
    }

    /// An ordering with one open side can always be met by the other side, and so need never fail.
    fn derive_ordering(
        &mut self,
        machine: &mut Machine,
        goal: &Goal,
        [a, b]: [Id; 2],
        budget: i32,
    ) -> Option<i32> {
        let is_plain = budget <= 1 && self.chance(0.5);
        let derive = |generator: &mut Self| generator.derive_by_rules(machine, goal, budget);
        let strict = if is_plain { None } else { self.within_steps(20 + 8 * budget.max(0), derive) };
        strict.or_else(|| self.attempt(machine, |_, machine| machine.unify(a, b)).then_some(1))
    }

    fn derive_by_rules(&mut self, machine: &mut Machine, goal: &Goal, budget: i32) -> Option<i32> {
        let subject = machine.code.calculus.program.relations[goal.relation].subject;
        if subject.is_some_and(|at| !goal.arguments[at].is_unknown()) {
            return match self.run_forwards(machine, goal.relation, &goal.arguments) {
                Some(held) => held.then_some(0),
                None => self.choose_clause(machine, goal, budget, false),
            };
        }
        if let Some((at, piece)) = subject.zip(self.piece)
            && self.chance(if budget <= 2 { 0.4 } else { 0.05 })
            && self.place(machine, goal, goal.arguments[at], piece)
        {
            return Some(1);
        }
        let is_themed = self.style.theming > 0.0 && !goal.premise.leaf && self.chance(self.style.theming);
        is_themed
            .then(|| self.derive_themed(machine, goal, budget))
            .flatten()
            .or_else(|| self.derive_open(machine, goal, budget))
    }

    pub(super) fn derive_open(&mut self, machine: &mut Machine, goal: &Goal, budget: i32) -> Option<i32> {
        let subject = machine.code.calculus.program.relations[goal.relation].subject;
        if budget <= 1 {
            return self.derive_least(machine, goal, budget).or_else(|| self.introduce(machine, goal));
        }
        if let Some(at) = subject
            && let Some(entry) = self.choose_sketch(machine, goal, budget)
            && let Some(used) = self.sketch(machine, goal, goal.arguments[at], entry, budget)
        {
            return Some(used);
        }
        if self.wariness > 0 && self.height > 0 {
            let (mark, steps, spare) =
                (machine.mark(), self.steps_left, std::mem::take(&mut self.spare_bodies));
            let possible = self.derive_least(machine, goal, 1).is_some();
            machine.undo(mark);
            self.spare_bodies = spare;
            if !possible {
                self.wariness = WARINESS;
                return None;
            }
            self.steps_left = steps;
        }
        let steps = self.steps_left;
        self.choose_clause(machine, goal, budget, true).or_else(|| {
            if steps - self.steps_left > 30 {
                self.wariness = WARINESS;
            }
            self.derive_least(machine, goal, 1)
        })
    }

    fn derive_least(&mut self, machine: &mut Machine, goal: &Goal, budget: i32) -> Option<i32> {
        self.within_steps(40, |generator| generator.choose_clause(machine, goal, budget, true))
    }

    fn choose_clause(
        &mut self,
        machine: &mut Machine,
        goal: &Goal,
        budget: i32,
        is_open: bool,
    ) -> Option<i32> {
        let mut candidates = SmallVec::new();
        self.draw_openness();
        if is_open {
            self.weigh(machine, goal, budget, &mut candidates);
        } else {
            self.weigh_for_subject(machine, goal, budget, &mut candidates);
        }
        for _ in 0..if is_open && budget > 1 { 4 } else { 6 } {
            let clause = self.draw(&mut candidates)?;
            let (mark, profile) = (machine.mark(), &self.target.clauses[clause]);
            let used = self.try_clause(machine, goal, clause, budget, is_open);
            // Ending at once is as wasteful as a leaf.
            if profile.progress == Progress::MayEnd && is_open && budget > 4 && used == Some(profile.own_size)
            {
                machine.undo(mark);
                candidates.push((clause, 1.0));
                continue;
            }
            if self.height == 0 && is_open && used.is_some() && self.opening.is_none() && budget > 1 {
                self.opening = Some(clause);
            }
            if used.is_some() || self.is_spent() {
                return used;
            }
        }
        None
    }

    #[inline]
    fn try_clause(
        &mut self,
        machine: &mut Machine,
        goal: &Goal,
        clause: ClauseId,
        budget: i32,
        is_open: bool,
    ) -> Option<i32> {
        let (mark, constants) = (machine.mark(), &self.target.catalogue.constants[clause]);
        if is_open && !constants.is_empty() {
            let subject = machine.code.calculus.program.relations[goal.relation].subject?;
            let constant = self
                .pick_entry(constants, |entry| entry.may_meet(machine, &goal.arguments))?
                .sketch
                .instantiate(machine);
            machine.bind(goal.arguments[subject], constant);
        }
        let profile = &self.target.clauses[clause];
        let own = if is_open { profile.own_size } else { i32::from(profile.keeps_subject) };
        self.height += 1;
        let is_deep = self.height.is_multiple_of(16);
        let mut apply = || self.apply(machine, clause, &goal.arguments, budget - own, None);
        let used = if is_deep { deep(apply) } else { apply() };
        self.height -= 1;
        if used.is_none() {
            machine.undo(mark);
        }
        Some(own + used?)
    }

    /// The clauses that may apply to a subject that is there already, each with its weight.
    fn weigh_for_subject(
        &self,
        machine: &Machine,
        goal: &Goal,
        budget: i32,
        candidates: &mut Choices<ClauseId>,
    ) {
        let barred = goal.barred(machine);
        for &clause in machine.indexed_clauses(goal.relation, &goal.arguments) {
            if Some(clause) != barred && machine.may_enter(clause, &goal.arguments) {
                let is_beyond_budget = self.target.clauses[clause].keeps_subject && budget < 3;
                candidates.push((clause, if is_beyond_budget { 0.03 } else { 1.0 }));
            }
        }
    }

    /// The clauses that may build a subject, each with its weight.
    pub(super) fn weigh(
        &self,
        machine: &Machine,
        goal: &Goal,
        budget: i32,
        candidates: &mut Choices<ClauseId>,
    ) {
        let (target, arguments, barred) = (self.target, &goal.arguments[..], goal.barred(machine));
        let known =
            arguments.iter().rev().fold(0, |mask, argument| mask << 1 | Mask::from(!argument.is_unknown()));
        let menu = &target.menus[goal.relation];
        for choice in menu.for_budget(budget).iter().filter(|choice| self.emphasis[choice.clause] > 0.0) {
            let (clause, profile) = (choice.clause, &target.clauses[choice.clause]);
            let is_specific = profile.constrains & known != 0;
            // An `error` would meet nearly every small goal and cut the program short, so most have none.
            let is_barred = Some(clause) == barred
                || (profile.escapes && self.swarm_weight(clause) <= 1.0)
                || (profile.grows
                    && (goal.premise.leaf
                        || (goal.premise.delegated && profile.progress == Progress::Delegates)));
            let fits = || match (profile.lookup, profile.shape) {
                (Some(lookup), _) => self.may_find(machine, arguments, lookup),
                _ if !is_specific => true,
                (_, Some((at, constructor))) => machine.store.constructor(arguments[at]) == Some(constructor),
                _ => machine.may_enter(clause, arguments),
            };
            if !is_barred && fits() {
                let variety = if choice.varies { self.weights[clause] } else { 1.0 };
                let record = if self.height == 0 { self.openings[clause].rate() } else { 1.0 };
                candidates.push((clause, choice.weights[usize::from(is_specific)] * variety * record));
            }
        }
    }
}
