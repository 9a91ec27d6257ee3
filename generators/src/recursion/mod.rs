//! Programs that recur and then stop.
//!
//! A random recursive function almost never has both a base case and an argument that reaches it.
//! So such programs are made once and kept, knowing nothing of the calculus but which rule unfolds
//! a definition. Each starts as that rule's redex around a branching form, and is changed a subterm
//! at a time until it recurs two levels deep and finishes. Generation mixes in variations on those.
//! `loops` and `statements` do the same for the loops of instructions and of imperative programs.

mod behaviour;
pub(crate) mod loops;
mod outline;
mod statements;

pub use behaviour::Behaviour;
pub use loops::Run;

use crate::analysis::LoopRule;
use crate::derive::{Generator, Request};
use crate::tactics::regrow;
use crate::{Target, is_halted};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Code, Fuel, Halt, Id, Machine};
use counterlemma_rules::Term;

use outline::{Outline, outlines};
use std::sync::Arc;

const ENOUGH: usize = 4;
/// The search ends after the first count of trials if it has some programs, else the second.
const TRIALS: [usize; 2] = [3_000, 80_000];
/// How many changes in a row may bring nothing.
const PATIENCE: usize = 40;
const MAX_SIZE: u32 = 36;

/// Programs that make two or more recursive calls, or go round a loop, and then finish.
#[derive(Debug, Default)]
pub struct Stock {
    /// Each is closed and well typed.
    pub programs: Vec<Term>,
    loops: Vec<LoopRule>,
}

impl Stock {
    /// Whether the rules have a recursion or a loop to breed.
    pub fn is_wanted(code: &Code, target: &Target) -> bool {
        code.has_recursion() || target.has_chains || !LoopRule::of_evaluation(&code.calculus).is_empty()
    }

    /// Empty if the calculus has no recursion or loop, or none was found to finish. `None` if it was halted.
    pub fn breed(code: &Arc<Code>, seed: u64, halt: Halt) -> Option<Stock> {
        let mut programs = Vec::new();
        let Some(query) = &code.calculus.program.programs else { return Some(Stock::default()) };
        let target = Target::of_programs(code, query);
        if target.has_chains {
            let mut machine = Machine::new(code, Fuel::TEST);
            machine.halt = Some(halt);
            return Some(Stock { programs: loops::breed(&target, &mut machine, seed)?, loops: Vec::new() });
        }
        let outlines = outlines(code, &target);
        let (mut machine, mut generator) = (
            Machine::new(code, Fuel { calls: 3_000, term_size: 400, ..Fuel::TEST }),
            Generator::new(&target, seed),
        );
        machine.halt = Some(halt);
        let mut trials = 0;
        for outline in outlines.iter().cycle() {
            if programs.len() >= ENOUGH || trials >= TRIALS[usize::from(programs.len() < 2)] {
                break;
            }
            machine.reset();
            let found = climb(&mut generator, &mut machine, outline, &mut trials);
            programs.extend(found.map(|program| machine.export(program)));
            if is_halted(&machine) {
                return None;
            }
        }
        machine.fuel = Fuel::TEST;
        let loops = LoopRule::of_evaluation(&code.calculus);
        programs.extend(statements::breed(&loops, &target, &mut machine, seed)?);
        Some(Stock { programs, loops })
    }

    /// One of the programs, changed a few times in ways that keep it recurring and finishing.
    pub fn draw(&self, generator: &mut Generator, machine: &mut Machine) -> Option<Id> {
        let mut program = machine.import(generator.random.pick(&self.programs)?);
        if generator.target.has_chains {
            return Some(loops::draw(generator, machine, program));
        }
        let hits = machine.hits.clone();
        if statements::goes_round(&self.loops, generator.target, machine, program) {
            program = statements::draw(&self.loops, generator, machine, program);
            machine.hits = hits;
            return Some(program);
        }
        for _ in 0..4 {
            let varied = regrow(generator, machine, program, &[]);
            program = varied
                .filter(|&varied| Behaviour::of(machine, varied, 120, 8).recurs_and_finishes())
                .unwrap_or(program);
        }
        machine.hits = hits;
        Some(program)
    }
}

/// How near a program of an outline is to what is wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    /// How many it has of a test of the parameter, a base case and a new argument.
    Unfinished(usize),
    Runs,
    /// Its argument changes, but it stops too soon or never.
    Varies,
    Finishes,
}

fn stage(machine: &mut Machine, program: Id, outline: &Outline) -> Stage {
    let store = &machine.store;
    let at = |path: &[usize]| path.iter().fold(program, |term, &slot| store.child(term, slot));
    let (itself, parameter, argument) =
        (store.free(outline.itself), store.free(outline.parameter), at(&outline.argument));
    let is_new = store.free(argument) & itself == 0
        && store.free(argument) != 0
        && (store.size(argument) > 1 || store.free(argument) != parameter);
    let has =
        [store.free(at(&outline.test)) == parameter, store.free(at(&outline.base)) & itself == 0, is_new];
    if has.contains(&false) {
        return Stage::Unfinished(has.into_iter().filter(|&has| has).count());
    }
    match Behaviour::of(machine, program, 80, 4) {
        behaviour if behaviour.recurs_and_finishes() => Stage::Finishes,
        Behaviour { cycles: false, recursive_calls: 1.., .. } => Stage::Varies,
        _ => Stage::Runs,
    }
}

/// Starts a program of an outline, and keeps each change to it that gets no less far.
fn climb(
    generator: &mut Generator,
    machine: &mut Machine,
    outline: &Outline,
    trials: &mut usize,
) -> Option<Id> {
    let (target, subject) = (generator.target, generator.target.subject?);
    let mut given = Ids::from_elem(Id::NONE, target.sorts.len());
    given[subject] = outline.sketch.instantiate(machine);
    // Left open, the parameter's type would be that of the test, which has too few values.
    if let Some(path) = &outline.annotation {
        let (hole, size) = (
            path.iter().fold(given[subject], |term, &slot| machine.store.child(term, slot)),
            generator.random.one_of(&[1, 2]),
        );
        let chosen = generator.small_term(machine, machine.store.sort_of_unknown(hole), &[], size);
        machine.bind(hole, chosen);
    }
    *trials += 1;
    let mut program =
        generator.generate(machine, Request { given: &given, budget: 4, ..Request::default() })?[subject];
    let (mut best, mut patience) = (stage(machine, program, outline), PATIENCE);
    while best != Stage::Finishes {
        (patience, *trials) = (patience.checked_sub(1).filter(|_| !is_halted(machine))?, *trials + 1);
        let part = *generator.random.pick(&[
            &outline.test,
            &outline.argument,
            &outline.input,
            &outline.test,
            &outline.argument,
            &outline.base,
        ])?;
        let Some(varied) = regrow(generator, machine, program, part) else { continue };
        let reached = stage(machine, varied, outline);
        if reached > best {
            patience = if reached == Stage::Varies { 2 * PATIENCE } else { PATIENCE };
        }
        if reached >= best && machine.store.size(varied) <= MAX_SIZE {
            (program, best) = (varied, reached);
        }
    }
    generator.around(machine, program).filter(|roots| target.holds(machine, roots)).map(|_| program)
}
