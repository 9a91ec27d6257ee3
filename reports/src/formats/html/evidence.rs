//! What each kind of report knows beyond its `Document`, in one shape.

use crate::document::Suite;
use counterlemma_properties::check::{CalculusReport, CheckReport, LemmaReport};
use counterlemma_properties::describe::{Failure, Tree};
use std::any::Any;
use std::collections::BTreeMap;

/// About one suite.
#[derive(Default)]
pub struct Evidence<'a> {
    /// By the case's position in the suite.
    pub witnesses: BTreeMap<usize, Witness<'a>>,
    /// By rule.
    pub tallies: BTreeMap<&'a str, Tally>,
    /// What a tally counts.
    pub unit: &'static str,
}

#[derive(Default, Clone, Copy)]
pub struct Tally {
    pub passed: u64,
    pub failed: u64,
}

/// A term that shows something to be wrong.
#[derive(Default)]
pub struct Witness<'a> {
    pub term: &'a str,
    pub caption: String,
    /// The lemma that it refutes.
    pub lemma: &'a str,
    pub bindings: Vec<(String, String)>,
    pub derivations: Vec<&'a Tree>,
    pub failures: &'a [Failure],
    pub reproduce: &'a str,
}

pub fn gather<'a>(report: &'a dyn Any, at: usize, suite: &Suite) -> Evidence<'a> {
    if let Some(calculus) = report.downcast_ref::<CheckReport>().and_then(|report| report.calculi.get(at)) {
        return of_check(calculus, suite);
    }
    Evidence::default()
}

fn of_check<'a>(calculus: &'a CalculusReport, suite: &Suite) -> Evidence<'a> {
    let witness = |lemma: &'a LemmaReport| {
        let found = lemma.counterexample.as_ref()?;
        let minimal = if found.minimal { ", and none is smaller" } else { "" };
        let bindings = found
            .bindings
            .iter()
            .map(|(name, value)| (name.clone(), value.as_str().unwrap_or("").to_owned()));
        let witness = Witness {
            term: &found.term,
            caption: format!("{}{minimal}", crate::table::counted(found.size.into(), "node")),
            lemma: &lemma.name,
            bindings: bindings.collect(),
            derivations: found.premises.iter().map(|premise| &premise.derivation).collect(),
            failures: &found.failures,
            reproduce: &found.reproduce,
        };
        Some((suite.cases.iter().position(|case| case.name == lemma.name)?, witness))
    };
    let tallies =
        calculus.coverage.iter().map(|rule| (rule.rule.as_str(), Tally { passed: rule.hits, failed: 0 }));
    Evidence {
        witnesses: calculus.lemmas.iter().filter_map(witness).collect(),
        tallies: tallies.collect(),
        unit: "use",
    }
}
