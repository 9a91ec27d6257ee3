//! The options and the result of testing lemmas.

use counterlemma_properties::check::{CheckReport, LemmaReport};
use counterlemma_properties::{Outcome, Search};

/// How to test. The default is that of the command line.
#[derive(Debug, Clone, Default)]
pub struct CheckOptions {
    pub(crate) search: Search,
    pub(crate) lemmas: Vec<String>,
    pub(crate) shows_unknown: bool,
}

impl CheckOptions {
    /// Every lemma, with the default seed and number of tests.
    pub fn new() -> Self {
        Self::default()
    }

    /// One seed always gives one report.
    pub fn seed(mut self, seed: u64) -> Self {
        self.search.seed = seed;
        self
    }

    /// The number of tests for each lemma.
    pub fn tests(mut self, tests: u64) -> Self {
        self.search.budget.tests = Some(tests);
        self
    }

    /// Tests every instance up to this size, instead of random ones.
    pub fn exhaustive(mut self, size: u32) -> Self {
        self.search.budget.exhaustive = Some(size);
        self
    }

    /// Adds a lemma to test. If none is added, all are tested.
    pub fn lemma(mut self, name: &str) -> Self {
        self.lemmas.push(name.to_owned());
        self
    }

    /// Makes the report display the smallest cases that ran out of fuel, as `--unknown` does.
    pub fn show_unknown(mut self) -> Self {
        self.shows_unknown = true;
        self
    }
}

/// The verdicts and counterexamples. It displays as the command line prints it.
#[derive(Debug, Clone)]
pub struct Report(pub(crate) CheckReport);

impl Report {
    /// Whether every lemma passed, or was refuted where the file expects that.
    pub fn is_as_expected(&self) -> bool {
        self.0.outcome() == Outcome::AsExpected
    }

    /// The smallest term that was found to refute a lemma.
    pub fn counterexample(&self, lemma: &str) -> Option<&str> {
        Some(&self.lemma(lemma)?.counterexample.as_ref()?.term)
    }

    /// A term on which a lemma's premises hold and its conclusion could not be decided, and the
    /// goal that was being searched. A report that has one is not as expected.
    pub fn suspect(&self, lemma: &str) -> Option<(&str, &str)> {
        let case = &self.lemma(lemma)?.suspect.as_ref()?.case;
        Some((&case.term, &case.goal))
    }

    fn lemma(&self, name: &str) -> Option<&LemmaReport> {
        self.0.calculi.iter().flat_map(|calculus| &calculus.lemmas).find(|lemma| lemma.name == name)
    }

    /// The report as `--format json` writes it.
    pub fn to_json(&self) -> String {
        serde_json::to_string_pretty(&self.0).unwrap_or_default()
    }
}

impl std::fmt::Display for Report {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&counterlemma_reports::table::check(&self.0))
    }
}

/// Tests the lemmas of a built-in calculus or a rule file, as `counterlemma check` does. In a test
/// a path is relative to the package.
///
/// ```
/// counterlemma::assert_lemmas("arith");
/// ```
///
/// # Panics
///
/// With the report, unless every verdict is as expected; and if the file does not load.
#[track_caller]
pub fn assert_lemmas(spec: &str) {
    match crate::Calculus::load(spec).and_then(|calculus| calculus.check(&CheckOptions::new())) {
        Ok(report) => assert!(report.is_as_expected(), "\n{report}"),
        Err(error) => panic!("\n{error}"),
    }
}
