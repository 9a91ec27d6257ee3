//! Tests an interpreter for `l23rr` in three ways.
//!
//!     cargo run --example l23rr-rust -- proptest
//!     cargo run --example l23rr-rust -- quickcheck --bug dynamic-scope
//!     cargo run --example l23rr-rust -- conform --bug covariant-parameters

mod interpreter;

use clap::{Parser, ValueEnum};
use counterlemma::{Calculus, ConformOptions, Error, Language, Program, ProgramOptions, Programs};
use interpreter::{Bug, Interpreter};
use proptest::prop_oneof;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use quickcheck::{Gen, QuickCheck};
use std::sync::OnceLock;

#[derive(Parser)]
struct Arguments {
    harness: Harness,
    /// Switch on a mistake
    #[arg(long)]
    bug: Option<Bug>,
    #[arg(long, default_value_t = 10_000)]
    tests: u32,
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// Write the report of `conform` as JSON
    #[arg(long)]
    json: bool,
}

#[derive(Clone, Copy, ValueEnum)]
enum Harness {
    Proptest,
    Quickcheck,
    Conform,
}

/// A quickcheck property is a plain function, so it finds the interpreter here.
static INTERPRETER: OnceLock<Interpreter> = OnceLock::new();

struct WellTyped;
struct IllTyped;

impl Language for WellTyped {
    fn programs() -> Result<Programs, Error> {
        Calculus::load("l23rr")?.programs(&ProgramOptions::new())
    }
}

impl Language for IllTyped {
    fn programs() -> Result<Programs, Error> {
        Calculus::load("l23rr")?.programs(&ProgramOptions::new().ill_typed())
    }
}

fn agrees<L: Language>(program: Program<L>) -> Result<(), Error> {
    program.test(INTERPRETER.wait())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let Arguments { harness, bug, tests, seed, json } = Arguments::parse();
    let interpreter = INTERPRETER.get_or_init(|| Interpreter { bug });
    match harness {
        Harness::Proptest => {
            let terms = prop_oneof![2 => WellTyped::programs()?, 1 => IllTyped::programs()?];
            let rng_seed = RngSeed::Fixed(seed);
            let config = Config { cases: tests, rng_seed, failure_persistence: None, ..Config::default() };
            TestRunner::new(config).run(&terms, |term| Ok(term.test(interpreter)?))?;
            println!("proptest: {tests} tests passed");
        }
        Harness::Quickcheck => {
            let mut quickcheck = QuickCheck::new()
                .rng(Gen::from_size_and_seed(100, seed))
                .tests((tests / 2).into())
                .max_tests(tests.into());
            quickcheck.quickcheck(agrees::<WellTyped> as fn(_) -> _);
            quickcheck.quickcheck(agrees::<IllTyped> as fn(_) -> _);
            println!("quickcheck: {tests} tests passed");
        }
        Harness::Conform => {
            let options = ConformOptions::new().seed(seed).tests(tests.into());
            let report = Calculus::load("l23rr")?.conform(interpreter, &options)?;
            println!("{}", if json { report.to_json() } else { report.to_string() });
            if !report.is_as_expected() {
                return Err("the interpreter departs from the rules".into());
            }
        }
    }
    Ok(())
}
