//! `counterlemma merge`

use super::{Ending, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments) -> Ending {
    Err(Failure::new("`merge` is not available yet"))
}
