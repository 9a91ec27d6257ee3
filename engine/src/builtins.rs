//! The built-in goals, on ground arguments.

use crate::machine::{Exhausted, Fuel};
use crate::primitives;
use crate::store::{Found, Id, Ids, Store};
use counterlemma_rules::expr::Arithmetic;
use counterlemma_rules::program::{Mask, Op, has, positions};
use num_bigint::BigInt;
use num_traits::{One, Signed, ToPrimitive, Zero};
use std::cmp::Ordering;

/// The arguments that a built-in computes, given those that are known. It takes the others.
pub(crate) fn outputs(op: Op, arity: usize, known: Mask) -> Mask {
    let all = counterlemma_rules::program::all(arity);
    match op {
        Op::Arithmetic(_) if known & 0b011 != 0b011 => !known & 0b011,
        Op::Arithmetic(_) | Op::Update(_) | Op::Substitute(_) | Op::SubstituteAll(_) => 1 << (arity - 1),
        Op::Lookup(_) => all & !1 & !(known & 0b10),
        Op::InDomain(true) => !known & 1,
        Op::Primitive(primitive, _) => primitives::outputs(primitive, arity, known),
        _ => 0,
    }
}

/// Pushes the `wanted` arguments of each answer onto `results`, and returns how many answers.
#[inline]
pub(crate) fn run(
    store: &mut Store,
    fuel: &Fuel,
    op: Op,
    arguments: &[Id],
    wanted: Mask,
    results: &mut Vec<Id>,
) -> Result<usize, Exhausted> {
    let holds = |holds: bool| Ok(usize::from(holds));
    let result = match op {
        Op::Lookup(constructor) if !has(wanted, 1) => {
            let Found::Entry(entry) = store.find(arguments[0], arguments[1]) else { return Ok(0) };
            let is_found = store.constructor(entry) == Some(constructor);
            positions(if is_found { wanted } else { 0 })
                .for_each(|slot| results.push(store.child(entry, slot)));
            return holds(is_found);
        }
        Op::Lookup(constructor) => {
            let mut entries = Ids::new();
            store.visible_entries(arguments[0], &mut entries);
            entries.retain(|entry| store.constructor(*entry) == Some(constructor));
            for &entry in &entries {
                results.extend(
                    (1..arguments.len())
                        .filter(|&slot| has(wanted, slot))
                        .map(|slot| store.child(entry, slot)),
                );
            }
            return Ok(entries.len());
        }
        Op::InDomain(true) if wanted != 0 => {
            let mut entries = Ids::new();
            store.visible_entries(arguments[1], &mut entries);
            results.extend(entries.iter().map(|&entry| store.child(entry, 1)));
            return Ok(entries.len());
        }
        Op::InDomain(present) => {
            return holds((store.find(arguments[1], arguments[0]) != Found::Absent) == present);
        }
        Op::Primitive(primitive, con) => {
            let count = primitives::run(store, (primitive, con), arguments, wanted, results)?;
            let is_large = count > 0
                && wanted != 0
                && results.last().is_some_and(|&own| store.size(own) > fuel.term_size);
            return if is_large { Err(Exhausted::TermSize) } else { Ok(count) };
        }
        Op::Differ => return holds(!store.equal(arguments[0], arguments[1])),
        Op::Less => return holds(compare(store, arguments[0], arguments[1]).is_lt()),
        Op::AtMost => return holds(compare(store, arguments[0], arguments[1]).is_le()),
        Op::Free(free) => return holds(store.is_free(arguments[0], arguments[1]) == free),
        Op::Apart => return holds(store.is_apart(arguments[0], arguments[1])),
        Op::Closed => return holds(store.is_closed(arguments[0])),
        Op::Distinct(key) => return holds(store.distinct(arguments[0], key) == Ok(true)),
        Op::Equal => return holds(store.equal(arguments[0], arguments[1])),
        Op::Guess | Op::Call(_) | Op::Not(_) => return holds(true),
        Op::Update(constructor) => store.update(constructor, arguments[0], arguments[1], arguments[2]).ok(),
        Op::Substitute(variable) => {
            Some(store.substitute(variable, &[(arguments[0], arguments[1])], arguments[2]))
        }
        Op::SubstituteAll(variable) => {
            let pairs: Vec<(Id, Id)> =
                store.elements(arguments[0]).zip(store.elements(arguments[1])).collect();
            Some(store.substitute(variable, &pairs, arguments[2]))
        }
        Op::Arithmetic(operator) => {
            let (a, b, result) = (arguments[0], arguments[1], arguments[2]);
            match (operator, wanted) {
                (Arithmetic::Add, 0b001) => calculate(store, fuel, Arithmetic::Subtract, result, b),
                (Arithmetic::Add, 0b010) => calculate(store, fuel, Arithmetic::Subtract, result, a),
                (_, 0b001) => calculate(store, fuel, Arithmetic::Add, result, b),
                (_, 0b010) => calculate(store, fuel, Arithmetic::Subtract, a, result),
                _ => calculate(store, fuel, operator, a, b),
            }?
        }
    };
    if result.is_some_and(|term| store.size(term) > fuel.term_size) {
        return Err(Exhausted::TermSize);
    }
    results.extend(result);
    holds(result.is_some())
}

