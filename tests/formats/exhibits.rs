//! Typesetting, redexes, and what the HTML report shows. CI opens it in Chromium.

use crate::support::{Folder, MIXED};
use counterlemma::builtins::{self, LIBRARY};
use counterlemma_properties::check::check;
use counterlemma_properties::exhibit::{self, Book, Glyph, Space, Stage, Typesetter};
use counterlemma_properties::{Loaded, Search, Unobserved};
use counterlemma_reports::formats::html;
use counterlemma_rules::Calculus;

fn from_text(text: &str) -> Loaded {
    Loaded::new("m.rules", Calculus::from_text(LIBRARY, "m.rules", text).unwrap())
}

fn redexes(loaded: &Loaded, term: &str) -> Vec<String> {
    let redex = |stage: &Stage| Some(stage.term[stage.redex.clone()?].to_owned());
    exhibit::reduction(loaded, term, "", &[]).unwrap().stages.iter().filter_map(redex).collect()
}

fn spelled(glyphs: &[Glyph]) -> String {
    let spell = |glyph: &Glyph| {
        let (space, star) =
            (if glyph.space == Space::None { "" } else { " " }, if glyph.starred { "^*" } else { "" });
        format!("{space}{}{}{}{star}", glyph.text, glyph.subscript, "′".repeat(glyph.primes))
    };
    glyphs.iter().map(spell).collect()
}

#[test]
fn the_redex_is_found_under_congruence_rules() {
    let stlc = builtins::load("stlc").unwrap();
    assert_eq!(
        redexes(&stlc, r"(\x:Bool. x) (if (\y:Bool. y) true then true else false)"),
        [r"(\y:Bool. y) true", "(if true then true else false)", r"(\x:Bool. x) true"]
    );
}

#[test]
fn the_redex_is_found_in_the_hole_of_a_context() {
    assert_eq!(redexes(&from_text(MIXED), "s (p (p (s (s z))))"), ["p s s z", "p s z"]);
    let l1 = builtins::load("l1").unwrap();
    assert_eq!(redexes(&l1, "1 + 2 * 3 + 2 * 3"), ["2 * 3", "1 + 6", "2 * 3", "7 + 6"]);
}

#[test]
fn the_redex_of_a_loop_is_found_and_the_loop_is_named() {
    let (untyped, term) = (builtins::load("untyped").unwrap(), r"(\y. y) ((\x. x x) (\x. x x))");
    assert_eq!(redexes(&untyped, term), [r"((\x. x x) (\x. x x))"]);
    assert!(exhibit::reduction(&untyped, term, "", &[]).unwrap().note.unwrap().contains("never ends"));
}

#[test]
fn a_reduction_starts_from_the_store_of_its_counterexample() {
    let loaded = from_text(
        "calculus cell\nsyntax\n  n : integer\n  t ::= n | get | s t\n  m ::= cell n\n\
         judgment step:  t ; m --> t' ; m'   gives t', m'\n  --- Get\n  get ; cell n --> n ; cell n\n\n\
         \x20 t ; m --> t' ; m'\n  --- S\n  s t ; m --> s t' ; m'\n\
         operation step:  t ; cell 0 --> t' ; m'   takes t gives t'\n\
         lemma still\n  t ; m --> t' ; m'\n  ---\n  t = t'\n",
    );
    let bindings = [("t", "s get"), ("m", "cell 5")].map(|(name, value)| (name.to_owned(), value.to_owned()));
    let stages = exhibit::reduction(&loaded, "s get", "still", &bindings).unwrap().stages;
    assert_eq!(stages[1].term, "s 5  |  cell 5");
    assert_eq!(&stages[0].term[stages[0].redex.clone().unwrap()], "get");
}

#[test]
fn ascii_is_set_as_on_paper() {
    let l1 = builtins::load("l1").unwrap();
    let set = |text: &str| spelled(&Typesetter::new(l1.calculus()).text(text));
    assert_eq!(set("rho |- <x, e1', rho> ==> v"), "ρ ⊢ ⟨x, e1′, ρ⟩ ⇓ v");
    assert_eq!(set("compare(<, n1, n2) and c -->* a"), "compare(<, n1, n2) and c ⟶^* a");
}

#[test]
fn a_word_is_a_connective_only_outside_the_calculus_s_own_syntax() {
    let text = "calculus c\nsyntax\n  x : variable\n  t ::= x | let x in t | (t or t)\n\
                lemma l\n  x not in fv(let x in t) or exists t1. t1 = (t or t)\n";
    let book = Book::new(from_text(text).calculus());
    assert_eq!(spelled(&book.lemmas[0].conclusion), "x ∉ fv(let x in t) ∨ ∃t1. t1 = (t or t)");
}

#[test]
fn the_page_has_each_part_and_refers_to_nothing_outside() {
    let page = Folder::with("m.rules", MIXED).run("check m.rules --tests 200 --format html").out;
    for part in [
        "<mark><b>p</b>",
        "class=\"node\"",
        "class=\"rule shade-4\"",
        "class=\"rule missed\"",
        "<rect ",
        "Why the premises hold",
    ] {
        assert!(page.contains(part), "no {part}");
    }
    for outside in ["<script", "src=", "url(", "@import", "://"] {
        assert!(!page.contains(outside), "{outside}");
    }
}

#[test]
fn rules_that_changed_since_the_search_are_not_shown() {
    let mut search = Search::default();
    search.budget.tests = Some(50);
    let report = check(&[&from_text(MIXED)], &[], &search, &Unobserved).unwrap();
    let page = html::render(&report, &|_| Ok(from_text(&MIXED.replace("Cancel", "Other")))).unwrap();
    assert!(page.contains("has changed since the search") && page.contains("<code>p z</code>"));
    assert!(!page.contains("Other"));
}
