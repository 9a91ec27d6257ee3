//! Reduction graphs, `run` on any judgment, and open results.

use crate::support::{BINARY, Folder, Ran, ran, repository};
use serde_json::{Value, json};

const ANYWHERE: &str = include_str!("fixtures/anywhere.rules");

fn run(arguments: &[&str]) -> Ran {
    ran(Folder::with("a.rules", ANYWHERE).command(BINARY).arg("run").args(arguments))
}

fn report(arguments: &[&str]) -> Value {
    let result = run(&[arguments, &["--format", "json"]].concat());
    serde_json::from_str(&result.out).unwrap_or_else(|_| panic!("{}", result.err))
}

fn graph(calculus: &str, term: &str) -> Value {
    report(&[calculus, "eval", term, "--graph"])["graph"].take()
}

fn each(graph: &Value, list: &str, field: &str) -> Value {
    graph[list].as_array().unwrap().iter().map(|own| own[field].clone()).collect()
}

fn case(name: &str) -> String {
    repository(&format!("tests/cases/{name}.rules")).display().to_string()
}

#[test]
fn a_graph_marks_values_stuck_terms_and_cycles() {
    let result = run(&["a.rules", "eval", "1 / tick", "--graph"]);
    let listing = "\
0  1 / tick    (on a cycle)
     --> 1    [Tick, under Context]
1  1 / tock    (on a cycle)
     --> 0    [Tock, under Context]
     --> 2    [Ring, under Context]
2  1 / flip
     --> 3    [Heads, under Context]
     --> 4    [Tails, under Context]
3  1 / 0    (stuck)
4  1 / 1
     --> 5    [Div, under Context]
5  1    (value)
6 terms, 6 steps, 1 value, 1 stuck term, 2 terms on a cycle. The limit is 500 terms.
";
    assert_eq!((result.code, result.out.as_str()), (Some(0), listing));
    let graph = graph("a.rules", "1 / tick");
    assert_eq!(each(&graph, "edges", "on_cycle"), json!([true, true, false, false, false, false]));
    assert_eq!([0, 2].map(|at| graph["nodes"][at]["typing"]["types"].clone()), [json!([]), json!(["Int"])]);
}

#[test]
fn each_term_steps_to_just_what_step_says() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..3 {
        let mut leaf = || ["0", "2", "flip", "tick"][random.usize(..4)];
        let graph = graph("a.rules", &format!("({} + 1) / {}", leaf(), leaf()));
        assert_eq!(graph["complete"], true);
        for node in graph["nodes"].as_array().unwrap() {
            let edges = graph["edges"].as_array().unwrap().iter().filter(|edge| edge["from"] == node["id"]);
            let next: Value = edges
                .map(|edge| graph["nodes"][edge["to"].as_u64().unwrap() as usize]["term"].clone())
                .collect();
            assert_eq!(next, report(&["a.rules", "step", node["term"].as_str().unwrap()])["results"]);
        }
    }
}

#[test]
fn terms_that_differ_only_in_bound_names_are_one() {
    let graph = graph(&case("calculi/confluence"), r"(\x. a) ((\x. x x) (\y. y y))");
    assert_eq!(each(&graph, "nodes", "kind"), json!(["reducible", "normal-form"]));
    assert_eq!(each(&graph, "nodes", "on_cycle"), json!([true, false]));
}

#[test]
fn a_store_is_part_of_a_term_and_an_error_is_no_stuck_term() {
    assert_eq!(each(&graph("tapl/fullref", "!(ref 0)"), "nodes", "term")[2], "0  |  empty, r |-> 0");
    assert_eq!(each(&graph("l1", "1 / 0"), "nodes", "kind"), json!(["stuck"]));
    assert_eq!(each(&graph("l1+repaired", "1 / 0"), "nodes", "kind"), json!(["reducible", "value"]));
}

