//! Sets that a rule must guess, as under subeffecting.

use crate::support::*;
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_generators::Random;

const SUBEFFECTING: &str = "tests/cases/declarative/subeffecting.rules";

#[test]
fn each_slip_under_subeffecting_is_a_definite_refutation() {
    assert_none(false_examples(&load_spec(SUBEFFECTING)));
    let variants = variant_names(SUBEFFECTING, &read(SUBEFFECTING));
    assert_eq!(variants.len(), 3);
    for variant in variants {
        assert_none(missed(&load_spec(&format!("{SUBEFFECTING}+{variant}")), &search(0, 10_000)));
    }
}

/// Three unknown sets, and then the four known ones. A set is a bit for each of `a` and `b`.
const OPERANDS: [&str; 7] = ["F1", "F2", "F3", "{}", "{a}", "{b}", "{a, b}"];
type Holds = fn(usize, usize, usize) -> bool;
const CONDITIONS: [(&str, Holds); 7] = [
    ("X subseteq Y", |x, y, _| x & !y == 0),
    ("disjoint(X, Y)", |x, y, _| x & y == 0),
    ("Z = X union Y", |x, y, z| z == x | y),
    ("Z = X inter Y", |x, y, z| z == x & y),
    (r"Z = X \ Y", |x, y, z| z == x & !y),
    ("a in X", |x, _, _| x & 1 != 0),
    ("b not in X", |x, _, _| x & 2 == 0),
];

#[test]
fn conditions_on_guessed_sets_are_decided_as_trying_every_set_decides_them() {
    let (mut random, mut text, mut expected) = (Random::new(1), String::new(), Vec::new());
    for nth in 0..scale(150) {
        let mut draw = || {
            let (form, holds) = CONDITIONS[random.below(CONDITIONS.len())];
            (
                form,
                holds,
                [0; 3].map(|_| if random.chance(0.7) { random.below(3) } else { 3 + random.below(4) }),
            )
        };
        let system = Vec::from_iter((0..5).map(|_| draw()));
        expected.push((0..64).any(|choice: usize| {
            let value = |at: usize| if at < 3 { choice >> (2 * at) & 3 } else { at - 3 };
            system.iter().all(|(_, holds, [x, y, z])| holds(value(*x), value(*y), value(*z)))
        }));
        let premises = system.iter().map(|(form, _, at)| {
            form.replace('X', OPERANDS[at[0]]).replace('Y', OPERANDS[at[1]]).replace('Z', OPERANDS[at[2]])
        });
        let premises = Vec::from_iter(premises).join("    ");
        text += &format!("\n  guess F1, F2, F3    {premises}\n  --- R{nth}\n  solves {nth} a b\n");
    }
    let examples: String = (0..expected.len()).map(|nth| format!("example solves {nth} p q\n")).collect();
    let header = "syntax\n  a, b : label\n  n : integer\n  F : set of a\njudgment solves:  solves n a b\n";
    let loaded = load_text("sets.rules", &format!("{header}{text}{examples}"), &[]);
    let mut machine = Machine::new(&loaded.code, Fuel::TEST);
    for (nth, (&procedure, &is_solvable)) in
        loaded.calculus().program.examples.iter().zip(&expected).enumerate()
    {
        let wanted = if is_solvable { Truth::Yes } else { Truth::No };
        assert_eq!(machine.holds(procedure, &[]), wanted, "{:?}", text.split("\n\n").nth(nth));
    }
    let solvable = expected.iter().filter(|&&own| own).count();
    assert!(solvable * 5 > expected.len() && solvable * 5 < expected.len() * 4, "{solvable}");
}
