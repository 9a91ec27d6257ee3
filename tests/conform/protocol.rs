use crate::{CHILD, SUMS, conform, each, refusal, run};
use serde_json::{Value, json};

/// Answers each request with the JSON in `$0`, and copies the requests to the file `$1`.
const CONSTANT: &str = r#"while read -r line; do
  printf '%s\n' "$line" >>"$1"; id=${line#*\"id\":}; printf '{"id":%s,"result":%s}\n' "${id%%,*}" "$0"
done"#;

fn answer(calculus: &str, operation: &str, term: &str, result: Value) -> (i32, Value) {
    let child = ["sh", "-c", CONSTANT, &result.to_string(), "/dev/null"];
    conform(calculus, &["--op", operation, "--term", term], &child)
}

#[test]
fn a_correct_child_passes() {
    let (status, report) = conform(SUMS, &["--tests", "600"], &["sh", CHILD, "sound"]);
    assert_eq!((status, &report["format"], &report["tests"]), (0, &json!(1), &json!(600)), "{report:#}");
    assert_eq!(report["operations"][0]["agreed"], 600);
}

#[test]
fn a_request_has_bracketed_text_and_a_tree() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let child = ["sh", "-c", CONSTANT, r#""-5""#, log.path().to_str().unwrap()];
    for parens in ["full", "minimal"] {
        assert_eq!(conform(SUMS, &["--term", "1 + 2 * (-3)", "--parens", parens], &child).0, 0);
    }
    let log = std::fs::read_to_string(log.path()).unwrap();
    let requests: Vec<Value> = log.lines().map(|line| serde_json::from_str(line).unwrap()).collect();
    let number = |value: i32| json!({"node": "Num", "args": [value]});
    let ast = json!({"node": "Add", "args": [number(1), {"node": "Mul", "args": [number(2), number(-3)]}]});
    assert_eq!(requests[0], json!({"id": 1, "op": "eval", "text": "(1 + (2 * (-3)))", "ast": ast}));
    assert_eq!(requests[1]["text"], "1 + 2 * (-3)");
}

#[test]
fn the_text_of_a_request_can_be_in_a_notation() {
    let log = tempfile::NamedTempFile::new().unwrap();
    let child = ["sh", "-c", CONSTANT, r#""0""#, log.path().to_str().unwrap()];
    let (status, report) = conform(SUMS, &["--term", "2 * 3", "--text", "adds-for-times"], &child);
    let request: Value =
        serde_json::from_str(std::fs::read_to_string(log.path()).unwrap().lines().next().unwrap()).unwrap();
    assert_eq!(request["text"], "# Each line prints one answer.\necho \"= $(((2 + 3)))\"");
    assert!(status == 1 && each(&report, "reproduce")[0].contains("--text adds-for-times"), "{report:#}");
    assert!(refusal(&["conform", SUMS, "--text", "shel", "--", "true"]).contains("`shell`"));
}

#[test]
fn answers_are_compared_as_terms() {
    let (identity, list) = (r"\x:Bool. x", "(fn x:int => x) :: (nil : int -> int)");
    for (calculus, operation, term, result, agrees) in [
        ("stlc", "eval", identity, json!(r"( \y : Bool . y )"), true),
        ("stlc", "eval", identity, json!("<fun>"), true),
        ("stlc", "eval", identity, json!(r"\y:Bool. true"), false),
        ("stlc", "eval", "true", json!("<fun>"), false),
        ("stlc", "step", "true", json!(null), true),
        ("stlc", "type", "true true", json!(null), true),
        ("stlc", "type", "true true", json!("Bool"), false),
        ("l1", "eval", list, json!("((<fun>) :: nil)"), true),
        ("l1", "eval", list, json!("<fun>"), false),
        ("l1", "eval", "1 / 0", json!(null), true),
        ("l1", "step", "let y:int = 1 in let z:int = y in z", json!("<fun>"), false),
        ("l23rr", "eval", "[~a [lam x I x] ~b -1]", json!("[~a <fun> ~b (-1)]"), true),
        ("stlc-sums", "type", "inl true", json!("Bool + (Bool -> Bool -> Bool)"), true),
        ("stlc-sums", "type", "inl true", json!("(Bool -> Bool) + Bool"), false),
    ] {
        let (status, report) = answer(calculus, operation, term, result.clone());
        assert_eq!(status, i32::from(!agrees), "{operation} {term} = {result}: {report:#}");
    }
}

#[test]
fn a_term_that_diverges_or_is_ill_typed_is_not_evaluated() {
    for (calculus, term) in
        [("l23rr", "(fix [lam x I x])"), ("untyped", r"(\x. x x) (\x. x x)"), ("stlc", "x")]
    {
        let (status, report) = answer(calculus, "eval", term, json!(null));
        assert_eq!((status, &report["tests"]), (3, &json!(0)), "{term}: {report:#}");
    }
}

#[test]
fn two_bugs_are_shrunk_and_reported_apart_on_any_number_of_threads() {
    let reports = ["1", "3"].map(|jobs| {
        let (status, mut report) =
            conform(SUMS, &["--tests", "750", "--jobs", jobs], &["sh", CHILD, "two-bugs"]);
        assert_eq!(status, 1);
        report["seconds"].take();
        report
    });
    assert_eq!(reports[0], reports[1]);
    let mismatches = reports[0]["mismatches"].as_array().unwrap();
    let mut blamed: Vec<_> =
        mismatches.iter().map(|each| (each["rules"][0]["rule"].as_str(), each["size"].as_u64())).collect();
    blamed.sort();
    assert_eq!(blamed, [(Some("E-Mul"), Some(3)), (Some("E-Sub"), Some(3))], "{:#}", reports[0]);
    assert_eq!(each(&reports[0], "kind"), ["wrong", "wrong"]);
}

#[test]
fn the_table_says_how_to_reproduce_a_mismatch() {
    let output = run(&["conform", SUMS, "--term", "2 * 3", "--", "sh", CHILD, "two-bugs"]);
    insta::assert_snapshot!(String::from_utf8(output.stdout).unwrap());
}

#[test]
fn a_checker_that_accepts_everything_is_caught_by_a_near_miss() {
    let (_, report) = conform("tyarith", &["--tests", "250", "--plain", "--status"], &["true"]);
    let mismatches = report["mismatches"].as_array().unwrap();
    let lenient =
        mismatches.iter().find(|each| each["term"] == "succ true").unwrap_or_else(|| panic!("{report:#}"));
    assert_eq!(
        (&lenient["expected"], &lenient["rules"][0]["rule"]),
        (&json!("no derivation"), &json!("T-Succ"))
    );
}

#[test]
fn skipping_everything_is_inconclusive() {
    let (status, report) = conform(SUMS, &["--tests", "100"], &["sh", CHILD, "skips"]);
    assert_eq!((status, &report["operations"][0]["skipped"]), (3, &json!(100)));
    assert_eq!(report["operations"][0]["skip_reasons"], json!(["not today"]));
}

#[test]
fn shards_divide_the_tests() {
    let tests = |shard| {
        conform(SUMS, &["--tests", "600", "--shard", shard], &["sh", CHILD, "sound"]).1["tests"].take()
    };
    assert_eq!([tests("1/2"), tests("2/2")], [350, 250]);
}

#[test]
fn a_saved_mismatch_is_tried_first() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("regressions");
    let options = |tests| ["--regressions", file.to_str().unwrap(), "--tests", tests];
    let (_, first) = conform(SUMS, &options("250"), &["sh", CHILD, "two-bugs"]);
    let (_, again) = conform(SUMS, &options("1"), &["sh", CHILD, "two-bugs"]);
    assert_eq!(each(&first, "term"), each(&again, "term"));
    let (status, fixed) = conform(SUMS, &options("1"), &["sh", CHILD, "sound"]);
    assert_eq!((status, &fixed["tests"]), (0, &json!(3)));
}

#[test]
fn bad_usage_is_refused() {
    assert!(
        refusal(&["conform", SUMS, "--", "./no-such-program"]).contains("cannot start `./no-such-program`")
    );
    assert!(refusal(&["conform", SUMS, "--", "sh child.sh"]).contains("separate words"));
    assert!(refusal(&["conform", SUMS, "--op", "evl", "--", "sh"]).contains("did you mean `eval`"));
    assert!(refusal(&["conform", SUMS, "--term", "1 +", "--", "sh"]).contains("the term:1:"));
    assert!(refusal(&["conform", SUMS]).contains("COMMAND"));
}

#[test]
fn a_search_goes_on_from_its_checkpoint_with_its_mismatches() {
    let folder = tempfile::tempdir().unwrap();
    let (state, log) = (folder.path().join("state"), folder.path().join("log"));
    let child = ["sh", "-c", CONSTANT, r#""1""#, log.to_str().unwrap()];
    let summary = |arguments: &[&str]| {
        std::fs::write(&log, "").unwrap();
        let (status, mut report) = conform(SUMS, arguments, &child);
        report["seconds"].take();
        (status, report, std::fs::read_to_string(&log).unwrap().lines().count())
    };
    let (whole, resumable) =
        (summary(&["--tests", "1000"]), ["--tests", "1000", "--checkpoint", state.to_str().unwrap()]);
    let (first, second) = (summary(&resumable), summary(&resumable));
    assert_eq!((first.0, &first.1), (1, &whole.1));
    assert_eq!((second.0, &second.1), (1, &whole.1));
    assert!(second.2 + 1_000 <= first.2, "the tests were not asked again");
}
