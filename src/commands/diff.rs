//! `counterlemma diff`

use super::Ending;
use super::checkpoint::CheckpointOption;
use super::output::Output;
use super::progress::Progress;
use super::search::SearchOptions;
use counterlemma::builtins;
use counterlemma_properties::diff;
use counterlemma_rules::Diagnostics;

#[derive(clap::Args)]
pub struct Arguments {
    /// The calculus before the change: a built-in name or a path, with any variants
    old: String,
    /// The calculus after it
    new: String,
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
    let (old, new) = match (builtins::load(&arguments.old), builtins::load(&arguments.new)) {
        (Ok(old), Ok(new)) => (old, new),
        (old, new) => {
            let errors = [old.err(), new.err()].into_iter().flatten().flat_map(|errors| errors.0);
            return Err(Diagnostics(errors.collect()).into());
        }
    };
    arguments.output.spare([&old, &new].into_iter().flat_map(|loaded| &loaded.calculus().sheet.files))?;
    let (report, kept) = arguments.checkpoint.keep(
        saved,
        |name, saved| diff::checkpoint(name, saved, [&old, &new], &search),
        |checkpoint| {
            Ok(diff::diff(&old, &new, &search, checkpoint, |count| Progress::new(count, "searches")))
        },
    )?;
    arguments.output.report(&report).and(kept)?;
    arguments.checkpoint.hint(report.partial);
    Ok(report.outcome())
}
