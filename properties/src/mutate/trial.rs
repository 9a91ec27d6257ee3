//! The fate of one mutant. The cheapest ways to kill it come first, and only a mutant that is
//! known to differ from the original gets the whole budget.

use super::baseline::Baseline;
use super::contrast::{Contrast, Sides, contrast};
use super::lemma::{FUEL, LemmaSearch, Round};
use super::plan::Plan;
use super::{EXAMPLE, Fate, Mutant, MutantSuspect};
use crate::blame::{self, Candidates};
use crate::check::tester::Tester;
use crate::clock::{Clock, Phase};
use crate::diff::aim;
use crate::diff::bridge::Bridge;
use crate::diff::edits::reaches;
use crate::{DEFAULT_TESTS, Loaded, Search};
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_generators::tuning::tactics::LARGEST_TEST;
use counterlemma_generators::{mix_seed, named_seed};
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::SortId;

/// The tests of each lemma, and their size, before anything else is tried.
const OPENING: [(u64, u32); 2] = [(20, 24), (60, 40)];
const ROUND_TESTS: u64 = 250;
/// The search for a difference gets this fraction of the budget.
const CONTRAST_SHARE: u64 = 4;

/// What all the mutants of a calculus share.
pub struct Mutator<'a> {
    pub original: &'a Loaded,
    pub baseline: Baseline<'a>,
    pub bridge: Bridge,
    pub search: &'a Search,
    pub keeps_candidates: bool,
}

struct Trial<'a> {
    mutator: &'a Mutator<'a>,
    mutant: &'a Loaded,
    rule: RuleId,
    mutated: Vec<RuleId>,
    /// One for each sound lemma, and whether that can reach the rule.
    searches: Vec<(LemmaSearch<'a>, bool)>,
    weights: Vec<f32>,
    machine: Machine<'a>,
    clock: Clock,
    seed: u64,
    tests: u64,
}

/// The lemma's place among the searches, and the instance.
type Kill = (usize, Vec<Term>);

impl Mutator<'_> {
    pub fn judge(&self, number: u64, plan: &Plan, mutant: &Loaded) -> Mutant {
        let (original, clock) = (self.original.calculus(), Clock::start(self.search.budget.seconds, 0.0));
        let (rule, change) = (&original.rules[plan.rule], plan.describe(original));
        let is_at_stake = |tester: &Tester| {
            let procedures = [tester.target.query.procedure, tester.program().conclusion];
            procedures
                .iter()
                .any(|&id| reaches(original, original.program.procedures[id].relation, &[plan.rule]))
        };
        let searches = self
            .baseline
            .lemmas
            .iter()
            .map(|sound| (LemmaSearch::new(sound, mutant, &clock), is_at_stake(&sound.tester)));
        let mut trial = Trial {
            mutator: self,
            mutant,
            rule: plan.rule,
            mutated: plan.replacement.iter().map(|_| plan.rule).collect(),
            searches: searches.collect(),
            weights: aim::weights(mutant.calculus(), &[plan.replacement.as_ref().unwrap_or(rule)]),
            machine: clock.machine(Phase::Shrink, &mutant.code, FUEL),
            clock: clock.clone(),
            // By name, so that a mutant's fate does not depend on which others are tried.
            seed: named_seed(named_seed(self.search.seed, &rule.name), &change),
            tests: 0,
        };
        let mut report = Mutant {
            number,
            rule: rule.name.clone(),
            location: (&rule.span).into(),
            mistake: plan.mistake,
            change,
            fate: Fate::Killed,
            killed_by: None,
            counterexample: None,
            blame_rank: None,
            candidates: None,
            difference: None,
            suspect: None,
            undecided_goal: None,
            out_of_time: false,
            tests: 0,
            seconds: 0.0,
        };
        trial.run(&mut report);
        if report.fate != Fate::Killed {
            trial.retry(&mut report);
        }
        let is_cut = clock.has_stopped(Phase::Search) && report.fate != Fate::Killed;
        let out_of_time = is_cut && self.search.budget.tests.is_some();
        Mutant { tests: trial.tests, seconds: clock.seconds(), out_of_time, ..report }
    }
}

