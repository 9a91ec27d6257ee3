//! A loaded calculus.

use crate::builtins::{self, LIBRARY};
use crate::{CheckOptions, Error, Report, Term};
use counterlemma_properties::operation::{self, RunOptions, Status};
use counterlemma_properties::{Loaded, Unobserved, check};
use counterlemma_rules::grammar::SortId;
use std::sync::Arc;

/// A calculus, checked and compiled. It is cheap to clone, and threads can share it.
#[derive(Clone)]
pub struct Calculus(pub(crate) Arc<Loaded>);

impl Calculus {
    /// Loads a built-in name or a path, followed by any variants, as in `my.rules+lazy`.
    pub fn load(spec: &str) -> Result<Calculus, Error> {
        Ok(Calculus(Arc::new(builtins::load(spec).map_err(Error::input)?)))
    }

    /// Loads the text of a rule file. `name` stands for the file in messages.
    pub fn from_text(name: &str, text: &str) -> Result<Calculus, Error> {
        let calculus = counterlemma_rules::Calculus::from_text(LIBRARY, name, text).map_err(Error::input)?;
        Ok(Calculus(Arc::new(Loaded::new(name, calculus))))
    }

    /// The name, with the variants that were applied.
    pub fn name(&self) -> &str {
        &self.0.calculus().name
    }

    /// Reads a program, which need not be well typed.
    pub fn parse(&self, text: &str) -> Result<Term, Error> {
        let sort = self.program_sort()?;
        let tree = self.0.calculus().parse(sort, "the term", text).map_err(Error::input)?;
        Ok(Term { calculus: self.clone(), sort, tree })
    }

    pub(crate) fn program_sort(&self) -> Result<SortId, Error> {
        let calculus = self.0.calculus();
        let typing = calculus.operation("type");
        let first = typing.or_else(|error| if calculus.operations.is_empty() { Err(error) } else { Ok(0) });
        Ok(calculus.program.operations[first.map_err(Error::input)?].input_sort)
    }

    /// Whether the two have the same rules, and so can share terms.
    pub(crate) fn is_same(&self, other: &Calculus) -> bool {
        Arc::ptr_eq(&self.0, &other.0) || self.0.calculus().fingerprint() == other.0.calculus().fingerprint()
    }

    /// Tests the lemmas.
    pub fn check(&self, options: &CheckOptions) -> Result<Report, Error> {
        let own = check::Options {
            lemmas: &options.lemmas,
            shows_unknown: options.shows_unknown,
            ..Default::default()
        };
        check::check_with(&[&self.0], &own, &options.search, &Unobserved).map(Report).map_err(Error::input)
    }

    /// The results of an operation such as `type`, `eval` or `step`. There are none if the term
    /// is ill typed or stuck.
    pub fn run(&self, operation: &str, term: &str) -> Result<Vec<String>, Error> {
        let report = operation::run(&self.0, operation, "the term", term, RunOptions::default())
            .map_err(Error::input)?;
        if report.status == Status::Unknown {
            Err(Error::Unknown(report.notes.join("; ")))
        } else {
            Ok(report.results)
        }
    }
}

impl std::fmt::Debug for Calculus {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_tuple("Calculus").field(&self.name()).finish()
    }
}
