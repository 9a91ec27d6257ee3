//! The answers of judgments that guess: a no has no derivation by the rules as they are stated, and
//! no answer depends on bound names or on the order of rules and premises.

use crate::support::*;
use crate::terms::{Terms, renamed};
use counterlemma_engine::reference::{Bounds, derives};
use counterlemma_engine::{Fuel, Id, Machine, Truth};
use counterlemma_generators::Target;
use counterlemma_generators::source::{Size, Source};
use counterlemma_properties::check::{Verdict, check};
use counterlemma_properties::{Loaded, Unobserved};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::SortId;
use counterlemma_rules::program::Op;
use rayon::prelude::*;

/// An instance of the judgment at this position, which may or may not hold.
pub struct Question {
    pub judgment: usize,
    pub roots: Vec<Term>,
}

/// Every calculus that has a rule which is not syntax-directed.
pub fn declarative_specs() -> Vec<String> {
    let cases = ["covref", "fsub", "hm-ref", "inter", "lambdap", "pi"].map(|name| format!("calculi/{name}"));
    let verdicts = ["damas-milner", "invariant-references", "left-recursion", "structural-congruence"];
    let cases = cases.into_iter().chain(verdicts.map(|name| format!("verdicts/{name}")));
    let files =
        cases.map(|name| format!("tests/cases/{name}.rules")).chain(files_in("tests/cases/declarative"));
    files.chain(["subtyping".to_owned()]).collect()
}

/// For each judgment, generated instances, and as many again with one part changed at random.
pub fn questions(loaded: &Loaded, count: usize, size: u32) -> Vec<Question> {
    let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
    let (mut terms, mut questions) = (Terms::new(&calculus.grammar, 3), Vec::new());
    for (judgment, query) in calculus.program.judgments.iter().enumerate() {
        let target = Target::new(&loaded.code, query);
        let mut source = Source::new(&target, 3);
        source.size = Size::UpTo(size);
        for _ in 0..count {
            let Some(ids) = source.next(&mut machine, 20).filter(|ids| !ids.is_empty()) else { continue };
            let roots: Vec<Term> = ids.iter().map(|&root| machine.export(root)).collect();
            let (at, mut damaged) = (terms.rng.usize(..roots.len()), roots.clone());
            damaged[at] = terms.damage(target.sorts[at], &roots[at]);
            let ids: Vec<Id> = damaged.iter().map(|term| machine.import(term)).collect();
            let damaged = target.is_well_formed(&machine, &ids).then_some(damaged);
            questions.extend(damaged.into_iter().chain([roots]).map(|roots| Question { judgment, roots }));
        }
    }
    questions
}

fn ask(machine: &mut Machine, judgment: usize, roots: &[Term]) -> Truth {
    machine.reset();
    let ids: Vec<Id> = roots.iter().map(|term| machine.import(term)).collect();
    machine.solve(machine.code.calculus.program.judgments[judgment].procedure, &ids).truth()
}

pub fn show(loaded: &Loaded, judgment: usize, roots: &[Term]) -> String {
    let calculus = loaded.calculus();
    let terms: Vec<String> = roots.iter().map(|term| calculus.printer().term(term)).collect();
    format!("{}, {} of {terms:?}", loaded.spec, calculus.judgments[judgment].name)
}

/// Small terms of every sort, the question's own, and a sequence of one wherever a rule guesses a sequence.
fn guesses(loaded: &Loaded, question: &Question) -> Vec<(SortId, Term)> {
    let (calculus, mut terms) = (loaded.calculus(), Terms::new(&loaded.calculus().grammar, 4));
    let query = &calculus.program.judgments[question.judgment];
    let sorts = query.roots.iter().map(|&root| calculus.program.arguments(query)[root].sort);
    let mut guesses: Vec<(SortId, Term)> = sorts.zip(question.roots.iter().cloned()).collect();
    terms.names = 1;
    for slot in calculus.judgments.iter().flat_map(|judgment| &judgment.slots) {
        guesses.extend([1, 1, 3].map(|size| (slot.sort, terms.of_sort(slot.sort, size))));
    }
    for clause in &calculus.program.clauses {
        let guessed =
            clause.goals.iter().filter(|goal| goal.op == Op::Guess).flat_map(|goal| goal.variables());
        for sort in guessed.map(|own| clause.variables[own].sort) {
            if let Some(list) = calculus.grammar.sorts[sort].as_list() {
                guesses.push((sort, Term::list(vec![terms.of_sort(list.element.sort, 1)])));
            }
        }
    }
    guesses
}

