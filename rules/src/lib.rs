//! Rule files, from text to a checked [`Calculus`].
//!
//! This crate is internal to `counterlemma`, and may change in any release.

pub mod binding;
pub mod calculus;
pub mod collection;
pub mod declarative;
pub mod diagnostic;
pub mod expr;
pub mod grammar;
mod lower;
pub mod notation;
mod operations;
pub mod parse;
pub mod print;
pub mod program;
pub mod read;
pub mod sheet;
pub mod source;
pub mod string;
mod subset;
pub mod term;
mod term_serde;
mod threading;
pub mod token;
mod warnings;

pub use calculus::Calculus;
pub use diagnostic::{Diagnostic, Diagnostics};
pub use sheet::Library;
pub use term::{Term, deep};
