//! The main goals: choosing a rule for each, and another if that fails.

use super::Generator;
use crate::Choices;
use crate::analysis::{RelationProfile, Shape};
use crate::tuning::effort::{
    GOAL_STEPS_PER_NODE, LEAST_GOAL_STEPS, OVERDRAFT, RULE_STEPS_PER_NODE, RULE_TRIES,
};
use crate::tuning::rules::*;
use counterlemma_engine::logic::Task;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::program::{ClauseId, Mask, RelationId, has};

/// A call that builds the bulk.
#[derive(Clone, Copy)]
pub(super) struct Goal {
    pub relation: RelationId,
    pub task: Task,
    /// A rule that may not meet it, since subsumption twice in a row adds nothing.
    pub barred: Option<ClauseId>,
    /// Whether only a leaf may meet it.
    pub is_leaf: bool,
}

impl<'t> Generator<'t> {
    /// Derives a goal within a budget, and returns how much of that it used.
    pub(super) fn derive(&mut self, machine: &mut Machine, goal: Goal, budget: i32) -> Option<i32> {
        (self.effort.spend() && budget >= -OVERDRAFT).then_some(())?;
        let arguments = machine.arguments(goal.task);
        let sides = self.target.relations[goal.relation].ordering.map(|sides| sides.map(|at| arguments[at]));
        let used = match sides {
            // An ordering with one open side can be met by the other side, and so need never fail.
            Some([a, b]) if a.is_unknown() != b.is_unknown() => {
                let by_rules = |own: &mut Self| own.derive_by_rules(machine, goal, &arguments, budget);
                let is_equal = budget <= 1 && self.random.chance(self.style.equality);
                let strict = if is_equal {
                    None
                } else {
                    self.within(LEAST_GOAL_STEPS + GOAL_STEPS_PER_NODE * budget.max(0), by_rules)
                };
                strict.or_else(|| self.attempt(machine, |_, machine| machine.unify(a, b)).then_some(1))
            }
            _ => self.derive_by_rules(machine, goal, &arguments, budget),
        };
        used.inspect(|_| self.effort.refund())
    }

    fn derive_by_rules(
        &mut self,
        machine: &mut Machine,
        goal: Goal,
        arguments: &[Id],
        budget: i32,
    ) -> Option<i32> {
        let subject = machine.code.calculus.program.relations[goal.relation].subject.map(|at| arguments[at]);
        if let Some(chain) = self.target.relations[goal.relation].chain.as_ref().filter(|_| !goal.is_leaf) {
            return self.derive_chain(machine, goal, chain, budget);
        }
        if let Some(subject) = subject.filter(|term| !term.is_unknown()) {
            return self.derive_given(machine, goal, arguments, subject, budget);
        }
        if let Some(rest) = self.straight_line.rest.filter(|own| Some(own.hole) == subject) {
            return (!goal.is_leaf).then(|| self.derive_rest(machine, goal, rest))?;
        }
        if let Some(used) = subject
            .filter(|_| !goal.is_leaf)
            .and_then(|hole| self.plant(machine, goal, arguments, hole, budget))
        {
            return Some(used);
        }
        if let Some(used) = self.derive_at_chosen_type(machine, goal, arguments, budget) {
            return Some(used);
        }
        let large = (budget > 1).then(|| self.choose_rule(machine, goal, arguments, budget, true)).flatten();
        large.or_else(|| {
            self.within(LEAST_GOAL_STEPS, |own| {
                own.choose_rule(machine, goal, arguments, budget.min(1), true)
            })
        })
    }

