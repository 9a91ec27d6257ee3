//! One line of tests, which learns as it goes. What it finds depends only on the seed, the lemma and
//! its own number, which is why threads and shards cannot change a report.

use super::Exhaustive;
use super::tester::{Case, Tester};
use super::unknown::{Judge, Unknowns};
use crate::campaign::{Abandon, BATCH_TESTS};
use crate::feedback::{Explorer, Outcome};
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::tactics::{Seed, TacticId};
use counterlemma_generators::{is_halted, mix_seed, named_seed};
use counterlemma_rules::Term;
use std::ops::ControlFlow;

/// A lineage gives up after this many attempts for each test that it has, or this many in a row.
const ATTEMPTS_PER_TEST: u64 = 60;
const BARREN_ATTEMPTS: u64 = 4_000;
/// The premises are sparse if at most one attempt in so many has given a test.
const SPARSE: u64 = 20;
/// How many kept tests go with a counterexample.
const NEIGHBOURS: usize = 24;

/// An instance that refutes a lemma.
#[derive(Debug, Clone, Default)]
pub struct Refutation {
    /// A term for each root.
    pub instance: Vec<Term>,
    /// Kept tests that are like it, and passed.
    pub neighbours: Vec<Vec<Term>>,
    /// What proposed it.
    pub tactic: Option<TacticId>,
}

/// The sum of some tests.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    /// The tests that it set out to do.
    pub wanted: u64,
    /// The cases whose premises held and whose conclusion was decided.
    pub tests: u64,
    /// The derivations that did not meet the premises.
    pub discarded: u64,
    /// The cases that ran out of fuel.
    pub unknown: u64,
    /// The smallest of those.
    pub unknowns: Unknowns,
    /// By rule: how often it was used.
    pub hits: Vec<u64>,
    /// The first counterexample.
    pub refutation: Option<Refutation>,
    /// How far every instance was tested.
    pub exhaustive: Option<Exhaustive>,
}

impl Tally {
    /// Counts the case that the judge has just tested. An unknown one may yet be decided.
    pub(super) fn record(&mut self, judge: &mut Judge, machine: &mut Machine, roots: &[Id], case: Case) {
        if case != Case::Discarded {
            self.hits.resize(machine.hits.len(), 0);
            self.hits.iter_mut().zip(&machine.hits).for_each(|(sum, hits)| *sum += hits);
        }
        let settled = match case {
            Case::Unknown(_) => self.unknowns.settle(judge, machine, roots, case),
            _ => Ok(case),
        };
        match settled {
            Ok(Case::Passed) => self.tests += 1,
            Ok(Case::Discarded) => self.discarded += 1,
            Ok(Case::Unknown(_)) => self.unknown += 1,
            Ok(Case::Halted) => {}
            Ok(Case::Refuted(_)) | Err(_) => {
                let instance =
                    settled.err().unwrap_or_else(|| roots.iter().map(|&root| machine.export(root)).collect());
                (self.tests, self.refutation) =
                    (self.tests + 1, Some(Refutation { instance, ..Refutation::default() }));
            }
        }
    }

    fn is_over(&self) -> bool {
        self.tests >= self.wanted || self.unknown > self.tests + self.wanted.clamp(20, BATCH_TESTS)
    }
}

/// What a lineage depends on, beside the lemma.
#[derive(Debug, Clone, Copy, Default)]
pub struct Lineage<'a> {
    /// That of the whole run.
    pub seed: u64,
    /// Its place in the whole run.
    pub number: u64,
    /// The tests that it owes.
    pub wanted: u64,
    /// The tactics to do without.
    pub off: &'a [TacticId],
    /// Instances to start from.
    pub seeds: &'a [Seed],
}

impl Lineage<'_> {
    /// Runs until it has its tests or a counterexample.
    pub fn run(&self, tester: &Tester, abandon: Abandon) -> Tally {
        self.run_with(tester, abandon, &mut |_| ControlFlow::Break(()))
    }

    /// `on_refutation` says whether a counterexample ends it.
    pub(super) fn run_with(
        &self,
        tester: &Tester,
        abandon: Abandon,
        on_refutation: &mut dyn FnMut(&[Term]) -> ControlFlow<()>,
    ) -> Tally {
        let mut tally =
            Tally { wanted: self.wanted, unknowns: Unknowns::of_piece(self.number), ..Tally::default() };
        let (mut machine, mut judge) = (tester.machine(), Judge::new(tester));
        let seed = mix_seed(named_seed(self.seed, &tester.lemma().name), self.number);
        let mut explorer = Explorer::new(&tester.target, seed, self.off, self.seeds);
        // The first lineages end before it would matter.
        explorer.observes = self.wanted > BATCH_TESTS && tester.leaves_result_unused();
        let (mut last_success, mut is_exhaustive) = (0, self.number == 0);
        for attempt in 0_u64.. {
            let is_barren = attempt > last_success + BARREN_ATTEMPTS
                || attempt > BARREN_ATTEMPTS + ATTEMPTS_PER_TEST * tally.tests;
            if tally.is_over() || is_barren || (attempt % 16 == 0 && (abandon() || is_halted(&machine))) {
                break;
            }
            let proposal = explorer.propose(&mut machine);
            // A variation that breaks the premises says nothing of how hard they are to meet.
            let is_fresh = explorer.tactic().is_some_and(TacticId::is_fresh);
            let Some(roots) = proposal else {
                tally.discarded += u64::from(is_fresh && !is_halted(&machine));
                continue;
            };
            // If hardly anything meets the premises, it may be that they are undecided, which must show.
            let is_sparse = tally.tests * SPARSE <= attempt;
            let is_trusted = match explorer.tactic() {
                Some(TacticId::Examples) => true,
                Some(TacticId::Enumerate) => is_exhaustive,
                _ => is_fresh && (is_sparse || explorer.generator.was_derived()),
            };
            let case = if is_trusted {
                judge.test(&mut machine, &roots)
            } else {
                judge.test_candidate(&mut machine, &roots)
            };
            let is_undecided = matches!(case, Case::Unknown(_) | Case::Halted);
            is_exhaustive &= !(is_undecided && explorer.tactic() == Some(TacticId::Enumerate));
            // Premises that are undecided have not been met.
            let outcome = if judge.answers.is_empty() { Outcome::Discarded } else { Outcome::from(case) };
            explorer.learn(&mut machine, &roots, outcome);
            if outcome != Outcome::Discarded || is_fresh || (is_trusted && is_undecided) {
                tally.record(&mut judge, &mut machine, &roots, case);
            }
            last_success = if outcome == Outcome::Discarded { last_success } else { attempt };
            if let Some(found) =
                tally.refutation.take().filter(|found| on_refutation(&found.instance).is_break())
            {
                let neighbours = explorer.neighbours(&mut machine, NEIGHBOURS);
                tally.refutation = Some(Refutation { neighbours, tactic: explorer.tactic(), ..found });
                break;
            }
        }
        let exhausted = explorer.exhausted().filter(|own| is_exhaustive && own.1 > 0 && !is_halted(&machine));
        tally.exhaustive = exhausted.map(|(size, instances)| Exhaustive { size, instances });
        tally.hits.resize(machine.hits.len(), 0);
        tally
    }
}
