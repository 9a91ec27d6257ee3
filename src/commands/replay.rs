//! `counterlemma replay`

use super::{Ending, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments) -> Ending {
    Err(Failure::new("`replay` is not available yet"))
}
