//! What scripts rely on: exit statuses, the shape of the JSON, and one report for one seed.

use crate::support::*;
use counterlemma_properties::check::check;
use counterlemma_properties::{Outcome, Unobserved};
use rayon::prelude::*;
use serde_json::{Value, json};

/// `stlc` as `show` prints it, with one edit.
fn edited_stlc(old: &str, new: &str) -> Scratch {
    let shown = counterlemma("show stlc").exits(0).stdout;
    assert_contains(&shown, old);
    Scratch::with("my.rules", shown.replacen(old, new, 1))
}

fn wrong_branch() -> Scratch {
    edited_stlc("if false then t2 else t3 --> t3", "if false then t2 else t3 --> t2")
}

fn with_lemma(lemma: &str) -> Scratch {
    Scratch::with("my.rules", format!("calculus my\nextends stlc\n\nlemma claim\n{lemma}\n"))
}

fn without_times(mut report: Value) -> Value {
    fn strip(value: &mut Value) {
        match value {
            Value::Object(fields) => {
                fields.remove("seconds");
                fields.values_mut().for_each(strip);
            }
            Value::Array(items) => items.iter_mut().for_each(strip),
            _ => {}
        }
    }
    strip(&mut report);
    report
}

#[test]
fn expected_verdicts_exit_0() {
    let ran = counterlemma("check stlc-sums --lemma unique-types --lemma progress --tests 100").exits(0);
    assert_contains(&ran.stdout, "1 passed, 1 refuted, 0 inconclusive");
    assert_eq!(ran.stderr, "");
}

#[test]
fn a_broken_rule_exits_1() {
    let ran = wrong_branch().line("check my.rules --lemma agreement").exits(1);
    assert_contains(&ran.stdout, "agreement is false");
}

#[test]
fn a_missing_refutation_exits_1() {
    let report =
        with_lemma("  t = t\n  expect refuted").line("check my.rules --lemma claim --tests 50 --format json");
    let lemma = &report.exits(1).json()["calculi"][0]["lemmas"][0];
    assert_eq!((&lemma["verdict"], &lemma["expected"]), (&json!("passed"), &json!("refuted")));
}

#[test]
fn a_false_example_exits_1() {
    let ran = edited_stlc("true ==> false", "true ==> true").line("check my.rules --tests 20").exits(1);
    assert_contains(&ran.stdout, "true ==> true");
}

#[test]
fn a_typo_exits_2_with_its_place() {
    let scratch = edited_stlc("G |- t1 t2 : T12", "G |- t1 t2 : Z12");
    let line = scratch.read("my.rules").lines().position(|line| line.contains("Z12")).unwrap() + 1;
    let ran = scratch.line("check my.rules").exits(2);
    assert_contains(&ran.stderr, &format!("my.rules:{line}:16"));
    assert_eq!(ran.stdout, "");
}

#[test]
fn bad_usage_exits_2_and_names_the_cause() {
    for (line, cause) in [
        ("chekc", "chekc"),
        ("check stcl", "stlc"),
        ("check missing.rules", "missing.rules"),
        ("check stlc+lazzy", "`lazy`"),
        ("check stlc --lemma progres", "`progress`"),
        ("check stlc --tests many", "many"),
        ("check stlc --time soon", "soon"),
        ("check stlc --shard 3/2", "3/2"),
        ("check stlc --shard 0/2", "0/2"),
        ("check stlc --format yaml", "yaml"),
        ("run stlc typ true", "`type`"),
        ("run stlc type (true", "<term>"),
        ("run untyped type x", "type"),
        ("generate stlc --type Nat", "Nat"),
        ("show .", "directory"),
    ] {
        let ran = counterlemma(line).exits(2);
        assert_contains(&ran.stderr, cause);
        assert_eq!(ran.stdout, "", "{line}");
    }
}

#[test]
fn premises_that_cannot_hold_exit_3() {
    let scratch = with_lemma("  empty |- v : T    v --> t\n  ---\n  v = t");
    let report = scratch.line("check my.rules --lemma claim --tests 100 --format json").exits(3).json();
    let lemma = &report["calculi"][0]["lemmas"][0];
    assert_eq!((&lemma["verdict"], &lemma["tests"]), (&json!("inconclusive"), &json!(0)));
    assert_contains(lemma["reason"].as_str().unwrap(), "premises");
}

#[test]
fn the_json_of_check_has_the_promised_fields() {
    let line = "check my.rules --lemma progress --lemma agreement --tests 300 --seed 7 --format json";
    let scratch = wrong_branch();
    let report = scratch.line(line).exits(1).json();
    assert_eq!((&report["format"], &report["seed"]), (&json!(1), &json!(7)));
    let calculus = &report["calculi"][0];
    assert_eq!(calculus["name"], "stlc");

    let (passed, refuted) = (&calculus["lemmas"][0], &calculus["lemmas"][1]);
    let promised = json!({"name": "progress", "verdict": "passed", "expected": "passed", "tests": 300,
        "unknown": 0, "counterexample": null});
    for (field, value) in promised.as_object().unwrap() {
        assert_eq!(passed.get(field), Some(value), "{field}");
    }
    assert!(passed["discarded"].is_u64());

    let found = &refuted["counterexample"];
    assert_eq!((&refuted["verdict"], &found["size"]), (&json!("refuted"), &json!(4)));
    assert_eq!((&found["bindings"]["T"], &found["bindings"]["t"]), (&json!("Bool"), &found["term"]));
    assert_eq!(scratch.run(&["run", "my.rules", "type", found["term"].as_str().unwrap()]).stdout, "Bool\n");

    let coverage = calculus["coverage"].as_array().unwrap();
    assert!(coverage.iter().any(|rule| rule["rule"] == "T-App" && rule["hits"].as_u64() > Some(0)));
}

