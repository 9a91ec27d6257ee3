//! The bred programs for sequences of instructions. One breeding misses some, so a long run breeds again.

use crate::clock::{Clock, Phase};
use crate::programs::Programs;
use counterlemma_engine::{Fuel, Machine};
use counterlemma_generators::recursion::Stock;
use counterlemma_generators::sensitive::Sensitive;
use counterlemma_generators::{mix_seed, named_seed};
use std::sync::OnceLock;

/// The batch with which each generation starts. Each takes seconds to breed, so a short run goes without.
const FIRST_BATCHES: [u64; 6] = [4, 12, 30, 70, 150, 400];

/// It holds all that the generation before it does.
#[derive(Default)]
pub(super) struct Generation {
    pub sensitive: Sensitive,
    pub loops: Stock,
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
        for (cell, first) in self.0.iter().zip(FIRST_BATCHES).take_while(|own| own.1 <= number) {
            let seed = mix_seed(named_seed(seed, "generation"), first);
            latest = Some(cell.get_or_init(|| breed(latest, programs, seed, clock)).as_ref()?);
        }
        latest
    }
}

fn breed(parent: Option<&Generation>, programs: &Programs, seed: u64, clock: &Clock) -> Option<Generation> {
    let mut machine = Machine::new(&programs.loaded.code, Fuel::TEST);
    machine.halt = Some(clock.halt(Phase::Breed));
    let sensitive = parent.map(|own| own.sensitive.clone()).unwrap_or_default();
    let mut loops = Stock::breed(&programs.loaded.code, seed, clock.halt(Phase::Breed))?;
    loops.programs.extend(parent.iter().flat_map(|own| own.loops.programs.clone()));
    Some(Generation { sensitive: sensitive.breed(&programs.target, &mut machine, seed)?, loops })
}
