//! Slips that load, and hints that must not mislead.

use crate::support::*;

const LAMBDA: &str = "
syntax
  x : variable
  t, u ::= x | t u  @App left 9 | \\x. t  @Lam ATTRIBUTE
  v in t ::= \\x. t
judgment step:  t ARROW t'   gives t'

  --- Beta
  (\\x. t) u USE \\x. [x |-> u] t
";

fn shown(attribute: &str, arrow: &str, in_rule: &str) -> Ran {
    let text = LAMBDA.replace("ATTRIBUTE", attribute).replace("ARROW", arrow).replace("USE", in_rule);
    Scratch::with("my.rules", text).line("check my.rules").exits(3)
}

fn refusal(text: &str) -> String {
    Scratch::with("my.rules", text).line("check my.rules").exits(2).stderr
}

#[test]
fn a_name_that_a_rule_substitutes_for_should_be_bound() {
    assert_contains(&shown("", "-->", "-->").stderr, "warning: this rule treats `x` as bound");
    for attribute in ["bind x in t", "bind nothing"] {
        assert_eq!(shown(attribute, "-->", "-->").stderr, "");
    }
}

#[test]
fn a_letter_on_an_arrow_is_seldom_a_slot() {
    assert_contains(&shown("bind x in t", "-->v", "-->v").stderr, "warning: the `v` of `-->v`");
    assert_eq!(shown("bind x in t", "-->\"v\"", "-->v").stderr, "");
}

#[test]
fn generate_says_when_its_terms_have_no_types() {
    assert_contains(&counterlemma("generate untyped").exits(0).stderr, "warning: `untyped` has no typing");
    assert!(!counterlemma("generate stlc").exits(0).stderr.contains("warning"));
}

#[test]
fn no_file_that_we_ship_gets_a_warning() {
    let examples = crate::examples::FILES.map(load_spec);
    let warnings = built_in().iter().chain(&examples).flat_map(|loaded| loaded.calculus().warnings());
    assert_none(warnings.map(|warning| warning.to_string()));
}

#[test]
fn a_hint_never_makes_a_rule_its_own_premise() {
    let rules = "syntax\n  A, B ::= o | i\n  e ::= z\njudgment sub: A <: B\njudgment typing: |- e : A  gives A\n\n  \
                 |- e : A    A <: B    B != o\n  --- Sub\n  |- e : B\n";
    let message = refusal(&rules.replace("A <: B    ", ""));
    assert_contains(&message, "nothing binds `B`");
    assert!(!message.contains("did you mean"), "{message}");
}

#[test]
fn what_has_no_meaning_is_refused_with_its_cause() {
    let syntax = "syntax\n  x : variable\n  n : natural\n  X : set of x\n";
    let loops = "\n\n  --- Loop\n  n p\n";
    for (text, message) in [
        ("  t ::= x | new X in t  @New bind X in t\n".to_owned(), "need an order"),
        ("  F : set of q\n".to_owned(), "`q` is no metavariable"),
        ("  F : set\n".to_owned(), "cannot read this set"),
        ("  H : finite map X to n\n".to_owned(), "names or numbers"),
        ("  s : string\nexample \"\\q\" = \"\"\n".to_owned(), "cannot read an escape"),
        ("coinductive judgment j: n p  gives n\n".to_owned(), "has no outputs"),
        ("coinductive judgment j: n p\n\n  not n p\n  --- Liar\n  n p\n".to_owned(), "its own negation"),
        ("coinductive judgment j: n p\n\n  n' p    guess n'\n  --- Any\n  n p\n".to_owned(), "cannot guess"),
        (
            format!(
                "coinductive judgment j: n q\n\n  n p\n  --- Q\n  n q\njudgment k: n p{}",
                loops.replace("\n  ---", "\n  n q\n  ---")
            ),
            "not coinductive",
        ),
        ("function f(n) gives n'\n  f(n) = n\nremove f.2\n".to_owned(), "choose from: f.1"),
    ] {
        assert_contains(&refusal(&format!("{syntax}{text}")), message);
    }
}

fn warnings_with(rules: &str, premise: &str) -> String {
    Scratch::with("my.rules", rules.replace("PREMISE", premise)).line("check my.rules").stderr
}

#[test]
fn a_judgment_that_takes_over_a_comparison_of_numbers_is_pointed_out() {
    let rules = "syntax\n  n, m : natural\n  T, U ::= n | Vec(n)\njudgment sub:  T <= U\n\n  PREMISE\n  --- Vec\n  Vec(n) <= Vec(m)\n";
    assert_contains(&warnings_with(rules, "n <= m"), "to compare them, write `m >= n`");
    assert_eq!(warnings_with(rules, "m >= n"), "");
}

#[test]
fn a_name_that_stays_free_after_a_substitution_need_not_be_bound() {
    let rules = "syntax\n  x, y : variable\n  a ::= x | 0\n  P ::= a < a | exists x. P  @Some bind x in P\n  c ::= x := a
function post(c) gives P\n  post(x := a) = exists y. x < (a[y/x])\n";
    assert_eq!(Scratch::with("my.rules", rules).line("check my.rules").exits(3).stderr, "");
}

#[test]
fn an_index_that_is_used_as_a_number_gets_a_hint() {
    let syntax = "syntax\n  x, y : variable\n  c : natural\n  t, u ::= x | <t1, ..., tn> | t.c  @Part left 9\njudgment j:  t ~> u   gives u\n\n";
    let lengths = format!("{syntax}  m != n\n  --- R\n  <<t1, ..., tm>, <u1, ..., un>> ~> <>\n");
    assert_contains(&refusal(&lengths), "declare its letter");
    let syntax = syntax.replace("c : natural", "c, n : natural");
    let counting = format!("{syntax}  --- R\n  <x, <y1, ..., yn>, t> ~> [y1 |-> x.1, ..., yn |-> x.n] t\n");
    assert_contains(&refusal(&counting), "number its elements by a function");
}

#[test]
fn a_side_condition_that_renaming_would_add_is_pointed_out() {
    let rules = "syntax\n  x : variable\n  A ::= P(x) | A & A  @And left 2 | all x. A  @All bind x in A\njudgment thm:  |- A\n\n  PREMISE\n  --- Spec\n  |- (all x. A) & A\n";
    assert_contains(&warnings_with(rules, ""), "applies only if `x not in fv(A)`");
    assert_eq!(warnings_with(rules, "x not in fv(A)"), "");
}
