//! Confirms a calculus's `example` lines.

use super::unknown::name_goal;
use super::{ExampleReport, Verdict};
use crate::clock::{Clock, Phase};
use crate::{Loaded, describe};
use counterlemma_engine::{Exhausted, Fuel, Truth};
use counterlemma_generators::is_halted;

/// Those whose text `is_wanted`. Together they get the time of one lemma, which is `seconds`.
pub(super) fn check(
    loaded: &Loaded,
    seconds: Option<f64>,
    is_wanted: impl Fn(&str) -> bool,
) -> Vec<ExampleReport> {
    let (examples, clock) = (&loaded.calculus().examples, Clock::start(seconds, 0.0));
    let wanted: Vec<usize> =
        (0..examples.len()).filter(|&at| is_wanted(&examples[at].span.one_line())).collect();
    // The quick ones come first, so that one that never ends does not take their time.
    let quick: Vec<Option<ExampleReport>> =
        wanted.iter().map(|&at| confirm(loaded, at, &clock, Fuel::TEST)).collect();
    wanted
        .into_iter()
        .zip(quick)
        .filter_map(|(at, quick)| quick.or_else(|| confirm(loaded, at, &clock, Fuel::RUN)))
        .collect()
}

/// `None` if it is unknown, and there is more fuel to try.
fn confirm(loaded: &Loaded, index: usize, clock: &Clock, fuel: Fuel) -> Option<ExampleReport> {
    let (calculus, mut machine) = (loaded.calculus(), clock.machine(Phase::Shrink, &loaded.code, fuel));
    let (example, procedure) = (&calculus.examples[index], calculus.program.examples[index]);
    let relation = calculus.program.procedures[procedure].relation;
    let mut report = ExampleReport {
        text: example.span.one_line(),
        location: (&example.span).into(),
        verdict: Verdict::Inconclusive,
        failures: Vec::new(),
        ran_out: None,
        stopped: false,
    };
    let truth = if is_halted(&machine) { Truth::Unknown } else { machine.holds(procedure, &[]) };
    let (limit, was_halted) = (machine.exhausted().unwrap_or(Exhausted::Calls), is_halted(&machine));
    machine.halt = Some(clock.halt(Phase::Explain));
    machine.reset();
    match truth {
        Truth::Yes => report.verdict = Verdict::Passed,
        Truth::No => {
            report.verdict = Verdict::Refuted;
            let failure = machine.explain(relation, &[]);
            if !is_halted(&machine) {
                report.failures = describe::failures(calculus, &failure);
            }
        }
        Truth::Unknown if was_halted => report.stopped = true,
        Truth::Unknown if fuel.calls < Fuel::RUN.calls => return None,
        Truth::Unknown => {
            let goal = name_goal(loaded, &mut machine, relation, &[]).filter(|_| !is_halted(&machine));
            report.ran_out = Some(format!("{limit} on  {}", goal.as_ref().unwrap_or(&report.text)));
        }
    }
    Some(report)
}
