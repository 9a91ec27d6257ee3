//! The language server, spoken to as an editor would.

mod client;

use crate::support::{Folder, repository};
use client::{Editor, message_at, position_of};
use serde_json::{Value, json};

const NUMBERS: &str = include_str!("../editor/numbers.rules");
const FILE: &str = "my rules/λ.rules";

fn editing(text: &str) -> Editor {
    let mut editor = Editor::start(Folder::with(FILE, text), "--tests=300");
    editor.open(FILE);
    editor
}

#[test]
fn a_mistake_is_marked_in_the_editors_columns_and_then_cleared() {
    let mut editor = editing(NUMBERS);
    let broken = NUMBERS.replace("𝑡₁ ⟶ 𝑡₂", "𝑡₁ ⟶ suc 𝑡₂").replace('\n', "\r\n");
    editor.change(FILE, &broken);
    let mistake = editor.await_mark(FILE, "unknown name `suc`");
    assert_eq!(
        mistake["range"],
        json!({"start": position_of(&broken, "suc 𝑡₂"), "end": position_of(&broken, " 𝑡₂")})
    );
    editor.change(FILE, NUMBERS);
    assert!(editor.marks(FILE).iter().all(|own| own["severity"] != 1));
    assert_eq!(editor.stop(), Some(0));
}

#[test]
fn a_save_puts_the_counterexample_at_the_lemma_and_the_rule_and_it_follows_edits() {
    let mut editor = editing(NUMBERS);
    editor.await_mark(FILE, "preservation passed: 300 tests");
    let wrong = NUMBERS.replace("iszero 0 ⟶ true", "iszero 0 ⟶ 0");
    editor.save(FILE, &wrong);
    editor.await_mark(FILE, "Counterexample");
    let marks = editor.marks(FILE);
    assert!(message_at(&marks, &wrong, "preservation\n").starts_with("preservation is refuted by  iszero 0"));
    assert!(message_at(&marks, &wrong, "E-Zero").contains("at fault: preservation is refuted"));
    assert!(editor.ask(FILE, "codeLens", json!({})).to_string().contains("is refuted by"));

    let half_typed = format!("\n\n{wrong}\nlemma");
    editor.change(FILE, &half_typed);
    assert!(message_at(&editor.marks(FILE), &half_typed, "E-Zero").starts_with("(before your last edit)"));
    editor.change(FILE, &wrong);
    let expecting = editor.fix(FILE, &wrong, "preservation\n", "expect refuted");
    editor.save(FILE, &expecting);
    editor.await_mark(FILE, "refuted, as expected");
}

#[test]
fn a_save_cancels_a_run_that_would_not_end() {
    let mut editor = Editor::start(Folder::with(FILE, NUMBERS), "--tests=1000000000000 --time=1h --jobs=1");
    editor.open(FILE);
    assert!(editor.ask(FILE, "codeLens", json!({})).to_string().contains("testing"));
    let children = editor.children();
    editor.save(FILE, &NUMBERS.replace("iszero 0 ⟶ true", "iszero 0 ⟶ 0"));
    editor.await_mark(FILE, "Counterexample");
    assert!(children.iter().all(|&child| nix::sys::signal::kill(child, None).is_err()));
}

#[test]
fn unused_rules_fade_and_inherited_lemmas_and_variants_have_verdicts() {
    let text = "extends arith\n\njudgment odd:  t odd\n\n  --- Odd\n  succ 0 odd\n\nexample 0 odd\n\n\
        variant wrong\n  --- E-IsZeroZero\n  iszero 0 --> false\n";
    let mut editor = editing(text);
    assert_eq!(editor.await_mark(FILE, "+wrong: agreement is refuted")["severity"], 1);
    let marks = editor.marks(FILE);
    assert_eq!(message_at(&marks, text, "extends"), "4 inherited lemmas passed");
    assert!(message_at(&marks, text, "0 odd\n\nvariant").starts_with("this example is false"));
    let faded = Vec::from_iter(marks.iter().filter(|own| own["tags"] == json!([1])).map(|own| &own["range"]));
    assert_eq!(
        faded,
        [&json!({"start": position_of(text, "--- Odd"), "end": position_of(text, "\n\nexample")})]
    );
}

