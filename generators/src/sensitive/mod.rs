//! Small programs whose answers are sensitive to one instruction each.
//!
//! Most of what a random sequence computes is dropped, or lost to a trap. A program shows a part of an
//! instruction if its twin, which differs in that part alone, gives another answer. For each such part one
//! program is kept, and the kept ones are varied to reach more.

mod changes;

use crate::derive::{Generator, Request};
use crate::recursion::loops::{answer, vary};
use crate::sites::{Site, Sites};
use crate::tuning::sensitive::*;
use crate::twins::Twins;
use crate::{Choices, Target, is_halted};
use changes::{exposed, extended, pruned, with_copies, with_other_values};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;
use counterlemma_rules::grammar::{CONS, ConId};
use rustc_hash::{FxHashMap, FxHasher};
use std::hash::{Hash, Hasher};

/// An instruction without its operands, offsets and nested sequences, as a hash.
type Shape = u64;

/// How two answers differ. To cause a trap is easy, and shows little of what an instruction computes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Difference {
    InSize,
    InContent,
}

/// A change to an instruction, and its effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Part {
    shape: Shape,
    /// Which of its sites was changed, or if negative which operand, from the last.
    place: isize,
    /// The production that was put there.
    production: Option<ConId>,
    difference: Difference,
}

impl Part {
    fn is_like(self, other: Part) -> bool {
        Part { production: other.production, ..self } == other
    }
}

#[derive(Debug)]
struct Kept {
    part: Part,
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
        // An operator has many siblings, and would outweigh its operands.
        let rivals = |kept: &Kept| alike.iter().filter(|own| own.part.is_like(kept.part)).count() as f32;
        let mut choices: Choices<usize> = alike.iter().map(|own| 1.0 / rivals(own)).enumerate().collect();
        let kept = &alike[generator.random.draw(&mut choices)?];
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
                let aim = any_aim(generator);
                let budget = generator.random.one_of(&BUDGETS);
                let request = Request { budget, aim, aiming: AIMING, ..Request::default() };
                let fresh = generator.generate(machine, request)?[target.subject?];
                exposed(generator, machine, fresh).unwrap_or(fresh)
            }
            Some(parent) if point < BRED_SHARES[1] => vary(generator, machine, parent, false)?,
            Some(parent) if point < BRED_SHARES[2] => with_other_values(generator, machine, parent)?,
            Some(parent) if point < BRED_SHARES[3] => pruned(generator, machine, parent)?,
            Some(parent) if point < BRED_SHARES[4] => {
                let longer = extended(generator, machine, parent)?;
                exposed(generator, machine, longer).unwrap_or(longer)
            }
            Some(parent) if point < BRED_SHARES[5] => exposed(generator, machine, parent)?,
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
            let pair = [program, sites.replace(machine, at, new)[0]];
            let Some(difference) = difference(machine, own, pair[1]) else { continue };
            let part = Part { difference, ..part };
            if !is_program(generator, machine, pair[1]) {
                continue;
            }
            shown.push(form);
            if self.has_like(part) {
                self.keep(part, machine, program, cost);
                continue;
            }
            let simple = simplified(generator, machine, pair, part);
            self.keep(part, machine, simple, self::cost(target, machine, &sites_of(target, machine, simple)?));
            self.novel.push(machine.export(simple));
        }
        // Two instructions that both matter may pass a value, as a store does to a load.
        for (&first, &second) in
            shown.iter().flat_map(|first| shown.iter().map(move |second| (first, second)))
        {
            let part = Part { shape: first as Shape, place: 0, production: Some(second), difference: Difference::InContent };
self.keep(part, machine, program, cost);
        }
        Some(())
    }

    fn alike(&self, shape: Shape) -> &[Kept] {
        self.places.get(&shape).map_or(&[], |&place| &self.programs[place])
    }

    fn has_like(&self, part: Part) -> bool {
        self.alike(part.shape).iter().any(|own| own.part.is_like(part))
    }

    fn wants(&self, part: Part, cost: u32) -> bool {
        !self.alike(part.shape).iter().any(|own| own.part == part && own.cost < cost)
    }

    fn keep(&mut self, part: Part, machine: &Machine, program: Id, cost: u32) {
        let place = *self.places.entry(part.shape).or_insert(self.programs.len());
        self.programs.resize_with(self.programs.len().max(place + 1), Vec::new);
        let program = machine.export(program);
        match self.programs[place].iter_mut().find(|own| own.part == part) {
            Some(kept) if kept.cost < cost => kept.latest = Some(program),
            Some(kept) => (kept.program, kept.cost) = (program, cost),
            None => self.programs[place].push(Kept { part, program, cost, latest: None }),
        }
    }
}

