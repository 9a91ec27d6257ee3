//! Greatest fixed points: a goal of a coinductive judgment is assumed while it is being shown.
//!
//! A goal that was shown stays assumed, which spares showing it again. If a goal fails, all that was
//! assumed since it began is withdrawn. Its failure is final, since fewer assumptions would show less.

use crate::machine::Machine;
use crate::store::{Id, Ids};
use counterlemma_rules::program::{ProcedureId, RelationId};
use rustc_hash::FxHashMap;
use smallvec::SmallVec;

type Key = (ProcedureId, u32);

/// What is known inside the outermost goal of one coinductive definition.
#[derive(Default)]
pub(super) struct Assumptions {
    definition: Option<RelationId>,
    assumed: FxHashMap<Key, SmallVec<[Ids; 1]>>,
    /// The keys of `assumed`, oldest first.
    trail: Vec<Key>,
    refuted: FxHashMap<Key, SmallVec<[Ids; 1]>>,
}

impl Machine<'_> {
    pub(super) fn coinduce(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let program = &self.code.calculus.program;
        let relation = program.procedures[procedure].relation;
        let is_same = |goal: &Ids| goal.iter().zip(inputs).all(|(&a, &b)| self.store.equal(a, b));
        if self.stacks.granted.iter().any(|own| own.0 == relation && is_same(&own.1)) {
            return 1;
        }
        let definition = program.relations[relation].coinduction;
        if self.stacks.assumptions.definition == definition {
            return self.assume(procedure, inputs);
        }
        let outer =
            std::mem::replace(&mut self.stacks.assumptions, Assumptions { definition, ..Default::default() });
        let count = self.assume(procedure, inputs);
        self.stacks.assumptions = outer;
        count
    }

    fn assume(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let (key, known, mut compared) =
            ((procedure, self.store.hash_of(inputs)), &self.stacks.assumptions, 0);
        let [is_assumed, is_refuted] = [&known.assumed, &known.refuted].map(|goals| {
            let mut alike = goals.get(&key).into_iter().flatten().inspect(|_| compared += 1);
            alike.any(|goal| goal.iter().zip(inputs).all(|(&a, &b)| self.store.equal(a, b)))
        });
        self.charge(compared / 4);
        if is_assumed || is_refuted {
            return is_assumed.into();
        }
        let (known, outer_cut) = (&mut self.stacks.assumptions, self.cut.take());
        let start = known.trail.len();
        known.trail.push(key);
        known.assumed.entry(key).or_default().push(inputs.into());
        let count = self.run_unplain(procedure, inputs);
        let known = &mut self.stacks.assumptions;
        if count == 0 {
            for key in known.trail.drain(start..) {
                known.assumed.get_mut(&key).and_then(SmallVec::pop);
            }
            known.refuted.entry(key).or_default().extend(self.cut.is_none().then(|| inputs.into()));
        }
        self.cut = outer_cut.or(self.cut);
        count
    }
}
