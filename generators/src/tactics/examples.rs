//! Tests the terms that the user wrote down. They show what the rules are for, so they make good
//! tests to vary.

use super::{Proposal, Seed, Supplies, Tactic};
use crate::Target;
use crate::derive::Request;
use crate::tuning::tactics::{COMPLETIONS, LARGEST_TEST, MOST_EXAMPLES};
use counterlemma_engine::logic::{GoalTemplate, Template};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Code, Id, Machine};
use counterlemma_rules::program::{Op, RelationKind};

pub(super) struct Examples {
    seeds: Vec<Seed>,
    /// Those of the `example` lines, once they have been looked for. `Id::NONE` is a missing root.
    stated: Option<Vec<Ids>>,
}

impl Examples {
    pub fn new(seeds: &[Seed]) -> Examples {
        Examples { seeds: seeds.iter().rev().cloned().collect(), stated: None }
    }
}

impl Tactic for Examples {
    fn propose(&mut self, machine: &mut Machine, supplies: &mut Supplies) -> Proposal {
        let stated = self.stated.get_or_insert_with(|| stated(machine, supplies.generator.target));
        let import = |seed: Seed| {
            seed.iter().map(|root| root.as_ref().map_or(Id::NONE, |term| machine.import(term))).collect()
        };
        let Some(given) = self.seeds.pop().map(import).or_else(|| stated.pop()) else {
            return Proposal::Done;
        };
        let (target, generator) = (supplies.generator.target, &mut *supplies.generator);
        let derived = generator.generate(machine, Request { given: &given, budget: 1, ..Request::default() });
        let is_inferable = given.contains(&Id::NONE)
            && given
                .iter()
                .zip(&target.is_guessed)
                .all(|(&root, &is_guessed)| root != Id::NONE || is_guessed);
        // An example is worth the engine's full search for what a quick derivation missed.
        match derived.filter(|roots| !is_inferable || target.holds(machine, roots)) {
            None if is_inferable => generator.infer(machine, &given).into(),
            roots => roots.into(),
        }
    }
}

/// The roots that an example gives to a premise of the query, and each term of the subject's sort.
fn stated(machine: &Machine, target: &Target) -> Vec<Ids> {
    let (code, program, mut found) = (machine.code, &machine.code.calculus.program, Vec::<Ids>::new());
    let blank = Ids::from_elem(Id::NONE, target.sorts.len());
    let ground = |argument: &Template| match *argument {
        Template::Constant(term) if machine.store.size(term) <= LARGEST_TEST => Some(term),
        _ => None,
    };
    for goal in goals_of_examples(code) {
        let Op::Call(callee) = goal.op else { continue };
        let mut own: Vec<Ids> = Vec::new();
        for premise in
            program.clauses[target.query.clause].goals.iter().filter(|premise| premise.op == goal.op)
        {
            let term = |root: &usize| {
                let at = premise.arguments.iter().position(|argument| argument.as_variable() == Some(*root));
                at.and_then(|at| ground(&goal.arguments[at])).unwrap_or(Id::NONE)
            };
            let whole: Ids = target.query.roots.iter().map(term).collect();
            // The example may deny what it says of the outputs.
            own.push(
                whole
                    .iter()
                    .zip(&target.is_guessed)
                    .map(|(&term, &is_guessed)| if is_guessed { Id::NONE } else { term })
                    .collect(),
            );
            own.push(whole);
        }
        for (argument, &sort) in goal.arguments.iter().zip(&program.relations[callee].sorts) {
            let subject = target.subject.filter(|&at| target.sorts[at] == sort).zip(ground(argument));
            if let Some((at, term)) = subject.filter(|&(at, term)| own.iter().all(|given| given[at] != term))
            {
                own.push((0..blank.len()).map(|root| if root == at { term } else { Id::NONE }).collect());
            }
        }
        for given in own {
            let is_same = |old: &Ids| {
                old.iter()
                    .zip(&given)
                    .all(|(&a, &b)| a == b || (a != Id::NONE && b != Id::NONE && machine.store.equal(a, b)))
            };
            if given != blank && found.len() < MOST_EXAMPLES && !found.iter().any(is_same) {
                found.push(given);
            }
        }
    }
    // What is missing can be derived in more than one way.
    let partial = found.iter().filter(|given| given.contains(&Id::NONE));
    partial
        .clone()
        .cycle()
        .take((partial.count() * COMPLETIONS).min(MOST_EXAMPLES))
        .chain(&found)
        .cloned()
        .collect()
}

fn goals_of_examples(code: &Code) -> Vec<&GoalTemplate> {
    let (program, mut goals) = (&code.calculus.program, Vec::new());
    let mut pending: Vec<usize> =
        program.examples.iter().map(|&id| program.procedures[id].relation).collect();
    while let Some(relation) = pending.pop() {
        for goal in
            program.relations[relation].clauses.iter().flat_map(|&id| &code.templates.clauses[id].goals)
        {
            match goal.op {
                Op::Call(id) | Op::Not(id) if program.relations[id].kind == RelationKind::Formula => {
                    pending.push(id)
                }
                _ => goals.push(goal),
            }
        }
    }
    goals
}

#[cfg(test)]
mod tests {
    use super::super::{TacticId, testing::proposals};

    #[test]
    fn it_proposes_each_example_once() {
        assert_eq!(proposals(TacticId::Examples, None, 10), ["ref (if false then true else false)"]);
    }
}
