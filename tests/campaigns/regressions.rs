use crate::support::{Folder, MISTAKE, SOUND, lemmas};

const CHECK: &str = "check mine.rules --lemma preservation --regressions saved";
const TITLE: &str = "counterlemma regressions 1\n";
const ENTRY: &str = "check mine preservation\n  G = empty\n  t = succ (if iszero 0 then 0 else 0)\n";

fn broken() -> Folder {
    let folder = Folder::new();
    folder.write("mine.rules", format!("{SOUND}{MISTAKE}"));
    folder
}

#[test]
fn a_failure_is_saved_once_and_outlives_its_repair() {
    let folder = broken();
    folder.run(CHECK).ends(1, "Added 1 failure");
    let saved = folder.read("saved");
    assert!(
        saved.contains(TITLE)
            && saved.contains("check mine preservation\n")
            && saved.contains("  t = iszero 0\n"),
        "{saved}"
    );
    folder.run(&format!("{CHECK} --tests 1")).ends(1, "1 saved failure tried, 1 still failing");
    folder.write("mine.rules", SOUND);
    folder.run(&format!("{CHECK} --tests 100")).ends(0, "1 saved failure tried, 0 still failing");
    assert_eq!(folder.read("saved"), saved);
}

#[test]
fn a_failure_that_was_spelled_otherwise_is_not_saved_again() {
    let folder = broken();
    folder.run(CHECK).ends(1, "Added 1 failure");
    let respelled = folder.read("saved").replace("iszero 0", "iszero (0)");
    folder.write("saved", &respelled);
    folder.run(CHECK).ends(1, "1 still failing");
    assert_eq!(folder.read("saved"), respelled);
}

#[test]
fn a_saved_failure_is_tried_first_in_any_encoding() {
    let (folder, clean) = (broken(), format!("{TITLE}\n{ENTRY}"));
    let utf16: Vec<u8> = format!("\u{feff}{clean}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let pasted = clean.replace('\n', "\r\n").replace("  ", "\t").replace(" = ", "\u{a0}=\u{a0}");
    for bytes in [clean.as_bytes(), &utf16, pasted.trim_end().as_bytes()] {
        folder.write("saved", bytes);
        let report = folder.json(CHECK);
        assert_eq!(
            lemmas(&report).next().unwrap()["counterexample"]["term"],
            "succ (if iszero 0 then 0 else 0)"
        );
        assert_eq!(std::fs::read(folder.path("saved")).unwrap(), bytes);
    }
}

#[test]
fn a_variable_that_is_left_out_stands_for_itself() {
    let folder = Folder::new();
    let lemma = "lemma applied\n  empty |- t : T\n  ---\n  empty |- (\\x:Bool. x) t : Bool\n";
    folder.write("mine.rules", format!("calculus mine\nextends stlc\n{lemma}"));
    folder.write("saved", format!("{TITLE}\ncheck mine applied\n  t = \\y:Bool. y\n"));
    folder.run("check mine.rules --lemma applied --regressions saved").ends(1, "1 still failing");
}

#[test]
fn the_names_of_an_entry_may_be_spelled_as_in_the_rules() {
    let folder = Folder::new();
    folder.write("order.rules", "syntax\n  α ::= z | s α\nlemma zero\n  α1 != α2\n  ---\n  α1 = z\n");
    folder.write("saved", format!("{TITLE}\ncheck order zero\n  α₂ = z\n  α_1 = s s s z\n"));
    folder.run("check order.rules --regressions saved").ends(1, "1 saved failure tried, 1 still failing");
}

#[test]
fn what_no_longer_reads_is_reported_and_kept() {
    let folder = broken();
    let old = format!(
        "{TITLE}# mine\ncheck mine preservation\n  G = empty\n  t = twice 0\n<<<<<<< HEAD\ncheck mine gone\n  t = 0\n"
    );
    folder.write("saved", &old);
    let ran = folder.run(CHECK);
    ran.ends(1, "saved:5:").ends(1, "saved:6:1").ends(1, "has no lemma `gone`").ends(1, "is kept");
    let new = folder.read("saved");
    assert!(new.starts_with(&old) && new.ends_with("t = iszero 0\n"), "{new}");
}

#[test]
fn another_file_or_a_newer_format_is_refused_and_untouched() {
    let folder = broken();
    for (text, message) in
        [("counterlemma regressions 2\n", "has format 2"), (SOUND, "not a regression file")]
    {
        folder.write("saved", text);
        folder.run(CHECK).ends(2, message);
        assert_eq!(folder.read("saved"), text);
    }
}

#[test]
fn every_cause_is_saved_and_tried_on_other_variants() {
    let folder = Folder::new();
    folder
        .run("check l1 --lemma progress --all --exhaustive 4 --regressions saved")
        .ends(0, "Added 4 failures");
    folder
        .run("check l1+repaired --lemma progress --tests 10 --regressions saved")
        .ends(0, "4 saved failures tried, 0 still");
}

#[test]
fn runs_that_share_a_file_lose_nothing() {
    let folder = Folder::new();
    let variants = ["swapped", "iszero", "beta", "branch"];
    std::thread::scope(|scope| {
        for variant in variants {
            let arguments = format!("check planted.rules+{variant} --lemma preservation --regressions saved");
            let folder = &folder;
            scope.spawn(move || folder.run(&arguments));
        }
    });
    let saved = folder.read("saved");
    assert!(variants.iter().all(|variant| saved.contains(&format!("check planted+{variant} "))), "{saved}");
}

#[test]
fn every_entry_that_is_skipped_gets_a_warning() {
    let folder = broken();
    let entries = [
        "check mine+wider preservation\n  G = empty\n  t = twice 0\n",
        "check mine+wider gone\n  t = 0\n",
        "check other preservation\n  t = 0\n",
        "check mine progress\n  t = 0\n",
        "conform mine eval\n  term = 0\n",
        "check mine preservation\n  G = empty\n  t = succ true\n",
    ];
    folder.write("saved", format!("{TITLE}{}", entries.concat()));
    let ran = folder.run(CHECK);
    ran.ends(1, "does not read in `mine`").ends(1, "has no lemma `gone`").ends(1, "1 not meeting");
    for skipped in [
        "`check other preservation` at line 7",
        "`check mine progress` at line 9",
        "`conform mine eval` at line 11",
    ] {
        ran.ends(1, &format!("warning: skipped {skipped}"));
    }
    folder.write("saved", format!("{TITLE}{}", entries[1].repeat(22)));
    folder.run(CHECK).ends(1, "2 more such problems, at lines 42, 44");
}
