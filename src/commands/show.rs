//! `counterlemma show`

use super::output::{Format, Output, json};
use super::{Ending, Failure};
use clap::Args;
use counterlemma::builtins::{self, LIBRARY};
use counterlemma_properties::exhibit::Book;
use counterlemma_properties::{Outcome, REPORT_FORMAT};
use counterlemma_reports::formats::latex;
use counterlemma_rules::Calculus;
use schemars::JsonSchema;
use serde::Serialize;

#[derive(Args)]
pub struct Arguments {
    /// A built-in name or a path, with any variants; or the Ott files of one definition
    #[arg(required = true)]
    calculus: Vec<String>,
    #[command(flatten)]
    output: Output,
}

#[derive(Serialize, JsonSchema)]
pub struct Shown {
    format: u32,
    name: String,
    /// A complete rule file.
    text: String,
}

pub fn main(arguments: Arguments) -> Ending {
    let [spec] = &builtins::group(arguments.calculus)[..] else {
        return Err(Failure::new("`show` prints one calculus at a time"));
    };
    let sheet = LIBRARY.load(spec)?;
    arguments.output.spare(&sheet.files)?;
    let shown = Shown { format: REPORT_FORMAT, name: sheet.name.clone(), text: sheet.show() };
    // A fragment may lean on what the file that extends it declares.
    let is_read = !sheet.fragment || arguments.output.wants(Format::Latex);
    let calculus = is_read.then(|| Calculus::from_sheet(sheet)).transpose()?;
    arguments.output.each(|format| match (format, &calculus) {
        (Format::Json, _) => json(&shown),
        (Format::Latex, Some(calculus)) => Ok(latex::calculus(&Book::new(calculus))),
        _ => Ok(shown.text.clone()),
    })?;
    Ok(Outcome::AsExpected)
}
