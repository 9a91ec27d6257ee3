use crate::{SUMS, items, report, run, sums, timeless};
use counterlemma_properties::mutate::{MutateReport, merge};
use serde_json::{Value, json};

fn mutate(calculus: &str, more: &[&str]) -> (i32, Value) {
    report(&[&["mutate", calculus, "--tests", "600"], more].concat())
}

fn mutant<'r>(report: &'r Value, rule: &str, change: &str) -> &'r Value {
    items(&report["mutants"])
        .find(|each| each["rule"] == rule && each["change"].as_str().unwrap().contains(change))
        .unwrap_or_else(|| panic!("no mutant of {rule} has {change}"))
}

#[test]
fn each_kill_names_its_lemma_and_each_survivor_its_difference() {
    let (status, found) = mutate(SUMS, &[]);
    assert_eq!(mutant(&found, "E-If", "drop the rule")["killed_by"], "progress");
    assert_eq!(mutant(&found, "T-Add", "drop the premise `G |- t2 : Int`")["killed_by"], "progress");
    assert_eq!(mutant(&found, "E-LetV", "becomes `let x = v in t --> t`")["killed_by"], "preservation");
    // Safety does not say what a sum is.
    let survivor = mutant(&found, "E-Add", "becomes `r = n - m`");
    assert_eq!((status, &survivor["killed_by"], &survivor["fate"]), (1, &Value::Null, &json!("survived")));
    assert_eq!(
        (&survivor["difference"]["term"], &survivor["difference"]["old"]),
        (&json!("0 + 1"), &json!(["1"]))
    );
    let commuted = mutant(&found, "E-Add", "becomes `r = m + n`");
    assert_eq!((&commuted["fate"], &commuted["difference"]), (&json!("no-difference"), &Value::Null));
    // Nothing would bind `t1'`.
    assert!(items(&found["mutants"]).all(|each| each["rule"] != "E-If" || each["mistake"] != "drop-premise"));
    assert!(found["ill_formed"].as_u64() > Some(0));
}

#[test]
fn an_example_kills_what_safety_misses() {
    let (status, found) = mutate(&sums("pinned"), &["--rule", "E-Add"]);
    assert_eq!(
        (status, &mutant(&found, "E-Add", "becomes `r = n - m`")["killed_by"]),
        (0, &json!("example"))
    );
    assert_eq!(mutate(SUMS, &["--rule", "E-Add"]).0, 1);
    assert_eq!(mutate(SUMS, &["--rule", "E-Add", "--require", "10"]).0, 0);
}

#[test]
fn a_lemma_that_is_false_already_kills_nothing() {
    let (_, found) = mutate(&sums("untyped-test"), &["--rule", "E-If"]);
    assert_eq!(found["refuted_lemmas"], json!(["progress"]));
    assert_eq!(mutant(&found, "E-If", "drop the rule")["fate"], "survived");
}

#[test]
fn variance_is_flipped_and_values_are_loosened() {
    let (_, found) = report(&["mutate", "lambda-i+repaired", "--rule", "S-Arrow", "--rule", "R-App2"]);
    let flipped = mutant(&found, "S-Arrow", "`B1 <= A1` becomes `A1 <= B1`");
    assert_eq!((&flipped["mistake"], &flipped["fate"]), (&json!("flip-variance"), &json!("killed")));
    let loosened = items(&found["mutants"]).find(|each| each["mistake"] == "loosen-value").unwrap();
    assert_eq!(loosened["killed_by"], "determinism");
}

#[test]
fn blame_finds_the_mutated_rule() {
    let (_, found) = mutate("stlc", &[]);
    let is_present = |each: &&Value| each["fate"] == "killed" && each["mistake"] != "drop-rule";
    let ranks: Vec<u64> = items(&found["mutants"])
        .filter(is_present)
        .map(|each| each["blame_rank"].as_u64().unwrap_or(99))
        .collect();
    let percent = |within: u64| 100 * ranks.iter().filter(|&&rank| rank <= within).count() / ranks.len();
    assert!(ranks.len() > 50 && percent(1) >= 70 && percent(3) >= 90, "{ranks:?}");
}

#[test]
fn threads_and_shards_do_not_change_the_report() {
    let with = |more: &[&str]| timeless(mutate(SUMS, &[&["--rule", "typing"], more].concat()).1);
    let whole = with(&["--jobs", "1"]);
    assert_eq!(whole, with(&["--jobs", "3"]));
    let shards = ["1/2", "2/2"]
        .map(|shard| serde_json::from_value::<MutateReport>(with(&["--shard", shard])).unwrap());
    let merged = timeless(serde_json::to_value(merge(shards.to_vec()).unwrap()).unwrap());
    assert_eq!((&merged["mutants"], &merged["ill_formed"]), (&whole["mutants"], &whole["ill_formed"]));
}

#[test]
fn the_table_shows_a_survivor_within_80_columns() {
    let (_, table, _) = run(&["mutate", SUMS, "--rule", "E-Add", "--tests", "300"]);
    assert!(table.contains("Survivors") && table.contains("= 0 + 1"), "{table}");
    assert!(table.lines().all(|line| line.chars().count() <= 80), "{table}");
}

#[test]
fn an_unknown_rule_is_refused_with_the_nearest() {
    let (status, _, errors) = run(&["mutate", SUMS, "--rule", "E-IfTreu"]);
    assert!(status == 2 && errors.contains("E-IfTrue"), "{errors}");
}

// Varying a recursive program puts a large piece into goal after goal that it does not fit.
#[test]
fn mutants_of_a_rule_for_recursion_come_to_an_end() {
    let (_, found) = report(&["mutate", "l1+repaired", "--rule", "E-AppRec"]);
    assert_eq!(found["partial"], false);
    assert_eq!(mutant(&found, "E-AppRec", "drop the rule")["fate"], "killed");
}
