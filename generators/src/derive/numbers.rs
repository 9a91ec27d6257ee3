//! Numbers for holes: within the comparisons that wait for them, and often near one another.

use super::Generator;
use crate::tuning::chains::ABSENCE_WEIGHT;
use crate::tuning::numbers::*;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;
use counterlemma_rules::grammar::{SortId, SortKind};
use counterlemma_rules::program::Op;
use num_bigint::BigInt;
use smallvec::SmallVec;

/// The widths at which implementations overflow or lose precision.
const BOUNDARY_BITS: [u32; 9] = [7, 8, 15, 30, 31, 32, 53, 62, 63];

impl Generator<'_> {
    /// Fills the holes that must be less first, so that a chain such as the keys of a search tree
    /// gets its values in order. `depth` is how many greater holes wait for this one.
    pub(super) fn fill_number(&mut self, machine: &mut Machine, hole: Id, depth: u32) -> bool {
        let sort = machine.store.sort_of_unknown(hole);
        let compared = |task| match machine.op(task) {
            op @ (Op::Less | Op::AtMost) => {
                Some(([0, 1].map(|at| machine.argument(task, at)), i64::from(op == Op::Less)))
            }
            _ => None,
        };
        let comparisons: SmallVec<[([Id; 2], i64); 8]> =
            machine.waiting_for(hole).filter_map(compared).collect();
        for &([lesser, _], _) in &comparisons {
            let is_open =
                lesser != hole && machine.store.follow(lesser).is_unknown() && depth < LONGEST_CHAIN;
            if is_open
                && !(self.effort.spend()
                    && deep(|| self.fill_number(machine, machine.store.follow(lesser), depth + 1)))
            {
                return false;
            }
        }
        let hole = machine.store.follow(hole);
        let value = |term: Id| machine.store.follow(term).small_number().map(i64::from);
        let is_natural = matches!(machine.code.calculus.grammar.sorts[sort].kind, SortKind::Natural);
        let low = comparisons
            .iter()
            .filter_map(|(pair, gap)| Some(value(pair[0])? + gap))
            .chain(is_natural.then_some(0))
            .max();
        let high = comparisons.iter().filter_map(|(pair, gap)| Some(value(pair[1])? - gap)).min();
        let bound = |(pair, gap): &([Id; 2], i64)| {
            Some(
                machine
                    .store
                    .as_number(machine.store.follow(pair[1]))
                    .filter(|_| machine.store.follow(pair[0]) == hole)?
                    - gap,
            )
        };
        let greatest = comparisons.iter().filter_map(bound).min().filter(|own| own.bits() > NARROW_BITS);
        !hole.is_unknown()
            || (0..TRIES).any(|earlier| {
                let gap = self.random.below(GAPS) as i64;
                let gap =
                    gap.max((self.target.has_chains && !self.random.chance(3.0 * ABSENCE_WEIGHT)).into());
                let number = match (low, high) {
                    _ if earlier + 1 < TRIES && greatest.is_some() => {
                        self.wide_number(machine, sort, greatest.as_ref().unwrap_or(&BigInt::ZERO))
                    }
                    _ if comparisons.is_empty() => self.any_number(machine, sort),
                    (Some(low), Some(high)) => {
                        machine.store.number(low + self.random.below((high - low + 1).max(1) as usize) as i64)
                    }
                    (None, Some(high)) => machine.store.number(high - gap),
                    (low, None) => machine.store.number(low.unwrap_or(0) + gap),
                };
                self.drawn.extend(number.small_number().map(|_| (sort, number)));
                self.attempt(machine, |_, machine| machine.unify(hole, number))
            })
    }

    /// For a range as wide as a machine integer's. In some instances most lie at its edges.
    fn wide_number(&mut self, machine: &mut Machine, sort: SortId, greatest: &BigInt) -> Id {
        let [share, extreme_share] = self.edge_shares.unwrap_or([self.style.one_of(&EDGE_SHARES); 2]);
        if !self.random.chance(share) {
            return self.any_number(machine, sort);
        }
        let (end, is_extreme): (BigInt, bool) = (greatest + 1, self.random.chance(extreme_share));
        let number = match self.random.below(if is_extreme { 3 } else { 9 }) {
            0 => end - 1,
            1 => end / 2 - self.random.one_of(&[0, 0, 1]),
            2 => BigInt::from(self.random.one_of(&[0, 1, 1, greatest.bits()])),
            3 => end - 1 - self.random.below(NEAR_EDGE),
            4 => {
                (BigInt::from(1) << (self.random.one_of(&POWERS) % greatest.bits()))
                    + self.random.one_of(&[-1, 0, 1])
            }
            5 => {
                (BigInt::from(1) << (self.random.one_of(&POWERS) % greatest.bits()))
                    - self.random.below(NEAR_EDGE)
            }
            _ => BigInt::from(self.random.bits()) % end,
        };
        machine.store.big_number(number.max(BigInt::ZERO))
    }

    /// Mostly small, and often one that the instance has already, so that equality tests can hold.
    pub(super) fn any_number(&mut self, machine: &mut Machine, sort: SortId) -> Id {
        let is_signed = matches!(machine.code.calculus.grammar.sorts[sort].kind, SortKind::Integer);
        let (program, is_allowed) = (&machine.code.calculus.program, |value: &i64| is_signed || *value >= 0);
        let reuse = REUSE_PER_NUMBER * self.drawn.iter().filter(|own| own.0 == sort).count() as f32;
        let earlier = self
            .random
            .chance(reuse.min(MOST_REUSE))
            .then(|| self.drawn_before(sort)?.small_number())
            .flatten();
        let near = earlier.map(|value| i64::from(value) + self.random.one_of(&OFFSETS));
        let mentioned = self.mentioned.get_or_insert_with(|| crate::numbers::mentioned(program));
        let mentioned = self.random.pick(mentioned).copied().filter(|_| self.random.chance(MENTIONED_SHARE));
        if let Some(value) = near.or(mentioned).filter(is_allowed) {
            return machine.store.number(value);
        }
        let sign = if is_signed && self.random.chance(NEGATIVE_SHARE) { -1 } else { 1 };
        if self.style.has_large_numbers && self.random.chance(0.5) {
            let edge =
                (BigInt::from(1) << self.random.one_of(&BOUNDARY_BITS)) + self.random.one_of(&[-1, 0, 1]);
            return machine.store.big_number(edge * sign);
        }
        let bound =
            if self.random.chance(OWN_BOUND) { self.random.one_of(&BOUNDS) } else { self.style.number_bound };
        machine.store.number(self.random.below(bound) as i64 * sign)
    }
}
