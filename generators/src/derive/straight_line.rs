//! Derives a straight-line program: a run of bindings, each of which names a small operation on the variables
//! before it. All of such a program runs, and its effects meet at the same few cells.

use super::Generator;
use super::goals::Goal;
use crate::Choices;
use crate::analysis::{Operation, Sketch};
use crate::tuning::straight_line::*;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::deep;

/// The part of a program that is yet to be written.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rest {
    pub hole: Id,
    /// How many more bindings it is to have.
    pub length: u32,
}

/// What a generator keeps while it writes such programs.
#[derive(Default)]
pub(super) struct StraightLine {
    pub rest: Option<Rest>,
    /// How often a derivation has come to the rest.
    arrivals: u64,
    /// By operation: how often it was tried, and how often its operands were found.
    records: Vec<(f32, f32)>,
}

impl Generator<'_> {
    /// Whether the rest of the program is in this term. It comes last, when the types of its variables are known.
    pub(super) fn holds_rest(&self, machine: &Machine, term: Id) -> bool {
        let holds = |rest: Rest| machine.store.find_unknown(term, |hole| hole == rest.hole).is_some();
        self.straight_line.rest.is_some_and(holds)
    }

    /// Derives a goal whose subject is the rest. That takes nothing from the budget of the rule around it.
    pub(super) fn derive_rest(&mut self, machine: &mut Machine, goal: Goal, rest: Rest) -> Option<i32> {
        self.straight_line.arrivals += 1;
        let held = self.add_binding(machine, goal, rest).unwrap_or_else(|| {
            self.straight_line.rest = None;
            self.afresh(STEPS, |own| own.derive(machine, goal, BUDGET)).is_some()
        });
        self.straight_line.rest = Some(rest);
        held.then_some(0)
    }

    /// Whether a binding and all that follows it were derived. `None` if no operation applies here.
    fn add_binding(&mut self, machine: &mut Machine, goal: Goal, rest: Rest) -> Option<bool> {
        let (length, weights) = (rest.length.checked_sub(1)?, self.weigh_operations());
        let mut choices = weights.clone();
        for _ in 0..TRIES {
            let (at, mark) = (self.random.draw(&mut choices)?, machine.mark());
            let hole = machine.store.unknown(machine.store.sort_of_unknown(rest.hole));
            let Some(sketch) = self.before(machine, &self.target.operations[at], &weights, hole) else {
                continue;
            };
            let (term, arrivals) = (sketch.instantiate(machine), self.straight_line.arrivals);
            machine.bind(rest.hole, term);
            self.straight_line.rest = Some(Rest { hole, length });
            let held = self.afresh(STEPS, |own| {
                own.propagate(machine) && deep(|| own.derive(machine, goal, BUDGET)).is_some()
            });
            let (has_arrived, record) =
                (self.straight_line.arrivals > arrivals, &mut self.straight_line.records[at]);
            *record = (record.0 + 1.0, record.1 + f32::from(has_arrived));
            if !held {
                self.undo(machine, mark);
            }
            // To try again after a later binding has failed would take exponential time.
            if held || has_arrived {
                return Some(held);
            }
        }
        None
    }

    /// An operation that seldom finds its operands is tried more often.
    fn weigh_operations(&mut self) -> Choices<usize> {
        let (target, records) = (self.target, &mut self.straight_line.records);
        records.resize(target.operations.len(), PRIOR_RECORD);
        let weigh = |(at, operation): (usize, &Operation)| {
            let (tries, successes) = records[at];
            let only_binds = target.bindings.iter().any(|own| own.has_form(operation.form));
            let taste =
                self.style.weights[operation.clause].sqrt() * if only_binds { BINDING_WEIGHT } else { 1.0 };
            (at, taste / (successes / tries).max(LEAST_RATE))
        };
        target.operations.iter().enumerate().map(weigh).collect()
    }

    /// The operation with the rest as its tail, or else a binding of its result around the rest.
    fn before(
        &mut self,
        machine: &Machine,
        operation: &Operation,
        weights: &Choices<usize>,
        rest: Id,
    ) -> Option<Sketch> {
        let (target, grammar) = (self.target, &machine.code.calculus.grammar);
        let mut sketch = Sketch::bare(grammar, operation.form);
        let encloses =
            target.bindings.is_empty() || self.random.chance(ENCLOSING[usize::from(operation.declares)]);
        if let Some(&tail) = self.random.pick(&operation.tails).filter(|_| encloses) {
            return Some(sketch.with(&[tail], Sketch::Term(rest)));
        }
        if let Some(&slot) = self.random.pick(&operation.operands).filter(|_| self.random.chance(NESTING)) {
            let inner = &target.operations[self.random.draw(&mut weights.clone())?];
            sketch = sketch.with(&[slot], Sketch::bare(grammar, inner.form));
        }
        let binding = self.random.pick(&target.bindings)?;
        Some(binding.sketch.with(&binding.argument, sketch).with(&binding.body, Sketch::Term(rest)))
    }
}