#[test]
fn the_reference_interpreter_derives_nothing_that_the_engine_denies() {
    // A faulty rule breaks the assumptions of a normal form more often than a sound one does.
    let with_variants = |spec: String| {
        let text = if spec.ends_with(".rules") { read(&spec) } else { String::new() };
        let variants =
            Vec::from_iter(text.lines().filter_map(|line| line.strip_prefix("variant ")?.split(' ').next()));
        Vec::from_iter(variants.iter().map(|variant| format!("{spec}+{variant}")).chain([spec.clone()]))
    };
    Vec::from_iter(declarative_specs().into_iter().flat_map(with_variants)).par_iter().for_each(|spec| {
        let loaded = load_spec(spec);
        let (calculus, mut machine) = (loaded.calculus(), Machine::new(&loaded.code, Fuel::TEST));
        let (mut denied, mut affirmed, mut derived) = (0, 0, 0);
        for question in questions(&loaded, scale(20), 6) {
            let bounds = Bounds { guesses: &guesses(&loaded, &question), height: 6, fuel: scale(5_000) };
            let procedure = calculus.program.judgments[question.judgment].procedure;
            let is_derived = || derives(calculus, procedure, &question.roots, bounds);
            match ask(&mut machine, question.judgment, &question.roots) {
                Truth::No => {
                    assert!(!is_derived(), "{}", show(&loaded, question.judgment, &question.roots));
                    denied += 1;
                }
                Truth::Yes => (affirmed, derived) = (affirmed + 1, derived + usize::from(is_derived())),
                Truth::Unknown => {}
            }
        }
        // The bounds must be wide enough for a wrong no to show.
        assert!(
            denied >= 3 && derived * 2 >= affirmed,
            "{spec}: {denied} denied, {derived} of {affirmed} derived"
        );
    });
}

/// Fails if one says yes and the other no. Returns whether either is unknown and the other is not.
fn differ_in_reach(first: Truth, second: Truth, what: impl Fn() -> String) -> bool {
    assert!(
        first == second || [first, second].contains(&Truth::Unknown),
        "{}: {first:?}, {second:?}",
        what()
    );
    first != second
}

#[test]
fn bound_names_do_not_matter() {
    let compare = |spec: &String| {
        let loaded = load_spec(spec);
        let (mut machine, mut terms) =
            (Machine::new(&loaded.code, Fuel::TEST), Terms::new(&loaded.calculus().grammar, 5));
        let (mut compared, mut lost) = (0, 0);
        for (nth, Question { judgment, roots }) in questions(&loaded, scale(40), 20).into_iter().enumerate() {
            terms.names = [2, 3, 8][nth % 3];
            let other: Vec<Term> = roots.iter().map(|term| renamed(&mut terms, term)).collect();
            if other != roots {
                let [first, second] = [&roots, &other].map(|roots| ask(&mut machine, judgment, roots));
                let what = || [&roots, &other].map(|roots| show(&loaded, judgment, roots)).join("\n");
                (compared, lost) = (compared + 1, lost + usize::from(differ_in_reach(first, second, what)));
            }
        }
        assert!(lost * 50 <= compared, "{spec}: {lost} of {compared} were decided under one spelling only");
        compared
    };
    assert!(declarative_specs().par_iter().map(compare).sum::<usize>() > 500);
}

#[test]
fn a_slip_about_a_type_variable_is_a_definite_refutation() {
    for spec in
        ["generalisation.rules+any-variable", "row-variables.rules+any-row", "existentials.rules+escaping"]
    {
        let loaded = load_spec(&format!("tests/cases/declarative/{spec}"));
        assert_none([false_examples(&loaded), missed(&loaded, &search(0, 10_000))].concat());
    }
}

#[test]
fn transitivity_does_not_capture_a_name_with_the_binder_of_its_middle_term() {
    let rules = "syntax\n  a, b, c : variable\n  S, T, U ::= a | mu a. T  @Mu bind a in T\n  D ::= empty | D, a < b
judgment sub:  D |- S <: T\n\n  --- Refl\n  D |- T <: T\n\n  D |- S <: U    D |- U <: T\n  --- Trans\n  D |- S <: T
\n  a < b in D\n  --- Assumed\n  D |- a <: b\n\n  D, a < b |- S <: T\n  --- Amber\n  D |- mu a. S <: mu b. T
\nexample empty |- mu a. a <: mu c. b\nexample empty, a < b |- mu c. a <: mu c. b\n";
    let loaded = load_text("amber.rules", rules, &[]);
    let mut machine = Machine::new(&loaded.code, Fuel::TEST);
    let holds = loaded.calculus().program.examples.iter().map(|&own| machine.holds(own, &[]) == Truth::Yes);
    assert_eq!(Vec::from_iter(holds), [false, true]);
}

