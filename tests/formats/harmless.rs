//! Output loses nothing: no log, input or link, and no failure in a CI system's view.

use crate::support::{BINARY, Folder, MIXED, Ran, elements, ran};
use std::collections::BTreeSet;
use std::os::unix::fs::symlink;

const CHECK: &str = "check m.rules --lemma holds --tests 20";

fn shell(folder: &Folder, script: &str) -> Ran {
    ran(folder.command("sh").args(["-c", &script.replace("CHECK", &format!("\"$0\" {CHECK}")), BINARY]))
}

#[test]
fn a_stream_or_a_job_summary_is_added_to() {
    for script in [
        "CHECK --also markdown=/dev/stdout >>log",
        "CHECK --also markdown=/dev/stderr 2>>log",
        "CHECK --also markdown=/dev/fd/3 3>>log",
        "{ echo before; CHECK --format markdown --output /dev/stdout; } >log",
        "GITHUB_STEP_SUMMARY=$PWD/log CHECK --also markdown=log",
    ] {
        let folder = Folder::with("m.rules", MIXED);
        let result = shell(&folder, &format!("echo before >log; {script}; echo after >>log"));
        let log = folder.read("log");
        assert!(log.starts_with("before\n") && log.ends_with("\nafter\n"), "{script}: {log}{}", result.err);
        assert_eq!(log.matches("counterlemma check: all as expected").count(), 1, "{script}");
    }
}

#[test]
fn a_link_is_written_through_even_if_its_file_is_new() {
    let folder = Folder::with("m.rules", MIXED);
    std::fs::create_dir(folder.path("out")).unwrap();
    symlink("real.json", folder.path("out/link.json")).unwrap();
    for seed in ["11", "22"] {
        assert_eq!(folder.run(&format!("{CHECK} --seed {seed} --output out/link.json")).code, Some(0));
        assert!(folder.path("out/link.json").is_symlink());
        assert!(folder.read("out/real.json").contains(&format!("\"seed\": {seed}")));
    }
    symlink("loop", folder.path("loop")).unwrap();
    assert!(folder.run(&format!("{CHECK} --output loop")).err.contains("in a loop"));
}

#[test]
fn no_command_writes_over_its_input() {
    let folder = Folder::with("m.rules", MIXED);
    shell(
        &folder,
        "echo 'extends m.rules' >top.rules; ln -s m.rules link; echo z >term; CHECK --output r.json",
    );
    let contents = || ["m.rules", "r.json", "term"].map(|name| folder.read(name));
    let before = contents();
    for arguments in [
        "check m.rules --output m.rules",
        "check top.rules --also json=./m.rules",
        "check m.rules --output link",
        "run m.rules step z --output m.rules",
        "run m.rules step - --output term <term",
        "generate m.rules --output m.rules",
        "show top.rules --output m.rules",
        "diff stlc m.rules --output m.rules",
        "mutate m.rules --output m.rules",
        "conform m.rules --output term -- sh term",
        "merge r.json --output r.json",
        "replay r.json --also r.json",
    ] {
        let result = shell(&folder, &format!("\"$0\" {arguments}"));
        assert!(result.code == Some(2) && result.err.contains("is an input"), "{arguments}: {}", result.err);
        assert_eq!(contents(), before, "{arguments}");
    }
    for options in ["--checkpoint s.json --also ./s.json", "--output s.json --also ./s.json"] {
        assert!(folder.run(&format!("{CHECK} {options}")).err.contains("named"), "{options}");
    }
}

#[test]
fn junit_names_differ_even_for_calculi_of_one_name() {
    let folder = Folder::with("m.rules", MIXED);
    std::fs::write(folder.path("n.rules"), MIXED).unwrap();
    let all = elements(&folder.run("check m.rules n.rules m.rules --tests 20 --format junit").out);
    let cases = Vec::from_iter(all.iter().filter(|own| own.name == "testcase"));
    let names =
        BTreeSet::from_iter(cases.iter().map(|own| (&own.attributes["classname"], &own.attributes["name"])));
    assert_eq!((cases.len(), names.len()), (12, 12));
    assert!(names.iter().any(|own| own.0.ends_with("(n.rules)")), "{names:?}");
}

