//! Small programs whose answers are sensitive to one instruction each.
//!
//! Most of what a random sequence computes is dropped, or lost to a trap. A program shows a part of an
//! instruction if its twin, which differs in that part alone, gives another answer. For each such part one
//! program is kept, and the kept ones are varied to reach more.

use crate::derive::{Generator, Request};
use crate::recursion::loops::{answer, vary};
use crate::sites::{Site, Sites};
use crate::tuning::sensitive::*;
use crate::twins::Twins;
use crate::{Target, is_halted};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{CONS, ConId};
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::{Hash, Hasher};

/// An instruction without its operands, offsets and nested sequences, as a hash.
type Shape = u64;
/// What of it was changed: an operand or a part, and the production that was put there.
type Change = (isize, Option<ConId>);
type Part = (Shape, Change);

#[derive(Debug)]
struct Kept {
    change: Change,
    program: Term,
    cost: u32,
    /// The last to show it, at any cost. The cheapest often shows it in some trivial way.
    latest: Option<Term>,
}

/// The kept programs.
#[derive(Debug, Default)]
pub struct Sensitive {
    /// By shape, in the order in which they were found.
    programs: Vec<Vec<Kept>>,
    places: FxHashMap<Shape, usize>,
    /// Those that were the first to show a part, in order. A twin of one often shows the like of another.
    novel: Vec<Term>,
}

impl Sensitive {
    /// `None` if it was halted. The target must be one of programs.
    pub fn breed(target: &Target, machine: &mut Machine, seed: u64) -> Option<Sensitive> {
        let (mut kept, mut generator, mut twins) =
            (Sensitive::default(), Generator::new(target, seed), Twins::default());
        for _ in 0..TRIALS {
            (!is_halted(machine)).then_some(())?;
            machine.reset();
            if let Some(program) = kept.propose(&mut generator, machine, &mut twins) {
                kept.examine(&mut generator, machine, &mut twins, program);
            }
        }
        Some(kept)
    }

    /// One of them, mostly with other operands.
    pub fn draw(&self, generator: &mut Generator, machine: &mut Machine) -> Option<Id> {
        let program = self.pick(generator, machine)?;
        let varied = match generator.random.fraction() {
            point if point < DRAWN_SHARES[0] => {
                let copied = with_copies(generator, machine, program).unwrap_or(program);
                with_other_values(generator, machine, copied)
            }
            point if point < DRAWN_SHARES[1] => vary(generator, machine, program, false),
            _ => None,
        };
        varied.or(Some(program))
    }

    fn pick(&self, generator: &mut Generator, machine: &mut Machine) -> Option<Id> {
        let alike = generator.random.pick(&self.programs)?;
        let kept = generator.random.pick(alike)?;
        let latest = kept.latest.as_ref().filter(|_| generator.random.chance(LATEST_SHARE));
        Some(machine.import(latest.unwrap_or(&kept.program)))
    }

    fn propose(&self, generator: &mut Generator, machine: &mut Machine, twins: &mut Twins) -> Option<Id> {
        let (target, point) = (generator.target, generator.random.fraction());
        let recent = &self.novel[self.novel.len().saturating_sub(RECENT)..];
        let parent = match generator.random.pick(recent) {
            _ if point < BRED_SHARES[0] => None,
            Some(program) if generator.random.chance(RECENT_SHARE) => Some(machine.import(program)),
            _ => self.pick(generator, machine),
        };
        let program = match parent {
            None => {
                let rules =
                    (0..target.matched_forms.len()).filter(|&rule| !target.matched_forms[rule].is_empty());
                let aim = generator.random.pick(&Vec::from_iter(rules)).copied();
                let budget = generator.random.one_of(&BUDGETS);
                generator.generate(machine, Request { budget, aim, aiming: AIMING, ..Request::default() })?
                    [target.subject?]
            }
            Some(parent) if point < BRED_SHARES[1] => vary(generator, machine, parent, false)?,
            Some(parent) if point < BRED_SHARES[2] => with_other_values(generator, machine, parent)?,
            Some(parent) if point < BRED_SHARES[3] => pruned(generator, machine, parent)?,
            Some(parent) if point < BRED_SHARES[4] => aliased(generator, machine, parent)?,
            Some(parent) => {
                let sites = sites_of(target, machine, parent)?;
                let (at, new) = twins.change(&mut generator.random, machine, &sites, |_| true)?;
                sites.replace(machine, at, new)[0]
            }
        };
        (machine.store.size(program) <= MOST_NODES && is_program(generator, machine, program))
            .then_some(program)
    }

