//! `counterlemma diff`

use super::{Ending, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments) -> Ending {
    Err(Failure::new("`diff` is not available yet"))
}
