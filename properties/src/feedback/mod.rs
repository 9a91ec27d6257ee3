//! A search that learns. A test flows one way: the scheduler picks a tactic, the tactic proposes an
//! instance, the caller tests it, and its features decide whether the corpus keeps it.

mod corpus;
mod features;
mod scheduler;
mod size_limit;

pub(crate) use corpus::Corpus;
pub(crate) use features::add_counts;

use counterlemma_engine::store::{Ids, Packed};
use counterlemma_engine::{Id, Machine};
use counterlemma_generators::Target;
use counterlemma_generators::derive::Generator;
use counterlemma_generators::tactics::{Proposal, Seed, Supplies, Tactic, TacticId};
use counterlemma_generators::tuning::feedback::*;
use counterlemma_generators::tuning::tactics::{LARGEST_TEST, LATER_FOLLOWING, WRITING_RATE};
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use scheduler::Scheduler;
use size_limit::SizeLimit;
use std::hash::BuildHasher;

/// How a proposed instance fared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Outcome {
    /// The premises held, and it is fit to be varied.
    Passed,
    /// The premises held, but it failed or ran out of fuel.
    Unfit,
    /// The premises did not hold.
    Discarded,
}

/// One line of search. All that it learns stays inside it, so its tests depend on its seed alone.
/// It must be used with one machine throughout.
pub struct Explorer<'t> {
    /// What makes the instances.
    pub generator: Generator<'t>,
    /// The most nodes that an instance may have.
    pub most_size: u32,
    /// Whether a result of the wrong type shows only when it is used, so that `observe` is to join in.
    pub observes: bool,
    /// If there are any, only tests that use one of these rules are kept.
    focus: &'t [RuleId],
    tactics: Vec<(TacticId, Box<dyn Tactic>)>,
    scheduler: Scheduler,
    corpus: Corpus,
    /// By rule: how many tests have used it.
    rule_uses: Vec<u64>,
    /// The hashes of recent instances.
    recent: Vec<u32>,
    /// How many repeated instances may still be passed over.
    skips: u32,
    turn: Turn,
    /// The last test, if it passed.
    last: Option<Ids>,
    size_limit: SizeLimit,
    proposed: u64,
    accepted: u64,
    /// How many turns were to derive an instance from nothing, and how many of those made one.
    derivations: (u64, u64),
    /// The work of the turns that gave a test.
    spent: u64,
}

/// The proposal that is being tested.
#[derive(Default)]
struct Turn {
    tactic: usize,
    /// The work that had been done when the turn began, and the fuel used when its test did.
    work: u64,
    calls: u64,
    /// The instance, unless it is too large to keep.
    packed: Packed,
    is_packed: bool,
}

impl<'t> Explorer<'t> {
    /// `off` is the tactics to do without.
    pub fn new(target: &'t Target, seed: u64, off: &[TacticId], seeds: &[Seed]) -> Self {
        let ids: Vec<TacticId> =
            TacticId::ALL.into_iter().filter(|id| !off.contains(id) && id.share(target) > 0.0).collect();
        Explorer {
            generator: Generator::new(target, seed),
            most_size: LARGEST_TEST,
            observes: false,
            focus: &[],
            scheduler: Scheduler::new(
                ids.iter().map(|&id| if id.joins_later() { 0.0 } else { id.share(target) }),
            ),
            tactics: ids.into_iter().map(|id| (id, id.start(seeds))).collect(),
            corpus: Corpus::default(),
            derivations: (0, 0),
            rule_uses: Vec::new(),
            recent: vec![0; REMEMBERED_TESTS],
            skips: MOST_SKIPS,
            turn: Turn::default(),
            last: None,
            size_limit: SizeLimit::default(),
            proposed: 0,
            accepted: 0,
            spent: 0,
        }
    }

    /// Keeps only tests that use one of these rules, and derives with these weights, by clause.
    pub fn aim_at(&mut self, rules: &'t [RuleId], weights: &[f32]) {
        self.focus = rules;
        self.generator.bias.iter_mut().zip(weights).for_each(|(bias, weight)| *bias *= weight);
    }

