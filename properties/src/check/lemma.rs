//! One lemma, from its saved failures through the search to its verdict.

use super::causes::{self, Sieve};
use super::checkpoint::Stage;
use super::counterexample::{ENDLESS_TESTS, with_blame};
use super::progress::{Counts, Progress, write_ledger};
use super::searcher::Searcher;
use super::tester::{Case, Subject};
use super::{LemmaReport, Minimised, Options, Recalled, ShardPart, Verdict};
use super::{exhaustive, instance, minimise, random};
use crate::regressions::{Kind, Regressions};
use crate::{Observer, Search, describe};
use counterlemma_rules::Term;
use serde::{Deserialize, Serialize};

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(super) struct Finished {
    pub report: LemmaReport,
    /// By rule.
    pub hits: Vec<u64>,
    /// Whether the search had its whole budget.
    pub is_thorough: bool,
    pub interrupted: bool,
}

/// A lemma's report, and how often it used each rule.
pub fn check_lemma(subject: &Subject, search: &Search, observer: &dyn Observer) -> (LemmaReport, Vec<u64>) {
    let finished = run(subject, &Options::default(), search, observer);
    (finished.report, finished.hits)
}

pub(super) fn run(
    subject: &Subject,
    options: &Options,
    search: &Search,
    observer: &dyn Observer,
) -> Finished {
    let mut searcher = Searcher::new(subject, search, observer);
    (searcher.all, searcher.checkpoint) = (options.all, options.checkpoint);
    let finished = match options.checkpoint.and_then(|checkpoint| checkpoint.stage(subject)) {
        Some(Stage::Finished(finished)) => *finished,
        Some(Stage::Searching(progress)) => {
            searcher.earlier = progress.seconds;
            search_from(&searcher, options, *progress)
        }
        None => search_from(&searcher, options, Progress::default()),
    };
    if let Some(checkpoint) = options.checkpoint.filter(|_| !finished.interrupted) {
        checkpoint.finish(subject, &finished);
    }
    observer.finished(&subject.lemma().name);
    finished
}

fn search_from(searcher: &Searcher, options: &Options, mut progress: Progress) -> Finished {
    let (subject, search) = (searcher.subject, searcher.search);
    let (recalled, failing) = options.regressions.map(|file| recall(subject, file)).unwrap_or_default();
    let saved_failure = failing.first().filter(|_| !options.all).cloned();
    if options.all && progress.done == 0 {
        let mut sieve = Sieve::new(subject, &[], 0);
        failing.into_iter().for_each(|instance| sieve.offer(instance));
        progress.forms = sieve.finish(&|| false);
    }
    match search.budget.exhaustive {
        _ if saved_failure.is_some() => progress.counts = Counts::ONE_TEST,
        Some(size) => exhaustive::advance(searcher, size, &mut progress),
        None => random::advance(searcher, &mut progress),
    }
    let interrupted = progress.is_cut && searcher.is_interrupted();
    let describe = |found: &Minimised| {
        let mut found = with_blame(subject, found, search);
        if options.all {
            // This search does not stop by itself, so it needs its true budget.
            let endless = format!("--tests {ENDLESS_TESTS}");
            let timed = search.budget.seconds.map_or(endless.clone(), |seconds| format!("--time {seconds}s"));
            found.reproduce = found.reproduce.replace(&endless, &timed) + " --all";
        }
        if let Some(file) = options.regressions.filter(|_| recalled.failed > 0) {
            found.reproduce +=
                &format!(" --regressions {}", describe::shell_word(&file.path().to_string_lossy()));
        }
        found
    };
    let causes = causes::distinct(subject, &progress.forms, search.seed, describe);
    let counterexample = match (saved_failure, &progress.refutation) {
        (Some(instance), _) => Some(describe(&Minimised { instance, minimal: false })),
        (_, Some((instance, _))) => Some(describe(&minimise(subject, instance, search.seed))),
        _ => causes.first().map(|cause| cause.counterexample.clone()),
    };
    let reason = match counterexample {
        Some(_) => None,
        None if interrupted => Some("the search was interrupted".to_owned()),
        None => progress.counts.doubt(progress.wanted, progress.ran_out.as_deref(), search),
    };
    let part = search.shard.map(|_| ShardPart {
        wanted: progress.wanted,
        ledger: write_ledger(&progress.ledger),
        refuted_at: progress.refutation.as_ref().map(|(_, place)| *place),
        ran_out: progress.ran_out.clone(),
        interrupted,
    });
    let report = LemmaReport {
        verdict: Verdict::of(&counterexample, &reason),
        tests: progress.counts.tests,
        discarded: progress.counts.discarded,
        unknown: progress.counts.unknown,
        exhaustive: progress.exhaustive.filter(|_| counterexample.is_none()),
        regressions: (recalled.tried > 0).then_some(recalled),
        seconds: searcher.seconds(),
        counterexample,
        reason,
        causes,
        part,
        ..LemmaReport::empty(subject.lemma())
    };
    let is_thorough = !interrupted && (report.verdict == Verdict::Passed || !report.causes.is_empty());
    Finished { report, hits: progress.hits, is_thorough, interrupted }
}

/// Tries the saved failures, and returns those that still fail, smallest first.
fn recall(subject: &Subject, file: &Regressions) -> (Recalled, Vec<Vec<Term>>) {
    let names = instance::names(subject);
    let fields: Vec<_> = names.iter().map(String::as_str).zip(subject.target.sorts.iter().copied()).collect();
    let (mut recalled, mut failing, mut machine) = (Recalled::default(), Vec::new(), subject.machine());
    for instance in file.recall(Kind::Check, subject.loaded.calculus(), &subject.lemma().name, &fields) {
        recalled.tried += 1;
        match instance::test(subject, &mut machine, &instance) {
            Case::Refuted(_) => failing.push(instance),
            Case::Unknown(_) => recalled.unknown += 1,
            Case::Passed | Case::Discarded => {}
        }
    }
    recalled.failed = failing.len() as u64;
    failing.sort_by_cached_key(|instance| instance.iter().flat_map(Term::subterms).count());
    (recalled, failing)
}
