//! What a typeset report shows beyond a search's own data: the rules as mathematics, reduction
//! sequences with each redex marked, reduction graphs, and a sample of the generated programs.

mod book;
pub mod graph;
mod instance;
mod notation;
mod reduction;
mod typeset;

pub use book::{Book, Inference, Production, Section};
pub use reduction::{Reduction, Stage, reduction};
pub use typeset::{Glyph, Math, Role, Space, Typesetter};

use crate::Loaded;
use crate::describe::Tree;
use crate::operation::{RunOptions, run_within};
use crate::programs::Programs;
use crate::statistics::{Statistics, statistics};
use counterlemma_engine::Fuel;

const SAMPLE: u64 = 1_000;

/// What the first programs of this seed are like, if the calculus has programs.
pub fn sample(loaded: &Loaded, seed: u64) -> Option<Statistics> {
    statistics(&Programs::new(loaded, seed).ok()?, SAMPLE).ok()
}

/// The derivation of a term's type, and of its value where no reduction sequence can show that.
pub fn derivations(loaded: &Loaded, term: &str) -> Vec<Tree> {
    let evaluates = loaded.calculus().operation("step").is_err();
    let options = RunOptions { derivation: true, ..RunOptions::default() };
    let derive = |name| {
        run_within(Fuel::TEST, loaded, name, &[("", term)], options).ok()?.derivations.into_iter().next()
    };
    ["type"].into_iter().chain(evaluates.then_some("eval")).filter_map(derive).collect()
}
