use crate::{SUMS, conform, each, refusal};

const READ: [&str; 2] = ["--answer", "^= (.*)"];

fn shell(notation: &str, options: &[&str], command: &[&str]) -> (i32, serde_json::Value) {
    conform(SUMS, &[&["--notation", notation], &READ[..], options].concat(), command)
}

#[test]
fn terms_go_to_standard_input_or_to_a_file() {
    let needs_suffix = ["sh", "-c", r#"case $0 in *.sh) . "$0" ;; esac"#, "{}.sh"];
    for (batch, tests, command) in
        [("1", "20", &["sh"][..]), ("100", "500", &["sh"]), ("100", "500", &needs_suffix)]
    {
        let (status, report) = shell("shell", &["--batch", batch, "--tests", tests], command);
        assert_eq!(
            (status, report["operations"][0]["agreed"].to_string()),
            (0, tests.to_owned()),
            "{report:#}"
        );
    }
}

#[test]
fn a_wrong_answer_in_a_batch_is_shrunk() {
    let (_, report) = shell("adds-for-times", &["--batch", "50", "--tests", "250"], &["sh"]);
    assert_eq!(each(&report, "kind"), ["wrong"], "{report:#}");
    assert_eq!(report["mismatches"][0]["size"], 3);
    assert!(each(&report, "sent")[0].starts_with("echo \"= $((("), "{report:#}");
}

#[test]
fn a_crash_in_a_batch_is_traced_to_its_term() {
    let (_, report) = shell("fails-on-times", &["--batch", "50", "--tests", "100"], &["sh", "-e"]);
    assert_eq!((each(&report, "term"), each(&report, "kind")), (vec!["0 * 0"], vec!["crash"]), "{report:#}");
    assert!(each(&report, "stderr")[0].contains("division by"));
}

#[test]
fn options_say_how_to_read_the_output() {
    for (calculus, term, options, script, status) in [
        (SUMS, "1 - 4", &["--replace", "~([0-9]+)", "-$1"][..], "echo ' ~3 '", 0),
        (SUMS, "1 - 4", &["--answer", "it = (.*)"], "echo 'it = 1'; echo 'it = -3'; echo bye", 0),
        (SUMS, "1 - 4", &["--answer", "it = (.*)"], "echo -3", 1),
        (SUMS, "1 - 4", &[], "echo -3; exit 1", 1),
        (SUMS, "1 - 4", &["--timeout", "200ms"], "sleep 600", 1),
        ("l1+repaired", "1 / 0", &["--when", "Zero", "error"], "echo ZeroDivision >&2; exit 1", 0),
        ("stlc", "true true", &["--op", "type", "--reject", "^Error"], "echo Error >&2; exit 2", 0),
        ("stlc", "true", &["--op", "type", "--accept", "^ok"], "echo ok", 0),
        ("stlc", "true true", &["--status"], "exit 1", 0),
        ("stlc", "true true", &["--status"], "exit 0", 1),
        ("stlc", "true true", &["--status"], "kill -KILL $$", 1),
        ("stlc", r"\x:Bool. x", &[], "cat", 0),
    ] {
        let (actual, report) =
            conform(calculus, &[&["--plain", "--term", term], options].concat(), &["sh", "-c", script]);
        assert_eq!(actual, status, "{script}: {report:#}");
    }
}

#[test]
fn bad_usage_is_refused() {
    let refused = |options: &[&str]| refusal(&[&["conform", SUMS], options, &["--", "sh"]].concat());
    assert!(refused(&["--notation", "shel"]).contains("did you mean `shell`"));
    assert!(refused(&["--plain", "--answer", "("]).contains("`--answer` is not a regular expression"));
    assert!(refused(&["--plain", "--op", "eval,step"]).contains("one `--op`"));
    assert!(refused(&["--batch", "5"]).contains("--notation"));
}

#[test]
fn more_than_an_answer_gets_the_option_that_picks_it_out() {
    let says_so = |script| {
        let output = crate::run(&["conform", "stlc", "--plain", "--term", "true", "--", "sh", "-c", script]);
        String::from_utf8_lossy(&output.stdout).contains("`--answer")
    };
    assert!(says_so("echo it = true") && !says_so("echo false"));
}
