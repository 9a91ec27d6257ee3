//! Rule files and terms as people save them, and as nobody should, under caps on memory and time.

use crate::support::{BINARY, Folder, Ran, ran};
use counterlemma::builtins::LIBRARY;
use counterlemma_properties::check::check;
use counterlemma_properties::exhibit::Book;
use counterlemma_properties::{Loaded, Search, Unobserved};
use counterlemma_reports::formats::latex;
use counterlemma_rules::Calculus;
use counterlemma_rules::source::read_text;

const CLEAN: &str = "calculus café
syntax
  t ::= z | s t | (t, t)
judgment step:  t --> t'   gives t'
  t1 --> t1'    t2 --> t2'
  ------------------------ Pairé
  (t1, t2) --> (t1', t2')
judgment ok:  t ok
  --- Z
  z ok
";

/// The caps are far above what any of these needs. They turn a hang into a failure.
fn capped(rules: &str, arguments: &str, input: &str) -> Ran {
    let (folder, script) = (Folder::with("f.rules", rules), "ulimit -v 2000000; ulimit -t 20; exec \"$@\"");
    ran(folder.command("sh").args(["-c", script, "sh", BINARY]).args(arguments.split(' ')).write_stdin(input))
}

fn term(arguments: &str, input: &str) -> Ran {
    capped(CLEAN, &format!("run {arguments} -"), input)
}

fn file(addition: &str) -> Ran {
    capped(&format!("{CLEAN}{addition}"), "check f.rules --tests 5 --jobs 1", "")
}

#[track_caller]
fn assert_refused(result: &Ran, cause: &str) {
    assert!(result.code == Some(2) && result.err.contains(cause), "{:?}: {}", result.code, result.err);
    assert!(result.err.len() < 20_000, "the message has {} bytes", result.err.len());
}

/// It may be answered or refused, but not by a signal or a panic.
#[track_caller]
fn assert_ends(result: &Ran) {
    assert!(matches!(result.code, Some(0..=3)), "{:?}: {}", result.code, result.err);
}

#[track_caller]
fn assert_reads_as_clean(bytes: &[u8]) {
    let hash = |text: &str| Calculus::from_text(LIBRARY, "f", text).map(|calculus| calculus.fingerprint());
    let text = read_text("f", bytes).unwrap();
    assert_eq!(hash(&text).unwrap_or_else(|errors| errors.to_string()), hash(CLEAN).unwrap(), "{text:?}");
}

