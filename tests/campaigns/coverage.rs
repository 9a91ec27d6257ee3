use crate::support::{Folder, SOUND};

const DEAD_RULE: &str = "rules\n  -------------- E-Dead\n  succ true --> 0\n";

#[test]
fn a_whole_run_names_a_rule_that_no_well_typed_term_reaches() {
    let folder = Folder::new();
    // This lemma does use the rule, but on an ill-typed term.
    let untyped = "lemma steps-change\n  t --> t'\n  --------\n  t != t'\n";
    folder.write("mine.rules", format!("{SOUND}{DEAD_RULE}{untyped}"));
    folder
        .run("check mine.rules --exhaustive 6")
        .ends(0, "No well-typed term up to size 6 reached: E-Dead\n");
    folder.run("check mine.rules --tests 500").ends(0, "No well-typed term reached: E-Dead\n");
    folder.run("check mine.rules --exhaustive 6 --format markdown").ends(0, "Dead");
}

#[test]
fn part_of_a_run_names_no_rule() {
    let folder = Folder::new();
    folder.write("mine.rules", format!("{SOUND}{DEAD_RULE}"));
    for part in ["--lemma progress", "--shard 1/2"] {
        let ran = folder.run(&format!("check mine.rules --tests 500 {part}"));
        assert!(!ran.ends(0, "These tests used").out.contains("E-Dead"), "{}", ran.out);
    }
}

#[test]
fn an_early_refutation_names_no_rule() {
    let folder = Folder::new();
    folder.write("mine.rules", "extends tapl/numbers\nlemma never\n  t --> t'\n  --------\n  t = t'\n");
    let ran = folder.run("check mine.rules");
    assert!(!ran.ends(1, "stopped early").out.contains("reached"), "{}", ran.out);
}

#[test]
fn a_false_example_is_a_failed_case() {
    let folder = Folder::new();
    folder.write("mine.rules", format!("{SOUND}example pred 0 ==> succ 0\n"));
    folder
        .run("check mine.rules --tests 100 --format junit")
        .ends(1, "example at mine.rules:3")
        .ends(1, "<failure");
    folder.run("check mine.rules --tests 100").ends(1, "1 example failed");
}

#[test]
fn variants_can_be_checked_together() {
    let report = Folder::new().json("check stlc --variants --tests 50");
    let names: Vec<_> =
        report["calculi"].as_array().unwrap().iter().map(|each| each["name"].as_str().unwrap()).collect();
    assert_eq!(names[..2], ["stlc", "stlc+lazy"]);
}

#[test]
fn a_lemma_with_a_suspect_still_names_the_rules_that_it_missed() {
    let folder = Folder::new();
    let rules = "syntax\n  t ::= z | s t\n  n, m : integer\n\
        judgment up:  n up\n  m = n + 1    m up\n  --- Up\n  n up\n\
        judgment dead:  t dead\n  t != t\n  --- Dead\n  t dead\n\
        lemma climbs\n  t dead or t != z or 0 up\n";
    folder.write("mine.rules", rules);
    folder.run("check mine.rules --tests 100").ends(3, "No test reached: Up, Dead");
}
