//! The numbers that are worth trying: the smallest, and those that the rules single out.

use counterlemma_rules::Term;
use counterlemma_rules::program::{Op, Pattern, Program};

/// These are always tried. Natural numbers leave out the negative one.
pub const INTEGERS: [i64; 4] = [0, 1, -1, 2];
/// Each further number multiplies the instances of a size.
const MOST_MENTIONED: usize = 9;

/// The numbers in the rules and lemmas and then their neighbours, other than `INTEGERS`. Those of
/// examples do not count, since no verdict turns on them.
pub fn mentioned(program: &Program) -> Vec<i64> {
    let lemmas = program.lemmas.iter().flat_map(|lemma| [lemma.premises.procedure, lemma.conclusion]);
    let mut pending: Vec<usize> = lemmas.map(|procedure| program.procedures[procedure].relation).collect();
    pending.extend(0..program.judgments.len());
    let (mut is_seen, mut own) = (vec![false; program.relations.len()], Vec::new());
    while let Some(relation) = pending.pop() {
        if std::mem::replace(&mut is_seen[relation], true) {
            continue;
        }
        for clause in program.relations[relation].clauses.iter().map(|&clause| &program.clauses[clause]) {
            let arguments = clause.goals.iter().flat_map(|goal| &goal.arguments);
            for pattern in clause.head.iter().chain(arguments).flat_map(Pattern::walk) {
                let Pattern::Literal(literal) = pattern else { continue };
                own.extend(literal.subterms().filter_map(|part| match part {
                    Term::Int(value) => i64::try_from(value).ok(),
                    _ => None,
                }));
            }
            pending.extend(clause.goals.iter().filter_map(|goal| match goal.op {
                Op::Call(callee) | Op::Not(callee) => Some(callee),
                _ => None,
            }));
        }
    }
    own.sort_by_key(|&value| (value.unsigned_abs(), value < 0));
    let neighbours = own.iter().flat_map(|&value| [value.saturating_sub(1), value.saturating_add(1)]);
    let mut numbers = Vec::new();
    for value in own.iter().copied().chain(neighbours) {
        if numbers.len() < MOST_MENTIONED && !INTEGERS.contains(&value) && !numbers.contains(&value) {
            numbers.push(value);
        }
    }
    numbers
}

/// What an enumeration tries, in its order.
pub fn enumerated(program: &Program) -> Vec<i64> {
    INTEGERS.into_iter().chain(mentioned(program)).collect()
}
