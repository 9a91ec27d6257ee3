//! What a test costs: against hand-written Rust, as terms grow, on two threads, and in memory.
//!
//! `cargo bench --bench baseline [-- speed|size|threads|memory]`

mod by_hand;

use counterlemma_engine::Answers;
use counterlemma_generators::source::{Size, Source};
use counterlemma_properties::check::search_randomly;
use counterlemma_properties::check::tester::{Case, Tester};
use counterlemma_properties::{Budget, Loaded, Search, Unobserved};
use counterlemma_rules::{Calculus, Library};
use cpu_time::ThreadTime;
use nix::sys::resource::{UsageWho, getrusage};
use std::error::Error;
use std::time::Instant;

const TESTS: u64 = 100_000;
const ROUNDS: usize = 5;

/// The CPU seconds for each test, and the mean size of the terms tested.
#[derive(Clone, Copy)]
struct Cost {
    seconds: f64,
    size: f64,
}

/// Runs attempts until `tests` of them give the size of a term that was tested.
fn measure(tests: u64, mut attempt: impl FnMut() -> Option<u64>) -> Cost {
    let start = ThreadTime::now();
    let nodes: u64 = std::iter::repeat_with(&mut attempt).flatten().take(tests as usize).sum();
    Cost { seconds: start.elapsed().as_secs_f64() / tests as f64, size: nodes as f64 / tests as f64 }
}

/// Every test gets a new term: following its reduction, as `check` does, would be cheaper.
fn ours(tester: &Tester, size: u32, tests: u64) -> Cost {
    let (mut machine, mut answers, mut source) =
        (tester.machine(), Answers::default(), Source::new(&tester.target, 1));
    source.size = Size::About(size);
    measure(tests, || {
        machine.reset();
        let roots = source.propose(&mut machine)?;
        (tester.test(&mut machine, &roots, &mut answers) == Case::Passed).then(|| source.accept())?;
        Some(machine.store.size(roots[tester.target.subject?]).into())
    })
}

fn by_hand(budget: f64, tests: u64) -> Cost {
    let (mut rng, mut context) = (fastrand::Rng::with_seed(1), Vec::new());
    measure(tests, || {
        let (wanted, budget) = (by_hand::any_type(&mut rng), (budget + rng.f64()) as u32);
        let term = by_hand::generate(&mut rng, &mut context, &wanted, budget);
        let before = by_hand::type_of(&mut context, &term)?;
        let next = by_hand::step(&term)?;
        assert!(by_hand::type_of(&mut context, &next) == Some(before));
        Some(by_hand::size(&term))
    })
}

/// Runs both in turn, so that they meet the same noise, and keeps the round of median ratio.
fn compare(mut first: impl FnMut() -> Cost, mut second: impl FnMut() -> Cost) -> (Cost, Cost) {
    let mut rounds: Vec<(Cost, Cost)> = (0..ROUNDS).map(|_| (first(), second())).collect();
    rounds.sort_by(|a, b| (a.0.seconds / a.1.seconds).total_cmp(&(b.0.seconds / b.1.seconds)));
    rounds[ROUNDS / 2]
}

fn print(name: &str, cost: Cost) {
    println!("  {name:14} {:7.2} µs a test, at a mean size of {:.1}", cost.seconds * 1e6, cost.size);
}

fn speed(tester: &Tester) {
    let size = ours(tester, 30, TESTS).size;
    let budget = (0..6).fold(size, |budget, _| budget * size / by_hand(budget, TESTS / 5).size);
    let (ours, theirs) = compare(|| ours(tester, 30, TESTS), || by_hand(budget, TESTS));
    println!("preservation: {:.2} times the hand-written code's time", ours.seconds / theirs.seconds);
    print("counterlemma", ours);
    print("by hand", theirs);
}

fn size(tester: &Tester) {
    let small = ours(tester, 30, TESTS / 2).size;
    let asked = (0..3)
        .fold(300.0, |asked: f64, _| asked * 10.0 * small / ours(tester, asked as u32, TESTS / 50).size);
    let (large, small) = compare(|| ours(tester, asked as u32, TESTS / 20), || ours(tester, 30, TESTS / 2));
    println!(
        "generating and typing: {:.1} times the size costs {:.1} times as much",
        large.size / small.size,
        large.seconds / small.seconds
    );
    print("small", small);
    print("large", large);
}

/// The wall-clock seconds of a real search.
fn search(tester: &Tester, threads: usize, tests: u64) -> Result<f64, Box<dyn Error>> {
    let search = Search { budget: Budget { tests: Some(tests), ..Budget::default() }, ..Search::default() };
    let (pool, start) = (rayon::ThreadPoolBuilder::new().num_threads(threads).build()?, Instant::now());
    assert_eq!(pool.install(|| search_randomly(tester, &search, &Unobserved)).tests, tests);
    Ok(start.elapsed().as_secs_f64())
}

fn threads(tester: &Tester) -> Result<(), Box<dyn Error>> {
    let mut ratios = Vec::new();
    for _ in 0..ROUNDS {
        ratios.push(search(tester, 1, 500_000)? / search(tester, 2, 500_000)?);
    }
    ratios.sort_by(f64::total_cmp);
    println!("two threads: {:.2} times the tests a second of one", ratios[ROUNDS / 2]);
    Ok(())
}

fn memory(tester: &Tester) -> Result<(), Box<dyn Error>> {
    let peak_after = |tests: u64| -> Result<f64, Box<dyn Error>> {
        search(tester, 2, tests)?;
        Ok(getrusage(UsageWho::RUSAGE_SELF)?.max_rss() as f64 / 1024.0)
    };
    let (short, long) = (peak_after(1_000_000)?, peak_after(10_000_000)?);
    println!("peak memory: {short:.1} MB after a million tests, {long:.1} MB after ten million more");
    Ok(())
}

/// A built-in calculus, from the files that the program embeds.
fn load(name: &str) -> Result<Loaded, Box<dyn Error>> {
    let (folder, mut texts) = (concat!(env!("CARGO_MANIFEST_DIR"), "/../calculi"), Vec::new());
    for entry in std::fs::read_dir(format!("{folder}/tapl"))? {
        let path = entry?.path();
        let stem = path.file_stem().unwrap_or_default().display();
        texts.push((format!("tapl/{stem}"), std::fs::read_to_string(&path)?));
    }
    let files = Vec::from_iter(texts.iter().map(|(name, text)| (name.as_str(), text.as_str())));
    let calculus = Calculus::load(Library { files: &files, ott: None }, &format!("{folder}/{name}.rules"))?;
    Ok(Loaded::new(name, calculus))
}

fn main() -> Result<(), Box<dyn Error>> {
    let chosen: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    let wants = |name: &str| chosen.is_empty() || chosen.iter().any(|word| word == name);
    let loaded = load("stlc")?;
    let lemma = |name: &str| {
        let at = loaded.calculus().lemmas.iter().position(|lemma| lemma.name == name);
        at.map(|at| Tester::new(&loaded, at)).ok_or("the lemma is missing")
    };
    let preservation = lemma("preservation")?;
    if wants("speed") {
        speed(&preservation);
    }
    if wants("size") {
        size(&lemma("progress")?);
    }
    if wants("threads") {
        threads(&preservation)?;
    }
    if wants("memory") {
        memory(&preservation)?;
    }
    Ok(())
}
