//! A mistake in a rule file is told with its place and what to do; a messy file reads as a clean one.

use crate::support::*;
use counterlemma::builtins::LIBRARY;
use counterlemma_rules::Calculus;

const SOUND: &str = "\
calculus tiny

syntax
  n : integer
  T ::= Int | Bool
  t ::= n | true | t + t  @Add left 6

judgment typing:  t : T   gives T

  ------- T-Num
  n : Int

  t1 : Int    t2 : Int
  -------------------- T-Add
  t1 + t2 : Int

lemma unique-types
  t : T    t : T'
  ---------------
  T = T'

example 1 + -2 : Int
";

fn refusal(scratch: &Scratch) -> String {
    let ran = scratch.line("check tiny.rules").exits(2);
    assert_eq!(ran.stdout, "");
    ran.stderr
}

fn after(edits: &[(&str, &str)]) -> String {
    let edit = |text: String, (old, new): &(&str, &str)| {
        assert_contains(&text, old);
        text.replacen(old, new, 1)
    };
    refusal(&Scratch::with("tiny.rules", edits.iter().fold(SOUND.to_owned(), edit)))
}

#[test]
fn an_unknown_name() {
    insta::assert_snapshot!(after(&[("t2 : Int\n  -", "t2 : Imt\n  -")]));
}

#[test]
fn an_ambiguity() {
    insta::assert_snapshot!(after(&[(" left 6", ""), ("1 + -2", "1 + 2 + 3")]));
}

#[test]
fn the_guess_that_is_offered_is_one_that_helps() {
    let header = "syntax\n  T, U, V ::= Int | T -> T\n  t ::= t t | [T1, ..., Tn]\njudgment j:  T |- t : T'   gives T'\n";
    for (premises, conclusion, guess, reason) in [
        ("U |- t1 : T' -> V    V |- t2 : U", "T |- t1 t2 : T'", "guess U", "each wait for another"),
        ("", "T |- [T1 -> U, ..., Tn -> U] : U", "guess U", "a sequence may be empty"),
    ] {
        let file = |extra| {
            Scratch::with(
                "tiny.rules",
                format!("{header}\n  {premises}    {extra}\n  --- R\n  {conclusion}\n"),
            )
        };
        let error = refusal(&file(""));
        [guess, reason].into_iter().for_each(|part| assert_contains(&error, part));
        file(guess).line("show tiny.rules").exits(0);
    }
}

#[test]
fn a_function_that_starts_with_a_symbol_is_asked_for_a_name() {
    let error = after(&[("lemma unique", "function [[T]] gives T'\n  [[T]] = T\n\nlemma unique")]);
    assert_contains(&error, "`function f: [[T]] gives T'`");
}

#[test]
fn a_keyword_that_looks_like_a_metavariable_is_named_as_the_cause() {
    let function = "function tn(t) gives T\n  tn(t1 + tn) = Int\n\nlemma unique";
    assert_contains(&after(&[("lemma unique", function)]), "`tn` is a keyword");
}

#[test]
fn an_implication_and_a_negation_are_told_how_to_be_written() {
    assert_contains(&after(&[("T = T'", "T = Int ⇒ T' = Int")]), "written `implies`");
    assert_contains(&after(&[("T = T'", "t = n implies n = -n")]), "write `0 - n`");
}

#[test]
fn an_output_that_nothing_binds() {
    insta::assert_snapshot!(after(&[("t1 + t2 : Int", "t1 + t2 : T")]));
}

#[test]
fn a_sort_with_no_finite_term() {
    insta::assert_snapshot!(after(&[("  T ::=", "  s ::= cons n s\n  T ::=")]));
}

#[test]
fn a_context_that_cannot_be_built_from_another() {
    for (productions, cause) in [
        ("[] | E[F] | F[E]", "grows both at its hole and around it"),
        ("[] | E[[] + E[true]]", "expected a frame"),
        ("[] | F[E + E]", "exactly one hole"),
    ] {
        let contexts = format!("left 6\n  F in t ::= [] + t\n  E in t ::= {productions}\n");
        assert_contains(&after(&[("left 6\n", &contexts)]), cause);
    }
}

#[test]
fn a_bar_that_is_not_quoted() {
    let in_rule = [("true |", "true | either t | false |"), ("t1 + t2 : Int", "either t1 | t2 : Int")];
    let in_context = [("left 6\n", "left 6\n    | <t \"|\" t>\n  E in t ::= [] | <E | t>\n")];
    for edits in [&in_rule[..], &in_context] {
        assert_contains(&after(edits), "unless it is quoted");
    }
}

#[test]
fn a_duplicate_rule_name() {
    insta::assert_snapshot!(after(&[("T-Add", "T-Num")]));
}

