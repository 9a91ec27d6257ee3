//! Programs with a `while` loop that goes round, stops, and leaves its mark on the answer.
//!
//! A small program whose loop is entered is changed a part at a time. A change is kept if the program
//! gets no less far, so the guard and the counter can drift until they suit each other.

use super::loops::{Run, answer};
use crate::analysis::{LoopRule, Sketch};
use crate::derive::{Generator, Request};
use crate::sites::Sites;
use crate::tuning::statements::*;
use crate::{Target, is_halted};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;

/// How near a program is to what is wanted.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Stage {
    /// Its loop has no counter.
    Hopeless,
    Endless,
    /// It stops after so many rounds.
    Stops(u64),
    /// It goes round often enough, and would give another answer after one round.
    Shows,
}

fn stage(loops: &[LoopRule], target: &Target, machine: &mut Machine, program: Id) -> Stage {
    if !has_counter(loops, target, machine, program) {
        return Stage::Hopeless;
    }
    let run = Run::within(machine, program, TRIAL_FUEL);
    // The engine does not count the rounds of a loop in the hole of a context.
    let uses = || loops.iter().map(|own| machine.hits[own.rule]).max().unwrap_or(0);
    match if run.rounds > 0 { run.rounds.into() } else { uses() } {
        _ if !run.finishes => Stage::Endless,
        ROUNDS.. if shows(loops, target, machine, program) => Stage::Shows,
        rounds => Stage::Stops(rounds.min(ROUNDS)),
    }
}

/// Whether it has just one loop, with a name that stands in two of its parts, as in its guard and its body.
fn has_counter(loops: &[LoopRule], target: &Target, machine: &Machine, program: Id) -> bool {
    let sites = Sites::new(machine, &[target.sorts[target.subject.unwrap_or(0)]], &[program]).all;
    let is_loop =
        |&at: &usize| loops.iter().any(|own| machine.store.constructor(sites[at].term) == Some(own.form));
    let [at] = (0..sites.len()).filter(is_loop).collect::<Vec<_>>()[..] else { return false };
    let (guard, body) = (&sites[at + 1..sites[at + 1].end], &sites[sites[at + 1].end..sites[at].end]);
    let is_outer = |name: Id| {
        !machine.code.calculus.grammar.sorts[name.name_sort()].is_variable()
            || machine.store.is_free(name, sites[at].term)
    };
    guard.iter().any(|site| {
        site.term.is_name() && is_outer(site.term) && body.iter().any(|own| own.term == site.term)
    })
}

fn shows(loops: &[LoopRule], target: &Target, machine: &mut Machine, program: Id) -> bool {
    let sort = target.sorts[target.subject.unwrap_or(0)];
    let sites = Sites::new(machine, &[sort], &[program]);
    let once = sites.rebuild(machine, |machine, _, term| {
        let form = machine.store.constructor(term).filter(|&con| loops.iter().any(|own| own.form == con));
        let body = form
            .map(|con| &machine.code.calculus.grammar.constructors[con])
            .and_then(|con| con.slots.iter().rposition(|slot| slot.sort == con.sort));
        body.map_or(term, |slot| machine.store.child(term, slot))
    })[0];
    // A body that is a block cannot stand for its loop, and then any answer will do.
    once == program
        || answer(machine, once)
            .zip(answer(machine, program))
            .is_some_and(|(a, b)| !machine.store.equal(a, b))
}

pub(super) fn goes_round(loops: &[LoopRule], target: &Target, machine: &mut Machine, program: Id) -> bool {
    !loops.is_empty() && stage(loops, target, machine, program) == Stage::Shows
}

/// `None` if it was halted.
pub(super) fn breed(
    loops: &[LoopRule],
    target: &Target,
    machine: &mut Machine,
    seed: u64,
) -> Option<Vec<Term>> {
    let (mut programs, mut trials) = (Vec::new(), 0);
    let mut generator = Generator::new(target, seed);
    while !loops.is_empty() && programs.len() < ENOUGH && trials < TRIALS[usize::from(programs.is_empty())] {
        (!is_halted(machine)).then_some(())?;
        trials += 1;
        machine.reset();
        let first = plant(loops, &mut generator, machine);
        let found = first.and_then(|first| climb(loops, &mut generator, machine, first, &mut trials));
        programs.extend(found.map(|program| machine.export(program)));
    }
    Some(programs)
}

