//! What every search's report has in common, which is all that most formats need.

use counterlemma_properties::describe::Location;
use counterlemma_properties::{Outcome, Search};

/// The result of `check`, `conform`, `diff` or `mutate`.
pub trait Report: serde::Serialize {
    /// For a terminal.
    fn table(&self) -> String;

    fn document(&self) -> Document;
}

/// All text in it is plain, and may come from a rule file or an implementation.
#[derive(Debug, Clone)]
pub struct Document {
    /// The subcommand.
    pub command: &'static str,
    pub version: String,
    pub search: Search,
    /// Whether the search was interrupted.
    pub partial: bool,
    pub outcome: Outcome,
    pub suites: Vec<Suite>,
}

/// The findings about one calculus.
#[derive(Debug, Clone, Default)]
pub struct Suite {
    pub name: String,
    /// How to load the calculus again.
    pub spec: String,
    pub rules_hash: String,
    pub cases: Vec<Case>,
    pub tables: Vec<Table>,
}

/// A lemma, an operation, a difference or a mutant.
#[derive(Debug, Clone)]
pub struct Case {
    pub name: String,
    pub outcome: Outcome,
    /// A word or two, such as `refuted`.
    pub verdict: String,
    /// One line.
    pub summary: String,
    /// Preformatted lines, if there is more to say.
    pub details: String,
    /// The rule most likely at fault.
    pub location: Option<Location>,
    pub seconds: f64,
}

#[derive(Debug, Clone, Default)]
pub struct Table {
    pub title: String,
    pub header: Vec<String>,
    pub rows: Vec<Vec<String>>,
}
