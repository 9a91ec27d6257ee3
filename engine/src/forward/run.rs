//! Runs routines. A call leaves all its answers on the `results` stack and returns their count.

use super::{Instruction, Opening, Register, Routine};
use crate::builtins;
use crate::machine::{Exhausted, Machine, Truth};
use crate::store::{Id, Ids, ids};
use counterlemma_rules::program::ProcedureId;

/// Below this depth a call needs no care for the stack or for loops.
pub(super) const SHALLOW: u32 = 48;

/// A call that an earlier clause made. Without this, `if` would evaluate its test once for each
/// rule, and so take time exponential in the nesting.
pub(super) struct Remembered {
    procedure: u32,
    /// On the `results` stack: the inputs, and then the answers.
    start: usize,
    count: usize,
    cut: Option<Exhausted>,
}

/// One call in progress.
struct Frame<'c> {
    routine: &'c Routine,
    base: usize,
    yields: usize,
    memo: usize,
    count: usize,
    committed: bool,
}

impl<'c> Machine<'c> {
    pub(crate) fn call_with(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let base = self.stacks.top;
        self.reserve(base + inputs.len());
        self.stacks.registers[base..][..inputs.len()].copy_from_slice(inputs);
        self.call(procedure, base)
    }

    #[inline]
    fn reserve(&mut self, end: usize) {
        if self.stacks.registers.len() < end {
            self.stacks.registers.resize(end + 256, Id::NONE);
        }
    }

    /// Calls a procedure whose inputs are in the registers from `base`.
    #[inline]
    fn call(&mut self, procedure: ProcedureId, base: usize) -> usize {
        if !self.spend() {
            return 0;
        }
        self.stacks.depth += 1;
        let count = if self.stacks.depth < SHALLOW {
            self.invoke(procedure, base)
        } else {
            self.invoke_deep(procedure, base)
        };
        self.stacks.depth -= 1;
        count
    }

    pub(super) fn invoke(&mut self, procedure: ProcedureId, base: usize) -> usize {
        let routine: &'c Routine = &self.code.routines[procedure];
        if let Some((step, replaced)) = &routine.iterates {
            return self.iterate(*step, replaced, base, routine.inputs);
        }
        let subject =
            routine.indexed.and_then(|input| self.store.constructor(self.stacks.registers[base + input]));
        let starts = &routine.index[subject.unwrap_or(routine.index.len() - 1)];
        if starts.is_empty() {
            return 0;
        }
        let outer_top = std::mem::replace(&mut self.stacks.top, base + routine.registers);
        self.reserve(self.stacks.top + 64);
        let (results, outer_cut) = (self.stacks.results.len(), self.cut.take());
        let (yields, memo) = (self.stacks.yields.len(), self.stacks.memo.len());
        let mut frame = Frame { routine, base, yields, memo, count: 0, committed: false };
        self.stacks.negations += u32::from(routine.ordered);
        for &start in starts {
            self.run_clause(&mut frame, start as usize);
            // A later clause of a function applies only if this one certainly does not.
            if (routine.ordered && (frame.committed || self.cut.is_some()))
                || (routine.outputs == 0 && frame.count > 0)
            {
                break;
            }
        }
        let stacks = &mut self.stacks;
        stacks.negations -= u32::from(routine.ordered);
        if outer_cut.is_some() || (routine.outputs == 0 && frame.count > 0) {
            self.cut = outer_cut;
        }
        stacks.top = outer_top;
        stacks.memo.truncate(memo);
        stacks.results.truncate(results);
        for at in yields..stacks.yields.len() {
            stacks.results.push(stacks.yields[at]);
        }
        stacks.yields.truncate(yields);
        frame.count
    }

    #[inline]
    fn get(&self, base: usize, register: Register) -> Id {
        self.stacks.registers[base + register as usize]
    }

    #[inline]
    fn set(&mut self, base: usize, register: Register, term: Id) {
        self.stacks.registers[base + register as usize] = term;
    }

    #[inline(always)]
    fn gather(&self, base: usize, registers: &[Register]) -> Ids {
        ids(registers.len(), |at| self.get(base, registers[at]))
    }

    /// The rest of a clause, for one of several answers to a premise.
    #[inline(never)]
    fn resume(&mut self, frame: &mut Frame<'c>, next: usize) {
        self.run_clause(frame, next);
    }

