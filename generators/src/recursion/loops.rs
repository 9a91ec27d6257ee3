//! Sequences of instructions with a loop that goes round and then stops.
//!
//! A random loop is left at once, or never. So a small program that never leaves one is changed a
//! part at a time, until its rounds differ, and then until it finishes.

use crate::derive::{Generator, Request};
use crate::sites::{Site, Sites};
use crate::tuning::loops::*;
use crate::{Target, is_halted};
use counterlemma_engine::{Fuel, Id, Machine};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::ConId;
use counterlemma_rules::program::OperationProgram;
use std::collections::BTreeSet;

/// The course of one evaluation.
#[derive(Debug, Clone, Copy)]
pub struct Run {
    /// Whether it soon gave an answer. With no `eval` operation, every program does.
    pub finishes: bool,
    /// The most times that one loop was begun in a row, not counting those that only repeat a state.
    pub(super) rounds: u32,
    is_out_of_fuel: bool,
}

impl Run {
    /// The machine's `hits` are then those of the run.
    pub fn of(machine: &mut Machine, program: Id) -> Run {
        Run::within(machine, program, RUN_FUEL)
    }

    pub(super) fn within(machine: &mut Machine, program: Id, calls: u64) -> Run {
        let Some(eval) = evaluation(machine, program) else {
            return Run { finishes: true, rounds: 0, is_out_of_fuel: false };
        };
        let (fuel, mark) = (machine.fuel, machine.mark());
        machine.fuel = Fuel { calls, ..fuel };
        machine.hits.fill(0);
        let (answers, rounds) = machine.counting_rounds(|machine| machine.solve(eval.procedure, &[program]));
        machine.fuel = fuel;
        machine.undo(mark);
        Run {
            finishes: !answers.is_empty() && answers.cut.is_none(),
            rounds,
            is_out_of_fuel: answers.cut.is_some(),
        }
    }

    fn loops_and_finishes(self) -> bool {
        self.finishes && self.rounds > 1
    }

    /// How near it is to that.
    fn stage(self) -> u32 {
        match self.rounds {
            2.. => 2 + u32::from(self.finishes),
            // What runs out of fuel in one round is likely a function that calls itself.
            1 => u32::from(!self.finishes && !self.is_out_of_fuel),
            0 => 0,
        }
    }
}

fn evaluation<'c>(machine: &Machine<'c>, program: Id) -> Option<&'c OperationProgram> {
    let calculus = &machine.code.calculus;
    let eval = &calculus.program.operations[calculus.operation("eval").ok()?];
    (eval.input_sort == calculus.grammar.constructors[machine.store.constructor(program)?].sort)
        .then_some(eval)
}

/// What a program evaluates to, if it soon does.
pub(crate) fn answer(machine: &mut Machine, program: Id) -> Option<Id> {
    let (eval, fuel) = (evaluation(machine, program)?, machine.fuel);
    machine.fuel = Fuel { calls: TRIAL_FUEL, ..fuel };
    let answers = machine.solve(eval.procedure, &[program]);
    machine.fuel = fuel;
    answers.rows().next().filter(|_| answers.cut.is_none()).map(|row| row[eval.output])
}

/// `None` if it was halted.
pub(super) fn breed(target: &Target, machine: &mut Machine, seed: u64) -> Option<Vec<Term>> {
    let (mut starter, mut programs, mut trials) = (Generator::new(target, seed), Vec::new(), 0);
    let (loops, mut bred_with) = (machine.code.looping_constructors(), Vec::new());
    for (bias, clause) in starter.bias.iter_mut().zip(&target.clauses) {
        *bias *= if clause.form.is_some_and(|own| loops.contains(&own)) { LOOP_WEIGHT } else { 1.0 };
    }
    let mut changer = Generator::new(target, crate::mix_seed(seed, 1));
    // Only a rule that reads the context can tell one round from the next, or leave the loop.
    for (bias, clause) in changer.bias.iter_mut().zip(&target.clauses) {
        *bias *= if clause.reads_context { READING_WEIGHT } else { 1.0 };
    }
    while !loops.is_empty() && programs.len() < ENOUGH && trials < TRIALS[usize::from(programs.len() < 2)] {
        (!is_halted(machine)).then_some(())?;
        trials += 1;
        machine.reset();
        let roots = starter.generate(machine, Request { budget: FIRST_BUDGET, ..Request::default() });
        let roots = roots.filter(|roots| target.holds(machine, roots));
        let Some(first) = roots.zip(target.subject).map(|(roots, at)| roots[at]) else { continue };
        // The loops that carry nothing from round to round are the easiest, and would be nearly all.
        let carried = annotations(target, machine, first, loops);
        if bred_with.iter().filter(|&own| *own == carried).count() >= MOST_ALIKE {
            continue;
        }
        let found = climb(&mut changer, machine, first, &mut trials);
        bred_with.extend(found.map(|_| carried));
        programs.extend(found.map(|program| machine.export(program)));
    }
    Some(programs)
}

