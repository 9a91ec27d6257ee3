//! What an earlier release stored opens whole. The files in `earlier_release/` were written by the
//! binary of commit d353c22, and must never be written again.

use crate::support::{Folder, first_lemma, lemmas};
use serde_json::Value;

fn folder() -> Folder {
    let folder = Folder::new();
    for file in
        std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/tests/campaigns/earlier_release")).unwrap()
    {
        let file = file.unwrap();
        std::fs::copy(file.path(), folder.path(file.file_name().to_str().unwrap())).unwrap();
    }
    folder
}

fn stored(folder: &Folder, name: &str) -> Value {
    serde_json::from_str(&folder.read(name)).unwrap()
}

/// Whether `new` has all that `old` has. It may have more fields.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        // Reading a time back may change its last digit.
        (Value::Number(new), Value::Number(old)) if old.is_f64() => {
            (new.as_f64().unwrap() - old.as_f64().unwrap()).abs() < 1e-9
        }
        _ => new == old,
    }
}

#[test]
fn its_reports_lose_nothing() {
    let folder = folder();
    for name in ["check.json", "conform.json", "diff.json", "mutate.json"] {
        let again = folder.json(&format!("merge {name} --also r.html --also r.txt"));
        assert!(keeps(&again, &stored(&folder, name)), "{name}: {again}");
    }
    assert_eq!(first_lemma(&folder.json("merge shard-1.json shard-2.json"))["tests"], 600);
}

#[test]
fn its_rules_and_failures_mean_what_they_did() {
    let folder = folder();
    let ran = folder.run("replay check.json");
    assert_eq!(ran.ends(1, "t = neg (neg 0)").err, "");
    folder
        .run("check sums.rules+stuck --tests 1 --regressions saved")
        .ends(1, "1 saved failure tried, 1 still failing");
    folder
        .run("check sums.rules --tests 100 --regressions saved")
        .ends(0, "1 saved failure tried, 0 still failing");
}

#[test]
fn its_checkpoint_keeps_its_findings_and_counts_whatever_the_version() {
    let folder = folder();
    let mut old = stored(&folder, "random.checkpoint");
    old["checkpoint"]["version"] = "0.0.1".into();
    // No search would come to this count by itself.
    old["lemmas"]["sums.rules+stuck preservation"]["searching"]["counts"]["discarded"] = 7_000_000.into();
    folder.write("random.checkpoint", old.to_string());
    let report = folder.json("check sums.rules+stuck --tests 100000 --checkpoint random.checkpoint");
    let [preservation, progress] = lemmas(&report).collect::<Vec<_>>()[..] else { panic!("{report}") };
    assert!(
        preservation["tests"] == 100_000 && preservation["discarded"].as_u64() > Some(7_000_000),
        "{preservation}"
    );
    assert!(keeps(progress, &old["lemmas"]["sums.rules+stuck progress"]["finished"]["report"]), "{progress}");
    let report = folder
        .json("check sums.rules+stuck --lemma progress --all --tests 20000 --checkpoint causes.checkpoint");
    assert!(
        first_lemma(&report)["tests"] == 20_000 && first_lemma(&report)["causes"][0].is_object(),
        "{report}"
    );
}

#[test]
fn its_exhaustive_search_goes_on_with_the_numbers_that_it_began_with() {
    let report =
        folder().json("check sums.rules --lemma progress --exhaustive 11 --checkpoint exhaustive.checkpoint");
    // This is the count of that release's unbroken run.
    assert_eq!(first_lemma(&report)["exhaustive"]["instances"], 1_444_733);
    assert_eq!(first_lemma(&report)["exhaustive_scope"]["numbers"], serde_json::json!([-1, 0, 1, 2]));
}
