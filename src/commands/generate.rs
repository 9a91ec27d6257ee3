//! `counterlemma generate`

use super::Ending;
use super::output::{Format, Output, print, warn};
use super::search::Seed;
use clap::Args;
use counterlemma::builtins;
use counterlemma_generators::source::Size;
use counterlemma_properties::programs::{BATCH_PROGRAMS, Programs};
use counterlemma_properties::statistics::statistics;
use counterlemma_properties::{Outcome, REPORT_FORMAT};
use counterlemma_reports::table;

#[derive(Args)]
pub struct Arguments {
    /// A built-in name or a path, with any variants
    calculus: String,
    /// How many terms [default: 10, or 10000 with --stats]
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// About how many nodes each has [default: from 1 to 50]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    size: Option<u32>,
    /// Only terms of this type
    #[arg(long = "type", value_name = "T")]
    of_type: Option<String>,
    /// Print what the terms are like, not the terms
    #[arg(long)]
    stats: bool,
    #[command(flatten)]
    seed: Seed,
    #[command(flatten)]
    output: Output,
}

pub fn main(arguments: Arguments) -> Ending {
    let loaded = builtins::load(&arguments.calculus)?;
    let seed = arguments.seed.draw();
    let mut programs = Programs::new(&loaded, seed)?;
    programs.size = arguments.size.map_or_else(Size::default, Size::About);
    if let Some(wanted) = &arguments.of_type {
        programs = programs.of_type(wanted)?;
    }
    let count = arguments.count.unwrap_or(if arguments.stats { 10_000 } else { 10 });
    if arguments.stats {
        arguments.output.emit(&statistics(&programs, count)?, table::statistics)?;
        return Ok(Outcome::AsExpected);
    }
    let streams = arguments.output.format == Format::Table && arguments.output.output.is_none();
    let lines = |terms: &[String]| terms.iter().map(|term| format!("{term}\n")).collect::<String>();
    let (mut terms, mut outcome) = (Vec::new(), Outcome::AsExpected);
    for number in 0..count.div_ceil(BATCH_PROGRAMS) {
        let wanted = (count - number * BATCH_PROGRAMS).min(BATCH_PROGRAMS);
        let made = programs.batch(number, wanted, &mut |machine, program| {
            terms.push(loaded.calculus().print(programs.sort(), &machine.export(program)));
        });
        if streams && !print(&lines(&std::mem::take(&mut terms)))? {
            break;
        }
        if let Err(error) = made {
            warn(&format!("{error}\n"));
            outcome = Outcome::Inconclusive;
            break;
        }
    }
    arguments
        .output
        .emit(&serde_json::json!({ "format": REPORT_FORMAT, "seed": seed, "terms": terms }), |_| {
            lines(&terms)
        })?;
    Ok(outcome)
}
