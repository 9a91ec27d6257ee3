//! Terms in arenas, and rules compiled and run.
//!
//! A [`Machine`] runs a judgment in one of two ways. Where the inputs fix every premise it
//! matches and computes (`forward`). Where a rule must guess it unifies and searches (`logic`).
//! [`reference`] is a plain interpreter that tests hold the first to.
//!
//! This crate is internal to `counterlemma`, and may change in any release.

mod builtins;
mod code;
mod escapes;
pub mod explain;
pub mod features;
mod forward;
pub mod logic;
mod machine;
mod primitives;
mod recursion;
pub mod reference;
mod rewriting;
pub mod store;
mod tabling;

pub use code::Code;
pub use machine::{Answers, Exhausted, Fuel, Halt, Machine, Truth};
pub use store::{Id, Store};
