use crate::{CHILD, SUMS, command, conform, each};
use nix::sys::signal::{Signal, kill};
use nix::unistd::Pid;
use serde_json::Value;
use std::path::Path;
use std::process::Stdio;
use std::time::Duration;

fn eventually(what: &str, holds: impl Fn() -> bool) {
    let held = (0..1_000).any(|_| holds() || (std::thread::sleep(Duration::from_millis(20)), false).1);
    assert!(held, "{what}");
}

fn is_running(id: i32) -> bool {
    // A container may have nothing that reaps orphans.
    let is_zombie =
        std::fs::read_to_string(format!("/proc/{id}/stat")).is_ok_and(|stat| stat.contains(") Z"));
    kill(Pid::from_raw(id), None).is_ok() && !is_zombie
}

fn started(log: &Path) -> Vec<i32> {
    std::fs::read_to_string(log).unwrap().lines().map(|id| id.parse().unwrap()).collect()
}

fn assert_all_ended(log: &Path) {
    let ids = started(log);
    assert!(ids.len() >= 2);
    eventually("a process was left behind", || !ids.iter().any(|&id| is_running(id)));
}

fn misbehave(how: &str, options: &[&str]) -> (i32, Value) {
    let log = tempfile::NamedTempFile::new().unwrap();
    let result = conform(SUMS, options, &["sh", CHILD, how, log.path().to_str().unwrap()]);
    assert_all_ended(log.path());
    result
}

/// The child goes wrong on a product, in one way, and the search goes on.
fn on_a_product(how: &str, kind: &str, actual: &str) -> Value {
    let timeout = if kind == "timeout" { "1s" } else { "30s" };
    let (status, mut report) = misbehave(how, &["--tests", "300", "--timeout", timeout, "--jobs", "1"]);
    assert_eq!(
        (status, each(&report, "term"), each(&report, "kind")),
        (1, vec!["0 * 0"], vec![kind]),
        "{report:#}"
    );
    assert!(each(&report, "actual")[0].contains(actual), "{report:#}");
    assert!(report["operations"][0]["agreed"].as_u64() >= Some(10), "{report:#}");
    report["mismatches"][0].take()
}

#[test]
fn a_crash() {
    let mismatch = on_a_product("crashes", "crash", "exited with status 7");
    assert_eq!(mismatch["stderr"], "cannot multiply");
    assert_eq!(mismatch["rules"][0]["rule"], "E-Mul");
}

#[test]
fn a_death_by_signal() {
    on_a_product("dies", "crash", "SIGKILL");
}

#[test]
fn a_hang() {
    assert_eq!(on_a_product("hangs", "timeout", "no reply in")["stderr"], "thinking");
}

#[test]
fn a_flood_of_lines() {
    on_a_product("floods-lines", "garbled", "not a JSON object: y");
}

#[test]
fn garbage_that_is_kept_from_the_terminal() {
    on_a_product("babbles", "garbled", "debug \u{fffd}[31m\u{fffd}");
}

#[test]
fn a_reply_out_of_turn() {
    on_a_product("skips-ahead", "garbled", "out of turn");
}

#[test]
fn a_result_of_the_wrong_form() {
    on_a_product("gives-number", "garbled", "neither a string nor null");
    on_a_product("gives-prose", "garbled", "`quite a lot` is not an answer");
}

#[test]
fn a_closed_output_and_endless_floods() {
    for (how, timeout, kind, actual) in [
        ("closes", "30s", "crash", "closed its output"),
        ("floods-one-line", "30s", "garbled", "16 MiB"),
        ("floods-errors", "500ms", "timeout", "no reply"),
    ] {
        let (_, report) = misbehave(how, &["--term", "2 * 3", "--term", "1", "--timeout", timeout]);
        assert_eq!((each(&report, "term"), each(&report, "kind")), (vec!["2 * 3"], vec![kind]), "{report:#}");
        assert!(each(&report, "actual")[0].contains(actual) && each(&report, "stderr")[0].len() < 2_100);
        assert_eq!(report["operations"][0]["agreed"], 1, "it is restarted");
    }
}

#[test]
fn much_on_standard_error_is_no_fault() {
    assert_eq!(misbehave("chatters", &["--tests", "30"]).0, 0);
}

#[test]
fn a_child_that_never_reads_ends_the_search() {
    let (status, report) = misbehave("never-reads", &["--timeout", "300ms"]);
    assert_eq!((status, each(&report, "kind")), (1, vec!["timeout"]), "{report:#}");
    assert!(report["notes"][0].as_str().unwrap().contains("never answered"));
}

#[test]
fn a_fault_that_needs_earlier_requests_is_marked() {
    let (_, report) = misbehave("tires", &["--tests", "100"]);
    assert_eq!(each(&report, "kind"), ["crash"], "{report:#}");
    assert_eq!(report["mismatches"][0]["alone"], false);
}

#[test]
fn an_interrupt_ends_the_children_and_gives_a_partial_report() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let options = ["conform", SUMS, "--format", "json", "--timeout", "10m", "--jobs", "2", "--"];
    let mut search = command(&options);
    let search =
        search.args(["sh", CHILD, "never-reads"]).arg(log.path()).stdout(Stdio::piped()).spawn().unwrap();
    eventually("no child started", || started(log.path()).len() == 4);
    kill(Pid::from_raw(search.id() as i32), Signal::SIGTERM).unwrap();
    let output = search.wait_with_output().unwrap();
    let report: Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!((output.status.code(), &report["partial"]), (Some(3), &Value::Bool(true)));
    assert_all_ended(log.path());
}