    /// Runs one clause from `next` on. It returns when the clause fails or has yielded.
    #[inline(always)]
    fn run_clause(&mut self, frame: &mut Frame<'c>, mut next: usize) {
        let (routine, base) = (frame.routine, frame.base);
        loop {
            next += 1;
            let (start, count, target, width) = match &routine.code[next - 1] {
                &Instruction::Match { source, constructor, arity, target } => {
                    let term = self.get(base, source);
                    if self.store.constructor(term) != Some(constructor.into()) {
                        return;
                    }
                    (0..arity)
                        .for_each(|slot| self.set(base, target + slot, self.store.child(term, slot.into())));
                    continue;
                }
                Instruction::Open(opening) => {
                    let Some(node) = self.open(opening, base) else { return };
                    self.set(base, opening.target, node);
                    continue;
                }
                &Instruction::Same(a, b) if self.store.equal(self.get(base, a), self.get(base, b)) => {
                    continue;
                }
                &Instruction::InClass { source, bit }
                    if self.store.classes(self.get(base, source)) & bit != 0 =>
                {
                    continue;
                }
                Instruction::Same(..) | Instruction::InClass { .. } => return,
                &Instruction::Load { target, term } => {
                    self.set(base, target, term);
                    continue;
                }
                Instruction::Build { target, constructor, children } => {
                    let children = self.gather(base, children);
                    let node = self.store.ground_node((*constructor).into(), &children);
                    self.set(base, *target, node);
                    continue;
                }
                &Instruction::Call { procedure, ref arguments, target, shared } => {
                    let top = self.stacks.top;
                    for (at, &argument) in arguments.iter().enumerate() {
                        self.stacks.registers[top + at] = self.get(base, argument);
                    }
                    let (start, count) = match shared {
                        true => self.call_shared(procedure, arguments.len(), frame.memo),
                        false => (self.stacks.results.len(), self.call(procedure as usize, top)),
                    };
                    (start, count, target, self.code.routines[procedure as usize].outputs)
                }
                &Instruction::Decide { procedure, ref arguments, wanted } => {
                    self.stacks.negations += 1;
                    let truth = self.decide(procedure as usize, &self.gather(base, arguments));
                    self.stacks.negations -= 1;
                    if truth == if wanted { Truth::Yes } else { Truth::No } {
                        continue;
                    }
                    return;
                }
                Instruction::Builtin(builtin) => {
                    let (start, arguments) =
                        (self.stacks.results.len(), self.gather(base, &builtin.arguments));
                    match builtins::run(
                        &mut self.store,
                        &self.fuel,
                        builtin.op,
                        &arguments,
                        builtin.outputs,
                        &mut self.stacks.results,
                    ) {
                        Ok(count) => (start, count, builtin.target, builtin.outputs.count_ones() as usize),
                        Err(reason) => return self.give_up(reason),
                    }
                }
                Instruction::Fresh { target, sort, avoid } => {
                    self.set(base, *target, self.store.fresh_name(*sort, &self.gather(base, avoid)));
                    continue;
                }
                &Instruction::Unfold { redex, copy, definition } => {
                    self.note_unfolding(
                        self.get(base, redex),
                        self.get(base, copy),
                        definition.map(|body| self.get(base, body)),
                    );
                    continue;
                }
                Instruction::Commit => {
                    frame.committed = true;
                    continue;
                }
                Instruction::Yield { rule, outputs } => return self.answer(frame, *rule, outputs),
            };
            if count == 1 {
                (0..width)
                    .for_each(|at| self.set(base, target + at as Register, self.stacks.results[start + at]));
                continue;
            }
            for answer in 0..count {
                for at in 0..width {
                    self.set(base, target + at as Register, self.stacks.results[start + answer * width + at]);
                }
                if answer + 1 < count {
                    self.resume(frame, next);
                    if (routine.outputs == 0 && frame.count > 0) || !self.spend() {
                        return;
                    }
                }
            }
            if count == 0 {
                return;
            }
        }
    }

    #[inline(always)]
    fn answer(&mut self, frame: &mut Frame, rule: Option<u32>, outputs: &[Register]) {
        if let Some(rule) = rule {
            self.hits[rule as usize] += 1;
        }
        if frame.count > 0 && frame.routine.may_repeat {
            // Comparing with many answers is work too.
            self.calls_left = self.calls_left.saturating_sub(frame.count as u64 / 16);
            let same = |known: &[Id]| {
                known.iter().zip(outputs).all(|(&old, &new)| self.store.equal(old, self.get(frame.base, new)))
            };
            if outputs.is_empty() || self.stacks.yields[frame.yields..].chunks(outputs.len()).any(same) {
                return;
            }
        }
        for &output in outputs {
            self.stacks.yields.push(self.get(frame.base, output));
        }
        frame.count += 1;
    }

    fn call_shared(&mut self, procedure: u32, arity: usize, first_memo: usize) -> (usize, usize) {
        let (stacks, top) = (&self.stacks, self.stacks.top);
        let inputs = &stacks.registers[top..top + arity];
        let same_inputs = |known: &&Remembered| {
            known.procedure == procedure
                && inputs.iter().zip(&stacks.results[known.start..]).all(|(&a, &b)| self.store.equal(a, b))
        };
        if let Some(known) = stacks.memo[first_memo..].iter().rev().take(16).find(same_inputs) {
            self.cut = self.cut.or(known.cut);
            return (known.start + arity, known.count);
        }
        let (start, outer_cut) = (self.stacks.results.len(), self.cut.take());
        self.stacks.results.extend_from_slice(&self.stacks.registers[top..top + arity]);
        let count = self.call(procedure as usize, top);
        self.stacks.memo.push(Remembered { procedure, start, count, cut: self.cut });
        self.cut = outer_cut.or(self.cut);
        (start + arity, count)
    }

    #[inline(never)]
    fn open(&mut self, opening: &Opening, base: usize) -> Option<Id> {
        let mut node = self.get(base, opening.source);
        if self.store.constructor(node) != Some(opening.constructor) {
            return None;
        }
        let binders = self.store.layout.shapes[opening.constructor].binders;
        let name = self.store.child(node, binders.trailing_zeros() as usize);
        let taken =
            opening.avoid.iter().fold(0, |mask, &register| mask | self.store.free(self.get(base, register)));
        let plainly_apart = binders.is_power_of_two() && name.is_name() && self.store.free(name) & taken == 0;
        if !plainly_apart || opening.avoids_keys {
            node = self.store.rename_binders(node, &self.gather(base, &opening.avoid), opening.avoids_keys);
        }
        for &(slot, wanted) in &opening.pinned {
            node = self.store.with_binder(node, slot, self.get(base, wanted))?;
        }
        Some(node)
    }
}
