use crate::interpreter::{Bug, Interpreter};
use clap::ValueEnum;
use counterlemma::{
    Calculus, ConformOptions, Error, Implementation, Language, Program, ProgramOptions, Programs, Reply, Term,
};
use proptest::test_runner::{Config, FileFailurePersistence, RngSeed, TestCaseError, TestError, TestRunner};
use quickcheck::Arbitrary;
use serde::Deserialize;
use std::collections::BTreeMap;

struct Stlc;

impl Language for Stlc {
    fn programs() -> Result<Programs, Error> {
        Calculus::load("stlc")?.programs(&ProgramOptions::new())
    }
}

fn branches(term: &Term) -> bool {
    term.constructor() == Some("If") || term.parts().iter().any(branches)
}

fn is_well_typed(term: &Term) -> bool {
    !term.run("type").unwrap().is_empty()
}

#[test]
fn proptest_shrinks_through_well_typed_terms_and_replays_its_regression_file() {
    let directory = tempfile::tempdir().unwrap();
    let file = directory.path().join("regressions.txt").display().to_string().leak();
    let failure = |cases: u32| {
        let failure_persistence = Some(Box::new(FileFailurePersistence::Direct(file)) as _);
        let config = Config {
            cases,
            max_shrink_iters: 1_024,
            failure_persistence,
            rng_seed: RngSeed::Fixed(1),
            ..Config::default()
        };
        let (all_typed, first) = (std::cell::Cell::new(true), std::cell::OnceCell::new());
        let result = TestRunner::new(config).run(&Stlc::programs().unwrap(), |term| {
            all_typed.set(all_typed.get() && is_well_typed(&term));
            if !branches(&term) {
                return Ok(());
            }
            first.get_or_init(|| term.to_string());
            Err(TestCaseError::fail("it branches"))
        });
        let Err(TestError::Fail(_, smallest)) = result else { panic!("{result:?}") };
        assert!(all_typed.get());
        (first.into_inner(), smallest.to_string())
    };
    let found = failure(256);
    assert_eq!(found.1, "if true then true else true");
    assert_eq!(failure(0), found);
}

#[test]
fn quickcheck_shrinks_through_well_typed_terms() {
    let mut random = quickcheck::Gen::from_size_and_seed(100, 1);
    let mut programs = std::iter::repeat_with(|| Program::<Stlc>::arbitrary(&mut random));
    let mut program = programs.find(|program| program.size() > 10 && branches(program)).unwrap();
    while let Some(smaller) =
        program.shrink().inspect(|each| assert!(is_well_typed(each))).find(|each| branches(each))
    {
        program = smaller;
    }
    assert_eq!(format!("{program:?}"), "if true then true else true");
}

#[test]
fn shrinking_keeps_what_was_asked_for() {
    let l1 = Calculus::load("l1").unwrap();
    let typed = ProgramOptions::new().of_type("int list").integer_bits(8);
    for (options, types) in [(typed, &["int list"][..]), (ProgramOptions::new().ill_typed(), &[])] {
        let programs = l1.programs(&options).unwrap();
        let terms: Vec<Term> = (0..4).map(|seed| programs.generate(seed).unwrap()).collect();
        let smaller: Vec<Term> =
            terms.iter().flat_map(|term| programs.shrink(term).into_iter().take(25)).collect();
        assert!(!smaller.is_empty());
        terms.iter().chain(&smaller).for_each(|term| assert_eq!(term.run("type").unwrap(), types, "{term}"));
        assert_eq!(programs.generate(3).unwrap(), terms[3]);
    }
}

#[test]
fn a_term_deserialises_into_many_shapes() {
    #[derive(Debug, PartialEq, Deserialize)]
    struct Choice(Box<Expr>, Box<Expr>, serde::de::IgnoredAny);
    #[derive(Debug, PartialEq, Deserialize)]
    enum Expr {
        Num(i8),
        True,
        Binary { left: Box<Expr>, operator: String, right: Box<Expr> },
        If(Choice),
        Record(BTreeMap<String, Expr>),
    }
    let read = |calculus: &str, text: &str| Calculus::load(calculus)?.parse(text)?.deserialize::<Expr>();
    let [left, right] = [1, -2].map(|number| Box::new(Expr::Num(number)));
    let product = Expr::Binary { left, operator: "*".to_owned(), right };
    let choice = Choice(Expr::True.into(), product.into(), serde::de::IgnoredAny);
    assert_eq!(read("l1", "if true then 1 * (-2) else hd x").unwrap(), Expr::If(choice));
    assert_eq!(read("l23rr", "[~a T]").unwrap(), Expr::Record([("a".to_owned(), Expr::True)].into()));
    assert!(read("l1", "300").unwrap_err().to_string().contains("`300` does not fit in i8"));
    assert!(read("l1", "hd x").unwrap_err().to_string().contains("`Expr` has no variant `Head`"));
    let value: serde_json::Value =
        Calculus::load("l23rr").unwrap().parse("[~a 1]").unwrap().deserialize().unwrap();
    assert_eq!(value, serde_json::json!({"Record": [[["a", {"Num": [1]}]]]}));
}

