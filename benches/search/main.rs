//! How soon the search finds known bugs, with every tactic and with each one off.
//! `docs/search.md` has the figures and the method.

mod suites;

use clap::Parser;
use counterlemma_generators::tactics::TacticId;
use counterlemma_properties::check::search_randomly;
use counterlemma_properties::check::tester::Tester;
use counterlemma_properties::{Budget, DEFAULT_TESTS, Observer, Search};
use cpu_time::ThreadTime;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;
use suites::{Result, Suite, Task};

/// Measures the tests and the CPU time to the first counterexample
#[derive(Parser)]
#[command(bin_name = "cargo bench --bench search --")]
struct Options {
    /// The suites [default: classic, etna, redex and loops, each also with one tactic off]
    suites: Vec<Suite>,
    /// Searches for each bug
    #[arg(long, default_value_t = 5)]
    seeds: u64,
    /// CPU seconds for each search [default: 5 for etna and redex, and 10 for the others]
    #[arg(long)]
    cap: Option<f64>,
    /// Tests for each search [default: no limit for etna and redex, and 10000 for the others]
    #[arg(long)]
    tests: Option<u64>,
    /// Tactics to do without. Some files have a witness as an example, so `examples` is off
    #[arg(long, value_delimiter = ',', default_value = "examples")]
    off: Vec<String>,
    /// Also run with each other tactic off, at a fifth of the cap
    #[arg(long)]
    ablate: bool,
    /// Only the bugs whose name has one of these in it
    #[arg(long, value_delimiter = ',')]
    only: Vec<String>,
    /// Only this lemma
    #[arg(long)]
    lemma: Option<String>,
    /// Print a line for each bug
    #[arg(long)]
    each: bool,
    /// Passed by `cargo bench`, and not by `cargo test --all-targets`
    #[arg(long, hide = true)]
    bench: bool,
}

/// One search for one bug.
#[derive(Clone, Copy, Default)]
struct Run {
    finder: Option<TacticId>,
    tests: f64,
    seconds: f64,
}

/// Stops a search on one thread once that has used its CPU time.
struct Cap(Duration);

impl Observer for Cap {
    fn has_lost_interest(&self) -> bool {
        ThreadTime::now().as_duration() > self.0
    }
}

/// The best of the bug's lemmas, each with the whole budget.
fn run(task: &Task, search: &Search, cap: f64) -> Run {
    let mut best = Run::default();
    // A lemma about one step is usually stated last, and falls soonest.
    for &lemma in task.lemmas.iter().rev() {
        let (tester, start) = (Tester::new(&task.loaded, lemma), ThreadTime::now());
        let tally =
            search_randomly(&tester, search, &Cap(start.as_duration() + Duration::from_secs_f64(cap)));
        best = Run {
            finder: tally.refutation.and_then(|found| found.tactic),
            tests: tally.tests.max(1) as f64,
            seconds: start.elapsed().as_secs_f64(),
        };
        if best.finder.is_some() {
            break;
        }
    }
    best
}

/// By task, and then by seed. Each search has a thread to itself.
fn measure(tasks: &[Task], seeds: u64, search: &Search, cap: f64) -> Result<Vec<Vec<Run>>> {
    let (next, runs) =
        (AtomicUsize::new(0), Mutex::new(vec![vec![Run::default(); seeds as usize]; tasks.len()]));
    let work = || -> Result<()> {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(64 << 20).build()?;
        loop {
            let at = next.fetch_add(1, Ordering::Relaxed);
            let (task, seed) = (at / seeds as usize, at % seeds as usize);
            let Some(own) = tasks.get(task) else { return Ok(()) };
            let result = pool.install(|| run(own, &Search { seed: seed as u64, ..search.clone() }, cap));
            runs.lock().map_err(|_| "a search panicked")?[task][seed] = result;
        }
    };
    std::thread::scope(|scope| {
        let workers: Vec<_> =
            (0..std::thread::available_parallelism()?.get()).map(|_| scope.spawn(work)).collect();
        workers.into_iter().try_for_each(|worker| worker.join().map_err(|_| "a search panicked")?)
    })?;
    Ok(runs.into_inner().map_err(|_| "a search panicked")?)
}

fn median(runs: &[Run], of: fn(&Run) -> f64) -> f64 {
    let mut values: Vec<f64> = runs.iter().map(of).collect();
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

fn geometric_mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0), |(sum, count), value| (sum + value.ln(), count + 1.0));
    (sum / count).exp()
}

