//! A small set of numbers, for working out what may start or follow a nonterminal.

use smallvec::{SmallVec, smallvec};

#[derive(Debug, Clone)]
pub(super) struct Bits(SmallVec<[u64; 4]>);

impl Bits {
    /// An empty set of the numbers below `count`.
    pub fn new(count: usize) -> Bits {
        Bits(smallvec![0; count.div_ceil(64)])
    }

    pub fn insert(&mut self, number: usize) {
        self.0[number / 64] |= 1 << (number % 64);
    }

    pub fn has(&self, number: usize) -> bool {
        self.0.get(number / 64).is_some_and(|word| word >> (number % 64) & 1 == 1)
    }

    /// Returns whether any was new.
    pub fn add(&mut self, more: &Bits) -> bool {
        let add = |grew: bool, (own, &other): (&mut u64, &u64)| {
            std::mem::replace(own, *own | other) & other != other || grew
        };
        self.0.iter_mut().zip(&more.0).fold(false, add)
    }

    pub fn numbers(&self) -> impl Iterator<Item = usize> {
        let words = self.0.iter().enumerate();
        words.flat_map(|(at, &word)| crate::program::positions(word).map(move |bit| 64 * at + bit))
    }
}