    /// The tactic of the last proposal.
    pub fn tactic(&self) -> Option<TacticId> {
        self.tactics.get(self.turn.tactic).map(|own| own.0)
    }

    /// The greatest size up to which every instance has been proposed, and how many met the premises.
    pub fn exhausted(&self) -> Option<(u32, u64)> {
        self.tactics.iter().find_map(|own| own.1.exhausted())
    }

    /// Ground roots that probably meet the premises, or `None` if a tactic failed. This may reset the
    /// machine, and zeroes its `hits`. Test the roots, and then call `learn`.
    pub fn propose(&mut self, machine: &mut Machine) -> Option<Ids> {
        self.rule_uses.resize(machine.hits.len(), 0);
        loop {
            (self.turn.tactic, self.turn.work) = (self.scheduler.next()?, self.work(machine));
            let roots = match self.ask(machine) {
                Proposal::Idle => {
                    self.scheduler.skip(self.turn.tactic);
                    continue;
                }
                Proposal::Done => {
                    self.scheduler.retire(self.turn.tactic);
                    continue;
                }
                Proposal::Instance(roots) if size(machine, &roots) <= self.most_size => roots,
                _ => {
                    self.end_turn(machine, false, 0.0);
                    return None;
                }
            };
            // An enumeration must see each of its instances tested, for what it claims.
            if !self.is_repeat(machine, &roots) {
                self.skips = (self.skips + SKIPS_PER_NEW_TEST).min(MOST_SKIPS);
            } else if self.skips > 0 && self.tactic() != Some(TacticId::Enumerate) {
                self.skips -= 1;
                self.end_turn(machine, false, 0.0);
                continue;
            }
            machine.hits.fill(0);
            machine.features.start();
            (self.turn.calls, self.proposed) = (machine.all_calls_used(), self.proposed + 1);
            return Some(roots);
        }
    }

    fn ask(&mut self, machine: &mut Machine) -> Proposal {
        let (id, tactic) = &mut self.tactics[self.turn.tactic];
        let last = self.last.take().filter(|_| matches!(id, TacticId::Follow | TacticId::Observe));
        if last.is_none() {
            machine.reset();
        }
        let most_budget = self.size_limit.budget().min(self.most_size);
        let (generator, kept, rule_uses) = (&mut self.generator, &self.corpus, &self.rule_uses[..]);
        let mut supplies = Supplies { generator, kept, rule_uses, last: last.as_deref(), most_budget };
        let proposal = tactic.propose(machine, &mut supplies);
        if proposal == Proposal::Idle {
            self.last = last;
        }
        if id.is_fresh() {
            self.derivations.0 += 1;
            self.derivations.1 += u64::from(proposal != Proposal::Failed);
        }
        proposal
    }

    fn is_repeat(&mut self, machine: &Machine, roots: &[Id]) -> bool {
        self.turn.is_packed = machine.store.pack(roots, MOST_KEPT_PARTS, &mut self.turn.packed);
        let hash = rustc_hash::FxBuildHasher.hash_one(&self.turn.packed) as u32;
        self.turn.is_packed
            && std::mem::replace(&mut self.recent[(hash >> 8) as usize % REMEMBERED_TESTS], hash) == hash
    }

    fn work(&self, machine: &Machine) -> u64 {
        machine.all_calls_used() + STEP_WORK * self.generator.work()
    }

    fn end_turn(&mut self, machine: &Machine, is_test: bool, gain: f32) {
        let work = PROPOSAL_WORK + self.work(machine).saturating_sub(self.turn.work);
        // Loosening is dear at any size.
        if self.tactic().is_some_and(|id| id.is_fresh() && id != TacticId::Loosen) {
            self.size_limit.record(work / u64::from(self.generator.target.scale()));
        }
        self.spent += if is_test { work } else { 0 };
        let charge = if is_test { TEST_CHARGE * (self.spent / self.accepted.max(1)) as f32 } else { 0.0 };
        // One dear example must not keep the others waiting.
        let work = if self.tactic() == Some(TacticId::Examples) { PROPOSAL_WORK } else { work };
        self.scheduler.record(self.turn.tactic, work + charge as u64, gain);
    }

