//! `--time` and signals end every phase. Each run here would take far longer than a test waits.

use crate::support::{Folder, Ran, Running, first_lemma, wait_until};
use counterlemma_properties::check::check;
use counterlemma_properties::{Observer, Search};
use nix::sys::signal::Signal;
use serde_json::Value;

/// Deciding `n forks` takes 2^n calls, no two of them alike.
const FORKS: &str = "
calculus forks
syntax
  n : natural
  s ::= leaf n | both(s, s)
judgment forking:  n forks

  n branches at 1
  --------------- Root
  n forks

judgment branching:  n branches at n1

  ---------------- Leaf
  0 branches at n1

  n > 0    n' = n - 1    n2 = 2 * n1    n' branches at n2    n3 = n2 + 1    n' branches at n3
  ------------------------------------------------------------------------------------------- Fork
  n branches at n1

judgment step:  s --> s'   gives s'

  n' = n + 1
  ------------------ Count
  leaf n --> leaf n'
";
/// Each case has thousands of answers. Each of those burns all its fuel, and slowly, on long numbers.
const ENDLESS_CASE: &str = "
judgment squaring:  n squares n1

  n > 0    n' = n - 1    n2 = n1 * n1 / n1    n' squares n2    n'' = n - 1    n3 = n2 + 1    n'' squares n3
  --------- Square
  n squares n1

  --------- Done
  0 squares n1

lemma endless
  leaf n -->* leaf n1    leaf n -->* leaf n2    n' = n + 60    n3 = 999999999999999999999999999999999999
  n4 = n3 * n3 * n3 * n3    n5 = n4 * n4 * n4 * n4
  ---
  n' squares n5 and n' forks
";

fn forks(more: &str) -> Folder {
    let folder = Folder::new();
    folder.write("forks.rules", format!("{FORKS}\n{more}"));
    folder
}

fn endless_examples() -> String {
    (60..400).map(|depth| format!("example {depth} forks\n")).collect()
}

fn finish(folder: &Folder, arguments: &str) -> Ran {
    let mut run = Running::start(folder, arguments);
    wait_until(|| run.0.try_wait().unwrap().is_some());
    Ran { status: run.0.wait().unwrap().code().unwrap(), out: folder.read("log"), err: String::new() }
}

#[test]
fn time_stops_examples_and_spares_the_quick_ones() {
    let endless: String = endless_examples().split_inclusive('\n').take(10).collect();
    let ran = finish(&forks(&format!("{endless}example 3 forks\n")), "check forks.rules --time 2s");
    ran.ends(3, "was stopped before it had an answer").ends(3, "1 of 11 examples holds");
}

#[test]
fn a_signal_stops_examples() {
    let folder = forks(&format!("lemma trivial\n  n = n\n{}", endless_examples()));
    let run = Running::start(&folder, "check forks.rules --tests 10 --checkpoint state --output r.json");
    wait_until(|| folder.read("state").contains("finished"));
    assert_eq!(run.signal(Signal::SIGTERM), Some(3));
    let report: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    assert!(report["partial"] == true && report["calculi"][0]["examples"][339]["stopped"] == true);
}

#[test]
fn a_halted_case_is_not_unknown_and_is_not_saved() {
    let folder = forks(ENDLESS_CASE);
    for budget in ["--tests 10", "--exhaustive 2"] {
        let report =
            finish(&folder, &format!("check forks.rules {budget} --time 200ms --format json")).json();
        let lemma = first_lemma(&report);
        assert!(
            lemma["verdict"] == "inconclusive" && lemma["unknown"] == 0 && lemma["suspect"].is_null(),
            "{lemma}"
        );
    }
    let run = Running::start(&folder, "check forks.rules --checkpoint state");
    wait_until(|| !folder.read("state").is_empty());
    assert_eq!(run.signal(Signal::SIGINT), Some(3));
    assert!(!folder.read("state").contains("endless"), "{}", folder.read("state"));
}

#[test]
fn time_stops_a_case_in_diff_and_mutate() {
    let folder = forks(&format!("{ENDLESS_CASE}variant other\n  ------- Leaf\n  1 forks\n"));
    for command in ["diff forks.rules forks.rules+other", "mutate forks.rules --rule Leaf"] {
        let ran = finish(&folder, &format!("{command} --tests 1000000000 --time 200ms"));
        assert!(
            ran.out.split_whitespace().collect::<Vec<_>>().join(" ").contains("--time ended the search"),
            "{}",
            ran.out
        );
    }
}

#[test]
fn a_search_that_time_cut_short_says_so_in_its_verdict() {
    let folder = Folder::new();
    for (budget, goal) in
        [("--tests 1000000000", "short of 1,000,000,000 tests"), ("--exhaustive 99", "short of size 99")]
    {
        let ran = finish(
            &folder,
            &format!("check tyarith --lemma progress {budget} --time 1s --also r.xml --also r.json"),
        );
        ran.ends(0, "passed, cut short").ends(0, goal);
        assert!(
            folder.read("r.xml").contains(goal) && folder.read("r.json").contains("\"out_of_time\": true")
        );
    }
    for budget in ["--time 200ms", "--tests 10 --time 1h"] {
        assert!(!finish(&folder, &format!("check tyarith --lemma progress {budget}")).out.contains("short"));
    }
}

#[test]
fn time_and_signals_stop_rules_that_never_finish_loading() {
    let folder = Folder::new();
    assert!(std::process::Command::new("mkfifo").arg(folder.path("slow.rules")).status().unwrap().success());
    finish(&folder, "check slow.rules --time 100ms")
        .ends(3, "--time ran out while the rules were being read");
    for (command, status) in
        [("check slow.rules", Some(3)), ("run slow.rules eval 0", None), ("generate slow.rules", None)]
    {
        let run = Running::start(&folder, command);
        // This returns once the command has opened the other end.
        let _writer = std::fs::File::options().write(true).open(folder.path("slow.rules")).unwrap();
        assert_eq!(run.signal(Signal::SIGTERM), status, "{command}");
    }
}

#[test]
fn halted_breeding_is_not_kept() {
    use counterlemma_properties::check::tester::Tester;
    use counterlemma_properties::clock::{Clock, Phase};
    let loaded = counterlemma::builtins::load("l1").unwrap();
    let (tester, late) = (Tester::new(&loaded, 0), Clock::start(Some(0.0), 0.0));
    wait_until(|| late.must_stop(Phase::Breed));
    assert!(loaded.stock(&tester.target, 0, &late).is_none());
    assert!(!loaded.stock(&tester.target, 0, &Clock::default()).unwrap().programs.is_empty());
}

#[test]
fn a_counterexample_outlives_a_stop_to_its_explanation() {
    let folder = forks("lemma deep\n  n > 3    n < 9    s != leaf 0\n  ---\n  n = 0\n");
    let loaded = counterlemma::builtins::load(folder.path("forks.rules").to_str().unwrap()).unwrap();
    let mut search = Search::default();
    search.budget.seconds = Some(3.0);
    let report = check(&[&loaded], &[], &search, &SlowObserver).unwrap();
    let found = report.calculi[0].lemmas[0].counterexample.as_ref().unwrap();
    assert!(found.unfinished && found.blame.is_empty() && found.bindings.contains_key("n"), "{found:?}");
    assert!(counterlemma_reports::table::check(&report).contains("had to stop before"));
}

/// Uses up the time and every grace, once a batch has found its counterexample.
struct SlowObserver;

impl Observer for SlowObserver {
    fn tested(&self, tests: u64) {
        if tests > 0 {
            std::thread::sleep(std::time::Duration::from_secs(5));
        }
    }
}
