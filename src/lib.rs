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
#![warn(missing_docs)]

// The command line shares this, but it is no part of the library's interface.
#[doc(hidden)]
pub mod builtins;
mod calculus;
mod check;
mod error;

pub use calculus::Calculus;
pub use check::{CheckOptions, Report};
pub use error::Error;
