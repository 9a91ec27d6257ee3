//! Rule files that extend Ott files.

use crate::support::*;

#[test]
fn an_unknown_meaning_is_refused_with_the_lines_to_add() {
    let refused = run(&["check", REFERENCES]);
    assert_eq!(refused.status, 2);
    assert_has(&refused.err, &["references.ott:53:5", "judgment formula_allocated:  l allocated in s"]);
}

#[test]
fn a_companion_gives_the_meaning_and_the_lemmas() {
    assert_eq!(verdicts(&["examples/ott/references.rules"]), ["progress passed", "preservation passed"]);
    assert_eq!(
        output(&["run", "examples/ott/references.rules", "eval", "let x = ref 1 in (x := 5) + !x"]),
        "10"
    );
}

#[test]
fn a_companion_overrules_a_recognised_meaning() {
    let scratch = Scratch::new();
    scratch.copy(FUNCTIONS);
    let text = "extends \"functions.ott\"\nfunction Term_subst:  t1 [t2 / x]   gives t\n  t1 [t2 / x] = t1\n";
    let path = scratch.write("idle.rules", text);
    assert!(verdicts(&[&path]).contains(&"preservation refuted".to_owned()));
    assert!(!output(&["show", &path]).contains("capture-avoiding"));
}

#[test]
fn a_companion_overrules_modes() {
    let scratch = Scratch::new();
    scratch.copy(FUNCTIONS);
    let path = scratch.write("checking.rules", "extends \"functions.ott\"\njudgment typing:  G |- t : T\n");
    assert_has(&output(&["show", &path]), &["judgment typing:  G |- t : T\n", "guess T1"]);
}

#[test]
fn ott_files_merge_across_rule_files_and_variants() {
    let scratch = Scratch::new();
    let _copies = [FUNCTIONS, BOOLEANS].map(|path| scratch.copy(path));
    scratch.write("base.rules", "extends \"functions.ott\"\n");
    let path = scratch.write("all.rules", "extends base, \"booleans.ott\"\nvariant stuck\n  remove E_If\n");
    assert_eq!(verdicts(&[&path])[0], "progress passed");
    assert_eq!(verdicts(&[&format!("{path}+stuck")])[0], "progress refuted");
}

#[test]
fn a_companion_restates_a_rule_that_cannot_be_translated() {
    let scratch = Scratch::new();
    scratch.edit(FUNCTIONS, "  x : T in G\n  ---", "  {{ binds [[x]] [[T]] [[G]] }}\n  ---");
    let text = "extends \"functions.ott\"\nrules\n  x:T in G\n  --- T_Var\n  G |- x : T\n";
    assert_eq!(output(&["run", &scratch.write("mended.rules", text), "type", r"\x:Base. x"]), "Base -> Base");
}
