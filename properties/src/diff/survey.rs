//! Runs the two probes of one kind of input in batches, and keeps the smallest differences.

use super::canonical::written;
use super::probe::{Examined, Probe, Run, Witness};
use super::question::{Bench, Comparison};
use super::{Difference, Kind, OLD, TypeRow};
use crate::check::batch::BATCH_TESTS;
use crate::clock::{Clock, Phase};
use crate::{Observer, Search};
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::{mix_seed, named_seed};
use counterlemma_rules::grammar::Role;
use rayon::prelude::*;
use std::collections::BTreeMap;
use std::ops::ControlFlow;

/// The batches between two looks at the clock and at what has been found.
const WAVE: u64 = 16;
/// What no edit can bear on gets one batch in this many.
const SPARING: u64 = 8;
/// Breeding recursive programs takes a moment, which a short run should not pay.
const FIRST_RECURSIVE_BATCH: u64 = 4;
/// How many inputs of each difference are shrunk. They may have different causes.
const SHRINKS: usize = 4;
const ENUMERATION_EFFORT: u64 = 20_000;

#[derive(Default)]
pub struct Survey {
    /// By question: the inputs that were decided, and those that were not.
    pub counts: Vec<(u64, u64)>,
    /// By question and kind: the smallest few.
    witnesses: BTreeMap<(usize, Kind), Vec<Witness>>,
    pub by_type: BTreeMap<String, TypeRow>,
    pub old_programs: u64,
    pub seconds: f64,
    /// Whether it was stopped before it had done its tests.
    pub is_cut: bool,
}

impl Survey {
    /// `probes` is by side.
    pub fn run(probes: &[Probe; 2], is_at_stake: bool, search: &Search, observer: &dyn Observer) -> Survey {
        let clock = Clock::start(search.budget.seconds, 0.0);
        let total = match search.budget.tests {
            Some(tests) => tests,
            None if is_at_stake => u64::MAX,
            None => crate::DEFAULT_TESTS,
        };
        let quota = |batch: u64| total.saturating_sub(batch.saturating_mul(BATCH_TESTS)).min(BATCH_TESTS);
        let (mut survey, mut next) = (Survey::empty(probes), 0);
        while quota(search.piece(next)) > 0 && !clock.must_stop(Phase::Search) {
            let pieces = (next..next + WAVE).map(|nth| search.piece(nth));
            let wave: Vec<u64> = pieces
                .filter(|&batch| quota(batch) > 0 && (is_at_stake || batch.is_multiple_of(SPARING)))
                .collect();
            let run = |&batch: &u64| {
                let part = Survey::batch(probes, search.seed, batch, quota(batch), &clock);
                observer.tested(part.counts[0].0);
                part
            };
            wave.par_iter()
                .with_max_len(1)
                .map(run)
                .collect::<Vec<_>>()
                .into_iter()
                .for_each(|part| survey.add(part));
            next += WAVE;
        }
        Survey { seconds: clock.seconds(), is_cut: clock.has_stopped(Phase::Search), ..survey }
    }

    fn empty(probes: &[Probe; 2]) -> Survey {
        Survey { counts: vec![(0, 0); probes[OLD].questions.len()], ..Survey::default() }
    }

    fn batch(probes: &[Probe; 2], seed: u64, number: u64, tests: u64, clock: &Clock) -> Survey {
        let mut survey = Survey::empty(probes);
        for probe in probes {
            let breeds =
                probe.is_of_programs() && number >= FIRST_RECURSIVE_BATCH && !clock.must_stop(Phase::Search);
            let stock =
                breeds.then(|| probe.pair.sides[probe.side].stock(&probe.target, seed, clock)).flatten();
            let name = format!("diff {} {}", probe.questions[0].judgment, probe.is_of_programs());
            let run = Run {
                seed: mix_seed(named_seed(seed, &name), 2 * number + probe.side as u64),
                tests: (tests + 1 - probe.side as u64) / 2,
                aims: number % 4 != 3,
                stock: stock.as_deref(),
                clock,
            };
            probe.run(&run, |bench, roots, examined| {
                survey.record(probe, bench, roots, examined);
                ControlFlow::Continue(())
            });
        }
        survey
    }

