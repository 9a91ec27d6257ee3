//! Tests the lemmas of a calculus from its rules, and finds the smallest counterexample.
//!
//! ```
//! use counterlemma::{Calculus, CheckOptions};
//!
//! let stlc = Calculus::load("stlc")?;
//! assert_eq!(stlc.run("type", r"\x:Bool. x")?, ["Bool -> Bool"]);
//!
//! let report = stlc.check(&CheckOptions::new().tests(500))?;
//! assert!(report.is_as_expected(), "{report}");
//! # Ok::<(), counterlemma::Error>(())
//! ```
//!
//! | to | use |
//! |---|---|
//! | test a file's lemmas in `cargo test` | [`assert_lemmas`] |
//! | test an interpreter or type checker | [`Implementation`] and [`Calculus::conform`] |
//! | draw programs in proptest | [`Calculus::programs`] |
//! | draw programs in quickcheck | [`Language`] and [`Program`] |
//! | turn a term into your own syntax tree | [`Term::deserialize`] |
//!
//! The features `cli`, `proptest` and `quickcheck` are on by default. The rest of the library needs none.
#![warn(missing_docs)]

// The command line shares this, but it is no part of the library's interface.
#[doc(hidden)]
pub mod builtins;

#[cfg(feature = "quickcheck")]
mod arbitrary;
mod calculus;
mod check;
mod conform;
mod deserialize;
mod error;
mod programs;
#[cfg(feature = "proptest")]
mod strategy;
mod term;

#[cfg(feature = "quickcheck")]
pub use arbitrary::{Language, Program};
pub use calculus::Calculus;
pub use check::{CheckOptions, Report, assert_lemmas};
pub use conform::{ConformOptions, Conformance, Implementation, Mismatch, Reply};
pub use error::Error;
pub use programs::{ProgramOptions, Programs};
#[cfg(feature = "proptest")]
pub use strategy::ProgramTree;
pub use term::Term;
