//! Looks for an instance that refutes a lemma of a mutant, and not of the original.

use super::baseline::Sound;
use crate::Loaded;
use crate::check::tester::{Case, Subject};
use crate::check::unknown::{self, Finding, Judge};
use crate::check::{UnknownCase, instance};
use crate::clock::{Clock, Phase};
use crate::diff::aim::{Aimed, firings};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Fuel, Id, Machine};
use counterlemma_generators::is_halted;
use counterlemma_generators::recursion::Stock;
use counterlemma_generators::shrink::Shrinker;
use counterlemma_generators::source::Size;
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use std::cell::{OnceCell, RefCell};

/// Many mutants loop, and the terms that kill them are small.
pub const FUEL: Fuel = Fuel { calls: 4_000, steps: 80, term_size: 600, ..Fuel::TEST };
const ATTEMPTS_PER_TEST: u64 = 4;
const WALK_STEPS: usize = 3;
/// How many of a lemma's undecided instances get more fuel, if nothing else kills the mutant.
const MOST_RETRIED: usize = 4;

/// One lemma of one mutant.
pub struct Hunt<'a> {
    pub sound: &'a Sound<'a>,
    mutant: &'a Loaded,
    /// Analysing a lemma costs as much as many tests of it.
    subject: OnceCell<Subject<'a>>,
    clock: Clock,
    /// The smallest instances whose premises hold and whose conclusion is unknown, with their sizes.
    undecided: RefCell<Vec<(u32, Vec<Term>)>>,
}

/// What one round of tests aims at.
pub struct Round<'r> {
    pub seed: u64,
    pub tests: u64,
    pub size: Size,
    /// The mutated rule, unless it was dropped.
    pub mutated: &'r [RuleId],
    pub weights: &'r [f32],
    /// Subjects to vary.
    pub leads: &'r [Term],
    pub stock: Option<&'r Stock>,
}

impl<'a> Hunt<'a> {
    pub fn new(sound: &'a Sound<'a>, mutant: &'a Loaded, clock: &Clock) -> Self {
        Hunt { sound, mutant, subject: OnceCell::new(), clock: clock.clone(), undecided: RefCell::default() }
    }

    pub fn subject(&self) -> &Subject<'a> {
        self.subject.get_or_init(|| {
            let mut subject = Subject::new(self.mutant, self.sound.subject.index);
            subject.clock = self.clock.clone();
            subject
        })
    }

    /// The instance, if the original is known to have no trouble with it.
    fn confirm(&self, machine: &Machine, roots: &[Id]) -> Option<Vec<Term>> {
        let instance: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
        self.is_sound_on(&instance).then_some(instance)
    }

    fn is_sound_on(&self, instance: &[Term]) -> bool {
        let original = &self.sound.subject;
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
            let subject = &self.subject().in_phase(Phase::Shrink);
            let mut machine = subject.machine();
            let roots = instance::import(&mut machine, &instance);
            match Judge::new(subject).decide(&mut machine, &roots, true) {
                Finding::Decided(Case::Refuted(_)) => {
                    let smaller = unknown::shrink_slow_failure(subject, &instance);
                    Some(Err(if self.is_sound_on(&smaller) { smaller } else { instance }))
                }
                Finding::Unknown(found) if found.suspected_row.is_some() => {
                    Some(match unknown::pursue(subject, &instance) {
                        Some(Ok((smaller, found))) if self.is_sound_on(&smaller) => Ok(found.case),
                        Some(Err(smaller)) if self.is_sound_on(&smaller) => Err(smaller),
                        _ => Ok(found.describe(subject, &instance, size)),
                    })
                }
                _ => None,
            }
        })
    }

    /// A mutant that guesses where the original does not, or the reverse, has other instances.
    fn has_same_roots(&self) -> bool {
        self.subject().target.query.roots == self.sound.subject.target.query.roots
    }

    /// Tries the original's own instances that use a rule.
    pub fn replay(&self, machine: &mut Machine, rule: RuleId, tests: &mut u64) -> Option<Vec<Term>> {
        self.sound.users[rule].iter().filter(|_| self.has_same_roots()).find_map(|(_, instance)| {
            machine.reset();
            *tests += 1;
            let roots: Ids = instance.iter().map(|term| machine.import(term)).collect();
            matches!(self.test(&mut Judge::new(self.subject()), machine, &roots), Case::Refuted(_))
                .then(|| self.confirm(machine, &roots))?
        })
    }

    /// Generates from the mutant's own rules, which may admit what the original's do not.
    pub fn search(&self, machine: &mut Machine, round: &Round, tests: &mut u64) -> Option<Vec<Term>> {
        let (subject, mut judge) = (self.subject(), Judge::new(self.subject()));
        let mut aimed = Aimed::new(&subject.target, round.seed, Some(round.weights));
        (aimed.source.size, aimed.source.stock) = (round.size, round.stock);
        round.leads.iter().for_each(|lead| aimed.favour_subject(lead.clone()));
        let (mut decided, mut unknown) = (0, 0);
        for attempt in 0..round.tests * ATTEMPTS_PER_TEST {
            if decided >= round.tests || unknown > 4 + round.tests / 8 || is_halted(machine) {
                break;
            }
            machine.reset();
            let lead = round.leads.get(attempt as usize).map(|lead| machine.import(lead));
            let mut next = match lead {
                Some(lead) => aimed.source.generator.around(machine, lead),
                None => aimed.propose(machine),
            };
            for step in 0..=WALK_STEPS {
                let (Some(roots), before) = (next, firings(machine, round.mutated)) else { break };
                match self.test(&mut judge, machine, &roots) {
                    Case::Discarded | Case::Halted => break,
                    Case::Unknown(_) => {
                        unknown += 1;
                        break;
                    }
                    Case::Refuted(_) => {
                        if let found @ Some(_) = self.confirm(machine, &roots) {
                            *tests += 1;
                            return found;
                        }
                    }
                    Case::Passed => {}
                }
                (decided, *tests) = (decided + 1, *tests + 1);
                if step == 0 && lead.is_none() {
                    aimed.accept();
                }
                if firings(machine, round.mutated) > before {
                    aimed.favour(machine, &roots);
                }
                next = aimed.successor(machine, &roots);
            }
        }
        None
    }

    pub fn shrink(&self, machine: &mut Machine, instance: Vec<Term>) -> Vec<Term> {
        let subject = self.subject();
        let shrunk = Shrinker::new(&subject.target)
            .shrink(machine, &instance, &mut |machine, roots| subject.is_refuted_by(machine, roots));
        let roots: Ids = shrunk.iter().map(|term| machine.import(term)).collect();
        self.confirm(machine, &roots).unwrap_or(instance)
    }
}
