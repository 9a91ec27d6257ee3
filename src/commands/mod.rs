//! A file for each subcommand, and what they share.

mod adapters;
pub mod check;
mod checkpoint;
mod companion;
pub mod completions;
pub mod conform;
pub mod diff;
mod files;
pub mod generate;
pub mod help;
pub mod list;
pub mod lsp;
pub mod merge;
pub mod mutate;
pub mod new;
pub mod output;
mod progress;
pub mod replay;
pub mod run;
pub mod schema;
mod search;
pub mod show;
mod signals;
mod subset;
pub mod terminal;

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

fn spawn(work: impl FnOnce() + Send + 'static) -> Result<(), Failure> {
    let started = std::thread::Builder::new().spawn(work);
    started.map(drop).map_err(|error| Failure::new(format!("cannot start a thread: {error}")))
}
