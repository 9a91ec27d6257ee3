use crate::support::Folder;

fn report(folder: &Folder) -> String {
    folder.run("check planted.rules+iszero --lemma preservation --format json").out
}

/// The report, with a derivation of this height in place of its own.
fn with_derivation(report: &str, height: usize) -> String {
    let mut report: serde_json::Value = serde_json::from_str(report).unwrap();
    report["calculi"][0]["lemmas"][0]["counterexample"]["premises"][0]["derivation"] = "HERE".into();
    let tree = r#"{"conclusion":"c","rule":"r","premises":["#.repeat(height) + &"]}".repeat(height);
    report.to_string().replace("\"HERE\"", &tree)
}

#[test]
fn a_report_reads_as_people_save_it() {
    let folder = Folder::new();
    let clean = report(&folder);
    let utf16: Vec<u8> = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_be_bytes).collect();
    let pasted = format!("\u{feff}{}", clean.replace("\n  ", "\r\n\u{a0}\t"));
    for bytes in [&utf16, pasted.as_bytes()] {
        folder.write("report.json", bytes);
        assert_eq!(folder.run("merge report.json --format json").out, clean);
    }
}

#[test]
fn a_deep_derivation_reads_up_to_the_limit() {
    let folder = Folder::new();
    let clean = report(&folder);
    folder.write("report.json", with_derivation(&clean, 4_900));
    folder.run("replay report.json").ends(1, "iszero 0");
    folder.run("merge report.json").ends(1, "iszero 0");
    folder.write("report.json", with_derivation(&clean, 50_000));
    folder.run("replay report.json").ends(2, "nesting limit of 10000");
}

#[test]
fn what_is_not_a_report_is_refused_by_name() {
    let folder = Folder::new();
    let clean = report(&folder);
    for (text, message) in [
        ("", "is not a report"),
        ("{}", "is not a report"),
        ("<testsuites/>", "--format json"),
        (&clean[..clean.len() / 2], "is cut short"),
        (&clean.replace("\"format\": 1", "\"format\": 2"), "has format 2"),
        (&clean.replace("\"refuted\"", "7"), "is damaged"),
        (&clean.replace("\"seed\"", "\"shard\": {\"index\": 0, \"count\": 0}, \"seed\""), "no shard 0/0"),
    ] {
        folder.write("report.json", text);
        folder.run("replay report.json").ends(2, message);
        folder.run("merge report.json").ends(2, message);
    }
}

#[test]
fn a_checkpoint_of_another_run_is_refused_and_untouched() {
    let (folder, check) = (Folder::new(), "check planted.rules --lemma progress --checkpoint state");
    folder.run(&format!("{check} --tests 100 --seed random")).ends(0, "");
    folder.run(&format!("{check} --tests 100 --seed random")).ends(0, "Going on from state");
    let saved = folder.read("state");
    folder.run(&format!("{check} --tests 200 --seed random")).ends(2, "--tests: 100");
    folder.write("planted.rules", folder.read("planted.rules") + "remove E-If\n");
    folder.run(&format!("{check} --tests 100 --seed random")).ends(2, "its rules");
    folder.run("replay state").ends(2, "a checkpoint, not a report");
    folder.run("check stlc --checkpoint planted.rules").ends(2, "not a checkpoint");
    assert_eq!(folder.read("state"), saved);
}
