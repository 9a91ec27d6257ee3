//! Generates inputs on one side, and puts them to both.

use super::question::{Bench, Comparison, Pair, Question};
use super::{Kind, OLD};
use crate::clock::{Clock, Phase};
use crate::feedback::{Explorer, Outcome};
use counterlemma_engine::Id;
use counterlemma_generators::Target;
use counterlemma_generators::tactics::{Seed, TacticId};
use counterlemma_rules::Term;
use counterlemma_rules::program::{Query, positions};
use std::ops::ControlFlow;

/// A run gives up after this many attempts in a row that meet no premises.
const BARREN_ATTEMPTS: u64 = 300;
const ATTEMPTS_PER_TEST: u64 = 12;

pub struct Probe<'a> {
    pub pair: &'a Pair<'a>,
    /// The side whose rules generate.
    pub side: usize,
    pub target: Target,
    /// The operations, for programs. Otherwise one judgment.
    pub questions: Vec<Question>,
}

/// An instance of a probe's target on which the sides differ.
#[derive(Debug, Clone, serde::Serialize, serde::Deserialize)]
pub struct Witness {
    pub side: usize,
    pub question: usize,
    pub kind: Kind,
    pub instance: Vec<Term>,
    pub size: u32,
}

/// How the sides compared on one instance.
pub struct Examined {
    /// By question. `None` if it was not put.
    pub comparisons: Vec<Option<Comparison>>,
    /// For a program: its type on the generating side.
    pub typed: Option<Id>,
}

/// One run of random tests.
pub struct Run<'r> {
    pub seed: u64,
    pub tests: u64,
    /// Whether to lean toward the changed rules.
    pub aims: bool,
    /// Subjects to start from.
    pub seeds: &'r [Term],
    pub off: &'r [TacticId],
    pub clock: &'r Clock,
}

impl<'a> Probe<'a> {
    pub fn of_programs(pair: &'a Pair<'a>, side: usize, questions: Vec<Question>) -> Option<Self> {
        let calculus = pair.calculus(side);
        let query = calculus.program.programs.as_ref().filter(|_| !questions.is_empty())?;
        Some(Probe { pair, side, target: pair.sides[side].target(query).to_be_run(), questions })
    }

    pub fn of_judgment(pair: &'a Pair<'a>, side: usize, question: Question) -> Self {
        let (calculus, mode) = (pair.calculus(side), &question.modes[side]);
        let query = Query {
            roots: positions(question.inputs).collect(),
            subject: calculus.program.relations[mode.relation].subject,
            procedure: mode.procedure,
            ..calculus.program.judgments[mode.relation].clone()
        };
        Probe { pair, side, target: pair.sides[side].target(&query), questions: vec![question] }
    }

    pub fn is_of_programs(&self) -> bool {
        self.questions[0].operation.is_some()
    }

    pub fn inputs<'r>(&self, roots: &'r [Id]) -> &'r [Id] {
        match self.target.subject.filter(|_| self.is_of_programs()) {
            Some(at) => &roots[at..=at],
            None => roots,
        }
    }

    /// Whether the roots are an instance, within the subsorts that the judgment is declared on.
    fn admits(&self, bench: &mut Bench, roots: &[Id]) -> bool {
        let (calculus, machine) = (self.pair.calculus(self.side), &mut bench.machines[self.side]);
        let variables = calculus.program.arguments(&self.target.query);
        let in_class = |(&variable, &root): (&usize, &Id)| {
            let bit = variables[variable].class.map(|class| calculus.grammar.classes[class].bit);
            bit.is_none_or(|bit| machine.store.classes(root) >> bit & 1 == 1)
        };
        self.target.query.roots.iter().zip(roots).all(in_class) && self.target.holds(machine, roots)
    }

    /// Puts the questions, or `only` one, of an instance. `None` if the roots are no instance, or
    /// use syntax that was added. A program is run only if both sides accept it.
    pub fn examine(&self, bench: &mut Bench, roots: &[Id], only: Option<usize>) -> Option<Examined> {
        self.admits(bench, roots).then_some(())?;
        let mut examined = Examined { comparisons: vec![None; self.questions.len()], typed: None };
        let Some(inputs) = self.pair.share(bench, &self.questions[0], self.side, self.inputs(roots)) else {
            examined.comparisons[0] = Some(Comparison::Differs(Kind::NewlyRejected));
            return (self.side == OLD && self.is_of_programs()).then_some(examined);
        };
        for (at, question) in self.questions.iter().enumerate() {
            if only.is_some_and(|only| only != at) && !question.is("type") {
                continue;
            }
            let comparison = self.pair.compare(bench, question, &inputs);
            examined.comparisons[at] = Some(comparison);
            if question.is("type") {
                if !matches!(comparison, Comparison::Same | Comparison::Differs(Kind::OtherResult)) {
                    break;
                }
                examined.typed = bench.answers[self.side].rows().next().map(|row| row[1]);
            }
        }
        Some(examined)
    }

    pub fn witness(&self, bench: &Bench, roots: &[Id], question: usize, kind: Kind) -> Witness {
        let machine = &bench.machines[self.side];
        let instance = roots.iter().map(|&root| machine.export(root)).collect();
        Witness { side: self.side, question, kind, instance, size: self.size(bench, roots) }
    }

    pub fn size(&self, bench: &Bench, roots: &[Id]) -> u32 {
        roots.iter().map(|&root| bench.machines[self.side].store.size(root)).sum()
    }

    /// Hands instances to `visit`.
    pub fn run(&self, run: &Run, mut visit: impl FnMut(&Bench, &[Id], &Examined) -> ControlFlow<()>) {
        let (pair, mut bench) = (self.pair, self.pair.bench(run.clock, Phase::Search));
        let seeds: Vec<Seed> = run.seeds.iter().map(|term| self.target.seed(term)).collect();
        let mut explorer = Explorer::new(&self.target, run.seed, run.off, &seeds);
        if run.aims {
            explorer.aim_at(&pair.changed[self.side], &pair.weights[self.side]);
        }
        let (mut tests, mut barren) = (0, 0);
        for attempt in 0..(run.tests * ATTEMPTS_PER_TEST).max(BARREN_ATTEMPTS) {
            barren += 1;
            if tests >= run.tests
                || barren > BARREN_ATTEMPTS
                || (attempt % 16 == 0 && run.clock.must_stop(Phase::Search))
            {
                return;
            }
            bench.machines[1 - self.side].reset();
            let Some(roots) = explorer.propose(&mut bench.machines[self.side]) else { continue };
            let examined = self.examine(&mut bench, &roots, None);
            let is_decided = |own: &Examined| {
                !own.comparisons.iter().any(|each| matches!(each, Some(Comparison::Unknown(_))))
            };
            let outcome = examined.as_ref().map_or(Outcome::Discarded, |own| {
                if is_decided(own) { Outcome::Passed } else { Outcome::Unfit }
            });
            explorer.learn(&mut bench.machines[self.side], &roots, outcome);
            let Some(examined) = examined else { continue };
            (tests, barren) = (tests + 1, 0);
            // What a halted machine could not decide is not an unknown input.
            if run.clock.has_stopped(Phase::Search) || visit(&bench, &roots, &examined).is_break() {
                return;
            }
        }
    }
}

impl Examined {
    /// Each question on which the sides differ, and how.
    pub fn differences(&self) -> impl Iterator<Item = (usize, Kind)> + '_ {
        self.comparisons.iter().enumerate().filter_map(|(question, comparison)| match comparison {
            Some(Comparison::Differs(kind)) => Some((question, *kind)),
            _ => None,
        })
    }
}
