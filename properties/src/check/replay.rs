//! Tries a report's failures on the rules as they are now.

use super::counterexample::with_blame;
use super::tester::{Case, Subject};
use super::{CalculusReport, Cause, CheckReport, Counterexample, LemmaReport, Minimised, Verdict};
use super::{examples, instance};
use crate::{Loaded, REPORT_FORMAT, Search};
use counterlemma_rules::{Diagnostic, Term};

/// Each of `calculi` is a part of `old`, and the rules to try its failures on. A lemma has passed
/// if none of its counterexamples is one any more. `command` is what does this again.
pub fn replay(old: &CheckReport, calculi: &[(&CalculusReport, Loaded)], command: &str) -> CheckReport {
    let calculus = |(old_calculus, loaded): &(&CalculusReport, Loaded)| {
        let refuted = old_calculus.lemmas.iter().filter(|lemma| lemma.counterexample.is_some());
        let failed = |text: &str| {
            old_calculus.examples.iter().any(|old| old.text == text && old.verdict != Verdict::Passed)
        };
        CalculusReport {
            lemmas: refuted.map(|lemma| replay_lemma(lemma, loaded, &old.search, command)).collect(),
            examples: examples::check(loaded, failed),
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
        calculi: calculi.iter().map(calculus).collect(),
    }
}

fn replay_lemma(old: &LemmaReport, loaded: &Loaded, search: &Search, command: &str) -> LemmaReport {
    let lemmas = &loaded.calculus().lemmas;
    let Some(index) = lemmas.iter().position(|lemma| lemma.name == old.name) else {
        let reason = Some("there is no longer such a lemma".to_owned());
        return LemmaReport { reason, ..LemmaReport::untested(&old.name, old.expected) };
    };
    let (subject, start) = (Subject::new(loaded, index), std::time::Instant::now());
    let (mut report, mut machine, mut doubt) = (LemmaReport::empty(subject.lemma()), subject.machine(), None);
    for (at, failure) in old.counterexamples().enumerate() {
        let instance = match read(&subject, failure) {
            Ok(instance) => instance,
            Err(error) => {
                doubt = Some(format!("`{}` no longer reads: {}", failure.term, error.message));
                continue;
            }
        };
        match instance::test(&subject, &mut machine, &instance) {
            Case::Passed => report.tests += 1,
            Case::Discarded => report.discarded += 1,
            Case::Unknown(_) => {
                report.unknown += 1;
                doubt = Some(format!("`{}` now runs out of fuel", failure.term));
            }
            Case::Refuted(_) => {
                report.tests += 1;
                let found = with_blame(&subject, &Minimised { instance, minimal: false }, search);
                let counterexample = Counterexample { reproduce: command.to_owned(), ..found };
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
fn read(subject: &Subject, failure: &Counterexample) -> Result<Vec<Term>, Diagnostic> {
    let named = |name: &String| failure.instance.get(name)?.as_str();
    let in_order = || instance::texts(&failure.instance).into_iter().map(|(_, text)| text).collect();
    let texts: Option<Vec<&str>> = instance::names(subject).iter().map(named).collect();
    instance::parse(subject, &texts.unwrap_or_else(in_order))
}
