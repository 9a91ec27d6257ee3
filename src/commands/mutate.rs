//! `counterlemma mutate`

use super::Ending;
use super::checkpoint::CheckpointOption;
use super::output::Output;
use super::progress::Progress;
use super::search::SearchOptions;
use counterlemma_properties::mutate::{self, Options};

#[derive(clap::Args)]
#[command(
    mut_arg("tests", |tests| tests.help("Tests for each mutant, shared among its lemmas [default: 10000]")),
    mut_arg("time", |time| time.help("Time for each mutant, such as 5s")),
)]
pub struct Arguments {
    /// A built-in name or a path, with any variants
    calculus: String,
    /// Mutate only this rule, judgment or function; may be repeated
    #[arg(long = "rule", value_name = "NAME")]
    rules: Vec<String>,
    /// Exit 1 if fewer than this many in 100 of the mutants that differ are killed
    #[arg(long, value_name = "PERCENT", default_value = "100", value_parser = parse_percentage)]
    require: f64,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    checkpoint: CheckpointOption,
    #[command(flatten)]
    output: Output,
}

pub fn main(mut arguments: Arguments) -> Ending {
    let saved = arguments.checkpoint.read(&mut arguments.search, None, &arguments.output)?;
    let search = arguments.search.start()?;
    let loaded = arguments.output.load(&arguments.calculus)?;
    let options = Options { rules: arguments.rules, required: arguments.require, keeps_candidates: false };
    let (report, kept) = arguments.checkpoint.keep(
        saved,
        |name, saved| options.checkpoint(name, saved, &loaded, &search),
        |checkpoint| {
            Ok(mutate::mutate(&loaded, &options, &search, checkpoint, |count| {
                Progress::new(count, "mutants")
            })?)
        },
    )?;
    arguments.output.report(&report).and(kept)?;
    arguments.checkpoint.hint(report.partial);
    Ok(report.outcome())
}

fn parse_percentage(text: &str) -> Result<f64, String> {
    let number = text.trim_end_matches('%').parse().ok();
    number
        .filter(|number| (0.0..=100.0).contains(number))
        .ok_or_else(|| "expected a number from 0 to 100".to_owned())
}
