//! From a counterexample to the smallest one. Shrinking finds a local minimum; searching again
//! below its size finds other causes; enumerating the rest shows that nothing is smaller.

use super::tester::{Case, Subject};
use super::unknown::shrink_slow_failure;
use crate::clock::Phase;
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_generators::enumerate::{Ending, Enumeration};
use counterlemma_generators::shrink::Shrinker;
use counterlemma_generators::source::{Size, Source};
use counterlemma_generators::{is_halted, named_seed};
use counterlemma_rules::Term;
use std::ops::ControlFlow;

const ATTEMPTS: usize = 3_000;
const SHRINKS: usize = 10;
const ENUMERATION_EFFORT: u64 = 150_000;

#[derive(Debug, Clone)]
pub struct Minimised {
    pub instance: Vec<Term>,
    /// Whether every smaller instance has been shown to pass.
    pub minimal: bool,
}

pub fn minimise(subject: &Subject, instance: &[Term], seed: u64) -> Minimised {
    let subject = &subject.in_phase(Phase::Shrink);
    let mut machine = subject.machine();
    let mut shrinker = Shrinker::new(&subject.target);
    let mut shrink = |machine: &mut Machine, instance: &[Term]| {
        let shrunk =
            shrinker.shrink(machine, instance, &mut |machine, roots| subject.is_refuted_by(machine, roots));
        let size = shrunk
            .iter()
            .map(|term| machine.import(term))
            .collect::<Vec<Id>>()
            .iter()
            .map(|&root| machine.store.size(root))
            .sum::<u32>();
        (shrunk, size)
    };
    let (mut best, mut size) = shrink(&mut machine, &shrink_slow_failure(subject, instance));
    match enumerate_below(subject, &mut machine, size) {
        Below::Found(smaller, minimal) => {
            return Minimised { instance: shrink(&mut machine, &smaller).0, minimal };
        }
        Below::None => return Minimised { instance: best, minimal: true },
        Below::Open => {}
    }
    let (mut source, mut shrinks) = (Source::new(&subject.target, named_seed(seed, "smaller")), 0);
    for attempt in 0..ATTEMPTS {
        // Counterexamples that come this easily have shown their causes by now.
        if (shrinks >= SHRINKS && attempt >= ATTEMPTS / 6) || is_halted(&machine) {
            break;
        }
        machine.reset();
        source.size = Size::UpTo(size + 6);
        let Some(roots) = source.propose(&mut machine) else { continue };
        let case = subject.test(&mut machine, &roots, &mut Answers::default());
        if case != Case::Discarded {
            source.accept();
        }
        let is_smaller = roots.iter().map(|&root| machine.store.size(root)).sum::<u32>() < size;
        if matches!(case, Case::Refuted(_)) && (is_smaller || shrinks < SHRINKS) {
            shrinks += 1;
            let found: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
            let other = shrink(&mut machine, &found);
            if other.1 < size {
                (best, size) = other;
            }
        }
    }
    Minimised { instance: best, minimal: false }
}

enum Below {
    /// A counterexample, and whether all before it were decided.
    Found(Vec<Term>, bool),
    None,
    Open,
}

fn enumerate_below(subject: &Subject, machine: &mut Machine, limit: u32) -> Below {
    let (mut effort, mut unknown, mut found, mut answers) = (ENUMERATION_EFFORT, 0, None, Answers::default());
    machine.reset();
    for size in 0..limit {
        let mut visit = |machine: &mut Machine, roots: &[Id]| {
            match subject.test(machine, roots, &mut answers) {
                Case::Refuted(_) => found = Some(roots.iter().map(|&root| machine.export(root)).collect()),
                Case::Unknown(_) | Case::Halted => unknown += 1,
                _ => {}
            }
            if found.is_some() || unknown > 50 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        match (Enumeration { effort, ..Enumeration::of_size(size) }).run(machine, &subject.target, &mut visit)
        {
            Ending::Complete { effort: spent } => effort -= spent,
            _ => return found.map_or(Below::Open, |found| Below::Found(found, unknown == 0)),
        }
    }
    if unknown == 0 { Below::None } else { Below::Open }
}