    /// Left open, types mostly end as constants, of which an ordering says little. So some instances
    /// give their goals compound types early, and the same few everywhere.
    fn derive_at_chosen_type(
        &mut self,
        machine: &mut Machine,
        goal: Goal,
        arguments: &[Id],
        budget: i32,
    ) -> Option<i32> {
        (self.style.early_types > 0.0 && !goal.is_leaf && self.random.chance(self.style.early_types))
            .then_some(())?;
        let (target, store) = (self.target, &machine.store);
        let is_type = |hole: Id| {
            let profile = target.sort_profiles[store.sort_of_unknown(hole)];
            profile.is_infinite
                && !profile.is_bulk
                && machine.code.calculus.grammar.sorts[store.sort_of_unknown(hole)].is_syntax()
        };
        let mut indices =
            (0..arguments.len()).filter(|&at| !has(target.relations[goal.relation].passive, at));
        let hole = indices.find_map(|at| store.find_unknown(arguments[at], is_type))?;
        let chosen = self.compound_type(machine, machine.store.sort_of_unknown(hole));
        let mark = machine.mark();
        machine.bind(hole, chosen);
        let derive = |own: &mut Self| {
            own.propagate(machine)
                .then(|| own.choose_rule(machine, goal, &machine.arguments(goal.task), budget, true))?
        };
        let used = self.within(LEAST_GOAL_STEPS + GOAL_STEPS_PER_NODE * budget.max(0) / 2, derive);
        if used.is_none() {
            self.undo(machine, mark);
            self.style.early_types /= 2.0;
        }
        used
    }

    /// A goal whose subject is there already, if perhaps with holes.
    fn derive_given(
        &mut self,
        machine: &mut Machine,
        goal: Goal,
        arguments: &[Id],
        subject: Id,
        budget: i32,
    ) -> Option<i32> {
        if let Some(held) = self.run_forwards(machine, goal.relation, arguments) {
            return held.then_some(0);
        }
        // Random choices often miss the derivation of a given term by rules that guess. The
        // forward check will not, so here that term only gives advice.
        if self.style.has_given
            && machine.store.is_ground(subject)
            && machine.code.calculus.program.searches(goal.relation)
        {
            let steps = LEAST_GOAL_STEPS + machine.store.size(subject).min(1 << 20) as i32;
            let used = self.within(steps, |own| own.choose_rule(machine, goal, arguments, budget, false));
            self.has_skipped |= used.is_none();
            return used.or(Some(0));
        }
        self.choose_rule(machine, goal, arguments, budget, false)
    }

    /// Puts the piece or a shape in the place of an open subject, now and then, and derives that.
    fn plant(
        &mut self,
        machine: &mut Machine,
        goal: Goal,
        arguments: &[Id],
        hole: Id,
        budget: i32,
    ) -> Option<i32> {
        let (constructors, mark) = (&machine.code.calculus.grammar.constructors, machine.mark());
        let fits = |&piece: &Id| {
            machine
                .store
                .constructor(piece)
                .is_some_and(|con| constructors[con].sort == machine.store.sort_of_unknown(hole))
        };
        let piece = self.style.piece.filter(fits).filter(|_| {
            (self.style.repeats_piece && budget <= 1 && self.random.chance(REPEATED_PIECE))
                || self.random.chance(PIECE_SHARES[usize::from(budget > 2)])
        });
        let (term, size) = match piece {
            Some(piece) => (piece, 1),
            None => self
                .choose_shape(machine, goal, arguments, budget)
                .map(|shape| (shape.sketch.instantiate(machine), shape.size))?,
        };
        machine.bind(hole, term);
        // A piece that does not fit must fail here, and not be let pass.
        let has_given = std::mem::take(&mut self.style.has_given);
        let is_possible = self.propagate(machine);
        let steps = if piece.is_some() { LEAST_GOAL_STEPS } else { i32::MAX };
        let derive =
            |own: &mut Self| deep(|| own.derive(machine, goal, (budget - size).max(budget.min(1) - 1)));
        let used = is_possible.then(|| self.within(steps, derive)).flatten();
        self.style.has_given = has_given;
        match used {
            None => self.undo(machine, mark),
            Some(_) if piece.is_some() && !self.style.repeats_piece && !self.random.chance(PIECE_AGAIN) => {
                self.style.piece = None
            }
            Some(_) => {}
        }
        Some(size + used?)
    }

