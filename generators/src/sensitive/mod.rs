//! Small programs whose answers are sensitive to one instruction each.
//!
//! Most of what a random sequence computes is dropped, or lost to a trap. A program shows a part of an
//! instruction if its twin, which differs in that part alone, gives another answer. For each such part one
//! program is kept, and the kept ones are varied to reach more.

mod changes;
mod parts;

use crate::derive::{Generator, Request};
use crate::recursion::loops::{answer, vary};
use crate::sites::{Site, Sites};
use crate::tuning::sensitive::*;
use crate::twins::Twins;
use crate::{Choices, Target, is_halted};
use changes::{exposed, extended, pruned, with_copies, with_other_values};
use counterlemma_engine::{Id, Machine};
use counterlemma_rules::Term;
use parts::{Difference, Part, Shape, describe, difference, simplified};
use rustc_hash::FxHashMap;

#[derive(Debug, Clone)]
struct Kept {
    part: Part,
    program: Term,
    cost: u32,
    /// The last to show it, at any cost. The cheapest often shows it in some trivial way.
    latest: Option<Term>,
}

/// The kept programs.
#[derive(Debug, Clone, Default)]
pub struct Sensitive {
    /// By shape, in the order in which they were found.
    programs: Vec<Vec<Kept>>,
    places: FxHashMap<Shape, usize>,
    /// Those that were the first to show a part, in order. A twin of one often shows the like of another.
    novel: Vec<Term>,
}

impl Sensitive {
    /// These and more. `None` if it was halted. The target must be one of programs.
    pub fn breed(mut self, target: &Target, machine: &mut Machine, seed: u64) -> Option<Sensitive> {
        let (mut generator, mut twins) = (Generator::new(target, seed), Twins::default());
        for _ in 0..TRIALS {
            (!is_halted(machine)).then_some(())?;
            machine.reset();
            if let Some(program) = self.propose(&mut generator, machine, &mut twins) {
                self.examine(&mut generator, machine, &mut twins, program);
            }
        }
        Some(self)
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
            self.keep(
                part,
                machine,
                simple,
                self::cost(target, machine, &sites_of(target, machine, simple)?),
            );
            self.novel.push(machine.export(simple));
        }
        // Two instructions that both matter may pass a value, as a store does to a load.
        for (&first, &second) in
            shown.iter().flat_map(|first| shown.iter().map(move |second| (first, second)))
        {
            let part = Part {
                shape: first as Shape,
                place: 0,
                production: Some(second),
                difference: Difference::InContent,
            };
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

/// Constants are the best operands, as they can be varied, and zeros meet at one address. An engine may refuse
/// a huge declaration.
fn cost(target: &Target, machine: &Machine, sites: &Sites) -> u32 {
    let own = |(at, site): (usize, &Site)| match instruction(target, sites, at) {
        Some(own) if own == at && !target.is_value(machine, site.term) => INSTRUCTION_COST,
        Some(own) => {
            u32::from(own == at || machine.store.as_number(site.term).is_some_and(|own| own.bits() > 0))
        }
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
