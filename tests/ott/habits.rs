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

/// Whether the lemma is refuted once `from` is replaced.
fn is_refuted(path: &str, lemma: &str, from: &str, to: &str) -> bool {
    run(&["check", &Scratch::new().edit(path, from, to), "--lemma", lemma]).status == 1
}

#[test]
fn coq_definitions_that_quantify_are_tried_on_a_sample() {
    let path = habit("quantified-homs");
    assert_eq!(verdicts(&[&path]), SAFE);
    assert_has(&run(&["show", &path]).out, &["`forall` tried on only a sample"]);
    assert_eq!(["1 ,, 1", "1 ,, 2"].map(|term| run(&["run", &path, "type", term]).status), [0, 1]);
    assert!(is_refuted(&path, "determinism", "-> v1' = v2'.", "-> True."));
}

#[test]
fn errors_effects_and_sets_of_names_need_no_companion() {
    for name in ["error-term", "effects", "name-sets"] {
        assert_eq!(verdicts(&[&habit(name)]), SAFE, "{name}");
    }
    assert!(is_refuted(&habit("error-term"), "progress", "v error --> error", "error error --> error"));
    assert!(is_refuted(&habit("effects"), "preservation", ".2 --> N", ".2 --> M"));
}

#[test]
fn a_step_may_give_a_wider_sort() {
    let text = std::fs::read_to_string(habit("error-term")).unwrap();
    let wider = text
        .replace("G :: G_ ::=", "r :: r_ ::=\n  | e :: :: term\n  | blame :: :: blame\nG :: G_ ::=")
        .replace("defn e --> e'", "defn e --> r");
    assert_ne!(text, wider);
    let scratch = Scratch::new();
    assert_eq!(
        verdicts(&[&scratch.write("a.ott", &(wider + "\n\n--- :: stop\nerror --> blame\n"))])[..2],
        SAFE[..2]
    );
}

#[test]
fn a_typing_of_stores_gives_progress_and_preservation() {
    for name in ["configuration", "store-typing"] {
        assert_eq!(verdicts(&[&habit(name)]), [&["safety passed"][..], &SAFE].concat(), "{name}");
        for lemma in ["progress", "preservation"] {
            assert!(is_refuted(&habit(name), lemma, "|- l : T ref", "|- l : T"), "{name} {lemma}");
        }
        assert!(is_refuted(&habit(name), "safety", "|- ! e : T", "|- ! e : T ref"), "{name}");
    }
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
    for (from, to, lemma) in [
        ("G |- e2 => B\nA * B\n", "G |- e2 => B\n", "determinism"),
        ("G |- e2 <= A\n", "G |- e2 => C\n", "progress"),
        ("(v : A) ~> v'", "(v : A) ~> top", "preservation"),
    ] {
        assert!(is_refuted(INTERSECTIONS, lemma, from, to), "{lemma}");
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
    let broken = [("A2 <: B\n------------ :: andl2\nA1 & A2 <: B\n", ""), ("Int <: Int", "Top <: Int")];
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
    let wanted = std::env::var("OTT_DAMAGE_ROUNDS").map_or(40, |rounds| rounds.parse().unwrap());
    for _ in 0..50 * wanted {
        let text = std::fs::read_to_string(&paths[random.usize(..paths.len())]).unwrap();
        let varied = varied(&text, &mut random);
        let path = scratch.write("varied.ott", &varied);
        if accepts(&path).unwrap() {
            accepted += 1;
            if let Err(errors) = counterlemma_rules::Calculus::load(LIBRARY, &path) {
                panic!("{errors}\n{varied}");
            }
        }
        if accepted == wanted {
            return;
        }
    }
    panic!("`ott` accepted only {accepted} files");
}
