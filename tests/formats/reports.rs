//! One search, written in every format.

use crate::support::{BINARY, Folder, MIXED, elements, ran, repository};
use serde_json::Value;

const CHECK: &str = "check m.rules --tests 200 --seed 4242";

#[test]
fn one_run_writes_every_format_and_each_says_how_it_was_run() {
    let folder = Folder::with("m.rules", MIXED);
    let result = folder
        .run(&format!("{CHECK} --also r.json --also r.xml --also r.md --also r.html --also github=r.log"));
    assert_eq!(result.code, Some(1), "{}", result.err);
    assert!(result.out.contains("REFUTED"), "{}", result.out);
    let report: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    let hash = report["calculi"][0]["rules_hash"].as_str().unwrap();
    for name in ["r.xml", "r.md", "r.html", "r.log"] {
        let text = folder.read(name);
        for fact in [env!("CARGO_PKG_VERSION"), "4242", "200 tests", hash, "progress"] {
            assert!(text.contains(fact), "{name} lacks {fact}");
        }
    }
}

#[test]
fn the_format_outranks_the_extension() {
    let folder = Folder::with("m.rules", MIXED);
    assert_eq!(folder.run(&format!("{CHECK} --format junit --output r.json")).out, "");
    assert!(folder.read("r.json").starts_with("<?xml"));
    folder.run(&format!("{CHECK} --output r.html"));
    assert!(folder.read("r.html").trim_start().starts_with("<!DOCTYPE html>"));
}

#[test]
fn a_file_that_cannot_be_written_is_refused_before_the_search() {
    for (options, cause) in [
        ("--output missing/r.json", "its directory does not exist"),
        ("--also json=.", "it is a directory"),
        ("--output r.json --also r.json", "named twice"),
        ("--also r.pdf", "FORMAT=FILE"),
        ("--also r.tex", "FORMAT=FILE"),
        ("--format latex", "possible values"),
    ] {
        let result = Folder::new().run(&format!("check stlc --time 1h {options}"));
        assert!(result.code == Some(2) && result.err.contains(cause), "{options}: {}", result.err);
    }
}

#[test]
fn junit_tells_a_failure_from_an_inconclusive_lemma() {
    let all = elements(&Folder::with("m.rules", MIXED).run(&format!("{CHECK} --format junit")).out);
    let cases = all.windows(2).filter(|pair| pair[0].name == "testcase");
    let cases: Vec<_> =
        cases.map(|pair| (pair[0].attributes["name"].as_str(), pair[1].name.as_str())).collect();
    assert_eq!(
        cases,
        [("holds", "system-out"), ("progress", "failure"), ("known", "system-out"), ("vacuous", "error")]
    );
    assert_eq!(["tests", "failures", "errors"].map(|name| all[0].attributes[name].as_str()), ["4", "1", "1"]);
}

#[test]
fn junit_is_not_green_when_nothing_was_tested() {
    let folder = Folder::with("m.rules", MIXED.split("lemma").next().unwrap());
    let result = folder.run(&format!("{CHECK} --format junit"));
    assert_eq!((result.code, elements(&result.out)[0].attributes["errors"].as_str()), (Some(3), "1"));
}

#[test]
fn markdown_puts_what_is_wrong_first_and_open() {
    let text = Folder::with("m.rules", MIXED).run(&format!("{CHECK} --format markdown")).out;
    assert!(text.starts_with("## ❌ counterlemma check: not as expected"), "{text}");
    assert!(text.contains("|---|\n| ❌ | progress | refuted | p z |\n| ⚠️ | vacuous |"), "{text}");
    assert!(
        text.contains("<details open><summary><code>progress")
            && text.contains("<details><summary><code>known")
    );
}

#[test]
fn github_actions_gets_annotations_with_paths_in_the_checkout() {
    let folder = Folder::with("rules/a,b.rules", MIXED);
    let check = || {
        let mut command = folder.command(BINARY);
        command
            .current_dir(folder.path("rules"))
            .env("GITHUB_ACTIONS", "true")
            .env("GITHUB_WORKSPACE", folder.path(""));
        ran(command.args(["check", "a,b.rules", "--tests", "200", "--format", "json"]))
    };
    let result = check();
    assert!(serde_json::from_str::<Value>(&result.out).is_ok());
    let levels: Vec<_> =
        result.err.lines().filter_map(|line| line.strip_prefix("::")?.split(' ').next()).collect();
    assert_eq!(levels, ["error", "warning", "notice"], "{}", result.err);
    assert!(result.err.contains("::error file=rules/a%2Cb.rules,line="), "{}", result.err);

    std::fs::write(folder.path("rules/a,b.rules"), MIXED.replace("E[v]\n", "E[w]\n")).unwrap();
    assert!(check().err.contains("\n::error file=rules/a%2Cb.rules,line=8,col=20,"));
    assert!(!folder.run("check rules/a,b.rules").err.contains("::error"));
}

#[test]
fn the_published_schemas_are_current() {
    let folder = Folder::new();
    assert_eq!(folder.run("schema --all .").code, Some(0));
    let files = |directory| {
        let entries = std::fs::read_dir(directory).unwrap().map(|entry| entry.unwrap());
        let files = entries.map(|entry| (entry.file_name(), std::fs::read_to_string(entry.path()).unwrap()));
        files.collect::<std::collections::BTreeMap<_, _>>()
    };
    assert!(
        files(folder.path("")) == files(repository("schemas")),
        "run `cargo run -- schema --all schemas`"
    );
    assert_eq!(folder.run("schema check").out, folder.read("check.schema.json"));
}
