//! Which part of an instruction a pair of twins shows.

use super::{instruction, is_program, sites_of};
use crate::Target;
use crate::derive::Generator;
use crate::recursion::loops::answer;
use crate::sites::{Site, Sites};
use crate::tuning::sensitive::*;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{CONS, ConId};
use rustc_hash::FxHasher;
use std::hash::{Hash, Hasher};

/// An instruction without its operands, offsets and nested sequences, as a hash.
pub(super) type Shape = u64;

/// How two answers differ. To cause a trap is easy, and shows little of what an instruction computes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Difference {
    InSize,
    InContent,
}

/// A change to an instruction, and its effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Part {
    pub shape: Shape,
    /// Which of its sites was changed, or if negative which operand, from the last.
    pub place: isize,
    /// The production that was put there.
    pub production: Option<ConId>,
    pub difference: Difference,
}

impl Part {
    pub(super) fn is_like(self, other: Part) -> bool {
        Part { production: other.production, ..self } == other
    }
}

/// How the twin's answer differs from this one, if it does.
pub(super) fn difference(machine: &mut Machine, own: Id, twin: Id) -> Option<Difference> {
    let other = answer(machine, twin).filter(|&other| !machine.store.equal(own, other))?;
    Some(if machine.store.size(own) == machine.store.size(other) {
        Difference::InContent
    } else {
        Difference::InSize
    })
}

/// The first of two twins, with less in its lists and more zeros, as far as they still show the part.
pub(super) fn simplified(
    generator: &mut Generator,
    machine: &mut Machine,
    mut pair: [Id; 2],
    part: Part,
) -> Id {
    let (target, zero) = (generator.target, machine.store.number(0));
    let both = |machine: &Machine, pair: [Id; 2]| {
        sites_of(target, machine, pair[0]).zip(sites_of(target, machine, pair[1]))
    };
    for at in (0..sites_of(target, machine, pair[0]).map_or(0, |own| own.all.len())).rev() {
        for count in (1..=MOST_DROPPED).rev() {
            let Some((first, second)) = both(machine, pair) else { return pair[0] };
            let simpler = [first, second].map(|sites| {
                let mut term = sites.all[at].term;
                if machine.store.as_number(term).is_some() {
                    return (count == 1 && term != zero).then(|| sites.replace(machine, at, zero)[0]);
                }
                for _ in 0..count {
                    term = (machine.store.constructor(term) == Some(CONS))
                        .then(|| machine.store.child(term, 1))?;
                }
                Some(sites.replace(machine, at, term)[0])
            });
            let [Some(first), Some(second)] = simpler else { continue };
            if is_program(generator, machine, first)
                && shown_by(target, machine, [first, second]) == Some(part)
                && is_program(generator, machine, second)
            {
                pair = [first, second];
            }
        }
    }
    pair[0]
}

fn shown_by(target: &Target, machine: &mut Machine, [program, twin]: [Id; 2]) -> Option<Part> {
    let (sites, others) = (sites_of(target, machine, program)?, sites_of(target, machine, twin)?);
    let head = |site: &Site| (machine.store.constructor(site.term), machine.store.as_number(site.term));
    let at = sites.all.iter().zip(&others.all).position(|(own, other)| head(own) != head(other))?;
    let (part, own) =
        (describe(target, machine, &sites, at, others.all[at].term)?.1, answer(machine, program)?);
    Some(Part { difference: difference(machine, own, twin)?, ..part })
}

/// A change in a value counts as one in an operand of the next instruction that is no value.
pub(super) fn describe(
    target: &Target,
    machine: &Machine,
    sites: &Sites,
    at: usize,
    new: Id,
) -> Option<(ConId, Part)> {
    let (store, own) = (&machine.store, instruction(target, sites, at)?);
    let (mut term, mut place) = (sites.all[own].term, (at - own) as isize);
    if target.is_value(machine, term) {
        let mut cell = sites.all[sites.all[own].parent?.0].term;
        place = 0;
        while target.is_value(machine, term) {
            cell = store.unwrapped(*store.children(cell).last()?);
            (term, place) = (*store.children(cell).first()?, place - 1);
        }
    }
    let mut hasher = FxHasher::default();
    hash_shape(target, machine, term, true, &mut hasher);
    let (place, production) = (place.max(-MOST_OPERANDS), store.constructor(new));
    Some((
        store.constructor(term)?,
        Part { shape: hasher.finish(), place, production, difference: Difference::InContent },
    ))
}

fn hash_shape(target: &Target, machine: &Machine, term: Id, is_whole: bool, hasher: &mut FxHasher) {
    let (store, grammar) = (&machine.store, &machine.code.calculus.grammar);
    let Some(con) = store.constructor(term).filter(|&con| con != CONS) else { return };
    con.hash(hasher);
    for (slot, child) in grammar.constructors[con].slots.iter().zip(store.children(term)) {
        match child.small_number() {
            // A width, unlike an index, is a large power of two.
            Some(number) => {
                (is_whole && number >= LEAST_WIDTH && number.count_ones() == 1).then_some(number).hash(hasher)
            }
            None if target.is_in_chain(slot.sort) || child.is_name() => {}
            None if store
                .constructor(child)
                .is_some_and(|own| grammar.constructors[own].collection.is_some()) =>
            {
                store.elements(store.unwrapped(child)).take(1).count().hash(hasher)
            }
            None if store.constructor(child).is_some() => hash_shape(target, machine, child, false, hasher),
            None => {}
        }
    }
}