/// How the twin's answer differs from this one, if it does.
fn difference(machine: &mut Machine, own: Id, twin: Id) -> Option<Difference> {
    let other = answer(machine, twin).filter(|&other| !machine.store.equal(own, other))?;
    Some(if machine.store.size(own) == machine.store.size(other) { Difference::InContent } else { Difference::InSize })
}

/// The first of two twins, with less in its lists and more zeros, as far as they still show the part.
fn simplified(generator: &mut Generator, machine: &mut Machine, mut pair: [Id; 2], part: Part) -> Id {
    let (target, zero) = (generator.target, machine.store.number(0));
    let both = |machine: &Machine, pair: [Id; 2]| sites_of(target, machine, pair[0]).zip(sites_of(target, machine, pair[1]));
    for at in (0..sites_of(target, machine, pair[0]).map_or(0, |own| own.all.len())).rev() {
        for count in (1..=MOST_DROPPED).rev() {
            let Some((first, second)) = both(machine, pair) else { return pair[0] };
            let simpler = [first, second].map(|sites| {
                let mut term = sites.all[at].term;
                if machine.store.as_number(term).is_some() {
                    return (count == 1 && term != zero).then(|| sites.replace(machine, at, zero)[0]);
                }
                for _ in 0..count {
                    term = (machine.store.constructor(term) == Some(CONS)).then(|| machine.store.child(term, 1))?;
                }
                Some(sites.replace(machine, at, term)[0])
            });
            let [Some(first), Some(second)] = simpler else { continue };
            if is_program(generator, machine, first)
                && shown_by(target, machine, [first, second]) == Some(part)
                && is_program(generator, machine, second)
            {
                pair = [first, second];
            }
        }
    }
    pair[0]
}

fn shown_by(target: &Target, machine: &mut Machine, [program, twin]: [Id; 2]) -> Option<Part> {
    let (sites, others) = (sites_of(target, machine, program)?, sites_of(target, machine, twin)?);
    let head = |site: &Site| (machine.store.constructor(site.term), machine.store.as_number(site.term));
    let at = sites.all.iter().zip(&others.all).position(|(own, other)| head(own) != head(other))?;
    let (part, own) = (describe(target, machine, &sites, at, others.all[at].term)?.1, answer(machine, program)?);
    Some(Part { difference: difference(machine, own, twin)?, ..part })
}

/// Constants are the best operands, as they can be varied, and zeros meet at one address. An engine may refuse
/// a huge declaration.
fn cost(target: &Target, machine: &Machine, sites: &Sites) -> u32 {
    let own = |(at, site): (usize, &Site)| match instruction(target, sites, at) {
        Some(own) if own == at && !target.is_value(machine, site.term) => INSTRUCTION_COST,
        Some(own) => u32::from(own == at || machine.store.as_number(site.term).is_some_and(|own| own.bits() > 0)),
        None if machine.store.as_number(site.term).is_some_and(|own| own.bits() > DECLARED_BITS) => {
            INSTRUCTION_COST
        }
        None => 1,
    };
    sites.all.iter().enumerate().map(own).sum()
}

fn any_aim(generator: &mut Generator) -> Option<usize> {
    let forms = &generator.target.matched_forms;
    generator.random.pick(&Vec::from_iter((0..forms.len()).filter(|&rule| !forms[rule].is_empty()))).copied()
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
    let (place, production) = (place.max(-MOST_OPERANDS), store.constructor(new));
    Some((store.constructor(term)?, Part { shape: hasher.finish(), place, production, difference: Difference::InContent }))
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

