//! The fate of one mutant. The cheapest ways to kill it come first, and only a mutant that is
//! known to differ from the original gets the whole budget.

use super::baseline::Baseline;
use super::contrast::{Contrast, Sides, contrast};
use super::hunt::{FUEL, Hunt, Round};
use super::plan::Plan;
use super::{EXAMPLE, Fate, Mutant, MutantSuspect};
use crate::blame::{self, Lineup};
use crate::check::tester::Subject;
use crate::clock::{Clock, Phase};
use crate::diff::aim;
use crate::diff::bridge::Bridge;
use crate::diff::edits::reaches;
use crate::{DEFAULT_TESTS, Loaded, Search};
use counterlemma_engine::{Fuel, Machine, Truth};
use counterlemma_generators::source::Size;
use counterlemma_generators::{mix_seed, named_seed};
use counterlemma_rules::Term;
use counterlemma_rules::calculus::RuleId;
use counterlemma_rules::grammar::SortId;

/// The tests of each lemma, and their size, before anything else is tried.
const OPENING: [(u64, u32); 2] = [(20, 14), (60, 24)];
const ROUND_TESTS: u64 = 250;
/// The search for a difference gets this fraction of the budget.
const CONTRAST_SHARE: u64 = 4;

/// What all the mutants of a calculus share.
pub struct Court<'a> {
    pub original: &'a Loaded,
    pub baseline: Baseline<'a>,
    pub bridge: Bridge,
    pub search: &'a Search,
    pub keeps_lineups: bool,
}

struct Trial<'a> {
    court: &'a Court<'a>,
    mutant: &'a Loaded,
    rule: RuleId,
    mutated: Vec<RuleId>,
    /// One for each sound lemma, and whether that can reach the rule.
    hunts: Vec<(Hunt<'a>, bool)>,
    weights: Vec<f32>,
    machine: Machine<'a>,
    clock: Clock,
    seed: u64,
    tests: u64,
}

/// The lemma's place among the hunts, and the instance.
type Kill = (usize, Vec<Term>);

