use crate::{SUMS, items, report, run, sums};
use counterlemma_properties::diff::{DiffReport, merge};
use serde_json::{Value, json};

fn diff(old: &str, new: &str) -> (i32, Value) {
    report(&["diff", old, new, "--tests", "500"])
}

fn on_program<'r>(report: &'r Value, operation: &str, kind: &str) -> &'r Value {
    items(&report["differences"])
        .find(|found| found["operation"] == operation && found["kind"] == kind)
        .unwrap_or_else(|| panic!("no {kind} for {operation} in {:#}", report["differences"]))
}

/// What `run` answers, which a difference must agree with.
fn results(calculus: &str, operation: &str, found: &Value) -> Value {
    report(&["run", calculus, operation, found["term"].as_str().unwrap()]).1["results"].clone()
}

#[test]
fn the_two_sub_reductions_step_differently_to_the_same_numbers() {
    let (old, new) = ("lambda-i+repaired", "lambda-i+alt-sub-repaired");
    let (status, found) = report(&["diff", old, new, "--tests", "4000"]);
    let step = on_program(&found, "step", "other-result");
    assert_eq!(
        (results(old, "step", step), results(new, "step", step)),
        (step["old"].clone(), step["new"].clone())
    );
    assert_eq!((status, &found["programs"]["behaviour"]), (1, &json!("same-values")));
    let numbers = &found["programs"]["by_type"]["Int"];
    assert!(numbers["programs"].as_u64() > Some(300) && numbers["other_value"] == 0, "{numbers}");
}

#[test]
fn a_repair_of_typing_gives_a_newly_accepted_program() {
    let (status, found) = report(&["diff", "l23rr", "l23rr+repaired", "--tests", "1000"]);
    let accepted = on_program(&found, "type", "newly-accepted");
    assert_eq!((status, results("l23rr", "type", accepted)), (1, json!([])));
    assert_eq!(results("l23rr+repaired", "type", accepted), accepted["new"]);
    assert!(items(&accepted["new_account"]["derivations"]).count() == 1);
    assert!(items(&accepted["old_account"]["failures"]).count() > 0);
}

#[test]
fn a_calculus_is_the_same_as_itself() {
    for calculus in [SUMS, "stlc-sums", "untyped"] {
        let (status, found) = diff(calculus, calculus);
        assert_eq!(
            (status, &found["differences"], &found["rules"]),
            (0, &json!([]), &json!([])),
            "{calculus}"
        );
        assert!(found["compared"][0]["tests"].as_u64() > Some(250), "{calculus}");
    }
}

#[test]
fn order_and_the_names_of_metavariables_do_not_count() {
    let text = std::fs::read_to_string(SUMS).unwrap();
    let text = &text[..text.find("variant").unwrap()];
    let text = text
        .replace("Int | Bool", "Bool | Int")
        .replace("t1 : Bool    G |- t2 : T ", "t2 : T    G |- t1 : Bool ");
    let rename = |word: &str| {
        let (root, suffix) = word.split_at(word.find(|c: char| !c.is_alphabetic()).unwrap_or(word.len()));
        let pairs = [("t", "e"), ("u", "d"), ("T", "A"), ("U", "B"), ("x", "p"), ("y", "q"), ("G", "H")];
        let new = pairs.iter().find(|pair| pair.0 == root && !suffix.starts_with('-'));
        new.map_or(word.to_owned(), |pair| format!("{}{suffix}", pair.1))
    };
    let renamed: String = text.split_inclusive([' ', '\n', ':', '[']).map(rename).collect();
    let mut blocks: Vec<&str> = renamed.split("\n\n").collect();
    blocks.chunk_by_mut(|a, b| a.starts_with(' ') && b.starts_with(' ')).for_each(<[_]>::reverse);
    let directory = tempfile::tempdir().unwrap();
    let copy = directory.path().join("copy.rules");
    std::fs::write(&copy, blocks.join("\n\n")).unwrap();
    let (status, found) = diff(SUMS, copy.to_str().unwrap());
    assert_eq!((status, &found["differences"], &found["rules"]), (0, &json!([]), &json!([])));
    assert_eq!(found["syntax"], json!({"added": [], "removed": []}));
    assert_eq!(found["programs"]["behaviour"], "same");
}

