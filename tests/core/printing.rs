//! A printed term reads back as itself.

use crate::support::*;
use crate::terms::{Terms, sort_named};
use counterlemma_rules::grammar::{Role, SortId};
use counterlemma_rules::print::{Brackets, Printer};
use counterlemma_rules::{Calculus, Term};
use fastrand::Rng;
use rayon::prelude::*;

const STYLES: [Brackets; 3] = [Brackets::Minimal, Brackets::Full, Brackets::Explicit];

#[track_caller]
fn assert_reads_back(calculus: &Calculus, sort: SortId, term: &Term, text: &str) {
    let problem = match calculus.parse(sort, "<printed>", text) {
        Ok(read) if read == *term => return,
        Ok(read) => format!("reads as {}", calculus.printer().with_brackets(Brackets::Explicit).term(&read)),
        Err(error) => error.to_string(),
    };
    let explicit = calculus.printer().with_brackets(Brackets::Explicit).term(term);
    let rules = calculus.sheet.show();
    panic!("{explicit}\nprints as {text}\n{problem}\n{}", rules.split("judgment").next().unwrap());
}

/// `bare` are the styles that must read back with no second try at the brackets.
fn round_trip(calculus: &Calculus, sort: SortId, count: u32, bare: &[Brackets]) {
    let mut terms = Terms::new(&calculus.grammar, sort as u64);
    for nth in 0..count {
        terms.names = [3, 40][nth as usize % 2];
        let term = terms.of_sort(sort, 1 + nth % 25);
        for brackets in STYLES {
            let mut printer = Printer::new(&calculus.grammar).with_brackets(brackets);
            printer.ascii = nth % 3 != 0;
            let text = if bare.contains(&brackets) {
                printer.term(&term)
            } else {
                calculus.print_with(printer, sort, &term)
            };
            assert!(text.is_ascii() || !printer.ascii, "{text}");
            assert_reads_back(calculus, sort, &term, &text);
        }
    }
}

fn every_sort(calculus: &Calculus) {
    let grammar = &calculus.grammar;
    for (id, sort) in grammar.sorts.iter().enumerate() {
        let is_element = sort.constructors.iter().any(|&con| grammar.constructors[con].role == Role::Element);
        if sort.is_syntax() && !is_element && grammar.roots.values().any(|root| root.0 == id) {
            round_trip(calculus, id, (15 * sort.constructors.len() as u32).min(200), &[Brackets::Explicit]);
        }
    }
}

#[test]
fn in_every_built_in_calculus() {
    built_in()
        .par_iter()
        .filter(|loaded| !loaded.spec.contains('+'))
        .for_each(|loaded| every_sort(loaded.calculus()));
}

#[test]
fn in_the_examples() {
    for path in crate::examples::FILES {
        every_sort(load_text(path, &read(path), &[]).calculus());
    }
}

/// With `ranked`, each operator has a level and a spelling of its own, so no text has two readings.
fn random_grammar(rng: &mut Rng, ranked: bool) -> String {
    let mut symbols = ["+", "*", "^", "&", "%", "!", "?", "~", "$", "++", "<>", "⊕", "with", "of"];
    let mut levels: Vec<u32> = (1..=12).collect();
    rng.shuffle(&mut symbols);
    rng.shuffle(&mut levels);
    let mut text = "calculus random\nsyntax\n  x : variable\n  n : integer\n  t ::= x | n | nil\n".to_owned();
    for at in 0..rng.usize(2..7) {
        let [a, b] = [0, 1].map(|nth| symbols[if ranked { 2 * at + nth } else { rng.usize(..4) }]);
        let level = if ranked { levels[at] } else { rng.u32(1..4) };
        let side = ["left", "right", "nonassoc"][rng.usize(..3)];
        let (form, precedence) = match rng.u8(..9) {
            0..3 => (format!("t {a} t @C{at}"), side),
            3 => (format!("{a} t @C{at}"), "prefix"),
            4 => (format!("t {a} @C{at}"), "left"),
            5 => (format!("t {a} t {b} t @C{at}"), side),
            6 => (format!("{a} x {b} t @C{at} bind x in t"), ""),
            7 if at == 0 => (format!("t t @C{at}"), "left"),
            _ => (format!("{a} t1, ..., tn {b} @C{at}"), ""),
        };
        let has_level = !precedence.is_empty() && (ranked || rng.bool());
        text += &format!(
            "    | {form} {}\n",
            if has_level { format!("{precedence} {level}") } else { String::new() }
        );
    }
    text + "judgment fine:  t fine\n\n  --- Nil\n  nil fine\n"
}

fn on_random_grammars(ranked: bool, bare: &[Brackets]) {
    (0..60).into_par_iter().for_each(|seed| {
        let loaded = load_text("random.rules", &random_grammar(&mut Rng::with_seed(seed), ranked), &[]);
        round_trip(loaded.calculus(), sort_named(&loaded.calculus().grammar, "t"), 25, bare);
    });
}

#[test]
fn precedence_alone_decides_the_brackets_in_an_unambiguous_grammar() {
    on_random_grammars(true, &STYLES);
}

#[test]
fn in_ambiguous_grammars() {
    on_random_grammars(false, &[Brackets::Explicit]);
}

#[test]
fn minimal_brackets_are_only_those_needed() {
    let calculus = built_in_named("l1").calculus();
    let sort = sort_named(&calculus.grammar, "e");
    for (written, minimal, full) in [
        ("((1 - 2) - (3))", "1 - 2 - 3", "((1 - 2) - 3)"),
        ("1 - (2 - 3)", "1 - (2 - 3)", "(1 - (2 - 3))"),
        ("(1 + 2) * (f x)", "(1 + 2) * f x", "((1 + 2) * (f x))"),
        ("1 :: (2 :: xs)", "1 :: 2 :: xs", "(1 :: (2 :: xs))"),
        ("f (-1)", "f (-1)", "(f (-1))"),
    ] {
        let term = calculus.parse(sort, "<term>", written).unwrap();
        assert_eq!(calculus.print(sort, &term), minimal);
        assert_eq!(calculus.printer().with_brackets(Brackets::Full).term(&term), full);
    }
}

#[test]
fn a_report_shows_a_dot_that_is_an_operator_and_reads_it_back() {
    let rules = "syntax\n  t ::= 0\n  s ::= nil | t · s  @Push right 3\nlemma none\n  s = nil\n";
    let scratch = Scratch::with("my.rules", rules);
    assert_contains(&scratch.line("check my.rules --regressions saved.txt").exits(1).stdout, "s = 0 · nil");
    let json = scratch.line("check my.rules --regressions saved.txt --format json").exits(1);
    assert_contains(&json.stdout, "\"0 uni00b7 nil\"");
    assert!(!json.stderr.contains("warning"), "{}", json.stderr);
}
