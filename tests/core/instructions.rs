//! Sequences of instructions: their generation, the bugs that need several of them, and `wasm`.

use crate::support::*;
use counterlemma_engine::{Fuel, Machine};
use counterlemma_generators::recursion::Run;
use counterlemma_properties::Unobserved;
use counterlemma_properties::check::{Verdict, check};
use counterlemma_properties::programs::Programs;

const MACHINES: [&str; 2] =
    ["tests/core/instructions/stack.rules", "tests/core/instructions/registers.rules"];

#[test]
fn a_sound_machine_passes_with_every_rule_used() {
    for path in MACHINES {
        let report = check(&[&load_spec(path)], &[], &search(0, 500), &Unobserved).unwrap().calculi.remove(0);
        assert_eq!((report.lemmas[0].verdict, report.lemmas[0].unknown), (Verdict::Passed, 0), "{path}");
        assert_none(report.coverage.iter().filter(|rule| rule.hits == 0).map(|rule| rule.rule.clone()));
    }
}

#[test]
fn an_ascription_under_algorithmic_subtyping_is_no_sequence() {
    let has_chains = |spec: &str| {
        Programs::new(&counterlemma::builtins::load(spec).unwrap(), 0).unwrap().target.has_chains
    };
    assert!(has_chains("wasm") && !has_chains("tapl/fullref") && !has_chains("tapl/fsub"));
}

#[test]
fn bugs_that_need_several_instructions_are_found() {
    for path in MACHINES {
        for variant in variant_names(path, &read(path)) {
            let loaded = load_spec(&format!("{path}+{variant}"));
            assert_none((0..3).flat_map(|seed| missed(&loaded, &search(seed, 2_000))));
        }
    }
}

#[test]
fn a_counterexample_is_shrunk_to_the_instructions_that_it_needs() {
    let spec = format!("{}+branch-keeps-bottom", repository("examples/wasm/slips.rules").display());
    let report =
        Scratch::new().run(&["check", &spec, "--lemma", "preservation", "--format", "json"]).exits(0).json();
    let term = report["calculi"][0]["lemmas"][0]["counterexample"]["term"].as_str().unwrap();
    assert!(term.starts_with("store [] [] no memory") && term.matches(".const").count() == 2, "{term}");
}

#[test]
fn modules_are_valid_source_programs_that_mostly_finish() {
    let loaded = built_in_named("wasm");
    let (programs, mut texts, mut finished) = (Programs::new(loaded, 0).unwrap(), Vec::new(), 0);
    let mut visit = |machine: &mut Machine, program| {
        assert!(programs.type_of(machine, program).is_some());
        finished += usize::from(Run::of(machine, program).finishes);
        texts.push(loaded.calculus().print(programs.sort(), &machine.export(program)));
    };
    programs.batch(0, 100, &mut visit).unwrap();
    assert!(finished >= 85, "{finished} of 100 finish");
    assert!(!texts.iter().any(|text| ["trap", "label", "frame"].iter().any(|form| text.contains(form))));
    let stock = loaded.stock(&programs.target, 0, &Default::default()).unwrap();
    let mut machine = Machine::new(&loaded.code, Fuel::TEST);
    let rule = loaded.calculus().rules.iter().position(|rule| rule.name == "E-Loop").unwrap();
    assert!(stock.programs.len() >= 2);
    for program in &stock.programs {
        let program = machine.import(program);
        assert!(Run::of(&mut machine, program).finishes && machine.hits[rule] >= 2);
    }
}

#[test]
fn unreachable_code_gets_a_definite_answer() {
    for (body, is_valid) in [
        ("unreachable, select, i32.eqz", true),
        ("unreachable, select, i64.const 0, i32.add", false),
        ("block [] -> [i64] [unreachable, i32.const 0, br_table [0] 1], i32.wrap_i64", true),
        ("block [] -> [i64] [i64.const 0, i32.const 0, br_table [0] 1], i32.wrap_i64", false),
        ("label 1 {[]} [unreachable], drop", false),
    ] {
        let module = format!("module [func [] -> [i32] locals [] [{body}]] [] no memory");
        Scratch::new().run(&["run", "wasm", "type", &module]).exits(if is_valid { 0 } else { 1 });
    }
}

#[test]
fn runtime_is_an_attribute_only_after_a_name() {
    let rules = "calculus own\nsyntax\n  t ::= zero | runtime | succ t | stuck t @Stuck runtime\n\
                 judgment typing: |- t : t' gives t'\n\n  --- Any\n  |- t : zero\n";
    let terms = Scratch::with("own.rules", rules).line("generate own.rules --count 200").exits(0).stdout;
    assert!(terms.contains("runtime") && terms.contains("succ") && !terms.contains("stuck"), "{terms}");
}
