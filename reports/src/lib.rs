//! Results as text for people and for programs.
//!
//! This crate is internal to `counterlemma`, and may change in any release.

pub mod document;
pub mod formats;
pub mod table;

pub use document::Report;
