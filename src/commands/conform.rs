//! `counterlemma conform`

use super::{Ending, Failure};

#[derive(clap::Args)]
pub struct Arguments {}

pub fn main(_: Arguments) -> Ending {
    Err(Failure::new("`conform` is not available yet"))
}
