//! The yes-or-no goals that the question at hand has shown lately.
//!
//! Rules on paper ask the same thing again and again, as when each leaf wants its context well formed.
//! A goal is known by the ids of its terms, so looking one up takes no walk.

use super::run::Registers;
use super::{Register, Routine};
use crate::features::mix;
use crate::machine::Machine;
use crate::store::Id;

/// The most inputs of a goal that is remembered.
pub(super) const MOST_INPUTS: usize = 3;
/// A newer goal may take an older one's place.
const PLACES: usize = 256;

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Shown {
    /// `Store::era`, outside which its ids may stand for other terms.
    era: u64,
    procedure: u32,
    inputs: [Id; MOST_INPUTS],
}

impl<'c> Machine<'c> {
    /// Calls a routine that `is_remembered`, unless it has said yes to these inputs already.
    #[inline(never)]
    pub(super) fn call_unless_shown(
        &mut self,
        procedure: u32,
        caller: &impl Registers,
        arguments: &[Register],
    ) -> usize {
        let routine: &'c Routine = &self.code.routines[procedure as usize];
        let inputs = std::array::from_fn(|at| arguments.get(at).map_or(Id::NONE, |&own| caller.get(own)));
        let goal = Shown { era: self.store.era, procedure, inputs };
        let place = inputs.iter().fold(procedure, |hash, input| mix(hash, input.0)) as usize >> 24;
        if self.stacks.shown.get(place) == Some(&goal) {
            return self.spend().into();
        }
        let count = self.call_plain(routine, caller, arguments);
        if count > 0 {
            self.stacks.shown.resize(PLACES, Shown::default());
            self.stacks.shown[place] = goal;
        }
        count
    }
}