    /// Keeps the program for each part that it shows first, or at no more cost.
    fn examine(
        &mut self,
        generator: &mut Generator,
        machine: &mut Machine,
        twins: &mut Twins,
        program: Id,
    ) -> Option<()> {
        let (target, sites) = (generator.target, sites_of(generator.target, machine, program)?);
        let (own, cost, mut shown) = (answer(machine, program)?, cost(target, machine, &sites), Vec::new());
        let is_thorough = generator.random.chance(THOROUGH_SHARE);
        for _ in 0..TWINS {
            let is_inside = |at: usize| instruction(target, &sites, at).is_some();
            let Some((at, new)) = twins.change(&mut generator.random, machine, &sites, is_inside) else {
                continue;
            };
            let Some((form, part)) = describe(target, machine, &sites, at, new) else { continue };
            if !is_thorough && !self.wants(part, cost) {
                continue;
            }
            let twin = sites.replace(machine, at, new)[0];
            if answer(machine, twin).is_some_and(|other| !machine.store.equal(own, other))
                && is_program(generator, machine, twin)
            {
                if self.keep(part, machine, program, cost) {
                    self.novel.push(machine.export(program));
                }
                shown.push(form);
            }
        }
        // Two instructions that both matter may pass a value, as a store does to a load.
        for (&first, &second) in
            shown.iter().flat_map(|first| shown.iter().map(move |second| (first, second)))
        {
            self.keep((first as Shape, (0, Some(second))), machine, program, cost);
        }
        Some(())
    }

    fn wants(&self, (shape, change): Part, cost: u32) -> bool {
        let alike = self.places.get(&shape).map_or(&[][..], |&place| &self.programs[place]);
        !alike.iter().any(|own| own.change == change && own.cost < cost)
    }

    /// Returns whether the part is new.
    fn keep(&mut self, (shape, change): Part, machine: &Machine, program: Id, cost: u32) -> bool {
        let place = *self.places.entry(shape).or_insert(self.programs.len());
        self.programs.resize_with(self.programs.len().max(place + 1), Vec::new);
        let program = machine.export(program);
        match self.programs[place].iter_mut().find(|own| own.change == change) {
            Some(kept) if kept.cost < cost => kept.latest = Some(program),
            Some(kept) => (kept.program, kept.cost) = (program, cost),
            None => {
                self.programs[place].push(Kept { change, program, cost, latest: None });
                return true;
            }
        }
        false
    }
}

/// Constants are the best operands, as they can be varied. An engine may refuse a huge declaration.
fn cost(target: &Target, machine: &Machine, sites: &Sites) -> u32 {
    let own = |(at, site): (usize, &Site)| match instruction(target, sites, at) {
        Some(own) if own == at && !target.is_value(machine, site.term) => INSTRUCTION_COST,
        Some(own) => u32::from(own == at),
        None if machine.store.as_number(site.term).is_some_and(|own| own.bits() > DECLARED_BITS) => {
            INSTRUCTION_COST
        }
        None => 1,
    };
    sites.all.iter().enumerate().map(own).sum()
}

/// The program without some members of one of its lists.
fn pruned(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let sites = sites_of(generator.target, machine, program)?;
    let is_cell = |machine: &Machine, term: Id| machine.store.constructor(term) == Some(CONS);
    let cells = Vec::from_iter((0..sites.all.len()).filter(|&at| is_cell(machine, sites.all[at].term)));
    let at = *generator.random.pick(&cells)?;
    let mut rest = machine.store.child(sites.all[at].term, 1);
    while is_cell(machine, rest) && generator.random.chance(0.5) {
        rest = machine.store.child(rest, 1);
    }
    Some(sites.replace(machine, at, rest)[0])
}

/// The program with many of its instructions' numbers set to 0, so that they meet at one address or index.
fn aliased(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let (target, mut program) = (generator.target, with_other_values(generator, machine, program)?);
    let (sites, zero) = (sites_of(target, machine, program)?, machine.store.number(0));
    for (at, site) in sites.all.iter().enumerate().filter(|own| own.1.term != zero) {
        let is_number = machine.store.as_number(site.term).is_some();
        if is_number && instruction(target, &sites, at).is_some() && generator.random.chance(ZERO_SHARE) {
            let changed = sites_of(target, machine, program)?.replace(machine, at, zero)[0];
            program = if is_program(generator, machine, changed) { changed } else { program };
        }
    }
    Some(program)
}

