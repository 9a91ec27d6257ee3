//! Programs that do much when they run.
//!
//! Most of a random program never runs, or computes with constants, and with no types most are stuck. So programs
//! that finish are changed a phrase at a time, by a walk that is drawn to runs with rare features.

mod features;
mod walk;

use crate::Loaded;
use counterlemma_engine::store::Packed;
use counterlemma_engine::{Fuel, Halt, Machine};
use counterlemma_generators::source::{Size, Source};
use counterlemma_generators::tactics::{Proposal, Supplies, TacticId};
use counterlemma_generators::tuning::eventful::*;
use counterlemma_generators::{Random, Target, is_halted, mix_seed};
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use std::collections::BTreeMap;
use walk::{Experience, Walk};

/// What has been learnt of a calculus's programs.
#[derive(Default, Clone)]
pub(crate) struct Eventful {
    experience: Experience,
    bred: Bred,
    breedings: usize,
}

/// Programs that walks have passed through.
#[derive(Default, Clone)]
struct Bred {
    programs: Vec<Term>,
    /// The places of those whose runs use each rule.
    by_rule: BTreeMap<RuleId, Vec<usize>>,
    /// The rules that matter most.
    focus: Vec<RuleId>,
}

impl Bred {
    fn add(&mut self, program: Term, rules: &[RuleId]) {
        rules.iter().for_each(|&rule| self.by_rule.entry(rule).or_default().push(self.programs.len()));
        self.programs.push(program);
    }

    /// Those that use a rare rule, or one in focus, are likeliest.
    fn choose(&self, random: &mut Random) -> Option<&Term> {
        let weight = |rule: &RuleId, users: usize| {
            (if self.focus.contains(rule) { FOCUS_WEIGHT } else { 1.0 }) / (users as f32).sqrt()
        };
        let weighted = self.by_rule.iter().map(|(rule, users)| (&users[..], weight(rule, users.len())));
        let users = random.draw(&mut weighted.collect())?;
        Some(&self.programs[random.one_of(users)])
    }
}

impl Eventful {
    /// One that has bred nothing, and will favour these rules.
    pub fn focused_on(rules: &[RuleId]) -> Self {
        Eventful { bred: Bred { focus: rules.to_vec(), ..Bred::default() }, ..Eventful::default() }
    }

    /// With more of each. `seeds` are programs to start from. `None` if it was halted.
    pub fn breed(
        self,
        loaded: &Loaded,
        target: &Target,
        seeds: &[Term],
        seed: u64,
        halt: Halt,
    ) -> Option<Self> {
        let (mut walk, mut bred) = (Walk::new(&loaded.code, target, self.experience, seed), self.bred);
        let mut starts = Starts {
            source: Source::new(target, mix_seed(seed, 1)),
            machine: Machine::new(&loaded.code, Fuel::TEST),
        };
        walk.halt_on(halt.clone());
        (starts.source.size, starts.machine.halt) = (Size::UpTo(FIRST_SIZE), Some(halt));
        starts.source.generator.favour_bindings(&loaded.calculus().program);
        let (seeds, mut failures) = ([seeds, &starts.examples()].concat(), 0);
        while walk.work < BREEDING_WORK[self.breedings.min(BREEDING_WORK.len() - 1)]
            && failures < MOST_FAILED_STARTS
        {
            (!is_halted(&starts.machine)).then_some(())?;
            let random = &mut walk.generator.random;
            let known = match random.fraction() {
                point if point < BRED_START => bred.choose(random),
                point if point < BRED_START + SEED_START => random.pick(&seeds),
                _ => None,
            };
            let start = known.cloned().or_else(|| {
                let rivals = (0..RIVALS).filter_map(|_| starts.random());
                let rarities = rivals.filter_map(|own| walk.start(&own).then(|| (walk.rarity(), own)));
                rarities.max_by(|a, b| a.0.total_cmp(&b.0)).map(|own| own.1)
            });
            if !start.is_some_and(|own| walk.start(&own)) {
                failures += 1;
                continue;
            }
            failures = 0;
            for _ in 0..WALK_LENGTH {
                let Some(program) = walk.draw(u64::MAX, false) else { break };
                bred.add(program, walk.rules());
            }
        }
        let breedings = self.breedings + 1;
        (!is_halted(&starts.machine)).then_some(Eventful { experience: walk.experience, bred, breedings })
    }

    /// The programs of one batch, if any were bred.
    pub fn stream<'p>(
        &'p self,
        loaded: &'p Loaded,
        target: &'p Target,
        seed: u64,
    ) -> Option<EventfulStream<'p>> {
        let walk = || Walk::new(&loaded.code, target, self.experience.clone(), seed);
        (!self.bred.programs.is_empty()).then(|| EventfulStream {
            walk: walk(),
            bred: &self.bred,
            allowance: 0,
        })
    }
}

/// Makes the programs from which new walks start.
struct Starts<'p> {
    source: Source<'p>,
    machine: Machine<'p>,
}

impl Starts<'_> {
    fn random(&mut self) -> Option<Term> {
        let (machine, target) = (&mut self.machine, self.source.generator.target);
        machine.reset();
        let roots = self.source.propose(machine)?;
        target.holds(machine, &roots).then(|| self.source.accept())?;
        Some(machine.export(roots[target.subject?]))
    }

    /// Those of the file's `example` lines.
    fn examples(&mut self) -> Vec<Term> {
        let (mut tactic, subject) = (TacticId::Examples.start(&[]), self.source.generator.target.subject);
        let (generator, kept, mut programs) = (&mut self.source.generator, &Packed::default(), Vec::new());
        let mut supplies = Supplies { generator, kept, rule_uses: &[], last: None, most_budget: 1 };
        loop {
            match tactic.propose(&mut self.machine, &mut supplies) {
                Proposal::Instance(roots) => {
                    programs.extend(subject.map(|at| self.machine.export(roots[at])))
                }
                Proposal::Done => return programs,
                _ => {}
            }
        }
    }
}

pub(crate) struct EventfulStream<'p> {
    walk: Walk<'p>,
    bred: &'p Bred,
    /// How much work the walk may have done by now.
    allowance: u64,
}

impl EventfulStream<'_> {
    /// A program, unless it is the turn of the plain stream.
    pub fn draw(&mut self) -> Option<Term> {
        let random = &mut self.walk.generator.random;
        let bred = random.chance(EVENTFUL_SHARE).then(|| self.bred.choose(random))??;
        self.allowance += DRAW_WORK;
        let wants_stuck = random.chance(STUCK_SHARE);
        if random.chance(RESTART_SHARE) || !self.walk.has_program() {
            self.walk.start(bred);
        }
        self.walk.draw(self.allowance, wants_stuck).or_else(|| Some(bred.clone()))
    }
}
