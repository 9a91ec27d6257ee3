//! `counterlemma check`

pub mod stored;
mod watch;

use super::checkpoint::CheckpointOption;
use super::output::Output;
use super::progress::Progress;
use super::search::{RegressionOptions, SearchOptions, UnknownOption, close_regressions};
use super::{Ending, Failure};
use clap::Args;
use counterlemma::builtins;
use counterlemma_properties::DEFAULT_TESTS;
use counterlemma_properties::Loaded;
use counterlemma_properties::check::{self, Options};
use counterlemma_properties::regressions::Regressions;
use counterlemma_reports::table;
use counterlemma_rules::Diagnostics;
use rayon::prelude::*;

/// Tests for each lemma when a bare `check` goes through all the built-in calculi.
const TOUR_TESTS: u64 = 1_000;

#[derive(Args)]
pub struct Arguments {
    /// Built-in names or paths, each with any variants [default: every built-in one, briefly]
    #[arg(value_name = "CALCULUS")]
    calculi: Vec<String>,
    /// Test only this lemma; may be repeated
    #[arg(long = "lemma", value_name = "NAME")]
    lemmas: Vec<String>,
    /// Test each variant that a calculus declares, too
    #[arg(long, requires = "calculi")]
    variants: bool,
    /// Test every instance up to this size, instead of random ones
    #[arg(long, value_name = "SIZE", conflicts_with = "tests", value_parser = clap::value_parser!(u32).range(0..=1000))]
    exhaustive: Option<u32>,
    /// Go on after the first counterexample, and give one for each distinct cause
    #[arg(long)]
    all: bool,
    /// With no CALCULUS: explain every verdict, instead of printing one table of them
    #[arg(long)]
    details: bool,
    #[command(flatten)]
    unknown: UnknownOption,
    /// Test again whenever a rule file is saved, until Ctrl-C
    #[arg(long, requires = "calculi", conflicts_with = "checkpoint")]
    watch: bool,
    #[command(flatten)]
    regressions: RegressionOptions,
    #[command(flatten)]
    checkpoint: CheckpointOption,
    #[command(flatten)]
    search: SearchOptions,
    #[command(flatten)]
    output: Output,
}

pub fn main(mut arguments: Arguments) -> Ending {
    arguments.calculi = builtins::group(arguments.calculi);
    let saved =
        arguments.checkpoint.read(&mut arguments.search, arguments.regressions.path(), &arguments.output)?;
    let mut search = arguments.search.start()?;
    if arguments.exhaustive.is_some() {
        (search.budget.exhaustive, search.budget.tests) = (arguments.exhaustive, None);
    }
    if arguments.is_tour() {
        search.budget.tests = Some(TOUR_TESTS);
    }
    if arguments.watch {
        return watch::run(&arguments, &search);
    }
    let (calculi, regressions) = (arguments.load()?, arguments.regressions.open()?);
    let (calculi, options) = (calculi.iter().collect::<Vec<_>>(), arguments.options(regressions.as_ref()));
    let progress = progress(&calculi, &options);
    let (report, kept) = arguments.checkpoint.keep(
        saved,
        |name, saved| options.checkpoint(name, saved, &calculi, &search),
        |checkpoint| Ok(check::check_with(&calculi, &Options { checkpoint, ..options }, &search, &progress)?),
    )?;
    drop(progress);
    arguments.finish(&report, regressions.as_ref()).and(kept)?;
    arguments.checkpoint.hint(report.partial);
    Ok(report.outcome())
}

fn progress(calculi: &[&Loaded], options: &Options) -> Progress {
    Progress::new(calculi.iter().map(|loaded| options.chosen(loaded).len()).sum(), "lemmas")
}

impl Arguments {
    fn options<'a>(&'a self, regressions: Option<&'a Regressions>) -> Options<'a> {
        let extended_tests = self.is_tour().then_some(DEFAULT_TESTS);
        Options {
            lemmas: &self.lemmas,
            all: self.all,
            regressions,
            checkpoint: None,
            extended_tests,
            shows_unknown: self.unknown.unknown,
        }
    }

    /// The overview has no place for what these options ask to see.
    fn is_overview(&self) -> bool {
        let asks_more = self.details || self.all || self.unknown.unknown || self.exhaustive.is_some();
        self.calculi.is_empty() && self.lemmas.is_empty() && !asks_more
    }

    fn is_tour(&self) -> bool {
        let is_plain = self.exhaustive.is_none() && !self.all && self.checkpoint.checkpoint.is_none();
        self.calculi.is_empty() && self.lemmas.is_empty() && is_plain && self.search.is_default()
    }

    /// Loads them all, so that one run reports the mistakes of each.
    fn load(&self) -> Result<Vec<Loaded>, Failure> {
        let specs = if self.calculi.is_empty() { builtins::all_specs()? } else { self.calculi.clone() };
        let calculi = load_all(&specs)?;
        self.output.spare(calculi.iter().flat_map(|loaded| &loaded.calculus().sheet.files))?;
        if !self.variants {
            return Ok(calculi);
        }
        let mut all = Vec::new();
        for loaded in calculi {
            let variants = loaded.calculus().sheet.variants.iter();
            let specs: Vec<String> =
                variants.map(|variant| format!("{}+{}", loaded.spec, variant.name.code())).collect();
            all.push(loaded);
            all.extend(load_all(&specs)?);
        }
        Ok(all)
    }

    /// A file that cannot be written does not cost the others.
    fn finish(&self, report: &check::CheckReport, regressions: Option<&Regressions>) -> Result<(), Failure> {
        let saved = regressions.map_or(Ok(()), close_regressions);
        let table = if self.is_overview() { table::overview } else { table::check };
        self.output.report_with(report, || table(report)).and(saved)
    }
}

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
