//! Tests the reducts of a test. They are states that no derivation would make.

use super::{Proposal, Supplies, Tactic};
use crate::Choices;
use crate::derive::{Generator, Request};
use crate::tuning::chains::{FOLLOWED_STEPS, TO_THE_END};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};

pub(super) struct Follow;

impl Tactic for Follow {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let next = supplies.last.and_then(|last| match supplies.generator.target.has_chains {
            true => far_successor(supplies, machine, last),
            false => successor(supplies.generator, machine, last),
        });
        next.map_or(Proposal::Idle, Proposal::Instance)
    }
}

/// Most steps of a sequence of instructions are dull. So this goes on to one by a rarely used rule,
/// or to the end. If the premises no longer hold there, it takes the last state in which they do.
fn far_successor(supplies: &mut Supplies, machine: &mut Machine, roots: &[Id]) -> Option<Ids> {
    let (generator, mut choices) = (&mut *supplies.generator, Choices::new());
    let mut states = vec![stepped(generator, machine, roots)?];
    while states.len() <= FOLLOWED_STEPS {
        machine.hits.fill(0);
        let Some(next) = stepped(generator, machine, &states[states.len() - 1]) else { break };
        let used = supplies.rule_uses.iter().zip(&machine.hits).filter(|own| *own.1 > 0);
        choices.push((states.len() - 1, 1.0 / (1 + used.map(|own| *own.0).min().unwrap_or(0)) as f32));
        states.push(next);
    }
    let last = states.len() - 1;
    let at =
        generator.random.draw(&mut choices).filter(|_| !generator.random.chance(TO_THE_END)).unwrap_or(last);
    // A run that loses the premises on the way is worth more than any rare rule.
    let at = if at == last || generator.target.holds(machine, &states[last]) { at } else { last };
    if generator.target.holds(machine, &states[at]) {
        return Some(states.swap_remove(at));
    }
    let holding = states[..at].partition_point(|state| generator.target.holds(machine, state));
    let next = states.swap_remove(holding.saturating_sub(1));
    if holding > 0 { Some(next) } else { completed(generator, machine, next) }
}

/// The instance one step on, if there is one.
pub fn successor(generator: &mut Generator, machine: &mut Machine, roots: &[Id]) -> Option<Ids> {
    let next = stepped(generator, machine, roots)?;
    completed(generator, machine, next)
}

/// The roots, with those that a step replaces replaced.
fn stepped(generator: &mut Generator, machine: &mut Machine, roots: &[Id]) -> Option<Ids> {
    let (target, grammar, mut next) =
        (generator.target, &machine.code.calculus.grammar, Ids::from_slice(roots));
    let step = target.step.as_ref()?;
    let answers =
        machine.solve(step.procedure, &step.inputs.iter().map(|&root| roots[root]).collect::<Ids>());
    let row = answers.rows().nth(generator.random.below(answers.len()))?;
    for &(root, output, sort) in &step.outputs {
        next[root] = machine.store.narrow(grammar, row[output], sort, target.sorts[root])?;
    }
    next.iter().zip(roots).any(|(&new, &old)| !machine.store.equal(new, old)).then_some(next)
}

fn completed(generator: &mut Generator, machine: &mut Machine, mut next: Ids) -> Option<Ids> {
    let (target, step) = (generator.target, generator.target.step.as_ref()?);
    // A step that changes a store may need another typing of it, and what a premise guessed of the
    // old subject, such as a term congruent to it, says nothing of the new.
    let is_untyped =
        step.outputs.len() > 1 && step.outputs.len() < next.len() && !target.holds(machine, &next);
    for root in (0..next.len()).filter(|root| step.outputs.iter().all(|own| own.0 != *root)) {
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
