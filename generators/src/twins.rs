//! Twins: two programs that differ in one operator, index or number.
//!
//! In a sequence of instructions, most slips of an implementation take one of these for another.

use crate::derive::Generator;
use crate::sites::Sites;
use crate::tuning::twins::*;
use crate::{Choices, Random};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine, Truth};
use counterlemma_rules::grammar::{ConId, Grammar, Role};
use num_bigint::BigInt;
use rustc_hash::FxHashMap;

/// What a site is, whatever stands there: its production if that has siblings, or else the one around it.
type Kind = (ConId, usize);

/// Draws sites so that each kind is about as common as any other.
#[derive(Default)]
pub struct Twins {
    drawn: FxHashMap<Kind, u32>,
}

impl Twins {
    /// A site that `is_allowed`, and another term for it.
    pub(crate) fn change(
        &mut self,
        random: &mut Random,
        machine: &mut Machine,
        sites: &Sites,
        is_allowed: impl Fn(usize) -> bool,
    ) -> Option<(usize, Id)> {
        let kinds = (0..sites.all.len()).filter(|&at| is_allowed(at));
        let kinds = Vec::from_iter(kinds.filter_map(|at| Some((at, kind(machine, sites, at)?))));
        let weight = |kind: Kind| {
            let rivals = kinds.iter().filter(|own| own.1 == kind).count();
            1.0 / (rivals as f32 * (1 + self.drawn.get(&kind).unwrap_or(&0)) as f32)
        };
        let (at, kind) =
            random.draw(&mut kinds.iter().map(|&own| (own, weight(own.1))).collect::<Choices<_>>())?;
        *self.drawn.entry(kind).or_default() += 1;
        Some((at, other(random, machine, sites.all[at].term)?))
    }

    /// An ill-typed twin of a program. The generator must be one of programs.
    pub fn ill_typed(&mut self, generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
        let (calculus, target) = (&machine.code.calculus, generator.target);
        let typing = calculus.program.operations[calculus.operation("type").ok()?].procedure;
        let sites = Sites::new(machine, &[target.sorts[target.subject?]], &[program]);
        let random = &mut generator.random;
        (0..ATTEMPTS).find_map(|_| {
            let (at, first) = self.change(random, machine, &sites, |_| true)?;
            let rivals =
                (0..random.one_of(&RIVALS)).filter_map(|_| other(random, machine, sites.all[at].term));
            let changes: Ids = rivals.chain([first]).collect();
            let ill_typed = changes.into_iter().filter_map(|new| {
                let (twin, before) = (sites.replace(machine, at, new)[0], machine.all_calls_used());
                (machine.store.is_well_formed(&calculus.grammar, sites.all[0].sort, twin)
                    && machine.solve(typing, &[twin]).truth() == Truth::No)
                    .then(|| (twin, machine.all_calls_used() - before))
            });
            ill_typed.max_by_key(|own| own.1).map(|own| own.0)
        })
    }
}

/// A sibling of a production, or a number near this one.
fn other(random: &mut Random, machine: &mut Machine, term: Id) -> Option<Id> {
    if let Some(con) = machine.store.constructor(term) {
        let (children, siblings) =
            (machine.store.children(term), siblings(&machine.code.calculus.grammar, con));
        return Some(machine.store.node(*random.pick(&Vec::from_iter(siblings))?, &children));
    }
    let old = machine.store.as_number(term)?;
    let near: [BigInt; 5] = [&old + 1, &old - 1, &old * 2, &old / 2, random.below(SMALL).into()];
    let near =
        Vec::from_iter(near.into_iter().filter(|new| *new != old && *new >= old.clone().min(BigInt::ZERO)));
    Some(machine.store.big_number(random.pick(&near)?.clone()))
}

/// The other productions that can stand in its place with the same children.
fn siblings(grammar: &Grammar, id: ConId) -> impl Iterator<Item = ConId> {
    let con = &grammar.constructors[id];
    grammar.sorts[con.sort].constructors.iter().copied().filter(move |&other| {
        let own = &grammar.constructors[other];
        other != id
            && [con, own].iter().all(|own| own.role == Role::Plain && own.collection.is_none())
            && own.slots.iter().map(|slot| slot.sort).eq(con.slots.iter().map(|slot| slot.sort))
    })
}

fn kind(machine: &Machine, sites: &Sites, at: usize) -> Option<Kind> {
    let (grammar, site) = (&machine.code.calculus.grammar, sites.all[at]);
    let con = machine.store.constructor(site.term);
    if con.map_or(!grammar.sorts[site.sort].is_number(), |con| siblings(grammar, con).next().is_none()) {
        return None;
    }
    let mut above = std::iter::successors(site.parent, |own| sites.all[own.0].parent);
    let owner = above.find_map(|(parent, slot)| {
        let con = machine.store.constructor(sites.all[parent].term)?;
        let own = &grammar.constructors[con];
        (own.role == Role::Plain && own.collection.is_none()).then_some((con, slot))
    });
    let is_operator = machine.store.arity(site.term) == 0
        && owner.is_some_and(|own| grammar.constructors[own.0].sort != site.sort);
    con.filter(|_| !is_operator).map(|con| (con, usize::MAX)).or(owner)
}
