//! `counterlemma check`

use super::output::Output;
use super::progress::Progress;
use super::search::SearchOptions;
use super::{Ending, Failure};
use clap::Args;
use counterlemma::builtins;
use counterlemma_properties::{Loaded, check};

use counterlemma_rules::Diagnostics;
use rayon::prelude::*;

#[derive(Args)]
pub struct Arguments {
    /// Built-in names or paths, each with any variants [default: every built-in one]
    #[arg(value_name = "CALCULUS")]
    calculi: Vec<String>,
    /// Test only this lemma; may be repeated
    #[arg(long = "lemma", value_name = "NAME")]
    lemmas: Vec<String>,
    /// Test every instance up to this size, instead of random ones
    #[arg(long, value_name = "SIZE", conflicts_with = "tests", value_parser = clap::value_parser!(u32).range(0..=1000))]
    exhaustive: Option<u32>,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    output: Output,
}

pub fn main(arguments: Arguments) -> Ending {
    let mut search = arguments.search.start()?;
    if arguments.exhaustive.is_some() {
        (search.budget.exhaustive, search.budget.tests) = (arguments.exhaustive, None);
    }
    let specs = if arguments.calculi.is_empty() { builtins::all_specs()? } else { arguments.calculi };
    let calculi = load_all(&specs)?;
    let lemmas = calculi.iter().flat_map(|loaded| &loaded.calculus().lemmas);
    let chosen =
        lemmas.filter(|lemma| arguments.lemmas.is_empty() || arguments.lemmas.contains(&lemma.name)).count();
    let report = check::check(
        &calculi.iter().collect::<Vec<_>>(),
        &arguments.lemmas,
        &search,
        &Progress::new(chosen, "lemmas"),
    )?;
    arguments.output.report(&report)?;
    Ok(report.outcome())
}

/// Loads them all, so that one run reports the mistakes of each.
fn load_all(specs: &[String]) -> Result<Vec<Loaded>, Failure> {
    let (mut errors, mut calculi) = (Diagnostics::default(), Vec::new());
    for result in specs.par_iter().map(|spec| builtins::load(spec)).collect::<Vec<_>>() {
        match result {
            Ok(loaded) => calculi.push(loaded),
            Err(more) => errors.0.extend(more.0),
        }
    }
    errors.finish()?;
    Ok(calculi)
}
