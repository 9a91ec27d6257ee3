//! Looks for an instance that refutes a lemma of a mutant, and not of the original.

use super::baseline::Sound;
use crate::Loaded;
use crate::check::tester::{Case, Tester};
use crate::check::unknown::{self, Finding, Judge};
use crate::check::{UnknownCase, instance};
use crate::clock::{Clock, Phase};
use crate::feedback::{Explorer, Outcome};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Fuel, Id, Machine};
use counterlemma_generators::is_halted;
use counterlemma_generators::shrink::Shrinker;
use counterlemma_generators::tactics::{Seed, TacticId};
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use std::cell::{OnceCell, RefCell};

/// Many mutants loop, and the terms that kill them are small.
pub const FUEL: Fuel = Fuel { calls: 4_000, steps: 80, term_size: 600, ..Fuel::TEST };
const ATTEMPTS_PER_TEST: u64 = 6;
/// How many of a lemma's undecided instances get more fuel, if nothing else kills the mutant.
const MOST_RETRIED: usize = 4;

/// One lemma of one mutant.
pub struct LemmaSearch<'a> {
    pub sound: &'a Sound<'a>,
    mutant: &'a Loaded,
    /// Analysing a lemma costs as much as many tests of it.
    tester: OnceCell<Tester<'a>>,
    clock: Clock,
    /// The smallest instances whose premises hold and whose conclusion is unknown, with their sizes.
    undecided: RefCell<Vec<(u32, Vec<Term>)>>,
}

/// What one round of tests aims at.
pub struct Round<'r> {
    pub seed: u64,
    pub tests: u64,
    /// The most nodes in an instance.
    pub size: u32,
    /// The mutated rule, unless it was dropped.
    pub mutated: &'r [RuleId],
    pub weights: &'r [f32],
    /// Subjects to vary.
    pub leads: &'r [Term],
    pub off: &'r [TacticId],
}

impl<'a> LemmaSearch<'a> {
    pub fn new(sound: &'a Sound<'a>, mutant: &'a Loaded, clock: &Clock) -> Self {
        LemmaSearch {
            sound,
            mutant,
            tester: OnceCell::new(),
            clock: clock.clone(),
            undecided: RefCell::default(),
        }
    }

