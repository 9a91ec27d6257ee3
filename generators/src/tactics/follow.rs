//! Tests the reducts of a test. They are states that no derivation would make.

use super::{Proposal, Supplies, Tactic};
use crate::derive::{Generator, Request};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};

pub(super) struct Follow;

impl Tactic for Follow {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let next = supplies.last.and_then(|last| successor(supplies.generator, machine, last));
        next.map_or(Proposal::Idle, Proposal::Instance)
    }
}

/// The instance one step on, if there is one.
pub fn successor(generator: &mut Generator, machine: &mut Machine, roots: &[Id]) -> Option<Ids> {
    let (target, grammar, mut next) =
        (generator.target, &machine.code.calculus.grammar, Ids::from_slice(roots));
    let step = target.step.as_ref()?;
    let answers =
        machine.solve(step.procedure, &step.inputs.iter().map(|&root| roots[root]).collect::<Ids>());
    let row = answers.rows().nth(generator.random.below(answers.len()))?;
    for &(root, output, sort) in &step.outputs {
        next[root] = machine.store.narrow(grammar, row[output], sort, target.sorts[root])?;
    }
    next.iter().zip(roots).any(|(&new, &old)| !machine.store.equal(new, old)).then_some(())?;
    // A step that changes a store may need another typing of it, and what a premise guessed of the
    // old subject, such as a term congruent to it, says nothing of the new.
    let is_untyped =
        step.outputs.len() > 1 && step.outputs.len() < roots.len() && !target.holds(machine, &next);
    for root in (0..roots.len()).filter(|root| step.outputs.iter().all(|own| own.0 != *root)) {
        if is_untyped
            || (target.is_guessed[root] && step.outputs.iter().any(|own| own.2 == target.sorts[root]))
        {
            next[root] = Id::NONE;
        }
    }
    generator.generate(machine, Request { given: &next, budget: 1, ..Request::default() })
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};

    #[test]
    fn it_takes_one_step_and_stops_at_a_value() {
        assert_eq!(proposals(TacticId::Follow, Some(r"(\x:Bool. ref x) false"), 1), ["ref false"]);
        assert!(proposals(TacticId::Follow, Some("true"), 1).is_empty());
    }
}
