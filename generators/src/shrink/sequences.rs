//! Ways to make a sequence of instructions simpler. To leave one out seldom keeps the rest well typed.

use super::moves::SmallTerms;
use crate::Target;
use crate::sites::Sites;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::CONS;

/// The most instructions that give way to one, and the farthest apart that two go together.
const WINDOW: usize = 5;
/// Larger indices are not renumbered.
const MOST_INDEX: i32 = 8;

/// A few instructions give way to a new one, two go together, or a block gives way to its body.
pub(super) fn shorten(
    _: &mut SmallTerms,
    target: &Target,
    machine: &mut Machine,
    sites: &Sites,
    at: usize,
) -> Vec<Ids> {
    let site = sites.all[at];
    if machine.store.constructor(site.term) != Some(CONS) || !target.is_in_chain(site.sort) {
        return Vec::new();
    }
    let (first, all) = (sites.all[at + 1], Vec::from_iter(machine.store.elements(site.term)));
    let mut lists: Vec<Vec<Id>> = Vec::new();
    let is_body = |inner: &&crate::sites::Site| {
        inner.sort == site.sort && inner.parent.is_some_and(|(parent, _)| sites.all[parent].sort != site.sort)
    };
    for body in sites.all[at + 1..first.end].iter().filter(is_body) {
        lists.push(machine.store.elements(body.term).chain(all[1..].iter().copied()).collect());
    }
    for count in (1..=WINDOW.min(all.len())).rev() {
        lists.push([&[machine.store.unknown(first.sort)], &all[count..]].concat());
        lists.extend((count > 2).then(|| [&all[1..count - 1], &all[count..]].concat()));
    }
    let replace = |members: Vec<Id>| {
        let list = machine.store.list(&members, None);
        sites.replace(machine, at, list)
    };
    lists.into_iter().map(replace).collect()
}

/// Drops a member of a list that instructions refer to by number, and lowers the higher numbers of one sort.
pub(super) fn drop_indexed(
    _: &mut SmallTerms,
    target: &Target,
    machine: &mut Machine,
    sites: &Sites,
    at: usize,
) -> Vec<Ids> {
    let site = sites.all[at];
    if !target.has_chains
        || machine.store.constructor(site.term) != Some(CONS)
        || target.is_in_chain(site.sort)
    {
        return Vec::new();
    }
    let index = |term: Id| term.small_number().filter(|own| (1..=MOST_INDEX).contains(own));
    let mut cuts: Vec<_> = sites.all.iter().filter_map(|own| Some((own.sort, index(own.term)?))).collect();
    cuts.sort_unstable();
    cuts.dedup();
    let renumbered = |(sort, least): (usize, i32)| {
        sites.rebuild(machine, |machine, own, term| match index(term) {
            _ if own == at => machine.store.child(term, 1),
            Some(number) if sites.all[own].sort == sort && number >= least => {
                machine.store.number((number - 1).into())
            }
            _ => term,
        })
    };
    cuts.into_iter().map(renumbered).collect()
}
