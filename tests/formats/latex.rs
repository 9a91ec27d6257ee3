//! What the LaTeX says. CI compiles it.

use crate::support::{BINARY, Folder, HOSTILE, ran};

#[test]
fn a_calculus_has_an_inferrule_for_each_rule_and_lemma() {
    let folder = Folder::new();
    let latex = folder.run("show stlc --format latex").out;
    let bars = folder.run("show stlc").out.split("\nvariant").next().unwrap().matches("\n  ---").count();
    assert!(bars > 10 && latex.matches(r"\inferrule*").count() >= bars, "{latex}");
    assert!(latex.contains(r"\inferrule*[right={T-Abs}]") && latex.contains(r"{\lambda}x{:}T"), "{latex}");
}

#[test]
fn a_tall_derivation_is_split_into_named_parts_and_loses_no_rule() {
    let term = format!("{}0", "succ ".repeat(20));
    let arguments = ["run", "tyarith", "type", &term, "--derivation", "--format", "latex"];
    let latex = ran(Folder::new().command(BINARY).args(arguments)).out;
    assert_eq!(latex.matches(r"\inferrule*").count(), 21);
    assert_eq!(latex.matches(r"\mathcal{D}_{1}").count(), 2, "{latex}");
}

#[test]
fn the_rule_file_supplies_no_command() {
    let latex = Folder::with("h.rules", HOSTILE).run("show h.rules --format latex").out;
    let (_, body) = latex.split_once(r"\begin{document}").unwrap();
    assert!(body.contains("input") && body.is_ascii(), "{body}");
    for live in [r"\input", "^^", "%", "#"] {
        assert!(!body.replace(r"\%", "").replace(r"\#", "").contains(live), "{live} in {body}");
    }
}