#[test]
fn another_order_of_evaluation_is_told_from_another_result() {
    let (status, table, _) = run(&["diff", SUMS, &sums("by-name"), "--tests", "500"]);
    assert!(status == 1 && table.contains("Steps differently, same final values."), "{table}");
    assert!(table.contains("changed E-LetV") && table.contains("removed E-Let "), "{table}");
    let (status, found) = diff(SUMS, &sums("subtracts"));
    let value = on_program(&found, "eval", "other-result");
    assert_eq!((status, &found["programs"]["behaviour"]), (1, &json!("other-values")));
    assert_eq!(
        (&value["term"], &value["old"], &value["new"]),
        (&json!("0 + 1"), &json!(["1"]), &json!(["-1"]))
    );
}

#[test]
fn a_lemma_that_turns_false_is_listed() {
    let (_, found) = diff(SUMS, &sums("untyped-test"));
    let progress = items(&found["lemmas"]).find(|lemma| lemma["name"] == "progress").unwrap();
    assert_eq!((&progress["old"], &progress["new"]), (&json!("passed"), &json!("refuted")));
    assert_eq!(on_program(&found, "type", "newly-accepted")["size"], 4);
}

#[test]
fn running_out_of_fuel_is_no_other_value() {
    let (_, found) = report(&["diff", SUMS, &sums("never-ends"), "--tests", "100"]);
    let eval = items(&found["compared"]).find(|each| each["operation"] == "eval").unwrap();
    assert!(eval["unknown"].as_u64() > Some(0));
    assert!(items(&found["differences"]).all(|each| each["judgment"] == "step"), "{found:#}");
}

#[test]
fn old_programs_keep_their_meaning_under_new_syntax() {
    let (status, found) = diff(SUMS, &sums("negation"));
    assert_eq!((status, &found["programs"]["conservative"]), (0, &json!(true)));
    assert_eq!(found["syntax"]["added"], json!(["t ::= neg t"]));
    let (status, found) = diff(SUMS, &sums("negation+subtracts"));
    assert_eq!((status, &found["programs"]["conservative"]), (1, &json!(false)));
    let (status, found) = diff(&sums("negation"), SUMS);
    assert_eq!((status, &on_program(&found, "type", "newly-rejected")["term"]), (1, &json!("neg true")));
}

#[test]
fn threads_and_shards_do_not_change_the_report() {
    let new = sums("subtracts");
    let with = |more: &[&str]| report(&[&["diff", SUMS, &new, "--tests", "1000"], more].concat()).1;
    let whole = with(&["--jobs", "1"]);
    assert_eq!(whole, with(&["--jobs", "3"]));
    let shards =
        ["1/2", "2/2"].map(|shard| serde_json::from_value::<DiffReport>(with(&["--shard", shard])).unwrap());
    let merged = serde_json::to_value(merge(shards.to_vec()).unwrap()).unwrap();
    assert_eq!(
        (&merged["compared"], &merged["programs"]["by_type"]),
        (&whole["compared"], &whole["programs"]["by_type"])
    );
    assert_eq!(items(&merged["differences"]).count(), items(&whole["differences"]).count());
    let other = serde_json::from_value(diff(SUMS, SUMS).1).unwrap();
    assert!(merge(vec![shards[0].clone(), other]).is_err());
}

#[test]
fn both_missing_sides_are_named() {
    let (status, out, errors) = run(&["diff", "absent.rules", "stlc+absent"]);
    assert_eq!((status, out.as_str()), (2, ""));
    assert!(errors.contains("absent.rules") && errors.contains("variant"), "{errors}");
}

#[test]
fn values_that_differ_only_in_the_names_of_locations_are_the_same() {
    let (_, found) = diff("tests/change/cells.rules", "tests/change/cells.rules+garbage");
    assert_eq!(found["programs"]["behaviour"], "same", "{:#}", found["differences"]);
    let (_, found) = diff("tests/change/cells.rules", "tests/change/cells.rules+one-cell");
    assert_eq!(found["programs"]["behaviour"], "other-values");
}

#[test]
fn a_change_that_shows_only_after_a_call_writes_and_returns_is_found() {
    let rules = "tests/conform/procedures.rules";
    let (_, found) = report(&["diff", rules, &format!("{rules}+call-drops-writes")]);
    assert_eq!(found["programs"]["behaviour"], "other-values");
}