fn found(runs: &[Run]) -> usize {
    runs.iter().filter(|run| run.finder.is_some()).count()
}

fn print_each(tasks: &[Task], runs: &[Vec<Run>]) {
    for (task, runs) in tasks.iter().zip(runs) {
        let finders: Vec<&str> = runs.iter().map(|run| run.finder.map_or("-", TacticId::name)).collect();
        let by_hand = task.by_hand.map_or_else(String::new, |tests| format!("(by hand {tests}) "));
        let (tests, milliseconds) = (median(runs, |run| run.tests), 1e3 * median(runs, |run| run.seconds));
        println!(
            "{:36} {}/{} {tests:7} tests {milliseconds:8.2} ms  {by_hand}{}",
            task.name,
            found(runs),
            runs.len(),
            finders.join(" ")
        );
    }
}

/// A row for each group. A miss counts as the tests and the time at which it was given up.
fn print_rows(label: &str, tasks: &[Task], runs: &[Vec<Run>]) {
    let all: Vec<(&Task, &Vec<Run>)> = tasks.iter().zip(runs).collect();
    for group in all.chunk_by(|a, b| a.0.group == b.0.group) {
        let (hits, searches) = (
            group.iter().map(|own| found(own.1)).sum::<usize>(),
            group.iter().map(|own| own.1.len()).sum::<usize>(),
        );
        let mean = |of: fn(&Run) -> f64| geometric_mean(group.iter().map(|own| median(own.1, of)));
        let (tests, milliseconds) = (mean(|run| run.tests), 1e3 * mean(|run| run.seconds));
        let by_hand = group.iter().map(|own| own.0.by_hand).collect::<Option<Vec<f64>>>();
        let ratio =
            by_hand.map_or_else(String::new, |all| format!("{:.2}", tests / geometric_mean(all.into_iter())));
        let slowest = group.iter().flat_map(|own| own.1).map(|run| run.seconds).fold(0.0, f64::max);
        println!(
            "| {} | {label} | {hits} of {searches} | {tests:.1} | {ratio} | {milliseconds:.2} | {slowest:.2} |",
            group[0].0.group
        );
    }
}

fn main() -> Result<()> {
    let mut options = Options::parse();
    if !options.bench {
        eprintln!("nothing measured: run `cargo bench --bench search`");
        return Ok(());
    }
    if options.suites.is_empty() {
        (options.suites, options.ablate) =
            (vec![Suite::Classic, Suite::Etna, Suite::Redex, Suite::Loops], true);
    }
    println!(
        "| bugs | tactic off | found | tests | against by hand | ms | slowest s |\n|---|---|--:|--:|--:|--:|--:|"
    );
    for &suite in &options.suites {
        let mut tasks = suite
            .tasks(|name| options.only.is_empty() || options.only.iter().any(|part| name.contains(part)))?;
        for (task, lemma) in tasks.iter_mut().zip(options.lemma.iter().cycle()) {
            task.lemmas.retain(|&at| task.loaded.calculus().lemmas[at].name == *lemma);
        }
        tasks.retain(|task| !task.lemmas.is_empty());
        let has_budget = !matches!(suite, Suite::Etna | Suite::Redex);
        let tests = options.tests.or(has_budget.then_some(DEFAULT_TESTS));
        let cap = options.cap.unwrap_or(if has_budget { 10.0 } else { 5.0 });
        let names = TacticId::ALL
            .map(TacticId::name)
            .into_iter()
            .filter(|name| !options.off.iter().any(|own| own == name));
        let ablations =
            ["none"].into_iter().chain(names).filter(|_| options.ablate).map(|name| (name, cap / 5.0));
        for (off, cap) in [("", cap)].into_iter().chain(ablations) {
            let without_tactics = options.off.iter().cloned().chain([off.to_owned()]).collect();
            // The cap is looked at between tests, so the clock must end a long one.
            let budget = Budget { tests, seconds: Some(2.0 * cap), ..Budget::default() };
            let runs = measure(
                &tasks,
                options.seeds.max(1),
                &Search { budget, without_tactics, ..Search::default() },
                cap,
            )?;
            if options.each && off.is_empty() {
                print_each(&tasks, &runs);
            }
            print_rows(off, &tasks, &runs);
        }
    }
    Ok(())
}