    fn record(&mut self, probe: &Probe, bench: &Bench, roots: &[Id], examined: &Examined) {
        for (count, comparison) in self.counts.iter_mut().zip(&examined.comparisons) {
            match comparison {
                Some(Comparison::Unknown(_)) => count.1 += 1,
                Some(_) => count.0 += 1,
                None => {}
            }
        }
        for (question, kind) in examined.differences() {
            let (kept, size) =
                (self.witnesses.entry((question, kind)).or_default(), probe.size(bench, roots));
            if kept.get(SHRINKS - 1).is_none_or(|largest| size < largest.size) {
                keep(kept, [probe.witness(bench, roots, question, kind)]);
            }
        }
        if !probe.is_of_programs() {
            return;
        }
        self.old_programs += u64::from(probe.side == OLD);
        let asked =
            || probe.questions.iter().zip(&examined.comparisons).filter_map(|(q, c)| Some((q, (*c)?)));
        let values: Vec<Comparison> =
            asked().filter(|each| each.0.gives_values()).map(|each| each.1).collect();
        if values.iter().all(|value| matches!(value, Comparison::Unknown(_))) {
            return;
        }
        let form =
            examined.typed.map_or_else(|| "any".to_owned(), |of| form_of(&bench.machines[probe.side], of));
        let row = self.by_type.entry(form).or_default();
        let in_functions = Comparison::Differs(Kind::OtherFunction);
        let other_value =
            values.iter().any(|&value| matches!(value, Comparison::Differs(_)) && value != in_functions);
        row.programs += 1;
        row.other_step +=
            u64::from(asked().any(|each| each.0.is("step") && matches!(each.1, Comparison::Differs(_))));
        row.other_value += u64::from(other_value);
        row.other_function += u64::from(!other_value && values.contains(&in_functions));
    }

    fn add(&mut self, other: Survey) {
        for (sum, count) in self.counts.iter_mut().zip(other.counts) {
            *sum = (sum.0 + count.0, sum.1 + count.1);
        }
        other
            .witnesses
            .into_iter()
            .for_each(|(key, more)| keep(self.witnesses.entry(key).or_default(), more));
        other.by_type.into_iter().for_each(|(form, row)| self.by_type.entry(form).or_default().add(&row));
        self.old_programs += other.old_programs;
    }

    /// The smallest input of each kind of difference that is `wanted`.
    pub fn differences(
        &self,
        probes: &[Probe; 2],
        search: &Search,
        wanted: impl Fn(Kind) -> bool,
    ) -> Vec<Difference> {
        let clock = &Clock::start(search.budget.seconds, self.seconds);
        let smallest = |found: &&Vec<Witness>| {
            let shrunk = found.iter().map(|witness| probes[witness.side].shrink(witness, clock));
            let mut best = shrunk.min_by_key(|witness| witness.size)?;
            for probe in probes.iter().filter(|_| !clock.must_stop(Phase::Shrink)) {
                if let Some(smaller) = probe.enumerate_below(&best, ENUMERATION_EFFORT, clock) {
                    best = probe.shrink(&smaller, clock);
                }
            }
            Some(probes[best.side].describe(&best, clock))
        };
        let found: Vec<_> =
            self.witnesses.iter().filter(|(key, _)| wanted(key.1)).map(|each| each.1).collect();
        found.par_iter().with_max_len(1).filter_map(smallest).collect()
    }
}

fn keep(kept: &mut Vec<Witness>, more: impl IntoIterator<Item = Witness>) {
    kept.extend(more);
    kept.sort_by_key(|witness| witness.size);
    kept.dedup_by(|a, b| a.side == b.side && a.instance == b.instance);
    kept.truncate(SHRINKS);
}

/// The outermost production of a type, with its parts left blank.
fn form_of(machine: &Machine, term: Id) -> String {
    let Some(con) = machine.store.constructor(term) else { return "_".to_owned() };
    match &machine.code.calculus.grammar.constructors[con] {
        con if con.role == Role::Injection => form_of(machine, machine.store.child(term, 0)),
        con => written(&con.pieces, |_| "_".to_owned()),
    }
}
