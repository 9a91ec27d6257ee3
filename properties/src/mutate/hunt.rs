//! Looks for an instance that refutes a lemma of a mutant, and not of the original.

use super::baseline::Sound;
use crate::Loaded;
use crate::check::tester::{Case, Subject};
use crate::diff::aim::{Aimed, firings};
use counterlemma_engine::store::Ids;
use counterlemma_engine::{Answers, Fuel, Id, Machine};
use counterlemma_generators::recursion::Stock;
use counterlemma_generators::shrink::Shrinker;
use counterlemma_generators::source::Size;
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use std::cell::OnceCell;

/// Many mutants loop, and the terms that kill them are small.
pub const FUEL: Fuel = Fuel { calls: 4_000, steps: 80, term_size: 600, ..Fuel::TEST };
const ATTEMPTS_PER_TEST: u64 = 4;
const WALK_STEPS: usize = 3;

/// One lemma of one mutant.
pub struct Hunt<'a> {
    pub sound: &'a Sound<'a>,
    mutant: &'a Loaded,
    /// Analysing a lemma costs as much as many tests of it.
    subject: OnceCell<Subject<'a>>,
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
    pub fn new(sound: &'a Sound<'a>, mutant: &'a Loaded) -> Self {
        Hunt { sound, mutant, subject: OnceCell::new() }
    }

    pub fn subject(&self) -> &Subject<'a> {
        self.subject.get_or_init(|| Subject::new(self.mutant, self.sound.subject.index))
    }

    /// The instance, if the original is known to have no trouble with it.
    fn confirm(&self, machine: &Machine, roots: &[Id]) -> Option<Vec<Term>> {
        let instance: Vec<Term> = roots.iter().map(|&root| machine.export(root)).collect();
        let (original, mut own) = (&self.sound.subject, self.sound.subject.machine());
        let roots: Ids = instance.iter().map(|term| own.import(term)).collect();
        let is_sound = !self.has_same_roots()
            || matches!(
                original.test(&mut own, &roots, &mut Answers::default()),
                Case::Passed | Case::Discarded
            );
        is_sound.then_some(instance)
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
            self.subject().is_refuted_by(machine, &roots).then(|| self.confirm(machine, &roots))?
        })
    }

    /// Generates from the mutant's own rules, which may admit what the original's do not.
    pub fn search(&self, machine: &mut Machine, round: &Round, tests: &mut u64) -> Option<Vec<Term>> {
        let (subject, mut answers) = (self.subject(), Answers::default());
        let mut aimed = Aimed::new(&subject.target, round.seed, Some(round.weights));
        (aimed.source.size, aimed.source.stock) = (round.size, round.stock);
        round.leads.iter().for_each(|lead| aimed.favour_subject(lead.clone()));
        let (mut decided, mut unknown) = (0, 0);
        for attempt in 0..round.tests * ATTEMPTS_PER_TEST {
            if decided >= round.tests || unknown > 4 + round.tests / 8 {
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
                match subject.test(machine, &roots, &mut answers) {
                    Case::Discarded => break,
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
