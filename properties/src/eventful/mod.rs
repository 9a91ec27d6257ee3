//! Programs that do much when they run.
//!
//! Most of a random program never runs, or computes with constants. Here a program is judged by the features
//! of its evaluation. `dense` makes large programs that have many, and `growth` small ones that have rare ones.

mod dense;
mod growth;

use crate::conform::oracle::injected;
use crate::feedback::add_counts;
use counterlemma_engine::{Code, Fuel, Id, Machine};
use counterlemma_generators::source::Size;
use counterlemma_generators::tuning::eventful::{DENSE_SHARE, GROWN_SHARE, TRIAL_FUEL};
use counterlemma_generators::{Random, Target, mix_seed};
use counterlemma_rules::Term;
use dense::Dense;
use growth::Growth;
use std::sync::Arc;

/// What has been learnt of a calculus's programs.
#[derive(Default, Clone)]
pub(crate) struct Eventful {
    /// Weights by clause, from each breeding. They differ, since each settles on some of the rules.
    weights: Vec<Vec<f32>>,
    /// Instances of the query of programs.
    bred: Vec<Vec<Term>>,
}

impl Eventful {
    /// With more of each. `seeds` are programs to start from. `None` if it was halted.
    pub fn breed(
        mut self,
        target: &Target,
        machine: &mut Machine,
        seeds: &[Term],
        seed: u64,
    ) -> Option<Self> {
        let bred = growth::breed(target, machine, seeds, seed)?;
        // If nothing finishes, there is nothing to learn.
        if !bred.is_empty() {
            self.bred.extend(bred);
            self.weights.push(dense::learn_weights(target, machine, mix_seed(seed, 1))?);
        }
        Some(self)
    }

    /// The programs of one batch, if anything was learnt. Only a `size` that is not the usual one limits them.
    pub fn stream<'p>(
        &'p self,
        code: &'p Arc<Code>,
        target: &'p Target,
        size: Size,
        seed: u64,
    ) -> Option<EventfulStream<'p>> {
        let mut random = Random::new(seed);
        Some(EventfulStream {
            dense: Dense::new(target, size, random.pick(&self.weights)?, mix_seed(seed, 1)),
            growth: Growth::new(target, &self.bred, mix_seed(seed, 2)),
            machine: Machine::new(code, Fuel::TEST),
            random,
        })
    }
}

pub(crate) struct EventfulStream<'p> {
    dense: Dense<'p>,
    growth: Growth<'p>,
    machine: Machine<'p>,
    random: Random,
}

impl EventfulStream<'_> {
    /// A program, unless it is the turn of the plain stream.
    pub fn draw(&mut self) -> Option<Term> {
        match self.random.fraction() {
            point if point < GROWN_SHARE => self.growth.draw(&mut self.machine),
            point if point < GROWN_SHARE + DENSE_SHARE => {
                // With no types, next to every large program is stuck.
                self.dense.draw(&mut self.machine).or_else(|| self.growth.draw(&mut self.machine))
            }
            _ => None,
        }
    }
}

/// What a program did.
struct Evaluation {
    answer: Term,
    features: usize,
}

/// `None` unless the program soon finishes. The machine's `hits` and features are then those of the run.
fn evaluate(target: &Target, machine: &mut Machine, roots: &[Id]) -> Option<Evaluation> {
    let (calculus, subject) = (&machine.code.calculus, target.subject?);
    let eval = &calculus.program.operations[calculus.operation("eval").ok()?];
    let input = injected(machine, roots[subject], target.sorts[subject], eval.input_sort)?;
    machine.hits.fill(0);
    machine.features.start();
    let answers = machine.with_calls_at_most(TRIAL_FUEL, |machine| machine.solve(eval.procedure, &[input]));
    machine.features.stop();
    let answer = machine.export(answers.rows().next().filter(|_| answers.cut.is_none())?[eval.output]);
    add_counts(machine, &[]);
    Some(Evaluation { answer, features: machine.features.found().len() })
}

/// `evaluate`, for roots that may not be a program.
fn evaluate_if_typed(target: &Target, machine: &mut Machine, roots: &[Id]) -> Option<Evaluation> {
    machine.features.stop();
    machine.with_calls_at_most(TRIAL_FUEL, |machine| target.holds(machine, roots)).then_some(())?;
    evaluate(target, machine, roots)
}
