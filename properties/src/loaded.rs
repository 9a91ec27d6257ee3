//! A calculus that is ready to be searched.

use counterlemma_engine::Code;
use counterlemma_generators::recursion::Stock;
use counterlemma_generators::{Target, named_seed};
use counterlemma_rules::Calculus;
use rustc_hash::FxHashMap;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

#[derive(Debug)]
pub struct Loaded {
    /// How the user named it, which is how a command names it again.
    pub spec: String,
    pub code: Arc<Code>,
    /// By seed.
    stocks: Mutex<FxHashMap<u64, Arc<OnceLock<Arc<Stock>>>>>,
}

impl Loaded {
    pub fn new(spec: &str, calculus: Calculus) -> Loaded {
        Loaded { spec: spec.to_owned(), code: Code::new(calculus), stocks: Mutex::default() }
    }

    pub fn calculus(&self) -> &Calculus {
        &self.code.calculus
    }

    /// Recursive programs that finish, if the target's subject is a program. They are bred on
    /// first use, which takes a moment, and depend only on the rules and the seed.
    pub fn stock(&self, target: &Target, seed: u64) -> Option<Arc<Stock>> {
        let program = &self.calculus().program;
        let programs = program.programs.as_ref().filter(|_| self.code.has_recursion())?;
        if program.arguments(programs)[programs.subject?].sort != target.sorts[target.subject?] {
            return None;
        }
        let cell =
            self.stocks.lock().unwrap_or_else(PoisonError::into_inner).entry(seed).or_default().clone();
        Some(cell.get_or_init(|| Arc::new(Stock::breed(&self.code, named_seed(seed, "recursion")))).clone())
    }
}