#[test]
fn hover_and_definition_know_metavariables_judgments_productions_and_rules() {
    let text = format!("{NUMBERS}\nvariant less\n  remove E-IsZero\n");
    let mut editor = editing(&text);
    for (cursor, description, declaration) in [
        ("𝑡₂", "`t2` is a metavariable of sort `t`", "t ::= 0"),
        ("⊢ succ t", "Inputs: `t`. Outputs: `tau`", "typing:"),
        ("⟶ iszero t2", "The judgment `step`, with 2 rules", "step:"),
        ("succ t : Nat", "`@Succ` of sort `t`", "succ t  @"),
        ("E-IsZero\n  iszero", "The rule `E-IsZero`", "E-IsZero\n"),
    ] {
        let at = json!({"position": position_of(&text, cursor)});
        let hover = editor.ask(FILE, "hover", at.clone());
        assert!(hover["contents"]["value"].as_str().unwrap_or("").contains(description), "{cursor}: {hover}");
        assert_eq!(
            editor.ask(FILE, "definition", at)["range"]["start"],
            position_of(&text, declaration),
            "{cursor}"
        );
    }
    let names = |all: &Value| {
        Vec::from_iter(all.as_array().unwrap().iter().map(|own| own["name"].as_str().unwrap().to_owned()))
    };
    let outline = editor.ask(FILE, "documentSymbol", json!({}));
    assert_eq!(names(&outline), ["τ", "t", "typing", "step", "preservation", "less"]);
    assert_eq!(names(&outline[3]["children"]), ["E-Zero", "E-IsZero"]);
}

#[test]
fn a_definition_in_a_built_in_file_can_be_opened() {
    let text = "extends stlc\nexample empty |- true : Bool\n";
    let found = editing(text).defining_line(FILE, position_of(text, "|-"));
    assert!(found.starts_with("judgment typing:"), "{found}");
}

#[test]
fn an_unsaved_change_reaches_the_file_that_extends_it() {
    let mut editor = editing(NUMBERS);
    std::fs::write(editor.folder.path("top.rules"), format!("extends \"{FILE}\"\nremove E-Zero\n")).unwrap();
    editor.open("top.rules");
    editor.change(FILE, &NUMBERS.replace("E-Zero", "E-Zer"));
    editor.await_mark("top.rules", "`E-Zero` to remove");
}

#[test]
fn each_quick_fix_mends_its_mistake() {
    let lambda = "syntax\n  x : variable\n  t ::= x | fn x. t  @Fn | t t  @App left 9\n\
        judgment step:  t --> t'  gives t'\n  --- Beta\n  (fn x. t1) t2 --> [x |-> t2] t1\n";
    let arrow =
        "syntax\n  v : integer\n  t ::= a | b\njudgment step:  t -->v t'  gives t'\n  --- A\n  a -->v b\n";
    let changed = |old: &str, new: &str| NUMBERS.replacen(old, new, 1);
    let mut editor = editing(NUMBERS);
    for (text, cursor, title) in [
        (changed("lemma", "lemna"), "lemna", "Change to `lemma`"),
        (changed("⊢ succ t", "⊢ suc t"), "suc t :", "Change to `succ`"),
        (changed("gives τ", "gives Nat"), "gives", "Change to `tau`"),
        ("extends stcl+lazy\n".to_owned(), "stcl", "Change to `stlc`"),
        (changed("0 ⟶ true", "0 ⟶ t5"), "t5", "Add the premise `guess t5`"),
        (changed("  ⊢ t′ : τ", "  t′ ⟶ t3"), "t3", "Add `exists t3.`"),
        (changed("τ ::=", "τ :="), ":=", "Change to `::=`"),
        (changed("# Zero", "// Zero"), "//", "Start the comment"),
        (changed("τ    t ⟶", "τ t ⟶"), "τ t ⟶", "Start a new premise"),
        (changed("Bool", "Bool\u{1b}"), "\u{1b}", "Delete"),
        (lambda.to_owned(), "(fn", "Add `bind x in t`"),
        (arrow.to_owned(), "step", "Change to `-->\"v\"`"),
    ] {
        editor.change(FILE, &text);
        let mended = editor.fix(FILE, &text, cursor, title);
        editor.change(FILE, &mended);
        let marks = editor.marks(FILE);
        assert!(marks.iter().all(|own| own["severity"].as_u64() > Some(2)), "{mended}\n{marks:#?}");
    }
}