/// The parts of the program's first loop that hold no instructions.
fn annotations(target: &Target, machine: &Machine, program: Id, loops: &BTreeSet<ConId>) -> Vec<Term> {
    let sites = Sites::new(machine, &[target.sorts[target.subject.unwrap_or(0)]], &[program]);
    let first = sites
        .all
        .iter()
        .position(|own| machine.store.constructor(own.term).is_some_and(|con| loops.contains(&con)));
    let is_annotation =
        |own: &&Site| own.parent.map(|parent| parent.0) == first && !target.is_in_chain(own.sort);
    sites.all.iter().skip(1).filter(is_annotation).map(|own| machine.export(own.term)).collect()
}

/// Keeps each change that gets no less far.
fn climb(
    generator: &mut Generator,
    machine: &mut Machine,
    mut program: Id,
    trials: &mut usize,
) -> Option<Id> {
    let mut best = Run::within(machine, program, TRIAL_FUEL);
    let (mut patience, most) = (PATIENCE[best.stage().min(2) as usize], machine.store.size(program) + GROWTH);
    while !best.loops_and_finishes() {
        (patience, *trials) = (patience.checked_sub(1).filter(|_| !is_halted(machine))?, *trials + 1);
        let varied = vary(generator, machine, program, true);
        let Some(varied) = varied.filter(|&own| machine.store.size(own) <= most) else { continue };
        let run = Run::within(machine, varied, TRIAL_FUEL);
        if run.stage() > best.stage() {
            patience = PATIENCE[run.stage().min(2) as usize];
        }
        if run.stage() >= best.stage() {
            (program, best) = (varied, run);
        }
    }
    Some(program)
}

/// The program, changed a few times in ways that keep it looping and finishing.
pub(super) fn draw(generator: &mut Generator, machine: &mut Machine, mut program: Id) -> Id {
    for _ in 0..VARIATIONS {
        let varied = vary(generator, machine, program, false);
        program = varied.filter(|&own| Run::of(machine, own).loops_and_finishes()).unwrap_or(program);
    }
    program
}

/// A program with new elements put in, or with one element, one end or one number derived afresh.
/// A `slight` change is small, and inside a loop.
pub(crate) fn vary(
    generator: &mut Generator,
    machine: &mut Machine,
    program: Id,
    slight: bool,
) -> Option<Id> {
    let (target, grammar, root) =
        (generator.target, &machine.code.calculus.grammar, generator.target.subject?);
    let (sites, loops) =
        (Sites::new(machine, &target.sorts[root..=root], &[program]), machine.code.looping_constructors());
    let is_in_loop = |site: &Site| {
        let above = |site: &Site| site.parent.map(|(parent, _)| sites.all[parent]);
        let mut ancestors = std::iter::successors(above(site), above);
        ancestors.any(|own| machine.store.constructor(own.term).is_some_and(|con| loops.contains(&con)))
    };
    let is_place = |site: &Site| {
        (target.is_in_chain(site.sort) || grammar.sorts[site.sort].is_number())
            && if slight { is_in_loop(site) } else { site.parent.is_some() }
    };
    let at = generator.choose_site(machine, &sites, is_place)?;
    let hole = machine.store.unknown(sites.all[at].sort);
    let open = sites.replace(machine, at, hole)[0];
    let piece = generator.random.chance(KEEP_REST).then_some(sites.all[at].term);
    let budget = generator.random.one_of(&BUDGETS[usize::from(!slight)]);
    let roots = generator.completing(machine, open, budget, piece)?;
    (!machine.store.equal(roots[root], program) && target.holds(machine, &roots)).then(|| roots[root])
}