#[test]
fn github_gets_the_ten_worst_errors_and_a_count_of_the_rest() {
    let lemma = |number| format!("lemma true-{number}\n  t = t\n  expect refuted\n");
    let many: String = (0..12).map(lemma).collect();
    let folder = Folder::with("m.rules", MIXED.replacen("lemma ", &format!("{many}lemma "), 1));
    let out = folder.run("check m.rules --tests 50 --format github").out;
    let errors = Vec::from_iter(out.lines().filter(|line| line.starts_with("::error")));
    assert_eq!(errors.len(), 10, "{out}");
    assert!(errors[0].contains("file=m.rules") && errors[0].contains("progress (refuted)"), "{out}");
    assert!(errors[9].contains("4 more errors are not shown") && errors[9].contains("true-11"), "{out}");
}

#[test]
fn github_is_told_of_no_file_outside_the_workspace() {
    let (outside, workspace) =
        (Folder::with("m.rules", MIXED), Folder::with("w.rules", "extends l1\nexpect passed progress\n"));
    for spec in [outside.path("m.rules"), workspace.path("w.rules")] {
        let mut command = workspace.command(BINARY);
        command.env("GITHUB_WORKSPACE", workspace.path("")).args([
            "check",
            "--lemma=progress",
            "--format=github",
        ]);
        let out = ran(command.arg(spec)).out;
        assert!(out.starts_with("::error title=") && !out.contains("file="), "{out}");
    }
}

#[test]
fn a_reply_may_hold_a_lone_surrogate() {
    let adapter = r#"while read -r line; do id=${line#*:}; printf '{"id":%s,"skip":"half \\ud83d"}\n' "${id%%,*}"; done"#;
    let result =
        Folder::with("adapter.sh", adapter).run("conform stlc --tests 10 --format json -- sh adapter.sh");
    let report: serde_json::Value = serde_json::from_str(&result.out).unwrap();
    assert_eq!((result.code, &report["mismatches"]), (Some(3), &serde_json::json!([])));
    assert!(result.out.contains("half \u{fffd}"), "{}", result.out);
}

#[test]
fn a_legacy_code_page_in_comments_reads_as_the_clean_file() {
    let ott = std::fs::read(crate::support::repository("tests/ott/files/calculator.ott")).unwrap();
    for (name, mark, text) in [("m.rules", "#", MIXED.as_bytes()), ("m.ott", "%", &ott)] {
        let shown = |word: &[u8]| {
            Folder::with(name, [mark.as_bytes(), b" ", word, b"\n", text].concat())
                .run(&format!("show {name}"))
        };
        let (legacy, clean) = (shown(b"Th\xe9or\xe8me \x93un\x94"), shown("Théorème “un”".as_bytes()));
        assert_eq!((legacy.code, legacy.out), (Some(0), clean.out), "{}", legacy.err);
    }
}

#[test]
fn a_bare_check_is_one_table_and_a_line_for_each_counterexample() {
    let folder = Folder::new();
    let out = folder.run("check --tests 30 --also report.json").out;
    assert!(out.lines().count() < 100 && out.contains("counterlemma check --details"), "{out}");
    let report: serde_json::Value = serde_json::from_str(&folder.read("report.json")).unwrap();
    let mut refuted = 0;
    for calculus in report["calculi"].as_array().unwrap() {
        let row = out.lines().find(|line| line.split(' ').next() == calculus["name"].as_str()).unwrap();
        let lemmas = calculus["lemmas"].as_array().unwrap().iter();
        let terms = Vec::from_iter(lemmas.filter_map(|lemma| lemma["counterexample"]["term"].as_str()));
        assert_eq!(row.matches(" X").count(), terms.len(), "{row}");
        assert!(terms.iter().all(|term| out.contains(&format!("  {term}\n"))), "{out}");
        refuted += terms.len();
    }
    assert!(refuted > 0);
}
