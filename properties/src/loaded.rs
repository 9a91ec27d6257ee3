//! A calculus that is ready to be searched.

use crate::clock::{Clock, Phase};
use crate::{interrupt, termination};
use counterlemma_engine::Code;
use counterlemma_engine::explain::Termination;
use counterlemma_generators::recursion::Stock;
use counterlemma_generators::{Target, named_seed};
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::Query;
use counterlemma_rules::{Calculus, Diagnostics};
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError, TryLockError};
use std::time::Duration;

/// How often a thread that waits for another to breed looks at its own clock.
const WAIT: Duration = Duration::from_micros(500);

type Bred = Arc<Mutex<Option<Arc<Stock>>>>;

#[derive(Debug)]
pub struct Loaded {
    /// How the user named it, which is how a command names it again.
    pub spec: String,
    pub code: Arc<Code>,
    /// By seed.
    stocks: Mutex<FxHashMap<u64, Bred>>,
    terminations: OnceLock<Vec<Termination>>,
}

impl Loaded {
    pub fn new(spec: &str, calculus: Calculus) -> Loaded {
        let (code, (stocks, terminations)) =
            (interrupt::unstoppable(|| Code::new(calculus)), Default::default());
        Loaded { spec: spec.to_owned(), code, stocks, terminations }
    }

    /// The same without these productions, unless there are none.
    pub fn without(&self, gone: &[ConId]) -> Result<Option<Loaded>, Diagnostics> {
        (!gone.is_empty()).then(|| Ok(Loaded::new(&self.spec, self.calculus().without(gone)?))).transpose()
    }

    pub fn calculus(&self) -> &Calculus {
        &self.code.calculus
    }

    pub(crate) fn target(&self, query: &Query) -> Target {
        interrupt::unstoppable(|| Target::new(&self.code, query))
    }

    /// By relation.
    pub(crate) fn terminations(&self) -> &[Termination] {
        self.terminations
            .get_or_init(|| interrupt::unstoppable(|| termination::analyse(&self.calculus().program)))
    }

    /// Recursive programs that finish, if the target's subject is a program. They are bred on
    /// first use, which takes a moment, and depend only on the rules and the seed. If the clock
    /// stops that, there are none, and the next call starts again.
    pub fn stock(&self, target: &Target, seed: u64, clock: &Clock) -> Option<Arc<Stock>> {
        let program = &self.calculus().program;
        let programs = program.programs.as_ref().filter(|_| Stock::is_wanted(&self.code, target))?;
        if program.arguments(programs)[programs.subject?].sort != target.sorts[target.subject?] {
            return None;
        }
        let cell =
            self.stocks.lock().unwrap_or_else(PoisonError::into_inner).entry(seed).or_default().clone();
        let mut bred = loop {
            match cell.try_lock() {
                Ok(bred) => break bred,
                Err(TryLockError::Poisoned(poisoned)) => break poisoned.into_inner(),
                Err(TryLockError::WouldBlock) if clock.must_stop(Phase::Breed) => return None,
                Err(TryLockError::WouldBlock) => std::thread::sleep(WAIT),
            }
        };
        if bred.is_none() {
            let halt = clock.halt(Phase::Breed);
            *bred = Stock::breed(&self.code, named_seed(seed, "recursion"), halt).map(Arc::new);
        }
        bred.clone()
    }
}