    fn choose_shape(
        &mut self,
        machine: &Machine,
        goal: Goal,
        arguments: &[Id],
        budget: i32,
    ) -> Option<&'t Shape> {
        let RelationProfile { ref shapes, ref unfolded, introduces, .. } =
            self.target.relations[goal.relation];
        (!shapes.is_empty()).then_some(())?;
        // A redex under a binder may never run, and one at the root does.
        let factor = if std::mem::take(&mut self.style.is_at_root) { ROOT_AIMING } else { 1.0 };
        let is_aiming = budget >= LEAST_AIMED_BUDGET && self.random.chance(self.style.aiming * factor);
        let may_introduce = || introduces && shapes.iter().any(|shape| shape.is_wanted(arguments));
        (is_aiming || (may_introduce() && self.random.chance(INTRODUCED_SHARE))).then_some(())?;
        let weigh = |shape: &'t Shape| {
            let is_aimed = self.style.aim.is_some_and(|rule| shape.rules.contains(&rule));
            (((is_aiming && !shape.is_part) || shape.is_wanted(arguments))
                && shape.size <= budget.max(1) + 1
                && shape.may_meet(machine, arguments))
            .then_some((shape, if is_aimed { AIMED_WEIGHT } else { 1.0 }))
        };
        let mut choices = Choices::new();
        let is_needed =
            |shape: &&Shape| self.style.is_aim_rare && self.style.aim == shape.rules.first().copied();
        shapes
            .iter()
            .chain(unfolded.iter().filter(is_needed))
            .filter_map(weigh)
            .for_each(|choice| choices.push(choice));
        self.random.draw(&mut choices)
    }

    /// `is_open` says that the subject is unknown, so that a rule adds to the instance.
    pub(super) fn choose_rule(
        &mut self,
        machine: &mut Machine,
        goal: Goal,
        arguments: &[Id],
        budget: i32,
        is_open: bool,
    ) -> Option<i32> {
        let mut choices = Choices::new();
        if is_open {
            self.weigh_rules(machine, goal, arguments, budget, &mut choices);
        } else {
            for &clause in machine.indexed_clauses(goal.relation, arguments) {
                if Some(clause) != goal.barred
                    && self.bias[clause] > 0.0
                    && machine.may_enter(clause, arguments)
                {
                    let profile = &self.target.clauses[clause];
                    let may_not_end = profile.recursive_calls > 1 && profile.keeps_subject && budget < 3;
                    choices.push((clause, if may_not_end { ENDLESS_WEIGHT } else { 1.0 }));
                }
            }
        }
        for _ in 0..RULE_TRIES {
            let (clause, mark) = (self.random.draw(&mut choices)?, machine.mark());
            let profile = &self.target.clauses[clause];
            let own = if is_open {
                profile.own_size
            } else {
                i32::from(profile.keeps_subject && profile.recursive_calls > 1)
            };
            let before = self.effort;
            let steps =
                if is_open { LEAST_GOAL_STEPS + RULE_STEPS_PER_NODE * budget.max(0) } else { i32::MAX };
            let mut apply =
                || self.within(steps, |this| this.apply(machine, clause, arguments, budget - own, None));
            let used = if profile.grows { deep(apply) } else { apply() };
            if let Some(used) = used.filter(|_| profile.grows || !is_open || self.choose_leaf(machine, goal))
            {
                return Some(own + used);
            }
            self.undo(machine, mark);
            self.effort.waste_since(before);
            if self.effort.is_spent() {
                break;
            }
        }
        None
    }

    #[inline(never)]
    fn weigh_rules(
        &self,
        machine: &Machine,
        goal: Goal,
        arguments: &[Id],
        budget: i32,
        choices: &mut Choices<ClauseId>,
    ) {
        let known =
            arguments.iter().rev().fold(0, |mask, argument| mask << 1 | Mask::from(!argument.is_unknown()));
        let (tastes, barred) = (&self.style.weights[..], goal.barred.unwrap_or(ClauseId::MAX));
        for own in self.target.candidates(&machine.code.calculus.program, goal.relation, budget).iter() {
            if own.clause == barred || (goal.is_leaf && !own.reads_context) {
                continue;
            }
            let is_specific = own.constrains & known != 0;
            let weight = own.fits[usize::from(is_specific)].weight(tastes[own.clause]);
            let applies = match own.lookup {
                _ if weight <= 0.0 => false,
                Some(lookup) => self.may_find(machine, arguments, lookup),
                None => !is_specific || machine.may_enter(own.clause, arguments),
            };
            if applies {
                choices.push((own.clause, weight));
            }
        }
    }
}
