//! Sums and comparisons of numbers that are unknown, such as costs: `n1 + n2 <= n`.
//!
//! Each unknown has a range, which the conditions narrow. An empty range is a certain no.

use super::sets::Solution;
use super::{SOFT, Task};
use crate::machine::Machine;
use crate::store::Id;
use counterlemma_rules::expr::Arithmetic;
use counterlemma_rules::program::Op;
use num_traits::ToPrimitive;

/// Beyond this a bound counts as none. Sums of bounds then cannot overflow.
const ENDLESS: i128 = 1 << 100;
/// `n < n` would narrow for ever.
const MOST_ROUNDS: usize = 64;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Range {
    least: i128,
    most: i128,
}

/// The numbers are places among the ranges.
#[derive(Debug, Clone, Copy)]
enum Condition {
    /// The first and this gap are at most the second.
    AtMost([usize; 2], i128),
    /// The third is the sum of the first two.
    Sum([usize; 3]),
}

impl Range {
    const ANY: Range = Range { least: -ENDLESS, most: ENDLESS };

    fn just(value: i128) -> Range {
        Range { least: value, most: value }
    }

    fn negated(self) -> Range {
        Range { least: -self.most, most: -self.least }
    }

    fn plus(self, other: Range) -> Range {
        let least = |a: Range, b: Range| {
            if a.least == -ENDLESS || b.least == -ENDLESS {
                -ENDLESS
            } else {
                // To lower a lower bound loses no solution.
                (a.least + b.least).clamp(-ENDLESS, ENDLESS - 1)
            }
        };
        Range { least: least(self, other), most: -least(self.negated(), other.negated()) }
    }
}

/// Returns false if a range is left empty.
fn narrow(conditions: &[Condition], ranges: &mut [Range]) -> bool {
    for _ in 0..MOST_ROUNDS {
        let before = ranges.to_vec();
        // Going both ways carries a bound along a whole chain at once.
        for &condition in conditions.iter().chain(conditions.iter().rev()) {
            let limits: &[(usize, Range)] = match condition {
                Condition::AtMost([a, b], gap) => {
                    let gap = Range { least: gap, ..Range::ANY };
                    &[(b, ranges[a].plus(gap)), (a, ranges[b].plus(gap.negated()))]
                }
                Condition::Sum([a, b, c]) => &[
                    (c, ranges[a].plus(ranges[b])),
                    (a, ranges[c].plus(ranges[b].negated())),
                    (b, ranges[c].plus(ranges[a].negated())),
                ],
            };
            for &(at, limit) in limits {
                let range = &mut ranges[at];
                *range = Range { least: range.least.max(limit.least), most: range.most.min(limit.most) };
                if range.least > range.most {
                    return false;
                }
            }
        }
        if *ranges == before {
            break;
        }
    }
    true
}

impl Machine<'_> {
    /// Solves the waiting sums and comparisons. It passes over other conditions, so a solution may
    /// yet fail, but `Impossible` is certain.
    pub(super) fn solve_ranges(&mut self) -> Solution {
        let mut terms = Vec::new();
        let conditions = Vec::from_iter(self.waiting().filter_map(|task| self.linear(task, &mut terms)));
        let known = |term: Id| {
            self.store.as_number(term)?.to_i128().filter(|own| own.unsigned_abs() < ENDLESS as u128)
        };
        let range = |&term: &Id| match known(term) {
            Some(value) => Range::just(value),
            None if self.is_natural_unknown(term) => Range { least: 0, ..Range::ANY },
            None => Range::ANY,
        };
        let mut ranges: Vec<Range> = terms.iter().map(range).collect();
        self.charge((conditions.len() * terms.len()) as u64 / 16);
        if !narrow(&conditions, &mut ranges) {
            return Solution::Impossible;
        }
        let mut values = Vec::new();
        for (at, &unknown) in terms.iter().enumerate().filter(|(_, term)| term.is_unknown()) {
            let Range { least, most } = ranges[at];
            let value = if least == -ENDLESS { most.min(0) } else { least };
            ranges[at] = Range::just(value);
            if least != most && !narrow(&conditions, &mut ranges) {
                return Solution::Unknown;
            }
            values.push((unknown, self.store.big_number(value.into())));
        }
        if values.is_empty() { Solution::Unknown } else { Solution::Found(values) }
    }

    /// Adds the task's operands to `terms`.
    fn linear(&self, task: Task, terms: &mut Vec<Id>) -> Option<Condition> {
        (is_linear(self.op(task)) && !self.is(task, SOFT)).then_some(())?;
        let mut place = |at: usize| {
            let term = self.argument(task, at);
            terms.iter().position(|&known| known == term).unwrap_or_else(|| {
                terms.push(term);
                terms.len() - 1
            })
        };
        Some(match self.op(task) {
            Op::Arithmetic(Arithmetic::Add) => Condition::Sum([0, 1, 2].map(place)),
            Op::Arithmetic(_) => Condition::Sum([2, 1, 0].map(place)),
            op => Condition::AtMost([place(0), place(1)], (op == Op::Less).into()),
        })
    }
}

pub(super) fn is_linear(op: Op) -> bool {
    matches!(op, Op::Less | Op::AtMost | Op::Arithmetic(Arithmetic::Add | Arithmetic::Subtract))
}
