//! `counterlemma run`

use super::Ending;
use super::output::{Format, Output, json, warn};
use clap::Args;
use counterlemma_properties::Outcome;
use counterlemma_properties::exhibit::Typesetter;
use counterlemma_properties::operation::{self, RunOptions, Status};
use counterlemma_reports::formats::latex;
use counterlemma_reports::table;
use counterlemma_rules::source::read_text;

#[derive(Args)]
pub struct Arguments {
    /// A built-in name or a path, with any variants
    calculus: String,
    /// `type`, `eval`, `step`, or another operation that the calculus declares
    #[arg(value_name = "OP")]
    operation: String,
    /// The term, or `-` to read it from standard input
    #[arg(allow_hyphen_values = true)]
    term: String,
    /// Print the derivation of each result
    #[arg(long)]
    derivation: bool,
    /// Print each step of the reduction, with its rule
    #[arg(long)]
    trace: bool,
    #[command(flatten)]
    output: Output,
}

pub fn main(arguments: Arguments) -> Ending {
    let loaded = arguments.output.load(&arguments.calculus)?;
    let (source, text) = match arguments.term.as_str() {
        "-" => ("<standard input>", read_text("standard input", std::io::stdin().lock())?),
        _ => ("<term>", arguments.term),
    };
    let unicode = !arguments.output.wants(Format::Json);
    let options = RunOptions { derivation: arguments.derivation, trace: arguments.trace, unicode };
    let report = operation::run(&loaded, &arguments.operation, source, &text, options)?;
    arguments.output.each(|format| match format {
        Format::Json => json(&report),
        Format::Latex => Ok(latex::run(&Typesetter::new(loaded.calculus()), &report)),
        _ => Ok(table::run_results(&report)),
    })?;
    if arguments.output.format != Format::Json {
        warn(&table::run_failure(&report));
    }
    Ok(match report.status {
        Status::Ok => Outcome::AsExpected,
        Status::None => Outcome::Unexpected,
        Status::Unknown => Outcome::Inconclusive,
    })
}
