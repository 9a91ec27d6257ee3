//! Derives one part of a kept test afresh. The old part may be built into the new one, which is how
//! tests grow deep.

use super::{Proposal, Supplies, Tactic};
use crate::derive::{Generator, Methods, Request};
use crate::sites::Sites;
use crate::tuning::variation::{BUDGETS, KEEP_OLD_PART};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};

#[derive(Default)]
pub(super) struct Regrow(Methods);

impl Tactic for Regrow {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let Some(sites) = supplies.parent_sites(machine) else { return Proposal::Idle };
        let generator = &mut *supplies.generator;
        let Some(at) = generator.choose_site(machine, &sites, |_| true) else { return Proposal::Failed };
        let site = sites.all[at];
        let piece = (site.parent.is_none() || generator.random.chance(KEEP_OLD_PART)).then_some(site.term);
        let hole = machine.store.unknown(site.sort);
        generator.vary(machine, &sites, at, hole, &mut self.0, piece).into()
    }

    fn accept(&mut self) {
        self.0.accept();
    }
}

/// A subject with one subterm derived afresh: the one at `path`, or one inside that.
pub fn regrow(generator: &mut Generator, machine: &mut Machine, subject: Id, path: &[usize]) -> Option<Id> {
    let (target, grammar, root) =
        (generator.target, &machine.code.calculus.grammar, generator.target.subject?);
    let sites = Sites::new(machine, &target.sorts[root..=root], &[subject]);
    let top = path
        .iter()
        .try_fold(0, |parent, &slot| sites.all.iter().position(|site| site.parent == Some((parent, slot))))?;
    let is_place = |at: &usize| {
        sites.all[*at].sort == target.sorts[root] || grammar.sorts[sites.all[*at].sort].is_number()
    };
    let inside = *generator.random.pick(&(top..sites.all[top].end).filter(is_place).collect::<Vec<_>>())?;
    let at = if top > 0 && generator.random.chance(0.5) { top } else { inside };
    let (hole, mut given) =
        (machine.store.unknown(sites.all[at].sort), Ids::from_elem(Id::NONE, target.sorts.len()));
    given[root] = sites.replace(machine, at, hole)[0];
    let piece = (at == 0 || generator.random.chance(KEEP_OLD_PART)).then_some(sites.all[at].term);
    let request = Request {
        given: &given,
        budget: generator.random.one_of(&BUDGETS).min(5),
        piece,
        ..Request::default()
    };
    Some(generator.generate(machine, request)?[root]).filter(|&varied| !machine.store.equal(varied, subject))
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};

    #[test]
    fn it_changes_a_part_and_may_build_around_the_whole() {
        let parent = "if false then false else true";
        let terms = proposals(TacticId::Regrow, Some(parent), 200);
        assert!(terms.len() > 120 && terms.iter().all(|term| term != parent));
        assert!(terms.iter().any(|term| term.starts_with("if false then false else ")));
        assert!(terms.iter().any(|term| !term.starts_with("if") && term.contains(parent)));
    }
}
