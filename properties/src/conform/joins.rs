//! Programs that make a type checker compute joins and meets.
//!
//! A meet of two records needs several changes at once, so the choices whose typing did something rare are kept,
//! and changed further.

use crate::feedback::Corpus;
use counterlemma_engine::store::Packed;
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::branches::{Branches, draw_apart};
use counterlemma_generators::derive::Generator;
use counterlemma_generators::sites::Sites;
use counterlemma_generators::tactics::Kept;
use counterlemma_rules::program::ProcedureId;

/// How often a kept choice is the whole program. Its bound then shows in the program's type.
const KEPT_SHARE: f32 = 0.5;
const LARGEST_KEPT: usize = 60;

pub(super) struct Joins {
    branches: Branches,
    kept: Corpus,
}

impl Joins {
    /// `None` where the rules need no joins. This resets the machine.
    pub fn find(generator: &mut Generator, machine: &mut Machine) -> Option<Joins> {
        machine.reset();
        Some(Joins { branches: Branches::find(generator, machine)?, kept: Corpus::default() })
    }

    /// The program with a choice that needs a join, or else such a choice by itself.
    pub fn draw(&mut self, generator: &mut Generator, machine: &mut Machine, program: Id) -> Option<Id> {
        let calculus = &machine.code.calculus;
        let typing = calculus.program.operations[calculus.operation("type").ok()?].procedure;
        let random = &mut generator.random;
        let Some(kept) = random.chance(KEPT_SHARE).then(|| self.kept.choose(random)).flatten() else {
            let (sites, at) = self.branches.fork(generator, machine, program)?;
            let sites = draw_apart(generator, machine, (sites, at), &mut |machine, own| {
                machine.has_answer(typing, &[own])
            });
            self.offer(machine, typing, sites.all[at].term);
            return Some(sites.roots[0]);
        };
        let (sort, choice) = (generator.target.sorts[generator.target.subject?], machine.store.unpack(kept));
        let mut newest = None;
        draw_apart(generator, machine, (Sites::new(machine, &[sort], &choice), 0), &mut |machine, choice| {
            let Some(novelty) = self.offer(machine, typing, choice) else { return false };
            if newest.is_none_or(|(most, _)| novelty >= most) {
                newest = Some((novelty, choice));
            }
            true
        });
        newest.map(|own| own.1)
    }

    /// How new its typing is, if it has one.
    fn offer(&mut self, machine: &mut Machine, typing: ProcedureId, choice: Id) -> Option<f32> {
        let mut packed = Packed::default();
        machine.features.start();
        let is_fit =
            machine.store.pack(&[choice], LARGEST_KEPT, &mut packed) && machine.has_answer(typing, &[choice]);
        machine.features.stop();
        is_fit.then(|| self.kept.offer(&packed, machine.features.found(), machine.store.size(choice).into()))
    }
}
