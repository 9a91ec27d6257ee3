//! What each construct of Ott comes to mean.

use crate::support::*;

#[test]
fn show_prints_a_rule_file_that_means_the_same() {
    let scratch = Scratch::new();
    let body = |text: &str| text[text.find("\ncalculus").unwrap_or(0)..].trim().to_owned();
    for name in ["bidirectional", "calculator", "paper", "patterns", "records", "subtyping"] {
        let shown = output(&["show", &file(name)]);
        assert_eq!(body(&output(&["show", &scratch.write("shown.rules", &shown)])), body(&shown), "{name}");
    }
}

#[test]
fn priorities_overrule_convention_and_functions_compute() {
    assert_eq!(output(&["run", &file("calculator"), "eval", "S S Z * S Z + S Z"]), "S (S (S (S Z)))");
}

#[test]
fn sugar_is_what_its_hom_builds() {
    assert_has(&output(&["show", &file("calculator")]), &["  e + e ==> n\n"]);
}

#[test]
fn a_hom_says_which_argument_is_substituted() {
    assert_eq!(output(&["run", &file("subtyping"), "eval", r"(\x:Nat. square x) 7"]), "49");
}

#[test]
fn list_forms_index_and_bind() {
    let records = file("records");
    assert_eq!(output(&["run", &records, "eval", "<{}; {a = {}}> # 2"]), "{a = {}}");
    assert_eq!(
        output(&["run", &records, "eval", "let <x; y> = <{}; <>> in <y; let <x> = <y> in x>"]),
        "<<>; <>>"
    );
    assert_eq!(run(&["run", &records, "type", "<{}> # 2"]).status, 1);
    assert_eq!(run(&["run", &records, "type", "{a = {}, a = {}}"]).status, 1);
}

#[test]
fn binders_are_inferred_where_the_file_gives_none() {
    let paper = file("paper");
    assert_eq!(output(&["run", &paper, "eval", "(fn x:1 => fn x:1 => x) ()"]), "fn x:1 => x");
    assert_has(&output(&["show", &paper]), &["`x` is taken to bind in `e`", "`K` is taken to be a context"]);
}

#[test]
fn modes_follow_from_the_rules() {
    let shown = output(&["show", &file("bidirectional")]);
    assert_has(
        &shown,
        &["G has x at A   gives A\n", "G |- e synthesises A   gives A\n", "G |- e checks A\n"],
    );
    assert!(!shown.contains("guess"));
}

#[test]
fn a_well_formedness_judgment_is_never_made_to_enumerate() {
    let scratch = Scratch::new();
    let formed = "defns\nKinds :: '' ::=\ndefn\nG |- wf T :: :: wf :: W_ by\n\n---- :: Base\nG |- wf Base\n\n\
                  G |- wf T1\nG |- wf T2\n---- :: Arrow\nG |- wf T1 -> T2\n";
    let spec = format!("{FUNCTIONS},{}", scratch.write("wf.ott", formed));
    assert_has(&output(&["show", &spec]), &["judgment wf:  G |- wf T\n"]);
}

#[test]
fn a_hint_chooses_the_production_and_distinct_suffixes_stay_distinct() {
    assert_has(&output(&["show", &file("bidirectional")]), &["G |- @e_pair(e1, e_a) synthesises"]);
}

#[test]
fn a_choice_among_readings_is_said() {
    let scratch = Scratch::new();
    let path = scratch.edit(FUNCTIONS, "t1 t2 --> t1' t2", "t1 t2 t3 --> t1' t2 t3");
    assert_has(&output(&["show", &path]), &["several readings, and is read as `((t1 t2) t3) -->"]);
}

#[test]
fn quantified_formulas_range_over_positions() {
    let scratch = Scratch::new();
    scratch.copy(&file("subtyping"));
    let examples = "extends \"subtyping.ott\"\nexample {a:Nat, b:{}} <: {b:{}}\nexample not {a:Nat} <: {a:Nat, b:Nat}\n\
                    example not empty, x:Nat, x:Nat |- x : Nat\nexample empty, y:Nat, x:Nat |- x : Nat\n";
    output(&["check", &scratch.write("examples.rules", examples), "--tests", "1"]);
}