#[test]
fn an_import_cycle() {
    let scratch = Scratch::with("tiny.rules", "calculus tiny\nextends \"other.rules\"\n");
    scratch.write("other.rules", "fragment other\nextends \"tiny.rules\"\n");
    insta::assert_snapshot!(refusal(&scratch));
}

#[test]
fn a_newer_format() {
    insta::assert_snapshot!(after(&[("calculus tiny\n", "calculus tiny\nformat 2\n")]));
}

#[test]
fn several_mistakes_in_one_run() {
    insta::assert_snapshot!(after(&[("n : Int\n", "n : Nat\n"), ("t1 + t2 : Int", "t1 + : Int")]));
}

#[test]
fn a_file_over_the_size_limit() {
    assert_contains(&refusal(&Scratch::with("tiny.rules", "#\n".repeat(9 << 20))), "16 MiB");
}

#[test]
fn a_file_that_is_not_text() {
    assert_contains(&refusal(&Scratch::with("tiny.rules", b"calculus tiny\n\xff\xc0\n")), "UTF-8");
}

#[test]
fn a_messy_file_reads_as_the_clean_one() {
    let clean = SOUND.replace("true", "v\u{e9}rit\u{e9}");
    let utf16 =
        |bytes: fn(u16) -> [u8; 2]| format!("\u{feff}{clean}").encode_utf16().flat_map(bytes).collect();
    let messy: [(&str, Vec<u8>); 11] = [
        ("a byte-order mark", format!("\u{feff}{clean}").into()),
        ("UTF-16LE", utf16(u16::to_le_bytes)),
        ("UTF-16BE", utf16(u16::to_be_bytes)),
        ("CRLF", clean.replace('\n', "\r\n").into()),
        ("tabs", clean.replace("    ", "\t").replace("\n  ", "\n\t").into()),
        ("non-breaking spaces", clean.replace(' ', "\u{a0}").into()),
        ("no final newline", clean.trim_end().into()),
        ("decomposed accents", clean.replace('\u{e9}', "e\u{301}").into()),
        ("primes", clean.replacen('\'', "\u{2032}", 1).replace('\'', "\u{2019}").into()),
        ("subscripts", clean.replacen("t1", "t\u{2081}", 1).into()),
        ("minus signs", clean.replace("-2", "\u{2212}2").into()),
    ];
    let outcome = |contents: &[u8]| {
        let scratch = Scratch::with("tiny.rules", contents);
        let report = scratch.line("check tiny.rules --tests 50 --format json").exits(0).json();
        let term = scratch.run(&["run", "tiny.rules", "type", "v\u{e9}rit\u{e9} + 1"]).exits(1).stderr;
        (report["calculi"][0]["coverage"].clone(), verdicts(&report), term)
    };
    let expected = outcome(clean.as_bytes());
    for (mess, contents) in messy {
        assert_eq!(outcome(&contents), expected, "{mess}");
    }
}

#[test]
fn a_damaged_file_loads_or_is_refused_but_never_panics() {
    let (mut rng, mut refused, mut loaded) = (fastrand::Rng::with_seed(1), 0, 0);
    let files = ["tests/core/language/sequences.rules", "tests/core/language/contexts.rules"].map(read);
    for nth in 0..300 {
        let mut words: Vec<&str> =
            [SOUND, &files[0], &files[1]][nth % 3].split_inclusive([' ', '\n']).collect();
        let mut any = || loop {
            let at = rng.usize(..words.len());
            if words[at] != " " {
                break at;
            }
        };
        let (a, b) = (any(), any());
        match nth % 4 {
            0 => drop(words.remove(a)),
            1 => words.swap(a, b),
            2 => words[a] = words[b],
            _ => words.insert(a, words[b]),
        }
        let text = words.concat();
        match std::panic::catch_unwind(|| {
            Calculus::from_text(LIBRARY, "damaged.rules", &text).map(drop).map_err(|e| e.to_string())
        }) {
            Ok(Ok(())) => loaded += 1,
            Ok(Err(message)) => {
                assert_contains(&message, "error: ");
                refused += 1;
            }
            Err(_) => panic!("loading this panicked:\n{text}"),
        }
    }
    assert!(refused > 100 && loaded > 5, "{refused} and {loaded}");
}

#[test]
fn an_export_that_cannot_be_one() {
    for (attribute, cause) in [
        ("exports", "write `exports x`, or `exports nothing`"),
        ("exports y", "the production has no `y`"),
        ("exports n", "`n` holds no variable to export"),
        ("exprots x", "did you mean `exports`?"),
    ] {
        let pattern = format!("left 6\n  x, y : variable\n  p ::= x is n  @Is {attribute}\n");
        assert_contains(&after(&[("left 6\n", &pattern)]), cause);
    }
}
