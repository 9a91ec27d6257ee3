//! `diff`, `mutate` and blame, end to end.

mod diff;
mod mutate;

use assert_cmd::Command;
use serde_json::Value;

/// A small calculus, with a variant for each kind of change.
const SUMS: &str = "tests/change/sums.rules";

fn sums(variant: &str) -> String {
    format!("{SUMS}+{variant}")
}

/// The exit status, standard output and standard error.
fn run(arguments: &[&str]) -> (i32, String, String) {
    let output = Command::new(env!("CARGO_BIN_EXE_counterlemma")).args(arguments).output().unwrap();
    let text = |bytes: Vec<u8>| String::from_utf8(bytes).unwrap();
    (output.status.code().unwrap(), text(output.stdout), text(output.stderr))
}

fn report(arguments: &[&str]) -> (i32, Value) {
    let (status, out, errors) = run(&[arguments, &["--format", "json"]].concat());
    (status, serde_json::from_str(&out).unwrap_or_else(|_| panic!("no report: {errors}")))
}

fn items(list: &Value) -> impl Iterator<Item = &Value> {
    list.as_array().unwrap().iter()
}

/// A report as it would be on any machine.
fn timeless(mut report: Value) -> Value {
    for mutant in report.get_mut("mutants").and_then(Value::as_array_mut).into_iter().flatten() {
        mutant["seconds"] = 0.into();
    }
    report
}
