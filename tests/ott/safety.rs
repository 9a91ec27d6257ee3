//! The lemmas that `check` proposes when it has only Ott files.

use crate::support::*;

const SAFE: [&str; 3] = ["progress passed", "preservation passed", "determinism passed"];

#[test]
fn fragments_merge_into_one_calculus() {
    assert_eq!(verdicts(&[FUNCTIONS, BOOLEANS]), SAFE);
    assert_eq!(check(&[FUNCTIONS, BOOLEANS])["coverage"].as_array().unwrap().len(), 12);
}

#[test]
fn sound_systems_pass() {
    for name in ["records", "paper", "subtyping"] {
        assert_eq!(verdicts(&[&file(name)]), SAFE, "{name}");
    }
}

#[test]
fn planted_mistakes_are_refuted() {
    let mistakes = [
        (FUNCTIONS.to_owned(), "G |- t2 : T1", "G |- t2 : T3", "preservation refuted"),
        (FUNCTIONS.to_owned(), "v t --> v t'", "t1 t --> t1 t'", "determinism refuted"),
        (file("paper"), "  | K @ A             :: :: type\n", "", "progress refuted"),
        (file("records"), "distinct(l0, .., ln-1)\n", "", "determinism refuted"),
    ];
    for (path, from, to, verdict) in mistakes {
        let scratch = Scratch::new();
        let lemma = verdict.trim_end_matches(" refuted");
        let found = verdicts(&[&scratch.edit(&path, from, to), "--lemma", lemma]);
        assert!(found.iter().any(|each| each == verdict), "{path} with `{to}`: {found:?}");
    }
}

#[test]
fn assumptions_go_to_standard_error_and_into_show() {
    let said = "functions.ott:27: `x : T in G` is taken as look-up";
    let checked = run(&["check", FUNCTIONS, "--tests", "10"]);
    assert_has(&checked.err, &[said, "proposing progress, preservation, determinism"]);
    assert!(!checked.out.contains(said));
    assert_has(&output(&["show", FUNCTIONS]), &[said]);
}

#[test]
fn what_cannot_be_proposed_is_said() {
    assert_has(&output(&["show", REFERENCES]), &["so preservation is not proposed", "lemma safety"]);
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(FUNCTIONS).unwrap().replace("v :: 'Value_'", "w :: 'W_'");
    let text = text.replace("v <::", "w <::").replace(" v ", " w ");
    assert_has(&output(&["show", &scratch.write("w.ott", &text)]), &["no values were recognised"]);
}
