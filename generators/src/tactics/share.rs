//! Gives a name to a term, and uses it more than once. That is what shows a variable at two types,
//! and one effect after another on the same location.

use super::{Proposal, Supplies, Tactic};
use crate::Choices;
use crate::analysis::{Allocation, Binding, Sketch};
use crate::derive::{Generator, Methods, Request};
use crate::sites::Sites;
use crate::tuning::share::*;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};

#[derive(Default)]
pub(super) struct Share(Methods);

impl Tactic for Share {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let target = supplies.generator.target;
        // A `let` may generalise, where a function's parameter does not.
        let mut bindings = target
            .bindings
            .iter()
            .map(|own| (own, if own.body.len() == 1 { DIRECT_BINDING } else { 1.0 }))
            .collect();
        let Some((binding, subject)) = supplies.generator.random.draw(&mut bindings).zip(target.subject)
        else {
            return Proposal::Done;
        };
        let Some(parent) = supplies.parent(machine) else { return Proposal::Idle };
        self.share(machine, supplies.generator, binding, parent, subject).into()
    }

    fn accept(&mut self) {
        self.0.accept();
    }
}

impl Share {
    fn share(
        &mut self,
        machine: &mut Machine,
        generator: &mut Generator,
        binding: &Binding,
        parent: Ids,
        subject: usize,
    ) -> Option<Ids> {
        let (target, sort, is_anew) = (
            generator.target,
            generator.target.sorts[subject],
            generator.random.chance(NEW_BODY[usize::from(generator.target.allocations.is_empty())]),
        );
        let allocation = generator
            .random
            .pick(&target.allocations)
            .filter(|_| is_anew && generator.random.chance(ALLOCATING));
        let part = match allocation {
            Some(allocation) => generator.small_instance(machine, &allocation.redex),
            None => {
                generator.part_to_name(machine, &Sites::new(machine, &[sort], &parent[subject..=subject]))?
            }
        };
        let names = machine.code.calculus.grammar.constructors[binding.variable].slots[0].sort;
        let unused = machine.store.fresh_name(names, &[parent[subject], part]);
        let roots = match is_anew {
            true => self.body_with(machine, generator, part, allocation.map(|own| (own, binding, unused)))?,
            false => parent,
        };
        let name = machine.store.fresh_name(names, &[roots[subject], part]);
        let (variable, sites) = (
            machine.store.node(binding.variable, &[name]),
            Sites::new(machine, &[sort], &roots[subject..=subject]),
        );
        let places: Vec<usize> = (1..sites.all.len()).filter(|&at| sites.all[at].sort == sort).collect();
        let mut uses: Vec<usize> =
            places.iter().copied().filter(|&at| machine.store.equal(sites.all[at].term, part)).collect();
        if uses.len() < 2 {
            uses.push(*generator.random.pick(&places)?);
        }
        let body = sites.rebuild(machine, |_, at, term| if uses.contains(&at) { variable } else { term })[0];
        let mut given: Ids = (0..roots.len())
            .map(|root| if target.is_guessed[root] { Id::NONE } else { roots[root] })
            .collect();
        given[subject] = binding.around(name, part, body).instantiate(machine);
        generator.generate(machine, Request { given: &given, budget: 1, ..Request::default() })
    }

    /// A new instance with copies of a term. Each is typed on its own, so a name for them all may need
    /// polymorphism. Copies of an allocation may go to the rules that consume it, one after the other.
    fn body_with(
        &mut self,
        machine: &mut Machine,
        generator: &mut Generator,
        part: Id,
        sequence: Option<(&Allocation, &Binding, Id)>,
    ) -> Option<Ids> {
        let (target, subject) = (generator.target, generator.target.subject?);
        let (mut given, mut piece) = (Ids::from_elem(Id::NONE, target.sorts.len()), Some(part));
        if let Some((allocation, binding, unused)) =
            sequence.filter(|own| !own.0.consumers.is_empty() && generator.random.chance(SEQUENCE))
        {
            let [first, second] = [(); 2].map(|()| {
                let (redex, place) =
                    &allocation.consumers[generator.random.below(allocation.consumers.len())];
                redex.with(place, Sketch::Term(part)).instantiate(machine)
            });
            // What the first did shows in the term itself, or in what is done with the second's result.
            let last = match generator.random.below(3) {
                0 => part,
                _ if machine.store.is_ground(second) => machine.store.unknown(target.sorts[subject]),
                _ => second,
            };
            piece = last.is_unknown().then_some(second);
            given[subject] = binding.around(unused, first, last).instantiate(machine);
        }
        let request = Request {
            given: &given,
            budget: generator.random.one_of(if piece.is_some() { &BUDGETS } else { &OPERAND_BUDGETS }),
            piece,
            repeats_piece: true,
            ..Request::default()
        };
        self.0.generate(generator, machine, request)
    }
}

impl Generator<'_> {
    /// A value is the same at each use, so it gains less from a name. So does a large term.
    fn part_to_name(&mut self, machine: &Machine, sites: &Sites) -> Option<Id> {
        let (store, whole) = (&machine.store, sites.all[0]);
        let movable = sites
            .all
            .iter()
            .filter(|site| site.sort == whole.sort && store.free(site.term) & !store.free(whole.term) == 0);
        let weight = |term: Id| if store.classes(term) == 0 { COMPUTED_PART } else { 1.0 } / (2 + store.size(term)) as f32;
        let mut parts: Choices<Id> = movable.map(|site| (site.term, weight(site.term))).collect();
        self.random.draw(&mut parts)
    }

    /// A sketch, with small closed terms in its holes.
    fn small_instance(&mut self, machine: &mut Machine, sketch: &Sketch) -> Id {
        let (term, mark) = (sketch.instantiate(machine), machine.mark());
        while let Some(hole) = machine.store.first_unknown(term) {
            let size = self.random.one_of(&OPERAND_SIZES);
            let filling = self.small_term(machine, machine.store.sort_of_unknown(hole), &[], size);
            machine.bind(hole, filling);
        }
        let instance = machine.store.resolve(term);
        machine.unbind(mark);
        instance
    }
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};

    #[test]
    fn it_names_an_allocation_and_reads_it_twice() {
        let reads_twice = |term: &String| {
            let words: Vec<&str> = term.split(' ').collect();
            words[0] == "let" && words[3] == "ref" && term.matches(&format!("!{}", words[1])).count() > 1
        };
        assert!(proposals(TacticId::Share, Some("true"), 200).iter().any(reads_twice));
    }
}