#[test]
fn the_printed_command_reproduces_the_counterexample() {
    let scratch = wrong_branch();
    let found = |line: &str| {
        let report = scratch.line(&format!("{line} --format json")).exits(1).json();
        report["calculi"][0]["lemmas"][0]["counterexample"].clone()
    };
    let first = found("check my.rules --lemma agreement --seed random --tests 700");
    let command = first["reproduce"].as_str().unwrap().strip_prefix("counterlemma ").unwrap();
    assert_eq!(found(command), first);
}

#[test]
fn one_seed_gives_one_report_on_any_number_of_threads() {
    for search in ["stlc tyarith --tests 1100", "lambda-i --lemma preservation-inf", "stlc --exhaustive 6"] {
        let report = |options: &str| {
            without_times(counterlemma(&format!("check {search} {options} --format json")).exits(0).json())
        };
        assert_eq!(report("--seed 4 --jobs 1"), report("--seed 4 --jobs 2"), "{search}");
    }
}

#[test]
fn the_seed_decides_the_generated_terms() {
    let terms = |seed: u64| counterlemma(&format!("generate stlc --count 20 --seed {seed}")).exits(0).stdout;
    assert_eq!(terms(1), terms(1));
    assert_ne!(terms(1), terms(2));
}

#[test]
fn generated_terms_read_back_with_the_type_asked_for() {
    let ran =
        Scratch::new().run(&["generate", "stlc", "--count", "300", "--size", "30", "--type", "Bool -> Bool"]);
    let (stlc, terms) = (counterlemma::Calculus::load("stlc").unwrap(), ran.exits(0).stdout);
    assert_eq!(terms.lines().count(), 300);
    for term in terms.lines() {
        assert_eq!(stlc.run("type", term).unwrap(), ["Bool -> Bool"], "{term}");
    }
}

#[test]
fn what_show_prints_loads_back_with_the_same_verdicts() {
    built_in().par_iter().for_each(|original| {
        let shown = counterlemma(&format!("show {}", original.spec)).exits(0).stdout;
        assert!(!shown.lines().any(|line| line.starts_with("extends")), "{}", original.spec);
        let copy = load_text("copy.rules", &shown, &[]);
        assert_eq!(copy.calculus().fingerprint(), original.calculus().fingerprint(), "{}", original.spec);
        assert_eq!(false_lemmas(&copy), false_lemmas(original), "{}", original.spec);
        assert_none(false_examples(&copy));
        let names = copy.calculus().lemmas.iter().map(|lemma| lemma.name.clone());
        let lemmas =
            Vec::from_iter(names.filter(|name| ["determinism", "values-do-not-step"].contains(&&**name)));
        assert!(!lemmas.is_empty(), "{}", original.spec);
        let report = check(&[&copy], &lemmas, &search(0, 100), &Unobserved).unwrap();
        assert_eq!(report.outcome(), Outcome::AsExpected, "{}", original.spec);
    });
}

#[test]
fn a_shown_file_keeps_its_variants_and_their_verdicts() {
    let scratch = Scratch::with("copy.rules", counterlemma("show stlc-full").exits(0).stdout);
    for (variant, verdict) in [("", "refuted"), ("+repaired", "passed")] {
        let line = format!("check copy.rules{variant} --lemma progress --tests 500 --format json");
        assert_eq!(verdicts(&scratch.line(&line).exits(0).json()), [("progress".into(), verdict.into())]);
    }
}

#[test]
fn list_names_every_calculus_and_variant() {
    let listed = counterlemma("list").exits(0).stdout;
    for loaded in built_in() {
        assert!(listed.split_whitespace().any(|word| word == loaded.spec), "{}", loaded.spec);
    }
}

#[test]
fn new_does_not_overwrite_a_file() {
    let scratch = Scratch::with("my.rules", "precious");
    assert_contains(&scratch.line("new my.rules").exits(2).stderr, "my.rules");
    assert_eq!(scratch.read("my.rules"), "precious");
}

#[test]
fn output_goes_to_the_file_instead() {
    let scratch = Scratch::new();
    let ran = scratch.line("check tyarith --tests 20 --format json --output report.json").exits(0);
    assert_eq!(ran.stdout, "");
    let report: Value = serde_json::from_str(&scratch.read("report.json")).unwrap();
    assert_eq!(report["calculi"][0]["name"], "tyarith");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    use std::io::{BufRead, BufReader};
    use std::process::{Command, Stdio};
    let mut command = Command::new(env!("CARGO_BIN_EXE_counterlemma"));
    command.args(["generate", "stlc", "--count", "50000"]).stdout(Stdio::piped()).stderr(Stdio::piped());
    let mut child = command.spawn().unwrap();
    let first = BufReader::new(child.stdout.take().unwrap()).lines().next();
    assert!(first.is_some());
    assert_eq!(String::from_utf8_lossy(&child.wait_with_output().unwrap().stderr), "");
}
