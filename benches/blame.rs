//! Fits the weights of blame to mutants, whose faulty rule is known, and tries them on others.
//!
//! `cargo bench --bench blame` prints the table for `properties/src/blame/weights.rs`.

use counterlemma_properties::blame::{Candidates, WEIGHTS};
use counterlemma_properties::mutate::{Options, mutate};
use counterlemma_properties::{Search, Unobserved};
use std::error::Error;

const FITTED: [&str; 3] = ["stlc-full+repaired", "l1+repaired", "lambda-i+repaired"];
const HELD_OUT: [&str; 4] =
    ["tyarith", "stlc-sums", "l23rr+repaired", "benches/redex/models/poly-stlc.rules"];
/// Not the default seed, which the figures of `mutate` are taken with.
const SEED: u64 = 1;
const ROUNDS: usize = 600;
/// How hard each weight is drawn towards zero.
const RIDGE: f64 = 0.0003;

/// The suspects of one kill, and which of them is the mutated rule, if any.
type Case = (Candidates, Option<usize>);

fn cases(spec: &str) -> Result<Vec<Case>, Box<dyn Error>> {
    let options = Options { rules: Vec::new(), required: 0.0, keeps_candidates: true };
    let mut search = Search { seed: SEED, ..Search::default() };
    // Survivors take the most time, and teach nothing.
    search.budget.tests = Some(500);
    let report = mutate(&counterlemma::builtins::load(spec)?, &options, &search, None, |_| Unobserved)?;
    Ok(report.mutants.into_iter().filter_map(|mutant| mutant.candidates).collect())
}

/// Maximises the likelihood that the mutated rule is drawn from its line-up, by AdaGrad.
fn fit(cases: &[&Case]) -> Vec<f64> {
    let (mut weights, mut history) = (vec![0.0; WEIGHTS.len()], vec![1e-12; WEIGHTS.len()]);
    for _ in 0..ROUNDS {
        let mut slope: Vec<f64> = weights.iter().map(|weight| -RIDGE * weight).collect();
        for (candidates, culprit) in cases.iter().filter(|case| case.1.is_some()) {
            for (at, (signs, share)) in candidates.signs.iter().zip(candidates.shares(&weights)).enumerate() {
                let error = (f64::from(Some(at) == *culprit) - share) / cases.len() as f64;
                slope.iter_mut().zip(signs).for_each(|(slope, sign)| *slope += error * sign);
            }
        }
        for (at, slope) in slope.into_iter().enumerate() {
            history[at] += slope * slope;
            weights[at] += 0.5 * slope / history[at].sqrt();
        }
    }
    weights
}

fn accuracy(cases: &[Case], weights: &[f64]) -> String {
    let place = |(candidates, culprit): &Case| {
        candidates.ranking(weights).iter().position(|each| Some(each.0) == *culprit)
    };
    let within = |places: usize| {
        let count = cases.iter().filter_map(place).filter(|&place| place < places).count();
        100.0 * count as f64 / cases.len() as f64
    };
    format!("{:.0}% / {:.0}%", within(1), within(3))
}

fn main() -> Result<(), Box<dyn Error>> {
    if !std::env::args().any(|word| word == "--bench") {
        eprintln!("nothing measured: run `cargo bench --bench blame`");
        return Ok(());
    }
    let fitted = FITTED.into_iter().map(cases).collect::<Result<Vec<_>, _>>()?;
    let weights = fit(&fitted.iter().flatten().collect::<Vec<_>>());
    for ((sign, _), weight) in WEIGHTS.iter().zip(&weights) {
        println!("    ({sign:?}, {weight:.1}),");
    }
    let present: Vec<f64> = WEIGHTS.iter().map(|&(_, weight)| weight).collect();
    println!("\nfirst / in the first three: with the present weights, and with these");
    let show = |spec: &str, cases: &[Case]| {
        println!(
            "{spec:40} {:4} kills  {}  {}",
            cases.len(),
            accuracy(cases, &present),
            accuracy(cases, &weights)
        );
    };
    FITTED.into_iter().zip(&fitted).for_each(|(spec, cases)| show(spec, cases));
    println!("held out:");
    HELD_OUT.into_iter().try_for_each(|spec| cases(spec).map(|cases| show(spec, &cases)))
}
