//! Shapes that a derivation would seldom reach, and that are put in a goal before it is derived.

use super::derive::Goal;
use super::{Choices, Generator};
use crate::catalogue::Entry;
use counterlemma_engine::{Id, Machine};

/// How often a type that no rule introduces is met by an operation that makes it.
const INTRODUCED: f32 = 0.4;

impl<'t> Generator<'t> {
    /// A function hides what its body would do, where a number shows most of what went into it.
    pub(super) fn ask_for_number(&self, machine: &mut Machine, arguments: &[Id]) {
        let Some(number) = self.target.number_type else { return };
        let sort = machine.code.calculus.grammar.constructors[number].sort;
        if let Some(&hole) =
            arguments.iter().find(|&&own| own.is_unknown() && machine.store.sort_of_unknown(own) == sort)
        {
            let number = machine.store.node(number, &[]);
            machine.bind(hole, number);
        }
    }

    pub(super) fn choose_sketch(&mut self, machine: &Machine, goal: &Goal, budget: i32) -> Option<&'t Entry> {
        let (catalogue, arguments) = (&self.target.catalogue, &goal.arguments[..]);
        let introductions = &catalogue.introductions[goal.relation];
        if !introductions.is_empty() && self.chance(INTRODUCED) {
            let wanted = self.pick_entry(introductions, |entry| {
                entry.size <= budget + 1 && entry.is_wanted(machine, arguments)
            });
            if wanted.is_some() {
                return wanted;
            }
        }
        (budget >= 3 && self.chance(self.style.sketching)).then_some(())?;
        self.pick_entry(&catalogue.sketches[goal.relation], |entry| {
            entry.size <= budget + 1 && entry.may_meet(machine, arguments)
        })
    }

    /// Meets a goal for which no rule is small enough, such as the dynamic type, by a sketch.
    pub(super) fn introduce(&mut self, machine: &mut Machine, goal: &Goal) -> Option<i32> {
        let at = machine.code.calculus.program.relations[goal.relation].subject?;
        let introductions = &self.target.catalogue.introductions[goal.relation];
        if introductions.is_empty() || goal.premise.leaf || goal.premise.delegated {
            return None;
        }
        let mut rules = Choices::new();
        self.weigh(machine, goal, 1, &mut rules);
        let entry = self.pick_entry(introductions, |entry| {
            rules.is_empty() && entry.size <= 2 && entry.is_wanted(machine, &goal.arguments)
        })?;
        self.within_steps(40, |generator| generator.sketch(machine, goal, goal.arguments[at], entry, 1))
    }

    /// One of the entries that fit.
    pub(super) fn pick_entry(
        &mut self,
        entries: &'t [Entry],
        fits: impl Fn(&Entry) -> bool,
    ) -> Option<&'t Entry> {
        let (mut chosen, mut count) = (None, 0);
        for entry in entries.iter().filter(|entry| fits(entry)) {
            count += 1;
            if self.below(count) == 0 {
                chosen = Some(entry);
            }
        }
        chosen
    }

    /// Starts the subject from a shape that some rule singles out.
    pub(super) fn sketch(
        &mut self,
        machine: &mut Machine,
        goal: &Goal,
        hole: Id,
        entry: &Entry,
        budget: i32,
    ) -> Option<i32> {
        let Entry { sketch, size, .. } = entry;
        let (mark, term) = (machine.mark(), sketch.instantiate(machine));
        machine.bind(hole, term);
        self.height += 1;
        let used = self
            .propagate(machine)
            .then(|| self.derive(machine, goal.premise, (budget - size).max(1)))
            .flatten();
        self.height -= 1;
        if used.is_none() {
            machine.undo(mark);
        }
        Some(size + used?)
    }

    pub(super) fn place(&mut self, machine: &mut Machine, goal: &Goal, hole: Id, piece: Id) -> bool {
        let constructors = &machine.code.calculus.grammar.constructors;
        if machine
            .store
            .constructor(piece)
            .is_none_or(|con| constructors[con].sort != machine.store.sort_of_unknown(hole))
        {
            return false;
        }
        let mark = machine.mark();
        machine.bind(hole, piece);
        // Checking the piece is free, but what it leaves of its allowance must not pay for more.
        let steps = self.steps_left;
        self.steps_left += 2 * machine.store.size(piece) as i32;
        let placed = self.propagate(machine) && self.derive(machine, goal.premise, 0).is_some();
        self.steps_left = self.steps_left.min(steps - 1);
        if placed {
            self.piece = self.piece.filter(|_| self.rng.bool());
        } else {
            machine.undo(mark);
        }
        placed
    }
}
