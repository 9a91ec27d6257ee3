//! The options that every search takes.

use super::files::write_file;
use super::output::warn;
use super::{Failure, signals};
use clap::Args;
use counterlemma_generators::tactics::TacticId;
use counterlemma_properties::regressions::Regressions;
use counterlemma_properties::{Budget, DEFAULT_TESTS, Search, Shard};
use counterlemma_reports::table::counted;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A drawn seed must survive a reader of JSON that has only doubles.
const DRAWN_SEEDS: u64 = 1 << 48;
const MAX_SHARDS: u64 = 1_000_000;
const MOST_WARNINGS: usize = 20;

#[derive(Args)]
pub struct Seed {
    /// A number, or `random` to draw and print one
    #[arg(long, value_name = "N", default_value = "0", value_parser = parse_seed)]
    seed: Choice,
}

#[derive(Clone, Copy)]
enum Choice {
    Fixed(u64),
    Random,
}

impl Seed {
    pub fn draw(&self) -> u64 {
        match self.seed {
            Choice::Fixed(seed) => seed,
            Choice::Random => {
                let seed = fastrand::u64(..DRAWN_SEEDS);
                warn(&format!("seed {seed}\n"));
                seed
            }
        }
    }
}

#[derive(Args)]
pub struct SearchOptions {
    #[command(flatten)]
    seed: Seed,
    /// Tests for each lemma [default: 10000, or no limit with --time]
    #[arg(long, value_name = "N", value_parser = parse_count)]
    tests: Option<u64>,
    /// Time for each lemma, such as 30s or 5m
    #[arg(long, value_name = "DURATION", value_parser = parse_time)]
    time: Option<Duration>,
    /// Threads to use [default: one for each core]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Do only part I of N of the search, counting from 1
    #[arg(long, value_name = "I/N", value_parser = parse_shard)]
    shard: Option<Shard>,
    /// Search without this tactic; may be repeated
    #[arg(long = "no-tactic", value_name = "NAME", value_parser = TacticId::ALL.map(TacticId::name), hide_short_help = true)]
    without_tactics: Vec<String>,
}

impl SearchOptions {
    /// Whether the search is whole, and has no budget of the user's.
    pub fn is_default(&self) -> bool {
        self.tests.is_none() && self.time.is_none() && self.shard.is_none()
    }

    /// For a run that goes on from one that drew its seed.
    pub fn keep_drawn_seed(&mut self, seed: u64) {
        if matches!(self.seed.seed, Choice::Random) {
            self.seed.seed = Choice::Fixed(seed);
        }
    }

    /// Also starts the threads, so call it once.
    pub fn start(&self) -> Result<Search, Failure> {
        rayon::ThreadPoolBuilder::new()
            .num_threads(self.jobs.unwrap_or(0).into())
            .build_global()
            .map_err(|error| Failure::new(format!("cannot start threads: {error}")))?;
        signals::handle(self.time)?;
        let tests = self.tests.or(self.time.is_none().then_some(DEFAULT_TESTS));
        let budget = Budget { tests, seconds: self.time.map(|time| time.as_secs_f64()), exhaustive: None };
        let names = TacticId::ALL.map(|id| id.name().to_owned());
        let without_tactics = names.into_iter().filter(|name| self.without_tactics.contains(name)).collect();
        Ok(Search { seed: self.seed.draw(), budget, shard: self.shard, without_tactics })
    }
}

#[derive(Args)]
pub struct UnknownOption {
    /// Print the smallest cases that ran out of fuel, each with its goal
    #[arg(long)]
    pub unknown: bool,
}

#[derive(Args)]
pub struct RegressionOptions {
    /// Try the failures in this file first, and add new ones to it
    #[arg(long, value_name = "FILE")]
    regressions: Option<PathBuf>,
}

impl RegressionOptions {
    pub fn open(&self) -> Result<Option<Regressions>, Failure> {
        let directory = self.path().and_then(Path::parent).filter(|parent| !parent.as_os_str().is_empty());
        if let Some(missing) = directory.filter(|directory| !directory.is_dir()) {
            return Err(Failure::new(format!(
                "there is no directory {} for the regression file",
                missing.display()
            )));
        }
        Ok(self.path().map(Regressions::read).transpose()?)
    }

    pub fn path(&self) -> Option<&Path> {
        self.regressions.as_deref()
    }
}

/// Warns of the entries that were skipped, and writes the new ones.
pub fn close_regressions(regressions: &Regressions) -> Result<(), Failure> {
    let (problems, path) = (regressions.take_problems(), regressions.path().display());
    for problem in problems.iter().take(MOST_WARNINGS) {
        warn(&format!("{}\n\n", problem.to_string().replacen("error", "warning", 1)));
    }
    if let Some(more) = problems.len().checked_sub(MOST_WARNINGS).filter(|&more| more > 0) {
        let lines =
            problems[MOST_WARNINGS..].iter().filter_map(|problem| Some(problem.span.as_ref()?.line()));
        warn(&format!("warning: {path} has {more} more such problems, at {}\n", listed(lines.collect())));
    }
    if !problems.is_empty() {
        warn(&format!("What no longer reads in {path} was not tried, and is kept.\n"));
    }
    for (heading, lines) in regressions.untried() {
        warn(&format!(
            "warning: skipped `{heading}` at {} of {path}: this run does not test it\n",
            listed(lines)
        ));
    }
    let added = regressions.save(write_file)?;
    if added > 0 {
        warn(&format!("Added {} to {path}.\n", counted(added as u64, "failure")));
    }
    Ok(())
}

fn listed(mut lines: Vec<usize>) -> String {
    lines.dedup();
    let numbers: Vec<String> = lines.iter().map(usize::to_string).collect();
    format!("line{} {}", if lines.len() == 1 { "" } else { "s" }, numbers.join(", "))
}

fn parse_seed(text: &str) -> Result<Choice, String> {
    match text {
        "random" => Ok(Choice::Random),
        _ => text.parse().map(Choice::Fixed).map_err(|_| "expected a whole number or `random`".to_owned()),
    }
}

pub fn parse_count(text: &str) -> Result<u64, String> {
    text.replace(['_', ','], "")
        .parse()
        .ok()
        .filter(|&count| count > 0)
        .ok_or_else(|| "expected a whole number above 0".to_owned())
}

pub fn parse_time(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().ok().and_then(|seconds| Duration::try_from_secs_f64(seconds).ok());
    let time = seconds.or_else(|| humantime::parse_duration(text).ok());
    time.filter(|time| !time.is_zero()).ok_or_else(|| "expected a duration such as 30s or 5m".to_owned())
}

fn parse_shard(text: &str) -> Result<Shard, String> {
    let parts = text.split_once('/').and_then(|(index, count)| index.parse().ok().zip(count.parse().ok()));
    let shard = parts.map(|(index, count)| Shard { index, count });
    shard
        .filter(|shard| (1..=shard.count).contains(&shard.index) && shard.count <= MAX_SHARDS)
        .ok_or_else(|| "expected I/N, with I from 1 to N".to_owned())
}
