//! Sets and numbers that a rule must guess, as where an effect or a cost may be weakened.

use crate::support::*;
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_generators::Random;

#[test]
fn each_slip_under_weakening_is_a_definite_refutation() {
    for path in ["subeffecting", "costs"].map(|name| format!("tests/cases/declarative/{name}.rules")) {
        assert_none(false_examples(&load_spec(&path)));
        let variants = variant_names(&path, &read(&path));
        let loaded = Vec::from_iter(variants.iter().map(|variant| load_spec(&format!("{path}+{variant}"))));
        assert_eq!(loaded.iter().flat_map(false_lemmas).count(), 3);
        assert_none(
            loaded.iter().flat_map(|own| [false_examples(own), missed(own, &search(0, 10_000))].concat()),
        );
    }
}

/// A condition on `X`, `Y` and `Z`, as a rule writes it and as Rust tests it.
type Condition = (&'static str, fn(usize, usize, usize) -> bool);

/// Puts random systems of conditions to the engine. The operands are three unknowns, and then the four
/// values that each can take. Returns what the engine says of each system, and what trying all values says.
fn solve_both_ways(
    sorts: &str,
    premises: &str,
    operands: [&str; 7],
    conditions: &[Condition],
) -> Vec<(Truth, bool, String)> {
    let (mut random, mut rules, mut expected) = (Random::new(1), Vec::new(), Vec::new());
    for nth in 0..scale(150) {
        let mut draw = |_| {
            let (form, holds) = conditions[random.below(conditions.len())];
            (
                form,
                holds,
                [0; 3].map(|_| if random.chance(0.7) { random.below(3) } else { 3 + random.below(4) }),
            )
        };
        let system = Vec::from_iter((0..2 + nth % 4).map(&mut draw));
        expected.push((0..64).any(|choice: usize| {
            let value = |at: usize| if at < 3 { choice >> (2 * at) & 3 } else { at - 3 };
            system.iter().all(|(_, holds, [x, y, z])| holds(value(*x), value(*y), value(*z)))
        }));
        let written = system.iter().map(|(form, _, at)| {
            form.replace('X', operands[at[0]]).replace('Y', operands[at[1]]).replace('Z', operands[at[2]])
        });
        let written = Vec::from_iter(written).join("    ");
        rules.push(format!("\n  {premises}    {written}\n  --- R{nth}\n  solves {nth} a b\n"));
    }
    let examples: String = (0..rules.len()).map(|nth| format!("example solves {nth} p q\n")).collect();
    let header =
        format!("syntax\n  a, b : label\n  n : integer\n  {sorts}\njudgment solves:  solves n a b\n");
    let loaded = load_text("systems.rules", &format!("{header}{}{examples}", rules.concat()), &[]);
    let mut machine = Machine::new(&loaded.code, Fuel::TEST);
    let truths = loaded.calculus().program.examples.iter().map(|&procedure| machine.holds(procedure, &[]));
    let solvable = expected.iter().filter(|&&own| own).count();
    assert!(solvable * 5 > expected.len() && solvable * 5 < expected.len() * 4, "{solvable}");
    truths.zip(expected).zip(rules).map(|((truth, is_solvable), rule)| (truth, is_solvable, rule)).collect()
}

#[test]
fn conditions_on_guessed_sets_are_decided_as_trying_every_set_decides_them() {
    // A set is a bit for each of `a` and `b`.
    let conditions: [Condition; 7] = [
        ("X subseteq Y", |x, y, _| x & !y == 0),
        ("disjoint(X, Y)", |x, y, _| x & y == 0),
        ("Z = X union Y", |x, y, z| z == x | y),
        ("Z = X inter Y", |x, y, z| z == x & y),
        (r"Z = X \ Y", |x, y, z| z == x & !y),
        ("a in X", |x, _, _| x & 1 != 0),
        ("b not in X", |x, _, _| x & 2 == 0),
    ];
    let operands = ["F1", "F2", "F3", "{}", "{a}", "{b}", "{a, b}"];
    for (truth, is_solvable, rule) in
        solve_both_ways("F : set of a", "guess F1, F2, F3", operands, &conditions)
    {
        assert_eq!(truth, if is_solvable { Truth::Yes } else { Truth::No }, "{rule}");
    }
}

#[test]
fn conditions_on_guessed_naturals_are_mostly_decided_and_never_wrongly() {
    let conditions: [Condition; 4] = [
        ("X <= Y", |x, y, _| x <= y),
        ("X < Y", |x, y, _| x < y),
        ("Z = X + Y", |x, y, z| z == x + y),
        ("Z = X - Y", |x, y, z| z + y == x),
    ];
    let (premises, operands) =
        ("guess k1, k2, k3    k1 < 4    k2 < 4    k3 < 4", ["k1", "k2", "k3", "0", "1", "2", "3"]);
    let results = solve_both_ways("k : natural", premises, operands, &conditions);
    for (truth, is_solvable, rule) in &results {
        assert_ne!(*truth, if *is_solvable { Truth::No } else { Truth::Yes }, "{rule}");
    }
    assert!(results.iter().filter(|own| own.0 == Truth::Unknown).count() * 10 < results.len());
}
