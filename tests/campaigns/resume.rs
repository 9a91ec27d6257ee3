use crate::support::{Folder, Running, lemmas, wait_until, without_times};
use nix::sys::signal::Signal;
use std::time::Duration;

#[test]
fn a_signal_gives_the_report_so_far() {
    for (signal, variant, status) in [(Signal::SIGINT, "", 3), (Signal::SIGTERM, "+swapped", 1)] {
        let folder = Folder::new();
        let lemmas_and_budget = "--lemma preservation --lemma unique-types --time 1h";
        let run = Running::start(
            &folder,
            &format!(
                "check planted.rules{variant} {lemmas_and_budget} --checkpoint state --output report.json"
            ),
        );
        wait_until(|| folder.read("state").contains("searching"));
        assert_eq!(run.signal(signal), Some(status));
        let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
        assert_eq!(report["partial"], true);
        assert!(lemmas(&report).all(|lemma| lemma["verdict"] != "passed"));
        assert!(lemmas(&report).next().unwrap()["tests"].as_u64() > Some(0));
    }
}

/// Stops one run again and again, each time a little after it has saved something new.
fn assert_resumes(arguments: &str) {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(7));
    let unbroken = without_times(folder.json(arguments));
    let resumable = format!("{arguments} --checkpoint state");
    for round in 0..5 {
        let before = folder.read("state");
        let mut run = Running::start(&folder, &format!("{resumable} --jobs {}", 1 + round % 3));
        let mut has_ended = false;
        wait_until(|| {
            let now = folder.read("state");
            has_ended = run.0.try_wait().unwrap().is_some();
            has_ended || (now != before && (now.contains("searching") || now.contains("finished")))
        });
        if !has_ended {
            std::thread::sleep(Duration::from_millis(rng.u64(..20)));
            run.signal([Signal::SIGKILL, Signal::SIGTERM][round % 2]);
        }
    }
    assert_eq!(without_times(folder.json(&resumable)), unbroken);
}

#[test]
fn a_random_search_resumes() {
    assert_resumes("check planted.rules+rare-step --lemma preservation --lemma progress --tests 20000");
}

#[test]
fn an_exhaustive_search_resumes() {
    assert_resumes("check planted.rules --lemma progress --exhaustive 7");
}

#[test]
fn a_search_for_every_cause_resumes() {
    assert_resumes("check planted.rules+branch+swapped --lemma preservation --all --tests 4000");
}

#[test]
fn a_search_with_suspects_resumes() {
    assert_resumes("check undecided.rules --lemma all-calm --tests 1500");
}

#[test]
fn a_comparison_resumes() {
    assert_resumes("diff planted.rules planted.rules+rare-step --tests 4000");
}

#[test]
fn a_mutation_run_resumes() {
    assert_resumes("mutate tyarith --tests 500");
}
