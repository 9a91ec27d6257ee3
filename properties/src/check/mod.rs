//! Tests lemmas.

pub mod batch;
mod counterexample;
mod exhaustive;
mod minimise;
mod random;
mod report;
pub mod tester;

pub use counterexample::counterexample;
pub use minimise::{Minimised, minimise};
pub use random::search_randomly;
pub use report::*;

use crate::{Loaded, Observer, REPORT_FORMAT, Search};
use batch::Tally;
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_rules::Diagnostic;
use rayon::prelude::*;
use std::time::Instant;
use tester::Subject;

/// Above this share of unknown cases, the rest say too little for a pass.
const MOST_UNKNOWN: f64 = 0.2;

/// Tests the lemmas of these calculi: those named, or all if none is.
pub fn check(
    calculi: &[&Loaded],
    lemmas: &[String],
    search: &Search,
    observer: &dyn Observer,
) -> Result<CheckReport, Diagnostic> {
    let known =
        || calculi.iter().flat_map(|loaded| &loaded.calculus().lemmas).map(|lemma| lemma.name.as_str());
    if let Some(missing) = lemmas.iter().find(|name| !known().any(|known| known == *name)) {
        let mut names: Vec<&str> = known().collect();
        names.sort_unstable();
        names.dedup();
        return Err(Diagnostic::general(format!("there is no lemma `{missing}`")).suggest(missing, names));
    }
    // Against the clock, each lemma must have all the threads to itself.
    let together = search.budget.seconds.is_none();
    let calculi = map(calculi, together, |loaded| {
        let all = &loaded.calculus().lemmas;
        let chosen: Vec<usize> =
            (0..all.len()).filter(|&at| lemmas.is_empty() || lemmas.contains(&all[at].name)).collect();
        let results =
            map(&chosen, together, |&lemma| check_lemma(&Subject::new(loaded, lemma), search, observer));
        let hits = |rule: usize| results.iter().map(|result| result.1.get(rule).copied().unwrap_or(0)).sum();
        let rules = loaded.calculus().rules.iter().enumerate();
        CalculusReport {
            name: loaded.calculus().name.clone(),
            spec: loaded.spec.clone(),
            rules_hash: loaded.calculus().fingerprint(),
            coverage: rules.map(|(id, rule)| Coverage { rule: rule.name.clone(), hits: hits(id) }).collect(),
            examples: if lemmas.is_empty() { check_examples(loaded) } else { Vec::new() },
            lemmas: results.into_iter().map(|result| result.0).collect(),
        }
    });
    let calculi =
        calculi.into_iter().filter(|report| lemmas.is_empty() || !report.lemmas.is_empty()).collect();
    Ok(CheckReport {
        format: REPORT_FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        search: search.clone(),
        calculi,
    })
}

fn map<T: Sync, R: Send>(items: &[T], parallel: bool, work: impl Fn(&T) -> R + Sync + Send) -> Vec<R> {
    if parallel {
        items.par_iter().with_max_len(1).map(work).collect()
    } else {
        items.iter().map(work).collect()
    }
}

/// A lemma's report, and how often it used each rule.
pub fn check_lemma(subject: &Subject, search: &Search, observer: &dyn Observer) -> (LemmaReport, Vec<u64>) {
    let (start, lemma) = (Instant::now(), subject.lemma());
    let tally = match search.budget.exhaustive {
        Some(size) => exhaustive::search_exhaustively(subject, size, search, observer),
        None => search_randomly(subject, search, observer),
    };
    let found = tally
        .refutation
        .as_ref()
        .map(|instance| counterexample(subject, &minimise(subject, instance, search.seed), search));
    let reason = if found.is_none() { doubt(&tally, search) } else { None };
    let verdict = match (&found, &reason) {
        (Some(_), _) => Verdict::Refuted,
        (None, Some(_)) => Verdict::Inconclusive,
        (None, None) => Verdict::Passed,
    };
    observer.finished(&lemma.name);
    let report = LemmaReport {
        name: lemma.name.clone(),
        verdict,
        expected: if lemma.expect_refuted { Verdict::Refuted } else { Verdict::Passed },
        tests: tally.tests,
        discarded: tally.discarded,
        unknown: tally.unknown,
        exhaustive: tally.exhaustive.filter(|_| found.is_none()),
        counterexample: found,
        reason,
        seconds: start.elapsed().as_secs_f64(),
    };
    (report, tally.hits)
}

/// Why a search that found nothing is still no pass.
fn doubt(tally: &Tally, search: &Search) -> Option<String> {
    let Tally { tests, discarded, unknown, wanted, .. } = *tally;
    let tolerated = if search.budget.exhaustive.is_some() { 0.0 } else { MOST_UNKNOWN };
    if unknown as f64 > tolerated * (tests + unknown) as f64 {
        let cause = tally.exhausted.map_or_else(String::new, |cause| format!(" ({cause})"));
        return Some(format!("too many cases were unknown: {unknown} of {}{cause}", tests + unknown));
    }
    // A shard may have been dealt no work at all.
    let idle = search.shard.is_some() && wanted == 0;
    (!idle && (tests == 0 || tests < wanted / 2))
        .then(|| format!("too few cases met the premises: {tests} of {}", tests + discarded + unknown))
}

fn check_examples(loaded: &Loaded) -> Vec<ExampleReport> {
    let calculus = loaded.calculus();
    let mut machine = Machine::new(&loaded.code, Fuel::RUN);
    let check = |(example, &procedure): (&counterlemma_rules::expr::Expr, &usize)| {
        machine.reset();
        let verdict = match machine.holds(procedure, &[]) {
            Truth::Yes => Verdict::Passed,
            Truth::No => Verdict::Refuted,
            Truth::Unknown => Verdict::Inconclusive,
        };
        let failure = (verdict == Verdict::Refuted)
            .then(|| machine.explain(calculus.program.procedures[procedure].relation, &[]));
        let failures = failure.map_or_else(Vec::new, |failure| crate::describe::failures(calculus, &failure));
        ExampleReport { text: example.span.one_line(), location: (&example.span).into(), verdict, failures }
    };
    calculus.examples.iter().zip(&calculus.program.examples).map(check).collect()
}