    pub fn tester(&self) -> &Tester<'a> {
        self.tester.get_or_init(|| {
            let mut tester = Tester::new(self.mutant, self.sound.tester.index);
            tester.clock = self.clock.clone();
            tester
        })
    }

    /// The instance, if the original is known to have no trouble with it.
    fn confirm(&self, machine: &Machine, roots: &[Id]) -> Option<Vec<Term>> {
        let instance: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
        self.is_sound_on(&instance).then_some(instance)
    }

    fn is_sound_on(&self, instance: &[Term]) -> bool {
        let original = &self.sound.tester;
        let mut machine = self.clock.machine(Phase::Explain, &original.loaded.code, Fuel::TEST);
        let roots = instance::import(&mut machine, instance);
        !self.has_same_roots()
            || matches!(
                original.test(&mut machine, &roots, &mut Answers::default()),
                Case::Passed | Case::Discarded
            )
    }

    /// Tests an instance, and keeps it for later if it may be a suspect.
    fn test(&self, judge: &mut Judge, machine: &mut Machine, roots: &[Id]) -> Case {
        let (case, mut kept) = (judge.test(machine, roots), self.undecided.borrow_mut());
        let size = instance::size(machine, roots);
        if matches!(case, Case::Unknown(_))
            && kept.get(MOST_RETRIED - 1).is_none_or(|largest| size < largest.0)
            && judge.settle(machine, roots, case, false).is_suspect()
            && let Some(instance) =
                self.confirm(machine, roots).filter(|new| kept.iter().all(|old| old.1 != *new))
        {
            let at = kept.partition_point(|old| old.0 <= size);
            kept.insert(at, (size, instance));
            kept.truncate(MOST_RETRIED);
        }
        case
    }

    /// Gives the undecided instances more fuel. It finds a suspect, or as `Err` a counterexample.
    pub fn retry(&self) -> Option<Result<UnknownCase, Vec<Term>>> {
        self.undecided.take().into_iter().find_map(|(size, instance)| {
            let tester = &self.tester().in_phase(Phase::Shrink);
            let mut machine = tester.machine();
            let roots = instance::import(&mut machine, &instance);
            match Judge::new(tester).decide(&mut machine, &roots, true) {
                Finding::Decided(Case::Refuted(_)) => {
                    let smaller = unknown::shrink_slow_failure(tester, &instance);
                    Some(Err(if self.is_sound_on(&smaller) { smaller } else { instance }))
                }
                Finding::Unknown(found) if found.suspected_row.is_some() => {
                    Some(match unknown::pursue(tester, &instance) {
                        Some(Ok((smaller, found))) if self.is_sound_on(&smaller) => Ok(found.case),
                        Some(Err(smaller)) if self.is_sound_on(&smaller) => Err(smaller),
                        _ => Ok(found.describe(tester, &instance, size)),
                    })
                }
                _ => None,
            }
        })
    }

    /// A mutant that guesses where the original does not, or the reverse, has other instances.
    fn has_same_roots(&self) -> bool {
        self.tester().target.query.roots == self.sound.tester.target.query.roots
    }

    /// Tries the original's own instances that use a rule.
    pub fn replay(&self, machine: &mut Machine, rule: RuleId, tests: &mut u64) -> Option<Vec<Term>> {
        self.sound.users[rule].iter().filter(|_| self.has_same_roots()).find_map(|(_, instance)| {
            machine.reset();
            *tests += 1;
            let roots: Ids = instance.iter().map(|term| machine.import(term)).collect();
            matches!(self.test(&mut Judge::new(self.tester()), machine, &roots), Case::Refuted(_))
                .then(|| self.confirm(machine, &roots))?
        })
    }

    /// Generates from the mutant's own rules, which may admit what the original's do not.
    pub fn search(&self, machine: &mut Machine, round: &Round, tests: &mut u64) -> Option<Vec<Term>> {
        let (tester, mut judge) = (self.tester(), Judge::new(self.tester()));
        let seeds: Vec<Seed> = round.leads.iter().map(|lead| tester.target.seed(lead)).collect();
        let mut explorer = Explorer::new(&tester.target, round.seed, round.off, &seeds);
        explorer.aim_at(round.mutated, round.weights);
        explorer.most_size = round.size;
        let (mut decided, mut unknown) = (0, 0);
        for _ in 0..round.tests * ATTEMPTS_PER_TEST {
            if decided >= round.tests || unknown > 4 + round.tests / 8 || is_halted(machine) {
                break;
            }
            let Some(roots) = explorer.propose(machine) else { continue };
            let case = self.test(&mut judge, machine, &roots);
            explorer.learn(machine, &roots, Outcome::from(case));
            let is_decided = matches!(case, Case::Passed | Case::Refuted(_));
            (decided, *tests) = (decided + u64::from(is_decided), *tests + u64::from(is_decided));
            unknown += u64::from(matches!(case, Case::Unknown(_)));
            if let found @ Some(_) =
                matches!(case, Case::Refuted(_)).then(|| self.confirm(machine, &roots)).flatten()
            {
                return found;
            }
        }
        None
    }

    pub fn shrink(&self, machine: &mut Machine, instance: Vec<Term>) -> Vec<Term> {
        let tester = self.tester();
        let shrunk = Shrinker::new(&tester.target)
            .shrink(machine, &instance, &mut |machine, roots| tester.is_refuted_by(machine, roots));
        let roots: Ids = shrunk.iter().map(|term| machine.import(term)).collect();
        self.confirm(machine, &roots).unwrap_or(instance)
    }
}
