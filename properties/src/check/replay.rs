//! Tries a report's failures on the rules as they are now.

use super::counterexample::with_blame;
use super::progress::SUSPECTED;
use super::tester::{Case, Tester};
use super::unknown::{self, Finding, Judge};
use super::{
    Bindings, CalculusReport, Cause, CheckReport, LemmaReport, Minimised, SuspectedCase, UnknownCause,
    Verdict,
};
use super::{examples, instance};
use crate::{Loaded, REPORT_FORMAT, Search};
use counterlemma_rules::{Diagnostic, Term};

/// Each of `calculi` is a part of `old`, and the rules to try its failures on. A lemma has passed
/// if none of its counterexamples or suspects is one any more. `command` is what does this again.
pub fn replay(old: &CheckReport, calculi: &[(&CalculusReport, Loaded)], command: &str) -> CheckReport {
    let calculus = |(old_calculus, loaded): &(&CalculusReport, Loaded)| {
        let refuted = old_calculus.lemmas.iter().filter(|lemma| lemma.has_failure());
        let failed = |text: &str| {
            old_calculus.examples.iter().any(|old| old.text == text && old.verdict != Verdict::Passed)
        };
        CalculusReport {
            lemmas: refuted.map(|lemma| replay_lemma(lemma, loaded, &old.search, command)).collect(),
            examples: examples::check(loaded, None, failed),
            ..CalculusReport::empty(loaded)
        }
    };
    CheckReport {
        format: REPORT_FORMAT,
        version: env!("CARGO_PKG_VERSION").to_owned(),
        search: Search { shard: None, ..old.search.clone() },
        partial: false,
        only_lemmas: old.only_lemmas.clone(),
        all: old.all,
        replay: true,
        shows_unknown: false,
        calculi: calculi.iter().map(calculus).collect(),
    }
}

fn replay_lemma(old: &LemmaReport, loaded: &Loaded, search: &Search, command: &str) -> LemmaReport {
    let lemmas = &loaded.calculus().lemmas;
    let Some(index) = lemmas.iter().position(|lemma| lemma.name == old.name) else {
        let reason = Some("there is no longer such a lemma".to_owned());
        return LemmaReport { reason, ..LemmaReport::untested(&old.name, old.expected) };
    };
    let (tester, start) = (Tester::new(loaded, index), std::time::Instant::now());
    let (mut report, mut machine, mut doubt) = (LemmaReport::empty(tester.lemma()), tester.machine(), None);
    let mut judge = Judge::new(&tester);
    let failures = old.counterexamples().map(|found| (&found.term, &found.instance));
    let suspects = old.suspect.iter().map(|found| (&found.case.term, &found.case.instance));
    for (at, (term, failure)) in failures.chain(suspects).enumerate() {
        let instance = match read(&tester, failure) {
            Ok(instance) => instance,
            Err(error) => {
                doubt = Some(format!("`{term}` no longer reads: {}", error.message));
                continue;
            }
        };
        let roots = instance::import(&mut machine, &instance);
        match judge.decide_given(&mut machine, &roots) {
            Finding::Decided(Case::Passed) => report.tests += 1,
            Finding::Decided(Case::Discarded) => report.discarded += 1,
            Finding::Decided(Case::Halted | Case::Unknown(_)) => {
                doubt = Some("the replay was interrupted".to_owned())
            }
            Finding::Unknown(found) => {
                let case = found.describe(&tester, &instance, instance::size(&machine, &roots));
                report.unknown += 1;
                match case.cause {
                    UnknownCause::LongReduction => report.unknown_by_cause.long_reduction += 1,
                    UnknownCause::Other => report.unknown_by_cause.other += 1,
                }
                doubt = Some(format!("`{term}` is now unknown: {}", case.ran_out()));
                report.unknown_cases.push(case);
                let suspect = unknown::describe(&judge, &mut machine, &roots, &found);
                let suspect = suspect.map(|found| SuspectedCase { reproduce: command.to_owned(), ..found });
                report.suspect = report.suspect.or(suspect);
            }
            Finding::Decided(Case::Refuted(_)) => {
                report.tests += 1;
                let found = Minimised { instance, minimal: false, neighbours: Vec::new() };
                let counterexample = with_blame(&tester, &found, search.seed, command.to_owned());
                report.counterexample.get_or_insert_with(|| counterexample.clone());
                let signature = old.causes.get(at).map(|cause| cause.signature.clone());
                report.causes.extend(signature.map(|signature| Cause {
                    counterexample,
                    signature,
                    similar: Vec::new(),
                }));
            }
        }
    }
    report.suspect = report.suspect.filter(|_| report.counterexample.is_none());
    let doubt = report.suspect.as_ref().map(|_| SUSPECTED.to_owned()).or(doubt);
    report.verdict = Verdict::of(&report.counterexample, &doubt);
    LemmaReport {
        // That one counterexample has gone says nothing against a lemma's being false.
        expected: if report.verdict == Verdict::Passed { Verdict::Passed } else { report.expected },
        reason: doubt,
        seconds: start.elapsed().as_secs_f64(),
        ..report
    }
}

/// By name, or in order if the lemma's metavariables have been renamed.
fn read(tester: &Tester, failure: &Bindings) -> Result<Vec<Term>, Diagnostic> {
    let named = |name: &String| failure.get(name)?.as_str();
    let in_order = || instance::texts(failure).into_iter().map(|(_, text)| text).collect();
    let texts: Option<Vec<&str>> = instance::names(tester).iter().map(named).collect();
    instance::parse(tester, &texts.unwrap_or_else(in_order))
}