/// A small program, with a loop in the place of a part that has a name.
fn plant(loops: &[LoopRule], generator: &mut Generator, machine: &mut Machine) -> Option<Id> {
    let (target, root, grammar) =
        (generator.target, generator.target.subject?, &machine.code.calculus.grammar);
    let budget = generator.random.one_of(&FIRST_BUDGETS);
    let roots = generator.generate(machine, Request { budget, ..Request::default() })?;
    let (sites, form) = (
        Sites::new(machine, &target.sorts[root..=root], &roots[root..=root]),
        generator.random.pick(loops)?.form,
    );
    let has_name = |at: &usize| {
        sites.all[*at].sort == grammar.constructors[form].sort
            && sites.all[*at..sites.all[*at].end].iter().any(|own| own.term.is_name())
    };
    let at = *generator.random.pick(&(0..sites.all.len()).filter(has_name).collect::<Vec<_>>())?;
    let new = Sketch::bare(grammar, form).instantiate(machine);
    let open = sites.replace(machine, at, new)[0];
    completed(generator, machine, open, LOOP_BUDGET, None)
}

/// The program with its holes filled, if it is then well typed.
fn completed(
    generator: &mut Generator,
    machine: &mut Machine,
    program: Id,
    budget: u32,
    piece: Option<Id>,
) -> Option<Id> {
    let (target, roots) = (generator.target, generator.completing(machine, program, budget, piece)?);
    target.holds(machine, &roots).then_some(roots[target.subject?])
}

fn climb(
    loops: &[LoopRule],
    generator: &mut Generator,
    machine: &mut Machine,
    mut program: Id,
    trials: &mut usize,
) -> Option<Id> {
    let patience_at = |stage: Stage| match stage {
        Stage::Hopeless => 0,
        Stage::Endless | Stage::Stops(0) => PATIENCE[0],
        _ => PATIENCE[1],
    };
    let mut best = stage(loops, generator.target, machine, program);
    let (mut patience, most) = (patience_at(best), machine.store.size(program).max(MOST_SIZE));
    while best != Stage::Shows {
        (patience, *trials) = (patience.checked_sub(1).filter(|_| !is_halted(machine))?, *trials + 1);
        let varied = vary(generator, machine, program);
        let Some(varied) = varied.filter(|&own| machine.store.size(own) <= most) else { continue };
        let reached = stage(loops, generator.target, machine, varied);
        if reached > best {
            patience = patience_at(reached);
        }
        if reached >= best {
            (program, best) = (varied, reached);
        }
    }
    Some(program)
}

/// The program, changed a few times in ways that keep its loop going round.
pub(super) fn draw(
    loops: &[LoopRule],
    generator: &mut Generator,
    machine: &mut Machine,
    mut program: Id,
) -> Id {
    for _ in 0..VARIATIONS {
        let varied = vary(generator, machine, program);
        program = varied.filter(|&own| goes_round(loops, generator.target, machine, own)).unwrap_or(program);
    }
    program
}

/// The program with one part derived afresh, perhaps around the old part, or with another small number.
fn vary(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let (target, root) = (generator.target, generator.target.subject?);
    let sites = Sites::new(machine, &target.sorts[root..=root], &[program]);
    let at = generator.choose_site(machine, &sites, |_| true)?;
    let site = sites.all[at];
    let inner: Ids =
        sites.all[at + 1..site.end].iter().filter(|own| own.sort == site.sort).map(|own| own.term).collect();
    let new = match generator.random.pick(&inner) {
        Some(&part) if generator.random.chance(CUT_SHARE) => part,
        _ if machine.code.calculus.grammar.sorts[site.sort].is_number() => {
            machine.store.number(generator.random.one_of(&NUMBERS))
        }
        _ => machine.store.unknown(site.sort),
    };
    let piece = (at == 0 || generator.random.chance(KEEP_OLD_PART)).then_some(site.term);
    let (open, budget) = (sites.replace(machine, at, new)[0], generator.random.one_of(&BUDGETS));
    completed(generator, machine, open, budget, piece).filter(|&own| !machine.store.equal(own, program))
}