#[test]
fn the_rust_example_passes_and_each_of_its_bugs_is_found() {
    let l23rr = Calculus::load("l23rr").unwrap();
    let conform =
        |bug, tests| l23rr.conform(&Interpreter { bug }, &ConformOptions::new().tests(tests)).unwrap();
    let sound = conform(None, 750);
    assert!(sound.is_as_expected(), "{sound}");
    for &bug in Bug::value_variants() {
        let mismatches = [750, 10_000].into_iter().map(|tests| conform(Some(bug), tests).mismatches());
        let found = mismatches.flatten().next().unwrap_or_else(|| panic!("{bug:?} was missed"));
        let term = l23rr.parse(&found.term).unwrap();
        assert!(term.size() <= 30, "{bug:?}: {term}");
        assert!(matches!(term.test(&Interpreter { bug: Some(bug) }), Err(Error::Mismatch(_))));
        term.test(&Interpreter { bug: None }).unwrap();
    }
}

struct BothBugs([Interpreter; 2]);

impl Implementation for BothBugs {
    fn answer(&self, operation: &str, term: &Term) -> Reply {
        let right = Interpreter { bug: None }.answer(operation, term);
        self.0.iter().map(|own| own.answer(operation, term)).find(|reply| *reply != right).unwrap_or(right)
    }

    fn integer_bits(&self) -> Option<u32> {
        self.0[0].integer_bits()
    }
}

/// Whether each bug alone fails on a term that heads a report, and on one that a report shows at all.
fn shown(bugs: [Bug; 2]) -> (bool, bool) {
    let (l23rr, both) =
        (Calculus::load("l23rr").unwrap(), BothBugs(bugs.map(|bug| Interpreter { bug: Some(bug) })));
    let conformance = l23rr.conform(&both, &ConformOptions::new()).unwrap();
    let report: serde_json::Value = serde_json::from_str(&conformance.to_json()).unwrap();
    let heads = Vec::from_iter(report["mismatches"].as_array().unwrap());
    let related = heads.iter().filter_map(|own| own["related"].as_array()).flatten();
    let all = Vec::from_iter(heads.iter().copied().chain(related));
    let fails = |alone: &Interpreter, own: &serde_json::Value| {
        let term = own["term"].as_str().unwrap();
        assert!(conformance.to_string().contains(term), "{conformance}");
        l23rr.parse(term).unwrap().test(alone).is_err()
    };
    [&heads, &all].map(|terms| both.0.iter().all(|alone| terms.iter().any(|own| fails(alone, own)))).into()
}

#[test]
fn a_bug_in_scoping_does_not_hide_another() {
    assert!(shown([Bug::CovariantParameters, Bug::OldestBinding]).0);
}

#[test]
fn two_bugs_that_need_the_same_rules_and_types_are_both_shown() {
    assert!(shown([Bug::OrderedFields, Bug::IfTakesFirstBranch]).1);
    assert!(shown([Bug::CovariantParameters, Bug::OrderedFields]).1);
}

#[test]
#[ignore = "a measurement of several minutes, for docs/conform.md"]
fn every_pair_of_bugs() {
    let bugs = Bug::value_variants();
    let pairs = bugs.iter().enumerate().flat_map(|(at, &a)| bugs[at + 1..].iter().map(move |&b| [a, b]));
    let results = Vec::from_iter(pairs.map(|pair| (pair, shown(pair))));
    let missed = Vec::from_iter(results.iter().filter(|own| !own.1.1));
    let apart = results.iter().filter(|own| own.1.0).count();
    println!(
        "Of {} pairs, {apart} got a report each, and these were not both shown: {missed:?}",
        results.len()
    );
    assert!(missed.len() * 10 <= results.len());
}

#[test]
fn a_panic_is_a_crash() {
    let fragile = |_: &str, term: &Term| {
        if branches(term) {
            std::panic::resume_unwind(Box::new("no conditionals"))
        } else {
            Reply::Skip(String::new())
        }
    };
    let options = ConformOptions::new().tests(250).operation("eval");
    let mismatches = Calculus::load("stlc").unwrap().conform(&fragile, &options).unwrap().mismatches();
    let first = "eval of `if true then true else true`: expected true, got a panic: no conditionals";
    assert_eq!(mismatches[0].to_string(), first);
}

#[test]
#[should_panic(expected = "REFUTED")]
fn a_false_lemma_fails_the_test() {
    let mut file = tempfile::Builder::new().suffix(".rules").tempfile().unwrap();
    std::io::Write::write_all(&mut file, b"calculus own\nextends arith\n\nlemma all-values\n  t is v\n")
        .unwrap();
    counterlemma::assert_lemmas(file.path().to_str().unwrap());
}

/// Variables are merged to find faults of scope, which must not make two parameters one.
#[test]
fn every_term_that_is_sent_reads_back_and_an_unused_rule_is_named() {
    let calculus = Calculus::load("tests/conform/parameters.rules").unwrap();
    let rereading =
        |_: &str, term: &Term| Reply::from(calculus.run("type", &term.to_string()).unwrap().first());
    let report = calculus.conform(&rereading, &ConformOptions::new().tests(1_000)).unwrap();
    assert!(report.is_as_expected(), "{report}");
    assert!(report.to_string().contains("No test used: Never\n"), "{report}");
}
