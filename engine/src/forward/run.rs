//! Runs routines. A call leaves all its answers on the `results` stack and returns their count.

use super::{Instruction, Register, Routine, RuleUse};
use crate::builtins;
use crate::machine::{Exhausted, Machine, Truth};
use crate::store::{Id, Ids, ids};
use counterlemma_rules::program::{Op, ProcedureId};
use std::convert::identity;

/// Below this depth a call needs no care for the stack or for loops.
const SHALLOW: u32 = 48;
/// From this many answers on, a call looks for a repeated one by its hash.
const MANY_ANSWERS: usize = 32;
/// The registers that fit on the native stack. Nearly every routine has fewer.
pub(super) const FEW_REGISTERS: usize = 32;

pub(super) trait Registers {
    fn get(&self, register: Register) -> Id;
    fn set(&mut self, register: Register, term: Id);

    #[inline(always)]
    fn gather(&self, registers: &[Register]) -> Ids {
        ids(registers.len(), |at| self.get(registers[at]))
    }

    #[inline(always)]
    fn load<T: Copy>(&mut self, target: Register, sources: &[T], term: impl Fn(T) -> Id) {
        let mut set = |at: Register, source: T| self.set(target + at, term(source));
        // A loop costs more to set up than the usual few terms do to copy.
        match *sources {
            [] => {}
            [a] => set(0, a),
            [a, b] => {
                set(0, a);
                set(1, b);
            }
            _ => {
                for (at, &source) in sources.iter().enumerate() {
                    set(at as Register, source)
                }
            }
        }
    }
}

/// The remainder spares a bounds check, and changes no register of a routine that fits.
impl Registers for [Id; FEW_REGISTERS] {
    #[inline(always)]
    fn get(&self, register: Register) -> Id {
        self[register as usize % FEW_REGISTERS]
    }

    #[inline(always)]
    fn set(&mut self, register: Register, term: Id) {
        self[register as usize % FEW_REGISTERS] = term;
    }
}

impl Registers for Vec<Id> {
    fn get(&self, register: Register) -> Id {
        self[register as usize]
    }

    fn set(&mut self, register: Register, term: Id) {
        self[register as usize] = term;
    }
}

/// A call that an earlier clause made. Without this, `if` would evaluate its test once for each
/// rule, and so take time exponential in the nesting.
pub(super) struct Remembered {
    procedure: u32,
    /// On the `held` stack: the inputs, and then the answers.
    start: usize,
    count: usize,
    cut: Option<Exhausted>,
}

/// One call in progress.
struct Frame<'c> {
    routine: &'c Routine,
    memo: usize,
    count: usize,
    committed: bool,
    /// Once it has many answers: its number in `Stacks::given`.
    number: u32,
}

impl<'c> Machine<'c> {
    pub(crate) fn call_with(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        if !self.spend() {
            return 0;
        }
        self.stacks.depth += 1;
        let count = if self.stacks.depth < SHALLOW {
            self.invoke(procedure, inputs)
        } else {
            self.invoke_deep(procedure, inputs)
        };
        self.stacks.depth -= 1;
        count
    }

    /// `call_with`, without the detours that the usual call does not need.
    #[inline(always)]
    fn call(&mut self, procedure: ProcedureId, caller: &impl Registers, arguments: &[Register]) -> usize {
        let routine: &'c Routine = &self.code.routines[procedure];
        if !routine.is_plain || self.stacks.depth + 1 >= SHALLOW {
            return self.call_with(procedure, &caller.gather(arguments));
        }
        if routine.is_remembered {
            return self.call_unless_shown(procedure as u32, caller, arguments);
        }
        self.call_plain(routine, caller, arguments)
    }

    #[inline(always)]
    pub(super) fn call_plain(
        &mut self,
        routine: &'c Routine,
        caller: &impl Registers,
        arguments: &[Register],
    ) -> usize {
        if !self.spend() {
            return 0;
        }
        let mut registers = [Id::NONE; FEW_REGISTERS];
        registers.load(0, arguments, |argument| caller.get(argument));
        self.stacks.depth += 1;
        let count = self.run(routine, &mut registers);
        self.stacks.depth -= 1;
        count
    }

    pub(crate) fn invoke(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let routine: &'c Routine = &self.code.routines[procedure];
        if routine.is_plain {
            let mut registers = [Id::NONE; FEW_REGISTERS];
            registers.load(0, inputs, identity);
            return self.run(routine, &mut registers);
        }
        if let Some((step, replaced)) = &routine.iterates {
            return self.iterate(*step, replaced, inputs);
        }
        if routine.is_coinductive {
            self.coinduce(procedure, inputs)
        } else {
            self.run_unplain(procedure, inputs)
        }
    }

