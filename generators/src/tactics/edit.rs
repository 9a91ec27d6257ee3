//! Changes a kept test by the grammar alone, and lets the premises judge it. This needs the rules
//! to run forwards only, so it serves those that derive badly. It also finds what a derivation
//! tends to miss, such as an argument whose type is a strict subtype.

use super::{Proposal, Supplies, Tactic};
use crate::analysis::Sketch;
use crate::derive::{Generator, Methods};
use crate::sites::{Site, Sites};
use crate::tuning::variation::{EDIT_SIZES, EDIT_WEIGHTS, KEPT_PART};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::{CONS, SortId};

pub(super) struct Edit;

#[derive(Clone, Copy)]
enum Change {
    /// A small term, a variable, or a number near the old one.
    Replace,
    /// A production or a redex around the old term.
    Wrap,
    /// A subterm of this test or of another.
    Splice,
    /// Another leaf for a leaf. Rules that are sound refuse most of these, at little cost.
    SwapLeaf,
}

impl Tactic for Edit {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let Some(sites) = supplies.parent_sites(machine) else { return Proposal::Idle };
        let mut changes = [Change::Replace, Change::Wrap, Change::Splice, Change::SwapLeaf]
            .into_iter()
            .zip(EDIT_WEIGHTS)
            .collect();
        let change = supplies.generator.random.draw(&mut changes);
        let is_wanted =
            |site: &Site| !matches!(change, Some(Change::SwapLeaf)) || machine.store.size(site.term) == 1;
        let Some(at) = supplies.generator.choose_site(machine, &sites, is_wanted) else {
            return Proposal::Failed;
        };
        let (site, names) = (sites.all[at], supplies.generator.names_at(machine, &sites, at));
        let new = match change {
            Some(Change::SwapLeaf) => Some(supplies.generator.other_leaf(machine, site, &names)),
            Some(Change::Wrap) => wrap(machine, supplies, site, &names),
            Some(Change::Splice) if supplies.generator.random.chance(0.5) => {
                supplies.generator.subterm(&sites, site.sort)
            }
            Some(Change::Splice) => kept_part(machine, supplies, site.sort),
            _ => None,
        };
        let new = new.unwrap_or_else(|| supplies.generator.replacement(machine, site, &names));
        supplies.generator.vary(machine, &sites, at, new, &mut Methods::default(), None).into()
    }
}

impl Generator<'_> {
    /// One of this sort, at random.
    pub(super) fn subterm(&mut self, sites: &Sites, sort: SortId) -> Option<Id> {
        let terms: Ids = sites.all.iter().filter(|site| site.sort == sort).map(|site| site.term).collect();
        self.random.pick(&terms).copied()
    }

    /// A variable or a constant, other than the one at this site if one is soon found.
    pub(super) fn other_leaf(&mut self, machine: &mut Machine, site: Site, names: &[Id]) -> Id {
        let draw = |_| {
            let variable = self.random.chance(0.5).then(|| self.any_use(machine, site.sort, names)).flatten();
            Some(variable.unwrap_or_else(|| self.small_term(machine, site.sort, names, 1)))
                .filter(|&leaf| !machine.store.equal(leaf, site.term))
        };
        (0..4).find_map(draw).unwrap_or(site.term)
    }

    /// Another small term for a site.
    pub(super) fn replacement(&mut self, machine: &mut Machine, site: Site, names: &[Id]) -> Id {
        if let Some(number) = site.term.small_number().filter(|_| self.random.chance(0.7)) {
            return machine.store.number(i64::from(number) + self.random.one_of(&[-1, 1]));
        }
        let (variable, size) = (
            self.random.chance(0.3).then(|| self.any_use(machine, site.sort, names)),
            self.random.one_of(&EDIT_SIZES),
        );
        variable.flatten().unwrap_or_else(|| self.small_term(machine, site.sort, names, size))
    }
}

fn kept_part(machine: &mut Machine, supplies: &mut Supplies, sort: SortId) -> Option<Id> {
    let sites = supplies.parent_sites(machine)?;
    supplies.generator.subterm(&sites, sort)
}

fn wrap(machine: &mut Machine, supplies: &mut Supplies, site: Site, names: &[Id]) -> Option<Id> {
    let (grammar, target, random) =
        (&machine.code.calculus.grammar, supplies.generator.target, &mut supplies.generator.random);
    if let Some(list) = grammar.sorts[site.sort].as_list() {
        let element = supplies.generator.small_term(machine, list.element.sort, names, 1);
        return Some(machine.store.node(CONS, &[element, site.term]));
    }
    let has_room = |&&con: &&usize| grammar.constructors[con].slots.iter().any(|slot| slot.sort == site.sort);
    let forms: Vec<usize> = grammar.sorts[site.sort].constructors.iter().filter(has_room).copied().collect();
    let frame = match random.pick(&target.sketches[site.sort]).filter(|_| random.chance(0.5)) {
        Some(redex) => redex.instantiate(machine),
        None => Sketch::bare(grammar, *random.pick(&forms)?).instantiate(machine),
    };
    let mut holes = Ids::new();
    machine.store.each_unknown(frame, &mut |hole| holes.extend((!holes.contains(&hole)).then_some(hole)));
    let places: Ids =
        holes.iter().copied().filter(|&hole| machine.store.sort_of_unknown(hole) == site.sort).collect();
    let (place, mark, mut names) = (*random.pick(&places)?, machine.mark(), Ids::from_slice(names));
    for hole in holes {
        let sort = machine.store.sort_of_unknown(hole);
        let is_kept = sort == site.sort && supplies.generator.random.chance(KEPT_PART);
        let part = if hole == place {
            Some(site.term)
        } else {
            is_kept.then(|| kept_part(machine, supplies, sort)).flatten()
        };
        let part = part.unwrap_or_else(|| match grammar.sorts[sort].is_variable() {
            true => Id::name(sort, supplies.generator.random.below(names.len() + 1)),
            false => supplies.generator.replacement(machine, Site { term: Id::NONE, sort, ..site }, &names),
        });
        names.extend(part.is_name().then_some(part));
        machine.bind(hole, part);
    }
    let wrapped = machine.store.resolve(frame);
    machine.unbind(mark);
    Some(wrapped)
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};

    #[test]
    fn it_swaps_a_leaf_for_a_variable_in_scope_and_wraps_a_part() {
        let terms = proposals(TacticId::Edit, Some(r"\x:Bool. ref true"), 300);
        for wanted in [r"\x:Bool. ref x", r"\x:Bool. true"] {
            assert!(terms.iter().any(|term| term == wanted), "{wanted}");
        }
        assert!(terms.iter().any(|term| term.replace(['(', ')'], "") == r"\x:Bool. !ref true"));
    }
}
