use crate::support::{Folder, MISTAKE, SOUND, lemmas};

#[test]
fn a_failure_replays_until_it_is_repaired() {
    let folder = Folder::new();
    let example = "example iszero 0 --> true\n";
    folder.write("mine.rules", format!("{SOUND}{example}{MISTAKE}"));
    folder.run("check mine.rules --tests 300 --output report.json").ends(1, "");
    folder.run("replay report.json").ends(1, "iszero 0").ends(1, "The example at mine.rules:3 is false");
    folder.write("mine.rules", format!("{SOUND}{example}"));
    folder.run("replay report.json").ends(0, "no longer fails").ends(0, "have changed since the report");
}

#[test]
fn a_failure_that_cannot_be_tried_is_inconclusive() {
    let folder = Folder::new();
    folder.run("check planted.rules+swapped --lemma preservation --output report.json").ends(1, "");
    folder.write("planted.rules", format!("{SOUND}variant swapped\n  remove canonical-nat\n"));
    folder.run("replay report.json").ends(3, "no longer reads");
    folder.run("replay report.json --calculus untyped").ends(3, "no longer such a lemma");
    std::fs::remove_file(folder.path("planted.rules")).unwrap();
    folder.run("replay report.json").ends(2, "--calculus");
}

#[test]
fn every_cause_replays() {
    let folder = Folder::new();
    folder.run("check l1 --lemma progress --all --exhaustive 4 --output report.json").ends(0, "");
    let again = folder.json("replay report.json");
    assert_eq!(lemmas(&again).next().unwrap()["causes"].as_array().unwrap().len(), 4);
    folder.run("replay report.json --calculus l1+repaired").ends(0, "no longer fails");
}

#[test]
fn a_clean_report_has_nothing_to_replay() {
    let folder = Folder::new();
    folder.run("check tyarith --tests 50 --output report.json").ends(0, "");
    folder.run("replay report.json").ends(0, "no failures to replay");
}

/// An implementation that finds every term ill typed.
#[cfg(unix)]
const REFUSER: &str = r#"while read -r line; do
  id=${line#*\"id\":}; id=${id%%,*}
  echo "{\"id\":$id,\"result\":null}"
done
"#;

#[cfg(unix)]
#[test]
fn shards_of_conform_merge_and_replay() {
    let folder = Folder::new();
    folder.write("refuser.sh", REFUSER);
    for index in [1, 2] {
        folder
            .run(&format!(
                "conform tyarith --tests 600 --shard {index}/2 --output {index}.json -- sh refuser.sh"
            ))
            .ends(1, "");
    }
    folder.run("merge 2.json 1.json --output report.json").ends(1, "");
    folder.run("replay report.json").ends(2, "name it after `--`");
    let again = folder.run("replay report.json --format json -- sh refuser.sh");
    assert_eq!(again.ends(1, "").json()["mismatches"][0]["kind"], "wrong");
}
