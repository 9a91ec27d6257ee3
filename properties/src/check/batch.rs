//! A fixed run of random tests. What a batch finds depends only on the seed, the lemma and the
//! batch's number, which is why threads and shards cannot change a report.

use super::Exhaustive;
use super::tester::{Case, Subject};
use super::unknown::{Judge, Unknowns};
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::enumerate::{Ending, Enumeration};
use counterlemma_generators::source::Source;
use counterlemma_generators::{is_halted, mix_seed, named_seed};
use counterlemma_rules::Term;
use smallvec::SmallVec;
use std::ops::ControlFlow;

pub const BATCH_TESTS: u64 = 250;
/// A batch gives up after this many attempts for each test that it owes, or this many in a row.
const ATTEMPTS_PER_TEST: u64 = 60;
const BARREN_ATTEMPTS: u64 = 4_000;
/// A reduction is followed for this many steps, or until its tests have cost this much fuel.
const WALK_STEPS: usize = 24;
const WALK_CALLS: u64 = 1_500;
/// The choices that the opening exhaustive phase may try.
const OPENING_EFFORT: u64 = 150;
const OPENING_TESTS: u64 = 12;
/// Breeding recursive programs takes a moment, so plain bugs get their chance first.
pub(super) const FIRST_RECURSIVE_BATCH: u64 = 2;

/// The sum of some tests.
#[derive(Debug, Clone, Default)]
pub struct Tally {
    pub wanted: u64,
    pub tests: u64,
    pub discarded: u64,
    pub unknown: u64,
    pub unknowns: Unknowns,
    /// By rule.
    pub hits: Vec<u64>,
    pub refutation: Option<Vec<Term>>,
    pub exhaustive: Option<Exhaustive>,
}

impl Tally {
    /// Adds a later tally.
    pub fn add(&mut self, other: Tally) {
        self.wanted += other.wanted;
        self.tests += other.tests;
        self.discarded += other.discarded;
        self.unknown += other.unknown;
        self.unknowns.add(other.unknowns);
        self.hits.resize(other.hits.len().max(self.hits.len()), 0);
        self.hits.iter_mut().zip(other.hits).for_each(|(sum, hits)| *sum += hits);
        self.refutation = self.refutation.take().or(other.refutation);
        self.exhaustive = self.exhaustive.or(other.exhaustive);
    }

    /// Counts the case that the judge has just tested. An unknown one may yet be decided.
    pub(super) fn record(&mut self, judge: &mut Judge, machine: &mut Machine, roots: &[Id], case: Case) {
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
                self.tests += 1;
                self.refutation =
                    settled.err().or_else(|| Some(roots.iter().map(|&root| machine.export(root)).collect()));
            }
        }
    }

    /// Runs a test, and counts the rules that it used if its premises held.
    fn test(&mut self, judge: &mut Judge, machine: &mut Machine, roots: &[Id]) -> Case {
        let before: SmallVec<[u64; 256]> = SmallVec::from_slice(&machine.hits);
        let case = judge.test(machine, roots);
        if case != Case::Discarded {
            self.hits.resize(machine.hits.len(), 0);
            self.hits
                .iter_mut()
                .zip(machine.hits.iter().zip(&before))
                .for_each(|(sum, (now, before))| *sum += now - before);
        }
        case
    }

    fn is_over(&self) -> bool {
        self.tests >= self.wanted || self.refutation.is_some() || self.unknown > self.wanted.max(20)
    }
}

/// Runs batch `number` until it has `wanted` tests or a counterexample. `abandon` is asked now
/// and then whether the result is still of use.
pub fn run(subject: &Subject, seed: u64, number: u64, wanted: u64, abandon: &dyn Fn() -> bool) -> Tally {
    let mut tally = Tally { wanted, unknowns: Unknowns::of_batch(number), ..Tally::default() };
    let (mut machine, mut judge) = (subject.machine(), Judge::new(subject));
    if number == 0 {
        open_exhaustively(&mut judge, &mut machine, &mut tally);
    }
    let stock = (number >= FIRST_RECURSIVE_BATCH && !abandon())
        .then(|| subject.loaded.stock(&subject.target, seed, &subject.clock))
        .flatten();
    let mut source = Source::new(&subject.target, mix_seed(named_seed(seed, &subject.lemma().name), number));
    (source.stock, source.starts_small) = (stock.as_deref(), number == 0);
    let mut barren = 0;
    for attempt in 0..(wanted * ATTEMPTS_PER_TEST).max(BARREN_ATTEMPTS) {
        barren += 1;
        if tally.is_over() || barren > BARREN_ATTEMPTS || (attempt % 16 == 0 && abandon()) {
            break;
        }
        machine.reset();
        let Some(mut roots) = source.propose(&mut machine) else {
            if is_halted(&machine) {
                break;
            }
            tally.discarded += 1;
            continue;
        };
        let mut calls = 0;
        for step in 0..=WALK_STEPS {
            let case = tally.test(&mut judge, &mut machine, &roots);
            calls += machine.calls_used();
            // That a reduction comes to an end is no fault of the generator's.
            if step == 0 || case != Case::Discarded {
                tally.record(&mut judge, &mut machine, &roots, case);
            }
            if step == 0 && case != Case::Discarded {
                source.accept();
                barren = 0;
            }
            let has_enough = calls > WALK_CALLS || (!subject.is_about_steps && source.generator.rng.bool());
            if case != Case::Passed || tally.is_over() || has_enough {
                break;
            }
            let Some(next) =
                subject.successor(&mut machine, &mut source.generator, &roots, &mut judge.answers)
            else {
                break;
            };
            roots = next;
        }
    }
    tally.hits.resize(machine.hits.len(), 0);
    tally
}

/// Tests the very smallest instances, all of each size.
fn open_exhaustively(judge: &mut Judge, machine: &mut Machine, tally: &mut Tally) {
    let (mut effort, subject) = (OPENING_EFFORT, judge.subject);
    for size in 0..12 {
        let mut visit = |machine: &mut Machine, roots: &[Id]| {
            if tally.tests >= OPENING_TESTS.min(tally.wanted / 2) || tally.is_over() {
                return ControlFlow::Break(());
            }
            match tally.test(judge, machine, roots) {
                Case::Discarded => {}
                case => tally.record(judge, machine, roots, case),
            }
            ControlFlow::Continue(())
        };
        let Ending::Complete { effort: spent } =
            (Enumeration { effort, ..Enumeration::of_size(size) }).run(machine, &subject.target, &mut visit)
        else {
            break;
        };
        effort -= spent;
        if tally.unknown == 0 && tally.tests > 0 && !is_halted(machine) {
            tally.exhaustive = Some(Exhaustive { size, instances: tally.tests });
        }
    }
}
