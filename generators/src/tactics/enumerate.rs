//! Goes on through the sizes, for small and odd counterexamples.

use super::{Proposal, Supplies, Tactic};
use crate::enumerate::{Ending, Enumeration};
use crate::numbers;
use crate::tuning::tactics::{ENUMERATED_AT_ONCE, ENUMERATION_EFFORT, LARGEST_ENUMERATED, LARGEST_TEST};
use counterlemma_engine::store::Packed;
use counterlemma_engine::{Id, Machine};
use std::collections::VecDeque;
use std::ops::ControlFlow;

#[derive(Default)]
pub(super) struct Enumerate {
    size: u32,
    /// Where in this size the enumeration goes on.
    position: Vec<u32>,
    is_size_done: bool,
    numbers: Option<Vec<i64>>,
    ready: VecDeque<Packed>,
    accepted: u64,
    exhausted: Option<(u32, u64)>,
}

impl Tactic for Enumerate {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let numbers = self.numbers.get_or_insert_with(|| numbers::enumerated(&machine.code.calculus.program));
        if self.ready.is_empty() && std::mem::take(&mut self.is_size_done) {
            (self.exhausted, self.size) = (Some((self.size, self.accepted)), self.size + 1);
        }
        if self.size > LARGEST_ENUMERATED {
            return Proposal::Done;
        }
        if self.ready.is_empty() {
            let mut keep = |machine: &mut Machine, roots: &[Id]| {
                let mut packed = Packed::default();
                machine.store.pack(roots, usize::MAX, &mut packed);
                self.ready.push_back(packed);
                if self.ready.len() < ENUMERATED_AT_ONCE {
                    ControlFlow::Continue(())
                } else {
                    ControlFlow::Break(())
                }
            };
            let plan = Enumeration {
                effort: ENUMERATION_EFFORT,
                numbers: Some(numbers),
                ..Enumeration::of_size(self.size)
            };
            let ending = plan.resume(machine, supplies.generator.target, &mut self.position, &mut keep);
            self.is_size_done = matches!(ending, Ending::Complete { .. });
        }
        const { assert!(LARGEST_ENUMERATED <= LARGEST_TEST) };
        self.ready.pop_front().map(|packed| machine.store.unpack(&packed)).into()
    }

    fn accept(&mut self) {
        self.accepted += 1;
    }

    fn exhausted(&self) -> Option<(u32, u64)> {
        self.exhausted
    }
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};

    #[test]
    fn it_goes_on_where_it_stopped_and_repeats_nothing() {
        let mut terms = proposals(TacticId::Enumerate, None, 400);
        assert_eq!(terms[..4], ["true", "false", "ref true", "ref false"]);
        assert_eq!(
            terms
                .iter()
                .filter(|term| term.len() < 40 && term.starts_with("if ") && term.split(' ').count() == 6)
                .count(),
            8
        );
        let count = terms.len();
        terms.sort();
        terms.dedup();
        assert!(count > 100 && terms.len() == count);
    }
}
