//! Sets a near copy of a part beside it: as another root of the same sort, which suits a lemma about
//! two runs, or as its sibling under a production, such as an intersection or a conditional.

use super::{Proposal, Supplies, Tactic};
use crate::derive::{Generator, Methods};
use crate::sites::{Site, Sites};
use crate::tuning::variation::EXACT_COPY;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};

pub(super) struct Mirror;

impl Tactic for Mirror {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let Some(sites) = supplies.parent_sites(machine) else { return Proposal::Idle };
        let (generator, grammar) = (&mut *supplies.generator, &machine.code.calculus.grammar);
        let twin = |site: &Site| {
            let is_twin =
                |other: &Site| other.parent.is_none() && other.root != site.root && other.sort == site.sort;
            sites.all.iter().position(is_twin).filter(|_| site.parent.is_none())
        };
        let pairs = |sort: usize| {
            let has_two = move |&&con: &&usize| {
                grammar.constructors[con].slots.iter().filter(|slot| slot.sort == sort).count() > 1
            };
            grammar.sorts[sort].constructors.iter().filter(has_two).copied()
        };
        let is_of_roots = sites.all.iter().any(|site| twin(site).is_some()) && generator.random.chance(0.5);
        let is_wanted =
            |site: &Site| if is_of_roots { twin(site).is_some() } else { pairs(site.sort).next().is_some() };
        let Some(at) = generator.choose_site(machine, &sites, is_wanted) else { return Proposal::Failed };
        let (site, names) = (sites.all[at], generator.names_at(machine, &sites, at));
        let copy = generator.near_copy(machine, site, &names);
        if let Some(other) = twin(&site).filter(|_| is_of_roots) {
            return generator.vary(machine, &sites, other, copy, &mut Methods::default(), None).into();
        }
        let form = generator.random.one_of(&pairs(site.sort).collect::<Vec<_>>());
        let slots = &grammar.constructors[form].slots;
        let mut children: Ids = slots.iter().map(|slot| machine.store.unknown(slot.sort)).collect();
        let mut places: Vec<usize> = (0..slots.len()).filter(|&slot| slots[slot].sort == site.sort).collect();
        for term in [site.term, copy] {
            children[places.swap_remove(generator.random.below(places.len()))] = term;
        }
        let both = machine.store.node(form, &children);
        generator.vary(machine, &sites, at, both, &mut Methods::default(), None).into()
    }
}

impl Generator<'_> {
    /// The term at a site, mostly with one leaf changed.
    fn near_copy(&mut self, machine: &mut Machine, site: Site, names: &[Id]) -> Id {
        let parts = Sites::new(machine, &[site.sort], &[site.term]);
        let leaf = self.choose_site(machine, &parts, |part| machine.store.size(part.term) <= 1);
        let Some(at) = leaf.filter(|_| !self.random.chance(EXACT_COPY)) else { return site.term };
        let new = self.other_leaf(machine, parts.all[at], names);
        parts.replace(machine, at, new)[0]
    }
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};

    #[test]
    fn it_sets_a_near_copy_beside_a_part() {
        let terms = proposals(TacticId::Mirror, Some("ref true"), 300);
        assert!(terms.iter().any(|term| term.ends_with("then ref true else ref false")), "{terms:?}");
    }
}
