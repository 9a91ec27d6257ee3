//! Makes an ordering such as subtyping strict after the fact.
//!
//! A derivation tends to give an argument just the type that is asked for. Checking costs far less
//! than deriving, so this changes annotations and fields all over a test, and keeps each change that
//! the premises allow. What survives is just what the ordering has to bridge.

use super::fresh::Aim;
use super::{Proposal, Supplies, Tactic};
use crate::analysis::Sketch;
use crate::derive::{Generator, Request};
use crate::sites::{Site, Sites};
use crate::tuning::variation::{LOOSENED_KEPT, LOOSENING_FUEL, LOOSENING_TRIES, LOOSER_BY_LESS, PASSED_PART};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::grammar::CONS;

#[derive(Default)]
pub(super) struct Loosen {
    aim: Aim,
    /// Whether the last proposal began as one of `aim`, and not as a kept test.
    is_aimed: bool,
}

impl Tactic for Loosen {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let (target, program) = (supplies.generator.target, &machine.code.calculus.program);
        // Where typing is a search, it has subsumption to derive, and checks are dear.
        if !target.has_ordering
            || target.main_clauses.iter().any(|&own| program.searches(program.clauses[own].relation))
        {
            return Proposal::Done;
        }
        let kept =
            supplies.generator.random.chance(LOOSENED_KEPT).then(|| supplies.parent(machine)).flatten();
        self.is_aimed = kept.is_none();
        let start = kept.map_or_else(|| self.aim.propose(machine, supplies), Proposal::Instance);
        let Proposal::Instance(derived) = start else { return Proposal::Failed };
        let (generator, roots, limit) =
            (&mut *supplies.generator, &derived[..], machine.all_calls_used() + LOOSENING_FUEL);
        let (grammar, mut sites) =
            (&machine.code.calculus.grammar, Sites::new(machine, &target.sorts, roots));
        let is_loose = |site: &Site| target.is_loose(grammar, site.sort);
        let passed = generator
            .random
            .chance(PASSED_PART)
            .then(|| generator.with_part_passed(machine, roots, &is_loose))
            .flatten();
        if let Some(roots) = passed.filter(|roots| target.holds(machine, roots)) {
            sites = Sites::new(machine, &target.sorts, &roots);
        }
        for _ in 0..LOOSENING_TRIES.min(2 * sites.all.iter().filter(|site| is_loose(site)).count()) {
            let Some(at) =
                generator.choose_site(machine, &sites, is_loose).filter(|_| machine.all_calls_used() < limit)
            else {
                break;
            };
            let Some(new) = generator.one_part_apart(machine, sites.all[at]) else { continue };
            let changed = sites.replace(machine, at, new);
            if target.holds(machine, &changed) {
                sites = Sites::new(machine, &target.sorts, &changed);
            }
        }
        Proposal::Instance(sites.roots)
    }

    fn accept(&mut self) {
        if self.is_aimed {
            self.aim.accept();
        }
    }
}

impl Generator<'_> {
    /// `(\x. t) u` for a subject `t` that held `u`. The rules may then let `u` have a subtype, which a
    /// step puts back where `t` needed the exact one.
    fn with_part_passed(
        &mut self,
        machine: &mut Machine,
        roots: &[Id],
        is_loose: &dyn Fn(&Site) -> bool,
    ) -> Option<Ids> {
        let (target, subject) = (self.target, self.target.subject?);
        let binding = target.bindings.iter().find(|own| own.body.len() > 1)?;
        let sites = Sites::new(machine, &target.sorts[subject..=subject], &roots[subject..=subject]);
        let is_value = |site: &Site| {
            site.sort == target.sorts[subject]
                && machine.store.free(site.term) == 0
                && machine.store.classes(site.term) != 0
        };
        let is_movable =
            |&at: &usize| is_value(&sites.all[at]) && sites.all[at..sites.all[at].end].iter().any(is_loose);
        let at = *self.random.pick(&(1..sites.all.len()).filter(is_movable).collect::<Vec<_>>())?;
        let name = machine
            .store
            .fresh_name(machine.code.calculus.grammar.constructors[binding.variable].slots[0].sort, roots);
        let variable = machine.store.node(binding.variable, &[name]);
        let (mut body, mut given) =
            (sites.replace(machine, at, variable)[0], Ids::from_elem(Id::NONE, roots.len()));
        // Under one more binder, what the step leaves is still there in the final value.
        if self.random.chance(0.5) {
            let (function, place) = binding.body.split_at(binding.body.len() - 1);
            body = binding.sketch.at(function).with(place, Sketch::Term(body)).instantiate(machine);
        }
        given[subject] = binding.around(name, sites.all[at].term, body).instantiate(machine);
        self.generate(machine, Request { given: &given, budget: 1, ..Request::default() })
    }

    /// The term at a site with one part less, or one more.
    pub(crate) fn one_part_apart(
        &mut self,
        machine: &mut Machine,
        Site { term, sort, .. }: Site,
    ) -> Option<Id> {
        let (grammar, constructor) = (&machine.code.calculus.grammar, machine.store.constructor(term)?);
        let slots = (0..machine.store.arity(term))
            .filter(|&slot| grammar.sort_of_child(sort, constructor, slot) == sort);
        let parts: Ids = slots.map(|slot| machine.store.child(term, slot)).collect();
        if let Some(&part) = self.random.pick(&parts).filter(|_| self.random.chance(LOOSER_BY_LESS)) {
            return Some(part);
        }
        if let Some(list) = grammar.sorts[sort].as_list() {
            let element = self.small_term(machine, list.element.sort, &[], 1);
            return Some(machine.store.node(CONS, &[element, term]));
        }
        let around = *self.random.pick(&grammar.sorts[sort].constructors)?;
        let slots = &grammar.constructors[around].slots;
        let mut children = Ids::new();
        for slot in slots {
            let size = self.random.one_of(&[1, 3]);
            children.push(self.small_term(machine, slot.sort, &[], size));
        }
        let places: Vec<usize> = (0..slots.len()).filter(|&slot| slots[slot].sort == sort).collect();
        self.random.pick(&places).into_iter().for_each(|&slot| children[slot] = term);
        Some(machine.store.node(around, &children)).filter(|&new| !machine.store.equal(new, term))
    }
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};
    use std::collections::HashSet;

    #[test]
    fn it_keeps_the_premises_while_it_passes_parts_as_arguments_and_changes_annotations() {
        let [loosened, aimed] = [TacticId::Loosen, TacticId::Aim].map(|id| proposals(id, None, 1_000));
        let calls = |terms: &[String]| terms.iter().filter(|term| term.starts_with("(\\")).count();
        let annotations = |terms: &[String]| {
            let all = terms.iter().flat_map(|term| term.split(':').skip(1));
            all.filter_map(|rest| rest.split('.').next().map(str::to_owned)).collect::<HashSet<_>>().len()
        };
        assert!(loosened.len() > 900 && calls(&loosened) > calls(&aimed));
        assert!(annotations(&loosened) > 3 * annotations(&aimed) / 2);
    }
}
