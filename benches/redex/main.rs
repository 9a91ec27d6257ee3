//! Time to the first counterexample on the bugs of the Redex benchmark, for counterlemma and for
//! Redex. `docs/benchmarks.md` has the method.

mod ours;
mod page;
mod racket;
mod results;
mod suite;
mod summary;

use clap::{Parser, ValueEnum};
use rayon::prelude::*;
use results::Results;
use std::io::Write;
use std::path::PathBuf;
use std::process::ExitCode;
use std::sync::{Mutex, PoisonError};
use suite::{Bug, Model, Result};
use summary::Row;

/// Measures the CPU time that counterlemma and Redex take to find each bug
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench redex --")]
struct Options {
    /// Models, or single bugs as MODEL-NUMBER [default: all]
    names: Vec<String>,
    /// Stages to leave out; their stored measurements stand
    #[arg(long, value_delimiter = ',', value_name = "STAGES")]
    skip: Vec<Stage>,
    /// Our searches for each bug
    #[arg(long, default_value_t = 20, value_parser = clap::value_parser!(u64).range(1..))]
    seeds: u64,
    /// Redex's searches for each bug and generator
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u64).range(1..))]
    redex_seeds: u64,
    /// Racket processes to run at once, each on one core and timed on its own
    #[arg(long, default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    redex_jobs: u16,
    /// Seconds of CPU time for each search
    #[arg(long, default_value_t = 15.0, value_parser = positive)]
    cap: f64,
    /// Run only those of Redex's searches that are not stored yet
    #[arg(long)]
    resume: bool,
    /// Where measurements are stored [default: benches/redex/results.json]
    #[arg(long, value_name = "FILE")]
    results: Option<PathBuf>,
    /// Leave the stored measurements as they are
    #[arg(long)]
    no_save: bool,
    /// Rewrite the figures and the plot of docs/benchmarks.md
    #[arg(long, conflicts_with = "no_save")]
    publish: bool,
    /// Passed by `cargo bench`, and not by `cargo test --all-targets`
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
enum Stage {
    /// Redex's searches
    Redex,
    /// Our searches
    Ours,
    /// Redex's check of our counterexamples
    Confirm,
}

fn positive(text: &str) -> std::result::Result<f64, &'static str> {
    text.parse()
        .ok()
        .filter(|&value: &f64| value > 0.0 && value.is_finite())
        .ok_or("expected a positive number")
}

fn main() -> ExitCode {
    let options = Options::parse();
    if !options.bench {
        eprintln!("nothing measured: run `cargo bench --bench redex`");
        return ExitCode::SUCCESS;
    }
    run(&options).map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::from(2)
        },
        |()| ExitCode::SUCCESS,
    )
}

fn run(options: &Options) -> Result<()> {
    let models = suite::models()?;
    let all = models.iter().map(Model::bugs).collect::<Result<Vec<_>>>()?.concat();
    let chosen = choose(&all, &options.names)?;
    let path = options.results.clone().unwrap_or_else(|| suite::in_project("benches/redex/results.json"));
    let mut results = Results::read(&path)?;
    let save = |results: &Results| if options.no_save { Ok(()) } else { results.write(&path) };
    if !options.skip.contains(&Stage::Redex) {
        run_redex(options, &chosen, &mut results, &save)?;
    }
    if !options.skip.contains(&Stage::Ours) {
        let profile = if cfg!(debug_assertions) { "dev" } else { "release" };
        let version = format!("version {}, {profile} profile", env!("CARGO_PKG_VERSION"));
        results.conditions.insert("counterlemma".to_owned(), conditions(&version));
        for bug in &chosen {
            eprintln!("{}: counterlemma", bug.name());
            let stored = results.of(&bug.name());
            (stored.ours, stored.witnesses) = ours::measure(*bug, options.seeds, options.cap)?;
            stored.whole = (0..options.seeds)
                .map(|seed| ours::whole_check(*bug, seed, options.cap))
                .collect::<Result<_>>()?;
            save(&results)?;
        }
    }
    if !options.skip.contains(&Stage::Confirm) {
        for bug in &chosen {
            eprintln!("{}: confirming", bug.name());
            racket::confirm(*bug, &mut results.of(&bug.name()).witnesses, options.cap)?;
            save(&results)?;
        }
    }
    all.iter().for_each(|bug| _ = results.of(&bug.name()));
    let rows = |bugs: &[Bug]| -> Vec<Row> {
        bugs.iter().map(|bug| Row::new(bug.name(), &results.bugs[&bug.name()])).collect()
    };
    let shown = rows(&chosen);
    // A closed pipe is no reason not to publish.
    _ = writeln!(std::io::stdout(), "{}\n{}", summary::table(&shown), summary::findings(&shown).join("\n"));
    if options.publish { page::publish(&results, &rows(&all)) } else { Ok(()) }
}

