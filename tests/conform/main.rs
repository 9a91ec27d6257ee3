//! `conform`, near misses, notations and the library. The children are shell scripts.

mod breeding;
#[path = "../../examples/l23rr-rust/interpreter/mod.rs"]
mod interpreter;
mod library;
mod misbehaving;
mod near_misses;
mod notation;
mod protocol;
mod subsets;
mod unmodified;

use serde_json::Value;
use std::process::{Command, Output};

const SUMS: &str = "tests/conform/sums.rules";
const CHILD: &str = "tests/conform/child.sh";

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_counterlemma"));
    command.args(arguments).env_remove("GITHUB_ACTIONS");
    command
}

fn run(arguments: &[&str]) -> Output {
    command(arguments).output().unwrap()
}

fn stdout(arguments: &[&str]) -> String {
    let output = run(arguments);
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    String::from_utf8(output.stdout).unwrap()
}

/// What a command that must be refused says.
fn refusal(arguments: &[&str]) -> String {
    let output = run(arguments);
    assert_eq!(output.status.code(), Some(2), "{output:?}");
    String::from_utf8(output.stderr).unwrap()
}

/// The exit status and the report.
fn conform(calculus: &str, options: &[&str], child: &[&str]) -> (i32, Value) {
    let start = ["conform", calculus, "--format", "json", "--integer-bits", "32"];
    let output = run(&[&start, options, &["--"], child].concat());
    let report = serde_json::from_slice(&output.stdout).unwrap_or_else(|_| panic!("{output:?}"));
    (output.status.code().unwrap(), report)
}

/// One field of each mismatch.
fn each<'r>(report: &'r Value, field: &str) -> Vec<&'r str> {
    report["mismatches"].as_array().unwrap().iter().map(|each| each[field].as_str().unwrap_or("")).collect()
}