fn compare(store: &Store, a: Id, b: Id) -> Ordering {
    match (a.small_number(), b.small_number()) {
        (Some(a), Some(b)) => a.cmp(&b),
        _ => store.as_number(a).cmp(&store.as_number(b)),
    }
}

/// A number of bits, unless the fuel allows fewer.
fn affordable(bits: &BigInt, fuel: &Fuel) -> Result<u32, Exhausted> {
    bits.to_u32().filter(|&bits| u64::from(bits) <= fuel.integer_bits).ok_or(Exhausted::IntegerSize)
}

/// `None` where it is undefined, as a division by zero is.
fn calculate(
    store: &mut Store,
    fuel: &Fuel,
    operator: Arithmetic,
    a: Id,
    b: Id,
) -> Result<Option<Id>, Exhausted> {
    if let (Some(a), Some(b), true) =
        (a.small_number(), b.small_number(), Arithmetic::ALL.contains(&operator))
    {
        let (a, b) = (i64::from(a), i64::from(b));
        let result = match operator {
            Arithmetic::Add => Some(a + b),
            Arithmetic::Subtract => Some(a - b),
            Arithmetic::Multiply => Some(a * b),
            Arithmetic::Divide => a.checked_div(b),
            _ => a.checked_rem(b),
        };
        if result
            .is_some_and(|value| u64::from(64 - value.unsigned_abs().leading_zeros()) > fuel.integer_bits)
        {
            return Err(Exhausted::IntegerSize);
        }
        return Ok(result.map(|value| store.number(value)));
    }
    let (Some(a), Some(b)) = (store.as_number(a), store.as_number(b)) else { return Ok(None) };
    let result = match operator {
        Arithmetic::Add => a + b,
        Arithmetic::Subtract => a - b,
        Arithmetic::Multiply => a * b,
        Arithmetic::Divide | Arithmetic::Remainder if b.is_zero() => return Ok(None),
        Arithmetic::Divide => a / b,
        Arithmetic::Remainder => a % b,
        Arithmetic::And => a & b,
        Arithmetic::Or => a | b,
        Arithmetic::Xor => a ^ b,
        Arithmetic::Unsigned | Arithmetic::Signed if a.is_negative() => return Ok(None),
        Arithmetic::Unsigned | Arithmetic::Signed => {
            let modulus = BigInt::one() << affordable(&a, fuel)?;
            let low = b & (&modulus - 1);
            if operator == Arithmetic::Signed && &low * 2 >= modulus { low - modulus } else { low }
        }
        _ if b.is_negative() => return Ok(None),
        Arithmetic::ShiftRight => &a >> b.to_u64().unwrap_or(u64::MAX).min(a.bits()),
        Arithmetic::ShiftLeft if a.is_zero() => a,
        Arithmetic::ShiftLeft => a << affordable(&b, fuel)?,
        // The powers of 0, 1 and -1 repeat from the first on.
        Arithmetic::Power if a.bits() <= 1 => a.pow(if b.is_zero() { 0 } else { 2 - u32::from(b.bit(0)) }),
        Arithmetic::Power => {
            affordable(&(&b * (a.bits() - 1)), fuel)?;
            a.pow(affordable(&b, fuel)?)
        }
    };
    if result.bits() > fuel.integer_bits {
        return Err(Exhausted::IntegerSize);
    }
    Ok(Some(store.big_number(result)))
}
