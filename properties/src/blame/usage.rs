//! Which rules one test used. A rule that is too strict is at fault by not firing, so a failing
//! test also counts the rules that nearly gave what the lemma wanted.

use crate::check::tester::{Case, Subject};
use counterlemma_engine::explain::{Failure, Statement};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::deep;

/// A decided test.
#[derive(Debug, Clone)]
pub struct Trial {
    pub lemma: usize,
    pub failed: bool,
    /// The rules that gave an answer.
    pub fired: Vec<RuleId>,
    /// The rules that stood in the way of the conclusion.
    pub blocked: Vec<RuleId>,
}

impl Trial {
    /// `None` if the premises do not hold, or the fuel runs out.
    pub fn run(subject: &Subject, machine: &mut Machine, roots: &[Id]) -> Option<Trial> {
        let mut answers = Answers::default();
        machine.hits.fill(0);
        let case = subject.test(machine, roots, &mut answers);
        let fired = (0..machine.hits.len()).filter(|&rule| machine.hits[rule] > 0).collect();
        let mut trial = Trial { lemma: subject.index, failed: false, fired, blocked: Vec::new() };
        match case {
            Case::Passed => {}
            Case::Refuted(row) => {
                let program = &subject.loaded.calculus().program;
                let conclusion = program.procedures[subject.program().conclusion].relation;
                let failure = machine.explain(conclusion, answers.row(row));
                collect_blocked(machine, &failure, &mut trial.blocked);
                trial.failed = true;
            }
            Case::Discarded | Case::Unknown(_) => return None,
        }
        Some(trial)
    }

    pub fn uses(&self, rule: RuleId) -> bool {
        self.fired.binary_search(&rule).is_ok() || self.blocked.contains(&rule)
    }
}

fn collect_blocked(machine: &mut Machine, failure: &Failure, blocked: &mut Vec<RuleId>) {
    match failure {
        Failure::Underivable { attempts, .. } => {
            for attempt in attempts {
                blocked.extend((!blocked.contains(&attempt.rule)).then_some(attempt.rule));
                deep(|| collect_blocked(machine, &attempt.cause, blocked));
            }
        }
        Failure::Alternatives(inner) | Failure::Holds { failures: inner, .. } => {
            inner.iter().for_each(|each| collect_blocked(machine, each, blocked));
        }
        Failure::Otherwise { found, .. } => {
            let end = found.last().filter(|statement| statement.starred);
            if let Some(stuck @ Failure::Underivable { .. }) = end.and_then(|end| next_step(machine, end)) {
                collect_blocked(machine, &stuck, blocked);
            }
        }
        Failure::Condition { .. } | Failure::NotInSubsort { .. } | Failure::Mismatch => {}
    }
}

/// Why a reduction goes no further than it does.
fn next_step(machine: &mut Machine, steps: &Statement) -> Option<Failure> {
    let judgment = &machine.code.calculus.judgments[steps.judgment];
    let pairs = judgment.iteration()?;
    let mut arguments: Ids = steps.arguments.iter().map(|term| machine.import(term)).collect();
    for (input, output) in pairs {
        arguments[input] = arguments[output];
        arguments[output] = machine.store.unknown(judgment.slots[output].sort);
    }
    (!arguments.contains(&Id::NONE)).then(|| machine.explain(steps.judgment, &arguments))
}
