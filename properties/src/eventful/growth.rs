//! Small programs whose evaluations have rare features, and programs that have grown from those.
//!
//! The search of `check` breeds them. Each is then changed again and again by the tactics that vary a test,
//! and a change is kept if the evaluation loses no features by it.

use super::{Evaluation, evaluate, evaluate_if_typed};
use crate::feedback::{Explorer, Outcome};
use counterlemma_engine::store::{Ids, Packed};
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::derive::Generator;
use counterlemma_generators::tactics::{Proposal, Seed, Supplies, Tactic, TacticId};
use counterlemma_generators::tuning::eventful::*;
use counterlemma_generators::{Target, is_halted};
use counterlemma_rules::Term;

/// These tell nothing new of an evaluation.
const UNWANTED: [TacticId; 3] = [TacticId::Enumerate, TacticId::Follow, TacticId::Loosen];
const VARYING: [TacticId; 4] = [TacticId::Regrow, TacticId::Edit, TacticId::Share, TacticId::Mirror];

/// Instances of a query of programs, those with rarer features more often. `None` if it was halted.
pub(super) fn breed(
    target: &Target,
    machine: &mut Machine,
    seeds: &[Term],
    seed: u64,
) -> Option<Vec<Vec<Term>>> {
    let seeds: Vec<Seed> = seeds.iter().map(|program| target.seed(program)).collect();
    let mut explorer = Explorer::new(target, seed, &UNWANTED, &seeds);
    (explorer.most_size, explorer.notes_syntax) = (BRED_SIZE, false);
    explorer.generator.favour_bindings(&machine.code.calculus.program);
    for _ in 0..TRIALS {
        (!is_halted(machine)).then_some(())?;
        let Some(roots) = explorer.propose(machine) else { continue };
        let outcome = evaluate_if_typed(target, machine, &roots).map_or(Outcome::Unfit, |_| Outcome::Passed);
        explorer.learn(machine, &roots, outcome);
    }
    Some(explorer.sample(machine, BRED_PROGRAMS))
}

/// A stream of programs, each of which is a bred one or has grown from the one before.
pub(super) struct Growth<'p> {
    bred: &'p [Vec<Term>],
    generator: Generator<'p>,
    tactics: [Box<dyn Tactic>; VARYING.len()],
    current: Option<(Packed, Evaluation)>,
}

impl<'p> Growth<'p> {
    pub fn new(target: &'p Target, bred: &'p [Vec<Term>], seed: u64) -> Self {
        let tactics = VARYING.map(|id| id.start(&[]));
        Growth { bred, generator: Generator::new(target, seed), tactics, current: None }
    }

    /// It must be given the same machine each time.
    pub fn draw(&mut self, machine: &mut Machine) -> Option<Term> {
        let tries = if self.generator.random.chance(RESTART_SHARE) { 0 } else { GROWTH_TRIES };
        let roots = (0..tries).find_map(|_| self.grow(machine)).or_else(|| self.restart(machine))?;
        Some(machine.export(roots[self.generator.target.subject?]))
    }

    fn restart(&mut self, machine: &mut Machine) -> Option<Ids> {
        machine.reset();
        let roots: Ids =
            self.generator.random.pick(self.bred)?.iter().map(|root| machine.import(root)).collect();
        let evaluation = evaluate(self.generator.target, machine, &roots)?;
        self.keep(machine, &roots, evaluation).then_some(roots)
    }

    fn grow(&mut self, machine: &mut Machine) -> Option<Ids> {
        let ((kept, before), generator) = (self.current.as_ref()?, &mut self.generator);
        let tactic = &mut self.tactics[generator.random.below(VARYING.len())];
        machine.reset();
        let mut supplies = Supplies { generator, kept, rule_uses: &[], last: None, most_budget: 1 };
        let Proposal::Instance(roots) = tactic.propose(machine, &mut supplies) else { return None };
        let after = evaluate_if_typed(generator.target, machine, &roots)?;
        tactic.accept();
        let is_kept = match after.answer == before.answer {
            // What runs and does not show is where an implementation may leak an effect or a binding.
            true => after.features > before.features && generator.random.chance(HIDDEN_CHANGE),
            false => after.features >= before.features,
        };
        (is_kept && self.keep(machine, &roots, after)).then_some(roots)
    }

    fn keep(&mut self, machine: &Machine, roots: &[Id], evaluation: Evaluation) -> bool {
        let mut packed = Packed::default();
        let fits = machine.store.pack(roots, GROWN_PARTS, &mut packed);
        if fits {
            self.current = Some((packed, evaluation));
        }
        fits
    }
}
