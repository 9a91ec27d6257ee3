//! Bind specifications, and locally nameless binders.

use crate::support::*;

/// Checks that these formulas hold of an Ott file, and returns its notes.
fn confirm(scratch: &Scratch, ott: &str, examples: &[&str]) -> String {
    let lines: String = examples.iter().map(|example| format!("example {example}\n")).collect();
    let ran = run(&["check", &scratch.write("examples.rules", &format!("extends \"{ott}\"\n{lines}"))]);
    let all = format!("All {} examples hold.", examples.len());
    assert!(ran.out.contains(&all) || ran.out.contains("  1 example holds."), "{}{}", ran.out, ran.err);
    ran.err
}

#[test]
fn auxiliary_functions_say_what_is_bound() {
    let scratch = Scratch::new();
    let examples = [
        "(let val <x, y> = unit in x y) closed",
        "y in fv(let val x unless y = unit in y) and x in fv(let val hide x = unit in x)",
        "(let fun f x = f x in f) closed and x in fv(let fun f x = unit in x)",
        "(let {val x = unit; val y = x} in x y) closed and y in fv(let {val x = y; val y = x} in unit)",
        "x in fv(let local val x = unit in val y = x end in x)",
        "(let local val x = unit in val y = x end in y) = (let local val f = unit in val x = f end in x)",
        "[f |-> x] (let {val x = f; val y = x f} in x y) = (let {val f = x; val y = f x} in f y)",
        "(rec x = unit, y = unit in x y) closed and y in fv(rec x = y, y = unit in x)",
    ];
    let notes = confirm(&scratch, &scratch.copy(&file("patterns")), &examples);
    assert!(!notes.contains("bind"), "{notes}");
}

#[test]
fn a_list_may_bind_in_each_of_its_elements() {
    let scratch = Scratch::new();
    let both = "bind x1 .. xn in ti +) (+ bind x1 .. xn in t +)";
    let path = scratch.edit(&file("patterns"), "bind x1 .. xn in t +)", both);
    confirm(&scratch, &path, &["(rec x = y, y = x in x) closed"]);
}

#[test]
fn a_list_pattern_may_bind_nothing() {
    let scratch = Scratch::new();
    let path = scratch.edit(
        &file("patterns"),
        "  | hide p ",
        "  | [ x1 , .. , xn ] :: :: tags (+ b = {} +)\n  | hide p ",
    );
    confirm(&scratch, &path, &["x in fv(let val [x, y] = unit in x)"]);
}

#[test]
fn what_cannot_be_obeyed_is_said() {
    let cases = [
        (
            "  | t1 t2 ",
            "  | all d . t :: :: all (+ bind ys(d) in t +)\n  | t1 t2 ",
            0,
            "this also binds the `p` of `val p = t`",
        ),
        ("bind x1 .. xn in t +)", "bind x1 .. xn in t1 +)", 0, "one element of a list cannot be singled out"),
        ("(+ xs = b(p) +)", "(+ xs = b(p) union t +)", 0, "is not followed into them"),
        ("(+ b = x +)", "(+ b = x +) (+ distinctnames(x) +)", 0, "is not enforced"),
        (
            "  | t1 t2 ",
            "  | fn t1 . t2 :: :: fn (+ bind b(t1) in t2 +)\n  | t1 t2 ",
            0,
            "is set aside: a term as the pattern",
        ),
    ];
    for (from, to, status, message) in cases {
        let scratch = Scratch::new();
        let shown = run(&["show", &scratch.edit(&file("patterns"), from, to)]);
        assert_eq!(shown.status, status, "{to}: {}", shown.err);
        assert_has(&(shown.out + &shown.err), &["patterns.ott:", message]);
    }
}

#[test]
fn only_a_locally_nameless_binder_is_fresh_for_the_context() {
    let (scratch, path) = (Scratch::new(), "tests/cases/verdicts/shadow-nameless.ott");
    let shadowing = "nil, A:one |- every A. one <: every A. one";
    confirm(&scratch, &scratch.copy(path), &[shadowing]);
    confirm(&scratch, &scratch.edit(path, "{{ repr-locally-nameless }}", ""), &[&format!("not {shadowing}")]);
}

#[test]
fn a_locally_nameless_binder_is_fresh_even_if_no_entry_is_added() {
    let scratch = Scratch::new();
    let path =
        scratch.edit("tests/cases/verdicts/shadow-nameless.ott", "H , A : one |- P fine", "H |- P fine");
    confirm(&scratch, &path, &["not nil, A:one |- every A. A fine", "nil, A:one |- every B. A fine"]);
}
