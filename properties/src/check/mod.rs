//! Tests lemmas.

mod causes;
mod counterexample;
mod coverage;
mod examples;
mod exhaustive;
mod follow_up;
pub(crate) mod instance;
mod lemma;
pub mod lineage;
mod merge;
mod minimise;
mod progress;
mod random;
mod replay;
mod report;
mod saved;
mod scope;
pub mod tester;
pub(crate) mod unknown;

pub(crate) use lemma::check_lemma;
pub use merge::merge;
pub use minimise::{Minimised, minimise};
pub use random::search_randomly;
pub use replay::replay;
pub use report::*;
pub use scope::Scope;
pub use unknown::{MORE_FUEL, SuspectedCase, UnknownCase, UnknownCause, UnknownCounts};

use crate::campaign::{Checkpoint, Snapshot};
use crate::regressions::{Kind, Regressions};
use crate::{Loaded, Observer, REPORT_FORMAT, Search, interrupt};
use counterlemma_rules::Diagnostic;
use lemma::Finished;
use rayon::prelude::*;
use tester::Tester;

/// What a run does beyond searching each lemma until its first counterexample.
#[derive(Default, Clone, Copy)]
pub struct Options<'a> {
    /// The lemmas to test. If there are none, all are.
    pub lemmas: &'a [String],
    /// Whether to go on, and give a counterexample for each distinct cause.
    pub all: bool,
    /// Failures to try first, and to add to.
    pub regressions: Option<&'a Regressions>,
    pub checkpoint: Option<&'a Checkpoint>,
    /// A larger number of tests, for the lemmas that are expected to be false and for those that
    /// may reach a rule that no other test did.
    pub extended_tests: Option<u64>,
    /// Whether a text report is to list the smallest unknown cases.
    pub shows_unknown: bool,
}

/// Tests the lemmas of these calculi: those named, or all if none is.
pub fn check(
    calculi: &[&Loaded],
    lemmas: &[String],
    search: &Search,
    observer: &dyn Observer,
) -> Result<CheckReport, Diagnostic> {
    check_with(calculi, &Options { lemmas, ..Options::default() }, search, observer)
}

pub fn check_with(
    calculi: &[&Loaded],
    options: &Options,
    search: &Search,
    observer: &dyn Observer,
) -> Result<CheckReport, Diagnostic> {
    options.validate(calculi)?;
    // Against the clock, each lemma must have all the threads to itself.
    let together = search.budget.seconds.is_none();
    let results = map(calculi, together, |loaded| {
        let (calculus, chosen, mut extended) = (loaded.calculus(), options.chosen(loaded), search.clone());
        extended.budget.tests = options.extended_tests.or(search.budget.tests);
        let test = |&index: &usize| {
            let (tester, mut short) = (Tester::new(loaded, index), search.clone());
            // In a tour, a lemma whose tests are several times the usual size gets as many times fewer.
            let scale = options.extended_tests.map_or(1, |_| tester.target.scale().into());
            short.budget.tests = search.budget.tests.map(|tests| tests.div_ceil(scale));
            let search = if calculus.lemmas[index].expect_refuted { &extended } else { &short };
            (lemma::run(&tester, options, search, observer), scale)
        };
        let (mut results, scales): (Vec<_>, Vec<u64>) = map(&chosen, together, test).into_iter().unzip();
        if options.extended_tests.is_some() && options.lemmas.is_empty() && scales.iter().all(|&own| own == 1)
        {
            follow_up::cover(loaded, options, &extended, &mut results);
        }
        results
    });
    let interrupted = results.iter().flatten().any(|finished| finished.interrupted);
    let reports =
        calculi.iter().zip(results).map(|(loaded, results)| sum_up(loaded, options, search, results));
    let reports: Vec<CalculusReport> =
        reports.filter(|report| options.lemmas.is_empty() || !report.lemmas.is_empty()).collect();
    let has_stopped = reports.iter().flat_map(|report| &report.examples).any(|example| example.stopped);
    Ok(CheckReport {
        format: REPORT_FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        search: search.clone(),
        partial: interrupted || (has_stopped && interrupt::is_requested()),
        only_lemmas: options.lemmas.to_vec(),
        all: options.all,
        replay: false,
        shows_unknown: options.shows_unknown,
        calculi: reports,
    })
}

impl Options<'_> {
    /// The positions of the lemmas to test.
    pub fn chosen(&self, loaded: &Loaded) -> Vec<usize> {
        let all = &loaded.calculus().lemmas;
        (0..all.len()).filter(|&at| self.lemmas.is_empty() || self.lemmas.contains(&all[at].name)).collect()
    }

    /// Goes on from `saved`, which is the file `name`, if that is of this very run.
    pub fn checkpoint(
        &self,
        name: &str,
        saved: Option<Snapshot>,
        calculi: &[&Loaded],
        search: &Search,
    ) -> Result<Checkpoint, Diagnostic> {
        self.validate(calculi)?;
        let options = vec![
            ("--lemma", self.lemmas.join(" ")),
            ("--all", if self.all { "on" } else { "off" }.to_owned()),
        ];
        Checkpoint::new(name, saved, ("check", options), calculi, search)?
            .validate::<progress::Progress, Finished>()
    }

    fn validate(&self, calculi: &[&Loaded]) -> Result<(), Diagnostic> {
        let lemmas = calculi.iter().flat_map(|loaded| &loaded.calculus().lemmas);
        let mut names: Vec<&str> = lemmas.map(|lemma| lemma.name.as_str()).collect();
        names.sort_unstable();
        names.dedup();
        match self.lemmas.iter().find(|name| !names.contains(&name.as_str())) {
            Some(name) => {
                Err(Diagnostic::general(format!("there is no lemma `{name}`")).suggest(name, names))
            }
            None => Ok(()),
        }
    }
}

fn map<T: Sync, R: Send>(items: &[T], parallel: bool, work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    if parallel {
        items.par_iter().with_max_len(1).map(work).collect()
    } else {
        items.iter().map(work).collect()
    }
}

fn sum_up(loaded: &Loaded, options: &Options, search: &Search, results: Vec<Finished>) -> CalculusReport {
    let (calculus, is_whole) = (loaded.calculus(), options.lemmas.is_empty());
    if let Some(regressions) = options.regressions {
        regressions.note_orphans(Kind::Check, calculus);
        for lemma in results.iter().map(|finished| &finished.report) {
            for found in lemma.counterexamples() {
                regressions.remember(
                    Kind::Check,
                    &calculus.name,
                    &lemma.name,
                    &instance::texts(&found.instance),
                );
            }
        }
    }
    CalculusReport {
        coverage: coverage::hits(calculus, &results),
        gaps: if is_whole { coverage::gaps(calculus, &results) } else { Vec::new() },
        examples: if is_whole {
            examples::check(loaded, search.budget.seconds, |_| true)
        } else {
            Vec::new()
        },
        lemmas: results.into_iter().map(|finished| finished.report).collect(),
        ..CalculusReport::empty(loaded)
    }
}
