//! Runs the two probes of one kind of input in batches, and keeps the smallest differences.

use super::canonical::written;
use super::edits::reaches;
use super::probe::{Examined, Probe, Run, Witness};
use super::question::{Bench, Comparison, Question};
use super::{Difference, Kind, OLD, TypeRow};
use crate::campaign::{Abandon, Checkpoint, Partition, Piece, Position, Runner, Stage, State};
use crate::clock::{Clock, Phase};
use crate::eventful::Eventful;
use crate::{Observer, Search};
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::{mix_seed, named_seed};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::Role;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::sync::OnceLock;

/// What no edit can bear on gets one batch in this many.
const SPARING: u64 = 8;
/// Breeding programs takes a moment, which a short run should not pay.
const FIRST_BRED_BATCH: u64 = 4;
const BREEDINGS: u64 = 2;
/// How often a batch asks for an eventful one, on each side.
const EVENTFUL_DRAWS: usize = 100;
/// How many inputs of each difference are shrunk. They may have different causes.
const SHRINKS: usize = 4;
const ENUMERATION_EFFORT: u64 = 20_000;

#[derive(Default, Serialize, Deserialize)]
pub struct Survey {
    pub position: Position,
    /// By question: the inputs that were decided, and those that were not.
    pub counts: Vec<(u64, u64)>,
    /// By question, and then by kind: the smallest few.
    witnesses: BTreeMap<usize, BTreeMap<Kind, Vec<Witness>>>,
    pub by_type: BTreeMap<String, TypeRow>,
    pub old_programs: u64,
}

impl State for Survey {
    fn position(&mut self) -> &mut Position {
        &mut self.position
    }
}

impl Piece for Survey {
    fn tests(&self) -> u64 {
        self.counts[0].0
    }
}

/// Bred on first use. If the clock stops that, the run is over anyway.
type Bred = OnceLock<Option<Eventful>>;

/// Those that recur or loop, and where the edits bear on evaluation, some that do much when they run.
fn bred_programs(probe: &Probe, bred: &Bred, seed: u64, number: u64, clock: &Clock) -> Vec<Term> {
    let (loaded, target) = (probe.pair.sides[probe.side], &probe.target);
    let mut programs =
        loaded.stock(target, seed, clock).map_or_else(Vec::new, |stock| stock.programs.clone());
    let is_edited = |own: &Question| {
        own.is("eval")
            && reaches(loaded.calculus(), own.modes[probe.side].relation, &probe.pair.changed[probe.side])
    };
    if !target.has_chains && probe.questions.iter().any(is_edited) {
        let (seed, halt) = (named_seed(seed, "eventful"), clock.halt(Phase::Breed));
        let breed =
            |own: Eventful, nth: u64| own.breed(loaded, target, &programs, mix_seed(seed, nth), halt.clone());
        let eventful = bred.get_or_init(|| {
            (0..BREEDINGS).try_fold(Eventful::focused_on(&probe.pair.changed[probe.side]), breed)
        });
        let seed = mix_seed(seed, 2 * number + probe.side as u64);
        if let Some(mut stream) = eventful.as_ref().and_then(|own| own.stream(loaded, target, seed)) {
            programs.extend((0..EVENTFUL_DRAWS).filter_map(|_| stream.draw()));
        }
    }
    programs
}

impl Survey {
    /// `probes` is by side.
    pub fn run(
        probes: &[Probe; 2],
        is_at_stake: bool,
        search: &Search,
        observer: &dyn Observer,
        checkpoint: Option<&Checkpoint>,
    ) -> Survey {
        let key = format!(
            "{} {}",
            if probes[OLD].is_of_programs() { "programs" } else { "judgment" },
            probes[OLD].questions[0].judgment
        );
        let mut survey = match checkpoint.and_then(|checkpoint| checkpoint.stage::<Survey, ()>(&key)) {
            Some(Stage::Searching(saved)) if saved.counts.len() == probes[OLD].questions.len() => saved,
            _ => Survey::empty(probes),
        };
        let mut search = search.clone();
        search.budget.tests = search.budget.tests.or((!is_at_stake).then_some(crate::DEFAULT_TESTS));
        let (search, clock) = (&search, Clock::start(search.budget.seconds, survey.position.seconds));
        let runner =
            Runner { search, observer, clock, checkpoint: checkpoint.map(|checkpoint| (checkpoint, key)) };
        let bred = Default::default();
        let work = |nth: u64, _: Abandon| match search.piece(nth) {
            number if !is_at_stake && !number.is_multiple_of(SPARING) => Survey::empty(probes),
            number => Survey::batch(
                probes,
                &bred,
                search,
                number,
                Partition::Batches.quota(search, number),
                &runner.clock,
            ),
        };
        _ = runner.run(Partition::Batches.pieces(search), &mut survey, work, |whole, part| {
            whole.add(part);
            ControlFlow::Continue(())
        });
        survey
    }

    fn empty(probes: &[Probe; 2]) -> Survey {
        Survey { counts: vec![(0, 0); probes[OLD].questions.len()], ..Survey::default() }
    }

    fn batch(
        probes: &[Probe; 2],
        bred: &[Bred; 2],
        search: &Search,
        number: u64,
        tests: u64,
        clock: &Clock,
    ) -> Survey {
        let (mut survey, seed, off) = (Survey::empty(probes), search.seed, &search.tactics_off());
        for probe in probes {
            let breeds =
                probe.is_of_programs() && number >= FIRST_BRED_BATCH && !clock.must_stop(Phase::Search);
            let seeds = if breeds {
                bred_programs(probe, &bred[probe.side], seed, number, clock)
            } else {
                Vec::new()
            };
            let name = format!("diff {} {}", probe.questions[0].judgment, probe.is_of_programs());
            let run = Run {
                seed: mix_seed(named_seed(seed, &name), 2 * number + probe.side as u64),
                tests: (tests + 1 - probe.side as u64) / 2,
                aims: number % 4 != 3,
                seeds: &seeds,
                off,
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
            let (kept, size) = (
                self.witnesses.entry(question).or_default().entry(kind).or_default(),
                probe.size(bench, roots),
            );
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
        for (question, kinds) in other.witnesses {
            let own = self.witnesses.entry(question).or_default();
            kinds.into_iter().for_each(|(kind, more)| keep(own.entry(kind).or_default(), more));
        }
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
        let clock = &Clock::start(search.budget.seconds, self.position.seconds);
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
            self.witnesses.values().flatten().filter(|(kind, _)| wanted(**kind)).map(|each| each.1).collect();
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
