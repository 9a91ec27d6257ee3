//! A file for each subcommand, and what they share.

pub mod check;
pub mod conform;
pub mod diff;
pub mod generate;
pub mod merge;
pub mod mutate;
pub mod replay;

pub mod list;
pub mod new;
pub mod output;
mod progress;
pub mod run;
mod search;
pub mod show;

use counterlemma_properties::Outcome;
use counterlemma_rules::{Diagnostic, Diagnostics};

/// Bad usage or input.
pub struct Failure(pub Diagnostics);

pub type Ending = Result<Outcome, Failure>;

impl<T: Into<Diagnostics>> From<T> for Failure {
    fn from(errors: T) -> Failure {
        Failure(errors.into())
    }
}

impl Failure {
    fn new(message: impl Into<String>) -> Failure {
        Diagnostic::general(message).into()
    }
}
