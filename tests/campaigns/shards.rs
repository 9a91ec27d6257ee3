use crate::support::{Folder, MISTAKE, SOUND, lemmas, shard, without_times};
use serde_json::Value;

fn whole_and_merged(arguments: &str, count: u32) -> (Value, Value) {
    let folder = Folder::new();
    (without_times(folder.json(arguments)), without_times(folder.json(&shard(&folder, arguments, count))))
}

#[test]
fn shards_of_a_passing_search_merge_to_its_very_report() {
    for (budget, count) in
        [("--tests 1900", 4), ("--tests 300", 5), ("--exhaustive 6", 4), ("--exhaustive 5", 3)]
    {
        let (whole, merged) = whole_and_merged(&format!("check tyarith {budget}"), count);
        assert!(lemmas(&whole).all(|lemma| lemma["verdict"] == "passed"));
        assert_eq!(whole, merged, "{budget}");
    }
}

#[test]
fn shards_of_a_failing_search_merge_to_its_verdicts_and_counts() {
    for seed in 0..3 {
        let arguments = format!(
            "check planted.rules+rare-step --lemma preservation --lemma progress --tests 3000 --seed {seed}"
        );
        let (whole, merged) = whole_and_merged(&arguments, 4);
        assert_eq!(lemmas(&whole).collect::<Vec<_>>(), lemmas(&merged).collect::<Vec<_>>());
    }
    let (whole, merged) =
        whole_and_merged("check planted.rules+swapped --lemma preservation --exhaustive 6", 4);
    for key in ["verdict", "tests", "discarded"] {
        assert_eq!(lemmas(&whole).next().unwrap()[key], lemmas(&merged).next().unwrap()[key]);
    }
    assert_eq!(lemmas(&merged).next().unwrap()["verdict"], "refuted");
}

#[test]
fn causes_from_different_shards_are_joined() {
    let (whole, merged) = whole_and_merged("check l1 --lemma progress --all --exhaustive 4", 4);
    let (whole, merged) = (lemmas(&whole).next().unwrap(), lemmas(&merged).next().unwrap());
    assert_eq!((merged["causes"].as_array().unwrap().len(), &merged["tests"]), (4, &whole["tests"]));
}

#[test]
fn only_the_merge_misses_an_expected_counterexample() {
    let folder = Folder::new();
    folder.write("mine.rules", format!("{SOUND}expect refuted progress\n"));
    folder.run("check mine.rules --tests 500 --shard 2/2").ends(0, "passed, in this shard");
    folder.run(&shard(&folder, "check mine.rules --tests 500", 2)).ends(1, "passed, NOT AS EXPECTED");
}

#[test]
fn missing_shards_are_named_and_leave_the_report_partial() {
    let folder = Folder::new();
    shard(&folder, "check tyarith --lemma progress --tests 1000", 4);
    let ran = folder.run("merge 1.json 3.json --format json");
    assert_eq!(ran.ends(3, "shards 2/4, 4/4 are missing").json()["partial"], true);
}

#[test]
fn shards_of_different_searches_are_refused() {
    let (folder, check) = (Folder::new(), "check mine.rules --tests 300 --output other.json");
    folder.write("mine.rules", SOUND);
    shard(&folder, "check mine.rules --tests 300", 2);
    for (options, message) in [
        ("--shard 1/2", "are both shard 1/2"),
        ("--shard 2/3", "number of shards is 2 and 3"),
        ("--shard 2/2 --seed 1", "--seed is 0 and 1"),
        ("--shard 2/2 --lemma progress", "different lemmas"),
        ("", "not of a shard"),
    ] {
        folder.run(&format!("{check} {options}"));
        folder.run("merge 1.json other.json").ends(2, message);
    }
    folder.write("mine.rules", format!("{SOUND}{MISTAKE}"));
    folder.run(&format!("{check} --shard 2/2"));
    folder.run("merge 1.json other.json").ends(2, "different rules");
}

#[test]
fn shards_of_diff_and_mutate_merge() {
    let folder = Folder::new();
    folder.write("mine.rules", SOUND);
    folder.write("changed.rules", format!("{SOUND}{MISTAKE}"));
    folder.run(&shard(&folder, "diff mine.rules changed.rules --tests 600", 2)).ends(1, "iszero 0");
    let (whole, merged) = whole_and_merged("mutate tyarith --rule T-If --tests 500", 3);
    assert!(!whole["mutants"].as_array().unwrap().is_empty());
    assert_eq!(whole["mutants"], merged["mutants"]);
}
