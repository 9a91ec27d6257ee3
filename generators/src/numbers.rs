//! The numbers that are worth trying: the smallest, and those that the rules single out.

use crate::analysis::literals;
use counterlemma_rules::Term;
use counterlemma_rules::expr::Arithmetic;
use counterlemma_rules::program::{Goal, Op, Pattern, Program};

/// These are always tried. Natural numbers leave out the negative one.
pub const INTEGERS: [i64; 4] = [0, 1, -1, 2];
/// Each further number multiplies the instances of a size.
const MOST_MENTIONED: usize = 9;

/// The numbers in the rules and lemmas, the edges of their widths, and then their neighbours, other than `INTEGERS`.
pub fn mentioned(program: &Program) -> Vec<i64> {
    let number = |part: &Term| match part {
        Term::Int(value) => i64::try_from(value).ok(),
        _ => None,
    };
    let mut own: Vec<i64> =
        literals(program).into_iter().flat_map(Term::subterms).filter_map(number).collect();
    own.extend(edges(program));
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

/// The least and the greatest number of each width that the rules wrap to.
fn edges(program: &Program) -> impl Iterator<Item = i64> {
    let of_goal = |goal: &Goal| {
        let (Op::Arithmetic(operator), Pattern::Literal(Term::Int(width))) =
            (goal.op, goal.arguments.first()?)
        else {
            return None;
        };
        let half = 1_i64 << u8::try_from(width).ok()?.checked_sub(1).filter(|&bits| bits < 62)?;
        match operator {
            Arithmetic::Signed => Some([-half, half - 1]),
            Arithmetic::Unsigned => Some([half, 2 * half - 1]),
            _ => None,
        }
    };
    program.clauses.iter().flat_map(|clause| &clause.goals).filter_map(of_goal).flatten()
}

/// What an enumeration tries, in its order.
pub fn enumerated(program: &Program) -> Vec<i64> {
    INTEGERS.into_iter().chain(mentioned(program)).collect()
}
