//! Programs that `conform` makes from others: twins, sensitive programs, and operands bound beforehand.

use crate::support::*;
use counterlemma_engine::{Fuel, Id, Machine};
use counterlemma_generators::derive::Generator;
use counterlemma_generators::hoisting::hoist;
use counterlemma_generators::sensitive::Sensitive;
use counterlemma_generators::twins::Twins;
use counterlemma_properties::programs::Programs;
use counterlemma_rules::Term;

fn answer(machine: &mut Machine, program: Id) -> Option<Term> {
    let calculus = &machine.code.calculus;
    let eval = &calculus.program.operations[calculus.operation("eval").unwrap()];
    machine.solve(eval.procedure, &[program]).rows().next().map(|row| machine.export(row[eval.output]))
}

#[test]
fn an_ill_typed_twin_differs_in_one_place() {
    let programs = Programs::new(built_in_named("wasm"), 0).unwrap();
    let (mut generator, mut twins, mut count) = (Generator::new(&programs.target, 0), Twins::default(), 0);
    let mut stream = programs.stream(0, false);
    let head = |term: &Term| term.constructor().ok_or_else(|| term.clone());
    for _ in 0..60 {
        let (program, machine) = (stream.draw().unwrap(), &mut stream.machine);
        let Some(twin) = twins.ill_typed(&mut generator, machine, program) else { continue };
        assert!(programs.type_of(machine, twin).is_none());
        let (program, twin) = (machine.export(program), machine.export(twin));
        assert_eq!(program.subterms().zip(twin.subterms()).filter(|(a, b)| head(a) != head(b)).count(), 1);
        count += 1;
    }
    assert!(count >= 30, "{count} of 60 have a twin");
}

#[test]
fn sensitive_programs_are_valid_and_give_most_operators_extreme_operands() {
    let loaded = built_in_named("wasm");
    let (programs, mut machine) = (Programs::new(loaded, 0).unwrap(), Machine::new(&loaded.code, Fuel::TEST));
    let sensitive = Sensitive::default().breed(&programs.target, &mut machine, 0).unwrap();
    let (mut generator, mut texts) = (Generator::new(&programs.target, 1), String::new());
    for _ in 0..3_000 {
        machine.reset();
        let Some(program) = sensitive.draw(&mut generator, &mut machine) else { continue };
        assert!(programs.type_of(&mut machine, program).is_some());
        texts += &loaded.calculus().print(programs.sort(), &machine.export(program));
    }
    let operators =
        "add sub mul div_u div_s rem_u rem_s and or xor shl shr_u shr_s rotl rotr le_s gt_u".split(' ');
    let with_minus_one = operators.map(|name| format!("i32.const 4294967295, i32.{name}"));
    let missing = Vec::from_iter(with_minus_one.filter(|text| !texts.contains(text)));
    assert!(missing.len() <= 2, "{missing:?}");
}

#[test]
fn a_faulty_instruction_mostly_has_its_operands() {
    let terms = counterlemma("generate wasm --ill-typed --count 400").exits(0).stdout;
    assert!(!["trap", "label", "frame"].iter().any(|form| terms.contains(form)));
    let after_a_constant = |text: &&str| text.rsplit(", ").nth(1).is_some_and(|own| own.contains(".const"));
    let stores = Vec::from_iter(terms.match_indices(".store").map(|(at, _)| &terms[..at]));
    let supplied = stores.iter().copied().filter(after_a_constant).count();
    assert!(stores.len() >= 20 && supplied * 3 >= stores.len(), "{supplied} of {}", stores.len());
}

#[test]
fn to_bind_operands_beforehand_keeps_the_answer() {
    let loaded = counterlemma::builtins::load("tapl/fullref").unwrap();
    let (programs, grammar) = (Programs::new(&loaded, 0).unwrap(), &loaded.calculus().grammar);
    let (mut generator, mut stream) = (Generator::new(&programs.target, 0), programs.stream(0, false));
    let application = grammar.constructors.iter().position(|con| con.name == "App").unwrap();
    let mut count = 0;
    for _ in 0..200 {
        let (program, machine) = (stream.draw().unwrap(), &mut stream.machine);
        let Some(hoisted) = hoist(&mut generator, machine, program, application, 2) else { continue };
        assert!(machine.store.size(hoisted) > machine.store.size(program));
        // The body of a function is rewritten too.
        let before = answer(machine, program)
            .filter(|own| own.subterms().all(|part| part.constructor() != Some(application)));
        if let Some(before) = before {
            assert_eq!(answer(machine, hoisted), Some(before));
            count += 1;
        }
    }
    assert!(count >= 10, "{count}");
}