fn choose<'a>(all: &[Bug<'a>], names: &[String]) -> Result<Vec<Bug<'a>>> {
    let is_named = |bug: &Bug, name: &String| *name == bug.name() || *name == bug.model.name;
    if let Some(name) = names.iter().find(|name| !all.iter().any(|bug| is_named(bug, name))) {
        let mut models: Vec<&str> = all.iter().map(|bug| bug.model.name.as_str()).collect();
        models.dedup();
        return Err(format!("there is no model or bug `{name}`; the models are {}", models.join(", ")).into());
    }
    let is_chosen = |bug: &Bug| names.is_empty() || names.iter().any(|name| is_named(bug, name));
    Ok(all.iter().copied().filter(is_chosen).collect())
}

fn run_redex(
    options: &Options,
    bugs: &[Bug],
    results: &mut Results,
    save: &(dyn Fn(&Results) -> Result<()> + Sync),
) -> Result<()> {
    results.conditions.insert("Redex".to_owned(), conditions(&racket::version()?));
    let mut searches = Vec::new();
    for seed in 0..options.redex_seeds {
        for (&bug, generator) in bugs.iter().flat_map(|bug| racket::GENERATORS.map(|each| (bug, each))) {
            let stored = results.of(&bug.name()).redex.get(generator.0);
            if !(options.resume && stored.is_some_and(|runs| runs.iter().any(|run| run.seed == seed))) {
                searches.push((bug, generator, seed));
            }
        }
    }
    let results = Mutex::new(results);
    let search = |(bug, (generator, submodule), seed): (Bug, (&str, &str), u64)| {
        let run = racket::search(bug, submodule, seed, options.cap)?;
        let outcome = run.found().map_or("missed".to_owned(), |time| summary::figure(time * 1e3) + " ms");
        eprintln!("{}: Redex, {generator}: {outcome}", bug.name());
        let mut results = results.lock().unwrap_or_else(PoisonError::into_inner);
        let runs = results.of(&bug.name()).redex.entry(generator.to_owned()).or_default();
        runs.retain(|old| old.seed != seed && (options.resume || old.seed < options.redex_seeds));
        runs.push(run);
        save(&results)
    };
    let pool = rayon::ThreadPoolBuilder::new().num_threads(options.redex_jobs.into()).build()?;
    pool.install(|| searches.into_iter().par_bridge().try_for_each(search))
}

/// What is running, on what, and how busy the machine is, as far as the system tells.
fn conditions(version: &str) -> String {
    let read = |path: &str| std::fs::read_to_string(path).unwrap_or_default();
    let (processors, load) = (read("/proc/cpuinfo"), read("/proc/loadavg"));
    let processor = processors.lines().find_map(|line| line.strip_prefix("model name")?.split_once(": "));
    let now = humantime::format_rfc3339_seconds(std::time::SystemTime::now()).to_string();
    let parts = [
        Some(version.to_owned()),
        now.split('T').next().map(str::to_owned),
        Some(processor.map_or(std::env::consts::ARCH, |(_, name)| name).to_owned()),
        std::thread::available_parallelism().ok().map(|cores| format!("{cores} cores")),
        load.split_whitespace().next().map(|load| format!("load average {load} at the start")),
    ];
    parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
}
