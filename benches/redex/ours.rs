//! Our half: the search of `counterlemma check`, on one thread.

use crate::results::{Run, Witness};
use crate::suite::{Bug, Result};
use counterlemma_properties::check::lineage::Refutation;
use counterlemma_properties::check::tester::Tester;
use counterlemma_properties::check::{minimise, search_randomly};
use counterlemma_properties::{Budget, Search, Unobserved};
use cpu_time::ProcessTime;
use nix::sys::resource::{UsageWho, getrusage};
use nix::sys::time::TimeValLike;
use std::process::Command;

/// Searches once for each seed. Nothing else in the process may run meanwhile.
pub fn measure(bug: Bug, seeds: u64, cap: f64) -> Result<(Vec<Run>, Vec<Witness>)> {
    let loaded = bug.load()?;
    let tester = bug.tester(&loaded)?;
    let listed = bug.model.translate(&tester, &bug.known(&tester)?)?;
    let mut witnesses = vec![Witness { term: listed, listed: true, seeds: 0, verdict: None }];
    let mut runs = Vec::new();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(1).stack_size(64 << 20).build()?;
    for seed in 0..seeds {
        let (run, refutation) = pool.install(|| search(&tester, seed, cap));
        runs.push(run);
        let Some(instance) = refutation else { continue };
        let smallest = pool.install(|| minimise(&tester, &instance, seed)).instance;
        let term = bug.model.translate(&tester, &smallest)?;
        match witnesses.iter_mut().find(|witness| witness.term == term) {
            Some(witness) => witness.seeds += 1,
            None => witnesses.push(Witness { term, listed: false, seeds: 1, verdict: None }),
        }
    }
    Ok((runs, witnesses))
}

/// The CPU seconds of the command, from its start to its exit: loading, shrinking and blame too.
pub fn whole_check(bug: Bug, seed: u64, cap: f64) -> Result<f64> {
    let children = || -> Result<f64> {
        let usage = getrusage(UsageWho::RUSAGE_CHILDREN)?;
        Ok((usage.user_time() + usage.system_time()).num_microseconds() as f64 / 1e6)
    };
    let (before, spec) = (children()?, bug.model.spec(&format!("+bug{}", bug.number)));
    let options = format!("--jobs 1 --no-tactic examples --seed {seed} --time {cap}s");
    let mut command = Command::new(env!("CARGO_BIN_EXE_counterlemma"));
    let output = command.args(["check", &spec]).args(options.split(' ')).output()?;
    match output.status.code() {
        Some(0 | 1) => Ok(children()? - before),
        _ => Err(format!("{spec}: {}", String::from_utf8_lossy(&output.stderr)).into()),
    }
}

fn search(tester: &Tester, seed: u64, cap: f64) -> (Run, Option<Refutation>) {
    // A search's own limit is in wall time. If a busy machine cuts it short, it starts again with more.
    let mut limit = cap * 1.05;
    loop {
        let budget = Budget { tests: None, seconds: Some(limit), ..Budget::default() };
        let search =
            Search { seed, budget, without_tactics: vec!["examples".to_owned()], ..Search::default() };
        let (wall, cpu) = (std::time::Instant::now(), ProcessTime::now());
        let tally = search_randomly(tester, &search, &Unobserved);
        let used = cpu.elapsed().as_secs_f64();
        if tally.refutation.is_some() || used >= cap || wall.elapsed().as_secs_f64() < limit {
            let refutation = tally.refutation.filter(|_| used <= cap);
            let seconds = refutation.is_some().then_some(used);
            return (Run { seed, cap, seconds, tests: tally.tests, ..Run::default() }, refutation);
        }
        limit *= (1.3 * cap / used).min(30.0);
    }
}