    /// Is told how the last proposal fared. The machine's `hits` and features must be those of its test.
    pub fn learn(&mut self, machine: &mut Machine, roots: &[Id], outcome: Outcome) {
        machine.features.stop();
        if outcome != Outcome::Discarded {
            self.accepted += 1;
            if self.accepted == LATER_FOLLOWING.0 {
                self.begin_later_part();
            }
            self.tactics[self.turn.tactic].1.accept();
            self.rule_uses
                .iter_mut()
                .zip(&machine.hits)
                .for_each(|(uses, &hits)| *uses += u64::from(hits > 0));
        }
        let fuel = machine.all_calls_used().saturating_sub(self.turn.calls);
        // Where the premises are sparse, a case that got further through them is a foothold.
        let is_foothold = outcome == Outcome::Discarded
            && ((self.accepted + 1) as f32) < SPARSE_RATE * self.proposed as f32;
        let is_in_focus = self.focus.is_empty() || self.focus.iter().any(|&rule| machine.hits[rule] > 0);
        let mut gain = 0.0;
        if (outcome == Outcome::Passed || is_foothold) && is_in_focus && self.turn.is_packed {
            features::add_counts(machine, roots);
            features::add_syntax(machine, roots);
            let cost = if is_foothold { u64::from(LARGEST_TEST) } else { 0 }
                + u64::from(size(machine, roots))
                + fuel / FUEL_PER_NODE;
            gain = self.corpus.offer(&self.turn.packed, machine.features.found(), cost);
        }
        // A variation mostly repeats its parent, and all of a new derivation is new.
        let is_fresh = self.tactic().is_some_and(TacticId::is_fresh);
        let plain = PLAIN_GAIN + if is_fresh { NODE_GAIN * size(machine, roots) as f32 } else { 0.0 };
        self.last = (outcome == Outcome::Passed).then(|| roots.into());
        self.end_turn(
            machine,
            outcome != Outcome::Discarded,
            gain + if outcome == Outcome::Passed { plain } else { 0.0 },
        );
    }

    /// By now it is known how well the premises run backwards.
    fn begin_later_part(&mut self) {
        let target = self.generator.target;
        let is_troubled = (self.derivations.1 as f32) < WRITING_RATE * self.derivations.0 as f32;
        for (at, &(id, _)) in self.tactics.iter().enumerate() {
            match id {
                // In a sequence of instructions, one turn already takes many steps.
                TacticId::Observe if self.observes => self.scheduler.set_share(at, id.share(target)),
                TacticId::Follow if target.scale() == 1 => self.scheduler.set_share(at, LATER_FOLLOWING.1),
                TacticId::Write if is_troubled => self.scheduler.set_share(at, id.share(target)),
                TacticId::Bind | TacticId::Declare => self.scheduler.set_share(at, id.share(target)),
                _ => {}
            }
        }
    }

    /// The kept tests that share most of the last one's rare features, nearest first. This resets
    /// the machine.
    pub fn neighbours(&self, machine: &mut Machine, count: usize) -> Vec<Vec<Term>> {
        let nearest = self.corpus.holders(machine.features.found());
        nearest.into_iter().take(count).map(|test| export(machine, test)).collect()
    }
}

fn export(machine: &mut Machine, test: &Packed) -> Vec<Term> {
    machine.reset();
    machine.store.unpack(test).iter().map(|&root| machine.export(root)).collect()
}

fn size(machine: &Machine, roots: &[Id]) -> u32 {
    roots.iter().map(|&root| machine.store.size(root)).fold(0, u32::saturating_add)
}
