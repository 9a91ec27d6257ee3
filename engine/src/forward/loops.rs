//! Computations that may not end: many steps, a goal that needs itself, and recursion.

use crate::machine::{Exhausted, Machine};
use crate::store::{Id, Ids};
use counterlemma_rules::deep;
use counterlemma_rules::program::ProcedureId;
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

/// A call in progress that deeper calls are compared with. One is taken at each depth that is a
/// power of two, which finds any loop at little cost (Brent's method).
pub(super) struct Checkpoint {
    procedure: ProcedureId,
    inputs: Ids,
    negations: u32,
}

impl Machine<'_> {
    pub(super) fn invoke_deep(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let depth = self.stacks.depth;
        if depth > self.fuel.depth {
            self.give_up(Exhausted::Depth);
            return 0;
        }
        // Tables give the least fixed point. A coinductive goal meets its own assumption instead.
        let program = &self.code.calculus.program;
        if program.relations[program.procedures[procedure].relation].coinduction.is_some() {
            return deep(|| self.invoke(procedure, inputs));
        }
        if self.is_tabled(procedure) {
            return self.call_tabled(procedure, inputs);
        }
        if let Some(known) = self.stacks.checkpoints.last()
            && known.procedure == procedure
            && known.inputs.iter().zip(inputs).all(|(&a, &b)| self.store.equal(a, b))
        {
            // Through a negation, a goal that needs itself has no least answer.
            if known.negations != self.stacks.negations {
                self.give_up(Exhausted::Depth);
                return 0;
            }
            if !self.has_tables_for(procedure) {
                self.restart_with_tables(procedure);
                return 0;
            }
        }
        if !depth.is_power_of_two() {
            let mut invoke = || self.invoke(procedure, inputs);
            return if depth.is_multiple_of(8) { deep(invoke) } else { invoke() };
        }
        let negations = self.stacks.negations;
        self.stacks.checkpoints.push(Checkpoint { procedure, inputs: Ids::from_slice(inputs), negations });
        let count = deep(|| self.invoke(procedure, inputs));
        self.stacks.checkpoints.pop();
        count
    }

    /// Answers `-->*` with every state reached, each once, so that a cycle ends for certain.
    pub(super) fn iterate(&mut self, step: ProcedureId, replaced: &[usize], inputs: &[Id]) -> usize {
        let mut inputs = Ids::from_slice(inputs);
        let (start, width) = (self.stacks.results.len(), replaced.len());

        self.stacks.results.extend(replaced.iter().map(|&input| inputs[input]));
        let mut by_hash: FxHashMap<u32, SmallVec<[usize; 2]>> = FxHashMap::default();
        let (mut visited, mut count) = (0, 1);
        while visited < count {
            if visited >= self.fuel.steps {
                self.give_up(Exhausted::Steps);
                break;
            }
            for (at, &input) in replaced.iter().enumerate() {
                inputs[input] = self.stacks.results[start + visited * width + at];
            }
            visited += 1;
            let first_new = count;
            for found in first_new..first_new + self.call_with(step, &inputs) {
                let (results, store) = (&self.stacks.results[start..], &self.store);
                let state = |at: usize| &results[at * width..][..width];
                let same =
                    |&old: &usize| state(old).iter().zip(state(found)).all(|(&a, &b)| store.equal(a, b));
                let mut compared = 0;
                // Most reductions are short, and need no table.
                let seen = (0..count.min(16)).any(|old| same(&old)) || {
                    let hash = store.hash_of(state(found));
                    count >= 16 && {
                        let bucket = by_hash.entry(hash).or_default();
                        let seen = bucket.iter().any(same);
                        compared = bucket.len();
                        bucket.extend((!seen).then_some(count));
                        seen
                    }
                };
                if state(found).iter().any(|&term| store.size(term) > self.fuel.term_size) {
                    self.give_up(Exhausted::TermSize);
                } else if seen {
                    self.met_cycle = true;
                } else {
                    self.stacks.results.copy_within(
                        start + found * width..start + (found + 1) * width,
                        start + count * width,
                    );
                    count += 1;
                }
                self.charge(compared as u64 / 8);
            }
            self.stacks.results.truncate(start + count * width);
        }

        count
    }

    /// A copy is one generation younger than its redex. Where copies go straight into the
    /// definition, unfolding any copy is a recursive call; where they first go to its users, the
    /// first generation stands for the outer calls.
    pub(super) fn note_unfolding(&mut self, redex: Id, copy: Id, definition: Option<Id>) {
        // Unfolding what is not yet a value is a loop, not a call.
        let is_function =
            |body: Id| self.store.classes(body) != 0 || self.code.calculus.grammar.classes.is_empty();
        if definition.is_none_or(is_function)
            && let Some(generations) = &mut self.store.generations
        {
            let generation = generations.get(&redex).copied().unwrap_or(0);
            generations.insert(copy, generation + 1);
            let depth = (generation + u32::from(definition.is_some())).saturating_sub(1);
            self.stacks.recursive_calls = self.stacks.recursive_calls.max(depth as usize);
        }
    }

    pub(super) fn note_round(&mut self, redex: Id, copy: Id) {
        if let Some(rounds) = &mut self.stacks.rounds {
            rounds.insert(copy, rounds.get(&redex).map_or(1, |earlier| earlier + 1));
        }
    }

    /// Counts the most times that a loop is begun in a row in `work`.
    pub fn counting_rounds<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> (R, u32) {
        self.stacks.rounds = Some(FxHashMap::default());
        let result = work(self);
        (result, self.stacks.rounds.take().into_iter().flatten().map(|own| own.1).max().unwrap_or(0))
    }

    /// The count so far, inside `counting_recursion`.
    pub fn recursive_calls(&self) -> usize {
        self.stacks.recursive_calls
    }

    /// Counts how deeply the calls that a definition makes to itself are nested in `work`.
    pub fn counting_recursion<R>(&mut self, work: impl FnOnce(&mut Self) -> R) -> (R, usize) {
        (self.store.generations, self.stacks.recursive_calls) = (Some(FxHashMap::default()), 0);
        let result = work(self);
        self.store.generations = None;
        (result, self.stacks.recursive_calls)
    }
}
