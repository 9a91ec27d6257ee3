//! `--without` and `--only`

use super::Failure;
use clap::Args;
use counterlemma::builtins::LIBRARY;
use counterlemma_rules::Calculus;
use counterlemma_rules::grammar::ConId;

#[derive(Args)]
pub struct Subset {
    /// Leave out these productions: each a `@Name`, a sort's metavariable, or a built-in fragment
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    without: Vec<String>,
    /// Keep to these productions, in each sort that they have one of
    #[arg(long, value_name = "NAMES", value_delimiter = ',')]
    only: Vec<String>,
}

impl Subset {
    pub fn left_out(&self, calculus: &Calculus) -> Result<Vec<ConId>, Failure> {
        Ok(calculus.left_out(LIBRARY, &self.without, &self.only)?)
    }
}
