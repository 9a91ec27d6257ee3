//! Files as researchers write them. Each in `habits/` says what is right on its first line.

use crate::support::*;
use counterlemma::builtins::LIBRARY;

const SAFE: [&str; 3] = ["progress passed", "preservation passed", "determinism passed"];
const INTERSECTIONS: &str = "examples/ott/intersections.ott";

fn habit(name: &str) -> String {
    format!("tests/ott/habits/{name}.ott")
}

#[test]
fn what_is_only_there_to_be_typeset_does_not_matter() {
    let names = "bidirectional formula-in-form hole-in-rule list-index-range name-two-sorts no-finite-term \
                 numeral-root starred-embed unknown-formula";
    names.split(' ').for_each(|name| assert_eq!(verdicts(&[&habit(name)]), SAFE, "{name}"));
    assert_has(&output(&["show", &habit("no-finite-term")]), &["`ty` has no base case"]);
}

#[test]
fn a_cast_is_given_its_type() {
    let shown = output(&["show", &habit("cast-mode")]);
    assert!(shown.contains("M -> P N   gives N\n") && !shown.contains("guess"), "{shown}");
    assert_eq!(verdicts(&[&habit("cast-mode")]), ["determinism passed"]);
}

#[test]
fn bidirectional_typing_with_casts_is_tested_unaided() {
    assert_eq!(verdicts(&[INTERSECTIONS]), SAFE);
    assert_eq!(output(&["run", INTERSECTIONS, "type", "(top ,, 1 : Int)"]), "Int");
    for (from, to, refuted) in [
        ("G |- e2 => B\nA * B\n", "G |- e2 => B\n", "determinism refuted"),
        ("G |- e2 <= A\n", "G |- e2 => C\n", "progress refuted"),
        ("(v : A) ~> v'", "(v : A) ~> top", "preservation refuted"),
    ] {
        let scratch = Scratch::new();
        let report = run(&[
            "check",
            &scratch.edit(INTERSECTIONS, from, to),
            "--lemma",
            refuted.split(' ').next().unwrap(),
        ]);
        assert_eq!(report.status, 1, "{refuted}: {}", report.out);
    }
}

/// Tables were once filled under the goals around them, and so lacked answers.
#[test]
fn a_term_checks_against_the_type_that_it_infers() {
    let scratch = Scratch::new();
    scratch.copy(INTERSECTIONS);
    let text = "extends \"intersections.ott\"\nlemma checks\n  [] |- e => A\n  ---\n  [] |- e <= A\n";
    assert_eq!(run(&["check", &scratch.write("checks.rules", text), "--tests", "1000"]).status, 0);
}

#[test]
fn a_new_companion_has_the_stubs_and_the_lemmas() {
    let scratch = Scratch::new();
    let path = scratch.copy(&habit("value-formula"));
    output(&["new", "--companion", &path]);
    let companion = path.replace(".ott", ".rules");
    assert_has(
        &std::fs::read_to_string(&companion).unwrap(),
        &["judgment formula_isval:  is_value M\n", "lemma preservation"],
    );
    assert_has(&run(&["check", &companion]).err, &["error: the meaning of `is_value M`"]);
    let rules = "judgment formula_isval:  is_value M\n  M is star or M is fn a:P. N\n  --- V\n  is_value M\n";
    assert_eq!(
        verdicts(&[&scratch.write("own.rules", &format!("extends \"value-formula.ott\"\n{rules}"))]),
        SAFE
    );
}

#[test]
fn a_companion_has_the_files_own_spelling() {
    let scratch = Scratch::new();
    scratch.copy(INTERSECTIONS);
    let text = "extends \"intersections.ott\"\nexample (x ,, top) [x ~> top] = top ,, top\n";
    assert_eq!(run(&["check", &scratch.write("own.rules", text), "--tests", "50"]).status, 0);
}

#[test]
fn a_rule_that_is_set_aside_stops_only_what_needs_it() {
    let scratch = Scratch::new();
    let extra = "defn\nt odd :: :: odd :: 'O_' by\n\n{{ magic [[t]] }}\n--- :: magic\nt odd\n";
    let path = scratch.write("a.ott", &(std::fs::read_to_string(FUNCTIONS).unwrap() + "\n" + extra));
    let report = run(&["check", &path, "--tests", "100"]);
    assert!(report.status == 0 && report.err.contains("rule `O_magic` is set aside"), "{}", report.err);
    let needs = run(&["check", &scratch.write("a.rules", "extends \"a.ott\"\nlemma none\n  not t odd\n")]);
    assert!(needs.status == 2 && needs.err.contains("error: rule `O_magic` is set aside"), "{}", needs.err);
}

#[test]
fn with_no_steps_subtyping_is_tested() {
    let (scratch, text) = (Scratch::new(), std::fs::read_to_string(INTERSECTIONS).unwrap());
    let types = text.split("defns\nReduction").next().unwrap();
    assert_eq!(verdicts(&[&scratch.write("a.ott", types)]), ["reflexivity passed", "transitivity passed"]);
    let broken = [("A2 <: B\n------------ :: andl2\nA1 & A2 <: B\n", ""), ("A1 <: B\n", "A1 <: B\nord A1\n")];
    for (at, (from, to)) in broken.into_iter().enumerate() {
        assert!(
            verdicts(&[&scratch.write("a.ott", &types.replace(from, to))])[at].ends_with("refuted"),
            "{to}"
        );
    }
}

#[test]
fn four_dots_mean_two_or_more() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(habit("list-index-range"))
        .unwrap()
        .replace("< M1 , .. , Mn >", "< M1 , .... , Mn >");
    let typing = "H |- M1 : one .. H |- Mn : one\n--- :: tup\nH |- < M1 , .... , Mn > : one\n\ndefn\nM --> N";
    let text = text.replace("defn\nM --> N", typing).replace(
        "| judgement :: :: judgement",
        "| judgement :: :: judgement\n | formula1 .. formulan :: :: dots",
    );
    let path = scratch.write("a.ott", &text);
    assert_eq!(["<star>", "<star, star>"].map(|term| run(&["run", &path, "type", term]).status), [1, 0]);
}

#[test]
fn whatever_ott_accepts_loads() {
    let accepts = |path: &str| {
        let options = ["-colour", "false", "-signal_parse_errors", "true", path];
        std::process::Command::new("ott").args(options).output().map(|own| own.status.success())
    };
    if accepts(FUNCTIONS).is_err() {
        return eprintln!("`ott` is not installed");
    }
    let (scratch, mut random, mut accepted) = (Scratch::new(), fastrand::Rng::with_seed(2), 0);
    let mut paths = Vec::from_iter(
        ["habits", "files"]
            .iter()
            .flat_map(|own| std::fs::read_dir(format!("tests/ott/{own}")).unwrap())
            .map(|own| own.unwrap().path()),
    );
    paths.retain(|path| path.extension().is_some_and(|own| own == "ott"));
    paths.sort();
    for _ in 0..std::env::var("OTT_DAMAGE_ROUNDS").map_or(200, |rounds| rounds.parse().unwrap()) {
        let text = std::fs::read_to_string(&paths[random.usize(..paths.len())]).unwrap();
        let varied = varied(&text, &mut random);
        let path = scratch.write("varied.ott", &varied);
        if accepts(&path).unwrap() {
            accepted += 1;
            if let Err(errors) = counterlemma_rules::Calculus::load(LIBRARY, &path) {
                panic!("{errors}\n{varied}");
            }
        }
    }
    assert!(accepted > 20);
}
