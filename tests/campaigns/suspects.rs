//! A conclusion that the fuel of a test does not decide, in every kind of run.

use crate::support::{Folder, first_lemma, lemmas, shard, without_times};

const CALM: &str = "check undecided.rules --lemma all-calm";
const SLOW: &str = "check undecided.rules --lemma slowly-false";

#[test]
fn a_rare_undecided_conclusion_is_shrunk_and_shown() {
    let ran = Folder::new().run("check undecided.rules --lemma rarely-undecided --tests 2000 --format json");
    let report = ran.ends(3, "").json();
    let (lemma, suspect) = (first_lemma(&report), &first_lemma(&report)["suspect"]);
    assert!(lemma["unknown"].as_u64().unwrap() * 5 < lemma["tests"].as_u64().unwrap(), "{lemma}");
    assert_eq!([&lemma["verdict"], &suspect["term"], &suspect["goal"]], ["inconclusive", "up 5", "5 climbs"]);
    assert_eq!(lemma["unknown_by_cause"]["other"], lemma["unknown"]);
    assert!(lemma["counterexample"].is_null());
}

#[test]
fn every_format_shows_the_suspect_and_its_goal() {
    let folder = Folder::new();
    let files = "--also r.json --also r.xml --also r.md --also r.html --also github=r.log --output r.txt";
    folder.run(&format!("{CALM} --tests 100 {files}")).ends(3, "");
    for name in ["r.txt", "r.json", "r.xml", "r.md", "r.html", "r.log"] {
        let text = folder.read(name);
        assert!(
            ["suspected counterexample", "up 5", "5 climbs"].iter().all(|part| text.contains(part)),
            "{name}: {text}"
        );
    }
    assert!(folder.read("r.html").contains("May fail for"));
}

#[test]
fn more_fuel_makes_a_pass_of_a_slow_case() {
    let report = Folder::new().json("check undecided.rules --lemma slowly-true --tests 50");
    let lemma = first_lemma(&report);
    assert!(lemma["verdict"] == "passed" && lemma["tests"] == 50 && lemma["unknown"] == 0, "{lemma}");
}

#[test]
fn a_refutation_by_more_fuel_is_shrunk_explained_saved_and_replayed() {
    let folder = Folder::new();
    let report = folder.json(&format!("{SLOW} --regressions saved --also r.json"));
    let found = &first_lemma(&report)["counterexample"];
    assert_eq!([&found["term"], &found["bindings"]["n'"]], ["both(up 0, down 4)", "1504"]);
    assert!(found["failures"].to_string().contains("1504 falls") && found["blame"][0].is_object(), "{found}");
    folder
        .run(&format!("{SLOW} --regressions saved --tests 1"))
        .ends(0, "1 saved failure tried, 1 still failing");
    folder.run("replay r.json").ends(0, "the rules derive  1504 falls");
    for options in ["--all --tests 30", "--exhaustive 3", "--exhaustive 3 --all"] {
        let report = folder.json(&format!("{SLOW} {options}"));
        assert_eq!(first_lemma(&report)["counterexample"]["bindings"]["n'"], "1504", "{options}");
    }
}

#[test]
fn threads_and_shards_do_not_change_the_report() {
    let folder = Folder::new();
    for budget in ["--tests 750 --seed 1", "--exhaustive 3"] {
        let arguments = format!("{CALM} {budget}");
        let whole = without_times(folder.json(&format!("{arguments} --jobs 1")));
        assert_eq!(first_lemma(&whole)["suspect"]["term"], "up 5");
        assert_eq!(whole, without_times(folder.json(&format!("{arguments} --jobs 3"))), "{budget}");
        let merged = without_times(folder.json(&shard(&folder, &arguments, 2)));
        assert_eq!(lemmas(&whole).collect::<Vec<_>>(), lemmas(&merged).collect::<Vec<_>>(), "{budget}");
    }
}

#[test]
fn the_command_for_a_suspect_of_a_timed_search_ends() {
    let folder = Folder::new();
    let report = folder.json(&format!("{CALM} --time 3s"));
    let command = first_lemma(&report)["suspect"]["reproduce"].as_str().unwrap();
    assert!(!command.contains("000000"), "{command}");
    folder.run(command.trim_start_matches("counterlemma ")).ends(3, "s = up 5");
}

#[test]
fn a_saved_failure_that_is_undecided_is_a_suspect() {
    let folder = Folder::new();
    folder.write("saved", "counterlemma regressions 1\ncheck undecided all-calm\n  s = both(stop, up 5)\n");
    let ran = folder.run(&format!("{CALM} --tests 1 --regressions saved"));
    ran.ends(3, "s = both(stop, up 5)").ends(3, "searching  5 climbs").ends(3, "--regressions saved");
}

#[test]
fn replay_tries_a_suspect_again() {
    let folder = Folder::new();
    folder.run(&format!("{CALM} --tests 100 --output r.json"));
    folder.run("replay r.json").ends(3, "searching  5 climbs");
    folder.run("replay r.json --calculus undecided.rules+decided").ends(0, "no longer fails");
}

#[test]
fn the_smallest_unknown_cases_are_printed_on_request() {
    let folder = Folder::new();
    assert!(!folder.run(&format!("{CALM} --tests 250 --also r.json")).out.contains("Undecided ("));
    for command in [&format!("{CALM} --tests 250"), "merge r.json", "replay r.json"] {
        folder
            .run(&format!("{command} --unknown"))
            .ends(3, "Undecided (1 node):\n      s = up 5\n      searching  5 climbs");
    }
}

#[test]
fn diff_does_not_call_a_new_suspect_no_difference() {
    let (folder, diff) = (Folder::new(), "diff undecided.rules+decided undecided.rules --tests 300");
    folder.run(diff).ends(3, "all-calm on the new side has a suspected counterexample:  up 5");
    folder.run(&shard(&folder, diff, 2)).ends(3, "5 climbs");
}

#[test]
fn mutate_says_which_mutants_only_have_suspects() {
    let folder = Folder::new();
    let guarded = "  n != n or n = n or n climbs\n";
    folder.write("mine.rules", folder.read("undecided.rules").replace("  n != 5 or n climbs\n", guarded));
    let ran = folder.run("mutate mine.rules --rule CalmUp --tests 100 --also r.json");
    assert!(
        ran.out.contains("Not killed, but not passed either") && ran.out.contains("0 climbs"),
        "{}",
        ran.out
    );
    let report: serde_json::Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    let mut mutants = report["mutants"].as_array().unwrap().iter();
    assert!(mutants.any(|mutant| mutant["suspect"]["lemma"] == "all-calm" && mutant["killed_by"].is_null()));
}

#[test]
fn the_library_gives_the_suspect() {
    let calculus =
        counterlemma::Calculus::from_text("undecided.rules", include_str!("undecided.rules")).unwrap();
    let options = counterlemma::CheckOptions::new().lemma("all-calm").tests(100).show_unknown();
    let report = calculus.check(&options).unwrap();
    assert_eq!(
        (report.suspect("all-calm"), report.counterexample("all-calm")),
        (Some(("up 5", "5 climbs")), None)
    );
    assert!(!report.is_as_expected() && report.to_string().contains("Undecided ("), "{report}");
}
