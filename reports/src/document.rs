//! What every search's report has in common, which is all that most formats need.

use counterlemma_properties::describe::Location;
use counterlemma_properties::{Outcome, Search};

/// The result of `check`, `conform`, `diff` or `mutate`.
pub trait Report: serde::Serialize + std::any::Any {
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

impl Document {
    pub fn cases(&self) -> impl Iterator<Item = &Case> {
        self.suites.iter().flat_map(|suite| &suite.cases)
    }

    /// How it came out, in a few words.
    pub fn conclusion(&self) -> &'static str {
        match self.outcome {
            Outcome::AsExpected => "all as expected",
            Outcome::Inconclusive => "inconclusive",
            Outcome::Unexpected => "not as expected",
        }
    }

    pub fn title(&self) -> String {
        format!("counterlemma {}: {}", self.command, self.conclusion())
    }

    /// With each suite's hash, what it takes to run the search again.
    pub fn provenance(&self) -> Vec<(&'static str, String)> {
        let budget = &self.search.budget;
        let limits = [
            budget.exhaustive.map(|size| format!("every instance up to size {size}")),
            budget.tests.map(|tests| format!("{tests} test{}", if tests == 1 { "" } else { "s" })),
            budget.seconds.map(|seconds| format!("{seconds} s")),
        ];
        let mut facts = vec![
            ("version", self.version.clone()),
            ("seed", self.search.seed.to_string()),
            ("budget", limits.into_iter().flatten().collect::<Vec<_>>().join(" or ")),
        ];
        facts.extend(self.search.shard.map(|shard| ("shard", format!("{}/{}", shard.index, shard.count))));
        facts.extend(self.partial.then(|| ("partial", "true".to_owned())));
        facts
    }

    /// A case for the search as a whole, if it was cut short or came out worse than any case did.
    pub fn unexplained(&self) -> Option<Case> {
        let worst = self.cases().map(|case| case.outcome).max().unwrap_or(Outcome::AsExpected);
        let (outcome, verdict, summary) = match self.outcome {
            _ if self.partial => {
                (Outcome::Inconclusive, "partial", "The search did not finish, so this report is partial.")
            }
            outcome if outcome <= worst => return None,
            Outcome::Unexpected => (self.outcome, "failed", "The search did not come out as expected."),
            _ => (self.outcome, "inconclusive", "Too little was tested to conclude anything."),
        };
        Some(Case {
            name: self.command.to_owned(),
            outcome,
            verdict: verdict.to_owned(),
            summary: summary.to_owned(),
            details: String::new(),
            location: None,
            seconds: 0.0,
        })
    }
}

impl Suite {
    /// That of its worst case.
    pub fn outcome(&self) -> Outcome {
        self.cases.iter().map(|case| case.outcome).max().unwrap_or(Outcome::AsExpected)
    }
}

impl Case {
    pub fn headline(&self) -> String {
        if self.summary.is_empty() {
            self.verdict.clone()
        } else {
            format!("{}: {}", self.verdict, self.summary)
        }
    }
}