#[test]
fn a_function_that_generalises_gives_definite_answers() {
    let sequences =
        ["", "+inline", "+any-variables", "+own-variables", "+ignores-context", "+let-as-application"];
    let less_general = ["+monomorphic-uses", "+few-instances", "+known-parameters"];
    let sequences = sequences.iter().chain(&less_general).map(|variant| format!("milner.rules{variant}"));
    let nested =
        ["", "+one-at-a-time", "+ignores-context"].map(|variant| format!("nested-schemes.rules{variant}"));
    Vec::from_iter(sequences.chain(nested)).par_iter().for_each(|spec| {
        let loaded = load_spec(&format!("tests/cases/declarative/{spec}"));
        assert_none([false_examples(&loaded), missed(&loaded, &search(0, 10_000))].concat());
    });
}

#[test]
fn two_names_that_escape_can_be_the_same() {
    let both = "\nvariant more extends escaping\n  syntax\n    t ::= ... | both t u  @Both\n
  G |- t : T    G |- u : T\n  --- Both\n  G |- both t u : T\n
  example empty, x:(some a. a) |- both (open x as y in y) (open x as y in y) : b
  example exists T. empty, x:(some a. a), y:(some b. b) |- both (open x as x in x) (open y as y in y) : T
  example not exists T. empty, x:(some a. a) |- open x as y in both y (open x as y in y) : T\n";
    let rules = read("tests/cases/declarative/existentials.rules") + both;
    assert_none(false_examples(&load_text("existentials.rules", &rules, &["more"])));
}

#[test]
fn a_name_that_leaves_its_scope_has_any_spelling_that_is_asked_for() {
    for variants in ["", "+searched", "+capturing", "+searched+capturing"] {
        let loaded = load_spec(&format!("tests/cases/declarative/bound-outputs.rules{variants}"));
        let report = check(&[&loaded], &[], &search(0, 500), &Unobserved).unwrap();
        for (lemma, stated) in report.calculi[0].lemmas.iter().zip(&loaded.calculus().lemmas) {
            let expected = if stated.expect_refuted { Verdict::Refuted } else { Verdict::Passed };
            assert_eq!(lemma.verdict, expected, "{}{variants}", lemma.name);
        }
        assert_none(false_examples(&loaded));
    }
}

#[test]
fn a_name_that_escapes_as_a_key_is_not_denied() {
    let rules = "syntax\n  x : variable\n  v ::= 0 | 1\n  c ::= skip | havoc x | local x in c  @Local bind x in c\n  S : map x |-> v
judgment run:  c, S ==> S'   gives S'\n\n  --- Skip\n  skip, S ==> S\n\n  guess v\n  --- Havoc\n  havoc x, S ==> S[x |-> v]
\n  c, S[x |-> 0] ==> S'\n  --- Local\n  local x in c, S ==> S'\n\nexample local x in skip, empty ==> (empty, x |-> 0)\n";
    assert_none(false_examples(&load_text("local.rules", rules, &[])));
}

#[test]
fn composing_rules_with_many_alike_premises_ends() {
    const RULES: &str = r"syntax
  X : variable
  K ::= * | K => K  @Kinds right 1
  S, T, U ::= X | Bool | S -> T  @Arrow right 1 | \X::K. T  @Abs bind X in T | forall X::K. T  @All bind X in T | S T  @App left 9
judgment same:  S == T

  --- Refl
  T == T

  T == S
  --- Symm
  S == T

  S == U    U == T
  --- Trans
  S == T

  S1 == T1    S2 == T2
  --- Arrow
  S1 -> S2 == T1 -> T2

  S == T
  --- Abs
  \X::K. S == \X::K. T

  S1 == T1    S2 == T2
  --- App
  S1 S2 == T1 T2

  --- Beta
  (\X::K. T) S == T

  S == T
  --- All
  forall X::K. S == forall X::K. T

lemma any
  S == T
  ---
  T = T
";
    let loaded = load_text("same.rules", RULES, &[]);
    let report = check(&[&loaded], &[], &search(0, 20), &Unobserved).unwrap();
    assert_eq!(report.calculi[0].lemmas[0].tests, 20);
}

/// A wrong no would refute soundness, and a wrong yes completeness.
#[test]
fn the_search_for_types_agrees_with_algorithm_w() {
    let spec = "tests/cases/declarative/algorithm-w.rules";
    let report = check(&[&load_spec(spec)], &[], &search(0, 3_000), &Unobserved).unwrap();
    for lemma in &report.calculi[0].lemmas {
        assert_eq!(lemma.verdict, Verdict::Passed, "{}", lemma.name);
    }
    for variant in ["no-occurs-check", "stale-context"] {
        assert_none(missed(&load_spec(&format!("{spec}+{variant}")), &search(0, 10_000)));
    }
}