#[test]
fn what_editors_do_to_a_file_changes_nothing() {
    let marked = format!("\u{feff}{CLEAN}");
    assert_reads_as_clean(marked.as_bytes());
    assert_reads_as_clean(&marked.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    assert_reads_as_clean(&marked.encode_utf16().flat_map(u16::to_be_bytes).collect::<Vec<_>>());
    assert_reads_as_clean(CLEAN.trim_end().as_bytes());
    #[rustfmt::skip]
    let changes = [
        ("\n", "\r\n"), ("\n", "\r"), ("\n  ", "\n\t"), ("    ", "\t"), (" ", "\u{a0}"), ("é", "e\u{301}"),
        ("'", "′"), ("'", "’"), ("1", "₁"), ("-", "−"), ("::=", "⩴"), ("t2", "𝑡2"),
    ];
    for (clean, pasted) in changes {
        assert_reads_as_clean(CLEAN.replace(clean, pasted).as_bytes());
    }
}

#[test]
fn invisible_marks_and_wide_spaces_change_nothing() {
    for (clean, pasted) in
        [("t ", "t\u{202c} "), ("-->", "-->\u{fe0e}"), ("    ", "\u{2003}"), ("\n", "\r\r\n")]
    {
        assert_reads_as_clean(CLEAN.replace(clean, pasted).as_bytes());
    }
}

#[test]
fn a_mistake_gets_its_place_its_line_and_help() {
    for (addition, message, line) in [
        ("\n  --- A\n  s zz ok\n", "unknown name `zz`", 13),
        ("\n  --- Z\n  s z ok\n", "duplicate rule name", 12),
        ("\n  --- A\n  z --> t\n", "nothing binds", 13),
        ("syntax\n  u ::= w u\n", "no finite term", 12),
        ("extends \"f.rules\"\n", "import cycle", 11),
        ("syntax\n  t ::= ... | t + t\nexample z + z + z ok\n", "ambiguous", 13),
    ] {
        let result = file(addition);
        for part in [message, &format!("f.rules:{line}:"), &format!("\n{line} | "), "\nhelp: "] {
            assert_refused(&result, part);
        }
    }
}

#[test]
fn mistakes_of_different_kinds_come_in_one_run() {
    let result = file("\n  --- Z\n  s z ok\n\n  --- A\n  s zz ok\n");
    assert_refused(&result, "duplicate rule name");
    assert_refused(&result, "unknown name `zz`");
}

#[test]
fn a_short_misspelt_keyword_is_named() {
    assert_refused(&file("lema l\n  t ok\n  ---\n  t ok\n"), "`lemma`");
}

#[test]
fn a_control_character_is_no_terminal() {
    assert_refused(&file("syntax\n  t ::= ... | \x1b t\n"), "f.rules:12:");
}

#[test]
fn terms_just_under_the_limits_are_answered() {
    assert_eq!(term("stlc type", &format!("{}true{}", "(".repeat(9_000), ")".repeat(9_000))).out, "Bool\n");
    assert_eq!(term("l1 eval", &["1"; 9_000].join("+")).out, "9000\n");
    assert_eq!(
        term("stlc type", &format!("{}x", r"\x:Bool. ".repeat(9_000))).out.matches("Bool").count(),
        9_001
    );
}

#[test]
fn each_limit_is_refused_by_name() {
    assert_refused(&term("stlc type", &"(".repeat(200_000)), "nesting limit");
    assert_refused(&term("stlc type", &"x".repeat(17 << 20)), "16 MiB");
    assert_refused(&term("l1 eval", &"9".repeat(200_000)), "digits");
    assert_refused(&file("extends \"/dev/zero\"\n"), "16 MiB");
    assert_refused(&file(&format!("\n  --- D\n  {}t ok\n", "s ".repeat(9_000))), "nesting limit");
    assert_refused(&file("format 2\n"), "format");
}

#[test]
fn a_long_ambiguous_term_is_refused() {
    let rules = format!("{CLEAN}syntax\n  t ::= ... | t + t\n");
    assert_refused(&capped(&rules, "run f.rules step -", &["z"; 300].join("+")), "ambiguous");
}

#[test]
fn running_out_of_fuel_is_unknown() {
    let result = term("l1 eval", "let rec f:int->int = (fn x:int => f (x*x)) in f 2");
    assert!(result.code == Some(3) && result.err.contains("integer size"), "{}", result.err);
}

#[test]
fn a_derivation_of_a_hundred_rules_is_shown() {
    let result = capped("", "run tyarith type --derivation -", &format!("{}0", "succ ".repeat(99)));
    assert_eq!(result.out.matches("[T-").count(), 100, "{}", result.err);
}

#[test]
fn explaining_under_many_binders_ends() {
    let binders = r"\x:Bool. ".repeat(9_000);
    assert_eq!(term("stlc type", &format!("{binders}y")).code, Some(1));
    assert_eq!(term("stlc type --derivation", &format!("{binders}x")).code, Some(0));
}

#[test]
fn nested_equivalences_do_not_explode() {
    assert_ends(&file(&format!("lemma l\n  {}t ok{}\n", "(t ok iff ".repeat(40), ")".repeat(40))));
}

#[test]
fn very_many_rules_end() {
    assert_ends(&file(&(0..200_000).map(|at| format!("\n  --- R{at}\n  q ok\n")).collect::<String>()));
}

#[test]
fn a_clause_with_very_many_guards_ends() {
    assert_ends(&file(&format!("function f(t) gives t\n  f(t) = t {}\n", "if ".repeat(100_000))));
}

#[test]
fn a_long_chain_is_refused_before_memory_runs_out() {
    assert_refused(&term("l1 eval", &"1+".repeat(4_000_000)), "limit");
}

#[test]
fn a_closed_pipe_ends_the_program_quietly() {
    let script = "{ \"$0\" generate stlc --count 100000000; echo $? >&2; } | head -n 1";
    let result = ran(Folder::new().command("sh").args(["-c", script, BINARY]));
    assert_eq!((result.out.lines().count(), result.err.as_str()), (1, "0\n"));
}

/// Slips in a file that was right get further than random bytes do: into the engine and the reports.
#[test]
fn a_file_with_a_few_slips_is_refused_or_checked() {
    let (mut random, mut checked) = (fastrand::Rng::with_seed(1), 0);
    let texts = ["stlc", "stlc-sums", "tyarith"].map(|name| LIBRARY.load(name).unwrap().show());
    let mut search = Search::default();
    search.budget.tests = Some(5);
    for round in 0..300 {
        let mut words: Vec<&str> = texts[round % texts.len()].split(' ').collect();
        let filled: Vec<usize> =
            (0..words.len()).filter(|&at| !words[at].is_empty() && !words[at].contains('\n')).collect();
        for _ in 0..random.usize(1..3) {
            let [to, from] = [(); 2].map(|()| filled[random.usize(..filled.len())]);
            words[to] = if random.u8(..5) == 0 { "" } else { words[from] };
        }
        match Calculus::from_text(LIBRARY, "f.rules", &words.join(" ")) {
            Err(errors) => assert!(errors.to_string().starts_with("error: "), "{errors}"),
            Ok(calculus) => {
                assert!(latex::calculus(&Book::new(&calculus)).contains("inferrule"));
                checked += usize::from(
                    check(&[&Loaded::new("f.rules", calculus)], &[], &search, &Unobserved).is_ok(),
                );
            }
        }
    }
    assert!(checked > 20, "only {checked} files got as far as a search");
}
