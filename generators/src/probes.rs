//! Effects whose order or loss reaches a program's answer.
//!
//! A random program seldom reads what it has written. So this finds, by running small programs, an
//! allocation, an observation of it, and some *writes* that each change what is observed. It then puts
//! writes in front of two siblings of a program, and observes at the end.

use crate::analysis::{Binding, Sketch};
use crate::derive::Generator;
use crate::sites::Sites;
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;

/// How many uses of an allocation are drawn, and for how many allocations at most.
const USES: usize = 24;
const TRIES: usize = 6;
/// A larger program takes long to type again.
const LARGEST_PROGRAM: u32 = 40;
/// The variables that hold the allocation and the results that are ignored. Programs use the first few.
const CELL: usize = 40;
const IGNORED: usize = 41;

/// Runs a program, and gives its answer if it has one.
pub type Evaluate<'e> = &'e mut dyn FnMut(&Term) -> Option<Term>;

/// A way to make effects show.
pub struct Probes<'t> {
    binding: &'t Binding,
    /// A program that binds the allocation and observes it, and programs that write before that.
    observing: Term,
    writing: Vec<Term>,
}

impl<'t> Probes<'t> {
    /// `None` if no rule allocates, or no write was found. The generator must be one of programs.
    pub fn find(generator: &mut Generator<'t>, machine: &mut Machine, evaluate: Evaluate) -> Option<Self> {
        let binding = generator.target.bindings.iter().min_by_key(|own| own.body.len())?;
        (0..TRIES).find_map(|_| Probes::attempt(generator, machine, binding, evaluate))
    }

    fn attempt(
        generator: &mut Generator<'t>,
        machine: &mut Machine,
        binding: &'t Binding,
        evaluate: Evaluate,
    ) -> Option<Self> {
        let (target, [cell, ignored]) = (generator.target, names(machine, binding));
        let allocation = generator.random.pick(&target.allocations)?;
        let redex = allocation.redex.instantiate(machine);
        let (allocated, variable) =
            (complete(generator, machine, redex)?, machine.store.node(binding.variable, &[cell]));
        let mut uses = Ids::new();
        for (consumer, place) in allocation.consumers.iter().cycle().take(USES) {
            let body = consumer.with(place, Sketch::Term(variable)).instantiate(machine);
            let whole = binding.around(cell, allocated, body).instantiate(machine);
            let own = complete(generator, machine, whole);
            uses.extend(own.filter(|&own| uses.iter().all(|&known| !machine.store.equal(known, own))));
        }
        uses.iter().find_map(|&observing| {
            let (mut seen, mut writing) = (vec![evaluate(&machine.export(observing))?], Vec::new());
            let mut unchanged = None;
            for &other in &uses {
                let (write, observation) =
                    (part(machine, other, &binding.body), part(machine, observing, &binding.body));
                let sequence = binding.around(ignored, write, observation).instantiate(machine);
                let whole = with_part(machine, observing, &binding.body, sequence);
                let Some(whole) = complete(generator, machine, whole).map(|own| machine.export(own)) else {
                    continue;
                };
                match evaluate(&whole) {
                    Some(answer) if !seen.contains(&answer) => {
                        seen.push(answer);
                        writing.push(whole);
                    }
                    // It may put back the first value, which shows only after another write.
                    Some(_) if machine.store.size(write) > machine.store.size(observation) => {
                        unchanged = Some(whole)
                    }
                    _ => {}
                }
            }
            (!writing.is_empty()).then(|| {
                writing.extend(unchanged);
                Probes { binding, observing: machine.export(observing), writing }
            })
        })
    }

    /// The program with writes in front of some siblings, and then the observation.
    pub fn instrument(&self, generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
        let (target, binding, [_, ignored]) = (generator.target, self.binding, names(machine, self.binding));
        let sort = target.sorts[target.subject?];
        let sites = Some(program)
            .filter(|&own| machine.store.size(own) <= LARGEST_PROGRAM)
            .map(|own| Sites::new(machine, &[sort], &[own]))?;
        let owner = |at: usize| {
            let mut above = std::iter::successors(sites.all[at].parent, |own| sites.all[own.0].parent);
            above.find(|own| sites.all[own.0].sort == sort).map(|own| own.0)
        };
        let parts = Vec::from_iter((1..sites.all.len()).filter(|&at| sites.all[at].sort == sort));
        let first = *generator.random.pick(&parts)?;
        let siblings =
            Vec::from_iter(parts.iter().copied().filter(|&at| at != first && owner(at) == owner(first)));
        let (chosen, start) = (
            [Some(first), generator.random.pick(&siblings).copied()],
            generator.random.below(self.writing.len()),
        );
        let probed = sites.rebuild(machine, |machine, at, term| {
            let Some(nth) = chosen.iter().position(|&own| own == Some(at)) else { return term };
            let whole = machine.import(&self.writing[(start + nth) % self.writing.len()]);
            let sequence = part(machine, whole, &binding.body);
            with_part(machine, sequence, &binding.body, term)
        })[0];
        let observing = machine.import(&self.observing);
        let sequence =
            binding.around(ignored, program, part(machine, observing, &binding.body)).instantiate(machine);
        let whole = with_part(machine, observing, &binding.body, sequence);
        // The writes keep the program's type, so any annotation is found without them.
        let annotated = complete(generator, machine, whole)?;
        Some(with_part(machine, annotated, &[&binding.body[..], &binding.argument].concat(), probed))
    }
}

fn names(machine: &Machine, binding: &Binding) -> [Id; 2] {
    let sort = machine.code.calculus.grammar.constructors[binding.variable].slots[0].sort;
    [CELL, IGNORED].map(|index| Id::name(sort, index))
}

/// A program with the holes of this one filled.
pub(crate) fn complete(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    Some(generator.around(machine, program)?[generator.target.subject?])
}

fn part(machine: &Machine, term: Id, path: &[usize]) -> Id {
    path.iter().fold(term, |term, &slot| machine.store.child(term, slot))
}

pub(crate) fn with_part(machine: &mut Machine, term: Id, path: &[usize], part: Id) -> Id {
    let (Some((&slot, rest)), Some(constructor)) = (path.split_first(), machine.store.constructor(term))
    else {
        return part;
    };
    let mut children = machine.store.children(term);
    children[slot] = with_part(machine, children[slot], rest, part);
    machine.store.node(constructor, &children)
}