/// The program with its last definition repeated, so that one test tries several operands.
fn with_copies(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let (target, sites) = (generator.target, sites_of(generator.target, machine, program)?);
    let holds_code = |at: usize| (at..sites.all[at].end).any(|own| target.is_in_chain(sites.all[own].sort));
    let cell = (0..sites.all.len()).rfind(|&at| {
        machine.store.constructor(sites.all[at].term) == Some(CONS)
            && !target.is_in_chain(sites.all[at].sort)
            && holds_code(at + 1)
    })?;
    let (definition, copies) = (sites.all[cell + 1].term, generator.random.one_of(&COPIES));
    let list = (0..copies).fold(sites.all[cell].term, |rest, _| machine.store.node(CONS, &[definition, rest]));
    Some(sites.replace(machine, cell, list)[0]).filter(|&own| is_program(generator, machine, own))
}

fn sites_of(target: &Target, machine: &Machine, program: Id) -> Option<Sites> {
    Some(Sites::new(machine, &[target.sorts[target.subject?]], &[program]))
}

fn is_program(generator: &mut Generator, machine: &mut Machine, program: Id) -> bool {
    generator.around(machine, program).is_some_and(|roots| generator.target.holds(machine, &roots))
}

/// The site of the instruction that this site is, or is a part of.
fn instruction(target: &Target, sites: &Sites, at: usize) -> Option<usize> {
    let mut around = std::iter::successors(Some(at), |&own| Some(sites.all[own].parent?.0));
    around
        .find(|&own| target.is_in_chain(sites.all[own].sort))
        .filter(|&own| target.is_instruction(sites.all[own].sort))
}

/// A change in a value counts as one in an operand of the next instruction that is no value.
fn describe(target: &Target, machine: &Machine, sites: &Sites, at: usize, new: Id) -> Option<(ConId, Part)> {
    let (store, own) = (&machine.store, instruction(target, sites, at)?);
    let (mut term, mut place) = (sites.all[own].term, (at - own) as isize);
    if target.is_value(machine, term) {
        let mut cell = sites.all[sites.all[own].parent?.0].term;
        place = 0;
        while target.is_value(machine, term) {
            cell = store.unwrapped(*store.children(cell).last()?);
            (term, place) = (*store.children(cell).first()?, place - 1);
        }
    }
    let mut hasher = FxHasher::default();
    hash_shape(target, machine, term, true, &mut hasher);
    Some((store.constructor(term)?, (hasher.finish(), (place.max(-MOST_OPERANDS), store.constructor(new)))))
}

fn hash_shape(target: &Target, machine: &Machine, term: Id, is_whole: bool, hasher: &mut FxHasher) {
    let (store, grammar) = (&machine.store, &machine.code.calculus.grammar);
    let Some(con) = store.constructor(term).filter(|&con| con != CONS) else { return };
    con.hash(hasher);
    for (slot, child) in grammar.constructors[con].slots.iter().zip(store.children(term)) {
        match child.small_number() {
            // A width, unlike an index, is a large power of two.
            Some(number) => {
                (is_whole && number >= LEAST_WIDTH && number.count_ones() == 1).then_some(number).hash(hasher)
            }
            None if target.is_in_chain(slot.sort) || child.is_name() => {}
            None if store
                .constructor(child)
                .is_some_and(|own| grammar.constructors[own].collection.is_some()) =>
            {
                store.elements(store.unwrapped(child)).take(1).count().hash(hasher)
            }
            None if store.constructor(child).is_some() => hash_shape(target, machine, child, false, hasher),
            None => {}
        }
    }
}

/// The program with most of the numbers in its values drawn again, often at the edges of their ranges.
fn with_other_values(generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
    let (target, grammar) = (generator.target, &machine.code.calculus.grammar);
    let (sites, share) = (sites_of(target, machine, program)?, generator.random.one_of(&REDRAWN_SHARES));
    let mut given = Ids::from_elem(Id::NONE, target.sorts.len());
    given[target.subject?] = sites.rebuild(machine, |machine, at, term| {
        let site = sites.all[at];
        let is_in_value = site.parent.is_some_and(|own| target.is_value(machine, sites.all[own.0].term));
        let is_redrawn =
            is_in_value && grammar.sorts[site.sort].is_number() && generator.random.chance(share);
        if is_redrawn { machine.store.unknown(site.sort) } else { term }
    })[0];
    generator.edge_shares = Some(generator.random.one_of(&EDGE_SHARES));
    let roots = generator.generate(machine, Request { given: &given, budget: 1, ..Request::default() });
    generator.edge_shares = None;
    Some(roots?[target.subject?])
}
