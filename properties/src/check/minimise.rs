//! From a counterexample to the smallest one. Shrinking finds a local minimum; searching again
//! below its size finds other causes; enumerating the rest shows that nothing is smaller.

use super::instance;
use super::lineage::Refutation;
use super::tester::{Case, Tester};
use super::unknown::shrink_slow_failure;
use crate::clock::Phase;
use crate::feedback::{Explorer, Outcome};
use counterlemma_engine::{Answers, Id, Machine};
use counterlemma_generators::enumerate::{Ending, Enumeration};
use counterlemma_generators::shrink::Shrinker;
use counterlemma_generators::tactics::{Seed, TacticId};
use counterlemma_generators::{is_halted, named_seed};
use counterlemma_rules::Term;
use std::ops::ControlFlow;

/// The search for another cause makes so many attempts, and shrinks so many counterexamples.
const ATTEMPTS: usize = 600;
const SHRINKS: usize = 8;
/// Its instances may be this much larger than the best so far, since they will be shrunk.
const SLACK: u32 = 6;
const ENUMERATION_EFFORT: u64 = 150_000;
/// What is left of that once it is plain that the enumeration cannot reach the counterexample's size.
const HOPELESS_EFFORT: u64 = 8_000;

/// A counterexample that is as small as could be found.
#[derive(Debug, Clone)]
pub struct Minimised {
    /// A term for each root.
    pub instance: Vec<Term>,
    /// Whether every smaller instance has been shown to pass.
    pub minimal: bool,
    /// Kept tests that are like it, and passed.
    pub neighbours: Vec<Vec<Term>>,
}

impl Minimised {
    pub(super) fn as_it_is(instance: Vec<Term>) -> Minimised {
        Minimised { instance, minimal: false, neighbours: Vec::new() }
    }
}

/// The smallest counterexample that can be found from this one.
pub fn minimise(tester: &Tester, found: &Refutation, seed: u64) -> Minimised {
    let tester = &tester.in_phase(Phase::Shrink);
    let (mut machine, mut shrinker) = (tester.machine(), Shrinker::new(&tester.target));
    let mut shrink = |machine: &mut Machine, instance: &[Term]| {
        let shrunk =
            shrinker.shrink(machine, instance, &mut |machine, roots| tester.is_refuted_by(machine, roots));
        let roots = instance::import(machine, &shrunk);
        (shrunk, instance::size(machine, &roots))
    };
    let result = |instance: Vec<Term>, minimal: bool| Minimised {
        instance,
        minimal,
        neighbours: found.neighbours.clone(),
    };
    let (mut best, mut size) = shrink(&mut machine, &shrink_slow_failure(tester, &found.instance));
    match enumerate_below(tester, &mut machine, size) {
        Below::Found(smaller, minimal) => return result(shrink(&mut machine, &smaller).0, minimal),
        Below::None => return result(best, true),
        Below::Open => {}
    }
    let seeds: Vec<Seed> =
        found.neighbours.iter().map(|kept| kept.iter().cloned().map(Some).collect()).collect();
    let mut explorer =
        Explorer::new(&tester.target, named_seed(seed, "smaller"), &[TacticId::Enumerate], &seeds);
    let (mut answers, mut shrinks) = (Answers::default(), 0);
    for _ in 0..ATTEMPTS {
        // Counterexamples that come this easily have shown their causes by now.
        if shrinks >= SHRINKS || is_halted(&machine) {
            break;
        }
        explorer.most_size = size + SLACK;
        let Some(roots) = explorer.propose(&mut machine) else { continue };
        let case = tester.test(&mut machine, &roots, &mut answers);
        explorer.learn(&mut machine, &roots, Outcome::from(case));
        if matches!(case, Case::Refuted(_)) {
            let other: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
            let other = shrink(&mut machine, &other);
            ((best, size), shrinks) = (if other.1 < size { other } else { (best, size) }, shrinks + 1);
        }
    }
    result(best, false)
}

enum Below {
    /// A counterexample, and whether all before it were decided.
    Found(Vec<Term>, bool),
    None,
    Open,
}

fn enumerate_below(tester: &Tester, machine: &mut Machine, limit: u32) -> Below {
    let (mut effort, mut unknown, mut found, mut answers) = (ENUMERATION_EFFORT, 0, None, Answers::default());
    let mut efforts: Vec<f64> = Vec::new();
    machine.reset();
    for size in 0..limit {
        // Some grammars have terms only of every other size, so growth is taken over two.
        if let [.., a, b, c, d] = efforts[..] {
            let needed = (c + d) * ((c + d) / (a + b + 1.0)).powf(f64::from(limit - size) / 2.0);
            let is_hopeless = d > 200.0 && needed > 10.0 * effort as f64;
            effort = if is_hopeless { effort.min(HOPELESS_EFFORT) } else { effort };
        }
        let mut visit = |machine: &mut Machine, roots: &[Id]| {
            match tester.test(machine, roots, &mut answers) {
                Case::Refuted(_) => found = Some(roots.iter().map(|&root| machine.export(root)).collect()),
                Case::Unknown(_) | Case::Halted => unknown += 1,
                _ => {}
            }
            if found.is_some() || unknown > 50 { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        match (Enumeration { effort, ..Enumeration::of_size(size) }).run(machine, &tester.target, &mut visit)
        {
            Ending::Complete { effort: spent } => {
                effort = effort.saturating_sub(spent);
                efforts.push(spent as f64);
            }
            _ => return found.map_or(Below::Open, |found| Below::Found(found, unknown == 0)),
        }
    }
    if unknown == 0 { Below::None } else { Below::Open }
}
