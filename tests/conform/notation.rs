use crate::{SUMS, refusal, stdout};
use counterlemma::{Calculus, Error};

fn print(block: &str, term: &str) -> Result<String, Error> {
    let rules = format!("calculus own\nextends l23rr\n\nnotation own\n{block}\nnotation types\n  @I: int\n");
    Calculus::from_text("own.rules", &rules)?.parse(term)?.in_notation("own")
}

#[test]
fn templates_fill_in_parts() {
    for (block, term, expected) in [
        ("  @Lam: fun $x : ${tau:types} => $t\n  x: v_$x", "[lam y I y]", "fun v_y : int => v_y"),
        ("  @App: $1.call($2)  # kept $$", "(T F)", "T.call(F)  # kept $"),
        ("  @t.Record: {$($l1: f($t1))(; )}", "[~a 1 ~b T]", "{a: f(1); b: f(T)}"),
        ("  @t.Record: $($index=$t1)(,)", "[~a T ~b F]", "0=T,1=F"),
        ("  n: ${n}L", "[~a 1 ~b [-2 + 3]]", "[~a 1L ~b [(-2L) + 3L]]"),
        ("  # A comment.\n  -n: ~$n", "[-2 + 3]", "[~2 + 3]"),
        ("  @Let:\n    let $x =\n      $t1\n\n    #in $t2", "{x 1 x}", "let x =\n  1\n\n#in x"),
    ] {
        assert_eq!(print(block, term).unwrap(), expected);
    }
}

#[test]
fn mistakes_are_located_and_reported_together() {
    let block = "  @Lamb: x\n  @Lam: $y\n  @App: $t\n  @Record: x\n  @Not: $ ${t:none}\n  @t.Record: $($l1)\n  \
                 @Fix: $($t)(,)\n  tau: x\n  no colon\n  @Lam: again\n  wrapper: ${type:typs}";
    insta::assert_snapshot!(print(block, "1").unwrap_err().to_string());
}

#[test]
fn generate_prints_a_whole_program() {
    let plain = stdout(&["generate", SUMS, "--count", "300", "--size", "5"]);
    let program = stdout(&["generate", SUMS, "--count", "300", "--size", "5", "--notation", "shell"]);
    let sums = Calculus::load(SUMS).unwrap();
    let wrapped =
        plain.lines().map(|term| format!("echo \"= $(({}))\"\n", sums.parse(term).unwrap().bracketed()));
    assert_eq!(program, format!("# Each line prints one answer.\n{}", wrapped.collect::<String>()));
}

#[test]
fn a_wrapper_can_print_the_type() {
    let start = ["generate", "examples/l1-ocaml/l1-ocaml.rules", "--notation", "ocaml", "--count", "1"];
    let program = stdout(&[&start[..], &["--type", "maybe bool"]].concat());
    assert!(program.contains("let () = run (show_option string_of_bool) (fun () -> "), "{program}");
    assert!(refusal(&[&start[..], &["--ill-typed"]].concat()).contains("`$type`"));
}
