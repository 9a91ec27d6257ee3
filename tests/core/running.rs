//! `run` as an interpreter.

use crate::support::*;
use serde_json::json;

const FACTORIAL_OF_25: &str = "15511210043330985984000000\n";

fn run(arguments: &[&str]) -> Ran {
    Scratch::new().run(&[&["run"], arguments].concat())
}

#[test]
fn factorial_is_exact() {
    let l1 = "let rec f:int -> int = (fn n:int => if n < 1 then 1 else n * f (n - 1)) in f 25";
    assert_eq!(run(&["l1", "eval", l1]).exits(0).stdout, FACTORIAL_OF_25);
    let l23rr = "((fix [lam f (I -> I) [lam n I [[n < 1] ? 1 : [n * (f [n - 1])]]]]) 25)";
    assert_eq!(run(&["l23rr", "eval", l23rr]).exits(0).stdout, FACTORIAL_OF_25);
}

#[test]
fn a_program_builds_and_sums_a_long_list() {
    let program = "
        let rec upto:int -> int list = (fn n:int => if n < 1 then (nil : int) else n :: upto (n - 1)) in
        let rec sum:int list -> int = (fn l:int list => match l with nil -> 0 | x :: xs -> x + sum xs) in
        sum (upto 10000)";
    let scratch = Scratch::new();
    assert_eq!(scratch.run_with_input(&["run", "l1", "type", "-"], program).exits(0).stdout, "int\n");
    assert_eq!(scratch.run_with_input(&["run", "l1", "eval", "-"], program).exits(0).stdout, "50005000\n");
}

#[test]
fn a_recursive_closure_keeps_its_outer_variables() {
    let term = "let x:int = 1 in let rec y:int -> int = (fn z:int => x) in y (0 + 0)";
    assert_eq!(run(&["l1", "eval", term]).exits(0).stdout, "1\n");
}

#[test]
fn values_print_as_the_calculus_writes_them() {
    for (term, value) in [
        ("0 - 3", "(-3)"),
        ("7 / (-2)", "(-3)"),
        ("1 :: 2 :: (nil : int)", "1 :: 2 :: nil"),
        ("just (fn x:int => x)", "just <fun>"),
        ("1 + 2 * 3 < 8 and true", "true"),
    ] {
        assert_eq!(run(&["l1", "eval", term, "--format", "json"]).exits(0).json()["results"], json!([value]));
    }
}

#[test]
fn the_status_is_ok_none_or_unknown() {
    let growing = "let rec f:int -> int = (fn n:int => f (n * n)) in f 2";
    for (operation, term, exit, status, results) in [
        ("type", "1 + 1", 0, "ok", json!(["int"])),
        ("step", "1 + 2 + 3", 0, "ok", json!(["3 + 3"])),
        ("type", "1 + true", 1, "none", json!([])),
        ("step", "1", 1, "none", json!([])),
        ("eval", "1 / 0", 1, "none", json!([])),
        ("eval", growing, 3, "unknown", json!([])),
    ] {
        let report = run(&["l1", operation, term, "--format", "json"]).exits(exit).json();
        assert_eq!((&report["status"], &report["results"]), (&json!(status), &results), "{term}");
    }
}

#[test]
fn overlapping_rules_give_every_result() {
    let rules = "calculus coin\nextends stlc\nrules\n  --- E-Either\n  if t1 then t2 else t3 --> t3\n";
    let ran = Scratch::with("coin.rules", rules).run(&[
        "run",
        "coin.rules",
        "step",
        "if true then true else false",
    ]);
    assert_eq!(ran.exits(0).stdout, "true\nfalse\n");
}

#[test]
fn a_trace_names_the_rule_of_each_step() {
    let term = r"(\x:Bool. if x then false else true) (if true then false else true)";
    insta::assert_snapshot!(run(&["stlc", "eval", term, "--trace"]).exits(0).stdout);
}

#[test]
fn a_derivation_is_a_tree() {
    insta::assert_snapshot!(run(&["stlc", "type", r"(\x:Bool. x) true", "--derivation"]).exits(0).stdout);
}

#[test]
fn an_ill_typed_term_is_told_which_premise_failed() {
    let ran = run(&["stlc", "type", r"\f:Bool -> Bool. if f then true else false"]).exits(1);
    assert_eq!(ran.stdout, "");
    insta::assert_snapshot!(ran.stderr);
}

#[test]
fn a_stuck_term_is_told_which_context_it_does_not_fit() {
    let rules = "calculus escape\nsyntax\n  t ::= ok | abort | wrap t | prompt t\n  P in t ::= [] | wrap P\n\
        judgment step:  t --> t'  gives t'\n  --- Abort\n  prompt P[abort] --> ok\n";
    let ran = Scratch::with("my.rules", rules).run(&["run", "my.rules", "step", "prompt wrap ok"]);
    assert_contains(&ran.exits(1).stderr, "wrap ok  is not of the form  P[abort]");
}

#[test]
fn nesting_works_up_to_the_limit_and_is_refused_beyond_it() {
    let nested = |depth: usize| {
        let term = format!("{}0{}", "succ (".repeat(depth), ")".repeat(depth));
        Scratch::new().run_with_input(&["run", "tyarith", "type", "-"], &term)
    };
    assert_eq!(nested(3_000).exits(0).stdout, "Nat\n");
    assert_contains(&nested(50_000).exits(2).stderr, "nest");
}
