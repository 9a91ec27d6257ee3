//! Instances of a query's premises: at random, all of them, and smaller ones.
//!
//! This crate is internal to `counterlemma`, and may change in any release.

mod catalogue;
pub mod decoys;
pub mod enumerate;
mod menu;
pub mod near_miss;
pub mod numbers;
pub mod random;
pub mod recursion;
pub mod shrink;
pub mod sites;
mod sketch;
pub mod source;
mod target;

pub use target::Target;

/// Mixes numbers into a seed, so that neighbouring batches are unrelated.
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

/// Whether the machine has been told to stop. A short question never asks, so a loop of them must.
pub fn is_halted(machine: &counterlemma_engine::Machine) -> bool {
    machine.halt.as_ref().is_some_and(|halt| halt())
}

/// One of the items. Unlike `Rng::choice`, it is the same one whatever the width of `usize`.
pub fn pick<'t, T>(rng: &mut fastrand::Rng, items: &'t [T]) -> Option<&'t T> {
    items.get(rng.u32(..items.len().max(1) as u32) as usize)
}