#[test]
fn an_endless_graph_stops_and_says_why() {
    let result = run(&["untyped", "eval", r"(\x. x x x) (\x. x x x)", "--graph", "--max-terms", "3"]);
    assert!(result.code == Some(3) && result.err.contains("limit of 3 terms"), "{}", result.err);
    assert!(result.out.contains("(unfinished)\n3 terms"), "{}", result.out);
    let doubling = graph("untyped", r"(\f. \x. f f (\y. x x)) (\f. \x. f f (\y. x x)) (\y. y)");
    assert!(doubling["notes"][0].as_str().unwrap().contains("is not followed"), "{}", doubling["notes"]);
}

#[test]
fn dot_escapes_a_lambda_and_html_has_each_derivation() {
    let draw = |format| run(&["stlc", "eval", r"(\x:Bool. x) true", "--graph", "--format", format]).out;
    assert!(draw("dot").contains(r#"n0 [label="(\\x:Bool. x) true"]"#), "{}", draw("dot"));
    assert!(draw("dot").contains(r#"n0 -> n1 [label="E-AppAbs""#));
    assert_eq!(draw("html").matches(r#"class="scroll tree""#).count(), 2);
}

#[test]
fn what_cannot_be_drawn_or_asked_is_refused() {
    for (arguments, cause) in [
        ("stlc eval true --format dot", "add --graph"),
        ("stlc eval true --graph --format latex", "no LaTeX form"),
        ("lambda-i subtyping Int Int --graph", "not a step that can be repeated"),
        ("lambda-i subtyping Int", "the inputs of `A <= B` are A, B, but 1 was given"),
        ("lambda-i subtypng Int Int", "did you mean `subtyping`?"),
        ("lambda-i subtyping Int Imt", "<input 2>"),
        ("stlc type true true", "takes one term"),
    ] {
        let result = run(&Vec::from_iter(arguments.split(' ')));
        assert!(result.code == Some(2) && result.err.contains(cause), "{arguments}: {}", result.err);
    }
}

#[test]
fn a_report_draws_a_fork_only_for_a_lemma_that_runs_a_term_twice() {
    let folder = Folder::with("a.rules", ANYWHERE);
    for (lemma, edges) in [
        ("determinism", &["Heads", "Tails"][..]),
        ("confluence", &["Heads", "Tails"]),
        ("agreement", &["Heads", "Tails", "eval: B-Flip"]),
        ("progress", &[]),
    ] {
        let result = folder.run(&format!("check a.rules --lemma {lemma} --tests 500 --format html"));
        assert_eq!(
            (result.code, result.out.matches("Where it forks").count()),
            (Some(1), edges.len().min(1)),
            "{lemma}"
        );
        assert!(edges.iter().all(|rule| result.out.contains(&format!(">{rule}</text>"))), "{lemma}");
    }
}

#[test]
fn any_judgment_or_function_can_be_asked() {
    for (arguments, status, result) in [
        (&["stlc", "typing", "empty, x:Bool", "x"][..], 0, "Bool\n"),
        (&["stlc", "typing", "true"], 0, "Bool\n"),
        (&["lambda-i", "subtyping", "Int & Int", "Int"], 0, "holds\n"),
        (&["lambda-i", "subtyping", "Int", "Int -> Int"], 1, ""),
        (&["subtyping", "join", "Bool", "Top"], 0, "Top\n"),
        (&["tapl/fullref", "machine", "ref 0"], 0, "t' = loc r,  mu' = empty, r |-> 0\n"),
    ] {
        let answer = run(arguments);
        assert_eq!((answer.code, answer.out.as_str()), (Some(status), result), "{}", answer.err);
    }
    assert_eq!(report(&["tapl/fullref", "machine", "ref 0"])["outputs"][0]["t'"], "loc r");
}

#[test]
fn an_open_type_has_variables_and_json_keeps_an_instance() {
    assert_eq!(run(&["stlc-sums", "type", "inl true"]).out, "Bool + T1\n");
    let report = report(&[&case("verdicts/damas-milner"), "type", r"\x. \y. x"]);
    assert!(report["open_results"].as_array().unwrap().contains(&json!("T1 -> T2 -> T1")), "{report}");
    assert!(report["results"].as_array().unwrap().contains(&json!("Unit -> Unit -> Unit")), "{report}");
}
