//! One lemma, from its saved failures through the search to its verdict.

use super::causes::{self, Sieve};
use super::counterexample::{ENDLESS_TESTS, command, with_blame};
use super::progress::{Counts, Progress, Searcher, write_ledger};
use super::saved::{self, Saved};
use super::tester::Tester;
use super::{LemmaReport, Minimised, Options, Scope, ShardPart, SuspectedCase, Verdict};
use super::{exhaustive, minimise, random};
use crate::campaign::{Checkpoint, Stage};
use crate::clock::Phase;
use crate::{Observer, Search, describe};
use counterlemma_generators::numbers;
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

/// Tests one lemma. A checkpoint comes with a name for the calculus in it.
pub(crate) fn check_lemma(
    tester: &Tester,
    search: &Search,
    observer: &dyn Observer,
    checkpoint: Option<(&Checkpoint, &str)>,
) -> LemmaReport {
    let options = Options { checkpoint: checkpoint.map(|own| own.0), ..Options::default() };
    run_as(checkpoint.map_or("", |own| own.1), tester, &options, search, observer).report
}

pub(super) fn run(tester: &Tester, options: &Options, search: &Search, observer: &dyn Observer) -> Finished {
    run_as(&tester.loaded.spec, tester, options, search, observer)
}

fn run_as(
    calculus: &str,
    tester: &Tester,
    options: &Options,
    search: &Search,
    observer: &dyn Observer,
) -> Finished {
    let key = format!("{calculus} {}", tester.lemma().name);
    let go_on = |progress: Progress| {
        let tester = &tester.timed(search, progress.position.seconds);
        let mut searcher = Searcher { all: options.all, ..Searcher::new(tester, search, observer) };
        searcher.runner.checkpoint = options.checkpoint.map(|checkpoint| (checkpoint, key.clone()));
        search_from(&searcher, options, progress)
    };
    let finished = match options.checkpoint.and_then(|checkpoint| checkpoint.stage(&key)) {
        Some(Stage::Finished(finished)) => {
            // They were tried before, but what was skipped then is still owed its warning.
            options.regressions.map(|file| saved::read(tester, file));
            finished
        }
        Some(Stage::Searching(progress)) => go_on(progress),
        None => go_on(Progress::new(numbers::enumerated(&tester.loaded.calculus().program))),
    };
    if let Some(checkpoint) = options.checkpoint.filter(|_| !finished.interrupted) {
        checkpoint.finish(&key, &finished);
    }
    observer.finished(&tester.lemma().name);
    finished
}

fn search_from(searcher: &Searcher, options: &Options, mut progress: Progress) -> Finished {
    let (tester, search) = (searcher.tester, searcher.runner.search);
    let Saved { recalled, failing, suspect, seeds } =
        options.regressions.map(|file| saved::try_all(tester, file)).unwrap_or_default();
    let saved_failure = failing.first().filter(|_| !options.all).cloned();
    if options.all && progress.position.done == 0 {
        let mut sieve = Sieve::new(tester, &[], 0);
        failing.into_iter().for_each(|instance| sieve.offer(instance));
        progress.forms = sieve.finish(&|| false);
    }
    let is_saved_suspect = suspect.is_some();
    suspect.into_iter().for_each(|found| progress.unknowns.add_saved(found));
    match search.budget.exhaustive {
        _ if saved_failure.is_some() => progress.counts = Counts::ONE_TEST,
        Some(size) => exhaustive::advance(searcher, size, &mut progress),
        None => random::advance(searcher, &seeds, &mut progress),
    }
    let reproduce = |search: &Search, needs_file: bool| {
        let mut command = command(tester, search);
        if options.all {
            // This search does not stop by itself, so it needs its true budget.
            let endless = format!("--tests {ENDLESS_TESTS}");
            let timed = search.budget.seconds.map_or(endless.clone(), |seconds| format!("--time {seconds}s"));
            command = command.replace(&endless, &timed) + " --all";
        }
        if let Some(file) = options.regressions.filter(|_| needs_file) {
            command += &format!(" --regressions {}", describe::shell_word(&file.path().to_string_lossy()));
        }
        command
    };
    let describe =
        |found: &Minimised| with_blame(tester, found, search.seed, reproduce(search, recalled.failed > 0));
    let causes = causes::distinct(tester, &progress.forms, search.seed, describe);
    let counterexample = match (saved_failure, &progress.refutation) {
        (Some(instance), _) => Some(describe(&Minimised::as_it_is(instance))),
        (_, Some((found, _))) => Some(describe(&minimise(tester, found, search.seed))),
        _ => causes.first().map(|cause| cause.counterexample.clone()),
    };
    let is_hurried = [Phase::Shrink, Phase::Explain].into_iter().any(|phase| tester.clock.has_stopped(phase));
    let interrupted = (progress.position.is_cut || is_hurried) && searcher.runner.is_interrupted();
    let has_goal = search.budget.tests.is_some() || search.budget.exhaustive.is_some();
    let mut report = LemmaReport {
        exhaustive: progress.exhaustive.filter(|_| counterexample.is_none()),
        out_of_time: progress.position.is_cut && !interrupted && has_goal && progress.refutation.is_none(),
        seconds: tester.clock.seconds(),
        counterexample,
        causes,
        ..LemmaReport::empty(tester.lemma())
    };
    report.exhaustive_scope = report.exhaustive.map(|_| Scope::of(tester, &progress.numbers));
    // An exhaustive search leaves out the size that it did not finish.
    let end = progress.refutation.as_ref().filter(|_| search.budget.exhaustive.is_some());
    report.count(progress.counts, [&progress.unknowns].into_iter(), end.map_or(u64::MAX, |found| found.1));
    report.suspect = report.suspect.map(|found| SuspectedCase {
        reproduce: reproduce(
            &progress.unknowns.search_to_suspect(search, progress.partition),
            is_saved_suspect,
        ),
        ..found
    });
    report.reason = match report.counterexample {
        Some(_) => None,
        None if interrupted => Some("the search was interrupted".to_owned()),
        None if recalled.stopped > 0 => {
            Some("the time ran out before every saved failure was tried".to_owned())
        }
        None if progress.position.is_cut
            && report.tests + report.unknown + report.discarded == 0
            && report.suspect.is_none() =>
        {
            Some("the time ran out before any case was decided".to_owned())
        }
        None => report.doubt(progress.wanted, progress.ran_out.as_deref(), search),
    };
    report.verdict = Verdict::of(&report.counterexample, &report.reason);
    if report.counterexample.is_none() {
        report.coverage = super::coverage::of_lemma(tester, &progress.hits);
    }
    report.regressions = (recalled.tried + recalled.stopped > 0).then_some(recalled);
    report.part = search.shard.map(|_| ShardPart {
        wanted: progress.wanted,
        partition: progress.partition,
        ledger: write_ledger(&progress.ledger),
        refuted_at: progress.refutation.as_ref().map(|(_, place)| *place),
        ran_out: progress.ran_out,
        interrupted,
        unknowns: progress.unknowns,
    });
    // A suspect does not end the search.
    let has_run_on = report.counterexample.is_none() && report.tests >= progress.wanted.max(1);
    let is_thorough =
        !interrupted && (report.verdict == Verdict::Passed || has_run_on || !report.causes.is_empty());
    Finished { report, hits: progress.hits, is_thorough, interrupted }
}