    /// Runs a routine with its registers on the heap.
    pub(super) fn run_unplain(&mut self, procedure: ProcedureId, inputs: &[Id]) -> usize {
        let (routine, mut registers): (&'c Routine, _) = (&self.code.routines[procedure], inputs.to_vec());
        registers.resize(routine.registers, Id::NONE);
        self.run(routine, &mut registers)
    }

    #[inline(always)]
    fn run(&mut self, routine: &'c Routine, registers: &mut impl Registers) -> usize {
        let subject = routine.indexed.and_then(|input| self.store.constructor(registers.get(input)));
        match &routine.index[subject.unwrap_or(routine.index.len() - 1)][..] {
            [] => 0,
            starts => self.run_clauses(routine, starts, registers),
        }
    }

    fn run_clauses(&mut self, routine: &'c Routine, starts: &[u32], registers: &mut impl Registers) -> usize {
        let (held, outer_cut) = (self.stacks.held.len(), self.cut.take());
        let mut frame =
            Frame { routine, memo: self.stacks.memo.len(), count: 0, committed: false, number: 0 };
        self.stacks.negations += u32::from(routine.ordered);
        for &start in starts {
            self.run_clause(&mut frame, registers, &routine.code[start as usize..]);
            // A later clause of a function applies only if this one certainly does not.
            if frame.is_decided() || (routine.ordered && (frame.committed || self.cut.is_some())) {
                break;
            }
        }
        self.stacks.negations -= u32::from(routine.ordered);
        if outer_cut.is_some() || frame.is_decided() {
            self.cut = outer_cut;
        }
        self.stacks.memo.truncate(frame.memo);
        self.stacks.held.truncate(held);
        frame.count
    }

    /// Runs the rest of a clause. It returns when the clause fails or has yielded.
    #[inline(always)]
    fn run_clause(&mut self, frame: &mut Frame<'c>, registers: &mut impl Registers, code: &[Instruction]) {
        let mut code = code.iter();
        while let Some(instruction) = code.next() {
            let start = self.stacks.results.len();
            let (count, target) = match instruction {
                &Instruction::Match { source, header, target } => {
                    let Some(children) = self.store.matched(registers.get(source), header) else { return };
                    registers.load(target, children, Id);
                    continue;
                }
                Instruction::Open(opening) => {
                    let Some(node) = self.open(opening, registers) else { return };
                    registers.set(opening.target, node);
                    continue;
                }
                &Instruction::Same(a, b) if self.store.equal(registers.get(a), registers.get(b)) => continue,
                &Instruction::InClass { source, bit }
                    if self.store.classes(registers.get(source)) & bit != 0 =>
                {
                    continue;
                }
                Instruction::Same(..) | Instruction::InClass { .. } => return,
                &Instruction::Load { target, term } => {
                    registers.set(target, term);
                    continue;
                }
                Instruction::Build { target, constructor, children } => {
                    let (constructor, store) = ((*constructor).into(), &mut self.store);
                    let node = match children[..] {
                        [a, b] => store.ground_node(constructor, &[registers.get(a), registers.get(b)]),
                        _ => store.ground_node(constructor, &registers.gather(children)),
                    };
                    registers.set(*target, node);
                    continue;
                }
                &Instruction::Call { procedure, ref arguments, target, shared: false } => {
                    (self.call(procedure as usize, registers, arguments), target)
                }
                &Instruction::Call { procedure, ref arguments, target, shared: true } => {
                    (self.call_shared(procedure, &registers.gather(arguments), frame.memo), target)
                }
                &Instruction::Decide { procedure, ref arguments, wanted } => {
                    self.stacks.negations += 1;
                    let truth = self.decide(procedure as usize, &registers.gather(arguments));
                    self.stacks.negations -= 1;
                    if truth == if wanted { Truth::Yes } else { Truth::No } {
                        continue;
                    }
                    return;
                }
                Instruction::Builtin(builtin) => {
                    let (arguments, results) =
                        (registers.gather(&builtin.arguments), &mut self.stacks.results);
                    if matches!(builtin.op, Op::Lookup(_)) && self.store.arity(arguments[0]) > 1 {
                        self.features.has_passed_entry = self.store.child(arguments[0], 1) != arguments[1];
                    }
                    match builtins::run(
                        &mut self.store,
                        &self.fuel,
                        builtin.op,
                        &arguments,
                        builtin.outputs,
                        results,
                    ) {
                        Ok(count) => (count, builtin.target),
                        Err(reason) => {
                            results.truncate(start);
                            return self.give_up(reason);
                        }
                    }
                }
                Instruction::Fresh { target, sort, avoid } => {
                    registers.set(*target, self.store.fresh_name(*sort, &registers.gather(avoid)));
                    continue;
                }
                Instruction::Choose(choice) => (self.choose(choice, registers), choice.target),
                Instruction::Respell(own) => (self.respell(own, registers), own.target),
                Instruction::Collect { target, sources } => {
                    let terms = self.collect(sources, registers);
                    registers.set(*target, terms);
                    continue;
                }
                &Instruction::Unfold { redex, copy, definition } => {
                    let definition = definition.map(|body| registers.get(body));
                    self.note_unfolding(registers.get(redex), registers.get(copy), definition);
                    continue;
                }
                &Instruction::Repeat { redex, copy } => {
                    self.note_round(registers.get(redex), registers.get(copy));
                    continue;
                }
                Instruction::Commit => {
                    frame.committed = true;
                    continue;
                }
                Instruction::Yield { rule, outputs } => {
                    return self.answer(frame, registers, rule.as_deref(), outputs);
                }
            };
            match count {
                0 => return self.stacks.results.truncate(start),
                1 => registers.load(target, &self.stacks.results[start..], identity),
                _ => return self.resume_each(frame, registers, code.as_slice(), (start, count), target),
            }
            self.stacks.results.truncate(start);
        }
    }

    /// Runs the rest of a clause for each of several answers to a premise.
    #[inline(never)]
    fn resume_each(
        &mut self,
        frame: &mut Frame<'c>,
        registers: &mut impl Registers,
        rest: &[Instruction],
        (start, count): (usize, usize),
        target: Register,
    ) {
        let (held, width) = (self.stacks.held.len(), (self.stacks.results.len() - start) / count);
        self.stacks.held.extend(self.stacks.results.drain(start..));
        for answer in 0..count {
            if answer > 0 && (frame.is_decided() || !self.spend()) {
                return;
            }
            registers.load(target, &self.stacks.held[held + answer * width..][..width], identity);
            self.run_clause(frame, registers, rest);
        }
    }

    #[inline(always)]
    fn answer(
        &mut self,
        frame: &mut Frame,
        registers: &impl Registers,
        rule: Option<&RuleUse>,
        outputs: &[Register],
    ) {
        if let Some(used) = rule {
            self.hits[used.rule as usize] += 1;
            if self.features.is_recording() {
                self.record_features(used, registers);
            }
        }
        if frame.count > 0 && frame.routine.may_repeat && self.has_given(frame, &registers.gather(outputs)) {
            return;
        }
        for &output in outputs {
            self.stacks.results.push(registers.get(output));
        }
        frame.count += 1;
    }

    #[inline(never)]
    fn record_features(&mut self, used: &RuleUse, registers: &impl Registers) {
        let (store, term) = (&self.store, |register: &Register| registers.get(*register));
        // Hashes ignore the names of variables, which is close enough, and takes no walk.
        let is_equal =
            |a: Id, b: Id| a == b || (a.is_node() && b.is_node() && store.hash(a) == store.hash(b));
        let equalities =
            used.pairs.iter().fold(0, |bits, (a, b)| bits << 1 | u32::from(is_equal(term(a), term(b))));
        self.features.use_rule(
            used.rule,
            equalities,
            used.touched.iter().map(term),
            used.made.iter().map(term),
        );
    }

    #[inline(never)]
    fn has_given(&mut self, frame: &mut Frame, answer: &[Id]) -> bool {
        let count = frame.count;
        if count >= MANY_ANSWERS {
            if frame.number == 0 {
                frame.number = self.stacks.given.len() as u32 + 1;
                for known in self.stacks.results.rchunks(answer.len()).take(count) {
                    self.stacks.given.insert((frame.number, self.store.hash_of(known)));
                }
            }
            if self.stacks.given.insert((frame.number, self.store.hash_of(answer))) {
                return false;
            }
        }
        // Comparing with many answers is work too.
        self.charge(count as u64 / 16);
        let same = |known: &[Id]| known.iter().zip(answer).all(|(&old, &new)| self.store.equal(old, new));
        answer.is_empty() || self.stacks.results.rchunks(answer.len()).take(count).any(same)
    }

    #[inline(never)]
    fn call_shared(&mut self, procedure: u32, inputs: &[Id], first_memo: usize) -> usize {
        let (stacks, width) = (&mut self.stacks, self.code.routines[procedure as usize].outputs);
        let same_inputs = |known: &&Remembered| {
            known.procedure == procedure
                && inputs.iter().zip(&stacks.held[known.start..]).all(|(&a, &b)| self.store.equal(a, b))
        };
        if let Some(known) = stacks.memo[first_memo..].iter().rev().take(16).find(same_inputs) {
            self.cut = self.cut.or(known.cut);
            stacks.results.extend(&stacks.held[known.start + inputs.len()..][..known.count * width]);
            return known.count;
        }
        let (results, outer_cut) = (stacks.results.len(), self.cut.take());
        let (count, stacks) = (self.call_with(procedure as usize, inputs), &mut self.stacks);
        stacks.memo.push(Remembered { procedure, start: stacks.held.len(), count, cut: self.cut });
        inputs.iter().chain(&stacks.results[results..]).for_each(|&term| stacks.held.push(term));
        self.cut = outer_cut.or(self.cut);
        count
    }
}

impl Frame<'_> {
    /// Whether the call only asks yes or no, and has its yes.
    #[inline(always)]
    fn is_decided(&self) -> bool {
        self.routine.outputs == 0 && self.count > 0
    }
}