#[test]
fn an_ott_file_is_read_and_tested_with_the_file_that_completes_it() {
    let [booleans, functions] = ["booleans", "functions"]
        .map(|name| std::fs::read_to_string(repository(&format!("examples/ott/{name}.ott"))).unwrap());
    let folder = Folder::with("all.rules", "extends \"functions.ott\", \"booleans.ott\"\n");
    std::fs::write(folder.path("functions.ott"), functions).unwrap();
    let wrong = booleans.replace("G |- t3 : T\n", "G |- t3 : T3\n");
    std::fs::write(folder.path("booleans.ott"), &wrong).unwrap();
    let mut editor = Editor::start(folder, "--tests=2000");
    editor.open("booleans.ott");
    let blame = editor.await_mark("booleans.ott", "T_If is most likely at fault");
    assert_eq!(blame["range"]["start"]["line"], position_of(&wrong, ":: If\n")["line"]);
    assert!(editor.ask("booleans.ott", "documentSymbol", json!({})).to_string().contains("E_IfTrue"));
    for (cursor, description) in [("t2 : T", "of sort `t`"), ("|- t2", "Outputs: `T`")] {
        let hover = editor.ask("booleans.ott", "hover", json!({"position": position_of(&wrong, cursor)}));
        assert!(hover.to_string().contains(description), "{hover}");
    }
    let broken = wrong.replace("G |- true : Bool", "G |- true : Boool");
    editor.change("booleans.ott", &broken);
    assert_eq!(
        editor.await_mark("booleans.ott", "Boool")["range"]["start"]["line"],
        position_of(&broken, "Boool")["line"]
    );
    assert_eq!(editor.fix("booleans.ott", &broken, "Boool", "Change to `Bool`"), wrong);
}

#[test]
fn half_typed_text_and_odd_messages_leave_it_running() {
    let ott = std::fs::read_to_string(repository("tests/ott/files/calculator.ott")).unwrap();
    let (mut editor, mut random) = (editing(NUMBERS), fastrand::Rng::with_seed(1));
    std::fs::write(editor.folder.path("c.ott"), &ott).unwrap();
    editor.open("c.ott");
    for (file, whole, rounds) in [(FILE, NUMBERS, 150), ("c.ott", &ott, 40)] {
        for _ in 0..rounds {
            let mut text = Vec::from_iter(whole.chars());
            let start = random.usize(..text.len());
            let end = text.len().min(start + [0, 1, 9, 999][random.usize(..4)]);
            text.splice(start..end, random.choice(['😀', '(', '\u{301}', '\n', '\0', '"', '…', '\u{2028}']));
            editor.change(file, &String::from_iter(text));
            let at = json!({"line": random.u32(..45), "character": random.u32(..30)});
            let all = json!({"start": {"line": 0, "character": 0}, "end": at});
            for method in ["hover", "definition", "codeAction", "codeLens"] {
                editor.ask(file, method, json!({"position": at, "range": all}));
            }
            assert!(!json!(editor.marks(file)).to_string().contains("counterlemma failed"));
        }
    }
    editor.send_bytes(b"not JSON");
    let change = editor.change_message(FILE, "lemna HALF\n").to_string();
    editor.send_bytes(change.replace("HALF", r"\ud83d").as_bytes());
    editor.await_mark(FILE, "unknown keyword `lemna`");
    assert_eq!(editor.request("no/such", json!({}))["error"]["code"], -32601);
    assert_eq!(editor.stop(), Some(0));
}
