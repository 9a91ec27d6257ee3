//! `counterlemma show`

use super::Ending;
use super::output::Output;
use clap::Args;
use counterlemma::builtins::LIBRARY;
use counterlemma_properties::{Outcome, REPORT_FORMAT};
use counterlemma_rules::Calculus;

#[derive(Args)]
pub struct Arguments {
    /// A built-in name or a path, with any variants
    calculus: String,
    #[command(flatten)]
    output: Output,
}

pub fn main(arguments: Arguments) -> Ending {
    let sheet = LIBRARY.load(&arguments.calculus)?;
    let (name, text) = (sheet.name.clone(), sheet.show());
    // A fragment may lean on what the file that extends it declares.
    if !sheet.fragment {
        Calculus::from_sheet(sheet)?;
    }
    arguments
        .output
        .emit(&serde_json::json!({ "format": REPORT_FORMAT, "name": name, "text": text }), |_| {
            text.clone()
        })?;
    Ok(Outcome::AsExpected)
}
