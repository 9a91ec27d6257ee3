//! Sequences of instructions that do real work.
//!
//! A random loop almost never both goes round and stops. So programs are bred once, and for each rule
//! and each order of magnitude of its uses one is kept whose run uses it that often. Only a loop or a
//! call reaches the high counts. Generation mixes in variations on those.

use crate::derive::{Generator, Request};
use crate::sites::{Site, Sites};
use crate::source::{Size, Source};
use crate::tuning::runs::*;
use crate::{Target, is_halted};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Fuel, Id, Machine};
use counterlemma_rules::Term;

/// The work that a program takes to give an answer, or `None` if it does not soon give one. With no
/// `eval` operation every program counts as finished. The machine's `hits` are then those of the run.
pub fn work_of(machine: &mut Machine, program: Id) -> Option<u64> {
    let calculus = &machine.code.calculus;
    let sort = calculus.grammar.constructors[machine.store.constructor(program)?].sort;
    let eval = calculus.operation("eval").ok().map(|at| &calculus.program.operations[at]);
    let Some(eval) = eval.filter(|eval| eval.input_sort == sort) else { return Some(0) };
    let (fuel, mark) = (machine.fuel, machine.mark());
    machine.fuel = Fuel { calls: RUN_FUEL, ..fuel };
    machine.hits.fill(0);
    let answers = machine.solve(eval.procedure, &[program]);
    let work = (!answers.is_empty() && answers.cut.is_none()).then(|| machine.calls_used());
    machine.fuel = fuel;
    machine.undo(mark);
    work
}

/// Programs that finish. One stands as often as it is kept for a high count. `None` if it was halted.
pub(crate) fn breed(target: &Target, machine: &mut Machine, seed: u64) -> Option<Vec<Term>> {
    let mut source = Source::new(target, seed);
    source.size = Size::About(BRED_SIZE);
    // By rule and order of magnitude: how many programs got there, and one of them.
    let mut kept: Vec<(u32, Option<Term>)> = vec![(0, None); machine.hits.len() * MAGNITUDES];
    for trial in 0..TRIALS {
        (!is_halted(machine)).then_some(())?;
        machine.reset();
        let random = &mut source.generator.random;
        let holders = || kept.iter().filter(|own| own.1.is_some());
        let parent = (trial >= FIRST_TRIALS && random.chance(VARIED_SHARE)).then(|| {
            let mut choices = holders().map(|own| (own.1.as_ref(), 1.0 / (own.0 as f32).sqrt())).collect();
            random.draw(&mut choices).flatten()
        });
        let program = match parent.flatten() {
            Some(parent) => {
                let parent = machine.import(parent);
                vary(&mut source.generator, machine, parent)
            }
            None => source.next(machine, 1).zip(target.subject).map(|(roots, at)| roots[at]),
        };
        let is_fit = |&own: &Id| machine.store.size(own) <= LARGEST && work_of(machine, own).is_some();
        let Some(program) = program.filter(is_fit) else { continue };
        let term = machine.export(program);
        for (rule, &uses) in machine.hits.iter().enumerate().filter(|own| *own.1 > 0) {
            let place = &mut kept[rule * MAGNITUDES + (uses.ilog2() as usize).min(MAGNITUDES - 1)];
            place.0 += 1;
            if source.generator.random.below(place.0 as usize) == 0 {
                place.1 = Some(term.clone());
            }
        }
    }
    kept.retain(|own| own.0 as usize * RARITY <= TRIALS);
    Some(kept.into_iter().filter_map(|own| own.1).collect())
}

/// The program, changed a few times in ways that keep it finishing and at work.
pub(crate) fn draw(generator: &mut Generator, machine: &mut Machine, mut program: Id) -> Id {
    let least = work_of(machine, program).unwrap_or(0) / 2;
    for _ in 0..VARIATIONS {
        let varied = vary(generator, machine, program);
        program = varied.filter(|&own| work_of(machine, own).is_some_and(|work| work >= least)).unwrap_or(program);
    }
    program
}

/// A program with new elements put in, or with one element, one end or one number derived afresh.
fn vary(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let (target, grammar, root) = (generator.target, &machine.code.calculus.grammar, generator.target.subject?);
    let sites = Sites::new(machine, &target.sorts[root..=root], &[program]);
    let is_place = |site: &Site| {
        site.parent.is_some() && (target.is_in_chain(site.sort) || grammar.sorts[site.sort].is_number())
    };
    let at = generator.choose_site(machine, &sites, is_place)?;
    let (hole, mut given) = (machine.store.unknown(sites.all[at].sort), Ids::from_elem(Id::NONE, target.sorts.len()));
    given[root] = sites.replace(machine, at, hole)[0];
    let piece = generator.random.chance(KEEP_REST).then_some(sites.all[at].term);
    let request = Request { given: &given, budget: generator.random.one_of(&BUDGETS), piece, ..Request::default() };
    let roots = generator.generate(machine, request)?;
    (!machine.store.equal(roots[root], program) && target.holds(machine, &roots)).then(|| roots[root])
}
