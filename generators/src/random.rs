//! Random choices that are the same on every platform.

use smallvec::SmallVec;

/// Alternatives with their weights.
pub type Choices<T> = SmallVec<[(T, f32); 16]>;

/// A seeded source of choices.
#[derive(Debug, Clone)]
pub struct Random(fastrand::Rng);

impl Random {
    /// One seed gives one series of choices.
    pub fn new(seed: u64) -> Random {
        Random(fastrand::Rng::with_seed(seed))
    }

    /// Sixty-four random bits.
    pub fn bits(&mut self) -> u64 {
        self.0.u64(..)
    }

    /// From 0 to 1.
    #[inline]
    pub fn fraction(&mut self) -> f32 {
        self.0.f32()
    }

    /// True with this probability.
    #[inline]
    pub fn chance(&mut self, probability: f32) -> bool {
        self.0.f32() < probability
    }

    /// A number less than the bound, or 0 if there is none.
    #[inline]
    pub fn below(&mut self, bound: usize) -> usize {
        self.0.u32(..bound.clamp(1, u32::MAX as usize) as u32) as usize
    }

    /// One of the items, if there is any.
    #[inline]
    pub fn pick<'t, T>(&mut self, items: &'t [T]) -> Option<&'t T> {
        items.get(self.below(items.len()))
    }

    /// One of the items, or the default if there is none.
    #[inline]
    pub fn one_of<T: Copy + Default>(&mut self, items: &[T]) -> T {
        self.pick(items).copied().unwrap_or_default()
    }

    /// Removes and returns an item, with a chance in proportion to its weight.
    #[inline]
    pub fn draw<T: Copy>(&mut self, items: &mut Choices<T>) -> Option<T> {
        let last = items.len().checked_sub(1)?;
        let mut point =
            if last == 0 { 0.0 } else { self.fraction() * items.iter().map(|item| item.1).sum::<f32>() };
        let is_reached = |item: &(T, f32)| {
            point -= item.1;
            point < 0.0
        };
        let at = items.iter().position(is_reached).unwrap_or(last);
        Some(items.swap_remove(at).0)
    }
}

/// Mixes numbers into a seed, so that neighbouring ones are unrelated.
#[inline]
pub fn mix_seed(seed: u64, part: u64) -> u64 {
    let mut mixed = (seed ^ part.rotate_left(32)).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_add(part);
    mixed = (mixed ^ mixed >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    mixed ^ mixed >> 31
}

/// The seed of one named search within a run.
pub fn named_seed(seed: u64, name: &str) -> u64 {
    name.bytes().fold(seed, |seed, byte| mix_seed(seed, byte.into()))
}
