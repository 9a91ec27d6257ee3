//! Implementations that cover a part of the rules, differ on purpose, or have a syntax of their own.

use crate::{CHILD, SUMS, conform, each, refusal, run, stdout};

fn file(folder: &tempfile::TempDir, name: &str, text: &str) -> String {
    let path = folder.path().join(name);
    std::fs::write(&path, text).unwrap();
    path.display().to_string()
}

fn terms(arguments: &[&str]) -> String {
    stdout(&[&["generate", "--count", "300"], arguments].concat())
}

#[test]
fn productions_are_left_out_by_name_by_fragment_or_in_the_file() {
    let folder = tempfile::tempdir().unwrap();
    let removed = file(&folder, "a.rules", "calculus a\nextends stlc-full\nremove @Cons\n");
    for (arguments, gone) in [
        (&["stlc-full", "--without", "@Cons"][..], &["cons"][..]),
        (&[&removed], &["cons"]),
        (&["stlc-full", "--without", "tapl/lists", "--ill-typed"], &["cons", "nil", "List"]),
        (&["stlc-full", "--only", "tapl/lambda,tapl/typed-booleans"], &["let", "Nat", "{"]),
    ] {
        let (all, some) = (terms(&["stlc-full"]), terms(arguments));
        assert!(gone.iter().all(|word| all.contains(word) && !some.contains(word)), "{arguments:?}");
        assert!(some.contains("if"));
    }
    assert!(refusal(&["generate", "stlc-full", "--without", "@Conss"]).contains("did you mean `Cons`"));
}

#[test]
fn a_bug_in_what_is_left_out_is_not_met() {
    let status = |options| conform(SUMS, options, &["sh", CHILD, "crashes"]).0;
    assert_eq!([status(&["--tests", "250"]), status(&["--tests", "250", "--without", "@Mul"])], [1, 0]);
}

#[test]
fn a_known_difference_passes_and_a_new_or_mended_one_is_told() {
    let folder = tempfile::tempdir().unwrap();
    let with = |known: &str, bug| {
        conform(SUMS, &["--tests", "500", "--known", &file(&folder, "known", known)], &["sh", CHILD, bug])
    };
    let (status, report) = with("# On purpose.\neval: 0 * 1\n", "two-bugs");
    assert!(status == 1 && each(&report, "term").len() == 1 && each(&report, "term")[0].contains(" - "));
    let (status, report) = with("eval: 0 * 1\neval: 0 - 1\n", "two-bugs");
    assert_eq!((status, report["known"].as_array().unwrap().len()), (0, 2), "{report:#}");
    let (status, report) = with("eval: 0 * 1\n", "right");
    assert!(status == 0 && report["notes"][0].as_str().unwrap().contains("no longer occurs"));
    let bad = file(&folder, "bad", "eval 0");
    assert!(refusal(&["conform", SUMS, "--known", &bad, "--", "sh"]).contains("an operation and a term"));
}

#[test]
fn output_is_read_in_the_programs_own_syntax() {
    for (term, output, status) in [
        ("succ (succ 0)", "2 : Nat", 0),
        ("succ (succ 0)", "3 : Nat", 1),
        ("succ (succ 0)", "2 : Bool", 1),
        (r"{a=\x:Bool. x, b=0}", "{a=(lambda y:Bool. y), b=0}\n  : {b:Nat, a:Bool -> Bool}", 0),
        ("{a=ref 0, b=ref 0}", "{a=<loc #7>, b=<loc #3>} : {a:Ref Nat, b:Ref Nat}", 0),
        ("{a=ref 0, b=ref 0}", "{a=<loc #7>, b=<loc #7>} : {a:Ref Nat, b:Ref Nat}", 1),
        ("succ true", "term:1.5: argument of succ is not a number", 0),
        ("succ 0", "term:1.5: Parse error", 3),
    ] {
        let (actual, report) =
            conform("tapl/fullref", &["--notation", "tapl", "--term", term], &["echo", output]);
        assert_eq!(actual, status, "{output}: {report:#}");
    }
}

#[test]
fn a_template_has_the_types_of_parts() {
    let folder = tempfile::tempdir().unwrap();
    let rules = "calculus a\nextends stlc\nnotation typed\n  @If: if<${type of 2}>($1, $2, $3)\n";
    let options = ["--notation", "typed", "--term", r"(\f:Bool -> Bool. if true then f else f) (\x:Bool. x)"];
    let (_, report) = conform(&file(&folder, "a.rules", rules), &options, &["echo", "true"]);
    assert!(each(&report, "sent")[0].contains("if<(Bool -> Bool)>(true, f, f)"), "{report:#}");
}

#[test]
fn only_what_was_asked_for_is_sent() {
    let folder = tempfile::tempdir().unwrap();
    let log = file(&folder, "log", "");
    let script =
        r#"tee -a "$0" | while read -r l; do l=${l#*\"id\":}; echo "{\"id\":${l%%,*},\"skip\":\"\"}"; done"#;
    let options = ["--tests", "1000", "--jobs", "1", "--well-typed", "--size", "8"];
    let (_, report) = conform("tapl/fullref", &options, &["sh", "-c", script, &log]);
    assert_eq!((&report["tests"], &report["near_misses"]), (&1000.into(), &0.into()));
    let sent = std::fs::read_to_string(log).unwrap();
    assert!(sent.contains("\"NewRef\"") && !sent.contains("\"Loc\""));
    assert!(sent.lines().all(|line| line.matches("\"node\"").count() - line.matches("Item").count() <= 8));
}

#[test]
fn a_crash_shows_standard_output_and_each_find_is_told_as_it_comes() {
    let output =
        run(&["conform", SUMS, "--plain", "--tests", "5", "--", "sh", "-c", "echo last words; exit 9"]);
    assert!(String::from_utf8_lossy(&output.stdout).contains("stdout    last words"), "{output:?}");
    let output =
        run(&["conform", SUMS, "--tests", "250", "--integer-bits", "32", "--", "sh", CHILD, "two-bugs"]);
    assert_eq!(String::from_utf8_lossy(&output.stderr).matches("found: eval of").count(), 2);
}

#[test]
fn a_new_notation_prints_terms_that_the_calculus_reads() {
    let folder = tempfile::tempdir().unwrap();
    for calculus in ["stlc-full", "l23rr", "tapl/fullref"] {
        let path = folder.path().join(format!("{}.rules", calculus.len())).display().to_string();
        stdout(&["new", "--notation", calculus, "--output", &path]);
        let loaded = counterlemma::builtins::load(calculus).unwrap();
        let rules = loaded.calculus();
        let sort = rules.program.operations[rules.operation("type").unwrap()].input_sort;
        let read = |text: String| Vec::from_iter(text.lines().map(|own| rules.parse(sort, "", own).unwrap()));
        assert_eq!(read(terms(&[&path, "--notation", "mine"])), read(terms(&[&path])));
        assert!(refusal(&["new", "--notation", calculus, "--output", &path]).contains("exists already"));
    }
}
