//! Instances of a query's premises: at random, all of them, and smaller ones.
//!
//! This crate is internal to `counterlemma`, and may change in any release.
#![warn(missing_docs)]

mod analysis;
pub mod branches;
pub mod decoys;
pub mod derive;
pub mod enumerate;
pub mod hoisting;
pub mod near_miss;
pub mod numbers;
pub mod phrases;
pub mod probes;
mod random;
pub mod recursion;
pub mod sensitive;
pub mod shrink;
pub mod sites;
pub mod source;
pub mod tactics;
pub mod tuning;
pub mod twins;

pub use analysis::Target;
pub use random::{Choices, Random, mix_seed, named_seed};

/// Whether the machine has been told to stop. A short question never asks, so a loop of them must.
pub fn is_halted(machine: &counterlemma_engine::Machine) -> bool {
    machine.halt.as_ref().is_some_and(|halt| halt())
}
