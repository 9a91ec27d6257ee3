//! `counterlemma mutate`

use super::{Ending, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments) -> Ending {
    Err(Failure::new("`mutate` is not available yet"))
}