impl Court<'_> {
    pub fn judge(&self, number: u64, plan: &Plan, mutant: &Loaded) -> Mutant {
        let (original, clock) = (self.original.calculus(), Clock::start(self.search.budget.seconds, 0.0));
        let (rule, change) = (&original.rules[plan.rule], plan.describe(original));
        let is_at_stake = |subject: &Subject| {
            let procedures = [subject.target.query.procedure, subject.program().conclusion];
            procedures
                .iter()
                .any(|&id| reaches(original, original.program.procedures[id].relation, &[plan.rule]))
        };
        let hunts = self
            .baseline
            .lemmas
            .iter()
            .map(|sound| (Hunt::new(sound, mutant, &clock), is_at_stake(&sound.subject)));
        let mut trial = Trial {
            court: self,
            mutant,
            rule: plan.rule,
            mutated: plan.replacement.iter().map(|_| plan.rule).collect(),
            hunts: hunts.collect(),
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
            lineup: None,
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
        let (budget, clock) = (&self.court.search.budget, self.clock.clone());
        let mut opening = OPENING.into_iter().enumerate();
        let kill = self.replay().or_else(|| {
            opening
                .find_map(|(round, (tests, size))| self.search(round as u64, tests, Size::UpTo(size), None))
        });
        if let Some(kill) = kill {
            return self.convict(kill, report);
        }
        if self.convict_by_example(report) {
            return;
        }
        // The opening gets a moment however short the time is, and the rest does not.
        self.machine.halt = Some(clock.halt(Phase::Search));
        let (original, mutant, bridge) = (self.court.original, self.mutant, &self.court.bridge);
        let sides = Sides {
            original,
            mutant,
            bridge,
            rule: self.rule,
            mutated: &self.mutated,
            weights: &self.weights,
        };
        let tests = budget.tests.unwrap_or(DEFAULT_TESTS).div_ceil(CONTRAST_SHARE);
        let (difference, lead) = match contrast(&sides, self.seed, tests, &clock) {
            Contrast::Differs(difference, lead) => (difference, lead),
            Contrast::Undecided(goal) => {
                return (report.fate, report.undecided_goal) = (Fate::Undecided, Some(goal));
            }
            Contrast::NoneFound => return report.fate = Fate::NoDifference,
        };
        let lemmas = self.hunts.iter().filter(|hunt| hunt.1).count() as u64;
        let rounds = budget.tests.map_or(u64::MAX, |tests| tests.div_ceil(ROUND_TESTS * lemmas.max(1)));
        let mut rounds = (0..rounds)
            .take_while(|_| lemmas > 0 && !clock.must_stop(Phase::Search))
            .map(|round| round + OPENING.len() as u64);
        match rounds.find_map(|round| self.search(round, ROUND_TESTS, Size::default(), lead.as_ref())) {
            Some(kill) => self.convict(kill, report),
            None => (report.fate, report.difference) = (Fate::Survived, Some(*difference)),
        }
    }

    /// A mutant that leaves a conclusion undecided has not passed that lemma.
    fn retry(&mut self, report: &mut Mutant) {
        for at in 0..self.hunts.len() {
            let hunt = &self.hunts[at].0;
            match hunt.retry() {
                Some(Err(instance)) => {
                    (report.fate, report.difference, report.undecided_goal, report.suspect) =
                        (Fate::Killed, None, None, None);
                    return self.convict((at, instance), report);
                }
                Some(Ok(case)) if report.suspect.is_none() => {
                    report.suspect = Some(MutantSuspect { lemma: hunt.subject().lemma().name.clone(), case });
                }
                _ => {}
            }
        }
    }

    fn replay(&mut self) -> Option<Kill> {
        let mut hunts = self.hunts.iter().enumerate();
        hunts.find_map(|(at, (hunt, _))| {
            Some((at, hunt.replay(&mut self.machine, self.rule, &mut self.tests)?))
        })
    }

    /// One round of each lemma that can reach the rule.
    fn search(&mut self, round: u64, tests: u64, size: Size, lead: Option<&(SortId, Term)>) -> Option<Kill> {
        self.hunts.iter().enumerate().filter(|(_, hunt)| hunt.1).find_map(|(at, (hunt, _))| {
            let (target, original) = (&hunt.subject().target, &hunt.sound.subject.target);
            let sort = target.subject.map(|at| target.sorts[at]);
            let users =
                hunt.sound.users[self.rule].iter().filter_map(|user| Some(&user.1[original.subject?]));
            let users = users.filter(|_| sort == original.subject.map(|at| original.sorts[at]));
            let leads: Vec<Term> = match lead.filter(|lead| Some(lead.0) == sort) {
                Some(lead) => vec![lead.1.clone()],
                None => users.take(4).cloned().collect(),
            };
            let stock =
                lead.and_then(|_| self.court.original.stock(target, self.court.search.seed, &self.clock));
            let round = Round {
                seed: mix_seed(mix_seed(self.seed, round), at as u64),
                tests,
                size,
                mutated: &self.mutated,
                weights: &self.weights,
                leads: &leads,
                stock: stock.as_deref(),
            };
            Some((at, hunt.search(&mut self.machine, &round, &mut self.tests)?))
        })
    }

    fn convict(&mut self, (at, instance): Kill, report: &mut Mutant) {
        let (hunt, calculus) = (&self.hunts[at].0, self.mutant.calculus());
        self.machine.halt = Some(self.clock.halt(Phase::Shrink));
        let (subject, instance) =
            (&hunt.subject().in_phase(Phase::Explain), hunt.shrink(&mut self.machine, instance));
        let target = &subject.target;
        report.killed_by = Some(subject.lemma().name.clone());
        report.counterexample = target.subject.map(|at| calculus.print(target.sorts[at], &instance[at]));
        if !self.mutated.is_empty() {
            // Blame must see what it would in `check`, and not which lemmas reach the rule.
            let others =
                self.hunts.iter().map(|hunt| hunt.0.subject()).filter(|other| other.index != subject.index);
            self.score_blame(
                blame::line_up(subject, &others.collect::<Vec<_>>(), &instance, self.seed),
                report,
            );
        }
    }

    fn convict_by_example(&mut self, report: &mut Mutant) -> bool {
        let (calculus, mut machine) =
            (self.mutant.calculus(), self.clock.machine(Phase::Shrink, &self.mutant.code, Fuel::TEST));
        let is_false = |&&example: &&usize| {
            machine.reset();
            machine.holds(calculus.program.examples[example], &[]) == Truth::No
        };
        let Some(&example) = self.court.baseline.examples.iter().find(is_false) else { return false };
        report.killed_by = Some(EXAMPLE.to_owned());
        report.counterexample = Some(calculus.examples[example].span.one_line());
        if !self.mutated.is_empty() {
            self.score_blame(blame::line_up_for_example(self.mutant, example, &self.clock), report);
        }
        true
    }

    fn score_blame(&self, lineup: Lineup, report: &mut Mutant) {
        if self.clock.has_stopped(Phase::Explain) {
            return;
        }
        let suspects = blame::suspects(self.mutant.calculus(), &lineup);
        report.blame_rank =
            suspects.iter().position(|suspect| suspect.rule == report.rule).map(|at| at as u32 + 1);
        let culprit = lineup.rules.iter().position(|&rule| rule == self.rule);
        report.lineup = self.court.keeps_lineups.then_some((lineup, culprit));
    }
}
