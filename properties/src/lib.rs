//! Runs lemmas and operations, and returns plain data about them.
//!
//! This crate is internal to `counterlemma`, and may change in any release.

pub mod blame;
pub mod campaign;
pub mod check;
pub mod clock;
pub mod conform;
pub mod describe;
pub mod diff;
mod eventful;
pub mod exhibit;
pub mod feedback;
pub mod interrupt;
pub mod json;
mod loaded;
pub mod mutate;
pub mod operation;
pub mod programs;
pub mod regressions;
mod search;
pub mod statistics;
pub mod subterm_types;
mod termination;

pub use loaded::Loaded;
pub use search::{Budget, DEFAULT_TESTS, Observer, Search, Shard, Unobserved};

/// The version of the JSON reports that this release writes.
pub const REPORT_FORMAT: u32 = 1;

/// How a command came out. The exit status follows from it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Outcome {
    AsExpected,
    Inconclusive,
    Unexpected,
}