impl Trial<'_> {
    fn run(&mut self, report: &mut Mutant) {
        let (budget, clock) = (&self.mutator.search.budget, self.clock.clone());
        let mut opening = OPENING.into_iter().enumerate();
        let kill = self.replay().or_else(|| {
            opening.find_map(|(round, (tests, size))| self.search(round as u64, tests, size, None))
        });
        if let Some(kill) = kill {
            return self.record_kill(kill, report);
        }
        if self.kill_by_example(report) {
            return;
        }
        // The opening gets a moment however short the time is, and the rest does not.
        self.machine.halt = Some(clock.halt(Phase::Search));
        let (original, mutant, bridge) = (self.mutator.original, self.mutant, &self.mutator.bridge);
        let sides = Sides {
            original,
            mutant,
            bridge,
            rule: self.rule,
            mutated: &self.mutated,
            weights: &self.weights,
            off: &self.mutator.search.tactics_off(),
        };
        let tests = budget.tests.unwrap_or(DEFAULT_TESTS).div_ceil(CONTRAST_SHARE);
        let (difference, lead) = match contrast(&sides, self.seed, tests, &clock) {
            Contrast::Differs(difference, lead) => (difference, lead),
            Contrast::Undecided(goal) => {
                return (report.fate, report.undecided_goal) = (Fate::Undecided, Some(goal));
            }
            Contrast::NoneFound => return report.fate = Fate::NoDifference,
        };
        let lemmas = self.searches.iter().filter(|lemma| lemma.1).count() as u64;
        let rounds = budget.tests.map_or(u64::MAX, |tests| tests.div_ceil(ROUND_TESTS * lemmas.max(1)));
        let mut rounds = (0..rounds)
            .take_while(|_| lemmas > 0 && !clock.must_stop(Phase::Search))
            .map(|round| round + OPENING.len() as u64);
        match rounds.find_map(|round| self.search(round, ROUND_TESTS, LARGEST_TEST, lead.as_ref())) {
            Some(kill) => self.record_kill(kill, report),
            None => (report.fate, report.difference) = (Fate::Survived, Some(*difference)),
        }
    }

    /// A mutant that leaves a conclusion undecided has not passed that lemma.
    fn retry(&mut self, report: &mut Mutant) {
        for at in 0..self.searches.len() {
            let lemma = &self.searches[at].0;
            match lemma.retry() {
                Some(Err(instance)) => {
                    (report.fate, report.difference, report.undecided_goal, report.suspect) =
                        (Fate::Killed, None, None, None);
                    return self.record_kill((at, instance), report);
                }
                Some(Ok(case)) if report.suspect.is_none() => {
                    report.suspect = Some(MutantSuspect { lemma: lemma.tester().lemma().name.clone(), case });
                }
                _ => {}
            }
        }
    }

    fn replay(&mut self) -> Option<Kill> {
        let mut searches = self.searches.iter().enumerate();
        searches.find_map(|(at, (lemma, _))| {
            Some((at, lemma.replay(&mut self.machine, self.rule, &mut self.tests)?))
        })
    }

    /// One round of each lemma that can reach the rule.
    fn search(&mut self, round: u64, tests: u64, size: u32, lead: Option<&(SortId, Term)>) -> Option<Kill> {
        self.searches.iter().enumerate().filter(|(_, lemma)| lemma.1).find_map(|(at, (lemma, _))| {
            let (target, original) = (&lemma.tester().target, &lemma.sound.tester.target);
            let sort = target.subject.map(|at| target.sorts[at]);
            let users =
                lemma.sound.users[self.rule].iter().filter_map(|user| Some(&user.1[original.subject?]));
            let users = users.filter(|_| sort == original.subject.map(|at| original.sorts[at]));
            let mut leads: Vec<Term> = match lead.filter(|lead| Some(lead.0) == sort) {
                Some(lead) => vec![lead.1.clone()],
                None => users.take(4).cloned().collect(),
            };
            let stock =
                lead.and_then(|_| self.mutator.original.stock(target, self.mutator.search.seed, &self.clock));
            leads.extend(stock.iter().flat_map(|stock| stock.programs.clone()));
            let round = Round {
                seed: mix_seed(mix_seed(self.seed, round), at as u64),
                tests,
                size,
                mutated: &self.mutated,
                weights: &self.weights,
                leads: &leads,
                off: &self.mutator.search.tactics_off(),
            };
            Some((at, lemma.search(&mut self.machine, &round, &mut self.tests)?))
        })
    }

    fn record_kill(&mut self, (at, instance): Kill, report: &mut Mutant) {
        let (lemma, calculus) = (&self.searches[at].0, self.mutant.calculus());
        self.machine.halt = Some(self.clock.halt(Phase::Shrink));
        let (tester, instance) =
            (&lemma.tester().in_phase(Phase::Explain), lemma.shrink(&mut self.machine, instance));
        let target = &tester.target;
        report.killed_by = Some(tester.lemma().name.clone());
        report.counterexample = target.subject.map(|at| calculus.print(target.sorts[at], &instance[at]));
        if !self.mutated.is_empty() {
            // Blame must see what it would in `check`, and not which lemmas reach the rule.
            let others = self
                .searches
                .iter()
                .map(|lemma| lemma.0.tester())
                .filter(|other| other.index != tester.index);
            self.score_blame(
                blame::candidates(tester, &others.collect::<Vec<_>>(), &instance, &[], self.seed),
                report,
            );
        }
    }

    fn kill_by_example(&mut self, report: &mut Mutant) -> bool {
        let (calculus, mut machine) =
            (self.mutant.calculus(), self.clock.machine(Phase::Shrink, &self.mutant.code, Fuel::TEST));
        let is_false = |&&example: &&usize| {
            machine.reset();
            machine.holds(calculus.program.examples[example], &[]) == Truth::No
        };
        let Some(&example) = self.mutator.baseline.examples.iter().find(is_false) else { return false };
        report.killed_by = Some(EXAMPLE.to_owned());
        report.counterexample = Some(calculus.examples[example].span.one_line());
        if !self.mutated.is_empty() {
            self.score_blame(blame::candidates_for_example(self.mutant, example, &self.clock), report);
        }
        true
    }

    fn score_blame(&self, candidates: Candidates, report: &mut Mutant) {
        if self.clock.has_stopped(Phase::Explain) {
            return;
        }
        let suspects = blame::suspects(self.mutant.calculus(), &candidates);
        report.blame_rank =
            suspects.iter().position(|suspect| suspect.rule == report.rule).map(|at| at as u32 + 1);
        let culprit = candidates.rules.iter().position(|&rule| rule == self.rule);
        report.candidates = self.mutator.keeps_candidates.then_some((candidates, culprit));
    }
}
