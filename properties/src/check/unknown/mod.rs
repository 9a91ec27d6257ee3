//! The cases that the fuel of a test does not decide: why not, and whether one is a suspected
//! counterexample.

mod judge;
mod log;
mod report;
mod smallest;
mod suspect;

pub(crate) use judge::{Finding, Judge, Unknown, name_goal, refuted_row};
pub use log::Unknowns;
pub use report::*;
pub(crate) use suspect::{describe, pursue, shrink_slow_failure};

use counterlemma_engine::Fuel;

/// For a second try at a conclusion: about thirty times the fuel of a test. Each batch may spend
/// it a few times in vain, so much more would slow the search of a lemma that has suspects.
pub const MORE_FUEL: Fuel = Fuel {
    calls: 1_000_000,
    steps: 10_000,
    depth: 30_000,
    term_size: 60_000,
    integer_bits: 1 << 17,
    memory: 16 << 20,
};
