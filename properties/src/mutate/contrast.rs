//! Looks for an input on which a mutant and the original differ.

use super::lemma::FUEL;
use crate::Loaded;
use crate::clock::Clock;
use crate::diff::bridge::Bridge;
use crate::diff::edits::reaches;
use crate::diff::probe::{Probe, Run, Witness};
use crate::diff::question::{Comparison, Pair, Question};
use crate::diff::{Difference, NEW, OLD, aim};
use counterlemma_generators::mix_seed;
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::SortId;
use std::ops::ControlFlow;

/// After this many inputs that only the mutant cannot decide, it is taken to be undecidable.
const MOST_UNDECIDED: usize = 12;

pub enum Contrast {
    /// The difference, and its subject to look for counterexamples near.
    Differs(Box<Difference>, Option<(SortId, Term)>),
    /// The mutant runs out of fuel where the original does not, as on this goal.
    Undecided(String),
    NoneFound,
}

pub struct Sides<'a> {
    pub original: &'a Loaded,
    pub mutant: &'a Loaded,
    pub bridge: &'a Bridge,
    pub rule: RuleId,
    pub mutated: &'a [RuleId],
    pub weights: &'a [f32],
    pub off: &'a [counterlemma_generators::tactics::TacticId],
}

/// Tries programs, and then any input to the rule's own judgment: if that is the same, all are.
pub fn contrast(sides: &Sides, seed: u64, tests: u64, clock: &Clock) -> Contrast {
    let original = sides.original.calculus();
    let rule = &original.rules[sides.rule];
    let pair = Pair {
        sides: [sides.original, sides.mutant],
        bridges: [sides.bridge; 2],
        changed: [vec![sides.rule], sides.mutated.to_vec()],
        weights: [aim::weights(original, &[rule]), sides.weights.to_vec()],
        fuel: FUEL,
    };
    let is_at_stake = |question: &Question| reaches(original, question.modes[OLD].relation, &[sides.rule]);
    let mut operations = pair.operations();
    operations.retain(|question| is_at_stake(question) || question.is("type"));
    let mut probes: Vec<Probe> = Vec::new();
    if operations.iter().any(is_at_stake) {
        probes.extend(
            [OLD, NEW].into_iter().filter_map(|side| Probe::of_programs(&pair, side, operations.clone())),
        );
    }
    let own = pair.judgments().into_iter().filter(|question| question.modes[OLD].relation == rule.judgment);
    probes.extend(
        own.flat_map(|question| [OLD, NEW].map(|side| Probe::of_judgment(&pair, side, question.clone()))),
    );
    let mut undecided = Vec::new();
    // A short look with each probe first: most differences show at once.
    for (round, share) in [tests / 8, tests - tests / 8].into_iter().enumerate() {
        for (at, probe) in probes.iter().enumerate() {
            let (seed, tests) =
                (mix_seed(seed, (2 * at + round) as u64), share.div_ceil(probes.len() as u64));
            let run = Run { seed, tests, aims: true, seeds: &[], off: sides.off, clock };
            let Some(witness) = first_witness(probe, &run, &mut undecided) else { continue };
            let witness = probe.shrink(&witness, clock);
            let subject =
                probe.target.subject.map(|at| (probe.target.sorts[at], witness.instance[at].clone()));
            return Contrast::Differs(Box::new(probe.describe(&witness, clock)), subject);
        }
    }
    let is_undecided = undecided.len() >= MOST_UNDECIDED;
    let smallest = undecided.into_iter().min_by_key(|(size, _)| *size).filter(|_| is_undecided);
    smallest.map_or(Contrast::NoneFound, |(_, goal)| Contrast::Undecided(goal))
}

/// `undecided` gets the size and the goal of each input that only the mutant cannot decide.
fn first_witness(probe: &Probe, run: &Run, undecided: &mut Vec<(u32, String)>) -> Option<Witness> {
    let (mut found, limit) = (None, undecided.len() + MOST_UNDECIDED);
    probe.run(run, |bench, roots, examined| {
        found =
            examined.differences().next().map(|(question, kind)| probe.witness(bench, roots, question, kind));
        if let Some(at) = examined.comparisons.iter().position(|&each| each == Some(Comparison::Unknown(NEW)))
        {
            let (question, machine) = (&probe.questions[at], &bench.machines[probe.side]);
            let printer = probe.pair.calculus(probe.side).printer();
            let inputs: Vec<String> =
                probe.inputs(roots).iter().map(|&input| printer.term(&machine.export(input))).collect();
            let asked = question.operation.as_ref().unwrap_or(&question.judgment);
            undecided.push((probe.size(bench, roots), format!("{asked} of  {}", inputs.join(",  "))));
        }
        if found.is_some() || undecided.len() >= limit {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    });
    found
}
