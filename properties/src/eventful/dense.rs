//! Large programs in which most parts run.
//!
//! The weights of the typing rules are learnt by the cross-entropy method: in each round, a rule gains
//! weight if the programs whose evaluations had most features used it more than the others did.

use super::evaluate;
use counterlemma_engine::Machine;
use counterlemma_generators::source::{Size, Source};
use counterlemma_generators::tuning::eventful::*;
use counterlemma_generators::{Target, is_halted};
use counterlemma_rules::Term;

pub(super) struct Dense<'p>(Source<'p>);

/// A program, the uses of each rule in its typing, and how many features its evaluation had.
struct Sample {
    program: Term,
    uses: Vec<u64>,
    features: usize,
}

impl<'p> Dense<'p> {
    pub fn new(target: &'p Target, size: Size, weights: &[f32], seed: u64) -> Self {
        let mut source = Source::new(target, seed);
        source.size = if size == Size::usual(target) { Size::About(DENSE_SIZE) } else { size };
        source.generator.bias.iter_mut().zip(weights).for_each(|(bias, weight)| *bias = *weight);
        Dense(source)
    }

    /// The best of a few.
    pub fn draw(&mut self, machine: &mut Machine) -> Option<Term> {
        let samples = (0..RIVALS).filter_map(|_| self.sample(machine));
        samples.filter(|own| own.features > 0).max_by_key(|own| own.features).map(|own| own.program)
    }

    fn sample(&mut self, machine: &mut Machine) -> Option<Sample> {
        let target = self.0.generator.target;
        machine.reset();
        let roots = self.0.propose(machine)?;
        (machine.store.size(roots[target.subject?]) <= MOST_DENSE_SIZE).then_some(())?;
        machine.hits.fill(0);
        machine
            .with_calls_at_most(TRIAL_FUEL, |machine| target.holds(machine, &roots))
            .then(|| self.0.accept())?;
        let (program, uses) = (machine.export(roots[target.subject?]), machine.hits.clone());
        let features = evaluate(target, machine, &roots).map_or(0, |own| own.features);
        Some(Sample { program, uses, features })
    }
}

/// By clause. `None` if it was halted.
pub(super) fn learn_weights(target: &Target, machine: &mut Machine, seed: u64) -> Option<Vec<f32>> {
    let (mut dense, program) =
        (Dense::new(target, Size::usual(target), &[], seed), &machine.code.calculus.program);
    dense.0.generator.favour_bindings(program);
    for _ in 0..ROUNDS {
        let mut samples = Vec::new();
        for _ in 0..ROUND_SAMPLES {
            (!is_halted(machine)).then_some(())?;
            samples.extend(dense.sample(machine));
        }
        samples.sort_by_key(|own| std::cmp::Reverse(own.features));
        let rules = machine.hits.len();
        let (best, all) = (shares(&samples[..samples.len() / ONE_BEST_IN], rules), shares(&samples, rules));
        for (bias, clause) in dense.0.generator.bias.iter_mut().zip(&program.clauses) {
            if let Some(rule) = clause.rule.filter(|_| *bias > 0.0) {
                *bias = (*bias * best[rule] / all[rule]).clamp(WEIGHTS[0], WEIGHTS[1]);
            }
        }
    }
    Some(dense.0.generator.bias)
}

/// By rule: its share of all the uses.
fn shares(samples: &[Sample], rules: usize) -> Vec<f32> {
    let uses: Vec<u64> = (0..rules).map(|rule| samples.iter().map(|own| own.uses[rule]).sum()).collect();
    let total = uses.iter().sum::<u64>().max(1) as f32;
    uses.into_iter().map(|own| own as f32 / total + LEAST_USE).collect()
}
