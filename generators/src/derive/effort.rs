//! How much work an instance may take, so that a goal with no derivation is soon given up.

use super::Generator;
use crate::tuning::effort::{HARD_LIMIT, REFUND};

#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Effort {
    /// Steps that are left. A goal that succeeds gives some back, so mostly failure uses them up.
    pub left: i32,
    /// The goal at hand gives up when `left` falls below this.
    floor: i32,
    /// All the steps ever taken, and the count at which this instance is given up.
    pub work: u64,
    limit: u64,
}

impl Effort {
    pub fn allow(&mut self, steps: i32, scale: u32) {
        (self.left, self.floor) = (steps, 0);
        self.limit = self.work + HARD_LIMIT * u64::from(scale) * steps as u64;
    }

    /// Takes a step, if one is left.
    #[inline]
    pub fn spend(&mut self) -> bool {
        (self.left, self.work) = (self.left - 1, self.work + 1);
        !self.is_spent()
    }

    /// Takes a step that involves no choice. It is no waste, so it counts only toward the hard limit.
    #[inline]
    pub fn go_on(&mut self) -> bool {
        self.work += 1;
        !self.is_spent()
    }

    #[inline]
    pub fn refund(&mut self) {
        self.left = self.left.saturating_add(REFUND);
    }

    /// Takes back the refunds since then, whose goals have been undone.
    pub fn waste_since(&mut self, then: Effort) {
        self.left = self.left.min(then.left.saturating_sub((self.work - then.work) as i32));
    }

    #[inline]
    pub fn is_spent(&self) -> bool {
        self.left < self.floor || self.work > self.limit
    }
}

impl Generator<'_> {
    /// Runs `work` with so many steps of its own. Only the hard limit sees what it wastes.
    pub(super) fn afresh<R>(&mut self, steps: i32, work: impl FnOnce(&mut Self) -> R) -> R {
        let outer = (self.effort.left, self.effort.floor);
        (self.effort.left, self.effort.floor) = (steps, 0);
        let result = work(self);
        (self.effort.left, self.effort.floor) = outer;
        result
    }

    /// Runs `work`, which may waste no more than so many steps.
    pub(super) fn within<R>(&mut self, steps: i32, work: impl FnOnce(&mut Self) -> R) -> R {
        let floor = self.effort.floor.max(self.effort.left.saturating_sub(steps));
        let outer = std::mem::replace(&mut self.effort.floor, floor);
        let result = work(self);
        self.effort.floor = outer;
        result
    }
}
