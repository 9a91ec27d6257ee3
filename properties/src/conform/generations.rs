//! The programs that are bred to be run. One breeding misses some, so a long run breeds again.

use crate::clock::{Clock, Phase};
use crate::eventful::Eventful;
use crate::programs::Programs;
use counterlemma_engine::Fuel;
use counterlemma_generators::recursion::Stock;
use counterlemma_generators::sensitive::Sensitive;
use counterlemma_generators::{mix_seed, named_seed};
use std::sync::OnceLock;

/// The batch with which each generation starts. For sequences of instructions each takes seconds to breed, so a
/// short run goes without.
const FIRST_BATCHES: [u64; 6] = [1, 8, 20, 70, 150, 400];
const FIRST_CHAIN_BATCHES: [u64; 6] = [4, 12, 30, 70, 150, 400];

/// It holds all that the generation before it does. `eventful` is for programs that are trees, and the rest for
/// sequences of instructions.
#[derive(Default)]
pub(super) struct Generation {
    pub sensitive: Sensitive,
    pub loops: Stock,
    pub eventful: Eventful,
}

#[derive(Default)]
pub(super) struct Generations([OnceLock<Option<Generation>>; FIRST_BATCHES.len()]);

impl Generations {
    /// It is bred on first use. If the clock stops that, the run is over anyway.
    pub fn of_batch(
        &self,
        number: u64,
        programs: &Programs,
        seed: u64,
        clock: &Clock,
    ) -> Option<&Generation> {
        let mut latest = None;
        let starts = if programs.target.has_chains { FIRST_CHAIN_BATCHES } else { FIRST_BATCHES };
        for (cell, first) in self.0.iter().zip(starts).take_while(|own| own.1 <= number) {
            latest = Some(cell.get_or_init(|| breed(latest, programs, (seed, first), clock)).as_ref()?);
        }
        latest
    }
}

fn breed(
    parent: Option<&Generation>,
    programs: &Programs,
    (run_seed, first): (u64, u64),
    clock: &Clock,
) -> Option<Generation> {
    let seed = mix_seed(named_seed(run_seed, "generation"), first);
    if !programs.target.has_chains {
        // The first generation must not wait for the recursive programs.
        let stock = parent.and_then(|_| programs.loaded.stock(&programs.target, run_seed, clock));
        let seeds = stock.as_ref().map_or(&[][..], |own| &own.programs);
        let eventful = parent.map(|own| own.eventful.clone()).unwrap_or_default();
        return Some(Generation {
            eventful: eventful.breed(
                programs.loaded,
                &programs.target,
                seeds,
                seed,
                clock.halt(Phase::Breed),
            )?,
            ..Generation::default()
        });
    }
    let mut machine = clock.machine(Phase::Breed, &programs.loaded.code, Fuel::TEST);
    let sensitive = parent.map(|own| own.sensitive.clone()).unwrap_or_default();
    let mut loops = Stock::breed(&programs.loaded.code, seed, clock.halt(Phase::Breed))?;
    loops.programs.extend(parent.iter().flat_map(|own| own.loops.programs.clone()));
    Some(Generation {
        sensitive: sensitive.breed(&programs.target, &mut machine, seed)?,
        loops,
        ..Generation::default()
    })
}
