use crate::results::{Measurements, Results, Run};
use crate::summary::{Row, figure, findings};

fn runs(times: &[Option<f64>]) -> Vec<Run> {
    times.iter().map(|&seconds| Run { cap: 15.0, seconds, ..Run::default() }).collect()
}

fn measured(redex: &[(&str, Option<f64>)], ours: &[Option<f64>]) -> Measurements {
    let redex = redex.iter().map(|&(generator, time)| (generator.to_owned(), runs(&[time]))).collect();
    Measurements { redex, ours: runs(ours), ..Measurements::default() }
}

#[test]
fn the_best_generator_is_compared_and_a_miss_counts_as_the_cap() {
    let won =
        measured(&[("slow", Some(8.0)), ("fast", Some(4.0)), ("blind", None)], &[Some(0.01), Some(0.03)]);
    let won = Measurements { whole: vec![0.02, 0.04], ..won };
    let lost = measured(&[("fast", Some(4.0))], &[Some(1.0), None]);
    let late = measured(&[("slow", Some(15.1))], &[Some(1.5)]);
    let rows = [("won", &won), ("lost", &lost), ("late", &late)].map(|(bug, all)| Row::new(bug.into(), all));
    assert_eq!(rows.each_ref().map(Row::ratio), [Some(200.0), Some(0.5), Some(10.0)]);
    insta::assert_snapshot!(findings(&rows).join("\n"), @r"
    A whole `check` of one bug takes a geometric mean of 30.0 ms.
    We find 2 of 3 bugs on every seed, in a geometric mean of 621 ms.
    Missed on some seed: lost.
    A mean of a second or more: lost, late.
    Redex finds 2 of 3, in a geometric mean of 6,214 ms.
    Redex's time over ours has a geometric mean of 10.0.
    Over only the bugs that Redex finds, it is 10.0.
    Slower than Redex: lost.
    Ahead by less than ten times: none.
    ");
}

#[test]
fn figures_have_three_digits() {
    assert_eq!(
        [0.06871, 2.154, 37.04, 421.4, 1234567.0].map(figure),
        ["0.0687", "2.15", "37.0", "421", "1,234,567"]
    );
}

#[test]
fn a_later_run_adds_to_stored_measurements() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("results.json");
    let mut first = Results::read(&path).unwrap();
    *first.of("bug") = measured(&[("fast", Some(4.0))], &[]);
    first.write(&path).unwrap();
    let mut second = Results::read(&path).unwrap();
    second.of("bug").ours = runs(&[Some(0.5)]);
    second.write(&path).unwrap();
    assert_eq!(Row::new("bug".into(), Results::read(&path).unwrap().of("bug")).ratio(), Some(8.0));
}

#[test]
fn a_newer_format_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("results.json");
    std::fs::write(&path, r#"{"format": 2}"#).unwrap();
    let error = Results::read(&path).unwrap_err().to_string();
    assert!(error.ends_with("it is in format 2, and the newest known is 1"), "{error}");
}
