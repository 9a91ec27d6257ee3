use crate::support::{Folder, lemmas, without_times};

fn causes(arguments: &str) -> Vec<String> {
    let report = Folder::new().json(&format!("check {arguments} --all"));
    let causes = lemmas(&report).flat_map(|lemma| lemma["causes"].as_array().into_iter().flatten());
    causes.map(|cause| cause["term"].as_str().unwrap().to_owned()).collect()
}

#[track_caller]
fn assert_one_each(arguments: &str, signs: &[&str]) {
    let terms = causes(arguments);
    let counts: Vec<usize> =
        signs.iter().map(|sign| terms.iter().filter(|term| term.contains(sign)).count()).collect();
    assert!(terms.len() == signs.len() && counts.iter().all(|&count| count == 1), "{arguments}: {terms:?}");
}

#[test]
fn the_four_stuck_forms_of_l1_are_four_causes() {
    for budget in ["--tests 2000", "--exhaustive 4"] {
        assert_one_each(&format!("l1 --lemma progress {budget}"), &[" = ", "hd", "tl", "/ 0"]);
    }
}

#[test]
fn one_mistake_is_one_cause_however_many_forms_it_takes() {
    assert_one_each("planted.rules+guard --lemma progress --tests 1500", &["if"]);
    assert_one_each("planted.rules+congruence --lemma preservation --tests 1500", &["fst"]);
}

#[test]
fn a_common_cause_does_not_hide_a_rare_one() {
    assert_one_each("planted.rules+beta+rare-step --lemma preservation --tests 5000", &["\\x", "fst (("]);
}

#[test]
fn a_true_lemma_has_no_causes() {
    Folder::new().run("check planted.rules --lemma progress --all --tests 500").ends(0, "1 passed");
}

#[test]
fn threads_do_not_change_the_causes() {
    let run = |jobs: u32| {
        let arguments = "check planted.rules+branch+swapped --lemma preservation --all --tests 1500";
        without_times(Folder::new().json(&format!("{arguments} --jobs {jobs}")))
    };
    assert_eq!(run(1), run(5));
}

#[test]
fn a_refutation_points_at_the_blamed_rule() {
    let (folder, arguments) = (Folder::new(), "check planted.rules+swapped --lemma preservation");
    let line =
        1 + folder.read("planted.rules").lines().position(|line| line.ends_with("- E-PairBeta2")).unwrap();
    folder.run(arguments).ends(1, "Most likely at fault").ends(1, &format!("planted.rules:{line}"));
    let first = &folder.json(arguments)["calculi"][0]["lemmas"][0]["counterexample"]["blame"][0]["location"];
    let place = format!("{},line={}", first["file"].as_str().unwrap(), first["line"]);
    folder.run(&format!("{arguments} --format github")).ends(1, &place);
}
